"""A panel PID controller that holds the coolant's temperature.

Alone:

    from drivers.standalone import connect, direct

    probe = direct("temperature", -50, 200)
    with connect("modbus-pid", probe, bath=True, model="eurotherm-3200", port="COM3") as bath:
        bath.set_temperature(10.0)
        print(bath.read())
"""

import math
import time
from collections.abc import Sequence
from typing import Any

from pydantic import Field, model_validator

from boiling.errors import suggest
from drivers.baths import require_temperatures, set_point_refused
from drivers.errors import InstrumentError
from drivers.links.addresses import occupied
from drivers.links.text import ReplyError
from drivers.modbus.bus import Station, StationSettings
from drivers.modbus.register_map import RegisterMap, shipped_maps
from drivers.modbus.write_budget import WriteBudget
from drivers.roles import Bad, Bath, Reading, Sensor, Wiring
from drivers.settings import plain_key

INPUTS = ("", "measured", "set-point")
_FALLBACK_K = 2.0
_CONDITIONS_EVERY_S = 10.0


class ModbusPidSettings(StationSettings):
    model: str
    """"eurotherm-2200", "eurotherm-2400", "eurotherm-3200", "novus-n1100", "novus-n1200",
    "delta-dtb", "omega-cn7500" or "custom"."""
    registers: RegisterMap
    """Changes to the model's register map. Addresses start at zero. A key is required only if the
    model does not give it."""
    dead_band_k: float = Field(0.15, ge=0, le=5)
    """A stored set-point is written only when it has changed by this much."""
    smoothing_s: float = Field(20.0, ge=0, le=600)
    """A stored set-point is first smoothed over this time."""
    write_interval_s: float = Field(120.0, gt=0, le=86_400)
    """After the first 500 writes, the mean time between writes is at least this."""
    refresh_s: float = Field(1.5, ge=0, le=60)
    """How often an unchanged remote set-point is sent again."""

    @model_validator(mode="before")
    @classmethod
    def _from_the_shipped_map(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        keys = {plain_key(key): key for key in data}
        typed, maps = data.get(keys.get("model")), shipped_maps()
        model = plain_key(str(typed)).replace("_", "-")
        if model not in maps:
            problem = "model is missing" if typed is None else f"model {typed!r} is unknown"
            raise ValueError(f"{problem}; {suggest(model, maps)}")
        changes = data.get(keys.get("registers"), {})
        if isinstance(changes, dict):
            changes = maps[model] | {plain_key(key): value for key, value in changes.items()}
        return data | {keys["model"]: model, keys.get("registers", "registers"): changes}


class ModbusPid(Sensor, Bath):
    """A Eurotherm, Novus, Delta or Omega temperature controller.

    Writes a remote set-point, which is in RAM, where there is one; otherwise sparingly.
    """

    Settings = ModbusPidSettings
    settings: ModbusPidSettings
    libraries = ("serial", "minimalmodbus")

    def __init__(self, settings: ModbusPidSettings, wiring: Wiring) -> None:
        super().__init__(settings, wiring)
        require_temperatures(wiring, INPUTS)
        self._map = registers = settings.registers
        beside = registers.set_point == registers.measured - 1
        self._station = Station(
            settings, registers.set_point if beside else registers.measured, wiring.name
        )
        dead_band_k = max(settings.dead_band_k, 0.75 * 10.0 ** -self._decimals())
        if registers.remote_set_point is not None:
            # The stored set-point is then only what it falls back to when boilrig falls silent.
            dead_band_k = max(dead_band_k, _FALLBACK_K)
        self._budget = WriteBudget(dead_band_k, settings.smoothing_s, settings.write_interval_s)
        self._stored_c = math.nan
        self._remote_c: float | None = None
        self._refreshed_at = self._verified_at = self._unit_checked_at = -math.inf

    def resources(self) -> Sequence[str]:
        return occupied(self.settings.port)

    def open(self) -> str:
        self._remote_c, self._verified_at = None, -math.inf
        self._station.open()
        try:
            self._measured()
            self._require_celsius()
        except BaseException:
            self.close()
            raise
        return f"{self.settings.model} at Modbus address {self.settings.address}"

    def close(self) -> None:
        self._station.close()

    def verify_outputs(self) -> None:
        for condition in self._map.conditions if self.wiring.drives_bath else ():
            read = self._station.read_word if condition.bit is None else self._station.read_bit
            if read(condition.bit or condition.word or 0) & condition.mask != condition.equals:
                raise InstrumentError(f"the controller {condition.advice}")
        if self.wiring.drives_bath:
            self._require_time_to_refresh()

    def read(self) -> Sequence[Reading]:
        try:
            if time.monotonic() - self._unit_checked_at > _CONDITIONS_EVERY_S:
                self._require_celsius()
            return [
                self._working_set_point() if e.address.lower() == "set-point" else self._measured()
                for e in self.wiring.inputs
            ]
        except ReplyError as error:
            self._verified_at = -math.inf  # it may have lost power, and its remote set-point
            return error.readings(len(self.wiring.inputs))

    def set_temperature(self, celsius: float) -> None:
        if not -250 <= celsius <= 1000:
            raise InstrumentError(f"refuses a set-point of {celsius:g} °C")
        registers, now = self._map, time.monotonic()
        verifying = now - self._verified_at > _CONDITIONS_EVERY_S
        if verifying:
            if now - self._unit_checked_at > _CONDITIONS_EVERY_S:
                self._require_celsius()
            self.verify_outputs()
            self._stored_c = self._read_set_point(registers.set_point)
        if registers.remote_set_point is not None:
            self._send_remote(registers.remote_set_point, celsius, now, verifying)
        self._store(celsius, now)
        if verifying:
            self._verified_at = now

    def _require_celsius(self) -> None:
        registers, station = self._map, self._station
        bit, status = registers.celsius_bit, registers.fahrenheit_register
        if (bit is not None and not station.read_bit(bit)) or (
            status is not None and station.read_word(status) & registers.fahrenheit_mask
        ):
            raise InstrumentError("shows °F; set it to °C on its panel")
        self._unit_checked_at = time.monotonic()

    def _require_time_to_refresh(self) -> None:
        lapse_s, period_s = self._map.remote_lapse_s, self.wiring.period_s
        if lapse_s is None or self._map.remote_set_point is None or not period_s:
            return
        every_s = period_s * max(1, math.ceil(self.settings.refresh_s / period_s))
        if every_s >= lapse_s:
            raise InstrumentError(
                f"its remote set-point expires after {lapse_s:g} s, and would be sent only every "
                f"{every_s:g} s; shorten sample_interval_s or refresh_s"
            )

    def _send_remote(self, register: int, celsius: float, now: float, verifying: bool) -> None:
        celsius, select = round(celsius, self._decimals()), self._map.remote_select
        due = verifying or now - self._refreshed_at >= self.settings.refresh_s
        if due or celsius != self._remote_c:
            self._write_set_point(register, celsius)
            self._remote_c, self._refreshed_at = celsius, now
        if verifying and select is not None and self._station.read_word(select) != 1:
            self._station.write_word(select, 1)
            if self._station.read_word(select) != 1:
                raise InstrumentError(
                    "will not select its remote set-point; enable it on its panel"
                )

    def _store(self, celsius: float, now: float) -> None:
        def measure() -> float | None:
            return None if isinstance(reading := self._measured(), Bad) else reading

        if (chosen_c := self._budget.choose(celsius, self._stored_c, measure, now)) is not None:
            chosen_c = round(chosen_c, self._decimals())
            self._write_set_point(self._map.set_point, chosen_c)
            self._stored_c = chosen_c

    def _decimals(self) -> int:
        return 1 if self._map.set_point_decimals is None else self._map.set_point_decimals

    def _write_set_point(self, register: int, celsius: float) -> None:
        if self._map.floats_at is not None:
            self._station.write_float(self._map.floats_at + 2 * register, celsius)
        elif abs(word := round(celsius * 10 ** self._decimals())) <= 0x7FFF:
            self._station.write_word(register, word & 0xFFFF)
        kept = self._read_set_point(register)
        if not abs(kept - celsius) <= 0.51 * 10.0 ** -self._decimals():
            raise set_point_refused(kept, f"{celsius:g}")

    def _read_set_point(self, register: int) -> float:
        if self._map.floats_at is not None:
            return self._station.read_float(self._map.floats_at + 2 * register)
        return _signed(self._station.read_word(register)) / 10.0 ** self._decimals()

    def _working_set_point(self) -> float:
        if self._map.working_set_point is not None:
            return self._read_set_point(self._map.working_set_point)
        remote = self._map.remote_set_point if self._remote_c is not None else None
        return self._read_set_point(self._map.set_point if remote is None else remote)

    def _measured(self) -> Reading:
        registers, station = self._map, self._station
        if registers.floats_at is not None:
            celsius = round(station.read_float(registers.floats_at + 2 * registers.measured), 4)
        else:
            word = station.read_word(registers.measured)
            if cause := dict(registers.fault_values).get(word):
                return Bad(cause)
            celsius = _signed(word) / 10.0 ** (registers.measured_decimals or 0)
        status = registers.break_register
        if status is not None and station.read_word(status) & registers.break_mask:
            return Bad("sensor break")
        return celsius if math.isfinite(celsius) else Bad("not a number")


def _signed(word: int) -> int:
    return word - 0x10000 if word & 0x8000 else word

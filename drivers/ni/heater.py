"""A motorised variac or an SCR on an NI analog output, behind a contactor on a digital line.

With no analog output it is a relay, which switches an auxiliary heater on and off.

Alone:

    from drivers.standalone import HeaterLimits, connect

    limits = HeaterLimits(max_volts=220, max_amps=8, resistance_ohm=29.2)
    wires = {"output": "Dev2/ao0", "contactor": "Dev2/port0/line0", "full_scale_v": 220}
    with connect("ni-heater", heater=limits, **wires) as variac:
        variac.arm()
        variac.set_voltage(20.0)  # this heats, until the block ends
"""

import contextlib
import re
from collections.abc import Sequence
from functools import partial
from typing import Any, Literal

from pydantic import Field, field_validator

from drivers.errors import InstrumentError, LockedOutError
from drivers.heating import refusal_to_heat, require_time_to_feed, watchdog_cut
from drivers.links.traffic import Tap
from drivers.ni.daqmx import (
    CHASSIS_EXPIRED,
    LIBRARIES,
    WATCHDOG_EXPIRED,
    Daqmx,
    DaqmxError,
    NiSettings,
    chassis_of,
    device_of,
    exchange,
    explained,
    is_line,
)
from drivers.ni.stage import OptionalStage
from drivers.ni.watchdog import SafeState, Watchdog
from drivers.roles import Heater, Wiring


class NiHeaterSettings(NiSettings, OptionalStage):
    contactor: str
    """The contactor's line, such as "Dev2/port0/line0"."""
    contactor_closes_on: Literal["high", "low"] = "high"
    """The level of that line that closes the contactor."""
    watchdog: Literal["contactor", "both", "none"] = "contactor"
    """What the board's watchdog resets: the `contactor` line (X Series), or `both` the line and the
    output (cDAQ-9185, 9189)."""
    watchdog_s: float = Field(4.0, ge=0.1, le=600)
    """The watchdog's time. Two heaters on one board share its watchdog."""
    watchdog_device: str | None = Field(None, min_length=1)
    """The device that has the watchdog. By default the contactor's board, or the chassis of a
    module with a name like `cDAQ1Mod3`."""

    @field_validator("output")
    @classmethod
    def _one_output(cls, name: str | None) -> str | None:
        if name is not None and not re.fullmatch(r"[\w-]+/ao\d+", name, re.IGNORECASE):
            raise ValueError('name one analog output, such as "Dev1/ao0"')
        return name

    @field_validator("contactor")
    @classmethod
    def _one_line(cls, name: str) -> str:
        if not is_line(name):
            raise ValueError('name one digital line, such as "Dev1/port0/line0"')
        return name


class NiHeater(Heater):
    """A motorised variac or an SCR with its contactor, or a relay, on NI outputs.

    The outputs keep their last value when a task ends, so only `off` switches off.
    """

    Settings = NiHeaterSettings
    settings: NiHeaterSettings
    libraries = LIBRARIES
    exclusive = True

    def __init__(self, settings: NiHeaterSettings, wiring: Wiring) -> None:
        super().__init__(settings, wiring)
        settings.require_fit_for(wiring.heater)
        self._closed_level = settings.contactor_closes_on == "high"
        self._safe = SafeState(
            settings.contactor,
            not self._closed_level,
            settings.output if settings.watchdog == "both" else None,
            0.0,
            settings.watchdog_s,
        )
        self._watchdog: Watchdog | None = None
        if settings.watchdog != "none":
            device = settings.watchdog_device or chassis_of(settings.contactor)
            self._watchdog = Watchdog.of(settings, device)
        self._daqmx: Daqmx | None = None
        self._analog: Any = None
        self._line: Any = None
        self._armed = self._on = False
        self._tap = Tap(wiring.name)

    def resources(self) -> Sequence[str]:
        names = self.settings.output, self.settings.contactor
        return [self.settings.resource(name) for name in names if name]

    @property
    def watchdog_s(self) -> float | None:
        return self.settings.watchdog_s if self._watchdog else None

    def open(self) -> str:
        from nidaqmx import stream_writers

        self.close()
        settings = self.settings
        self._daqmx = daqmx = Daqmx(settings)
        try:
            with explained(settings.contactor):
                identities = [daqmx.identify(device_of(settings.contactor))]
            self._open_line(daqmx)
        except BaseException:
            self.close()
            raise
        if settings.output:
            try:
                with exchange(self._tap, settings.output, "open"):
                    identities.append(daqmx.identify(device_of(settings.output)))
                    task = daqmx.task(settings.output)
                    task.ao_channels.add_ao_voltage_chan(
                        settings.output, min_val=0.0, max_val=settings.span[1]
                    )
                    self._analog = stream_writers.AnalogSingleChannelWriter(task.out_stream)
            except DaqmxError as error:
                self._analog = error  # raised on use, so that `off` can still open the contactor
        return "; ".join(dict.fromkeys(identities))

    def verify_outputs(self) -> None:
        self._require_analog()
        compact = self._require_safe_at_power_up()
        if self._watchdog:
            require_time_to_feed(self.settings.watchdog_s, self.wiring)
            try:
                locked = self._watchdog.probe(self._safe) and compact
            except DaqmxError as error:
                if not (locked := error.code == CHASSIS_EXPIRED):
                    raise
            if locked:
                raise LockedOutError(
                    f"the watchdog of {self._watchdog.device} has expired, and the chassis does "
                    "nothing until it is reset; `run` and `resume` do that, as does NI MAX"
                )

    def send_off(self) -> None:
        self._daqmx = daqmx = Daqmx(self.settings)
        try:
            self._open_line(daqmx)
            self._write_line(not self._closed_level)
        finally:
            self.close()

    def close(self) -> None:
        # With the contactor closed the watchdog is left to run out, which opens it.
        if self._watchdog and self._armed and not self._on:
            self._watchdog.leave(self._safe)
        daqmx, self._daqmx, self._armed = self._daqmx, None, False
        if daqmx:
            daqmx.close()

    def arm(self) -> None:
        self.off()
        self._require_safe_at_power_up()
        self._armed = True
        try:
            if self._watchdog:
                self._watchdog.join(self._safe)
        except BaseException:
            self.close()
            raise

    def set_voltage(self, volts: float) -> None:
        if refusal := refusal_to_heat(volts, self.wiring, armed=self._armed):
            self.off()
            raise refusal
        try:
            self._supply(volts)
        except InstrumentError:
            with contextlib.suppress(InstrumentError):
                self.off()
            raise

    def _supply(self, volts: float) -> None:
        if self._watchdog and not self._watchdog.feed(self._safe, heating=True):
            if self._on:
                raise watchdog_cut(self.settings.watchdog_s)
            self._watchdog.join(self._safe)
        if self.settings.output is None and volts == 0:
            self.off()
            return
        self._write_signal(self.settings.signal_v(volts))
        # Every time, since the other heater on this board may have cleared an expiry.
        self._on = True
        self._write_line(self._closed_level)

    def off(self) -> None:
        """The contactor first. Each output is tried, whatever became of the other."""
        failures = []
        for write, by_watchdog in (
            (partial(self._write_line, not self._closed_level), self._watchdog is not None),
            (partial(self._write_signal, 0.0), self.settings.watchdog == "both"),
        ):
            try:
                write()
            except DaqmxError as error:
                # An expired watchdog refuses writes, and holds safe the outputs that it was given.
                # A chassis refuses them all, with the contactor open.
                held = error.code == WATCHDOG_EXPIRED and by_watchdog
                if not (held or (error.code == CHASSIS_EXPIRED and self._watchdog)):
                    failures.append(error)
        if failures:
            raise failures[0]
        self._on = False
        if self._watchdog and self._armed:
            with contextlib.suppress(DaqmxError):  # the heater is off, which is what was asked
                self._watchdog.feed(self._safe, heating=False)

    def _open_line(self, daqmx: Daqmx) -> None:
        with exchange(self._tap, self.settings.contactor, "open"):
            self._line = daqmx.line_writer(self.settings.contactor)

    def _require_safe_at_power_up(self) -> bool:
        """Refuses a contactor that closes with no program running. True on a CompactDAQ."""
        assert self._daqmx is not None
        line = self.settings.contactor
        with explained(line):
            product, model = self._daqmx.product(self.settings.watchdog_device or chassis_of(line))
        if model.wakes_high == self._closed_level:
            level, other = ("high", "low") if self._closed_level else ("low", "high")
            raise InstrumentError(
                f"a {product} sets {line} {level} at power-up, which would close the contactor; "
                f'wire it to close on {other}, and set contactor_closes_on = "{other}"'
            )
        return product.startswith("cDAQ")

    def _write_line(self, level: bool) -> None:
        self._require_open()
        with exchange(self._tap, self.settings.contactor, f"write {level:d}"):
            self._line.write_one_sample_one_line(level, self.settings.timeout_s)

    def _write_signal(self, signal_v: float) -> None:
        self._require_analog()
        if self.settings.output is None:
            return
        with exchange(self._tap, self.settings.output, f"write {signal_v:.4f} V"):
            self._analog.write_one_sample(signal_v, self.settings.timeout_s)

    def _require_analog(self) -> None:
        self._require_open()
        if isinstance(self._analog, DaqmxError):
            raise self._analog

    def _require_open(self) -> None:
        if self._daqmx is None:
            raise InstrumentError("the NI tasks are closed")

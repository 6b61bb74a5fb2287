"""Thermocouples, RTDs, voltages, loop currents and switches on one or more NI boards.

Alone:

    from drivers.standalone import connect, thermocouple

    with connect("ni-input", thermocouple("Dev1/ai0"), thermocouple("Dev1/ai1")) as board:
        print(board.read())
"""

import contextlib
import math
import re
import time
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Literal

from pydantic import Field

from boiling import platinum
from boiling.errors import InputError
from drivers.errors import InstrumentError
from drivers.links.traffic import Tap
from drivers.ni.daqmx import (
    CHASSIS_EXPIRED,
    LIBRARIES,
    Daqmx,
    DaqmxError,
    NiSettings,
    chassis_of,
    device_of,
    exchange,
    explained,
    is_line,
)
from drivers.ni.models import Model
from drivers.ni.running_tasks import RunningTasks
from drivers.roles import Bad, DigitalOutput, Input, Reading, Sensor, Trigger, Wiring

_RESET_S = 4.0  # for a heater's driver to reset a chassis whose watchdog has expired
_TERMINALS = {"default": "DEFAULT", "differential": "DIFF", "rse": "RSE", "nrse": "NRSE"}
_WIRES = {2: "TWO_WIRE", 3: "THREE_WIRE", 4: "FOUR_WIRE"}
_MOST_PT100_OHM = 400
_TIMED = ("thermocouple", "ohms")
_ADC_TIMINGS = {
    "high-resolution": "HIGH_RESOLUTION",
    "high-speed": "HIGH_SPEED",
    "reject-50-hz": "BEST_50_HZ_REJECTION",
    "reject-60-hz": "BEST_60_HZ_REJECTION",
}


class NiInputSettings(NiSettings):
    cold_junction_c: float | None = Field(None, ge=-20, le=80)
    """The temperature of a reference bath; without it, the board's own sensor is used."""
    open_detection: bool = True
    """Detect broken thermocouples. Use `false` only for a board that cannot, such as a 9211 or a
    USB-TC01. A broken wire may then give a reading that looks correct."""
    adc_timing: Literal[
        "default", "high-resolution", "high-speed", "reject-50-hz", "reject-60-hz"
    ] = "default"
    """The converter's timing, for all inputs of a thermocouple or RTD board."""
    terminals: Literal["default", "differential", "rse", "nrse"] = "default"
    """How volts and current loops are connected."""
    samples: int = Field(1, ge=1, le=1000)
    """How many conversions are averaged into one reading. On a 9213 each takes 0.77 s, and together
    they must fit in a sample interval."""


class NiInput(Sensor, DigitalOutput):
    """Thermocouples, RTDs, volts, loop currents, switches and triggers on NI boards.

    One task for each board or chassis, read on demand so that no buffer can overflow.
    """

    Settings = NiInputSettings
    settings: NiInputSettings
    libraries = LIBRARIES
    reads_ohms = True

    def __init__(self, settings: NiInputSettings, wiring: Wiring) -> None:
        super().__init__(settings, wiring)
        self._boards: dict[str, list[Input]] = {}
        self._lines: dict[str, list[Input]] = {}
        for entry in wiring.inputs:
            if entry.kind == "direct" and entry.closed_when:
                if not is_line(entry.address):
                    raise InputError(
                        f"{entry.name} has input {entry.address!r}; name a digital line, such as "
                        '"Dev1/port0/line2", or give signal = "volts"'
                    )
                self._lines.setdefault(device_of(entry.address).lower(), []).append(entry)
                continue
            if not re.fullmatch(r"[\w-]+/ai\d+", entry.address, re.IGNORECASE):
                raise InputError(
                    f'{entry.name} has input {entry.address!r}; name one, such as "Dev1/ai0"'
                )
            if entry.kind == "direct":
                raise InputError(f'{entry.name} needs a signal, such as "thermocouple" or "volts"')
            self._boards.setdefault(chassis_of(entry.address).lower(), []).append(entry)
        for trigger in wiring.triggers:
            if not is_line(trigger.address):
                raise InputError(f'{trigger.name}: name one line, such as "Dev1/port0/line3"')
        self._writers: dict[Trigger, Any] = {}
        self._read_as_rtd: dict[Input, float] = {}
        """The resistance at 0 °C of each sensor that the board reads in °C."""
        self._daqmx: Daqmx | None = None
        self._tasks: list[tuple[Any, Any, list[Input]]] = []
        self._line_readers: list[tuple[Any, list[Input]]] = []
        self._products: dict[str, tuple[str, Model]] = {}
        self._tap = Tap(wiring.name)

    def resources(self) -> Sequence[str]:
        analog = (
            f"{device_of(e.address)} inputs" for board in self._boards.values() for e in board
        )
        lines = (entry.address for board in self._lines.values() for entry in board)
        names = (*analog, *lines, *(trigger.address for trigger in self.wiring.triggers))
        return [self.settings.resource(name) for name in dict.fromkeys(names)]

    def open(self) -> str:
        self.close()
        self._daqmx = daqmx = Daqmx(self.settings)
        try:
            identities = []
            for device in self._devices():
                with exchange(self._tap, device, "identify"):
                    identities.append(daqmx.identify(device))
                    self._products[device.lower()] = daqmx.product(device)
                self._tap.received(identities[-1])
            self._require_time_to_average()
            for entries in self._boards.values():
                self._start(daqmx, entries)
            for entries in self._lines.values():
                self._open_lines(daqmx, entries)
            for trigger in self.wiring.triggers:
                with explained(trigger.address):
                    self._writers[trigger] = daqmx.line_writer(trigger.address)
        except BaseException:
            self.close()
            raise
        return "; ".join(identities)

    def close(self) -> None:
        for task, _, entries in self._tasks:
            with (running := self._running(entries)).lock:
                running.tasks = [other for other in running.tasks if other is not task]
        daqmx, self._daqmx, self._tasks = self._daqmx, None, []
        self._line_readers = []
        if daqmx:
            daqmx.close()

    def read(self) -> Sequence[Reading]:
        if self._daqmx is None:
            raise InstrumentError("the NI tasks are closed")
        found: dict[str, Reading] = {}
        for task, reader, entries in self._tasks:
            board = chassis_of(entries[0].address)
            with self._running(entries).lock, exchange(self._tap, board, "read"):
                values = self._convert(reader, entries)
                broken = self._open_thermocouples(task, entries)
            self._tap.received(
                " ".join([*map("{:.7g}".format, values), *map("open:{}".format, broken)])
            )
            for entry, value in zip(entries, values, strict=True):
                if entry.address.lower() in broken:
                    found[entry.name] = Bad("open thermocouple")
                elif not math.isfinite(value):
                    found[entry.name] = Bad("not a number")
                else:
                    ohm = self._read_as_rtd.get(entry)
                    found[entry.name] = ohm * platinum.resistance_ratio(value) if ohm else value
        for reader, entries in self._line_readers:
            found |= zip((e.name for e in entries), self._levels(reader, entries), strict=True)
        return [found[entry.name] for entry in self.wiring.inputs]

    def set_line(self, trigger: Trigger, high: bool) -> None:
        if self._daqmx is None:
            raise InstrumentError("the NI tasks are closed")
        with self._running([trigger]).lock, exchange(self._tap, trigger.address, f"write {high:d}"):
            self._writers[trigger].write_one_sample_one_line(high, self.settings.timeout_s)

    def _levels(self, reader: Any, entries: Sequence[Input]) -> list[float]:
        import numpy as np

        levels = np.zeros(len(entries), dtype=bool)
        board = device_of(entries[0].address)
        with self._running(entries).lock, exchange(self._tap, board, "read lines"):
            reader.read_one_sample_one_line(levels, self.settings.timeout_s)
        self._tap.received(" ".join(str(int(level)) for level in levels))
        return [float(level) for level in levels]

    def _open_lines(self, daqmx: Daqmx, entries: list[Input]) -> None:
        """The task runs only while it is read, so it is never in the way of a watchdog."""
        from nidaqmx.stream_readers import DigitalMultiChannelReader

        with explained(entries[0].address):
            task = daqmx.task(f"reading {entries[0].address}")
        for entry in entries:
            product, model = self._product(entry)
            if model.wakes_high and entry.closed_when == "high":
                raise DaqmxError(
                    f"a {product} pulls {entry.address} high, so a broken wire would read as "
                    f'closed; wire {entry.name} to ground, and set closed_when = "low"'
                )
            with explained(entry.address):
                task.di_channels.add_di_chan(entry.address)
        with explained(entries[0].address):
            reader = DigitalMultiChannelReader(task.in_stream)
            reader.verify_array_shape = False
        self._line_readers.append((reader, entries))

    def _convert(self, reader: Any, entries: Sequence[Input]) -> list[float]:
        """A slow module is asked for one sweep at a time, so that `timeout_s` covers each."""
        import numpy as np

        samples = self.settings.samples
        calls, each = (samples, 1) if self._sweep_s(entries) else (1, samples)
        data = np.full((calls, len(entries), each), np.nan)
        for block in data:
            reader.read_many_sample(block, each, self.settings.timeout_s)
        return list(data.mean(axis=(0, 2)).tolist())

    def _product(self, entry: Input) -> tuple[str, Model]:
        return self._products[device_of(entry.address).lower()]

    def _sweep_s(self, entries: Sequence[Input]) -> float:
        if self.settings.adc_timing == "high-speed":
            return 0.0
        return max(self._product(entry)[1].sweep_s for entry in entries)

    def _require_time_to_average(self) -> None:
        sweep_s, samples = sum(map(self._sweep_s, self._boards.values())), self.settings.samples
        if samples > 1 and 0 < self.wiring.period_s < samples * sweep_s:
            raise InstrumentError(
                f"{samples} sweeps take {samples * sweep_s:.1f} s, more than a sample interval; "
                f"set samples = {max(1, int(self.wiring.period_s / sweep_s))}"
            )

    def _running(self, entries: Sequence[Input | Trigger]) -> RunningTasks:
        return RunningTasks.of(self.settings.resource(chassis_of(entries[0].address)))

    def _devices(self) -> list[str]:
        wired: list[Input | Trigger] = [*self.wiring.inputs, *self.wiring.triggers]
        names = (device_of(entry.address) for entry in wired)
        return list({name.lower(): name for name in names}.values())

    def _open_thermocouples(self, task: Any, entries: Sequence[Input]) -> set[str]:
        watched = self.settings.open_detection and any(e.kind == "thermocouple" for e in entries)
        # Asking whether there are any is what fills the list of names.
        if watched and task.in_stream.open_thrmcpl_chans_exist:
            return {name.lower() for name in task.in_stream.open_thrmcpl_chans}
        return set()

    def _start(self, daqmx: Daqmx, entries: list[Input]) -> None:
        from nidaqmx.constants import ADCTimingMode
        from nidaqmx.stream_readers import AnalogMultiChannelReader

        board = chassis_of(entries[0].address)
        with explained(board):
            task = daqmx.task(entries[0].address)
        channels = {}
        for entry in entries:
            with explained(entry.address):
                channels[entry] = self._add_channel(daqmx, task.ai_channels, entry)
        # Last, and on all before any is read back: every question makes NI verify the task, which
        # fails while the channels of one device differ in their timing.
        timed = {device_of(e.address).lower() for e in entries if e.kind in _TIMED}
        if timing := _ADC_TIMINGS.get(self.settings.adc_timing):
            chosen = {e: c for e, c in channels.items() if device_of(e.address).lower() in timed}
            _set(chosen, "ai_adc_timing_mode", ADCTimingMode[timing], 'adc_timing = "default"')
        with explained(board):
            reader = AnalogMultiChannelReader(task.in_stream)
            reader.verify_array_shape = False
        running, deadline = self._running(entries), time.monotonic() + _RESET_S
        while True:
            try:
                with running.lock, exchange(self._tap, board, "start"):
                    task.start()
                    running.tasks.append(task)
                break
            except DaqmxError as error:
                if error.code != CHASSIS_EXPIRED or time.monotonic() > deadline:
                    raise
            time.sleep(0.1)
        self._tasks.append((task, reader, entries))

    def _add_channel(self, daqmx: Daqmx, channels: Any, entry: Input) -> Any:
        from nidaqmx import constants

        span = {"min_val": entry.low, "max_val": entry.high}
        terminals = constants.TerminalConfiguration[_TERMINALS[self.settings.terminals]]
        if entry.kind == "dc-volts":
            return channels.add_ai_voltage_chan(entry.address, terminal_config=terminals, **span)
        if entry.kind == "dc-amps":
            # Left to itself, on a board that has no shunt, the library assumes one of 249 Ω.
            shunt = constants.CurrentShuntResistorLocation.INTERNAL
            with _explained_with(entry, "on a voltage input, fit a resistor and give shunt_ohm"):
                return channels.add_ai_current_chan(
                    entry.address, terminal_config=terminals, shunt_resistor_loc=shunt, **span
                )
        if entry.kind == "ohms":
            return self._add_resistance(daqmx, channels, entry)
        # Left to itself the library takes type J, 0 to 100 °C, and a junction at 25 °C.
        fixed_c, sources = self.settings.cold_junction_c, constants.CJCSource
        source = sources.BUILT_IN if fixed_c is None else sources.CONSTANT_USER_VALUE
        kind = constants.ThermocoupleType[entry.thermocouple_type]
        channel = channels.add_ai_thrmcpl_chan(
            entry.address,
            units=constants.TemperatureUnits.DEG_C,
            thermocouple_type=kind,
            cjc_source=source,
            cjc_val=fixed_c or 0.0,
            **span,
        )
        if (channel.ai_thrmcpl_type, channel.ai_thrmcpl_cjc_src) != (kind, source):
            raise DaqmxError(f"{entry.address} did not keep its type and cold junction")
        product, model = self._product(entry)
        if self.settings.open_detection and model.open_detection == "never":
            raise DaqmxError(
                f"{entry.address}: NI lists no detection of open thermocouples for the {product}; "
                "set open_detection = false to use it without detection"
            )
        if self.settings.open_detection and model.open_detection != "always":
            _set({entry: channel}, "ai_open_thrmcpl_detect_enable", True, "open_detection = false")
        return channel

    def _add_resistance(self, daqmx: Daqmx, channels: Any, entry: Input) -> Any:
        """Left to itself the library takes two wires, and a current of 1 mA from outside."""
        from nidaqmx import constants

        remedy = "an RTD needs a module such as the 9216 or 9217 (Pt100) or the 9226 (Pt1000)"
        with _explained_with(entry, remedy):
            currents_a = daqmx.excitations_a(device_of(entry.address))
        if not currents_a:
            raise DaqmxError(f"the {self._product(entry)[0]} has no current source; {remedy}")
        wiring = {
            "resistance_config": constants.ResistanceConfiguration[_WIRES[entry.wires]],
            "current_excit_source": constants.ExcitationSource.INTERNAL,
            "current_excit_val": min(currents_a),  # which warms the sensor least
        }
        add, low, high = channels.add_ai_resistance_chan, entry.low, entry.high
        if entry.wires == 3 and not self._product(entry)[1].three_wires_as_ohms:
            # NI's Pt3851 is the curve of IEC 60751, so `read` gets the resistance back exactly.
            ohm = self._read_as_rtd[entry] = 100.0 if high < _MOST_PT100_OHM else 1000.0
            add, wiring["r_0"] = channels.add_ai_rtd_chan, ohm
            wiring["rtd_type"] = constants.RTDType.PT_3851
            low, high = (platinum.temperature_c(end / ohm) for end in (low, high))
        with _explained_with(entry, f"check rtd_wires and rtd_ohm; {remedy}"):
            channel = add(entry.address, min_val=low, max_val=high, **wiring)
            wires = channel.ai_resistance_cfg  # a question also makes NI verify the channel
        if wires.name != _WIRES[entry.wires]:
            raise DaqmxError(f"{entry.address} did not keep its {entry.wires} wires")
        return channel


def _set(channels: Mapping[Input, Any], attribute: str, value: object, without: str) -> None:
    remedy = f"set {without} to continue without it"
    for entry, channel in channels.items():
        with _explained_with(entry, remedy):
            setattr(channel, attribute, value)
    for entry, channel in channels.items():
        with _explained_with(entry, remedy):
            kept = getattr(channel, attribute)
        if kept != value:
            raise DaqmxError(f"{entry.address} did not keep {attribute}; {remedy}")


@contextlib.contextmanager
def _explained_with(entry: Input, remedy: str) -> Iterator[None]:
    """Adds the remedy to a refusal by the board; a silent server needs another."""
    try:
        with explained(entry.address):
            yield
    except DaqmxError as error:
        if not error.code:
            raise
        raise DaqmxError(f"{error}; {remedy}", error.code) from None

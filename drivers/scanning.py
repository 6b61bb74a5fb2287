"""What scanners of every make have in common: cards in slots, and one sweep for each sample."""

import re
from abc import abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from typing import ClassVar, NamedTuple

from pydantic import Field

from boiling.errors import InputError
from drivers.errors import InstrumentError
from drivers.links.scpi import ScpiInstrument, parse_reading
from drivers.links.text import LinkSettings, garbled, parse_number
from drivers.roles import Bad, DigitalOutput, Input, Reading, Trigger, Wiring

_MOST_VOLTS = 300
_BROKEN = {"thermocouple": Bad("open thermocouple"), "ohms": Bad("open RTD")}
_OHM_RANGES = (1_000, 10_000, 100_000)  # a lower one would warm the sensor with more current


class ScanSettings(LinkSettings):
    nplc: float = 1
    """Mains cycles for each conversion. Raise `timeout_s` to cover a scan of all channels."""
    cold_junction_c: float | None = Field(None, ge=-20, le=80)
    """The temperature of a reference bath; without it, the card's own sensor is used."""


class Frame(NamedTuple):
    """What a make of scanner can take."""

    slots: int
    inputs: int
    current_inputs: tuple[int, ...]
    most_amps: float
    sense_offsets: Mapping[str, int]
    """By card: how far above a four-wire input its sense wires go. 0 if it has no such input."""


class Function(NamedTuple):
    """SCPI's name for a measurement, and its thermocouple's letter or its range in ohms."""

    name: str
    parameter: str = ""


def parse_sweep(
    reply: str, channels: Sequence[int], form: re.Pattern[str] | None = None
) -> list[Reading]:
    """Readings in the order of `channels`, from pairs of value and channel in any order."""
    fields = reply.split(",")
    if len(fields) != 2 * len(channels):
        raise garbled(reply)
    found = {
        parse_number(channel): parse_reading(value, form)
        for value, channel in zip(fields[::2], fields[1::2], strict=True)
    }
    if set(found) != set(channels):
        raise garbled(reply)
    return [found[channel] for channel in channels]


def listed(channels: Iterable[int]) -> str:
    return f"(@{','.join(map(str, sorted(channels)))})"


class Scanner(ScpiInstrument, DigitalOutput):
    reads_ohms = True
    frame: ClassVar[Frame]
    line_form: ClassVar[tuple[str, str]]
    """The pattern of a trigger's address, and the same in words."""
    port_command: ClassVar[str]
    """What sets the eight lines of a card's digital port."""

    def __init__(self, settings: ScanSettings, wiring: Wiring) -> None:
        super().__init__(settings, wiring)
        self.channels: Mapping[int, Input] = {self._channel(e): e for e in wiring.inputs}
        if not self.channels:
            raise InputError("no channel names this scanner")
        if len(self.channels) < len(wiring.inputs):
            raise InputError("two channels have the same input")
        for trigger in wiring.triggers:
            if not re.fullmatch(self.line_form[0], trigger.address):
                raise InputError(f"{trigger.name}: name {self.line_form[1]}")

    def set_line(self, trigger: Trigger, high: bool) -> None:
        """The port's other lines keep their levels."""
        self.restore_link()
        port, bit = map(int, trigger.address.split("/"))
        levels = int(parse_number(self.link.ask(f"{self.port_command}? {listed([port])}")))
        self.command(f"{self.port_command} {levels & ~(1 << bit) | high << bit},{listed([port])}")

    @abstractmethod
    def sweep(self) -> Sequence[Reading]:
        """One fresh reading for each of `channels`."""

    @abstractmethod
    def card_in(self, slot: int) -> str:
        """The model number of that card."""

    def measure(self) -> Sequence[Reading]:
        return [
            _BROKEN.get(entry.kind, reading) if isinstance(reading, Bad) else reading
            for reading, entry in zip(self.sweep(), self.wiring.inputs, strict=True)
        ]

    def functions(self) -> dict[Function, list[int]]:
        groups: dict[Function, list[int]] = {}
        for channel, entry in self.channels.items():
            groups.setdefault(_function(entry), []).append(channel)
        return groups

    def require_room_for_sense_wires(self) -> None:
        """Four wires take two inputs, and a Keithley drops the second from its scan in silence."""
        paired = [n for n, entry in self.channels.items() if _function(entry).name == "FRES"]
        cards = {slot: self.card_in(slot) for slot in sorted({n // 100 for n in paired})}
        for channel in paired:
            name, card = self.channels[channel].name, cards[channel // 100]
            if (offset := self.frame.sense_offsets.get(card)) is None:
                continue
            if channel % 100 > offset:
                able = f"only on inputs 1 to {offset}" if offset else "on no input"
                raise InstrumentError(f"{name}: a {card} card takes four wires {able}")
            if other := self.channels.get(channel + offset):
                raise InstrumentError(
                    f"the sense wires of {name} take input {channel + offset}; move {other.name}"
                )

    def _channel(self, entry: Input) -> int:
        frame, found = self.frame, re.fullmatch("([1-9])([0-9]{2})", entry.address.strip())
        if not found or int(found[1]) > frame.slots or not 1 <= int(found[2]) <= frame.inputs:
            raise InputError(
                f"{entry.name} has input {entry.address!r}; give slot × 100 + input, such as 101"
            )
        if entry.kind == "direct" and entry.quantity not in ("voltage", "current"):
            raise InputError(f'{entry.name} needs a signal, such as "thermocouple" or "volts"')
        if entry.kind == "ohms" and entry.wires == 3:
            raise InputError(
                f"{entry.name}: a scanner reads an RTD by 2 or 4 wires; join a fourth wire at the "
                "sensor, or use two and correct for the leads with a calibration"
            )
        largest, function = max(abs(entry.low), abs(entry.high)), _function(entry).name
        if function.startswith("CURR"):
            if largest > frame.most_amps:
                raise InputError(
                    f"{entry.name} would put up to {largest:g} A through the scanner's "
                    f'{frame.most_amps:g} A input; use a current transducer, with signal = "volts"'
                )
            if int(found[2]) not in frame.current_inputs:
                *others, last = map(str, frame.current_inputs)
                raise InputError(
                    f"{entry.name}: only inputs {', '.join(others)} and {last} of a card measure "
                    "current; move it there, or fit a resistor and give shunt_ohm"
                )
        elif function.startswith("VOLT") and largest > _MOST_VOLTS:
            raise InputError(
                f"{entry.name} reaches {largest:g} V; the scanner reads up to {_MOST_VOLTS} V"
            )
        return int(found[0])


def _function(entry: Input) -> Function:
    if entry.kind == "thermocouple":
        return Function("TEMP", entry.thermocouple_type)
    if entry.kind == "ohms":
        # Fixed, because a change of range changes the current, and so the sensor's own heating.
        ohms = next((most for most in _OHM_RANGES if entry.high <= most), _OHM_RANGES[-1])
        return Function("FRES" if entry.wires == 4 else "RES", str(ohms))
    if entry.kind == "direct":
        return Function("VOLT:AC" if entry.quantity == "voltage" else "CURR:AC")
    return Function("VOLT:DC" if entry.kind == "dc-volts" else "CURR:DC")

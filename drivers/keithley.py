"""The Keithley DAQ6510 and 2700 scanners, with 77xx cards.

Alone:

    from drivers.standalone import connect, rtd, thermocouple

    inputs = thermocouple("101"), rtd("102")
    with connect("keithley-daq6510", *inputs, resource="GPIB0::16::INSTR") as scanner:
        print(scanner.read())

Sources: the Model 2700 User's Manual, sections 7 and 14; Tektronix's own DAQ6510 examples.
"""

import re
from abc import abstractmethod
from collections.abc import Sequence
from typing import ClassVar

from pydantic import Field

from boiling.errors import InputError
from drivers.errors import InstrumentError
from drivers.links.serial_port import Timeout
from drivers.links.text import garbled
from drivers.roles import Reading, Trigger, Wiring
from drivers.scanning import Frame, Function, Scanner, ScanSettings, listed, parse_sweep

_CARDS = {"7700": 10, "7701": 16, "7702": 20, "7703": 16, "7706": 10, "7708": 20, "7710": 10}
_READING_2700 = re.compile(r" ?([+-]\d\.\d{8}E[+-]\d\d|\+9\.9E37)", re.ASCII)
_MOST_FETCHES = 3


class KeithleySettings(ScanSettings):
    nplc: float = Field(1, ge=0.01, le=12)
    cold_junction_c: float | None = Field(None, ge=0, le=65)
    timeout_s: Timeout = 3.0


class _Keithley(Scanner):
    """It is reset first, so that nothing its last user left (a null, a filter, °F) applies."""

    Settings = KeithleySettings
    settings: KeithleySettings
    _REAR: ClassVar[tuple[str, str]]
    """The query for the front panel's input switch, and its answer while the cards are chosen."""

    @abstractmethod
    def _detect_open(self, where: str) -> None: ...

    def _configure_channels(self) -> None:
        self._require_rear()
        self.require_room_for_sense_wires()
        for function, channels in self.functions().items():
            self._configure(function, channels)

    def _configure(self, function: Function, channels: Sequence[int]) -> None:
        name, where = function.name, listed(channels)
        self.command(f"FUNC '{name}',{where}")
        if name == "TEMP":
            self._set_up_thermocouples(function.parameter, channels)
        elif function.parameter:
            self.command(f"{name}:RANG {function.parameter},{where}")
        if not name.endswith(":AC"):
            self.command(f"{name}:NPLC {self.settings.nplc:g},{where}")

    def _set_up_thermocouples(self, letter: str, channels: Sequence[int]) -> None:
        fixed_c, where = self.settings.cold_junction_c, listed(channels)
        junction = "INT" if fixed_c is None else "SIM"
        self.command(f"TEMP:TRAN TC,{where}", f"TEMP:TC:TYPE {letter},{where}")
        try:
            self.command(f"TEMP:TC:RJUN:RSEL {junction},{where}")
        except InstrumentError as error:
            if not self.link.is_open:
                raise
            raise InstrumentError(
                f"{error}; on a card with no cold-junction sensor, give cold_junction_c"
            ) from None
        if fixed_c is not None:
            self.command(f"TEMP:TC:RJUN:SIM {fixed_c:g},{where}")
        self._detect_open(where)
        for channel in channels:
            self.expect(f"TEMP:TC:RJUN:RSEL? {listed([channel])}", junction)

    def _require_rear(self) -> None:
        """With the front terminals chosen, the meter would read those for every channel."""
        query, rear = self._REAR
        if not any(self.link.ask(query).upper() == rear for _ in range(2)):
            raise InstrumentError(
                f"{self.link.address} reads its front terminals; set its switch to rear"
            )

    def _scan_once(self) -> None:
        """The reply comes when the sweep is over, so a GPIB bus is free meanwhile."""
        self.expect("TRAC:CLE;:INIT;*OPC?", "1")
        self._require_rear()


class Keithley2700(_Keithley):
    """A Keithley 2700, 2701 or 2750 scanner."""

    frame = Frame(5, 42, (21, 22, 41, 42), 3, _CARDS)
    _REAR = ("SYST:FRSW?", "0")
    line_form = "[1-5]2[12]/[0-7]", 'a digital output of a 7706 and its bit, such as "221/0"'
    port_command = "OUTP:DIG:BYTE"

    def __init__(self, settings: KeithleySettings, wiring: Wiring) -> None:
        super().__init__(settings, wiring)
        if len(self.channels) < 2:
            raise InputError("a 2700 needs at least two channels; add another")

    def set_up(self) -> str:
        identity = self.identify(["MODEL 270", "MODEL 2750"], "a 2700, 2701 or 2750")
        self.command("*RST", "INIT:CONT OFF", "UNIT:TEMP C", "FORM:ELEM READ,CHAN")
        self._configure_channels()
        # Last, because choosing a four-wire function changes the scan list.
        self.command(
            f"SAMP:COUN {len(self.channels)}",
            f"ROUT:SCAN {listed(self.channels)}",
            "ROUT:SCAN:TSO IMM",
            "ROUT:SCAN:LSEL INT",
        )
        return identity

    def sweep(self) -> Sequence[Reading]:
        self._scan_once()
        return parse_sweep(self.link.ask("FETC?"), list(self.channels), _READING_2700)

    def card_in(self, slot: int) -> str:
        cards = self.link.ask("*OPT?").split(",")
        return cards[slot - 1].strip() if slot <= len(cards) else ""

    def _detect_open(self, where: str) -> None:
        self.command("TEMP:TC:ODET ON")  # one setting for all channels
        self.expect("TEMP:TC:ODET?", "1")


class KeithleyDaq6510(_Keithley):
    """A Keithley DAQ6510 scanner."""

    frame = Frame(2, 42, (21, 22, 41, 42), 3, _CARDS)
    _REAR = ("ROUT:TERM?", "REAR")
    line_form = "[1-6]", "a line of its digital port, 1 to 6"

    def set_up(self) -> str:
        self._require_scpi()
        identity = self.identify(["MODEL DAQ6510"], "a DAQ6510")
        self.command("ABOR", "*RST")  # it can be set to resume a scan at power-on
        self._configure_channels()
        for function, channels in self.functions().items():
            if function.name == "FRES":  # a 2700 always looks for an open sense lead
                self.command(f"FRES:ODET ON,{listed(channels)}")
        self.command(f"ROUT:SCAN:CRE {listed(self.channels)}")
        for trigger in self.wiring.triggers:  # the reset has made them inputs
            line, rest = f"DIG:LINE{trigger.address}", trigger.active == "low"
            self.command(f"{line}:MODE DIG,OUT", f"{line}:STAT {rest:d}")
        return identity

    def set_line(self, trigger: Trigger, high: bool) -> None:
        self.restore_link()
        self.command(f"DIG:LINE{trigger.address}:STAT {high:d}")

    def sweep(self) -> Sequence[Reading]:
        """Its numbers have no fixed layout, so the same sweep is fetched until two copies agree."""
        self._scan_once()
        query = f'TRAC:DATA? 1,{len(self.channels)},"defbuffer1",READ,CHAN'
        copies: list[str] = []
        for _ in range(_MOST_FETCHES):
            if (reply := self.link.ask(query)) in copies:
                return parse_sweep(reply, list(self.channels))
            copies.append(reply)
        raise garbled(reply)

    def card_in(self, slot: int) -> str:
        return self.link.ask(f"SYST:CARD{slot}:IDN?").partition(",")[0].strip()

    def _detect_open(self, where: str) -> None:
        self.command(f"TEMP:ODET ON,{where}")

    def _require_scpi(self) -> None:
        """Set to another command set, it gives its identity and then falls silent."""
        if "DAQ6510" not in self.link.ask_until("*IDN?", lambda reply: reply[:1].isalpha()):
            return
        if (language := self.link.ask_until("*LANG?", str.isalnum)) != "SCPI":
            raise InstrumentError(
                f"{self.link.address} uses the command set {language}; on its panel choose MENU, "
                "Settings, Command Set, SCPI, and let it restart"
            )

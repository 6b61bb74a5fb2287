"""The Keysight 34970A, 34972A and DAQ970A scanners.

Alone:

    from drivers.standalone import connect, thermocouple, volts

    inputs = thermocouple("101"), volts("109")
    with connect("keysight-34970a", *inputs, resource="GPIB0::9::INSTR") as scanner:
        print(scanner.read())
"""

from collections.abc import Sequence
from typing import Annotated

from drivers.links.forms import Layout, layout_of
from drivers.links.scpi import KEYSIGHT_READING
from drivers.links.serial_port import Baud, FlowControl, Timeout
from drivers.links.wires import DEVICE_CLEAR
from drivers.roles import Reading, Wiring
from drivers.scanning import Frame, Scanner, ScanSettings, listed, parse_sweep
from drivers.settings import one_of

_CARDS = {"34901A": 10, "34902A": 8, "34908A": 0}
_CARDS |= {"DAQM900A": 10, "DAQM901A": 10, "DAQM902A": 8, "DAQM908A": 0}


class ScannerSettings(ScanSettings):
    nplc: Annotated[float, one_of(0.02, 0.2, 1, 2, 10, 20, 100, 200)] = 1
    baud: Baud = 57600
    flow_control: FlowControl = "xon-xoff"
    timeout_s: Timeout = 3.0


class Keysight34970a(Scanner):
    """A Keysight 34970A, 34972A or DAQ970A scanner."""

    Settings = ScannerSettings
    settings: ScannerSettings
    frame = Frame(3, 40, (21, 22), 1, _CARDS)
    line_form = "[1-3]0[12]/[0-7]", 'a port of a 34907A and its bit, such as "201/0"'
    port_command = "SOUR:DIG:DATA:BYTE"

    def __init__(self, settings: ScannerSettings, wiring: Wiring) -> None:
        super().__init__(settings, wiring)
        self._layout, self._documented = Layout(layout_of), False

    def set_up(self) -> str:
        if self.link.serial:
            self.link.send(DEVICE_CLEAR)
        identity = self.identify(["34970A", "34972A", "DAQ970A"], "a 34970A, 34972A or DAQ970A")
        self._documented = "DAQ970A" not in identity.upper()
        self.link.write("ABOR")  # it resumes a scan at power-on, and then refuses every CONF
        self.require_room_for_sense_wires()
        for (function, parameter), channels in self.functions().items():
            where = listed(channels)
            if function == "TEMP":
                self.command(f"CONF:TEMP TC,{parameter},{where}")
                self._set_up_thermocouples(where)
            else:
                self.command(f"CONF:{function} {parameter and f'{parameter},'}{where}")
            if not function.endswith(":AC"):
                self.command(f"{function}:NPLC {self.settings.nplc:g},{where}")
        # Last, because every CONF replaces the scan list and turns the channel field off.
        self.command("FORM:READ:CHAN ON", f"ROUT:SCAN {listed(self.channels)}")
        return identity

    def sweep(self) -> Sequence[Reading]:
        if self._documented:
            return parse_sweep(self._sweep(), list(self.channels), KEYSIGHT_READING)
        return parse_sweep(self._layout.checked(self._sweep), list(self.channels))

    def card_in(self, slot: int) -> str:
        _, _, after_maker = self.link.ask(f"SYST:CTYP? {100 * slot}").partition(",")
        return after_maker.partition(",")[0].strip()

    def _sweep(self) -> str:
        if self.link.bus is None:
            return self.link.ask("READ?")
        # READ? would begin its reply at the first channel, and hold the bus until the last.
        self.expect("INIT;*OPC?", "1")
        return self.link.ask("FETC?")

    def _set_up_thermocouples(self, where: str) -> None:
        fixed_c = self.settings.cold_junction_c
        junction = "INT" if fixed_c is None else "FIX"
        self.command(
            f"UNIT:TEMP C,{where}",
            f"TEMP:TRAN:TC:RJUN:TYPE {junction},{where}",
            f"TEMP:TRAN:TC:CHEC ON,{where}",
        )
        self.expect(f"TEMP:TRAN:TC:RJUN:TYPE? {where}", junction)
        self.expect(f"TEMP:TRAN:TC:CHEC? {where}", "1")
        if fixed_c is not None:
            self.command(f"TEMP:TRAN:TC:RJUN {fixed_c:g},{where}")
            self.expect(f"TEMP:TRAN:TC:RJUN? {where}", fixed_c, 0.01)

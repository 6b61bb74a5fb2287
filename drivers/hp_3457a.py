"""The HP 3457A multimeter: GPIB, and older than SCPI.

Alone:

    from drivers.standalone import connect, direct

    volts = direct("voltage", 0, 300)
    with connect("hp-3457a", volts, resource="GPIB0::22::INSTR") as meter:
        print(meter.read())
"""

from collections.abc import Sequence
from typing import Annotated, Literal

from drivers.errors import InstrumentError
from drivers.links.forms import Layout, layout_of
from drivers.links.scpi import parse_reading
from drivers.links.serial_port import Timeout
from drivers.links.text import LinkSettings, ReplyError, TextLink, is_number, parse_number
from drivers.links.text_instrument import TextInstrument
from drivers.metering import MeterSettings, plan_measurement
from drivers.roles import Reading, Wiring
from drivers.settings import one_of

_SINGLE, _HOLD = 3, 4
_ERRORS = {
    1: "hardware fault",
    2: "error in calibration",
    4: "trigger too fast",
    8: "syntax error",
    16: "unknown command",
    32: "unknown parameter",
    64: "parameter out of range",
    128: "parameter missing",
    256: "parameter ignored",
    512: "out of calibration",
    1024: "needs an autocal (ACAL on its panel)",
}
_OF_THE_METER = 1 | 512 | 1024
"""Errors that spoil its readings, whoever was using it when they arose."""


class Hp3457aSettings(LinkSettings, MeterSettings):
    nplc: Annotated[float, one_of(0.0005, 0.005, 0.1, 1, 10, 100)] = 1
    """Mains cycles for each conversion: 0.0005, 0.005, 0.1, 1, 10 or 100."""
    mains_hz: Literal[50, 60] | None = None
    """The mains frequency. By default, the meter's own setting."""
    autorange: bool = True
    """`false` selects one fixed range that covers the channel's range."""
    timeout_s: Timeout = 4.0


class Hp3457a(TextInstrument):
    """An HP 3457A multimeter."""

    Settings = Hp3457aSettings
    settings: Hp3457aSettings

    def __init__(self, settings: Hp3457aSettings, wiring: Wiring) -> None:
        link = TextLink(settings.resource, settings, "\n", settings.visa, wiring.name)
        super().__init__(settings, wiring, link)
        self.measurement = plan_measurement(
            settings, wiring, "an HP 3457A", max_volts=300, max_amps=1
        )
        self._layout = Layout(layout_of)

    def set_up(self) -> str:
        link, settings, plan = self.link, self.settings, self.measurement
        link.write("END ALWAYS")  # or replies never end
        identity = link.ask_until("ID?", lambda reply: reply == "HP3457A")
        for command in ("PRESET", "END ALWAYS", "INBUF ON", "TRIG HOLD"):
            link.write(command)
        link.ask_until("TRIG?", lambda reply: is_number(reply) and float(reply) == _HOLD)
        self._check_errors(_OF_THE_METER)  # and clear what an earlier user mistyped
        link.write(("AC" if plan.ac else "DC") + ("V" if plan.unit == "V" else "I"))
        link.write(f"RANGE {-1 if settings.autorange else plan.largest:g}")
        if plan.ac:
            link.write("ACBAND 20")
        if settings.mains_hz:
            link.write(f"LFREQ {settings.mains_hz}")
        link.write(f"NPLC {settings.nplc:g}")
        if (nplc := parse_number(link.ask("NPLC?"))) != settings.nplc:
            raise InstrumentError(f"{link.address} keeps NPLC {nplc:g}, not {settings.nplc:g}")
        self._check_errors(0xFFFF)
        return identity

    def measure(self) -> Sequence[Reading]:
        reading = parse_reading(self._layout.checked(lambda: self.link.ask("TRIG SGL")))
        # The function cannot be read back, but a reset to DC volts also resets the trigger.
        if parse_number(self.link.ask("TRIG?")) not in (_SINGLE, _HOLD):
            raise ReplyError("the meter was reset", f"{self.link.address} has been reset")
        return [self.measurement.scale(reading)]

    def hand_back(self) -> None:
        self.link.write("TRIG AUTO")

    def _check_errors(self, mask: int) -> None:
        if bits := round(abs(parse_number(self.link.ask("ERR?")))) & mask:
            faults = ", ".join(text for bit, text in _ERRORS.items() if bits & bit)
            raise InstrumentError(f"{self.link.address} reports error {bits}: {faults}")

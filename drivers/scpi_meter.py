"""A SCPI bench multimeter: Keysight 34401A, the Truevolt series, and those that copy them.

Alone:

    from drivers.standalone import connect, direct

    volts = direct("voltage", 0, 300)
    with connect("scpi-meter", volts, model="34401A", resource="GPIB0::23::INSTR") as meter:
        print(meter.read())
"""

from collections.abc import Sequence
from typing import Literal, Self

from pydantic import Field, model_validator

from drivers.links.forms import Layout, layout_of
from drivers.links.scpi import KEYSIGHT_READING, ScpiInstrument, parse_reading
from drivers.links.serial_port import FlowControl, Framing, Timeout
from drivers.links.text import LinkSettings, ReplyError
from drivers.links.wires import DEVICE_CLEAR
from drivers.metering import MeterSettings, plan_measurement
from drivers.roles import Reading, Wiring

_USUAL_AMPS = 3.0
_TEN_AMP_TERMINAL = ("34461A", "34465A", "34470A")


class ScpiMeterSettings(LinkSettings, MeterSettings):
    model: Literal["34401A", "34460A", "34461A", "34465A", "34470A", "other"]
    """The meter's model, which is checked against its identity."""
    current_limit_a: float | None = Field(None, gt=0, le=100)
    """For the model `other`: the rating of its current input. 3 A by default."""
    autorange: bool = True
    """`false` selects one fixed range that covers the channel's range."""
    framing: Framing = "8N2"
    flow_control: FlowControl = "dtr-dsr"
    timeout_s: Timeout = 3.0  # one AC reading takes over a second

    @model_validator(mode="after")
    def _limit_is_unknown(self) -> Self:
        if self.current_limit_a and self.model != "other":
            raise ValueError(f'current_limit_a is for model "other"; a {self.model}\'s is known')
        return self


class ScpiMeter(ScpiInstrument):
    """A Keysight 34401A or Truevolt multimeter, or one like them."""

    Settings = ScpiMeterSettings
    settings: ScpiMeterSettings

    def __init__(self, settings: ScpiMeterSettings, wiring: Wiring) -> None:
        super().__init__(settings, wiring)
        ten_amps = settings.model in _TEN_AMP_TERMINAL
        self.measurement = plan = plan_measurement(
            settings,
            wiring,
            "this meter" if settings.model == "other" else f"a {settings.model}",
            max_volts=750,
            max_amps=10 if ten_amps else settings.current_limit_a or _USUAL_AMPS,
        )
        self._ten_amp_terminal = ten_amps and plan.unit == "A" and plan.largest > _USUAL_AMPS
        self._function = ("VOLT" if plan.unit == "V" else "CURR") + (":AC" if plan.ac else ":DC")
        self._needs_remote = self.link.serial and settings.model == "34401A"
        self._layout = Layout(layout_of)

    def set_up(self) -> str:
        model = self.settings.model
        if self._needs_remote:
            self.link.send(DEVICE_CLEAR)
            self.link.write("SYST:REM")
        identity = self.identify([] if model == "other" else [model], f"a {model}")
        if self._ten_amp_terminal:
            self.command(f"CONF:{self._function} 10")
            self.expect(f"{self._function}:TERM?", 10)
        elif self.settings.autorange:
            self.command(f"CONF:{self._function}")
        else:
            self.command(f"CONF:{self._function} {self.measurement.largest:g}")
        self._check_function()
        return identity

    def measure(self) -> Sequence[Reading]:
        if self.settings.model == "other":
            reading = parse_reading(self._layout.checked(lambda: self.link.ask("READ?")))
        else:
            reading = parse_reading(self.link.ask("READ?"), KEYSIGHT_READING)
        self._check_function()  # a key pressed on the panel would give a believable wrong number
        return [self.measurement.scale(reading)]

    def hand_back(self) -> None:
        if self._needs_remote:
            self.link.write("SYST:LOC")

    def _check_function(self) -> None:
        reply = self.link.ask("FUNC?")
        if reply.strip('"').upper().removesuffix(":DC") != self._function.removesuffix(":DC"):
            raise ReplyError(
                "wrong function",
                f"{self.link.address} answers FUNC? with {reply[:30]!r}, but was set to "
                f"{self._function}; do not use its panel during a run",
            )

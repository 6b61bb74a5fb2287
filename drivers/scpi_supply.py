"""A programmable AC or DC supply that feeds a heater, and may measure its own output.

Alone:

    from drivers.standalone import HeaterLimits, connect

    limits = HeaterLimits(max_volts=220, max_amps=8, resistance_ohm=29.2)
    with connect("scpi-supply", heater=limits, model="ac6800", resource="GPIB0::5::INSTR") as ac:
        ac.arm()
        ac.set_voltage(20.0)  # this heats, until the block ends
"""

import math
import time
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Literal, NamedTuple

from pydantic import Field

from boiling.errors import InputError
from drivers.errors import InstrumentError
from drivers.heating import require_time_to_feed, watchdog_cut
from drivers.links.forms import Layout, layout_of
from drivers.links.gpib import Urgency
from drivers.links.scpi import ScpiInstrument, parse_reading
from drivers.links.text import LinkSettings, ReplyError, is_number, parse_number
from drivers.links.text_supply import TextSupply
from drivers.roles import HeaterLimits, Reading, Wiring

WatchdogKind = Literal["keysight", "tdk", "none"]
_WATCHDOGS = {
    "keysight": ("OUTP:PROT:WDOG", "OUTP:PROT:WDOG:DEL"),
    "tdk": ("SYST:COMM:WATCH:STAT", "SYST:COMM:WATCH:TIM"),
}
_OVER_VOLTAGE = 1.1
_AC6800_LOW_RANGE_V, _AC6800_HIGH_RANGE_V = 155, 310

# The bits of STAT:QUES:COND? that mean an output which is disabled, from each family's manual.
_WATCHDOG = "watchdog"
_KEYSIGHT = {1: "over-voltage", 2: "over-current", 16: "over-temperature"}
_AC6800 = _KEYSIGHT | {4: "hardware failure", 32: _WATCHDOG, 512: "over-power", 8192: "sense fault"}
_N5700 = _KEYSIGHT | {4: "mains failure", 512: "inhibit input"}
_N6900 = _N5700 | {8: "over-power", 64: "reversed sense leads", 2048: _WATCHDOG, 4096: "dynamics"}
_GENESYS = {
    2: "mains failure", 4: "over-temperature", 8: "fold-back", 16: "over-voltage", 32: "shut-off",
    128: "interlock", 256: "enable input", 512: "under-voltage", 32768: _WATCHDOG,
}  # fmt: skip


class _Family(NamedTuple):
    models: tuple[str, ...]
    ac: bool
    watchdog: WatchdogKind
    protections: Mapping[int, str]
    """What can latch its output off, until OUTP:PROT:CLE. OUTP? still answers 1 meanwhile."""
    mode: tuple[str, str] | None = None
    """A setting that its last user may have left such that VOLT does not decide the output."""
    current_limit: str = "CURR"
    voltage_limit: str = "VOLT"
    """What bounds the voltage while the current is held."""


FAMILIES = {
    "ac6800": _Family(
        ("AC68",), ac=True, watchdog="keysight", protections=_AC6800, mode=("OUTP:COUP", "AC")
    ),
    "n5700": _Family(("N57", "N87"), ac=False, watchdog="none", protections=_N5700),
    "n6900": _Family(
        ("N69", "N79", "RP79"),
        ac=False,
        watchdog="keysight",
        protections=_N6900,
        mode=("FUNC", "VOLT"),
        current_limit="CURR:LIM",  # its CURR is what it forces in current priority
        voltage_limit="VOLT:LIM",
    ),
    "genesys-plus": _Family(("G",), ac=False, watchdog="tdk", protections=_GENESYS),
    "other-ac": _Family((), ac=True, watchdog="none", protections={}),
    "other-dc": _Family((), ac=False, watchdog="none", protections={}),
}


def _ac6800_range_v(limits: HeaterLimits) -> int:
    return _AC6800_LOW_RANGE_V if limits.max_volts <= _AC6800_LOW_RANGE_V else _AC6800_HIGH_RANGE_V


class SupplySettings(LinkSettings):
    model: Literal["ac6800", "n5700", "n6900", "genesys-plus", "other-ac", "other-dc"]
    """The family of the supply. See `boilrig manual drivers`."""
    frequency_hz: float = Field(60, ge=40, le=500)
    """The output frequency of an AC supply."""
    watchdog: Literal["as-model", "keysight", "tdk", "none"] = "as-model"
    """Whose watchdog commands to use."""
    watchdog_s: int = Field(5, ge=1, le=3600)
    """The watchdog's time, in whole seconds."""
    address: int = Field(6, ge=0, le=31)
    """For a Genesys+ on a serial port: the address on its panel."""


class ScpiSupply(ScpiInstrument, TextSupply):
    """A programmable AC or DC supply."""

    Settings = SupplySettings
    settings: SupplySettings

    def __init__(self, settings: SupplySettings, wiring: Wiring) -> None:
        super().__init__(settings, wiring)
        self.family = FAMILIES[settings.model]
        kind = self.family.watchdog if settings.watchdog == "as-model" else settings.watchdog
        self.watchdog_kind, self._watchdog = kind, _WATCHDOGS.get(kind)
        for entry in wiring.inputs:
            if entry.kind != "direct" or entry.quantity not in ("voltage", "current"):
                raise InputError(f"a supply measures only its own volts and amps, not {entry.name}")
        limits = wiring.heater
        if settings.model == "ac6800" and limits and limits.max_volts > _AC6800_HIGH_RANGE_V:
            raise InputError(f"an AC6800 gives {_AC6800_HIGH_RANGE_V} V at most")
        self._by_current = limits is not None and limits.drive == "current"
        if self._by_current and self.family.ac:
            raise InputError('drive = "current" needs a DC supply')
        self._has_heated = False
        self._commanded_at, self._least_v = -math.inf, 0.0
        self._large_enough = False
        self._layouts = [Layout(layout_of) for _ in wiring.inputs]
        if wiring.heater:
            self.link.urgency = Urgency.HEATER

    @property
    def watchdog_s(self) -> float | None:
        return self.settings.watchdog_s if self._watchdog else None

    def set_up(self) -> str:
        for command in self._selection():
            self.link.write(command)
        identity = self.identify(self.family.models, f"of the {self.settings.model} family")
        if self.settings.model == "genesys-plus":
            self.link.write("SYST:ERR:ENAB")  # or it refuses a setting in silence
        return identity

    def verify_outputs(self) -> None:
        """Finds by questions alone what `arm`, or a command within the limits, would be refused."""
        if (limits := self.wiring.heater) is None:
            return
        for header in ("OUTP", "VOLT", *(["FREQ"] if self.family.ac else [])):
            self.link.ask(f"{header}?")
        if not self._large_enough:
            self._require_rating(limits)
            self._large_enough = True
        if self._watchdog is None:
            return
        require_time_to_feed(self.settings.watchdog_s, self.wiring)
        try:
            self.link.ask(f"{self._watchdog[0]}?")
        except ReplyError:  # an unknown query gets no reply
            raise InstrumentError(
                f"{self.link.address} does not know the watchdog's commands; set watchdog to "
                '"keysight" or "tdk" to match its manual, or to "none"'
            ) from None

    def measure(self) -> Sequence[Reading]:
        if self._starved():  # any traffic feeds the supply's watchdog, and readings must not
            self._should_be_on = False
            self.link.write("OUTP OFF")
        suffix = ":AC?" if self.family.ac else "?"
        readings = []
        for entry, layout in zip(self.wiring.inputs, self._layouts, strict=True):
            query = f"MEAS:{'VOLT' if entry.quantity == 'voltage' else 'CURR'}{suffix}"
            readings.append(parse_reading(layout.checked(partial(self.link.ask, query))))
        return readings

    def arm(self) -> None:
        limits = self._limits()
        # Off comes first: clearing a trip restores the output to its programmed state.
        self.off()
        if self._has_heated:
            self._protection()  # one that tripped while the link was down is noted, not lost
        self.link.write("*CLS")
        if self.family.protections:
            self.command("OUTP:PROT:CLE")
        if self.settings.model == "n5700":
            self.command("VOLT:LIM:LOW 0")  # it ignores any setting below this
        if self.family.mode:
            header, mode = self.family.mode
            mode = "CURR" if self._by_current else mode
            self.command(f"{header} {mode}")
            self.expect(f"{header}?", mode)
        if self._by_current:
            self.command("CURR 0")
        if self.settings.model == "n6900":  # it refuses less than 0.1 % of its rating
            self._least_v = parse_number(self.link.ask("VOLT? MIN"))
        self.command(f"VOLT {self._least_v:g}")
        if self.settings.model == "ac6800":
            self.command(f"VOLT:RANG {_ac6800_range_v(limits)}")
        if self.family.ac:
            self._set("FREQ", self.settings.frequency_hz)
        elif self.family.protections:
            self._set("VOLT:PROT:LEV", _OVER_VOLTAGE * limits.max_volts)
        if self._by_current:
            self._set(self.family.voltage_limit, limits.max_volts)
        else:
            self._set(self.family.current_limit, limits.max_amps)
        if self.family.protections and self.settings.model != "genesys-plus":
            # It trips whenever the current is what is held.
            self.command(f"CURR:PROT:STAT {'OFF' if self._by_current else 'ON'}")
        if self._watchdog:
            switch, delay = self._watchdog
            self._set(delay, self.settings.watchdog_s)
            self.command(f"{switch} ON")
            self.expect(f"{switch}?", "1")
        self._armed = True

    def set_voltage(self, volts: float) -> None:
        self._prepare(volts, by_current=False)
        if volts < self._least_v / 2:  # nearer to none than to the least that it can give
            self.off()
            return
        volts = max(volts, self._least_v)
        self._supply("VOLT", f"{volts:.3f}", 0.1 + 0.002 * volts)

    def set_current(self, amps: float) -> None:
        limits = self._limits()
        self._prepare(amps * limits.resistance_ohm, by_current=True)
        self._supply("CURR", f"{amps:.4f}", 0.002 * (limits.max_amps + amps))

    def _prepare(self, volts: float, *, by_current: bool) -> None:
        self._require_allowed(volts, by_current=by_current)
        if self._starved():
            self.off()
            raise watchdog_cut(self.settings.watchdog_s)
        self.restore_link()
        if not (self._on or self._stopped):
            self.arm()  # while it was off, it may have been reset or its watchdog starved
        self._require_not_stopped()

    def _supply(self, header: str, value: str, tolerance: float) -> None:
        self.link.write(f"{header} {value}")
        self.expect(f"{header}?", float(value), tolerance)
        if not self._on:
            self._on = self._has_heated = True
            self.command("OUTP ON")
        self._commanded_at = time.monotonic()
        self._require_untripped(self._protection())
        try:
            self.expect("OUTP?", "1")
        except InstrumentError:
            if self.link.is_open:
                self._require_not_stopped(found_off=self.means_off(self.link.ask("OUTP?")))
            raise
        self._should_be_on = True

    def off_commands(self) -> tuple[Sequence[str], str, str]:
        return self._selection(), "OUTP?", "OUTP OFF"

    def means_off(self, reply: str) -> bool:
        return reply.upper() in ("0", "OFF")

    def write_off(self) -> None:
        self.link.write("OUTP OFF")
        self.expect("OUTP?", "0")

    def expect(self, query: str, wanted: str | float, tolerance: float = 0.0) -> None:
        """One spoilt reply on a link that still answers is no reason to stop heating."""
        try:
            super().expect(query, wanted, tolerance)
        except InstrumentError:
            if not self.link.is_open:
                raise
            super().expect(query, wanted, tolerance)

    def hand_back(self) -> None:
        if self._armed and self._watchdog and not self._on:
            self.link.write(f"{self._watchdog[0]} OFF")

    def _require_rating(self, limits: HeaterLimits) -> None:
        volts, amps, least_v = self._ask_rating(limits)
        if limits.max_volts > volts or limits.max_amps > amps:
            most_v = min(volts, limits.max_volts * amps / limits.max_amps)
            given = f"{volts:.4g} V" if limits.max_volts > volts else f"{amps:g} A"
            raise InstrumentError(
                f"{self.link.address} gives {given} at most, and the heater's limits are "
                f"{limits.max_volts:g} V and {limits.max_amps:.3g} A; lower max_voltage_v to "
                f"{math.floor(most_v * 10) / 10:g}"
            )
        if limits.max_volts < least_v:
            raise InstrumentError(
                f"{self.link.address} cannot set its over-voltage trip low enough to protect a "
                f"heater of {limits.max_volts:g} V; use a smaller supply, or raise max_voltage_v "
                f"to {math.ceil(least_v * 10) / 10:g} if the heater is rated for that"
            )

    def _ask_rating(self, limits: HeaterLimits) -> tuple[float, float, float]:
        """The most volts and amps, and the least volts, that a heater's limits may be."""
        volts, amps, least_v = math.inf, math.inf, 0.0
        try:
            amps = self._most(self.family.current_limit)
            if self.settings.model == "ac6800":
                # Its answer is for the range that it is in: half the volts give twice the amps.
                volts = _ac6800_range_v(limits)
                return volts, amps * parse_number(self.link.ask("VOLT:RANG?")) / volts, least_v
            volts = self._most("VOLT")
            if self.family.protections:
                volts = min(volts, self._most("VOLT:PROT:LEV") / _OVER_VOLTAGE)
                lowest_trip_v = parse_number(self.link.ask("VOLT:PROT:LEV? MIN"))
                # The lowest trip may only follow the present setting, which `arm` takes away.
                if lowest_trip_v > _OVER_VOLTAGE * parse_number(self.link.ask("VOLT?")):
                    least_v = lowest_trip_v / _OVER_VOLTAGE
        except ReplyError:  # what it does not tell is found out by `arm`
            self.restore_link()
        return volts, amps, least_v

    def _most(self, header: str) -> float:
        most = parse_number(self.link.ask(f"{header}? MAX"))
        # An unknown model may ignore MAX, and give its present setting.
        told = self.family.models or most != parse_number(self.link.ask(f"{header}?"))
        return most if told else math.inf

    def _selection(self) -> list[str]:
        deaf = self.settings.model == "genesys-plus" and self.link.serial
        return [f"INST:NSEL {self.settings.address}"] if deaf else []

    def _protection(self) -> str:
        """What has disabled the output, if anything. Only its watchdog is forgiven."""
        if not (protections := self.family.protections):
            return ""
        for _ in range(2):  # a flipped bit must not pass for a trip
            reply = self.link.ask("STAT:QUES:COND?")
            if not is_number(reply):
                continue
            causes = [name for bit, name in protections.items() if int(float(reply)) & bit]
            if not causes:
                return ""
        parse_number(reply)
        if causes != [_WATCHDOG]:
            self._stopped = self._stopped or (
                f"its own protection switched the output off: {' and '.join(causes)} "
                f"(STAT:QUES:COND? is {reply}); check the heater, its leads and the supply's "
                "panel, then resume"
            )
        return " and ".join(causes)

    def _require_untripped(self, cause: str) -> None:
        self._require_not_stopped()
        if cause:
            self.off()
            raise watchdog_cut(self.settings.watchdog_s)

    def _set(self, header: str, value: float) -> None:
        self.command(f"{header} {value:.6g}")
        self.expect(f"{header}?", value, 0.01 * value)

    def _starved(self) -> bool:
        silent_s = time.monotonic() - self._commanded_at
        return self._on and self._watchdog is not None and silent_s > self.settings.watchdog_s

"""A channel of a rig file: what it measures, how it is wired, and how well it is known."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from boiling import platinum
from drivers.roles import Input, InputKind, Quantity
from drivers.settings import Section

Role = Literal[
    "wall", "wall-axial", "rod", "core",
    "liquid", "vapour", "bath", "condenser-in", "condenser-out",
    "cold-junction", "reference", "temperature", "pressure", "voltage", "current", "power", "other",
    "aux-current", "flow-switch", "level-switch", "door-switch", "emergency-stop", "switch",
]  # fmt: skip
SECTION_ROLES: tuple[Role, ...] = ("wall", "wall-axial", "rod", "core")
"""Those that belong to one kind of test section."""
SWITCH_ROLES: tuple[Role, ...] = (
    "emergency-stop", "door-switch", "level-switch", "flow-switch", "switch",
)  # fmt: skip
"""A contact that is closed while all is well. Its value is 1 for closed and 0 for open."""
Action = Literal["trip", "alarm"]
Span = tuple[float, float]
Percent = Annotated[float, Field(ge=0, le=25)]

UNITS: dict[Quantity, str] = {
    "temperature": "°C", "pressure": "kPa", "voltage": "V", "current": "A", "power": "W",
    "other": "",
}  # fmt: skip
_RANGE_KEYS: dict[Quantity, str] = {
    "temperature": "range_c", "pressure": "range_kpa", "voltage": "range_v", "current": "range_a",
    "power": "range_w", "other": "range",
}  # fmt: skip
_QUANTITIES: dict[str, Quantity] = {quantity: quantity for quantity in UNITS}
_QUANTITIES |= dict.fromkeys(SWITCH_ROLES, "other")
_QUANTITIES["aux-current"] = "current"
_DEFAULT_RANGE_C = (-50.0, 200.0)
_ROD_RANGE_C = (-50.0, 400.0)  # a rod is far hotter below than at its surface
_EMF_RANGE_V = (-0.01, 0.078)  # covers every letter type


class Channel(Section):
    """One table under `[channels]`. Accuracies are 95 % and add in quadrature."""

    role: Role
    """What it measures. `wall-axial` is on the tube, but is not used in a point. `rod` and `core`
    are in a block. Several `liquid` channels are averaged. `aux-current` is an ammeter on the
    auxiliary heater. For that and for the switches, see `boilrig manual safety`."""
    instrument: str
    """The name of the instrument that reads it."""
    input: str | int = ""
    """The input of that instrument. See `boilrig manual drivers`."""
    column: str | None = Field(None, min_length=1, max_length=200)
    """Its heading in a log that is replayed, if that is not the channel's name."""
    label: str = Field("", max_length=60)
    """Its name in messages."""
    depth_mm: float | None = Field(None, ge=0, le=2000)
    """For the role `rod`: the depth below the top of the rod."""
    signal: Literal["direct", "thermocouple", "emf", "rtd", "volts", "milliamps"] = "direct"
    """What the instrument gives. `direct`: the value itself. `thermocouple`: °C, with its own
    cold-junction compensation. `emf`: a thermocouple's raw volts. `rtd`: the resistance of a
    platinum sensor, which is converted by IEC 60751. `volts`, `milliamps`: a scaled signal."""

    thermocouple_type: Literal["T", "K", "J", "E", "N", "R", "S", "B"] = "T"
    """The thermocouple's type."""
    cold_junction: str | None = None
    """For `emf`: the channel that measures the cold junction."""
    cold_junction_c: float | None = Field(None, ge=-20, le=80)
    """For `emf`: a fixed temperature of the cold junction."""
    rtd_ohm: float = Field(100.0, ge=10, le=10_000)
    """For `rtd`: the resistance at 0 °C."""
    rtd_wires: Literal[2, 3, 4] = 4
    """For `rtd`: the number of wires. With 2, correct for the leads with a `calibration`."""
    signal_range_v: Span = (0.0, 10.0)
    """For `volts`: the signals at the two ends of the range."""
    signal_range_ma: Span = (4.0, 20.0)
    """For `milliamps`: the signals at the two ends of the range."""
    shunt_ohm: float | None = Field(None, gt=0, le=2000)
    """The resistor, for a current loop that is read as volts."""

    range_c: Span | None = None
    """The range of a thermometer: by default −50 to 200 °C, or to 400 °C in a rod. On any channel,
    a reading that is outside the range by more than 2.5 % of the range is bad."""
    range_kpa: Span | None = None
    """The range of a pressure transducer."""
    range_v: Span | None = None
    """The range of a voltage."""
    range_a: Span | None = None
    """The range of a current."""
    range_w: Span | None = None
    """The range of a power."""
    range: Span | None = None
    """The range of any other quantity."""
    gauge: bool = False
    """True for a transducer that measures gauge pressure."""
    atmosphere_kpa: float | None = Field(None, ge=50, le=110)
    """For a gauge transducer: the pressure of the room."""

    accuracy_k: float | None = Field(None, ge=0, le=5)
    """A thermometer's accuracy. Each channel that is used in a point needs an accuracy key."""
    accuracy_kpa: float | None = Field(None, ge=0, le=500)
    """A pressure transducer's accuracy."""
    accuracy_pct: Percent | None = None
    """The accuracy, as a percentage of the reading."""
    accuracy_pct_span: Percent | None = None
    """The accuracy, as a percentage of the range."""
    calibration: tuple[float, ...] | None = Field(None, min_length=2, max_length=6)
    """`[offset, slope, ...]`: a correction that needs no calibration file."""

    trip_above: float | None = None
    """Trip if the value is above this. Each limit must be inside the channel's range."""
    trip_below: float | None = None
    """Trip if the value is below this."""
    alarm_above: float | None = None
    """Raise an alarm if the value is above this."""
    alarm_below: float | None = None
    """Raise an alarm if the value is below this."""
    when_open: Action = "trip"
    """For a switch: what happens when it opens."""
    closed_when: Literal["high", "low"] = "high"
    """For a switch: the level of its input while it is closed."""
    delay_s: float = Field(0.0, ge=0, le=3600)
    """How long a limit must be exceeded, or a switch be open, before boilrig acts."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        own = _RANGE_KEYS[self.quantity]
        for key in (*_RANGE_KEYS.values(), "signal_range_v", "signal_range_ma"):
            span = getattr(self, key)
            if span and key in _RANGE_KEYS.values() and key != own:
                raise ValueError(f"{key} does not suit a {self.role} channel; use {own}")
            if span and span[0] >= span[1]:
                raise ValueError(f"{key} must run from low to high")
        scaled = self.signal in ("volts", "milliamps") and not self.is_switch
        if getattr(self, own) is None and (scaled or self.quantity not in ("temperature", "other")):
            raise ValueError(f"{own} is missing: give the sensor's range as [low, high]")
        if self.range_kpa and not 5 <= self.range_kpa[1] <= 50_000:
            raise ValueError(f"range_kpa ends at {self.range_kpa[1]:g}; is that in kPa?")
        if self.quantity != "temperature" and self.signal in ("thermocouple", "emf", "rtd"):
            raise ValueError(f'signal "{self.signal}" is for temperatures only')
        junctions = (self.cold_junction is not None) + (self.cold_junction_c is not None)
        if junctions != (self.signal == "emf"):
            raise ValueError(
                'signal "emf", and only that signal, needs either cold_junction (a channel) or '
                "cold_junction_c"
            )
        if self.gauge != (self.atmosphere_kpa is not None):
            raise ValueError(
                "gauge = true and atmosphere_kpa (the local pressure) must be given together"
            )
        if self.quantity != "pressure" and (self.gauge or self.accuracy_kpa is not None):
            raise ValueError("gauge and accuracy_kpa are for pressure only")
        if self.quantity != "temperature" and self.accuracy_k is not None:
            raise ValueError("accuracy_k is for temperatures only; use accuracy_pct")
        if self.shunt_ohm is not None and self.signal != "milliamps":
            raise ValueError('shunt_ohm is for signal "milliamps" only')
        if (self.depth_mm is None) == (self.role == "rod"):
            raise ValueError('role "rod", and only that role, needs depth_mm (from the top)')
        if self.calibration and self.calibration[1] <= 0:
            raise ValueError("calibration is [offset, slope, ...], with a positive slope")
        return self

    @model_validator(mode="after")
    def _limits_fit(self) -> Self:
        if self.is_switch:
            if self.bounds or self.range or self.calibration:
                raise ValueError(
                    "a switch is open or closed: it takes no limit, range or calibration"
                )
            return self
        if (self.when_open, self.closed_when) != ("trip", "high"):
            raise ValueError(f"when_open and closed_when are for a switch, not for {self.role!r}")
        if self.delay_s and not self.bounds:
            raise ValueError("delay_s needs a limit, such as trip_above or alarm_below")
        bottom, top = self.span
        for action, (low, high) in self.bounds.items():
            if low is not None and high is not None and low >= high:
                raise ValueError(f"{action}_below must be less than {action}_above")
            for side, limit in (("below", low), ("above", high)):
                if limit is not None and not bottom < limit < top:
                    raise ValueError(
                        f"{action}_{side} must lie inside the channel's range, {bottom:g} to "
                        f"{top:g}, because the reading stops changing outside it"
                    )
        return self

    @model_validator(mode="after")
    def _rtd_fits(self) -> Self:
        if self.signal != "rtd" and (self.rtd_ohm, self.rtd_wires) != (100.0, 4):
            raise ValueError('rtd_ohm and rtd_wires need signal = "rtd"')
        low, high = self.span
        if self.signal == "rtd" and (low < platinum.LOWEST_C or high > platinum.HIGHEST_C):
            raise ValueError("range_c of a platinum RTD must lie within [-200, 850]")
        return self

    @model_validator(mode="after")
    def _signal_range_fits(self) -> Self:
        if not 1 <= self.signal_range_ma[1] <= 100:
            raise ValueError(f"signal_range_ma ends at {self.signal_range_ma[1]:g}; is that in mA?")
        if max(map(abs, self.signal_range_v)) > 300:
            raise ValueError(f"signal_range_v ends at {self.signal_range_v[1]:g}; is that in V?")
        # A run's snapshot holds both keys.
        given = self.model_fields_set & {"signal_range_v", "signal_range_ma"}
        for key, signal in (("signal_range_v", "volts"), ("signal_range_ma", "milliamps")):
            if given == {key} and self.signal != signal:
                raise ValueError(f'{key} needs signal = "{signal}"')
        return self

    @property
    def is_switch(self) -> bool:
        return self.role in SWITCH_ROLES

    def state(self, value: float | None) -> str:
        """A switch's value as a word; for any other channel, or a bad reading, nothing."""
        if not self.is_switch or value is None:
            return ""
        return "closed" if value else "open"

    @property
    def bounds(self) -> dict[Action, tuple[float | None, float | None]]:
        """Its low and high limit, for each action that has one."""
        given: dict[Action, tuple[float | None, float | None]] = {
            "trip": (self.trip_below, self.trip_above),
            "alarm": (self.alarm_below, self.alarm_above),
        }
        return {action: pair for action, pair in given.items() if pair != (None, None)}

    @property
    def quantity(self) -> Quantity:
        return _QUANTITIES.get(self.role, "temperature")

    @property
    def unit(self) -> str:
        return UNITS[self.quantity]

    @property
    def span(self) -> Span:
        """The range of the calibrated value; absolute, for a gauge transducer."""
        if self.is_switch:
            return 0.0, 1.0
        usual_c = _ROD_RANGE_C if self.role in ("rod", "core") else _DEFAULT_RANGE_C
        default = usual_c if self.quantity == "temperature" else (-1e30, 1e30)
        low, high = getattr(self, _RANGE_KEYS[self.quantity]) or default
        return low + (self.atmosphere_kpa or 0), high + (self.atmosphere_kpa or 0)

    @property
    def raw_span(self) -> Span:
        """The range of what the instrument delivers."""
        if self.signal == "emf":
            return _EMF_RANGE_V
        if self.signal == "rtd":
            low, high = (self.rtd_ohm * platinum.resistance_ratio(c) for c in self.span)
            return low, high
        if self.signal == "volts":
            return self.signal_range_v
        if self.signal == "milliamps":
            per_ma = 1e-3 * (self.shunt_ohm or 1)
            return self.signal_range_ma[0] * per_ma, self.signal_range_ma[1] * per_ma
        low, high = self.span
        return low - (self.atmosphere_kpa or 0), high - (self.atmosphere_kpa or 0)

    @property
    def states_accuracy(self) -> bool:
        stated = (self.accuracy_k, self.accuracy_kpa, self.accuracy_pct, self.accuracy_pct_span)
        return any(accuracy is not None for accuracy in stated)

    def u95(self, value: float) -> float:
        """The stated uncertainty of a calibrated `value`."""
        low, high = self.span
        fixed = self.accuracy_k or self.accuracy_kpa or 0
        of_reading = value * (self.accuracy_pct or 0) / 100
        of_span = (high - low) * (self.accuracy_pct_span or 0) / 100
        return float((fixed**2 + of_reading**2 + of_span**2) ** 0.5)

    def as_input(self, name: str) -> Input:
        """What its instrument is asked for."""
        kind: InputKind = "dc-volts"
        if self.signal == "direct" or self.signal == "thermocouple":
            kind = self.signal
        elif self.signal == "milliamps" and self.shunt_ohm is None:
            kind = "dc-amps"
        elif self.signal == "rtd":
            kind = "ohms"
        low, high = self.raw_span
        closed_when = self.closed_when if self.is_switch else None
        wiring = self.thermocouple_type, self.rtd_wires, closed_when
        return Input(name, str(self.input), kind, self.quantity, low, high, *wiring)

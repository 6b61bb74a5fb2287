"""How a multimeter is wired to its one channel: directly, or through a shunt or transformer."""

from typing import Literal, NamedTuple, Self

from pydantic import Field, model_validator

from boiling.errors import InputError
from drivers.roles import Bad, Reading, Wiring
from drivers.settings import Section


class MeterSettings(Section):
    coupling: Literal["ac", "dc"] = "ac"
    """Whether the meter measures AC or DC."""
    amps_per_volt: float | None = Field(None, gt=0, le=1e6)
    """To read a current as volts, with a shunt or with a current transformer and its burden
    resistor: 100 for a 10 mΩ shunt."""
    ct_ratio: float | None = Field(None, gt=0, le=1e5)
    """For a current transformer on the current input: 10 for a ratio of 10 A to 1 A."""

    @model_validator(mode="after")
    def _one_factor(self) -> Self:
        if self.amps_per_volt and self.ct_ratio:
            raise ValueError("give amps_per_volt or ct_ratio, not both")
        return self


class Measurement(NamedTuple):
    """What is at the meter's terminals. The channel's value is `factor` times that."""

    unit: Literal["V", "A"]
    ac: bool
    largest: float
    factor: float

    def scale(self, reading: Reading) -> Reading:
        return reading if isinstance(reading, Bad) else reading * self.factor


def plan_measurement(
    settings: MeterSettings, wiring: Wiring, meter: str, *, max_volts: float, max_amps: float
) -> Measurement:
    """Refuses wiring that the meter cannot read, or that would blow its fuse."""
    if len(wiring.inputs) != 1:
        raise InputError(f"a meter serves exactly one channel; {len(wiring.inputs)} name this one")
    entry = wiring.inputs[0]
    if entry.address:
        raise InputError(f"a meter has only one input; remove input from channel {entry.name}")
    direct = entry.kind == "direct"
    if entry.kind == "thermocouple" or (direct and entry.quantity not in ("voltage", "current")):
        raise InputError(
            f'a meter reads volts or amps; give {entry.name} signal = "volts", "milliamps" or "emf"'
        )
    current = direct and entry.quantity == "current"
    factor = settings.amps_per_volt or settings.ct_ratio
    if factor and not current:
        raise InputError(f"amps_per_volt and ct_ratio are for a current, and {entry.name} is not")
    amps = entry.kind == "dc-amps" or (current and not settings.amps_per_volt)
    largest = max(abs(entry.low), abs(entry.high)) / (factor or 1)
    if amps and largest > max_amps:
        raise InputError(
            f"{entry.name} would put up to {largest:g} A through the {max_amps:g} A input of "
            f"{meter}; use a shunt or a current transformer, and give amps_per_volt or ct_ratio"
        )
    if not amps and largest > max_volts:
        raise InputError(f"{entry.name} reaches {largest:g} V; {meter} reads up to {max_volts:g} V")
    return Measurement(
        "A" if amps else "V", direct and settings.coupling == "ac", largest, factor or 1.0
    )

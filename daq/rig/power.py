"""How a rig measures its test heater's power: volts times amps, or else a power channel."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence

from boiling.reduction import Measured, Uncertain
from daq.rig.schema import RigSchema

_OFF_SHARE = 0.003  # of the heater's rating
_OFF_WITHOUT_A_RATING_W = 1.0


class PowerMeter:
    """False on a rig that does not measure the power."""

    def __init__(self, rig: RigSchema) -> None:
        self._rig = rig
        pair = rig.named("voltage", "current")
        self.factors = pair if len(pair) == 2 else rig.named("power")
        """The channels whose product is the power in W."""
        self.channels = rig.named("voltage", "current", "power")
        """Every electrical channel, whether or not it is a factor."""
        self.aux = rig.named("aux-current")[:1] if rig.aux_heater else []
        """The channel of the auxiliary heater's ammeter, if it has one."""

    def __bool__(self) -> bool:
        return bool(self.factors)

    @property
    def zero_error_w(self) -> float:
        """What it may read with the heater off. A product of two meters has no such error."""
        return self._rig.u95(self.factors[0], 0.0) if len(self.factors) == 1 else 0.0

    @property
    def off_w(self) -> float:
        """A measured power below this counts as off."""
        heater = self._rig.heater
        return self.zero_error_w + (
            _OFF_SHARE * heater.rated_w if heater else _OFF_WITHOUT_A_RATING_W
        )

    @property
    def aux_off_a(self) -> float:
        """A smaller current in the auxiliary heater counts as off."""
        if not (self.aux and (aux := self._rig.aux_heater)):
            return math.inf
        off_a = math.sqrt(_OFF_SHARE * aux.rated_w / aux.resistance_ohm)
        return off_a + self._rig.u95(self.aux[0], 0.0)

    def aux_heating(self, amps: float | None) -> str | None:
        """Says so if this reading of its ammeter shows the auxiliary heater on."""
        if amps is None or abs(amps) < self.aux_off_a:
            return None
        return f"the auxiliary heater still draws {abs(amps):.2f} A"

    def recommendations(self) -> Iterator[str]:
        """The meters that would make the rig safer."""
        if self._rig.aux_heater and not self.aux:
            yield (
                'give the auxiliary heater an ammeter (a channel with role = "aux-current"); '
                "without one, the heater can stay on unnoticed"
            )

    def reader(self) -> Callable[[Sequence[float | None]], float | None]:
        """Gives the power from a sample's values; None if a factor is bad."""
        places = self._rig.places(self.factors)

        def watts(values: Sequence[float | None]) -> float | None:
            product = 1.0
            for place in places:
                if (value := values[place]) is None:
                    return None
                product *= value
            return product if places else None

        return watts

    def measure(self, readings: Mapping[str, Measured]) -> Uncertain | None:
        """A point's power. A power channel stands in if volts or amps have no mean."""
        for names in (self.factors, self._rig.named("power")):
            if names and all(name in readings for name in names):
                return math.prod(readings[name].variable() for name in names)
        return None

    def sql(self, quoted: Callable[[str], str]) -> str | None:
        """The power as an expression on a run's samples."""
        return " * ".join(map(quoted, self.factors)) or None

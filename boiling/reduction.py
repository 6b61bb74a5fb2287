"""From mean readings to heat flux, superheat and h, with 95 % uncertainties.

The method is Stelute (2004), §3.7 and appendix A: independent uncertainties add in quadrature
(Kline and McClintock). They are propagated exactly, so an error that enters both the flux and the
surface temperature stays correlated in h.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from uncertainties import ufloat

Uncertain = Any
"""A number that remembers what its 95 % uncertainty comes from; a plain float if it has none."""

_NUDGE = 1e-3  # of an input's uncertainty: small enough to be linear, large enough not to round


class Measured(NamedTuple):
    """A value, its 95 % uncertainty, and the name it has in an uncertainty budget."""

    value: float
    u95: float
    source: str
    shared: Uncertain = 0.0
    """An error that it has in common with others, besides `u95`."""

    def variable(self) -> Uncertain:
        """Each call gives an error that is independent of all others, but for `shared`."""
        own = ufloat(self.value, abs(self.u95), self.source) if self.u95 else self.value
        return own + self.shared


@dataclass(frozen=True)
class Reduced:
    """One point in SI units, temperatures in the scale they were given in.

    A quantity is None where the rig lacks a reading that it needs, and h also where the flux or
    the superheat is not positive.
    """

    q: float | None = None
    u_q: float | None = None
    t_wall: float | None = None
    t_sat: float | None = None
    superheat: float | None = None
    u_superheat: float | None = None
    h: float | None = None
    u_h: float | None = None
    budget: dict[str, float] = field(default_factory=dict)
    """Each source's contribution to the uncertainty of h, in per cent of h."""


def reduce_point(
    q: Uncertain | None,
    t_wall: Uncertain | None,
    t_sat: Uncertain | None,
    min_u_superheat: float = 0.0,
) -> Reduced:
    """h = q/(T_wall − T_sat), with its uncertainty and its budget.

    q: the heat flux, W/m².
    t_wall, t_sat: both in °C, or both in K.
    min_u_superheat: a floor for the superheat's uncertainty, K.

    Stelute has ± 3.0 % in h at 10.4 K, from ± 0.98 % in q and his floor of 0.3 K:

    >>> q = Measured(133_144, 1304, "flux").variable()
    >>> found = reduce_point(q, 20.4, 10.0, min_u_superheat=0.3)
    >>> round(100 * found.u_h / found.h, 1)
    3.0
    """
    superheat = h = None
    if t_wall is not None and t_sat is not None:
        superheat = t_wall - t_sat
        shortfall = min_u_superheat**2 - u95_of(superheat) ** 2
        if shortfall > 0:
            superheat += Measured(0.0, math.sqrt(shortfall), "stated floor on superheat").variable()
        if q is not None and value_of(q) > 0 and value_of(superheat) > 0:
            h = q / superheat
    return Reduced(
        *split(q), split(t_wall)[0], split(t_sat)[0], *split(superheat), *split(h), _budget(h)
    )


def tube_surface(
    *,
    power: Uncertain | None,
    diameter: Measured,
    length: Measured,
    walls: Sequence[Measured],
    wall_coefficient: Measured,
) -> tuple[Uncertain | None, Uncertain | None]:
    """q = P/(π·D·L) in W/m², and T_wall = mean reading − A·q.

    power: P, W.
    diameter, length: D and the heated length L, m.
    walls: the readings, in °C or K. With none there is no T_wall.
    wall_coefficient: A, K per W/m².

    Stelute's appendix A has ± 0.98 % in q, from ± 0.5 % on volts and ± 0.8 % on amps:

    >>> q, _ = tube_surface(
    ...     power=Measured(200, 1.0, "volts").variable() * Measured(7, 0.056, "amps").variable(),
    ...     diameter=Measured(0.019, 5e-5, "diameter"),
    ...     length=Measured(0.210, 5e-5, "length"),
    ...     walls=[],
    ...     wall_coefficient=Measured(0, 0, "wall"),
    ... )
    >>> round(100 * u95_of(q) / value_of(q), 2)
    0.98
    """
    q = None if power is None else power / (math.pi * diameter.variable() * length.variable())
    if not walls:
        return q, None
    return q, mean_of(walls) - (0.0 if q is None else wall_coefficient.variable() * q)


def radial_wall_coefficient(radius: float, groove_radius: float, conductivity: float) -> float:
    """A = r·ln(r/r_groove)/k, in K per W/m².

    radius, groove_radius: of the surface and of the thermocouple, m.
    conductivity: the wall's k, W/(m K).

    Range: plain radial conduction, as if the grooves were solid metal.

    Stelute's stainless tube drops 4.96 K at 70 kW/m²:

    >>> round(70e3 * radial_wall_coefficient(0.0095, 0.0085, 14.9), 2)
    4.96
    """
    return radius * math.log(radius / groove_radius) / conductivity


def spread_u95(readings: Sequence[float], chosen: float, u_sensor: float = 0.0) -> float:
    """How far the mean round a tube may be from the `chosen` reading, in K.

    The n `readings` have the standard deviation s. If the wall truly varies so, U95 is
    √(b² + 4·s²/n), with b from the chosen reading to their mean. If instead they sit badly in their
    grooves, the lowest is right, and U95 is the distance to that. The greater counts.

    u_sensor: each sensor's own U95. The share of s² that it explains is not counted again.

    Here b = 0.3 and s = 0.258:

    >>> round(spread_u95([20.0, 20.2, 20.4, 20.6], 20.0), 3)
    0.396
    """
    if (count := len(readings)) < 2:
        return 0.0
    mean = math.fsum(readings) / count
    variance = math.fsum((reading - mean) ** 2 for reading in readings) / (count - 1)
    if (unexplained := variance - (u_sensor / 2) ** 2) <= 0:
        return 0.0
    varying = math.sqrt((chosen - mean) ** 2 + 4 * variance / count)
    return max(varying, chosen - min(readings)) * math.sqrt(unexplained / variance)


def axial_loss_bound(
    h: float, *, diameter: float, wall: float, length: float, conductivity: float
) -> float:
    """The greatest share of the flux that a tube's unheated ends take from its middle: e^(−m·L/2).

    The wall is a fin, with m² = h·D/(k·wall·(D − wall)). It loses far more near its ends, but h is
    measured in the middle.

    h: W/(m² K).
    diameter, wall, length: the outer diameter D, the thickness and the heated length L, m.
    conductivity: k, W/(m K).

    Range: thermocouples at mid-length. It is exact for a constant h and long unheated ends.

    For Stelute's copper tube at 10 kW/m², in per cent:

    >>> size = {"diameter": 0.019, "wall": 0.0031, "length": 0.21}
    >>> round(100 * axial_loss_bound(1370, conductivity=401, **size), 1)
    2.2
    """
    m = math.sqrt(h * diameter / (conductivity * wall * (diameter - wall)))
    return math.exp(-m * length / 2)


def propagate(
    function: Callable[[Sequence[float]], Sequence[float]], inputs: Sequence[Measured]
) -> list[Uncertain]:
    """The results of a function of plain numbers, such as a fit, with their inputs' errors.

    Each input adds ∂f/∂x·U95, in quadrature. Range: functions that are nearly straight over U95.

    A product with ± 3 % and ± 4 % has ± 5 %:

    >>> inputs = [Measured(10, 0.3, "a"), Measured(10, 0.4, "b")]
    >>> (product,) = propagate(lambda x: [x[0] * x[1]], inputs)
    >>> round(u95_of(product), 6)
    5.0
    """
    values = [each.value for each in inputs]
    results: list[Uncertain] = list(function(values))
    for index, each in enumerate(inputs):
        if not each.u95:
            continue
        step, error = _NUDGE * each.u95, each.variable() - each.value
        above, below = (
            function([*values[:index], each.value + change, *values[index + 1 :]])
            for change in (step, -step)
        )
        results = [
            result + (high - low) / (2 * step) * error
            for result, high, low in zip(results, above, below, strict=True)
        ]
    return results


def mean_of(readings: Sequence[Measured]) -> Uncertain:
    return sum(reading.variable() for reading in readings) / len(readings)


def value_of(quantity: Uncertain) -> float:
    return float(quantity.nominal_value if hasattr(quantity, "nominal_value") else quantity)


def u95_of(quantity: Uncertain) -> float:
    return float(getattr(quantity, "std_dev", 0.0))


def split(quantity: Uncertain | None) -> tuple[float | None, float | None]:
    """Its value and its uncertainty."""
    return (None, None) if quantity is None else (value_of(quantity), u95_of(quantity))


def _budget(h: Uncertain) -> dict[str, float]:
    if not hasattr(h, "error_components"):
        return {}
    shares: dict[str, float] = {}
    for source, part in h.error_components().items():
        shares[source.tag] = math.hypot(shares.get(source.tag, 0.0), 100 * part / value_of(h))
    return dict(sorted(shares.items(), key=lambda item: -item[1]))

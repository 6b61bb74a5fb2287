"""From mean readings to heat flux, superheat and h, with 95 % uncertainties.

The method is Stelute (2004), §3.7 and appendix A: independent uncertainties add in quadrature
(Kline and McClintock). They are propagated exactly, so the flux inside the wall correction stays
correlated with the flux in h.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from uncertainties import ufloat


class Measured(NamedTuple):
    """A value, its 95 % uncertainty, and the name it has in an uncertainty budget."""

    value: float
    u95: float
    source: str


@dataclass(frozen=True)
class Reduced:
    """One point in SI units, temperatures in the scale they were given in.

    A quantity is None where the rig lacks a reading that it needs, and h also where the wall is
    no warmer than the pool.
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
    *,
    power_factors: Sequence[Measured],
    diameter: Measured,
    length: Measured,
    walls: Sequence[Measured],
    pool: Sequence[Measured],
    wall_coefficient: Measured,
    min_u_superheat: float = 0.0,
) -> Reduced:
    """q = V·I/(π·D·L), T_wall = reading − A·q, h = q/(T_wall − T_sat).

    `power_factors` multiply to watts: volts and amps, or one wattmeter. `walls` and `pool` are
    each averaged. `wall_coefficient` is A in K per W/m². With ± 0.5 % on volts, ± 0.8 % on amps
    and a 19.00 ± 0.05 mm tube, q is ± 0.98 %.
    """
    q = t_wall = t_sat = superheat = h = None
    if power_factors:
        area = math.pi * _variable(diameter) * _variable(length)
        q = math.prod(map(_variable, power_factors)) / area
    if walls:
        t_wall = _mean(walls) - (0.0 if q is None else _variable(wall_coefficient) * q)
    if pool:
        t_sat = _mean(pool)
    if t_wall is not None and t_sat is not None:
        superheat = t_wall - t_sat
        shortfall = min_u_superheat**2 - _u95(superheat) ** 2
        if shortfall > 0:
            superheat += _variable(Measured(0.0, math.sqrt(shortfall), "stated floor on superheat"))
        if q is not None and _value(q) > 0 and _value(superheat) > 0:
            h = q / superheat

    def split(quantity: Any) -> tuple[float | None, float | None]:
        return (None, None) if quantity is None else (_value(quantity), _u95(quantity))

    return Reduced(
        *split(q), split(t_wall)[0], split(t_sat)[0], *split(superheat), *split(h), _budget(h)
    )


def radial_wall_coefficient(radius: float, groove_radius: float, conductivity: float) -> float:
    """A = r·ln(r/r_groove)/k in K per W/m², for plain radial conduction.

    A 19 mm stainless tube with grooves at r = 8.5 mm drops 4.96 K at 70 kW/m².
    """
    return radius * math.log(radius / groove_radius) / conductivity


def _variable(measured: Measured) -> Any:
    if measured.u95 == 0:
        return measured.value
    return ufloat(measured.value, abs(measured.u95), measured.source)


def _mean(readings: Sequence[Measured]) -> Any:
    return sum(map(_variable, readings)) / len(readings)


def _value(quantity: Any) -> float:
    return float(getattr(quantity, "nominal_value", quantity))


def _u95(quantity: Any) -> float:
    return float(getattr(quantity, "std_dev", 0.0))


def _budget(h: Any) -> dict[str, float]:
    if not hasattr(h, "error_components"):
        return {}
    shares = {source.tag: 100 * part / _value(h) for source, part in h.error_components().items()}
    return dict(sorted(shares.items(), key=lambda item: -item[1]))

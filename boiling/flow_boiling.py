"""Chen's (1966) coefficient for saturated flow boiling in a tube, in SI units.

`chen` follows equations 1 to 12 of Araújo, Santos, Duarte and Holanda. They differ from the
textbook form by a factor Pr^0.296 on the convective part, and by a Martinelli parameter that is
built on each phase's friction factor.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from ht.boiling_flow import Chen_Edelstein
from ht.boiling_nucleic import Forster_Zuber
from ht.conv_internal import turbulent_Dittus_Boelter

from boiling.constants import ZERO_C
from boiling.errors import InputError
from boiling.fluids import Saturation

LAMINAR_BELOW = 2000
_SEARCH_STEPS = 10_000


@dataclass(frozen=True)
class TubeFlow:
    """Mass flux in kg/(m² s), inner diameter in m, wall superheat in K."""

    saturation: Saturation
    mass_flux: float
    diameter: float
    superheat: float

    @cached_property
    def excess_pressure(self) -> float:
        """The saturation pressure at the wall's temperature, less the fluid's pressure."""
        state = self.saturation
        if state.t + self.superheat >= state.fluid.t_crit:
            raise InputError(
                f"a superheat of {self.superheat:g} K puts the wall at "
                f"{state.t + self.superheat - ZERO_C:.1f} °C, above the critical temperature of "
                f"{state.fluid.name}, {state.fluid.t_crit - ZERO_C:.1f} °C"
            )
        return state.fluid.p_sat(state.t + self.superheat) - state.p

    @cached_property
    def pool_h(self) -> float:
        """Forster and Zuber's nucleate-boiling coefficient, before the flow suppresses it."""
        return float(Forster_Zuber(**self.boiling_properties))

    @property
    def boiling_properties(self) -> dict[str, float]:
        """What nucleate boiling depends on, under the names that `ht` uses."""
        state, liquid = self.saturation, self.saturation.liquid
        return {
            "rhol": liquid.density,
            "rhog": state.vapour.density,
            "mul": liquid.viscosity,
            "kl": liquid.conductivity,
            "Cpl": liquid.specific_heat,
            "Hvap": state.latent_heat,
            "sigma": state.surface_tension,
            "dPsat": self.excess_pressure,
            "Te": self.superheat,
        }

    def liquid_reynolds(self, quality: float) -> float:
        return self.mass_flux * (1 - quality) * self.diameter / self.saturation.liquid.viscosity

    @property
    def laminar_quality(self) -> float:
        """The quality past which the liquid is laminar."""
        return max(0.0, 1 - LAMINAR_BELOW / self.liquid_reynolds(0))


class Chen(NamedTuple):
    """The nucleate (microscopic) and convective (macroscopic) parts of h, in W/(m² K)."""

    quality: float
    h_mic: float
    h_mac: float

    @property
    def h(self) -> float:
        return self.h_mic + self.h_mac


def chen(flow: TubeFlow, quality: float) -> Chen:
    """h_mac = h_liquid·F·Pr^0.296 and h_mic = h_pool·S.

    F = 2.35·(0.213 + 1/X)^0.736 where 1/X > 0.1, else 1; S = 1/(1 + 2.56e-6·(Re·F^1.25)^1.17).
    h_liquid is Dittus and Boelter's, and h_pool is Forster and Zuber's.

    quality: the vapour's share of the mass flow.

    Range: a quality from 0 to under 1, and a wall that is still wet.
    Source: Araújo et al., equations 1 to 12.

    Their R-12 case. With older properties they have 3668 and 742:

    >>> from boiling.fluids import find_fluid
    >>> found = chen(TubeFlow(find_fluid("R12").saturation(384.5e3), 300, 0.010, 10), 0.0)
    >>> round(found.h_mic), round(found.h_mac)
    (3612, 705)
    """
    _require_wet(quality)
    liquid, reynolds = flow.saturation.liquid, flow.liquid_reynolds(quality)
    inverse = _inverse_martinelli(flow, quality)
    enhancement = 2.35 * (0.213 + inverse) ** 0.736 if inverse > 0.1 else 1.0
    suppression = 1 / (1 + 2.56e-6 * (reynolds * enhancement**1.25) ** 1.17)
    nusselt = turbulent_Dittus_Boelter(reynolds, liquid.prandtl)
    h_liquid = nusselt * liquid.conductivity / flow.diameter
    return Chen(quality, flow.pool_h * suppression, h_liquid * enhancement * liquid.prandtl**0.296)


def textbook_chen(flow: TubeFlow, quality: float) -> float:
    """h = h_liquid·F + h_pool·S in W/(m² K), with Chen's original F and S, from `ht`.

    F = (1 + X_tt^−0.5)^1.78 and S = 0.9622 − 0.5822·arctan(Re·F^1.25/6.18e4).

    Range: that of `chen`.
    Source: Edelstein, Pérez and Chen (1984).

    With no vapour F is 1, and what is left is Dittus and Boelter's Nu = 0.023·Re^0.8·Pr^0.4:

    >>> from boiling.fluids import find_fluid
    >>> flow = TubeFlow(find_fluid("R12").saturation(384.5e3), 300, 0.010, 10)
    >>> re, liquid = flow.liquid_reynolds(0), flow.saturation.liquid
    >>> h = textbook_chen(flow, 0.0) - (0.9622 - 0.5822 * math.atan(re / 6.18e4)) * flow.pool_h
    >>> round(h * 0.010 / liquid.conductivity / (re**0.8 * liquid.prandtl**0.4), 4)
    0.023
    """
    _require_wet(quality)
    return float(
        Chen_Edelstein(
            m=flow.mass_flux * math.pi * flow.diameter**2 / 4,
            x=max(quality, 1e-30),  # `ht` divides by the quality; this is its limit at 0
            D=flow.diameter,
            mug=flow.saturation.vapour.viscosity,
            **flow.boiling_properties,
        )
    )


def landmarks(flow: TubeFlow) -> tuple[Chen | None, Chen]:
    """Where h_mac first overtakes h_mic, if it does, and where h is greatest.

    h jumps where the liquid turns laminar, because its friction factor does. That spike is no
    physical maximum, so the greatest h is sought where the liquid is turbulent, if it ever is.

    For R-12, Araújo et al. have the two parts equal at a quality of 0.2052:

    >>> from boiling.fluids import find_fluid
    >>> flow = TubeFlow(find_fluid("R12").saturation(384.5e3), 300, 0.010, 10)
    >>> round(landmarks(flow)[0].quality, 1)
    0.2
    """
    scan = [chen(flow, step / _SEARCH_STEPS) for step in range(_SEARCH_STEPS)]
    first = next((point for point in scan if point.h_mac >= point.h_mic), None)
    turbulent = [point for point in scan if point.quality < flow.laminar_quality]
    maximum = max(turbulent or scan, key=lambda point: point.h)
    if first is None or first is scan[0]:
        return None, maximum
    before = scan[scan.index(first) - 1]
    lag, lead = before.h_mic - before.h_mac, first.h_mac - first.h_mic
    return chen(flow, before.quality + lag / (lag + lead) / _SEARCH_STEPS), maximum


def _require_wet(quality: float) -> None:
    if not 0 <= quality < 1:
        raise InputError(
            f"quality must be at least 0 and below 1 (at 1, no liquid is left); got {quality:g}"
        )


def _inverse_martinelli(flow: TubeFlow, quality: float) -> float:
    state = flow.saturation
    vapour_reynolds = flow.mass_flux * quality * flow.diameter / state.vapour.viscosity
    vapour = (_friction(vapour_reynolds) if vapour_reynolds > 0.1 else 1) / state.vapour.density
    liquid = _friction(flow.liquid_reynolds(quality)) / state.liquid.density
    return quality / (1 - quality) * math.sqrt(vapour / liquid)


def _friction(reynolds: float) -> float:
    return 16 / reynolds if reynolds < LAMINAR_BELOW else 0.079 * math.pow(reynolds, -0.25)

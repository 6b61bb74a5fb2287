"""The fluxes by which a campaign climbs to the critical heat flux, and the consent for that."""

import itertools
from collections.abc import Iterator, Sequence

from control.campaign.setup import Setup
from daq.acquire.hand_work import HandWork
from daq.config_file import Problem

# Shares of the estimate. Plain copper has burnt out at 0.56 of it, and structured at over 3.
_COARSE = (0.125, 0.25, 0.375, 0.5)
_HIGHEST = 3.0
_SUPERHEAT_K = 30.0  # usual just before the crisis
_COASTING_S = 20.0  # the cartridges are hotter than a block, and warm it on after a cut


class Ladder:
    """`fluxes` are in kW/m²: long steps, then fine ones as far as the rig and `top` allow."""

    def __init__(
        self, setup: Setup, p_kpa: float, first: Sequence[float], step_pct: float, top: float | None
    ) -> None:
        self._setup, self._p_kpa, self._top = setup, p_kpa, top
        self.estimate = setup.critical_flux_kw_m2(p_kpa)
        first = first or [_rounded(share * self.estimate) for share in _COARSE]
        step = _rounded(step_pct / 100 * self.estimate, figures=2)
        fine = (_rounded(first[-1] + n * step, figures=6) for n in range(1, 1000))
        self.fluxes: list[float] = []
        self._end = "there are too many steps"
        for flux in itertools.chain(first, fine):
            if fault := self._fault(flux):
                self._end = fault
                break
            self.fluxes.append(flux)

    @property
    def highest(self) -> float:
        """`top` itself if it is allowed, or else the last step."""
        allowed = self._top is not None and not self._fault(self._top)
        return self._top if self._top and allowed else max(self.fluxes, default=0.0)

    @property
    def reach(self) -> str:
        return (
            f"at {self._p_kpa:g} kPa the critical heat flux is estimated at {self.estimate:.0f} "
            f"kW/m², but the steps end at {max(self.fluxes, default=0):g}: {self._end}"
        )

    def _fault(self, flux: float) -> str | None:
        """Why the steps must end below this flux, if they must."""
        setup, top = self._setup, self._top
        if flux > (top or _HIGHEST * self.estimate):
            return (
                f"max_flux_kw_m2 is {top:g}" if top else f"that is {_HIGHEST:g} times the estimate"
            )
        if cause := setup.flux_fault(flux, self._p_kpa):
            return cause
        # Under a film of vapour the surface warms until it is nearly as hot as the core was.
        drop_k, limits = setup.section.core_drop_k(setup.material, flux), setup.rig.limits
        core_c = setup.t_sat_c(self._p_kpa) + _SUPERHEAT_K + drop_k
        if drop_k and limits and core_c > limits.max_wall_c:
            return (
                f"after a crisis at {flux:g} kW/m² the stored heat would warm the surface to about "
                f"{core_c:.0f} °C, and the rig's max_wall_c is {limits.max_wall_c:g} °C"
            )
        return None


def stored_heat_fault(setup: Setup, p_kpa: float, flux: float, rate: float) -> str | None:
    """The limit that a ramp to `flux` would pass because of its `rate`, in kW/m² a second."""
    if (limits := setup.rig.limits) is None:
        return None
    section, seeks = setup.section, setup.loads.seeks_crisis
    wall_k_s = rate * _SUPERHEAT_K / setup.critical_flux_kw_m2(p_kpa)
    if drop_k := section.core_drop_k(setup.material, flux + rate * _COASTING_S):
        core_c = setup.t_sat_c(p_kpa) + _SUPERHEAT_K + wall_k_s * _COASTING_S + drop_k
        key, most_c = ("max_wall_c", limits.max_wall_c) if seeks else ("max_core_c", limits.core_c)
        if core_c > most_c:
            return (
                f"after a stop at {flux:.4g} kW/m² the stored heat would warm the block to about "
                f"{core_c:.0f} °C, and the rig's {key} is {most_c:g} °C"
            )
    if wall_k_s > limits.max_wall_rise_k_s:
        return (
            f"the stored heat would raise the wall by about {wall_k_s:.2g} K/s, and the rig's "
            f"max_wall_rise_k_s is {limits.max_wall_rise_k_s:g}"
        )
    return None


def consent_faults(setup: Setup, *, allowed: bool) -> Iterator[Problem]:
    """For a campaign that seeks the crisis."""
    if not setup.simulate and not allowed:
        yield Problem(
            "protocol.allow_crisis",
            f"this campaign drives the {setup.section.word} into the boiling crisis, which can "
            "damage or destroy it. Read `boilrig manual critical-flux`, then set "
            "allow_crisis = true",
        )
    if not setup.simulate and HandWork.on_real_instruments(setup.rig).flux:
        kind = setup.campaign.protocol.kind
        yield Problem("rig", f"kind {kind} needs a heater and meters that are not operated by hand")


def _rounded(flux: float, figures: int = 3) -> float:
    return float(f"{flux:.{figures}g}")

"""What must be steady in place of a wall thermocouple, on a heater that has none."""

import math
from collections.abc import Callable
from typing import NamedTuple

from control.campaign.setup import Setup
from control.signals.readings import Readings

_STEADY_THE_SUPPLY = "Find why the power moves, or raise steady_state.flux_tolerance_pct"


class DerivedSignal(NamedTuple):
    """`read` is scaled so that `band_k` applies to it. One unit of that is `scale` of `unit`."""

    label: str
    read: Callable[[Readings], float | None]
    scale: float = 1.0
    unit: str = "K"
    remedy: str = ""


def derived_signals(setup: Setup) -> list[DerivedSignal]:
    """The flux; and the temperature from the resistance, unless the campaign chose channels.

    Without them the pool alone would be judged, and it is steady whatever a wire does.
    """
    rule, section = setup.campaign.steady_state, setup.section
    if section.sensors or not (setup.rig.power and setup.kind.takes_points):
        return []
    # The flux may be anywhere within its tolerance, on either side.
    pct_per_k = 2 * rule.flux_tolerance_pct / rule.band_k
    off_kw_m2 = setup.rig.power.off_w / setup.watts_per_flux

    def flux(seen: Readings) -> float | None:
        if seen.flux_kw_m2 is None:
            return None
        return 100 * math.log(max(seen.flux_kw_m2, off_kw_m2)) / pct_per_k

    found = [DerivedSignal("the flux", flux, pct_per_k, "%", _STEADY_THE_SUPPLY)]
    if not rule.channels:
        # Where it has no temperature this is a constant, and so always steady.
        found.append(DerivedSignal(f"the {section.word}", lambda seen: seen.surface_c or 0.0))
    return found

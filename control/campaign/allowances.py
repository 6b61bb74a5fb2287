"""How far, and for how long, a test of the outputs may drive each one."""

import math
from typing import Literal, NamedTuple

from control.campaign.setup import Setup

OutputName = Literal["heater", "aux_heater", "bath"]
TITLES: dict[OutputName, str] = {
    "heater": "the test heater",
    "aux_heater": "the auxiliary heater",
    "bath": "the bath",
}
USUAL_S, LONGEST_S = 20.0, 60.0
IDLE_S = 300.0
"""With no order for this long the test ends, and lets go of the instruments."""
BATH_STEP_K = 5.0

_SHARE = 0.05  # of the power: plain on any meter, and far from every limit
_LONGEST_RELAY_S = 5.0  # a relay knows only full power
_ATMOSPHERE_KPA = 101.325


class Allowance(NamedTuple):
    """For one heater. A relay gives `most_v` or nothing."""

    most_v: float
    ohm: float
    longest_s: float = LONGEST_S
    relay: bool = False

    def watts(self, volts: float) -> float:
        return volts**2 / self.ohm


def allowances(setup: Setup) -> dict[OutputName, Allowance]:
    """For each heater that the rig has."""
    rig, found = setup.rig, dict[OutputName, Allowance]()
    if heater := rig.heater:
        critical = setup.critical_flux_kw_m2(setup.pool.nearby_kpa(_ATMOSPHERE_KPA))
        surface_w = min(critical, rig.max_flux_kw_m2(setup.material)) * setup.watts_per_flux
        found["heater"] = _share_of(min(heater.rated_w, surface_w), heater.resistance_ohm)
    if (aux := rig.aux_heater) and aux.drive == "relay":
        found["aux_heater"] = Allowance(
            aux.max_voltage_v, aux.resistance_ohm, _LONGEST_RELAY_S, relay=True
        )
    elif aux:
        found["aux_heater"] = _share_of(aux.rated_w, aux.resistance_ohm)
    return found


def _share_of(watts: float, ohm: float) -> Allowance:
    """Rounded down to two figures, so that the limit that is shown can be typed."""
    volts = math.sqrt(_SHARE * watts * ohm)
    decimals = 1 - math.floor(math.log10(volts))
    return Allowance(round(math.floor(volts * 10**decimals) / 10**decimals, decimals), ohm)

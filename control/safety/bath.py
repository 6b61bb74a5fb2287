"""What a bath is set to when no loop holds it. Each is None on a rig without one."""

from boiling.constants import ROOM_C, ZERO_C
from control import thresholds
from control.campaign.setup import Setup


def coldest_bath_c(setup: Setup) -> float | None:
    """As cold as the bath goes and the fluid allows."""
    return setup.pool.resting_bath_c(-ZERO_C, None, tripped=False)


def harmless_bath_c(setup: Setup) -> float | None:
    """A set-point that can stay for ever: a room's temperature, if the boiler can take that."""
    safe_kpa = setup.pool.nearby_kpa(
        thresholds.HARMLESS_PRESSURE_SHARE * setup.rig.max_pressure_kpa
    )
    return setup.pool.resting_bath_c(min(ROOM_C, setup.t_sat_c(safe_kpa)), None, tripped=False)

"""The power that a question about heating names. It must never be less than the rig may get."""

from control.campaign.scale import FLUXES
from daq.rig.model import Rig


def most_power(rig: Rig, highest_kw_m2: float | None, step_key: str) -> str:
    """Such as "up to 300 W": the campaign's highest step, or else all that the heater may take."""
    section = rig.section
    if highest_kw_m2 and (section.flux_is_power or step_key != FLUXES):
        return f"up to {_watts(highest_kw_m2 * section.watts_per_flux)}"
    return _rated(rig)


def power_for(rig: Rig, flux_kw_m2: float) -> str:
    """Where the flux lags the power, the loop may use all that there is to get there."""
    section = rig.section
    return _watts(flux_kw_m2 * section.watts_per_flux) if section.flux_is_power else _rated(rig)


def _rated(rig: Rig) -> str:
    return f"up to {_watts(rig.heater.rated_w if rig.heater else 0)}"


def _watts(power_w: float) -> str:
    return f"{power_w:.0f} W" if power_w >= 10 else f"{power_w:.2g} W"

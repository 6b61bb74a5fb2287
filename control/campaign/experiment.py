"""The short campaign with which `tune` measures a rig, derived from the user's own."""

import dataclasses

from boiling.constants import ROOM_C
from boiling.errors import InputError
from control.campaign.checks import make_setup
from control.campaign.setup import Setup

_CRITICAL_SHARE = 0.5
_RATED_SHARE = 0.5
_BATH_TRAVEL_K = 3.0  # enough to measure a condenser by; more only takes longer
_LOWER = 0.5  # of the higher flux


def experiment_for(setup: Setup) -> Setup:
    """Two fluxes at one of the campaign's pressures. It asks no more of the rig than that does."""
    campaign = setup.campaign
    if not setup.kind.heats:
        kind = campaign.protocol.kind
        raise InputError(f"{setup.path}: `tune` needs a campaign that heats; kind {kind} does not")
    # The slow bath has the least way to go to this one.
    p_kpa = min(setup.pressures_kpa, key=lambda kpa: abs(setup.t_sat_c(kpa) - ROOM_C))
    high = _higher_flux(setup, p_kpa)
    protocol = campaign.protocol.model_dump(include={"subcooling_k"}) | {
        "kind": "tuning",
        "pressures_kpa": [p_kpa],
        setup.loads.key: [_step(setup, high), _step(setup, _LOWER * high)],
    }
    data = campaign.model_dump(mode="json") | {
        "protocol": protocol,
        "notifications": campaign.notifications,
        "watch": campaign.watch,
        "steady_state": campaign.steady_state.model_dump(mode="json") | {"on_timeout": "stop"},
    }
    found = make_setup(
        data, setup.path, simulate=setup.simulate, rig=setup.rig, rig_path=setup.rig_path
    )
    return dataclasses.replace(
        found, warnings=setup.warnings, specimen_path=setup.specimen_path, lab=setup.lab
    )


def _higher_flux(setup: Setup, p_kpa: float) -> float:
    rig = setup.rig
    assert rig.heater is not None
    limits_w = [_RATED_SHARE * rig.heater.rated_w]
    if setup.pool.holds_pressure:
        limits_w.append(_BATH_TRAVEL_K * rig.control.condenser_w_k)
    limits = [watts / setup.watts_per_flux for watts in limits_w]
    limits += [
        _CRITICAL_SHARE * setup.critical_flux_kw_m2(p_kpa),
        rig.max_flux_kw_m2(setup.material),
    ]
    if setup.fluxes_kw_m2 and not setup.loads.seeks_crisis:
        limits.append(setup.highest_kw_m2 or max(setup.fluxes_kw_m2))
    return min(limits)


def _step(setup: Setup, flux: float) -> float:
    """In the campaign's own unit, and rounded down to three figures."""
    step = setup.scale.step(flux)
    return rounded if (rounded := float(f"{step:.3g}")) <= step else float(f"{0.99 * step:.3g}")

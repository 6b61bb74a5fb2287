"""How long a rig takes from one state to another, for plans and time-outs."""

from typing import NamedTuple

from control.campaign.setup import Setup
from control.procedures.context import Context

SETTLING_S = 90.0
"""About what the pool takes to follow the bath."""

_LAGS_TO_SETTLE = 4


class Forecast(NamedTuple):
    """The rig as a dry run imagines it, between two steps."""

    bath_c: float
    flux: float
    age_h: float


def present(run: Context) -> Forecast:
    bath_c = run.seen.pool_c if run.seen.bath_c is None else run.seen.bath_c
    flux = run.regulator.flux_set if run.regulator else None
    return Forecast(bath_c or 0.0, flux or 0.0, run.age_h)


def balanced_c(setup: Setup, p_kpa: float | None, flux: float | None, before: Forecast) -> float:
    """Where the bath holds that pressure under that flux."""
    if p_kpa is None:
        return before.bath_c
    return setup.pool.settled_c(p_kpa, (flux or 0.0) * setup.watts_per_flux)


def travel_s(setup: Setup, bath_c: float, before: Forecast) -> float:
    return abs(bath_c - before.bath_c) / setup.pool.rate_k_h * 3600


def slew_s(setup: Setup, flux: float | None, before: Forecast) -> float:
    tuning, change = setup.rig.control, (flux or 0.0) - before.flux
    seconds = max(change / tuning.flux_rise_kw_m2_s, -change / tuning.flux_fall_kw_m2_s)
    if change and flux and not setup.section.flux_is_power:
        return seconds + _LAGS_TO_SETTLE * tuning.flux_lag_s
    return seconds

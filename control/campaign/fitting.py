"""Whether a campaign that heats suits its rig's kind of pool and of heater."""

from collections.abc import Iterator

from control.campaign.model import PRESSURE_KEYS
from control.campaign.setup import Setup
from daq.acquire.hand_work import HandWork
from daq.config_file import Problem


def unstated_pressure(setup: Setup, problems: list[Problem]) -> list[float]:
    """The pool's own, for a campaign that gives none."""
    if (p_kpa := setup.pool.usual_kpa) is None:
        cause = "is missing; give it, or reduced_pressures, or saturation_temperatures_c"
        problems.append(Problem("protocol.pressures_kpa", cause))
    elif fault := setup.pressure_fault(p_kpa):
        problems.append(Problem("fluid", fault))
    else:
        return [p_kpa]
    return []


def fitting_problems(setup: Setup) -> Iterator[Problem]:
    rig, pool, protocol = setup.rig, setup.pool, setup.campaign.protocol
    this_pool = f"a pool of kind {rig.pool.kind}"
    for key in PRESSURE_KEYS:
        if not pool.holds_pressure and len(set(getattr(protocol, key))) > 1:
            yield Problem(f"protocol.{key}", f"{this_pool} can have only one pressure")
    if protocol.subcooling_k and not pool.subcooling_k:
        yield Problem(
            "protocol.subcooling_k",
            f"{this_pool} is always saturated; this key is for an open pool",
        )
    if protocol.degas_s and not pool.can_degas:
        yield Problem(
            "protocol.degas_s", f"{this_pool} cannot release its air; this key is for an open pool"
        )
    elif protocol.degas_s and not rig.aux_heater:
        yield Problem("protocol.degas_s", "needs an [aux_heater] in the rig, to boil the pool")
    if setup.scale.sets_volts and rig.heater and rig.heater.drive == "current":
        yield Problem("protocol.voltages_v", "the heater is driven by current; give powers_w")
    steered = setup.scale.sets_flux and not setup.section.flux_is_power
    if steered and not setup.simulate and HandWork.on_real_instruments(rig).flux:
        cause = (
            f"a {setup.section.word} that is operated by hand needs powers_w or voltages_v instead"
        )
        yield Problem("protocol.heat_fluxes_kw_m2", cause)

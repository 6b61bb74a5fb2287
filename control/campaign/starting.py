"""The values from which a new campaign starts, chosen to suit its rig."""

from typing import Any

import configs
from boiling.constants import ZERO_C
from control.campaign.checks import make_setup
from control.campaign.scale import FLUXES
from control.campaign.setup import Setup
from daq.config_file import ConfigError, read_toml
from daq.rig.model import Rig
from daq.rig.pools import POOLS

_EXAMPLES = {"tube": "example", "block": "block-water", "chip": "chip-fc72"}
_BOILING_AT_C = (15, 25, 40, 60, 80, 100)
_SHARES = [0.8**n for n in range(30)]


def starting_tables(rig: Rig) -> dict[str, Any]:
    """A shipped campaign for that kind of test section, within this rig's limits if it can be."""
    path = configs.shipped("campaigns")[_EXAMPLES.get(rig.section.word, "wire-water")]
    tables = read_toml(path)
    del tables["description"]
    surface, protocol = tables["surface"], tables["protocol"]
    if surface["material"] not in rig.materials:
        surface["material"] = next(iter(rig.materials))
    if not (POOLS[rig.pool.kind].can_degas and rig.aux_heater):
        protocol.pop("degas_s", None)
        protocol.pop("subcooling_k", None)
    stated_kpa = protocol.pop("pressures_kpa", [])
    # A refrigerant would boil away from a pool that no condenser holds.
    unpressurised = ("FC-72", "water") if rig.section.word == "chip" else ("water", "FC-72")
    fluids = ("R134a", "R123", *unpressurised) if rig.bath else unpressurised
    tables["fluid"] = fluids[0]
    for fluid in fluids:
        logged = tables | {"fluid": fluid, "protocol": {"kind": "log"}}
        try:
            setup = make_setup(logged, path, simulate=True, rig=rig)
        except ConfigError:
            continue
        if p_kpa := _pressure(setup, stated_kpa if fluid == "R134a" else []):
            if setup.pool.usual_kpa is None:
                protocol["pressures_kpa"] = [p_kpa]
            protocol[FLUXES] = _fluxes(setup, p_kpa, protocol[FLUXES])
            return tables | {"fluid": fluid}
    return tables


def _pressure(setup: Setup, preferred_kpa: list[float]) -> float | None:
    fluid, own_kpa = setup.fluid, setup.pool.usual_kpa
    kelvins = [t + ZERO_C for t in _BOILING_AT_C if fluid.t_min < t + ZERO_C < fluid.t_crit]
    tried = [*preferred_kpa, *(round(fluid.p_sat(t) / 1e3, 1) for t in kelvins)]
    return next((p for p in ([own_kpa] if own_kpa else tried) if not setup.pressure_fault(p)), None)


def _fluxes(setup: Setup, p_kpa: float, usual: list[float]) -> list[float]:
    """Scaled down until the rig can apply the highest."""
    for share in _SHARES:
        scaled = [float(f"{share * flux:.3g}") for flux in usual]
        if not setup.flux_fault(max(scaled), p_kpa):
            return [flux for flux in scaled if not setup.flux_fault(flux, p_kpa)]
    return usual

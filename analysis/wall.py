"""The wall correction and the axial loss of a tube, and the lines that they give a rig file."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import tomli_w

from boiling.correlations.conditions import Conditions, named_only
from boiling.correlations.nucleate import ribatski
from boiling.errors import InputError, suggest
from boiling.fluids import find_fluid
from boiling.materials import MATERIALS, material_name
from boiling.reduction import radial_wall_coefficient
from boiling.wall import (
    AxialSection,
    BoilingLaw,
    CrossSection,
    GroovedTube,
    solve_axial_section,
    solve_cross_section,
)
from daq.rig.model import Rig

_NOTICEABLE_DEFICIT_K = 0.05
_USUAL_EXPONENT = 0.7


@dataclass(frozen=True)
class WallCase:
    """One tube at one operating point."""

    material: str
    tube: GroovedTube
    law: BoilingLaw
    cross: CrossSection
    coarse: CrossSection
    """The same on half as many cells each way, to show the error of the grid."""
    axial: AxialSection
    axial_through_groove: AxialSection

    def as_json(self) -> dict[str, Any]:
        tube, coefficient = self.tube, self.cross.coefficient
        radial = radial_wall_coefficient(tube.radius, tube.groove_radius, tube.conductivity)
        sections = (self.cross, self.axial, self.axial_through_groove)
        return {
            "conductivity_w_m_k": tube.conductivity,
            "q_kw_m2": self.law.q / 1e3,
            "h_kw_m2k": self.law.h / 1e3,
            "exponent": self.law.exponent,
            "a_k_per_kw_m2": coefficient * 1e3,
            "a_mean_surface_k_per_kw_m2": self.cross.mean_coefficient * 1e3,
            "a_radial_k_per_kw_m2": radial * 1e3,
            "correction_k": coefficient * self.law.q,
            "surface_spread_k": self.cross.surface_spread,
            "axial_loss_pct": 100 * self.axial.loss,
            "axial_loss_through_groove_pct": 100 * self.axial_through_groove.loss,
            "axial_loss_at_middle_pct": 100 * self.axial.centre_loss,
            "centre_deficit_k": self.axial.centre_deficit,
            "grid_change_pct": 100 * abs(self.coarse.coefficient / coefficient - 1),
            "imbalance_pct": 100 * max(abs(section.field.imbalance) for section in sections),
        }

    def warnings(self) -> list[str]:
        found = []
        if self.axial.centre_deficit > _NOTICEABLE_DEFICIT_K:
            found.append(
                f"{self.material}: the ends cool the middle of the tube by "
                f"{self.axial.centre_deficit:.2f} K, and A does not correct this. Under [tube], "
                f"set u_axial_loss_pct = {100 * self.axial.centre_loss:.2g} for this heat flux"
            )
        if self.cross.coefficient <= 0:
            found.append(f"{self.material}: A is not positive; check the groove's dimensions")
        return found


def tube_materials(rig: Rig, material: str | None, conductivity: float | None) -> dict[str, float]:
    """The conductivity of each material to solve for: the one asked for, or all of the rig's."""
    if conductivity is not None:
        return {material_name(material or "") or "custom": conductivity}
    own = {name: rig.material(name).conductivity for name in rig.materials}
    if material is None:
        return own
    known = {name: each.conductivity for name, each in MATERIALS.items()} | own
    if (name := material_name(material)) not in known:
        raise InputError(
            f"unknown material {material!r} (a new one needs --conductivity-w-m-k); "
            + suggest(material, known)
        )
    return {name: known[name]}


def operating_law(
    material: str,
    fluid: str,
    p_kpa: float,
    ra_um: float,
    q_kw_m2: float,
    h_kw_m2k: float | None = None,
    exponent: float | None = None,
) -> BoilingLaw:
    """The user's h and exponent, with Ribatski's correlation for an h that is not given."""
    q = q_kw_m2 * 1e3
    if h_kw_m2k is not None:
        return BoilingLaw(q, h_kw_m2k * 1e3, _USUAL_EXPONENT if exponent is None else exponent)
    at = Conditions(find_fluid(fluid), p_kpa * 1e3, [q, 2 * q], ra_um, named_only(material))
    h, at_double = ribatski(at).tolist()
    return BoilingLaw(q, h, math.log2(at_double / h) if exponent is None else exponent)


def solve_wall(material: str, tube: GroovedTube, law: BoilingLaw) -> WallCase:
    return WallCase(
        material,
        tube,
        law,
        solve_cross_section(tube, law),
        solve_cross_section(tube, law, refinement=1),
        solve_axial_section(tube, law),
        solve_axial_section(tube, law, through_groove=True),
    )


def rig_lines(cases: Sequence[WallCase]) -> str:
    """The keys to set in a rig file, as TOML. The cases share one geometry."""
    tube = cases[0].tube
    materials: dict[str, dict[str, float]] = {}
    for case in cases:
        shade = abs(case.cross.coefficient - case.cross.mean_coefficient)
        entry = {
            "a_k_per_kw_m2": float(f"{case.cross.coefficient * 1e3:.3g}"),
            "u_a_k_per_kw_m2": float(f"{shade * 1e3:.2g}"),
        }
        known = MATERIALS.get(case.material)
        if known is None or known.conductivity != case.tube.conductivity:
            entry["conductivity_w_m_k"] = case.tube.conductivity
        materials[case.material] = entry
    metres = {
        "outer_diameter_mm": 2 * tube.radius,
        "heated_length_mm": tube.heated_length,
        "wall_mm": tube.radius - tube.bore_radius,
        "groove_radius_mm": tube.groove_radius,
    }
    return tomli_w.dumps(
        {
            "tube": {key: round(value * 1e3, 6) for key, value in metres.items()},
            "wall": {"correction": "coefficient"},
            "materials": materials,
        }
    )

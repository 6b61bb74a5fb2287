"""The report's tables of numbers."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from analysis.report.parts import Curve, SourcePart
from analysis.report.rounding import rounded
from boiling.constants import ZERO_C
from boiling.fluids import find_fluid
from boiling.materials import surface_words
from daq.points import PointContext, Specimen, make_point
from daq.records import Point
from daq.rig.model import Rig
from daq.sample import Sample

Cell = float | int | str | bool | None


class Column(NamedTuple):
    """`key` heads it in a CSV file; `title` and `unit` do in print.

    `u_key` is the column of its uncertainty, to which it is rounded; `spec` serves without one.
    """

    key: str
    title: str
    unit: str = ""
    spec: str = ""
    u_key: str = ""


@dataclass(frozen=True)
class Sheet:
    name: str
    caption: str
    columns: Sequence[Column]
    rows: Sequence[Sequence[Cell]]
    simulated: bool
    sideways: bool = False
    """It has too many columns for a page of a paper, where they become rows."""

    def printed(self) -> list[list[str]]:
        """The cells of the columns that have a title."""
        keys = [column.key for column in self.columns]
        rows = (dict(zip(keys, row, strict=True)) for row in self.rows)
        return [[_printed(row, column) for column in self.columns if column.title] for row in rows]


def _printed(row: Mapping[str, Any], column: Column) -> str:
    value, u = row[column.key], row.get(column.u_key)
    if not column.spec:
        return "–" if value is None else str(value)
    if value and u and column.u_key.endswith("_pct") and column.unit != "%":
        u *= value / 100
    return rounded(value, u, column.spec)


_POINTS = (
    Column("id", "Point"),
    Column("curve", "Curve"),
    Column("p_kpa", "p", "kPa", ".1f", "u_p_kpa"),
    Column("t_sat_c", "Tsat", "°C", ".2f", "u_t_sat_k"),
    Column("superheat_k", "ΔT", "K", ".2f", "u_superheat_k"),
    Column("u_superheat_k", "±", "K", ".2f", "u_superheat_k"),
    Column("q_kw_m2", "q", "kW/m²", ".2f", "u_q_kw_m2"),
    Column("u_q_kw_m2", "±", "kW/m²", ".2f", "u_q_kw_m2"),
    Column("h_kw_m2k", "h", "kW/(m² K)", ".3f", "u_h_pct"),
    Column("u_h_pct", "±", "%", ".1f", "u_h_pct"),
    Column("flags", "Flags"),
)
_ONLY_IN_CSV = (
    *("fluid", "material", "finish", "ra_um", "direction", "t_wall_c", "reduced_pressure"),
    *("u_h_shared_pct", "u_h_unshared_pct", "u_p_kpa", "u_t_sat_k"),
)
_PROPERTIES = (
    Column("curve", "Curve"),
    Column("p_kpa", "p", "kPa", ".1f"),
    Column("reduced_pressure", "p/p_crit", "", ".4f"),
    Column("t_sat_c", "T_sat(p)", "°C", ".2f"),
    Column("liquid_density_kg_m3", "ρ liquid", "kg/m³", ".1f"),
    Column("vapour_density_kg_m3", "ρ vapour", "kg/m³", ".4g"),
    Column("latent_heat_kj_kg", "Latent heat", "kJ/kg", ".1f"),
    Column("specific_heat_j_kg_k", "cp liquid", "J/(kg K)", ".0f"),
    Column("viscosity_upa_s", "μ liquid", "µPa s", ".1f"),
    Column("conductivity_mw_m_k", "k liquid", "mW/(m K)", ".1f"),
    Column("surface_tension_mn_m", "σ", "mN/m", ".2f"),
)


def for_a_paper(part: SourcePart, crises: Sheet | None) -> list[Sheet]:
    """Each caption names the source and what was boiled; if curves differ, a sheet says that."""
    curves = dict.fromkeys((p.curve, _boiled(p)) for p in part.points if not p.excluded)
    found = [points_sheet(part), budget_sheet(part), crises]
    if len(boiled := {words for _, words in curves}) > 1:
        columns = Column("curve", "Curve"), Column("boiled", "Fluid and surface")
        rows: list[list[Cell]] = [[*curve] for curve in curves]
        caption = "The fluid and the surface of each curve."
        found.append(Sheet("curves", caption, columns, rows, part.simulated))
        boiled = {"several fluids or surfaces, listed by curve"}
    origin = ": ".join([part.name, *boiled])
    return [replace(sheet, caption=f"{origin}. {sheet.caption}") for sheet in found if sheet]


def _boiled(point: Point) -> str:
    surface = surface_words(point.material, point.ra_um)
    return ", ".join(filter(None, (f"{point.fluid} on {surface}", point.finish)))


def points_sheet(part: SourcePart) -> Sheet:
    """Without the points that were excluded."""
    columns = (*_POINTS, *(Column(key, "") for key in _ONLY_IN_CSV))
    kept = [point.row() for point in part.points if not point.excluded]
    rows = [[row[column.key] for column in columns] for row in kept]
    return Sheet("points", "Points, with their 95 % uncertainties.", columns, rows, part.simulated)


def budget_sheet(part: SourcePart) -> Sheet | None:
    if part.run is None or not (budget := part.run.budget).rows:
        return None
    totals = {"u_h_shared_pct": "Shared", "u_h_unshared_pct": "Unshared", "u_h_pct": "Total"}
    columns = [
        Column("id", "Point"),
        Column("q_kw_m2", "q", "kW/m²", ".1f"),
        *(
            Column(f"{source} (%)", title, "%", ".2f")
            for source, title in zip(budget.sources, budget.titles, strict=True)
        ),
        *(Column(key, title, "%", ".2f") for key, title in totals.items()),
    ]
    rows = [
        [point.id, point.q_kw_m2, *shares, *(getattr(point, key) for key in totals)]
        for point, shares in budget.rows
        if not point.excluded
    ]
    caption = "Each source's contribution to the 95 % uncertainty of h, in per cent of h."
    return Sheet("budget", caption, columns, rows, part.simulated, sideways=True)


def thermometer_sheet(part: SourcePart, limit: int) -> Sheet | None:
    """The mean of each thermometer in the test section, less its offset."""
    if part.run is None or not part.points or not (names := part.run.rig.section.thermometers):
        return None
    rig = part.run.rig

    def row(point: Point) -> list[Cell]:
        means, used = point.evidence.get("means", {}), point.evidence.get("wall_channels", ())
        labels = [rig.label(name) for name in used if name in rig.channels]
        which = "all" if len(labels) == len(names) else ", ".join(labels)
        offsets_k = point.evidence.get("offsets_k", {})
        corrected = {name: mean - offsets_k.get(name, 0.0) for name, mean in means.items()}
        return [point.id, point.q_kw_m2, *map(corrected.get, names), point.t_wall_c, which]

    columns = [
        Column("id", "Point"),
        Column("q_kw_m2", "q", "kW/m²", ".1f"),
        *(Column(name, rig.label(name), "°C", ".2f") for name in names),
        Column("t_wall_c", "Surface", "°C", ".2f"),
        Column("used", "Used"),
    ]
    caption = f"The mean reading of each thermometer in the {rig.section.word}, as measured."
    offsets = dict.fromkeys(
        ", ".join(f"{rig.label(name)} {found[name]:+z.2f} K" for name in names if name in found)
        for point in part.points[:limit]
        if (found := point.evidence.get("offsets_k"))
    )
    if listed := "; later, ".join(filter(None, offsets)):
        caption = caption.replace("as measured", f"after its offset was subtracted ({listed})")
    return Sheet(
        "thermometers", caption, columns, list(map(row, part.points[:limit])), part.simulated
    )


def wall_rule_sheet(part: SourcePart, limit: int) -> Sheet | None:
    """Each steady point of a tube by both rules for the wall reading, from its mean readings."""
    if part.run is None or not (rig := part.run.rig).tube or len(rig.section.sensors) < 2:
        return None
    columns, rigs = [Column("id", "Point"), Column("q_kw_m2", "q", "kW/m²", ".1f")], []
    for rule in ("lowest", "mean"):
        rigs.append(rig.model_copy(update={"wall": rig.wall.model_copy(update={"reading": rule})}))
        columns += [
            Column(f"{rule}_superheat_k", f"ΔT, {rule}", "K", ".2f"),
            Column(f"{rule}_h_kw_m2k", f"h, {rule}", "kW/(m² K)", ".3f", f"{rule}_u_h_pct"),
            Column(f"{rule}_u_h_pct", "±", "%", ".1f", f"{rule}_u_h_pct"),
        ]
    rows = [
        [point.id, point.q_kw_m2, *(cell for each in rigs for cell in _on_rig(each, point))]
        for point in part.points[:limit]
        if point.evidence.get("means") and not (point.excluded or "averaged_s" in point.evidence)
    ]
    caption = (
        "Each point, calculated from the lowest wall thermocouple and from the mean of all. The "
        "lowest is correct if some thermocouples fit badly in their grooves. The mean is correct "
        "if the wall temperature varies around the tube."
    )
    return Sheet("wall-rules", caption, columns, rows, part.simulated) if rows else None


def _on_rig(rig: Rig, point: Point) -> list[Cell]:
    told = point.evidence
    values = [told["means"].get(name) for name in rig.channels]
    context = PointContext(0, 0, ignored=told.get("ignored_channels", ()), evidence=told)
    specimen = Specimen(point.fluid, point.material, "", None, point.simulated)
    made = make_point(rig, specimen, [Sample(0.0, 0.0, values, values)], context).claimed()
    u_h_pct = made.u_h_pct and math.hypot(made.u_h_pct, point.u_h_unshared_pct or 0.0)
    return [made.superheat_k, made.h_kw_m2k, u_h_pct]


def property_sheet(part: SourcePart, limit: int) -> Sheet | None:
    if not (rows := [row for curve in part.curves[:limit] for row in _properties(curve)]):
        return None
    caption = "Saturation properties at each curve's mean pressure."
    return Sheet("properties", caption, _PROPERTIES, rows, part.simulated)


def _properties(curve: Curve) -> Iterator[list[Cell]]:
    fluid, p_kpa = find_fluid(curve.points[0].fluid), curve.mean("p_kpa")
    if p_kpa is None or not fluid.boils_at(p_kpa * 1e3):
        return
    state = fluid.saturation(p_kpa * 1e3)
    liquid = state.liquid
    scaled = (
        (liquid.known_viscosity, 1e6),
        (liquid.known_conductivity, 1e3),
        (state.known_surface_tension, 1e3),
    )
    yield [
        curve.label.rpartition(": ")[0],
        p_kpa,
        state.reduced_pressure,
        state.t - ZERO_C,
        liquid.density,
        state.vapour.density,
        state.latent_heat / 1e3,
        liquid.known_specific_heat,
        *(value and value * factor for value, factor in scaled),
    ]

"""Reads the columns of a table of points, under their own names or a stated mapping."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from analysis.column_reader import ColumnReader
from analysis.point_columns import (
    HEAT_TRANSFER,
    MEASURED,
    NUMBERS,
    TableMapping,
)
from analysis.point_set import SATURATED_WITHIN_K, rows_by
from boiling.arrays import Floats, Mask
from boiling.constants import ZERO_C
from boiling.convection import TUBE_DIAMETER
from boiling.critical_flux import require_liquid
from boiling.errors import InputError, closest
from boiling.fluids import find_fluid
from boiling.materials import MATERIALS, material_name
from boiling.saturation_line import SaturatedStates
from daq.tables.grid import shown
from daq.tables.numbers import MISSING
from daq.tables.truth import truth

# Rounding makes q, h and the superheat disagree by a few per cent; a wrong unit, by ten or more.
_MISMATCH = 2.0
_WHOLE = re.compile(r"^(\d+)[.,]0+$")
_GEOMETRIES = {
    **dict.fromkeys(("tube", "cylinder"), "cylinder"),
    "wire": "wire",
    **dict.fromkeys(("flat", "plate", "block", "chip", "disc", "disk", "ribbon"), "flat"),
}
_SAME_GEOMETRY = {"horizontal", "plain", "smooth", "surface", "mm"}
"""Any other word beside one of `_GEOMETRIES`, such as "vertical", may make it another geometry."""
_USUAL_WIDTH_MM = 10.0

Columns = dict[str, NDArray[Any]]


class CriticalFluxTableError(InputError):
    """The table holds critical heat fluxes, and no points of a curve."""


def read_point_table(path: Path, mapping: TableMapping) -> tuple[Columns, list[str], int]:
    """The columns, notes for the user, and the number of bad rows that were left out.

    The columns are `NUMBERS`, `TEXTS` and `row`; `excluded` and `simulated` are true or false. An
    absent one is NaN or empty. A run's own points.csv may hold points that lack a flux or a
    superheat, or at which the fluid cannot boil; in any other table those are bad rows.
    """
    reader = ColumnReader(path, mapping)
    has_curve = reader.finds(2, *HEAT_TRANSFER) or reader.has("q_kw_m2")
    if not has_curve and reader.finds(1, "q_crit_kw_m2"):
        raise CriticalFluxTableError(
            f"{path}: holds critical heat fluxes and no curve; only `boilrig compare` takes those"
        )
    reader.require(1, "fluid")
    reader.require(1, "material")
    if reader.named_like("ra_um"):
        reader.require(1, "ra_um")
    reader.require(1, "p_kpa", "t_sat_c")
    from_wall = not reader.finds(2, *HEAT_TRANSFER) and not reader.has("superheat_k")
    from_wall = from_wall and reader.finds(1, "t_wall_c")
    if from_wall:
        reader.require(1, "q_kw_m2", "h_kw_m2k")
    else:
        reader.require(2, *HEAT_TRANSFER)
    from_a_run = all(map(reader.table.find, ("step", "flags", "simulated")))
    columns: Columns = {"finish": reader.texts("finish"), "curve": reader.texts("curve")}
    for name in NUMBERS:
        columns[name] = reader.numbers(name, bounded=not (from_a_run and name in MEASURED))
    columns["fluid"] = reader.converted("fluid", lambda name: find_fluid(_filled(name)).name)
    columns["material"] = reader.converted("material", _material)
    columns["direction"] = reader.converted("direction", str.lower)
    columns["flags"] = reader.converted("flags", _flags)
    columns["simulated"] = reader.converted("simulated", _yes_or_no).astype(bool)
    columns["excluded"] = reader.converted("excluded", _is_excluded).astype(bool)
    columns["excluded"] |= [("excluded" in flags.split()) for flags in columns["flags"]]
    if reader.has("curve"):
        # A spreadsheet may write curve 12 as 12.0.
        columns["curve"] = reader.converted("curve", lambda t: _WHOLE.sub(r"\1", _filled(t)))
    if not from_a_run:
        reader.require_values(columns, 1, "p_kpa", "t_sat_c")
        _check_liquid(reader, columns)
        if from_wall:
            _superheat_from_wall(reader, columns)
        reader.require_values(columns, 2, *HEAT_TRANSFER)
        _check_agreement(reader, columns)
        _settle_subcooling(reader, columns)
    _settle_geometry(reader, columns, critical=False)
    return _good_rows(reader, columns)


def read_critical_flux_table(path: Path, mapping: TableMapping) -> tuple[Columns, list[str], int]:
    """As `read_point_table`, for a table with `q_crit_kw_m2`."""
    reader = ColumnReader(path, mapping)
    for names in (["q_crit_kw_m2"], ["fluid"], ["p_kpa", "t_sat_c"]):
        reader.require(1, *names)
    numbers = ("q_crit_kw_m2", "p_kpa", "t_sat_c", "subcooling_k", "diameter_mm", "width_mm")
    columns: Columns = {name: reader.numbers(name, bounded=True) for name in numbers}
    columns["fluid"] = reader.converted("fluid", lambda name: find_fluid(_filled(name)).name)
    columns["material"], columns["finish"] = reader.texts("material"), reader.texts("finish")
    columns["simulated"] = reader.converted("simulated", _yes_or_no).astype(bool)
    reader.require_values(columns, 1, "q_crit_kw_m2")
    reader.require_values(columns, 1, "p_kpa", "t_sat_c")
    _check_liquid(reader, columns)
    _settle_subcooling(reader, columns)
    _settle_geometry(reader, columns, critical=True)
    return _good_rows(reader, columns)


def _good_rows(reader: ColumnReader, columns: Columns) -> tuple[Columns, list[str], int]:
    columns["row"] = np.array([reader.table.line(i) for i in range(len(reader.table))], np.intp)
    good = reader.good_rows()
    reader.table.leave_out(reader.faults)
    columns = {name: column[good] for name, column in columns.items()}
    return columns, reader.table.notes, len(reader.table.left_out)


def no_liquid(columns: Mapping[str, NDArray[Any]]) -> Mask:
    """Where the fluid cannot boil at the pressure or, if there is none, at the temperature."""
    outside = np.zeros(len(columns["fluid"]), dtype=bool)
    for rows in rows_by(columns["fluid"]):
        fluid = find_fluid(columns["fluid"][rows[0]])
        p, t = columns["p_kpa"][rows] * 1e3, columns["t_sat_c"][rows] + ZERO_C
        outside[rows] = np.where(
            np.isnan(p),
            (t < fluid.t_min) | (t >= fluid.t_crit),
            (p < fluid.p_min) | (p >= fluid.p_crit),
        )
    return outside


def _superheat_from_wall(reader: ColumnReader, columns: Columns) -> None:
    wall = reader.numbers("t_wall_c", bounded=True)
    reader.require_values({"t_wall_c": wall}, 1, "t_wall_c")
    columns["superheat_k"] = wall - _t_sat_c(reader, columns)
    reader.table.note("the superheat is the wall's temperature minus the saturation temperature")


def _settle_subcooling(reader: ColumnReader, columns: Columns) -> None:
    if reader.has("t_liquid_c") and not reader.has("subcooling_k"):
        liquid = reader.numbers("t_liquid_c", bounded=True)
        columns["subcooling_k"] = _t_sat_c(reader, columns) - liquid
    if (subcooled := columns["subcooling_k"] > SATURATED_WITHIN_K).any():
        t_sat = _t_sat_c(reader, columns) + ZERO_C
        for row in reader.new_rows(subcooled):
            try:
                fluid = find_fluid(columns["fluid"][row])
                require_liquid(fluid, t_sat[row], columns["subcooling_k"][row])
            except InputError as error:
                name = "subcooling_k" if reader.has("subcooling_k") else "t_liquid_c"
                reader.blame(row, name, str(error))


def _settle_geometry(reader: ColumnReader, columns: Columns, *, critical: bool) -> None:
    """Gives a cylinder a diameter, and any other surface a width. A note tells of an assumed size.

    A critical flux needs a known geometry. Without one, a point is only not taken for a cylinder's.
    """
    words, texts = reader.converted("geometry", _geometry), reader.texts("geometry")
    other = words == "other"
    for text in dict.fromkeys(texts[other]):
        cause = f"{shown(text)} is not a supported geometry (a horizontal {', '.join(_GEOMETRIES)})"
        if critical:
            for row in reader.new_rows(texts == text):
                reader.blame(row, "geometry", f"{cause}, so its critical heat flux has no estimate")
        else:
            reader.table.note(f"{cause}, so no correlation for natural convection is used for it")
    diameter, width = columns["diameter_mm"], columns["width_mm"]
    implied = np.isfinite(width) | (np.isnan(diameter) & critical)
    flat = np.where(words == "", implied, (words == "flat") | other)
    size = np.where(flat & np.isfinite(width), width, diameter)
    for row in reader.new_rows((words == "wire") & np.isnan(size)):
        reader.blame(row, "geometry", "a wire needs diameter_mm")
    for rows, usual_mm, what in (
        (flat & ~other, _USUAL_WIDTH_MM, "wide flat surface"),
        (other, _USUAL_WIDTH_MM, "size"),
        (~flat, 1e3 * TUBE_DIAMETER, "tube"),
    ):
        if (assumed := rows & np.isnan(size) & reader.good_rows()).any():
            size[assumed] = usual_mm
            reader.table.note(
                f"a {usual_mm:g} mm {what} is assumed where no size is stated; give a cylinder's "
                "diameter_mm or a flat surface's width_mm, as a column or with --set"
            )
    columns["width_mm"] = np.where(flat, size, np.nan)
    columns["diameter_mm"] = np.where(flat, np.nan, size)


def _t_sat_c(reader: ColumnReader, columns: Columns) -> Floats:
    t_sat: Floats = columns["t_sat_c"].copy()
    lacking = np.flatnonzero(np.isnan(t_sat) & reader.good_rows())
    for rows in (lacking[each] for each in rows_by(columns["fluid"][lacking])):
        fluid = find_fluid(columns["fluid"][rows[0]])
        states = SaturatedStates.at_pressures(fluid, columns["p_kpa"][rows] * 1e3)
        t_sat[rows] = states.of(lambda state: state.t) - ZERO_C
    return t_sat


def _check_agreement(reader: ColumnReader, numbers: Mapping[str, Floats]) -> None:
    q, h, superheat = (numbers[name] for name in HEAT_TRANSFER)
    with np.errstate(all="ignore"):
        far = (np.abs(np.log(h * superheat / q)) > np.log(_MISMATCH)) & (q * h * superheat > 0)
    for row in reader.new_rows(far):
        reader.blame(
            row,
            "h_kw_m2k",
            f"{h[row]:g} kW/(m² K) is far from q / superheat, {q[row] / superheat[row]:.4g}; "
            "check their units",
        )


def _check_liquid(reader: ColumnReader, columns: Columns) -> None:
    good = np.flatnonzero(reader.good_rows())
    state = {name: columns[name][good] for name in ("fluid", "p_kpa", "t_sat_c")}
    for row in good[no_liquid(state)].tolist():
        fluid, p_kpa = find_fluid(columns["fluid"][row]), columns["p_kpa"][row]
        try:  # The fluid's own refusal gives its range.
            if np.isnan(p_kpa):
                fluid.p_sat(columns["t_sat_c"][row] + ZERO_C)
            else:
                fluid.t_sat(p_kpa * 1e3)
        except InputError as error:
            reader.blame(row, "t_sat_c" if np.isnan(p_kpa) else "p_kpa", str(error))


def _filled(text: str) -> str:
    if not text:
        raise InputError("is empty")
    return text


def _material(text: str) -> str:
    """Any material is taken, unless it looks like a slip for a built-in one."""
    name = material_name(_filled(text))
    bare = re.sub(r"[\W_]", "", name)
    meant = closest(bare, MATERIALS)
    if meant and meant != name and abs(len(meant) - len(bare)) <= 1 and meant[0] == bare[0]:
        raise InputError(f"unknown material {shown(text)}; did you mean {meant!r}?")
    return name


def _geometry(text: str) -> str:
    """A value of `_GEOMETRIES`, or "other"; empty where the cell states nothing."""
    if not text or text.lower() in MISSING:
        return ""
    words = set(re.findall(r"[^\W\d_]+", text.lower())) - _SAME_GEOMETRY
    kinds = {_GEOMETRIES.get(word, "other") for word in words}
    return kinds.pop() if len(kinds) == 1 else "other"


def _flags(text: str) -> str:
    return "" if text.lower() in MISSING else " ".join(text.lower().split())


def _yes_or_no(text: str) -> bool:
    if (said := truth(text)) is None:
        raise InputError(f"{shown(text)} is neither true nor false")
    return said


def _is_excluded(text: str) -> bool:
    """Any other text is the reason."""
    return truth(text) is not False

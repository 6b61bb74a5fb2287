"""Tables of measured critical heat fluxes, beside the estimate."""

import statistics
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from analysis.point_columns import TableMapping
from analysis.point_set import counted_subcooling
from analysis.point_tables import Columns, read_critical_flux_table
from boiling.constants import ZERO_C
from boiling.critical_flux import Shape, estimate_critical_flux
from boiling.errors import InputError
from boiling.fluids import find_fluid

MAX_ROWS = 20_000


@dataclass(frozen=True)
class CriticalFlux:
    """One row. `group` names its fluid, material and finish; `ratio` is measured over estimate."""

    source: str
    line: int
    group: str
    p_kpa: float
    subcooling_k: float
    q_crit_kw_m2: float
    estimate_kw_m2: float
    ratio: float
    basis: str
    warnings: tuple[str, ...]
    simulated: bool


def compare_critical_fluxes(
    paths: Iterable[Path], mapping: TableMapping
) -> tuple[list[CriticalFlux], list[str]]:
    """Every good row, and what the user should be told."""
    found, notes = list[CriticalFlux](), list[str]()
    for path in dict.fromkeys(paths):
        if path.is_dir():
            raise InputError(
                f"{path}: tables of critical heat fluxes are compared on their own; do not give "
                "runs or tables of points in the same command"
            )
        columns, told, _ = read_critical_flux_table(path, mapping)
        if len(columns["row"]) > MAX_ROWS:
            raise InputError(f"{path}: has over {MAX_ROWS:,} critical heat fluxes")
        found += _rows(path, columns)
        notes += told
    return found, [*notes, *dict.fromkeys(text for row in found for text in row.warnings)]


def by_group(rows: Iterable[CriticalFlux]) -> dict[str, list[CriticalFlux]]:
    groups: dict[str, list[CriticalFlux]] = {}
    for row in rows:
        groups.setdefault(row.group, []).append(row)
    return groups


def ratios(rows: Sequence[CriticalFlux]) -> dict[str, float]:
    each = [row.ratio for row in rows]
    return {
        "n": len(each),
        "least": min(each),
        "median": statistics.median(each),
        "most": max(each),
    }


def _rows(path: Path, columns: Columns) -> Iterator[CriticalFlux]:
    columns["subcooling_k"] = counted_subcooling(columns["subcooling_k"])
    for values in zip(*(column.tolist() for column in columns.values()), strict=True):
        row = dict(zip(columns, values, strict=True))
        fluid, measured = find_fluid(row["fluid"]), row["q_crit_kw_m2"]
        p = fluid.p_sat(row["t_sat_c"] + ZERO_C) if np.isnan(row["p_kpa"]) else 1e3 * row["p_kpa"]
        cylinder = bool(np.isnan(row["width_mm"]))
        shape = Shape(cylinder, row["diameter_mm" if cylinder else "width_mm"] / 1e3)
        flux, basis, warnings = estimate_critical_flux(
            fluid.saturation(p), shape, row["subcooling_k"]
        )
        group = ", ".join(filter(None, (fluid.name, row["material"], row["finish"])))
        yield CriticalFlux(
            str(path), row["row"], group, p / 1e3, row["subcooling_k"], measured, flux / 1e3,
            1e3 * measured / flux, basis, warnings, row["simulated"],
        )  # fmt: skip

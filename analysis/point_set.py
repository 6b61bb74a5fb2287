"""Points from any number of runs and tables, held as columns."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from boiling.arrays import Floats, Indices, Mask
from boiling.constants import ZERO_C
from boiling.correlations import Conditions
from boiling.correlations.conditions import named_only
from boiling.fluids import find_fluid
from boiling.materials import MATERIALS, Material
from daq.transient import TRANSIENT

Texts = NDArray[np.object_]

SATURATED_WITHIN_K = 1.0
"""Less subcooling than this is taken for the errors of the sensors."""


@dataclass(frozen=True)
class Source:
    """Where points came from. `version` is None for a table."""

    path: Path
    version: int | None
    used: int
    excluded: int
    incomplete: int
    """Left out because they lack a positive flux or superheat, or a state at which they boil."""
    materials: Mapping[str, Material]
    """Those whose properties the source states."""
    notes: tuple[str, ...]
    """What its user should be told, each a whole message."""
    identity: str = ""
    """A run's, which is the same wherever it lies."""


@dataclass(frozen=True, eq=False)
class PointSet:
    """One array per column, in the unit that its name ends in. An unknown number is NaN.

    Flux, superheat, h, pressure and temperature are always known, and fluid and material are
    spelt one way. A surface that has a width, or has no diameter, is not a cylinder.
    """

    sources: tuple[Source, ...]
    source: Indices
    """An index into `sources`."""
    row: Indices
    """The point's line in its table, or its id in its run."""
    curve_id: Indices
    """Tells curves apart across sources, and the rising from the falling half of a loop."""
    curve: Texts
    """What its own source calls the curve."""
    fluid: Texts
    material: Texts
    finish: Texts
    direction: Texts
    specimen: Texts
    operator: Texts
    calibration: Texts
    """These three are a run's, and empty for a table."""
    flags: Texts
    """Separated by spaces."""
    simulated: Mask
    boiling: Mask
    """False for natural convection."""
    ra_um: Floats
    age_h: Floats
    diameter_mm: Floats
    width_mm: Floats
    subcooling_k: Floats
    wall_density_kg_m3: Floats
    wall_specific_heat_j_kg_k: Floats
    wall_conductivity_w_m_k: Floats
    p_kpa: Floats
    t_sat_c: Floats
    superheat_k: Floats
    q_kw_m2: Floats
    h_kw_m2k: Floats
    u_superheat_k: Floats
    u_q_kw_m2: Floats
    u_h_pct: Floats
    u_h_unshared_pct: Floats

    def __len__(self) -> int:
        return len(self.row)

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        columns = {name: np.concatenate([getattr(p, name) for p in parts]) for name in COLUMNS}
        sizes = [len(part) for part in parts]
        for name, counts in (
            ("source", [len(part.sources) for part in parts]),
            ("curve_id", [part.curve_id.max(initial=-1) + 1 for part in parts]),
        ):
            columns[name] += np.repeat(np.cumsum([0, *counts[:-1]]), sizes)
        return cls(tuple(source for part in parts for source in part.sources), **columns)

    def where(self, chosen: Mask | Indices) -> Self:
        """The points that a mask or a list of indices picks."""
        return replace(self, **{name: getattr(self, name)[chosen] for name in COLUMNS})

    def curves(self) -> list[Self]:
        """Each curve by itself, in the order read."""
        return [self.where(rows) for rows in rows_by(self.curve_id)]

    def curve_name(self, index: int = 0) -> str:
        """The curve of one point: "curve 3", or "run-2 curve 3 up"."""
        origin = self.origin(index) if len(self.sources) > 1 else ""
        name = f"{origin} curve {self.curve[index]} {self.direction[index]}".strip()
        return name + " (transient)" * (TRANSIENT in self.flags[index].split())

    def origin(self, index: int = 0) -> str:
        """The shortest name that tells one point's source from the others."""
        path = self.sources[self.source[index]].path
        alone = sum(source.path.name == path.name for source in self.sources) == 1
        return path.name if alone and path.name else str(path)

    @property
    def transient(self) -> Mask:
        return np.array([TRANSIENT in flags.split() for flags in self.flags], dtype=bool)

    @property
    def reduced_pressure(self) -> Floats:
        critical = {name: find_fluid(name).p_crit for name in set(self.fluid)}
        return np.asarray(self.p_kpa * 1e3 / [critical[name] for name in self.fluid])

    @property
    def _wall(self) -> tuple[Floats, Floats, Floats]:
        return self.wall_density_kg_m3, self.wall_specific_heat_j_kg_k, self.wall_conductivity_w_m_k

    def tube(self, index: int = 0) -> Material:
        """One point's material. Its properties are NaN if nothing states them."""
        name = self.material[index]
        stated = self.sources[self.source[index]].materials
        known = stated.get(name) or MATERIALS.get(name) or named_only(name)
        return Material(name, *(float(column[index]) for column in self._wall)).completed_by(known)

    def conditions(self) -> Iterator[tuple[Indices, Conditions]]:
        """The rows of each fluid and material, and the conditions to evaluate a correlation at."""
        own_materials = np.array([bool(source.materials) for source in self.sources])
        stated_by = np.where(own_materials[self.source], self.source, -1)
        diameter_m = np.where(np.isnan(self.width_mm), self.diameter_mm / 1e3, np.nan)
        subcooling_k = counted_subcooling(self.subcooling_k)
        unknown = np.isnan(self.ra_um), np.isnan(diameter_m)
        wall = [column for column in self._wall if np.isfinite(column).any()]
        for rows in rows_by(self.fluid, self.material, stated_by, *unknown, *wall):
            yield (
                rows,
                Conditions(
                    find_fluid(self.fluid[rows[0]]),
                    self.p_kpa[rows] * 1e3,
                    self.q_kw_m2[rows] * 1e3,
                    self.ra_um[rows],
                    self.tube(rows[0]),
                    diameter_m=diameter_m[rows],
                    superheat_k=self.q_kw_m2[rows] / self.h_kw_m2k[rows],
                    t_pool_k=self.t_sat_c[rows] - subcooling_k[rows] + ZERO_C,
                    subcooling_k=subcooling_k[rows],
                ),
            )


COLUMNS = tuple(column.name for column in fields(PointSet) if column.name != "sources")


def counted_subcooling(subcooling_k: Floats) -> Floats:
    """Zero where the pool is saturated, or nothing says that it is not."""
    return np.where(subcooling_k > SATURATED_WITHIN_K, subcooling_k, 0.0)


def group_numbers(*columns: NDArray[Any]) -> Indices:
    """Numbers the distinct combinations of the columns' values from 0, as they first appear."""
    seen: dict[object, int] = {}
    # NaN equals nothing, not even itself, but all that are unknown belong together.
    columns = tuple(np.nan_to_num(c, nan=-1.0) if c.dtype.kind == "f" else c for c in columns)
    keys = zip(*(column.tolist() for column in columns), strict=True)
    return np.array([seen.setdefault(key, len(seen)) for key in keys], dtype=np.intp)


def rows_by(*columns: NDArray[Any]) -> list[Indices]:
    """The rows of each distinct combination of the columns' values."""
    numbers = group_numbers(*columns)
    order = np.argsort(numbers, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(numbers[order])) + 1) if len(order) else []


def group_means(values: Floats, numbers: Indices) -> Floats:
    """For each row, the mean of its group."""
    totals, counts = np.bincount(numbers, values), np.bincount(numbers)
    return np.asarray(totals[numbers] / counts[numbers], dtype=np.float64)


def levels(values: Floats, ratio: float) -> Indices:
    """Numbers positive values by level, lowest first. No level spans more than `ratio`."""
    ordered, starts, at = np.sort(values), [], 0
    while at < len(ordered):
        starts.append(ordered[at])
        at = int(np.searchsorted(ordered, ordered[at] * ratio, side="right"))
    return np.searchsorted(starts, values, side="right") - 1

"""Splits points into named groups."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from analysis.point_set import PointSet, group_means, levels, rows_by
from analysis.sources import SAME_PRESSURE
from boiling.arrays import Indices
from boiling.errors import InputError, suggest

GROUPINGS = ("fluid", "material", "roughness", "pressure", "curve", "source", "specimen")
MAX_GROUPS = 2000


def parse_groupings(words: Sequence[str]) -> tuple[str, ...]:
    """From the words of `--by`, which may hold commas. "none" asks for one group."""
    names = [name.strip().lower() for word in words for name in word.split(",")]
    for name in names:
        if name not in (*GROUPINGS, "none"):
            raise InputError(f"--by: cannot group by {name!r}; {suggest(name, GROUPINGS)}")
    return tuple(name for name in dict.fromkeys(names) if name != "none")


def groups(points: PointSet, by: Sequence[str]) -> dict[str, Indices]:
    """The rows of each group, in order, under a label such as "R134a, Ra 0.5 µm"."""
    if not by:
        return {"all": np.arange(len(points))}
    keys = [_key(points, name) for name in by]
    found = rows_by(*keys)
    if len(found) > MAX_GROUPS:
        raise InputError(
            f"grouping by {', '.join(by)} makes {len(found):,} groups; the limit is "
            f"{MAX_GROUPS:,}. Choose a coarser --by, or fewer points"
        )
    labelled: dict[str, Indices] = {}
    for rows in sorted(found, key=lambda rows: [key[rows[0]] for key in keys]):
        parts = (_label(points, name, key, rows[0]) for name, key in zip(by, keys, strict=True))
        label = ", ".join(parts)
        # One table can give the same number to curves of different surfaces.
        labelled[f"{label} ({len(labelled) + 1})" if label in labelled else label] = rows
    return labelled


def _key(points: PointSet, name: str) -> NDArray[Any]:
    if name == "pressure":  # by each curve's mean, so that no curve is split
        mean = group_means(points.reduced_pressure, points.curve_id)
        return group_means(mean, levels(mean, SAME_PRESSURE))
    column = {"roughness": "ra_um", "curve": "curve_id"}.get(name, name)
    return np.asarray(getattr(points, column))


def _label(points: PointSet, name: str, key: NDArray[Any], row: int) -> str:
    if name == "curve":
        return points.curve_name(row)
    if name == "source":
        return points.origin(row)
    if name == "specimen":
        return key[row] or "no specimen"
    if name == "roughness" and np.isnan(key[row]):
        return "Ra not stated"
    return {"roughness": "Ra {:g} µm", "pressure": "pr {:.3g}"}.get(name, "{}").format(key[row])

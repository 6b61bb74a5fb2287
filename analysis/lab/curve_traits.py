"""What tells curves apart, in the words of a legend; and which curves a filter takes."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import get_args

import numpy as np

from analysis.lab.figure_file import Pick, Variable
from analysis.point_set import PointSet, group_means, levels
from analysis.sources import PUBLISHED_CURVES, SAME_PRESSURE
from analysis.studies.selection import SIMILAR_ROUGHNESS, age_of
from boiling.fluids import find_fluid
from boiling.materials import material_name
from daq.store.library import same_name

VARIABLES: tuple[Variable, ...] = get_args(Variable)
Traits = dict[Variable, str]
_ALWAYS_NAMED, _NAMED_TO_TELL_APART = VARIABLES[:8], VARIABLES[8:]


def curve_key(curve: PointSet) -> str:
    """It stays the same when the run is moved, renamed or archived."""
    source = curve.sources[curve.source[0]]
    way = ":up" if curve.direction[0] == "up" else ""
    return f"{source.identity or source.path.name}:{curve.curve[0]}{way}"


def is_picked(curve: PointSet, pick: Pick, origin: Path | None = None) -> bool:
    """`origin` is the resolved path of `pick.source`."""
    texts = {name: getattr(pick, name) for name in ("specimen", "operator", "finish")}
    texts["fluid"] = pick.fluid and find_fluid(pick.fluid).name
    texts["material"] = pick.material and material_name(pick.material)
    near = {"ra_um": SIMILAR_ROUGHNESS, "p_kpa": SAME_PRESSURE, "reduced_pressure": SAME_PRESSURE}
    return (
        all(v is None or same_name(getattr(curve, name)[0], v) for name, v in texts.items())
        and pick.direction in (None, curve.direction[0] or "down")
        and (not pick.curves or curve_key(curve) in pick.curves)
        and all(
            1 / ratio <= getattr(curve, name).mean() / wanted <= ratio
            for name, ratio in near.items()
            if (wanted := getattr(pick, name))
        )
        and (not origin or curve.sources[curve.source[0]].path.resolve().is_relative_to(origin))
    )


def traits_of(curves: Sequence[PointSet]) -> list[Traits]:
    """Every variable of each curve, in words. What is not known is empty."""
    one_fluid = len({curve.fluid[0] for curve in curves}) == 1
    column, form = ("p_kpa", "{:.0f} kPa") if one_fluid else ("reduced_pressure", "pr {:.2g}")
    means = np.array([getattr(curve, column).mean() for curve in curves])
    form = "{:.2g} kPa" if one_fluid and means.min() < 10 else form
    pressures = group_means(means, levels(means, SAME_PRESSURE)) if curves else means
    return [_traits(c, form.format(p)) for c, p in zip(curves, pressures, strict=True)]


def differing(traits: Sequence[Traits], among: Sequence[Variable]) -> list[Variable]:
    return [name for name in among if len({each[name] for each in traits}) > 1]


def telling_variables(traits: Sequence[Traits]) -> list[Variable]:
    """Those that a legend must name: all conditions that differ, and more if curves look alike."""
    named = differing(traits, _ALWAYS_NAMED)
    # A specimen has one material, and a finish follows from it or adds nothing to its Ra.
    if "finish" in named and not _splits(traits, [n for n in named if n != "finish"], "finish"):
        named.remove("finish")
    for name in _NAMED_TO_TELL_APART:
        named += [name] * _splits(traits, named, name)
    return named


def styling_variables(traits: Sequence[Traits], named: Sequence[Variable]) -> list[Variable]:
    """The first gets the colours, and the rest the markers. Each adds to those before it."""
    chosen: list[Variable] = []
    for name in sorted(named, key=lambda name: name == "specimen" and "material" in named):
        chosen += [name] * _splits(traits, chosen, name)
    return chosen


def _splits(traits: Sequence[Traits], by: Sequence[Variable], name: Variable) -> bool:
    groups = {tuple(each[n] for n in by) for each in traits}
    return len({tuple(each[n] for n in (*by, name)) for each in traits}) > len(groups)


def _traits(curve: PointSet, pressure: str) -> Traits:
    source, age_h, ra_um = curve.sources[curve.source[0]], age_of(curve), curve.ra_um[0]
    origin = "" if source.version else source.path.stem
    origin = "Stelute (2004)" if source.path.name == PUBLISHED_CURVES.name else origin
    calibration = "uncalibrated" if curve.calibration[0] == "none" else curve.calibration[0]
    return {
        "specimen": curve.specimen[0],
        "material": curve.material[0],
        "fluid": curve.fluid[0],
        "pressure": pressure,
        "roughness": "" if math.isnan(ra_um) else f"Ra {ra_um:g} µm",
        "finish": curve.finish[0],
        "direction": "ascending" if curve.direction[0] == "up" else "",
        "origin": origin or "simulated" * bool(curve.simulated.any()),
        "age": "" if age_h is None else f"aged {age_h:.1f} h",
        "calibration": calibration,
        "operator": curve.operator[0],
    }

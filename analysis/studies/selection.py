"""Which curves a study uses, and which of them were taken under like conditions."""

from collections import Counter
from collections.abc import Collection, Sequence

import numpy as np

from analysis.point_set import PointSet, levels, rows_by
from analysis.sources import SAME_PRESSURE, mixed_calibrations
from boiling.errors import InputError, suggest
from boiling.fluids import find_fluid
from boiling.materials import material_name

MAX_CURVES = 2000
_HARMLESS_FLAGS = ("boiling", "onset", "manual")
SIMILAR_ROUGHNESS = 1.25
"""No two materials take quite the same finish: the thesis sets Ra = 2.5 µm beside 3.0 µm."""


def select_curves(
    points: PointSet,
    *,
    fluid: str | None = None,
    material: str | None = None,
    specimen: str | None = None,
    ra_um: float | None = None,
    p_kpa: float | None = None,
    names: Sequence[str] = (),
) -> list[PointSet]:
    """The curves that meet every condition given: in the order read, or that of `names`."""
    curves = points.curves()
    if len(curves) > MAX_CURVES:
        raise InputError(f"there are {len(curves):,} curves; a study takes at most {MAX_CURVES:,}")
    if names:
        curves = list(dict.fromkeys(curve for name in names for curve in _named(curves, name)))
    spelt = {curve.specimen[0].casefold(): curve.specimen[0] for curve in curves}
    for column, wanted in (
        ("fluid", fluid and find_fluid(fluid).name),
        ("material", material and material_name(material)),
        ("specimen", specimen and spelt.get(specimen.strip().casefold(), specimen)),
    ):
        present = sorted({getattr(curve, column)[0] for curve in curves})
        if wanted and wanted not in present:
            raise InputError(f"no curve has {column} {wanted!r}; {suggest(wanted, present)}")
        curves = [curve for curve in curves if not wanted or getattr(curve, column)[0] == wanted]
    for column, target, ratio in (
        ("ra_um", ra_um, SIMILAR_ROUGHNESS),
        ("p_kpa", p_kpa, SAME_PRESSURE),
    ):
        if target is None:
            continue
        if column == "ra_um":
            curves = of_known_roughness(curves, [])
        means = np.array([getattr(curve, column).mean() for curve in curves])
        distance = np.abs(np.log(means / target))
        if distance.min() > np.log(ratio):
            nearest = means[distance.argmin()]
            raise InputError(f"no curve has {column} near {target:g}; the nearest is {nearest:.4g}")
        curves = [curves[i] for i in np.flatnonzero(distance <= np.log(ratio))]
    return curves


def of_known_roughness(curves: Sequence[PointSet], notes: list[str]) -> list[PointSet]:
    """The curves that state an Ra. What is left out is added to `notes`."""
    known = [curve for curve in curves if not np.isnan(curve.ra_um[0])]
    if not known:
        raise InputError(
            "this needs the roughness Ra, which no curve states; give it with --set ra_um=VALUE "
            "for a table, or `boilrig reprocess --ra-um` for a run"
        )
    if len(known) < len(curves):
        notes.append(f"curves with no Ra are left out: {len(curves) - len(known):,}")
    return known


def age_of(curve: PointSet) -> float | None:
    """That of its first point."""
    ages = curve.age_h[np.isfinite(curve.age_h)]
    return float(ages.min()) if len(ages) else None


def boiling_parts(curves: Sequence[PointSet], notes: list[str]) -> list[PointSet]:
    """Each curve's nucleate-boiling points. What is left out is added to `notes`."""
    if convecting := sum(int((~curve.boiling).sum()) for curve in curves):
        notes.append(f"points of natural convection are left out: {convecting:,}")
    if not (kept := [curve.where(curve.boiling) for curve in curves if curve.boiling.any()]):
        raise InputError("a study needs nucleate boiling, and every point is natural convection")
    flags = Counter(flag for curve in kept for flags in curve.flags for flag in flags.split())
    if doubts := [f"{flag} ({n})" for flag, n in flags.items() if flag not in _HARMLESS_FLAGS]:
        notes.append(f"flagged points are used unless excluded: {', '.join(doubts)}")
    notes += mixed_calibrations(kept)
    return kept


def alike(curves: Sequence[PointSet], same: Collection[str]) -> list[list[PointSet]]:
    """Groups of curves with the `same` material, specimen, finish, ra_um, roughness or pressure.

    They have one fluid, unless `same` has reduced_pressure. Roughness and pressure need only be
    near. Simulated curves never join measured ones, nor rising curves falling ones.
    """
    exact = ["simulated", *(set(same) & {"material", "specimen", "finish", "ra_um"})]
    exact += ["fluid"] * ("reduced_pressure" not in same)
    keys = [np.array([getattr(curve, name)[0] for curve in curves]) for name in exact]
    groups = rows_by(np.array([curve.direction[0] == "up" for curve in curves]), *keys)
    for name, column, ratio in (
        ("pressure", "p_kpa", SAME_PRESSURE),
        ("reduced_pressure", "reduced_pressure", SAME_PRESSURE),
        ("roughness", "ra_um", SIMILAR_ROUGHNESS),
    ):
        if name in same:
            means = np.array([getattr(curve, column).mean() for curve in curves])
            means = np.nan_to_num(means, nan=1e9)  # curves with no Ra stay together
            groups = [rows[at] for rows in groups for at in rows_by(levels(means[rows], ratio))]
    return [[curves[index] for index in rows] for rows in groups]


def _named(curves: Sequence[PointSet], name: str) -> list[PointSet]:
    """A curve is named by its number, or by SOURCE:NUMBER."""
    known = [(str(curve.curve[0]), f"{curve.origin()}:{curve.curve[0]}") for curve in curves]
    found = [curve for curve, names in zip(curves, known, strict=True) if name.strip() in names]
    if not found:
        choices = dict.fromkeys(names[len(curves[0].sources) > 1] for names in known)
        raise InputError(f"--curve: there is no curve {name!r}; {suggest(name, choices)}")
    return found

"""What can be laid over a boiling curve. Each kind is worked out off the UI thread."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from analysis.lab.curve_traits import telling_variables, traits_of
from analysis.point_set import PointSet
from analysis.sources import PUBLISHED_CREDIT, load_points, published_curves
from boiling.arrays import Floats
from boiling.correlations import Conditions, Correlation
from boiling.fluids import find_fluid
from boiling.materials import Material

MAX_CASES = 12
_LINE_POINTS = 60


class Case(NamedTuple):
    """The conditions of one curve on show, which is what an overlay is drawn for."""

    fluid: str
    material: Material
    ra_um: float | None
    diameter_mm: float | None
    p_kpa: float
    lowest_kw_m2: float
    highest_kw_m2: float


class Line(NamedTuple):
    q_kw_m2: Floats
    h_kw_m2k: Floats
    faint: bool = False
    """It is outside its correlation's range."""
    label: str = ""
    """One with a label has its own look, and its own entry in the key."""


@dataclass(frozen=True)
class Overlay:
    name: str
    lines: Sequence[Line]
    measured: bool = False
    framed: bool = True
    """The axes widen to take it in."""
    notes: Sequence[str] = field(default=())

    def parts(self) -> list["Overlay"]:
        """Those that get a look of their own."""
        if all(line.label for line in self.lines):
            return [replace(self, name=line.label, lines=[line]) for line in self.lines]
        return [self]


Recipe = Callable[[Sequence[Case]], Overlay]


def predicted(correlation: Correlation, cases: Sequence[Case]) -> Overlay:
    """A line for each case, faint where it is out of range."""
    lines, notes = [], []
    for case in cases[:MAX_CASES]:
        q = np.geomspace(0.8 * case.lowest_kw_m2, 1.05 * case.highest_kw_m2, _LINE_POINTS)
        try:
            at = Conditions(
                find_fluid(case.fluid), case.p_kpa * 1e3, q * 1e3, case.ra_um or np.nan,
                case.material, diameter_m=(case.diameter_mm or np.nan) / 1e3,
            )  # fmt: skip
            prediction = correlation.predict(at)
        except ValueError as error:
            notes.append(str(error))
            continue
        h = prediction.h / 1e3
        lines.append(Line(q, np.where(prediction.outside, np.nan, h)))
        if prediction.outside.any():
            lines.append(Line(q, h, faint=True))
        notes += prediction.warnings
    if len(cases) > MAX_CASES:
        notes.append(f"drawn for the first {MAX_CASES} of {len(cases)} conditions")
    return Overlay(
        correlation.name + " (fitted to simulated points)" * correlation.simulated,
        lines,
        # At a boiling flux, natural convection would need hundreds of kelvins.
        framed=correlation.regime == "nucleate",
        notes=list(dict.fromkeys(notes)),
    )


def published(cases: Sequence[Case], *, nearest_only: bool) -> Overlay:
    """The thesis's curves of the same fluid and material: all, or the closest to each case."""
    every = published_curves().curves()
    chosen: dict[int, PointSet] = {}
    notes = []
    for case in cases:
        fluid, material = find_fluid(case.fluid).name, case.material.name
        alike = [c for c in every if (c.fluid[0], c.material[0]) == (fluid, material)]
        if not alike:
            notes.append(f"none was published for {fluid} on {material}")
        elif nearest_only:
            alike = [min(alike, key=lambda curve: _distance(curve, case))]
            notes.append(f"Ra {alike[0].ra_um[0]:g} µm at {alike[0].p_kpa.mean():.0f} kPa")
        chosen |= {int(curve.curve_id[0]): curve for curve in alike}
    return Overlay(
        "Stelute 2004" if nearest_only else "Stelute 2004, every Ra and p",
        [_line(curve) for curve in chosen.values()],
        measured=True,
        notes=[*dict.fromkeys(notes), f"measured by {PUBLISHED_CREDIT}"],
    )


def recorded(path: Path) -> Overlay:
    """An earlier run, or a table of points. Each curve is named by its conditions."""
    points = load_points([path])
    source, curves = points.sources[0], points.curves()
    lines = [_line(curve) for curve in curves]
    if 0 < len(curves) <= MAX_CASES:
        traits = traits_of(curves)
        named = dict.fromkeys(("specimen", "fluid", "pressure", *telling_variables(traits)))
        for n, (curve, own) in enumerate(zip(curves, traits, strict=True)):
            words = ", ".join(text for name, text in own.items() if text and name in named)
            lines[n] = lines[n]._replace(
                label=f"{words} ({curve.origin()}, curve {curve.curve[0]})"
            )
    return Overlay(
        path.name + " (simulated)" * bool(points.simulated.any()),
        lines,
        measured=True,
        notes=[note.removeprefix(f"{source.path}: ") for note in source.notes]
        + ["it has no points"] * (not len(points))
        + [f"over {MAX_CASES} curves, so all have the same colour"] * (len(curves) > MAX_CASES),
    )


def _line(curve: PointSet) -> Line:
    return Line(curve.q_kw_m2, curve.h_kw_m2k)


def _distance(curve: PointSet, case: Case) -> float:
    # h goes roughly as Ra^0.2 · p^0.45, so pressure weighs more.
    roughness = curve.ra_um[0] / case.ra_um if case.ra_um else 1.0
    pressure = curve.p_kpa.mean() / case.p_kpa
    return float(0.2 * abs(np.log(roughness)) + 0.45 * abs(np.log(pressure)))

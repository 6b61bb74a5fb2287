"""All that a figure of curves shows, ready for any toolkit. The window and the export share it."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from analysis import palette
from analysis.figures.labels import H_LABEL, Q_LABEL, SUPERHEAT_LABEL
from analysis.lab import curve_traits
from analysis.lab.curve_traits import Traits, curve_key
from analysis.lab.figure_file import Axis, FigureSpec, Variable
from analysis.lab.unpacking import opened
from analysis.point_set import PointSet
from analysis.predict import correlation_or_fit, predict_curves
from analysis.sources import (
    PUBLISHED,
    PUBLISHED_CURVES,
    load_points,
    mixed_calibrations,
    mixed_methods,
)
from boiling.arrays import Floats, Mask
from boiling.correlations import Conditions
from boiling.fluids import find_fluid
from daq.rig.loading import relative_path

MAX_OVERLAID_CURVES = 24
_DASHES = ("--", ":", "-.")


@dataclass(frozen=True, eq=False)
class Series:
    """One curve. Colour and marker are Matplotlib's. An unknown uncertainty is NaN."""

    key: str
    label: str
    colour: str
    marker: str
    x: Floats
    y: Floats
    u_x: Floats
    u_y: Floats
    flagged: Mask
    traits: Traits
    points: PointSet

    def tell(self, index: int) -> str:
        """One point's values, for a tooltip."""
        at = self.points.where(np.array([index]))
        u_h = f" ± {at.u_h_pct[0]:.1f} %" if np.isfinite(at.u_h_pct[0]) else ""
        lines = [
            self.label,
            f"{at.origin()}, curve {at.curve[0]}, point {at.row[0]}",
            f"q = {at.q_kw_m2[0]:.4g} kW/m², ΔT = {at.superheat_k[0]:.2f} K",
            f"h = {at.h_kw_m2k[0]:.4g} kW/(m² K){u_h}, p = {at.p_kpa[0]:.4g} kPa",
            at.flags[0],
        ]
        return "\n".join(filter(None, lines))


@dataclass(frozen=True, eq=False)
class Overlay:
    """A correlation: for each curve, a line (colour, x, y) over its range of flux."""

    key: str
    label: str
    dashes: str
    lines: Sequence[tuple[str, Floats, Floats]]


@dataclass(frozen=True)
class Chart:
    title: str
    shared: str
    """The conditions that every curve has."""
    x: Axis
    y: Axis
    series: Sequence[Series]
    overlays: Sequence[Overlay]
    simulated: bool
    notes: Sequence[str]


def load_sources_of(spec: FigureSpec, folder: Path) -> PointSet:
    """The slow part. Paths start from `folder`."""
    return load_points([_located(name, folder) for name in spec.sources], version=spec.version)


def compose(spec: FigureSpec, points: PointSet, folder: Path) -> Chart:
    """Quick enough to call after each edit of `spec`."""
    every, notes = points.curves(), []
    taken = set() if spec.pick else set(every)
    for number, pick in enumerate(spec.pick, 1):
        origin = opened(_located(pick.source, folder)).resolve() if pick.source else None
        taken.update(found := [c for c in every if curve_traits.is_picked(c, pick, origin)])
        notes += [f"pick {number} matches no curve"] * (not found)
    curves = [curve for curve in every if curve in taken and curve_key(curve) not in spec.hidden]
    series, shared = _series(spec, curves) if curves else ([], "")
    if len({(each.colour, each.marker) for each in series}) < len(series):
        notes.append(
            "some curves have the same colour and marker; select fewer curves, or set colour_by"
        )
    overlays = [_overlay(spec, name, folder, series, notes) for name in spec.overlays]
    x, y = (Q_LABEL, H_LABEL) if spec.kind == "h-q" else (SUPERHEAT_LABEL, Q_LABEL)
    return Chart(
        spec.title,
        shared,
        spec.x.model_copy(update={"label": x if spec.x.label is None else spec.x.label}),
        spec.y.model_copy(update={"label": y if spec.y.label is None else spec.y.label}),
        series,
        overlays,
        any(curve.simulated.any() for curve in curves),
        list(dict.fromkeys(notes + mixed_calibrations(curves) + mixed_methods(curves))),
    )


def _located(name: str, folder: Path) -> Path:
    return PUBLISHED_CURVES if name == PUBLISHED else relative_path(name, folder)


def _series(spec: FigureSpec, curves: Sequence[PointSet]) -> tuple[list[Series], str]:
    curves = sorted(curves, key=_order)
    traits = curve_traits.traits_of(curves)
    named = curve_traits.telling_variables(traits)
    styled = curve_traits.styling_variables(traits, named)
    colour_by = [spec.colour_by] if spec.colour_by else [n for n in styled if n != spec.marker_by]
    others = [name for name in styled if name not in colour_by[:1]]
    marker_by = [spec.marker_by] if spec.marker_by else others or colour_by[:1]
    named += curve_traits.differing(
        traits, [n for n in colour_by[:1] + marker_by if n not in named]
    )
    same: list[Variable] = ["specimen", "material", "fluid", "pressure", "roughness", "origin"]
    shared = _words(traits[0], [name for name in same if name not in named])
    labels = [_words(each, named) or each["specimen"] or each["material"] for each in traits]
    alike, seen, series = Counter(labels), Counter[str](), []
    looks = _looks(_numbered(traits, colour_by[:1]), _numbered(traits, marker_by), spec)
    for curve, own, label, look in zip(curves, traits, labels, looks, strict=True):
        key = curve_key(curve)
        seen[label] += 1
        series.append(
            Series(
                key,
                spec.labels.get(key, f"{label} ({seen[label]})" if alike[label] > 1 else label),
                *look,
                *_placed(spec, curve),
                np.array([bool(set(flags.split()) - {"boiling"}) for flags in curve.flags]),
                own,
                curve,
            )
        )
    return series, shared


def _looks(
    colours: Sequence[int], markers: Sequence[int], spec: FigureSpec
) -> list[tuple[str, str]]:
    """A curve that would look like an earlier one takes a spare marker, unless markers are set."""
    looks: list[tuple[str, str]] = []
    for colour, marker in zip(map(palette.colour, colours), markers, strict=True):
        spare = () if spec.marker_by else range(max(markers) + 1, len(palette.MARKERS))
        choices = [(colour, palette.marker(each)) for each in (marker, *spare)]
        looks.append(next((look for look in choices if look not in looks), choices[0]))
    return looks


def _order(curve: PointSet) -> tuple[object, ...]:
    conductivity = -np.nan_to_num(curve.tube().conductivity)
    level = round(float(np.log(curve.reduced_pressure.mean())), 1)
    ra_um, age_h = np.nan_to_num([curve.ra_um[0], curve.age_h[0]])
    return conductivity, curve.material[0], curve.specimen[0], curve.fluid[0], ra_um, level, age_h


def _words(traits: Traits, names: Sequence[Variable]) -> str:
    return ", ".join(filter(None, (traits[name] for name in names)))


def _numbered(traits: Sequence[Traits], by: Sequence[Variable]) -> list[int]:
    numbers: dict[str, int] = {}
    return [numbers.setdefault(_words(each, by), len(numbers)) for each in traits]


def _placed(spec: FigureSpec, curve: PointSet) -> tuple[Floats, Floats, Floats, Floats]:
    shown = 1.0 if spec.error_bars else np.nan
    q, u_q = curve.q_kw_m2, shown * curve.u_q_kw_m2
    if spec.kind == "h-q":
        return q, curve.h_kw_m2k, u_q, shown * curve.h_kw_m2k * curve.u_h_pct / 100
    return curve.superheat_k, q, shown * curve.u_superheat_k, u_q


def _overlay(
    spec: FigureSpec, name: str, folder: Path, series: Sequence[Series], notes: list[str]
) -> Overlay:
    correlation = correlation_or_fit(str(_located(name, folder)) if Path(name).suffix else name)
    lines = []
    for each in series[:MAX_OVERLAID_CURVES]:
        curve = each.points
        part = curve.where(curve.boiling == (correlation.regime == "nucleate"))
        if not len(part):
            continue
        q = np.geomspace(0.9 * part.q_kw_m2.min(), 1.05 * part.q_kw_m2.max(), 60)
        at = Conditions(
            find_fluid(curve.fluid[0]), curve.p_kpa.mean() * 1e3, q * 1e3, curve.ra_um[0],
            curve.tube(), diameter_m=curve.diameter_mm[0] / 1e3,
        )  # fmt: skip
        (predicted,) = predict_curves([correlation], at)
        notes += [f"{correlation.name}: {warning}" for warning in predicted.warnings]
        h = predicted.h_kw_m2k
        lines.append((each.colour, q, h) if spec.kind == "h-q" else (each.colour, q / h, q))
    if len(series) > MAX_OVERLAID_CURVES:
        notes.append(f"overlays are drawn for the first {MAX_OVERLAID_CURVES} curves")
    notes += [f"{correlation.name}: no curve has points of its regime"] * (not lines)
    key = correlation.name
    label = key + " (fitted to simulated points)" * correlation.simulated
    dashes = _DASHES[spec.overlays.index(name) % len(_DASHES)]
    return Overlay(key, spec.labels.get(key, label), dashes, lines)

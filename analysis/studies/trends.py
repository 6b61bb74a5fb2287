"""h at fixed fluxes against one variable, with the others held."""

import itertools
import statistics
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from analysis.point_set import PointSet
from analysis.studies.selection import age_of, alike, boiling_parts, of_known_roughness
from boiling.errors import InputError
from boiling.trends import gamma_1, gamma_2, h_at_flux

THESIS_FLUXES = (20.0, 40.0, 60.0)
HELD = {
    "roughness": ("material", "pressure"),
    "material": ("roughness", "pressure"),
    "pressure": ("material", "specimen", "finish", "ra_um"),
    "age": ("material", "specimen", "finish", "ra_um", "pressure"),
    "fluid": ("material", "roughness", "reduced_pressure"),
}
"""For each variable, what the curves of one series share. See `alike`."""
VARIED = {
    "roughness": "ra_um",
    "material": "material",
    "pressure": "p_kpa",
    "age": "age_h",
    "fluid": "fluid",
}
_UNLIKE_REPEATS = 1.10

ByFlux = list[float | None]
"""One value for each of the study's fluxes; None where a curve does not reach it."""


@dataclass(frozen=True)
class Row:
    """One curve, or the mean of several taken under the same conditions."""

    curves: list[str]
    material: str
    ra_um: float
    p_kpa: float
    reduced_pressure: float
    age_h: float | None
    h_kw_m2k: ByFlux
    u_h_pct: ByFlux
    change_pct: ByFlux
    """The change of h from the first row. Like h, it is a list with a value for each heat flux."""
    fluid: str
    specimens: list[str]


@dataclass(frozen=True)
class Maximum:
    """The highest h at one flux."""

    q_kw_m2: float
    ra_um: float
    h_kw_m2k: float
    bracketed: bool
    """True if both a smoother and a rougher tube gave a lower h."""


@dataclass(frozen=True)
class Series:
    label: str
    fluid: str
    simulated: bool
    rows: list[Row]
    slopes: dict[str, list[ByFlux]]
    """`dh_dra` in kW/(m² K µm), or `gamma_1` and `gamma_2`: from each row to the next."""
    maxima: list[Maximum]


@dataclass(frozen=True)
class Trends:
    study: str
    q_kw_m2: list[float]
    simulated: bool
    series: list[Series]
    notes: list[str]


def study_trends(
    curves: Sequence[PointSet], variable: str, fluxes: Sequence[float] = THESIS_FLUXES
) -> Trends:
    """Sort `curves` into series in which only `variable`, a key of `HELD`, differs."""
    notes: list[str] = []
    curves, fluxes = boiling_parts(curves, notes), sorted(set(fluxes))
    if variable == "age":
        curves = _of_known_age(curves, notes)
    if variable in ("roughness", "material"):
        curves = of_known_roughness(curves, notes)
    series = [_series(group, variable, fluxes, notes) for group in alike(curves, HELD[variable])]
    series.sort(key=lambda each: _order(each, variable))
    if not any(any(row.h_kw_m2k) for each in series for row in each.rows):
        reached = np.concatenate([curve.q_kw_m2 for curve in curves])
        raise InputError(
            f"no curve has points on both sides of {' or '.join(f'{q:g}' for q in fluxes)} kW/m²; "
            f"the points run from {reached.min():.3g} to {reached.max():.3g}. See --q-kw-m2"
        )
    if not any(len({getattr(row, VARIED[variable]) for row in s.rows}) > 1 for s in series):
        notes.append(f"no two curves differ in {variable} alone, so there is no trend to show")
    return Trends(variable, fluxes, any(each.simulated for each in series), series, notes)


def _of_known_age(curves: Sequence[PointSet], notes: list[str]) -> list[PointSet]:
    dated = [curve for curve in curves if age_of(curve) is not None]
    if not dated:
        raise InputError("no curve has an age; a table gives it in the column age_h")
    if len(dated) < len(curves):
        notes.append(f"curves with no age are left out: {len(curves) - len(dated):,}")
    return dated


def _series(
    curves: Sequence[PointSet], variable: str, fluxes: Sequence[float], notes: list[str]
) -> Series:
    rows = [_row(same, fluxes, notes) for same in _repeats(curves, variable)]
    rows = [
        replace(row, change_pct=_between(rows[0], row, lambda h: 100 * (h[1] / h[0] - 1)))
        for row in rows
    ]
    first = curves[0]
    return Series(
        _label(first, rows, variable),
        ", ".join(dict.fromkeys(row.fluid for row in rows)),
        bool(first.simulated.any()),
        rows,
        _slopes(rows, variable),
        _maxima(rows, fluxes) if variable == "roughness" else [],
    )


def _repeats(curves: Sequence[PointSet], variable: str) -> list[list[PointSet]]:
    """The curves at each value of the variable, in its order."""

    def place(curve: PointSet) -> tuple[Any, ...]:
        if variable == "material":  # Copper, the usual reference, is first as the best conductor.
            return -np.nan_to_num(curve.tube().conductivity), curve.material[0], curve.ra_um[0]
        if variable == "fluid":
            return curve.fluid[0], np.nan_to_num(curve.ra_um[0])
        return (age_of(curve) if variable == "age" else curve.ra_um[0],)

    if variable == "pressure":
        return sorted(alike(curves, ["pressure"]), key=lambda same: same[0].p_kpa.mean())
    return [list(same) for _, same in itertools.groupby(sorted(curves, key=place), place)]


def _row(curves: Sequence[PointSet], fluxes: Sequence[float], notes: list[str]) -> Row:
    names = [curve.curve_name() for curve in curves]
    read = [[_read(curve, flux) for curve in curves] for flux in fluxes]
    found = [[each for each in at_flux if each] for at_flux in read]
    apart = max((max(at)[0] / min(at)[0] for at in found if at), default=1.0)
    if apart > _UNLIKE_REPEATS:
        notes.append(
            f"{', '.join(names)} are averaged as repeats, though h differs by up to "
            f"{100 * (apart - 1):.0f} %; select curves with --curve, or use `boilrig void`"
        )
    ages = [age for curve in curves if (age := age_of(curve)) is not None]
    return Row(
        names,
        curves[0].material[0],
        float(curves[0].ra_um[0]),
        statistics.fmean(curve.p_kpa.mean() for curve in curves),
        statistics.fmean(curve.reduced_pressure.mean() for curve in curves),
        statistics.fmean(ages) if ages else None,
        [_mean([h for h, _ in at]) for at in found],
        # Repeats share their instruments' errors, so averaging them removes none.
        [_mean([u for _, u in at if np.isfinite(u)]) for at in found],
        [],
        curves[0].fluid[0],
        sorted({curve.specimen[0] for curve in curves} - {""}),
    )


def _read(curve: PointSet, flux: float) -> tuple[float, float] | None:
    """h and its uncertainty in per cent."""
    if (h := h_at_flux(curve.q_kw_m2.tolist(), curve.h_kw_m2k.tolist(), flux)) is None:
        return None
    order = np.argsort(curve.q_kw_m2)
    return h, float(np.interp(flux, curve.q_kw_m2[order], curve.u_h_pct[order]))


def _mean(values: Sequence[float]) -> float | None:
    return statistics.fmean(values) if values else None


def _between(a: Row, b: Row, formula: Callable[[tuple[float, float]], float]) -> ByFlux:
    return [
        formula((x, y)) if x and y else None for x, y in zip(a.h_kw_m2k, b.h_kw_m2k, strict=True)
    ]


def _slopes(rows: Sequence[Row], variable: str) -> dict[str, list[ByFlux]]:
    def slopes(a: Row, b: Row) -> dict[str, ByFlux]:
        if variable == "roughness":
            return {"dh_dra": _between(a, b, lambda h: (h[1] - h[0]) / (b.ra_um - a.ra_um))}
        reduced = a.reduced_pressure, b.reduced_pressure
        return {
            "gamma_1": _between(a, b, lambda h: gamma_1((a.p_kpa, b.p_kpa), h)),
            "gamma_2": _between(a, b, lambda h: gamma_2(reduced, h)),
        }

    names = {"roughness": ["dh_dra"], "pressure": ["gamma_1", "gamma_2"]}.get(variable, [])
    return {name: [slopes(a, b)[name] for a, b in itertools.pairwise(rows)] for name in names}


def _maxima(rows: Sequence[Row], fluxes: Sequence[float]) -> list[Maximum]:
    maxima = []
    for index, flux in enumerate(fluxes):
        known = [(h, row.ra_um) for row in rows if (h := row.h_kw_m2k[index])]
        if len(known) > 1:
            h, ra_um = max(known)
            maxima.append(Maximum(flux, ra_um, h, known[0][1] < ra_um < known[-1][1]))
    return maxima


def _label(curve: PointSet, rows: Sequence[Row], variable: str) -> str:
    held, low, high = HELD[variable], *(end(row.ra_um for row in rows) for end in (min, max))
    parts = [
        variable != "fluid" and curve.fluid[0],
        "specimen" in held and curve.specimen[0],
        "material" in held and curve.material[0],
        "finish" in held and curve.finish[0],
        variable != "roughness"
        and low > 0
        and f"Ra {low:g}{f' to {high:g}' if high > low else ''} µm",
        variable != "pressure"
        and f"pr {statistics.fmean(row.reduced_pressure for row in rows):.3f}",
        curve.direction[0] == "up" and "ascending",
        curve.simulated.any() and "simulated",
    ]
    return ", ".join(str(part) for part in parts if part)


def _order(series: Series, variable: str) -> tuple[Any, ...]:
    first = series.rows[0]
    material = "" if variable == "material" else first.material
    ra_um = 0.0 if variable == "roughness" or np.isnan(first.ra_um) else first.ra_um
    return series.fluid, material, ra_um, first.p_kpa

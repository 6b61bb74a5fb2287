"""What `compare` and `fit` print."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any

from analysis.compare import Comparison, Score
from analysis.critical_fluxes import CriticalFlux, by_group, ratios
from analysis.fits.fit import Fit, GroupFit, mad_pct
from analysis.fits.shared_errors import ASSUMED_U_K, ASSUMED_U_PCT
from analysis.fits.summary import fit_summary
from analysis.point_set import PointSet
from analysis.sources import BOILING_FLAG, CONVECTION_FLAG, PUBLISHED_CREDIT, PUBLISHED_CURVES
from boiling.arrays import Indices
from boiling.errors import InputError
from boiling.fluids import find_fluid
from boilrig.text.printing import number, print_json, print_line, print_table, warn

_REGIMES = {"nucleate": "Nucleate boiling", "natural-convection": "Natural convection"}
_LEFT_OUT = {
    "below_min_q": "below the minimum flux",
    "excluded": "excluded",
    "incomplete": "incomplete",
}
_SCORE_HEADINGS = ("n", "MAD\n%", "bias\n%", "within\n±20 %", "outside\nrange", "not\ncalculated")


@dataclass(frozen=True)
class Selection:
    """The points in use, and an account of every other row that was read."""

    points: PointSet
    below_min_q: int

    @classmethod
    def of(cls, points: PointSet, min_q_kw_m2: float) -> "Selection":
        kept = points.where(points.q_kw_m2 >= min_q_kw_m2)
        if not len(kept):
            raise InputError(
                f"--min-q-kw-m2 {min_q_kw_m2:g} leaves no points; "
                f"the highest flux is {points.q_kw_m2.max():.4g} kW/m²"
            )
        return cls(kept, len(points) - len(kept))

    def counts(self) -> dict[str, int]:
        points, regime_flags = self.points, {BOILING_FLAG, CONVECTION_FLAG}
        return {
            "used": len(points),
            "boiling": int(points.boiling.sum()),
            "natural_convection": int((~points.boiling).sum()),
            "simulated": int(points.simulated.sum()),
            "flagged": sum(not regime_flags.issuperset(flags.split()) for flags in points.flags),
            "below_min_q": self.below_min_q,
            "excluded": sum(source.excluded for source in points.sources),
            "incomplete": sum(source.incomplete for source in points.sources),
        }

    def as_json(self) -> dict[str, Any]:
        sources = self.points.sources
        return {
            "simulated": bool(self.points.simulated.any()),
            "points": self.counts(),
            "sources": [{"path": str(s.path), "version": s.version} for s in sources],
            "warnings": [note for source in sources for note in source.notes],
        }

    def print_heading(self) -> None:
        n = self.counts()
        if n["simulated"]:
            print_line(f"SIMULATED: {n['simulated']:,} of these points are not measurements.")
        line = f"Points: {n['boiling']:,} boiling, {n['natural_convection']:,} natural convection"
        line += f"; {n['flagged']:,} of them flagged." if n["flagged"] else "."
        if left_out := [f"{n[key]:,} {text}" for key, text in _LEFT_OUT.items() if n[key]]:
            line += f" Left out: {', '.join(left_out)}."
        print_line(line)
        if any(source.path == PUBLISHED_CURVES for source in self.points.sources):
            print_line(
                f"The published curves, to which eesc-surface was fitted: {PUBLISHED_CREDIT}."
            )


def show_comparison(
    selection: Selection,
    comparisons: Sequence[Comparison],
    groups: Mapping[str, Indices],
    as_json: bool,
) -> None:
    names: dict[str, list[str]] = {}
    for comparison in comparisons:
        for warning in comparison.warnings:
            names.setdefault(warning, []).append(comparison.correlation.name)
    for warning, concerned in names.items():
        remedy = "; for a table, give it with --set ra_um=VALUE" * ("roughness Ra" in warning)
        warn(f"{', '.join(concerned)}: {warning}{remedy}")
    grouped = {
        label: {c.correlation.name: c.score(rows) for c in comparisons if c.applies[rows].any()}
        for label, rows in groups.items()
    }
    if as_json:
        overall = {
            c.correlation.name: asdict(c.score())
            | {"regime": c.correlation.regime, "warnings": c.warnings}
            for c in comparisons
        }
        by_group = {
            label: {name: asdict(score) for name, score in scores.items()}
            for label, scores in grouped.items()
        }
        print_json({"correlations": overall, "groups": by_group, **selection.as_json()})
        return
    selection.print_heading()
    mark = " (SIMULATED)" if selection.points.simulated.any() else ""
    for regime, title in _REGIMES.items():
        own = [c for c in comparisons if c.correlation.regime == regime]
        _print_scores(title + mark, {c.correlation.name: c.score() for c in own})
    for label, scores in grouped.items():
        simulated = selection.points.simulated[groups[label]].any()
        _print_scores(label + (" (SIMULATED)" if simulated else ""), scores)
    print_line("\nDeviation is (predicted − measured)/measured. n includes points outside range.")


def _print_scores(title: str, scores: Mapping[str, Score]) -> None:
    if not scores:
        return
    best_first = sorted(scores.items(), key=lambda item: item[1].mad_pct or 0)
    rows = [
        (
            name,
            score.n,
            number(score.mad_pct, ".1f"),
            number(score.bias_pct, "+.1f"),
            number(score.within_20_pct, ".0f"),
            score.out_of_range,
            score.not_evaluated,
        )
        for name, score in best_first
        if score.n
    ]
    print_line()
    print_table(("correlation", *_SCORE_HEADINGS), rows, title=title)
    if left_out := [name for name, score in scores.items() if not score.n]:
        print_line(f"Left out, for the causes in the warnings: {', '.join(left_out)}.")


def show_critical_fluxes(rows: Sequence[CriticalFlux], notes: Sequence[str], as_json: bool) -> None:
    for note in notes:
        warn(note)
    groups = {label: ratios(own) for label, own in by_group(rows).items()}
    simulated = any(row.simulated for row in rows)
    if as_json:
        found = {"ratio": ratios(rows), "groups": groups, "critical_fluxes": [*map(asdict, rows)]}
        print_json(found | {"simulated": simulated, "warnings": notes})
        return
    groups |= {"all": ratios(rows)} if len(groups) > 1 else {}
    print_table(
        ("group", *ratios(rows)),
        [
            (label, n, *(number(ratio, ".2f") for ratio in spread))
            for label, (n, *spread) in zip(groups, map(dict.values, groups.values()), strict=True)
        ],
        title="Measured critical heat flux over its estimate" + " (SIMULATED)" * simulated,
    )
    print_line("\nThe estimate is for a plain surface.")


def show_fits(selection: Selection, fits: Sequence[Fit], as_json: bool) -> None:
    for fit in fits:
        for cause, count in fit.not_fitted.items():
            warn(f"{fit.form.name}: {count:,} points are not fitted: {cause}")
        for fluid in sorted(set(fit.points.fluid)):
            for doubt in find_fluid(fluid).doubts(fit.form.uses):
                warn(f"{fit.form.name}: {doubt}")
    if as_json:
        each = {fit.form.name: fit_summary(fit) for fit in fits}
        print_json({"fits": each, **selection.as_json()})
        return
    selection.print_heading()
    for fit in fits:
        if fit.groups:
            _print_fit(fit)
    print_line("\nq is in W/m² and h in W/(m² K). Intervals are 95 %.")
    print_line("CV is the mean absolute deviation of curves that were left out of the fit.")
    if any(not group.between_curves for fit in fits for group in fit.groups):
        print_line(
            "* Too few curves to show how curves differ. The interval uses the points' stated "
            f"U95, or else ± {ASSUMED_U_PCT:g} % and ± {ASSUMED_U_K:g} K."
        )


def _print_fit(fit: Fit) -> None:
    mark = " (SIMULATED)" if fit.points.simulated.any() else ""
    print_line()
    print_table(
        ("group", "n", "curves", "MAD\n%", "CV\n%", "", "value", "interval"),
        [row for group in fit.groups for row in _group_rows(group, fit)],
        title=f"{fit.form.name}{mark}: {fit.form.equation}",
    )
    if len(fit.groups) > 1:
        whole = fit_summary(fit)
        line = f"All groups: MAD {whole['mad_pct']:.1f} % over {whole['n']:,} points"
        if whole["cv_n"]:
            line += f", CV {whole['cv_mad_pct']:.1f} % over {whole['cv_n']:,}"
        print_line(line)


def _group_rows(group: GroupFit, fit: Fit) -> list[tuple[object, ...]]:
    lead: tuple[object, ...] = (
        group.label,
        len(group.rows),
        group.curves,
        number(mad_pct(group.deviations), ".1f"),
        number(mad_pct(group.left_out), ".1f"),
    )
    rows = []
    for name, value in group.part.parameters.items():
        if name in group.intervals:
            interval = " to ".join(map(number, group.intervals[name]))
            interval += "" if group.between_curves else " *"
        elif name in group.undetermined:
            interval = "not determined; published value"
        else:
            interval = "held" if name in fit.held else "none from one point"
        rows.append((*lead, name, number(value, ".5g"), interval))
        lead = ("",) * len(lead)
    return rows

"""What the Figures page shows of its curves: themselves, or a study with its table."""

from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

from analysis.figures.chart import chart_figure
from analysis.figures.studies import SLOPE_LABELS, repeats_figure, trends_figure
from analysis.lab.chart import Chart
from analysis.studies.repeats import study_repeats
from analysis.studies.trends import HELD, THESIS_FLUXES, Trends, study_trends
from gui.review.picture import Drawn, draw
from gui.tables import Column

VIEWS = {"": "The curves"} | {name: f"Study by {name}" for name in HELD}
VIEWS["repeatability"] = "Study of repeatability"
_PAIRS = (
    Column("Conditions", lambda pair: pair.label + ", simulated" * pair.simulated),
    Column("Repeatable", lambda pair: {True: "yes", False: "NO", None: ""}[pair.agrees]),
    Column("Points", lambda pair: pair.compared, "d"),
    Column("Within the band", lambda pair: pair.within, "d"),
    Column("Change of h, %", lambda pair: pair.shift_pct, "+.1f"),
    Column("Allowed, ± %", lambda pair: pair.allowed_shift_pct, ".1f"),
    Column("Curves", lambda pair: f"{pair.second} against {pair.first}"),
)


class View(NamedTuple):
    drawn: Drawn | None = None
    notes: Sequence[str] = ()
    columns: Sequence[Column] = ()
    rows: Sequence[Any] = ()


def view_of(chart: Chart, study: str, fluxes: Sequence[float]) -> View:
    """Slow: call it in the background."""
    curves = [series.points for series in chart.series]
    if not (study and curves):
        return View(draw(partial(chart_figure, chart), chart.series), chart.notes)
    if study == "repeatability":
        repeats = study_repeats(curves)
        return View(draw(partial(repeats_figure, repeats)), repeats.notes, _PAIRS, repeats.pairs)
    trends = study_trends(curves, study, fluxes or THESIS_FLUXES)
    return View(draw(partial(trends_figure, trends)), trends.notes, *_table(trends))


def _table(trends: Trends) -> tuple[list[Column], list[dict[str, object]]]:
    """A change is from the first row of its series, and a slope from the row before."""
    rows, styles = [], {"Ra, µm": "g", "p, kPa": ".4g", "Age, h": ".1f"}
    for series in trends.series:
        for n, row in enumerate(series.rows):
            cells: dict[str, object] = {"Series": series.label, "Fluid": row.fluid}
            cells |= {"Material": row.material, "Ra, µm": row.ra_um if row.ra_um > 0 else None}
            cells |= {"p, kPa": row.p_kpa, "Age, h": row.age_h}
            by_flux = {"h, kW/m²K": row.h_kw_m2k, "Change, %": row.change_pct}
            by_flux |= {SLOPE_LABELS[name]: at[n - 1] for name, at in series.slopes.items() if n}
            for name, values in by_flux.items():
                for q, value in zip(trends.q_kw_m2, values, strict=True):
                    cells[title := f"{name}\nat {q:g}"] = value
                    styles[title] = "+.1f" if "%" in name else ".3f"
            cells["From"] = ", ".join([*row.specimens, *row.curves])
            rows.append(cells)
    titles = dict.fromkeys(title for row in rows for title in row if title != "From")
    read = partial(partial, lambda title, cells: cells.get(title))
    return [Column(title, read(title), styles.get(title, "")) for title in (*titles, "From")], rows

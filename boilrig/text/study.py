"""What `study` prints."""

import itertools

from analysis.studies.repeats import Repeats
from analysis.studies.trends import ByFlux, Series, Trends
from boilrig.text.printing import number, print_line, print_table

_SLOPES = {"dh_dra": "Δh/ΔRa", "gamma_1": "γ1", "gamma_2": "γ2"}
_COLUMNS = {
    "roughness": {"ra_um": "Ra, µm"},
    "material": {"material": "Material", "ra_um": "Ra, µm"},
    "pressure": {"p_kpa": "p, kPa", "reduced_pressure": "pr"},
    "age": {"age_h": "Age, h"},
    "fluid": {"fluid": "Fluid", "p_kpa": "p, kPa", "ra_um": "Ra, µm"},
}


def print_trends(trends: Trends) -> None:
    slope = " and Δh/ΔRa in kW/(m² K µm)" if trends.study == "roughness" else ""
    print_line(f"h is in kW/(m² K){slope}, at the flux in kW/m² under each heading.")
    print_line("A change is from the first row of its table.")
    for series in trends.series:
        print_line()
        _print_series(trends, series)


def _print_series(trends: Trends, series: Series) -> None:
    def headings(name: str) -> list[str]:
        return [f"{name}\n{q:g}" for q in trends.q_kw_m2]

    def cells(values: ByFlux, spec: str) -> list[str]:
        return [number(value, spec) for value in values]

    columns, several = _COLUMNS[trends.study], len(series.rows) > 1
    if any(row.age_h for row in series.rows):
        columns = columns | _COLUMNS["age"]
    print_table(
        [*columns.values(), *headings("h"), *headings("Change") * several, "From"],
        [
            [
                *(getattr(row, column) for column in columns),
                *cells(row.h_kw_m2k, ".3f"),
                *(["–" if c is None else f"{c:+.1f} %" for c in row.change_pct] if several else []),
                ": ".join(filter(None, map(", ".join, (row.specimens, row.curves)))),
            ]
            for row in series.rows
        ],
        title=series.label,
        wrap=["From"],
    )
    if several and series.slopes:
        column, heading = next(iter(columns.items()))
        print_line()
        print_table(
            [heading, *(text for name in series.slopes for text in headings(_SLOPES[name]))],
            [
                [
                    f"{getattr(a, column):.4g} to {getattr(b, column):.4g}",
                    *(cell for each in series.slopes.values() for cell in cells(each[i], ".3f")),
                ]
                for i, (a, b) in enumerate(itertools.pairwise(series.rows))
            ],
        )
    for (ra_um, bracketed), peaks in itertools.groupby(
        series.maxima, lambda peak: (peak.ra_um, peak.bracketed)
    ):
        fluxes = ", ".join(f"{peak.q_kw_m2:g}" for peak in peaks)
        verdict = "has a maximum" if bracketed else "is highest at the end of the range,"
        print_line(f"At {fluxes} kW/m², h {verdict} at Ra = {ra_um:g} µm.")


def print_repeats(repeats: Repeats) -> None:
    for index, pair in enumerate(repeats.pairs):
        if index:
            print_line()
        mark = ", simulated" if pair.simulated else ""
        print_table(
            ["q, kW/m²", "Change of h, %", "Allowed, ± %"],
            [
                [f"{p.q_kw_m2:.1f}", f"{p.change_pct:+.1f}", number(p.allowed_pct, ".1f")]
                for p in pair.points
            ],
            title=f"{pair.label}{mark}: {pair.second} against {pair.first}",
        )
        if pair.agrees is not None:
            print_line(
                f"{'Repeats' if pair.agrees else 'Does not repeat'}: {pair.within} of "
                f"{pair.compared} points are within the band."
            )
        allowed = f" (± {pair.allowed_shift_pct:.1f} % allowed)" if pair.allowed_shift_pct else ""
        print_line(f"On average h changed by {pair.shift_pct:+.1f} %{allowed}.")

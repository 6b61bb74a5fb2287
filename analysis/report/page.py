"""Gathers a report's parts, fills the template, and writes the files."""

import datetime
import re
from collections.abc import Iterable, Sequence
from pathlib import Path

import jinja2
from markupsafe import Markup
from matplotlib.figure import Figure

from analysis import palette
from analysis.compare import compare
from analysis.figures.style import FORMATS, save_figure, svg_text
from analysis.report import figures, sheets
from analysis.report.crises import crisis_sheet
from analysis.report.latex import latex
from analysis.report.methods import methods, property_notes, repeatability
from analysis.report.parts import MAX_ROWS, source_parts
from analysis.report.references import cited_in, first_surname
from analysis.report.rounding import rounded
from analysis.sources import PointSet, Version, load_points, mixed_calibrations, mixed_methods
from boiling.correlations import CORRELATIONS, Correlation
from boiling.errors import InputError
from daq.csv_text import write_csv
from daq.files import saving
from daq.version import full_version

_SIMULATORS_OWN = "eesc-surface"
"""It is no published correlation, and simulated points follow it by construction."""
_STRUCTURAL_ID = re.compile(r'<g id="[^"]*"')
_ID_OR_REFERENCE = re.compile(r'( id="|href="#|url\(#)')


def write_report(
    sources: Sequence[Path | str] | Path | str,
    out: Path | str,
    *,
    figure_files: bool = True,
    version: Version | None = None,
) -> list[Path]:
    """Report on run folders, finished or not, and tables of points. Returns the files written.

    With `figure_files`, each figure is also saved as PNG, SVG and PDF in the folder
    `<name of out>-figures`, and the points and the budget as CSV and LaTeX in
    `<name of out>-tables`. `version` picks the runs' reprocessed points.
    """
    paths = [Path(each) for each in ([sources] if isinstance(sources, Path | str) else sources)]
    return report_on_points(
        load_points(paths, version=version), Path(out), figure_files=figure_files
    )


def report_on_points(
    points: PointSet,
    out: Path,
    *,
    figure_files: bool = True,
    correlations: Iterable[Correlation] | None = None,
) -> list[Path]:
    """`write_report`, for points as `load_points` gave them."""
    if out.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{out}: a report's name must end in .html")
    if any(out.resolve() == source.path.resolve() for source in points.sources):
        raise InputError(f"{out}: is an input; give the report another name")
    parts = source_parts(points)
    published = [c for c in correlations or CORRELATIONS.values() if c.name != _SIMULATORS_OWN]
    comparisons = sorted(compare(points, published), key=figures.best_first)
    paragraphs = [methods(part) for part in parts]
    cited = [text for part in paragraphs for _, text in part] + [part.credit for part in parts]
    cited += [each.correlation.source for each in comparisons if each.score().n]
    crises, (notes, papers) = [crisis_sheet(part) for part in parts], property_notes(parts)
    cited += [*notes, *(sheet.caption for sheet in crises if sheet)]
    curve_figures = figures.curve_figures(parts)
    comparison_figures = figures.comparison_figures(points, comparisons)
    page = _template().render(
        parts=parts,
        cautions=mixed_calibrations([points]) + mixed_methods([points]),
        runs=[part for part in parts if part.run],
        simulated=any(part.simulated for part in parts),
        curve_figures=curve_figures,
        comparison_figures=comparison_figures,
        comparisons=comparisons,
        methods=paragraphs,
        repeatability=repeatability(parts, points),
        thermometers=[sheets.thermometer_sheet(part, MAX_ROWS) for part in parts],
        wall_rules=[sheets.wall_rule_sheet(part, MAX_ROWS) for part in parts],
        properties=[sheets.property_sheet(part, MAX_ROWS) for part in parts],
        property_notes=notes,
        crises=crises,
        references=sorted({*cited_in(cited), *papers}, key=first_surname),
        boiling=int(points.boiling.sum()),
        convecting=int((~points.boiling).sum()),
        max_rows=MAX_ROWS,
        written=datetime.datetime.now(datetime.UTC).isoformat(),
        software=full_version(),
    )
    with saving(out) as scratch:
        scratch.write_bytes(page.encode("utf-8", "replace"))
    written = [out]
    for captioned in (*curve_figures, *comparison_figures) if figure_files else ():
        for suffix in FORMATS:
            written.append(out.with_name(f"{out.stem}-figures") / f"{captioned.name}.{suffix}")
            save_figure(captioned.figure, written[-1])
    for number, part in enumerate(parts if figure_files else (), 1):
        for sheet in sheets.for_a_paper(part, crises[number - 1]):
            name = sheet.name + (f"-{number}" if len(parts) > 1 else "")
            written += _save_sheet(sheet, out.with_name(f"{out.stem}-tables") / name)
    return written


def _save_sheet(sheet: sheets.Sheet, stem: Path) -> list[Path]:
    """CSV keeps every digit."""
    csv_path, tex_path = (stem.with_name(f"{stem.name}.{suffix}") for suffix in ("csv", "tex"))
    with saving(csv_path) as scratch, scratch.open("w", encoding="utf-8", newline="") as file:
        keys = [*(column.key for column in sheet.columns), "simulated"]
        write_csv(file, keys, ([*row, sheet.simulated] for row in sheet.rows))
    with saving(tex_path) as scratch:
        scratch.write_text(latex(sheet), encoding="utf-8")
    return [csv_path, tex_path]


def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent / "templates"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "number": lambda value, spec=".4g": rounded(value, None, spec),
        "rounded": rounded,
        "clock": _clock,
        "moment": lambda iso: iso[:19].replace("T", " "),
        "colour": lambda index: dict(enumerate(palette.COLOURS)).get(index, palette.GREY),
        "inline_svg": _inline_svg,
    }
    return environment.get_template("report.html")


def _clock(seconds: float) -> str:
    minutes, second = divmod(round(seconds), 60)
    return f"{minutes // 60}:{minutes % 60:02}:{second:02}"


def _inline_svg(figure: Figure, name: str) -> Markup:
    """The figure as an element whose ids clash with no other's. Matplotlib escapes its text."""
    document = svg_text(figure)
    element = document[document.index("<svg") :]
    element = re.sub(r"<metadata>.*?</metadata>", "", element, count=1, flags=re.DOTALL)
    element = _STRUCTURAL_ID.sub("<g", element)
    return Markup(
        re.sub(r"<[^>]+>", lambda tag: _ID_OR_REFERENCE.sub(rf"\g<1>{name}-", tag[0]), element)
    )

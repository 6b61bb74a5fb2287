"""Gathers a report's parts, fills the template, and writes the files."""

import datetime
import re
from collections.abc import Sequence
from pathlib import Path

import jinja2
from markupsafe import Markup
from matplotlib.figure import Figure

from analysis import palette
from analysis.compare import compare
from analysis.figures.style import FORMATS, save_figure, svg_text
from analysis.report import plates
from analysis.report.parts import MAX_ROWS, source_parts
from analysis.sources import PointSet, Version, load_points
from boiling.errors import InputError
from daq.files import saving
from daq.version import __version__

_STRUCTURAL_ID = re.compile(r'<g id="[^"]*"')
_ID_OR_REFERENCE = re.compile(r'( id="|href="#|url\(#)')


def write_report(
    sources: Sequence[Path],
    out: Path,
    *,
    figure_files: bool = True,
    version: Version | None = None,
) -> list[Path]:
    """Report on run folders, finished or not, and tables of points. Returns the files written.

    With `figure_files`, each figure is also saved as PNG, SVG and PDF in the folder
    `<name of out>-figures`. `version` picks the runs' reprocessed points.
    """
    return report_on_points(load_points(sources, version=version), out, figure_files=figure_files)


def report_on_points(points: PointSet, out: Path, *, figure_files: bool = True) -> list[Path]:
    """`write_report`, for points as `load_points` gave them."""
    if out.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{out}: a report's name must end in .html")
    if any(out.resolve() == source.path.resolve() for source in points.sources):
        raise InputError(f"{out}: is an input; give the report another name")
    parts = source_parts(points)
    comparisons = sorted(compare(points), key=plates.best_first)
    curve_plates = plates.curve_plates(parts)
    parity_plates = plates.parity_plates(points, comparisons)
    page = _template().render(
        parts=parts,
        runs=[part for part in parts if part.run],
        simulated=any(part.simulated for part in parts),
        curve_plates=curve_plates,
        parity_plates=parity_plates,
        comparisons=comparisons,
        boiling=int(points.boiling.sum()),
        convecting=int((~points.boiling).sum()),
        max_rows=MAX_ROWS,
        written=datetime.datetime.now(datetime.UTC).isoformat(),
        software=__version__,
    )
    with saving(out) as scratch:
        scratch.write_bytes(page.encode("utf-8", "replace"))
    written = [out]
    for plate in (*curve_plates, *parity_plates) if figure_files else ():
        for suffix in FORMATS:
            written.append(out.with_name(f"{out.stem}-figures") / f"{plate.name}.{suffix}")
            save_figure(plate.figure, written[-1])
    return written


def _template() -> jinja2.Template:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent / "templates"),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "number": _number,
        "clock": _clock,
        "moment": lambda iso: iso[:19].replace("T", " "),
        "colour": lambda index: dict(enumerate(palette.COLOURS)).get(index, palette.GREY),
        "inline_svg": _inline_svg,
    }
    return environment.get_template("report.html")


def _number(value: float | None, spec: str = ".4g") -> str:
    return "–" if value is None else format(value, spec).replace("-", "−")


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

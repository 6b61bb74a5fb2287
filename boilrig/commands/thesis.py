"""`plot`, `archive` and `unpack`: a lab's results, handed over."""

from pathlib import Path
from typing import Annotated, Any

import typer

from boiling.errors import InputError
from boilrig.actions.plotting import check_plot, write_plot
from boilrig.options import ANALYSIS_PANEL, JsonFlag, bounded
from boilrig.source_options import Sources, Version, located, parse_version
from boilrig.text.printing import print_json, print_table, say, warn

app = typer.Typer()
Text = Annotated[str | None, typer.Option(help="Only curves with this value.")]
Variable = Annotated[str | None, typer.Option(help="Such as specimen, fluid or pressure.")]


@app.command(rich_help_panel=ANALYSIS_PANEL)
def plot(
    sources: Sources,
    out: Annotated[Path | None, typer.Option(metavar="FILE", help=".png, .svg or .pdf.")] = None,
    save: Annotated[
        Path | None, typer.Option(metavar="FILE.toml", help="Keep the figure, to draw it again.")
    ] = None,
    specimen: Text = None,
    fluid: Text = None,
    material: Text = None,
    ra_um: Annotated[float | None, bounded(1e-4, 1000, "Only roughnesses near this.")] = None,
    p_kpa: Annotated[float | None, bounded(1e-3, 1e5, "Only pressures near this.")] = None,
    reduced_pressure: Annotated[
        float | None, bounded(1e-6, 1, "Only reduced pressures near this.")
    ] = None,
    curve: Annotated[
        list[str] | None, typer.Option(metavar="KEY", help="Only this curve. Repeatable.")
    ] = None,
    kind: Annotated[str | None, typer.Option(metavar="q-superheat|h-q", help="The axes.")] = None,
    log: Annotated[bool, typer.Option("--log", help="Both axes logarithmic.")] = False,
    colour_by: Variable = None,
    marker_by: Variable = None,
    overlay: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="A correlation or a fit. Repeatable.")
    ] = None,
    title: Annotated[str | None, typer.Option(help="In place of the shared conditions.")] = None,
    version: Version = None,
    as_json: JsonFlag = False,
) -> None:
    """Draw chosen curves in one figure, or draw a saved figure (FILE.toml) with the latest data."""
    from analysis.lab.chart import compose, load_sources_of
    from analysis.lab.figure_file import FigureSpec, load_figure, save_figure_file
    from daq.config_file import validate

    check_plot(out, sources)
    if save and (save.suffix.lower() != ".toml" or save.exists()):
        raise InputError(f"{save}: give the figure a new name that ends in .toml")
    pick = _given(specimen=specimen, fluid=fluid, material=material, ra_um=ra_um, p_kpa=p_kpa)
    pick |= _given(reduced_pressure=reduced_pressure, curves=curve)
    options = _given(kind=kind, colour_by=colour_by, marker_by=marker_by, overlays=overlay)
    options |= _given(title=title, version=version and parse_version(version))
    options |= _given(pick=[pick] if pick else None) | {n: {"log": True} for n in "xy" if log}
    if not any(path.suffix.lower() == ".toml" for path in sources):
        names = [path.as_posix() for path in sources]
        spec, folder = validate(FigureSpec, options | {"sources": names}, "plot"), Path()
    elif options or sources[1:]:
        raise InputError("a saved figure takes no other source or setting; edit its file")
    else:
        spec, folder = load_figure(sources[0]), sources[0].parent
    points = load_sources_of(spec, folder)
    chart = compose(spec, points, folder)
    notes = [*(note for source in points.sources for note in source.notes), *chart.notes]
    for note in dict.fromkeys(notes):
        warn(note)
    if not chart.series:
        raise InputError("no curve matches; `boilrig plot SOURCE` lists them all")
    if out:
        from analysis.figures.chart import chart_figure

        write_plot(chart_figure(chart), out)
    if save:
        save_figure_file(spec, folder, save)
        say(f"Wrote {save}")
    rows = [(each.key, each.label, each.points.origin(), len(each.x)) for each in chart.series]
    if as_json:
        keys = ("key", "label", "source", "points")
        print_json({"curves": [dict(zip(keys, row, strict=True)) for row in rows]})
    else:
        print_table(["Key", "Legend", "From", "Points"], rows, title=chart.shared, wrap=["Legend"])


@app.command(rich_help_panel=ANALYSIS_PANEL)
def archive(
    sources: Sources,
    out: Annotated[Path, typer.Option(metavar="FILE.eln", help="The file to write.")],
    title: Annotated[str, typer.Option(help="By default, the file's name.")] = "",
    license_name: Annotated[str, typer.Option("--license", help="Such as CC-BY-4.0.")] = "",
    version: Version = None,
) -> None:
    """Write one .eln file with the points, runs, calibrations, attachments and report."""
    from analysis.lab.archive import write_archive

    wanted = parse_version(version) if version else None
    paths = located(sources)
    for note in write_archive(paths, out, title=title, license_name=license_name, version=wanted):
        warn(note)
    say(f"Wrote {out}")


@app.command(rich_help_panel=ANALYSIS_PANEL)
def unpack(
    path: Annotated[Path, typer.Argument(metavar="FILE.eln", help="An archive.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="A new folder.")],
) -> None:
    """Check an archive's checksums, and unpack it as a lab's folder."""
    from analysis.lab import unpacking

    unpacking.unpack(path, out)
    say(f"Unpacked {path} into {out}")


def _given(**options: Any) -> dict[str, Any]:
    return {name: value for name, value in options.items() if value is not None}

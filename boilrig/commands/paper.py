"""`study`, `reprocess` and `report`: from points to a paper."""

import dataclasses
from pathlib import Path
from typing import Annotated

import typer

from boiling.errors import InputError, suggest
from boilrig.actions.plotting import check_plot, write_plot
from boilrig.options import ANALYSIS_PANEL, JsonFlag, PlotFile, bounded
from boilrig.source_options import Columns, Constants, Sources, Version, load_sources
from boilrig.text.printing import print_json, say, warn

app = typer.Typer()
STUDIES = ("roughness", "material", "pressure", "age", "fluid", "repeatability")
MAX_FLUXES = 12


@app.command(rich_help_panel=ANALYSIS_PANEL)
def study(
    kind: Annotated[str, typer.Argument(metavar="STUDY", help=f"{', '.join(STUDIES)}.")],
    sources: Sources,
    q_kw_m2: Annotated[
        list[float] | None,
        bounded(0.01, 20_000, "Compare h at this flux. Repeatable; by default 20, 40 and 60."),
    ] = None,
    fluid: Annotated[str | None, typer.Option(help="Only this fluid.")] = None,
    material: Annotated[str | None, typer.Option(help="Only this material.")] = None,
    specimen: Annotated[str | None, typer.Option(help="Only this specimen.")] = None,
    ra_um: Annotated[float | None, bounded(1e-4, 1000, "Only roughnesses near this.")] = None,
    p_kpa: Annotated[float | None, bounded(1e-3, 1e5, "Only pressures near this.")] = None,
    curve: Annotated[
        list[str] | None,
        typer.Option(metavar="[SOURCE:]N", help="Only this curve. Repeatable."),
    ] = None,
    columns: Columns = None,
    constants: Constants = None,
    version: Version = None,
    plot: PlotFile = None,
    plot_slopes: Annotated[
        Path | None, typer.Option(help="Draw Δh/ΔRa, or γ1 and γ2, in this file.")
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Compare h by roughness, material, pressure, age or fluid, or check repeatability."""
    from analysis.studies.repeats import study_repeats
    from analysis.studies.selection import select_curves
    from analysis.studies.trends import THESIS_FLUXES, Trends, study_trends
    from boilrig.text.study import print_repeats, print_trends

    kind = {"ageing": "age", "aging": "age"}.get(kind.lower(), kind.lower())
    if kind not in STUDIES:
        raise InputError(f"unknown study {kind!r}; {suggest(kind, STUDIES)}")
    if plot_slopes and kind not in ("roughness", "pressure"):
        raise InputError("--plot-slopes is for the studies of roughness and pressure")
    if q_kw_m2 and kind == "repeatability":
        raise InputError("--q-kw-m2 has no effect here: repeats are compared at their own fluxes")
    if len(q_kw_m2 or ()) > MAX_FLUXES:
        raise InputError(f"--q-kw-m2: give at most {MAX_FLUXES} fluxes")
    if plot and plot_slopes and plot.resolve() == plot_slopes.resolve():
        raise InputError(f"{plot}: is named for both --plot and --plot-slopes")
    check_plot(plot, sources)
    check_plot(plot_slopes, sources)
    points = load_sources(sources, columns, constants, version)
    curves = select_curves(
        points,
        fluid=fluid,
        material=material,
        specimen=specimen,
        ra_um=ra_um,
        p_kpa=p_kpa,
        names=curve or (),
    )
    result = (
        study_repeats(curves, as_given=len(curve or ()) > 1)
        if kind == "repeatability"
        else study_trends(curves, kind, q_kw_m2 or THESIS_FLUXES)
    )
    for note in result.notes:
        if note not in points.sources[0].notes:  # those have been said
            warn(note)
    if figures := [path for path in (plot, plot_slopes) if path]:
        from analysis.figures.studies import repeats_figure, trends_figure

        for path in figures:
            if isinstance(result, Trends):
                write_plot(trends_figure(result, slopes=path == plot_slopes), path)
            else:
                write_plot(repeats_figure(result), path)
    if as_json:
        print_json(dataclasses.asdict(result))
    elif isinstance(result, Trends):
        print_trends(result)
    else:
        print_repeats(result)


@app.command(rich_help_panel=ANALYSIS_PANEL)
def reprocess(
    folders: Annotated[
        list[Path], typer.Argument(metavar="DIR...", help="Runs that are not running, or a lab.")
    ],
    specimen: Annotated[str | None, typer.Option(help="Only this specimen's runs.")] = None,
    calibration: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE", help="A file from `calibrate`, for its channels. Repeatable."),
    ] = None,
    correction: Annotated[
        str | None, typer.Option(metavar="coefficient|radial|none", help="The wall correction.")
    ] = None,
    a_k_per_kw_m2: Annotated[
        float | None, bounded(1e-5, 1, "The coefficient A in T_wall = reading − A·q.")
    ] = None,
    reading: Annotated[
        str | None, typer.Option(metavar="lowest|mean|CHANNEL", help="The wall reading to use.")
    ] = None,
    ignore: Annotated[
        list[str] | None, typer.Option(metavar="CHANNEL", help="A sensor to ignore. Repeatable.")
    ] = None,
    ra_um: Annotated[float | None, bounded(0.001, 100, "The corrected roughness Ra.")] = None,
    rig: Annotated[
        str | None, typer.Option(metavar="FILE", help="A corrected rig file for the same wiring.")
    ] = None,
    note: Annotated[str, typer.Option(help="The reason, for the record.")] = "",
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Show what would change, and store nothing.")
    ] = False,
    as_json: JsonFlag = False,
) -> None:
    """Recompute runs' points from their raw samples, as a new version beside the original."""
    from analysis.reprocess import Changes
    from boilrig.actions.reprocessing import reprocess_runs

    changes = Changes(
        rig, calibration or (), correction, a_k_per_kw_m2, reading, ignore or (), ra_um, note
    )
    reprocess_runs(folders, specimen, changes, dry_run=dry_run, as_json=as_json)


@app.command(rich_help_panel=ANALYSIS_PANEL)
def report(
    sources: Sources,
    out: Annotated[Path, typer.Option(metavar="FILE", help="The .html file to write.")] = Path(
        "report.html"
    ),
    figures: Annotated[
        bool, typer.Option(help="Also save the figures and the tables as files, beside it.")
    ] = True,
    csf: Annotated[float | None, bounded(1e-4, 1, "Rohsenow's surface constant.")] = None,
    columns: Columns = None,
    constants: Constants = None,
    version: Version = None,
) -> None:
    """Write one HTML report on runs and tables of points, and its figures for a journal."""
    from analysis.report import report_on_points
    from boiling.correlations.registry import CORRELATIONS, with_constants

    points = load_sources(sources, columns, constants, version, allow_empty=True)
    correlations = with_constants(CORRELATIONS.values(), csf, None)
    _, *files = report_on_points(points, out, figure_files=figures, correlations=correlations)
    folders = " and ".join(dict.fromkeys(str(file.parent) for file in files))
    say(f"Wrote {out}" + (f", and {len(files)} files in {folders}" if files else ""))

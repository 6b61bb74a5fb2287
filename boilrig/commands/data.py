"""`export` and `steady`: data out of a run, and in from another lab's log."""

import csv
import io
import sys
from pathlib import Path
from typing import Annotated

import typer

from boilrig.options import ANALYSIS_PANEL, DateOrder, HeaderRow, IntervalS, JsonFlag, TimeColumn
from boilrig.source_options import Version, parse_version
from boilrig.text.printing import print_json, say, warn

app = typer.Typer()
AVERAGE_S = 60.0


@app.command(rich_help_panel=ANALYSIS_PANEL)
def export(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A run, finished or running.")],
    what: Annotated[
        str, typer.Option(metavar="points|samples|events|evidence", help="What to export.")
    ] = "points",
    file_format: Annotated[
        str | None,
        typer.Option("--format", metavar="csv|xlsx|parquet", help="By default, as --out ends."),
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write here; otherwise CSV on stdout.")
    ] = None,
    decimal_comma: Annotated[
        bool, typer.Option("--decimal-comma", help="CSV with 1,5 for 1.5, and semicolons.")
    ] = False,
    version: Version = None,
) -> None:
    """Export a run's points, samples or events.

    The file is replaced completely or not at all, and may not be one of a run's own files. With
    --decimal-comma, a CSV file gets the byte-order mark that Excel needs.
    """
    from daq.store import export as exporting

    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(newline="")  # The same bytes on Windows as in a file.
    wanted = 1 if version is None else parse_version(version)
    count = exporting.export(
        folder, what, out or sys.stdout, file_format, decimal_comma=decimal_comma, version=wanted
    )
    for note in exporting.voidings(folder):
        say(f"warning: {note}")
    if out:
        say(f"Wrote {count:,} {'row' if count == 1 else 'rows'} of {what.lower()} to {out}")


@app.command(rich_help_panel=ANALYSIS_PANEL)
def steady(
    path: Annotated[Path, typer.Argument(metavar="LOG", help="Text, xlsx, .lvm or .tdms.")],
    columns: Annotated[str, typer.Option(metavar="A,B", help="The columns that must be steady.")],
    time: TimeColumn = None,
    header_row: HeaderRow = None,
    date_order: DateOrder = None,
    interval_s: IntervalS = None,
    band_k: Annotated[
        float,
        typer.Option(
            help="The allowed max − min: K for a temperature, else the column's own unit."
        ),
    ] = 0.2,
    window_s: Annotated[float, typer.Option(help="The length of the steady window.")] = 600.0,
    average_s: Annotated[
        float | None,
        typer.Option(help="The averaging time of a point. Default: 60 s, or --window-s if less."),
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Find the steady plateaus in any log, by the rule that a live run uses."""
    from boilrig.text.steady import print_plateaus
    from control.quality.steady_log import cautions, find_plateaus, read_log

    cells = next(csv.reader([" ".join(columns.splitlines())], skipinitialspace=True))
    names = list(dict.fromkeys(cell.strip() for cell in cells if cell.strip()))
    log = read_log(
        path, names, time, header_row=header_row, date_order=date_order, interval_s=interval_s
    )
    average_s = min(AVERAGE_S, window_s) if average_s is None else average_s
    found = find_plateaus(log, band_k=band_k, window_s=window_s, average_s=average_s)
    for caution in cautions(log, window_s, band_k):
        warn(caution)
    if as_json:
        print_json(
            {
                "first_steady_s": found.first_steady_s,
                "best_spread_k": found.best_spread_k,
                "points": [vars(point) for point in found.points],
            }
        )
    else:
        print_plateaus(log, found, band_k, window_s)

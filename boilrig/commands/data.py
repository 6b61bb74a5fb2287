"""`export` and `steady`: data out of a run, and in from another lab's log."""

import csv
import io
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from boilrig.options import JsonFlag

if TYPE_CHECKING:
    from control.steady_log import Log, Plateaus

app = typer.Typer()
PANEL = "Data and analysis"
AVERAGE_S = 60.0


@app.command(rich_help_panel=PANEL)
def export(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A run, finished or running.")],
    what: Annotated[
        str, typer.Option(metavar="points|samples|events", help="What to export.")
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
    version: Annotated[
        int, typer.Option(metavar="N", help="The points as recorded (1) or reprocessed (2, ...).")
    ] = 1,
) -> None:
    """Export a run's points, samples or events."""
    from boilrig.printing import say
    from daq import export as exporting

    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(newline="")  # The same bytes on Windows as in a file.
    count = exporting.export(
        folder, what, out or sys.stdout, file_format, decimal_comma=decimal_comma, version=version
    )
    if out:
        say(f"Wrote {count:,} {'row' if count == 1 else 'rows'} of {what.lower()} to {out}")


@app.command(rich_help_panel=PANEL)
def steady(
    path: Annotated[Path, typer.Argument(metavar="LOG", help="CSV, xlsx or LabVIEW .lvm.")],
    columns: Annotated[str, typer.Option(metavar="A,B", help="The columns that must be steady.")],
    time: Annotated[
        str | None, typer.Option(metavar="COLUMN", help="The time column, if not recognised.")
    ] = None,
    band_k: Annotated[float, typer.Option(help="Each column's max − min must be less.")] = 0.2,
    window_s: Annotated[float, typer.Option(help="For how long.")] = 600.0,
    average_s: Annotated[
        float | None,
        typer.Option(help="A point is the mean of this long: 60 s, or a shorter window."),
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Find the steady plateaus in any log, by the rule that a live run uses."""
    from boilrig.printing import print_json, warn
    from control.steady_log import find_plateaus, read_log

    cells = next(csv.reader([" ".join(columns.splitlines())], skipinitialspace=True))
    log = read_log(path, [cell.strip() for cell in cells if cell.strip()], time)
    average_s = min(AVERAGE_S, window_s) if average_s is None else average_s
    found = find_plateaus(log, band_k=band_k, window_s=window_s, average_s=average_s)
    for name, count in log.bad_readings().items():
        warn(f"{name}: no reading in {count:,} of {len(log.seconds):,} rows; no window spans those")
    if gaps := log.gaps():
        warn(f"gaps of over five sample intervals: {gaps:,}; no window spans those")
    if as_json:
        print_json(
            {
                "first_steady_s": found.first_steady_s,
                "best_spread_k": found.best_spread_k,
                "points": [vars(point) for point in found.points],
            }
        )
    else:
        _describe(log, found, band_k, window_s)


def _describe(log: "Log", found: "Plateaus", band_k: float, window_s: float) -> None:
    from boilrig.printing import number, print_line, print_table

    rule = f"within {band_k:g} K for {window_s:g} s"
    print_line(
        f"{len(log.seconds):,} rows over {log.seconds[-1]:.1f} s, one every {log.interval_s:.3g} s."
    )
    if found.points:
        print_line(f"First steady ({rule}) at {found.first_steady_s:.2f} s.")
    else:
        print_line(f"Never steady ({rule}).")
    if found.best_spread_k is None:
        print_line(f"The log has no unbroken stretch of {window_s:g} s.")
    else:
        print_line(
            f"Best spread: {found.best_spread_k:.3f} K, in the window that ends at "
            f"{found.best_at_s:.2f} s."
        )
    if found.points:
        print_line()
        print_table(
            ["elapsed_s", *log.names],
            [
                [number(point.elapsed_s, ".2f"), *(number(x, ".3f") for x in point.means.values())]
                for point in found.points
            ],
        )

"""`quench`: the whole boiling curve from a cooling log."""

from pathlib import Path
from typing import Annotated

import typer

from boiling.errors import InputError
from boilrig.actions.plotting import check_plot, write_plot
from boilrig.options import (
    ANALYSIS_PANEL,
    DateOrder,
    HeaderRow,
    IntervalS,
    JsonFlag,
    PlotFile,
    TimeColumn,
)
from boilrig.text.printing import number, print_json, print_line, print_table, say, warn

app = typer.Typer()
_ROWS_A_REGIME = 6


@app.command(rich_help_panel=ANALYSIS_PANEL)
def quench(
    path: Annotated[Path, typer.Argument(metavar="LOG", help="Text, xlsx, .lvm or .tdms.")],
    body: Annotated[
        Path, typer.Option(metavar="FILE", help="The body's shape, material and sensor depth.")
    ],
    wall: Annotated[
        list[str],
        typer.Option(metavar="COLUMN", help="The sensor's temperature. Repeat for each depth."),
    ],
    time: TimeColumn = None,
    header_row: HeaderRow = None,
    date_order: DateOrder = None,
    interval_s: IntervalS = None,
    future_steps: Annotated[
        int | None,
        typer.Option(min=1, max=200, metavar="N", help="Smooth over N rows; automatic by default."),
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the whole curve to this .csv file.")
    ] = None,
    plot: PlotFile = None,
    as_json: JsonFlag = False,
) -> None:
    """Calculate the whole boiling curve from the cooling log of a quench."""
    from analysis.quench import reduce_quench

    check_plot(plot, [path, body])
    if out and out.suffix.lower() != ".csv":
        raise InputError(f"{out}: the table's name must end in .csv")
    found = reduce_quench(
        path, body, wall, time, future_steps,
        header_row=header_row, date_order=date_order, interval_s=interval_s,
    )  # fmt: skip
    for warning in found.warnings:
        warn(warning)
    if out:
        found.save_table(out)
        say(f"Wrote {out}")
    if plot:
        from analysis.figures.quench import quench_figure

        write_plot(quench_figure(found), plot)
    if as_json:
        print_json(found.as_json())
        return
    shown = set(found.landmarks().values())
    for points in found.regimes().values():
        # At even steps of temperature, since most rows of a log are of its slow end.
        hottest, fall = points[0].t_wall_c, points[0].t_wall_c - points[-1].t_wall_c
        for level in (hottest - fall * n / _ROWS_A_REGIME for n in range(_ROWS_A_REGIME)):
            shown.add(next((p for p in points if p.t_wall_c <= level), points[0]))
    print_table(
        ["Time, s", "Wall, °C", "q, kW/m²", "U95 of q", "h, kW/m²K", "Regime"],
        (
            [
                *map(number, (*p[:3], p.u95_q_kw_m2, p.h_kw_m2k), (".2f", *["z.1f"] * 3, "z.3f")),
                p.regime,
            ]
            for p in sorted(shown)
        ),
    )
    for line in found.summary():
        print_line(line)

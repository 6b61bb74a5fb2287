"""`chf`: the critical heat flux in any log."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from boilrig.options import ANALYSIS_PANEL, DateOrder, HeaderRow, IntervalS, JsonFlag, TimeColumn
from boilrig.text.printing import print_json, print_line, print_table, warn

if TYPE_CHECKING:
    from boiling.crisis import Crisis

app = typer.Typer()


@app.command(rich_help_panel=ANALYSIS_PANEL)
def chf(
    path: Annotated[Path, typer.Argument(metavar="LOG", help="CSV, xlsx or LabVIEW .lvm.")],
    flux: Annotated[str, typer.Option(metavar="COLUMN", help="The heat flux, in any unit.")],
    wall: Annotated[
        str, typer.Option(metavar="COLUMN", help="The surface's temperature, or its superheat.")
    ],
    time: TimeColumn = None,
    test: Annotated[
        str | None, typer.Option(metavar="COLUMN", help="Each row's test, if the log has several.")
    ] = None,
    header_row: HeaderRow = None,
    date_order: DateOrder = None,
    interval_s: IntervalS = None,
    as_json: JsonFlag = False,
) -> None:
    """Find the critical heat flux in any log, with the crisis detector of a live run."""
    from analysis.crisis_log import crisis_in_log

    found = crisis_in_log(
        path,
        flux,
        wall,
        time,
        test,
        header_row=header_row,
        date_order=date_order,
        interval_s=interval_s,
    )
    crisis, unit = found.crisis, f" {found.unit}" if found.unit else ""
    for note in found.notes:
        warn(note)
    tests = [{"test": name} | _figures(each) for name, each in found.tests]
    if as_json:
        print_json(_figures(crisis) | ({"tests": tests} if len(tests) > 1 else {}))
    elif len(tests) > 1:
        headings = ["Test", f"Critical heat flux{unit and ','}{unit}", "At, s", "Detected at, s"]
        print_table(headings, [list(each.values()) for each in tests])
    elif crisis is None:
        print_line(f"No boiling crisis. The highest flux was {found.highest_flux:.6g}{unit}.")
    else:
        print_line(f"Critical heat flux: {crisis.flux:.6g}{unit}, at {crisis.peak_s:.1f} s.")
        print_line(
            f"A live run would have switched the heater off at {crisis.detected_s:.1f} s, when the "
            f"wall had risen {crisis.rise_k:.1f} K."
        )


def _figures(crisis: "Crisis | None") -> dict[str, object]:
    return {
        "critical_flux": crisis and crisis.flux,
        "elapsed_s": crisis and round(crisis.peak_s, 6),
        "detected_s": crisis and round(crisis.detected_s, 6),
    }

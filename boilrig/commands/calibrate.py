"""`calibrate`: sensors against a reference."""

import datetime
from pathlib import Path
from typing import Annotated

import typer

from boiling.errors import InputError
from boilrig.actions.plotting import check_plot, write_plot
from boilrig.options import TUBE_PANEL, HeaderRow, JsonFlag, PlotFile
from boilrig.text.printing import print_json, say, warn

app = typer.Typer()


@app.command(rich_help_panel=TUBE_PANEL)
def calibrate(
    source: Annotated[
        Path,
        typer.Argument(
            metavar="TABLE",
            help="A table (run, reference_c or reference_kpa, a column for each sensor), or the "
            "folder of a guided run.",
        ),
    ],
    degree: Annotated[int, typer.Option(help="The polynomial's degree; 1 is a straight line.")] = 1,
    channel: Annotated[
        list[str] | None,
        typer.Option(
            metavar="COLUMN=NAME",
            help="Calibrate only this column, as the rig's channel NAME. Repeat for each.",
        ),
    ] = None,
    reference_u95: Annotated[
        float | None, typer.Option(help="The reference's own 95 % uncertainty, in K or kPa.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write a calibration file for a rig file.")
    ] = None,
    date: Annotated[
        datetime.datetime | None,
        typer.Option(formats=["%Y-%m-%d"], metavar="YYYY-MM-DD", help="Its date, if not today."),
    ] = None,
    valid_days: Annotated[
        int, typer.Option(min=1, max=36500, metavar="N", help="Days until it is overdue.")
    ] = 365,
    header_row: HeaderRow = None,
    plot: PlotFile = None,
    as_json: JsonFlag = False,
) -> None:
    """Calibrate thermocouples or the pressure transducer (Abernethy and Thompson)."""
    from analysis.calibration import calibrate_sensors, check_new_file, save_calibration
    from analysis.pairs import parse_pairs
    from boilrig.text.calibration import print_calibration

    today = datetime.datetime.now().astimezone().date()
    if date and date.date() > today:
        raise InputError(f"--date {date.date()} is in the future")
    if out and out.suffix.lower() != ".toml":
        raise InputError(f"{out}: a calibration file's name ends in .toml")
    if out:
        check_new_file(out)
    check_plot(plot, [source])
    names = {key: name or key for key, name in parse_pairs("--channel", channel or ()).items()}
    result = calibrate_sensors(
        source, degree=degree, u95_reference=reference_u95, channels=names, header_row=header_row
    )
    for warning in result.readings.warnings:
        warn(warning)
    if plot:
        from analysis.figures.calibration import calibration_figure

        write_plot(calibration_figure(result), plot)
    if out:
        taken = date.date() if date else result.readings.date or today
        save_calibration(result, out, taken, valid_days)
        say(f"Wrote {out}; add its path, relative to the rig file, to calibration_files")
        if not result.u95_reference and reference_u95 is None:
            warn(
                "U95 treats the reference as exact, and will replace the sensors' stated "
                "accuracy in every point; give the reference's own with --reference-u95"
            )
    if as_json:
        print_json(result.summary())
    else:
        print_calibration(result)

"""`calibrate`: sensors against a reference."""

import datetime
from pathlib import Path
from typing import Annotated

import typer

from boilrig.options import JsonFlag, PlotFile

app = typer.Typer()


@app.command(rich_help_panel="Sensors and tube")
def calibrate(
    source: Annotated[
        Path,
        typer.Argument(
            metavar="TABLE",
            help="A table (run, reference_c or reference_kpa, a column for each sensor), or the "
            "folder of a guided run.",
        ),
    ],
    degree: Annotated[int, typer.Option(help="Of the polynomial; 1 is a straight line.")] = 1,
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
        typer.Option(formats=["%Y-%m-%d"], metavar="YYYY-MM-DD", help="When taken, if not today."),
    ] = None,
    valid_days: Annotated[
        int, typer.Option(min=1, max=36500, metavar="N", help="Days until it is overdue.")
    ] = 365,
    plot: PlotFile = None,
    as_json: JsonFlag = False,
) -> None:
    """Calibrate thermocouples or the pressure transducer (Abernethy and Thompson)."""
    from analysis.calibration import calibrate_sensors, save_calibration
    from boiling.errors import InputError
    from boilrig.calibration_text import print_calibration
    from boilrig.printing import print_json, say, warn

    today = datetime.datetime.now().astimezone().date()
    if date and date.date() > today:
        raise InputError(f"--date {date.date()} is in the future")
    if out and out.suffix.lower() != ".toml":
        raise InputError(f"{out}: a calibration file's name ends in .toml")
    result = calibrate_sensors(
        source, degree=degree, u95_reference=reference_u95, channels=_mapping(channel or [])
    )
    for warning in result.readings.warnings:
        warn(warning)
    if plot:
        from analysis.figures.calibration import calibration_figure
        from analysis.figures.style import check_figure_path, save_figure

        check_figure_path(plot, [source])
        save_figure(calibration_figure(result), plot)
        say(f"Wrote {plot}")
    if out:
        taken = date.date() if date else result.readings.date or today
        save_calibration(result, out, taken, valid_days)
        say(f"Wrote {out}; name it under calibration_files in the rig file")
        if not result.u95_reference and reference_u95 is None:
            warn(
                "its U95 takes the reference as exact, and will replace the sensors' stated "
                "accuracy in every point; give the reference's own with --reference-u95"
            )
    if as_json:
        print_json(result.summary())
    else:
        print_calibration(result)


def _mapping(options: list[str]) -> dict[str, str]:
    from boiling.errors import InputError

    channels: dict[str, str] = {}
    for option in options:
        column, _, name = (part.strip() for part in option.partition("="))
        if column in channels:
            raise InputError(f"--channel: {column!r} is given twice")
        channels[column] = name or column
    return channels

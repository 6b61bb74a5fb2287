"""A lab's record: its runs, specimens and calibrations, and corrections to them."""

import datetime
from collections.abc import Callable
from pathlib import Path
from typing import Annotated

import typer

from boiling.errors import InputError
from boilrig.options import JsonFlag, bounded
from boilrig.text.printing import print_json, say, warn

app = typer.Typer()
PANEL = "The lab's record"
Lab = Annotated[Path, typer.Argument(metavar="DIR", help="A lab's folder, or an .eln archive.")]
Folder = Annotated[Path, typer.Argument(metavar="DIR", help="A run, finished or running.")]
SpecimenPath = Annotated[Path, typer.Argument(metavar="FILE", help="A specimen's file.")]


@app.command(rich_help_panel=PANEL)
def runs(
    lab: Lab,
    specimen: Annotated[
        str | None, typer.Option(metavar="NAME", help="Only this specimen.")
    ] = None,
    fluid: Annotated[str | None, typer.Option(help="Only this fluid.")] = None,
    operator: Annotated[
        str | None, typer.Option(metavar="NAME", help="Only this operator.")
    ] = None,
    state: Annotated[str | None, typer.Option(help="Such as finished, tripped or voided.")] = None,
    search: Annotated[str, typer.Option(help="Words in names, details or notes.")] = "",
    every: Annotated[bool, typer.Option("--all", help="Include demos and training.")] = False,
    as_json: JsonFlag = False,
) -> None:
    """List every run below a folder."""
    from analysis.lab.unpacking import opened
    from boilrig.text.lab import print_runs
    from daq.store.library import filter_runs, list_runs

    listed = list_runs(opened(lab), practice=every)
    found = filter_runs(
        listed, specimen=specimen, fluid=fluid, operator=operator, state=state, search=search
    )
    if as_json:
        print_json({"runs": [run.model_dump() for run in found]})
    else:
        print_runs(found, opened(lab), len(listed))


@app.command(rich_help_panel=PANEL)
def specimen(path: SpecimenPath, as_json: JsonFlag = False) -> None:
    """Show a specimen's present surface, its hours of boiling, and its runs."""
    from boilrig.text.lab import print_specimen
    from daq.specimen import mount

    real, simulated = (mount(path, simulated=each) for each in (False, True))
    for warning in real.warnings:
        warn(warning)
    if as_json:
        ages = {"simulated_age_h": simulated.age_h, "runs": [run.folder for run in simulated.runs]}
        facts = real.record().model_dump(exclude={"operator"}) | real.surface_table(Path())
        print_json(facts | ages)
    else:
        print_specimen(real, simulated)


@app.command(rich_help_panel=PANEL)
def refinish(
    path: SpecimenPath,
    finish: Annotated[str, typer.Argument(help="The new finish, such as sanded.")],
    ra_um: Annotated[float | None, bounded(0.001, 100, "Its roughness.")] = None,
) -> None:
    """Start a new surface on a specimen. Its age begins at zero."""
    from daq import specimen as specimens

    number = specimens.refinish(path, finish, ra_um, _today())
    say(f"{path}: surface {number} begins, at 0 h")


@app.command(rich_help_panel=PANEL)
def void(
    folder: Folder,
    reason: Annotated[str, typer.Argument(help="The reason. --undo needs none.")] = "",
    curve: Annotated[int | None, typer.Option(metavar="N", help="Only this curve.")] = None,
    undo: Annotated[bool, typer.Option("--undo", help="Undo this correction.")] = False,
) -> None:
    """Leave a run or a curve out of every analysis, with a reason. Nothing is deleted."""
    from daq.store import correcting

    say(correcting.void(folder, reason, curve, undo=undo))


@app.command(rich_help_panel=PANEL)
def attach(
    folder: Folder,
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help="Photos or other files.")],
    point: Annotated[int | None, typer.Option(metavar="N", help="Attach to this point.")] = None,
    note: Annotated[str, typer.Option(help="What it shows.")] = "",
) -> None:
    """Keep copies of files with a run, or with one of its points."""
    from daq.store import correcting

    _each(files, lambda file: say(f"Attached as {correcting.attach(folder, file, point, note)}"))


@app.command(rich_help_panel=PANEL)
def mend(
    folders: Annotated[list[Path], typer.Argument(metavar="DIR...", help="Runs.")],
    specimen: Annotated[
        Path | None, typer.Option(metavar="FILE", help="The specimen of these runs.")
    ] = None,
    surface: Annotated[
        int | None, typer.Option(metavar="N", help="Which of its surfaces; by default, by date.")
    ] = None,
    age_h: Annotated[float | None, bounded(0, 100_000, "The age at the run's start.")] = None,
    finish: Annotated[str | None, typer.Option(help="The finish.")] = None,
    operator: Annotated[
        str | None, typer.Option(metavar="NAME", help="The operator's name.")
    ] = None,
    reason: Annotated[str, typer.Option(help="The reason, for the record.")] = "",
) -> None:
    """Assign runs to a specimen, or correct their age, finish or operator."""
    from daq.specimen import assign
    from daq.store import correcting

    stated = (age_h, finish, operator) != (None, None, None)
    if not (specimen or stated):
        raise InputError("say what is to change: --specimen, --age-h, --finish or --operator")
    if surface is not None and not specimen:
        raise InputError("--surface goes with --specimen")
    if age_h is not None and len(folders) > 1:
        raise InputError("--age-h is the age at one run's start; give one run")

    def correct(folder: Path) -> None:
        if specimen:
            record = assign(folder, specimen, surface, reason)
            say(f"{folder}: is now assigned to {record.specimen}, surface {record.surface}")
        if stated:
            correcting.mend(folder, reason, operator=operator, finish=finish, age_h=age_h)
            say(f"{folder}: is corrected; the original values are kept")

    _each(folders, correct)


@app.command(rich_help_panel=PANEL)
def calibrations(
    lab: Lab,
    rig: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE", help="The rig in use; by default, those in the folder."),
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """List the calibrations, with their range, their drift, and the runs that used them."""
    from analysis.lab.calibrations import calibration_history
    from analysis.lab.unpacking import opened
    from boilrig.text.lab import print_calibrations

    notes: list[str] = []
    history = calibration_history(opened(lab), notes, rig or ())
    for note in notes:
        warn(note)
    summaries = [entry.summary(_today()) for entry in history]
    if as_json:
        print_json({"calibrations": summaries})
    else:
        print_calibrations(summaries)


def _each(paths: list[Path], act: Callable[[Path], None]) -> None:
    """One that fails does not stop the others."""
    faults = []
    for path in paths:
        try:
            act(path)
        except InputError as error:
            faults.append(str(error))
    if faults:
        raise InputError("\n".join(dict.fromkeys(faults)))


def _today() -> datetime.date:
    return datetime.datetime.now().astimezone().date()

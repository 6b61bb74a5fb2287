"""Watching and steering a run from another terminal."""

import time
from pathlib import Path
from typing import Annotated, Any

import typer

from boiling.errors import InputError
from boilrig.options import JsonFlag, bounded
from boilrig.text.printing import print_json, print_line, say

app = typer.Typer()
PANEL = "Control a running campaign"


def _steered(path: Path) -> Path:
    """A plan's file stands for its folder."""
    if path.suffix.lower() != ".toml" or not path.is_file():
        return path
    from control.register import entry_of_plan

    if entry := entry_of_plan(path):
        return entry.folder
    from control.plan.file import started_folder

    return started_folder(path)


Folder = Annotated[
    Path,
    typer.Argument(metavar="DIR", help="The run's folder, or a plan's file.", callback=_steered),
]

_STOP_WAIT_S = 240.0  # longer than a confirmation can take, even by hand


@app.command(rich_help_panel=PANEL)
def status(folder: Folder, as_json: JsonFlag = False) -> None:
    """Show what a run is doing and waiting for, or how it ended."""
    from boilrig.text.run import status_lines
    from control.steering.remote import load_status

    found = load_status(folder)
    if as_json:
        print_json(found.model_dump())
    else:
        print_line("\n".join(status_lines(found)))


@app.command(rich_help_panel=PANEL)
def pause(folder: Folder) -> None:
    """Keep the heat flux and the pressure constant, and take no points.

    The time of the pause does not count towards the step's time limit.
    """
    _send(folder, "pause")


@app.command("continue", rich_help_panel=PANEL)
def carry_on(folder: Folder) -> None:
    """Continue after `pause` or `heater-off`.

    After heater-off, boilrig repeats the start of the curve before it takes the next point.
    """
    _send(folder, "continue")


@app.command(rich_help_panel=PANEL)
def stop(folder: Folder) -> None:
    """Switch the heaters off and end the run. `resume` can continue it.

    Waits until the heaters are confirmed off, and exits with status 3 if they are not.
    """
    from boilrig.text.run import status_lines
    from control.steering.remote import load_status, send

    say(send(folder, "stop"))
    deadline = time.monotonic() + _STOP_WAIT_S
    while (found := load_status(folder)).running and time.monotonic() < deadline:
        if found.trip and found.trip.confirmed_off is False:
            break
        time.sleep(0.1)
    print_line("\n".join(status_lines(found)))
    if found.running or found.heaters_on is not False:
        raise typer.Exit(3)


@app.command("heater-off", rich_help_panel=PANEL)
def heater_off(
    target: Annotated[
        Path,
        typer.Argument(metavar="DIR", help="The run's folder, a rig file, a campaign or a plan."),
    ],
) -> None:
    """Switch both heaters off now, even with no engine. A live run continues to cool and log."""
    from control.steering.cutoff import cut_heaters

    cut = cut_heaters(target)
    say(cut.text)
    if cut.confirmed is False:
        raise typer.Exit(3)


@app.command(rich_help_panel=PANEL)
def skip(folder: Folder) -> None:
    """Skip the present point, or end the present wait.

    The rise to a curve's first flux cannot be skipped.
    """
    _send(folder, "skip")


@app.command(rich_help_panel=PANEL)
def retake(
    folder: Folder,
    point: Annotated[int | None, typer.Argument(help="Its number; by default the latest.")] = None,
    curve: Annotated[int | None, typer.Option(help="With --step: a step that was skipped.")] = None,
    step: Annotated[int | None, typer.Option(help="The step within that curve.")] = None,
) -> None:
    """Take a point again. The old one is kept, marked as excluded.

    On a run that has ended, the point is taken at the next resume. An ageing curve can be retaken
    until the surface is an hour older, or the next curve has a point.
    """
    if (curve is None) != (step is None) or (point is not None and curve is not None):
        raise InputError("give a point's number, or both --curve and --step")
    _send(folder, "retake", point_id=point, curve=curve, step=step)


@app.command(rich_help_panel=PANEL)
def exclude(
    folder: Folder,
    point: Annotated[int, typer.Argument(help="Its number: the id column.")],
    reason: Annotated[str, typer.Argument(help="The reason. --undo needs none.")] = "",
    undo: Annotated[bool, typer.Option("--undo", help="Undo this correction.")] = False,
) -> None:
    """Leave a point out of every analysis, with a reason. It is never deleted.

    This also works on a run that has ended.
    """
    from daq.store.correcting import undo_exclusion

    if undo:
        say(undo_exclusion(folder, point, reason))
    else:
        _send(folder, "exclude", point_id=point, reason=reason)


@app.command(rich_help_panel=PANEL, context_settings={"ignore_unknown_options": True})
def note(folder: Folder, text: Annotated[str, typer.Argument(help="The note, in quotes.")]) -> None:
    """Add a note to a run's events.

    This also works on a run that has ended.
    """
    _send(folder, "note", text=text)


@app.command(rich_help_panel=PANEL, context_settings={"ignore_unknown_options": True})
def answer(
    folder: Folder,
    text: Annotated[str, typer.Argument(help="A reading. To confirm, give no text.")] = "",
    question: Annotated[int | None, typer.Option(help="Its number; by default the first.")] = None,
) -> None:
    """Answer a question that `status` shows."""
    _send(folder, "answer", text=text, prompt_id=question)


@app.command("set", rich_help_panel=PANEL)
def set_by_hand(
    folder: Folder,
    q_kw_m2: Annotated[float | None, bounded(0, 1e6, "The heat flux; 0 is off.")] = None,
    p_kpa: Annotated[float | None, bounded(0, 1e9, "The pressure.")] = None,
) -> None:
    """In a manual campaign, set the flux or the pressure."""
    _send(folder, "set", flux_kw_m2=q_kw_m2, p_kpa=p_kpa)


@app.command(rich_help_panel=PANEL)
def drive(
    folder: Folder,
    output: Annotated[str, typer.Argument(help="heater, aux-heater or bath.")],
    to: Annotated[
        float | None,
        bounded(-200, 700, "V for a heater, °C for the bath. Omit it to end the test."),
    ] = None,
    for_s: Annotated[float | None, bounded(0.1, 3600, "For how long; 20 s by default.")] = None,
) -> None:
    """In a test of the outputs, set one output to a low value for a limited time."""
    _send(folder, "drive", output=output, value=to, seconds=for_s)


@app.command(rich_help_panel=PANEL)
def take(
    folder: Folder,
    now: Annotated[
        bool, typer.Option("--now", help="Take it now; it is flagged if not steady.")
    ] = False,
) -> None:
    """In a manual campaign, take a point as soon as the rig is steady."""
    _send(folder, "take", now=now)


@app.command(rich_help_panel=PANEL)
def backup(
    folder: Folder,
    out: Annotated[Path, typer.Option(metavar="DIR", help="A new folder for the copy.")],
) -> None:
    """Make a consistent copy of a run, live or not."""
    from daq.store.backup import back_up

    back_up(folder, out)
    say(f"Copied {folder} to {out}")


def _send(folder: Path, command: str, **arguments: Any) -> None:
    from control.steering.remote import send

    say(send(folder, command, **arguments))

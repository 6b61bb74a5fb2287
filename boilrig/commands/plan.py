"""`plan`."""

from pathlib import Path
from typing import Annotated

import typer

from boiling.errors import InputError
from boilrig.commands.campaign import PANEL, Faults, Operator, Preparation, Seed, Simulate, Speed
from boilrig.options import JsonFlag, TraceFile

app = typer.Typer()


@app.command(rich_help_panel=PANEL)
def plan(
    path: Annotated[Path, typer.Argument(metavar="FILE", help="A plan file.")],
    run: Annotated[
        bool, typer.Option("--run", help="Start the remaining runs. This heats.")
    ] = False,
    at: Annotated[
        str | None, typer.Option(metavar="TIME", help="Start at 22:00, or at '2030-01-31 22:00'.")
    ] = None,
    ask: Annotated[bool, typer.Option("--ask", help="Wait for an answer before heating.")] = False,
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="The folder for the runs, in place of the plan's."),
    ] = None,
    simulate: Simulate = False,
    speed: Speed = None,
    seed: Seed = None,
    faults: Faults = None,
    preparation: Preparation = None,
    trace: TraceFile = None,
    operator: Operator = "",
    as_json: JsonFlag = False,
) -> None:
    """Show which runs of a plan are done, or start the remaining runs."""
    from boilrig.actions import planning, running
    from control.plan.file import plan_folder
    from daq.acquire.traffic_files import tracing

    simulation = running.simulation_from(simulate, speed, seed, faults)
    folder, status = plan_folder(path, simulate=simulate, runs=out), 0
    if run:
        opening = [running.read_preparation(preparation)] if preparation else []
        options = planning.options(simulation, at, ask, operator, opening)
        with tracing(trace):
            status = planning.run(path, folder, options, as_json=as_json)
    elif at or ask or preparation or trace or operator or speed or faults or seed is not None:
        raise InputError("without --run, plan takes only --json, --simulate and --out")
    else:
        planning.show(path, folder, simulate=simulate, as_json=as_json)
    raise typer.Exit(status)

"""`demo`, `init`, `check`, `tune`, `run`, `log` and `resume`."""

from pathlib import Path
from typing import Annotated

import typer

from boiling.errors import InputError
from boilrig.options import DateOrder, HeaderRow, IntervalS, JsonFlag, TraceFile, bounded
from boilrig.text.printing import print_line, say

app = typer.Typer()
PANEL = "Run a campaign"

CampaignFile = Annotated[
    Path, typer.Argument(metavar="CAMPAIGN", help="A campaign file, or the name of a shipped one.")
]
NewFolder = Annotated[Path, typer.Option("--out", metavar="DIR", help="A new folder for the run.")]
Simulate = Annotated[bool, typer.Option("--simulate", help="Use the simulated rig.")]
Speed = Annotated[
    str | None,
    typer.Option(
        metavar="X|max",
        help="Simulate at X times real time, or as fast as possible. A new run has speed 1 by "
        "default, and a resumed run keeps its last speed.",
    ),
]
Seed = Annotated[
    int | None,
    typer.Option(
        min=0, max=2**32 - 1, metavar="N", help="The seed of the simulation's random numbers."
    ),
]
Preparation = Annotated[
    Path | None, typer.Option(metavar="FILE", help="A checklist, as JSON, to keep with the run.")
]
Operator = Annotated[str, typer.Option(metavar="NAME", help="The operator's name, for the record.")]
Faults = Annotated[
    list[str] | None,
    typer.Option(
        "--fault", metavar="NAME@SECONDS", help="Simulate a fault; NAME:CHANNEL selects a sensor."
    ),
]


@app.command(rich_help_panel=PANEL)
def demo(
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="By default, a new boilrig-demo folder here.")
    ] = None,
) -> None:
    """Run the example campaign on the simulated rig, and write its curve and report."""
    from boilrig.actions.demo import run_demo

    raise typer.Exit(run_demo(out))


@app.command(rich_help_panel=PANEL)
def init(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Where to write them.")],
    rig: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="The shipped rig to copy; by default, the campaign's."),
    ] = None,
    campaign: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="The shipped campaign; by default, one for the rig."),
    ] = None,
) -> None:
    """Write commented rig and campaign files to edit."""
    from boilrig.actions.templates import write_templates

    written = write_templates(folder, rig, campaign)
    for path in written:
        print_line(str(path))
    say(f'Edit them, then: boilrig check "{written[0]}" --simulate')


@app.command(rich_help_panel=PANEL)
def check(
    path: CampaignFile,
    simulate: Simulate = False,
    as_json: JsonFlag = False,
    rehearse_s: Annotated[
        float | None,
        bounded(1, 3600, "Read the instruments this long; 8 s by default.", metavar="N"),
    ] = None,
    trace: TraceFile = None,
) -> None:
    """Check a campaign, print its plan, and test the instruments. This never heats."""
    from boilrig.actions.checking import check_campaign
    from daq.acquire.traffic_files import tracing

    with tracing(trace):
        status = check_campaign(path, simulate=simulate, as_json=as_json, rehearse_s=rehearse_s)
    raise typer.Exit(status)


@app.command(rich_help_panel=PANEL)
def tune(
    path: CampaignFile,
    out: NewFolder,
    simulate: Simulate = False,
    speed: Speed = None,
    seed: Seed = None,
    faults: Faults = None,
    preparation: Preparation = None,
    trace: TraceFile = None,
    as_json: JsonFlag = False,
    operator: Operator = "",
) -> None:
    """Measure how the rig responds, and write a rig and a campaign to suit it. This heats."""
    from boilrig.actions import running
    from daq.acquire.traffic_files import tracing

    simulation = running.simulation_from(simulate, speed, seed, faults)
    with tracing(trace):
        status = running.run_campaign(
            path,
            out,
            simulation,
            tune=True,
            preparation=preparation,
            as_json=as_json,
            operator=operator,
        )
    raise typer.Exit(status)


@app.command(rich_help_panel=PANEL)
def run(
    path: CampaignFile,
    out: NewFolder,
    simulate: Simulate = False,
    speed: Speed = None,
    seed: Seed = None,
    faults: Faults = None,
    preparation: Preparation = None,
    trace: TraceFile = None,
    operator: Operator = "",
) -> None:
    """Run a campaign. Ctrl-C stops it safely."""
    from boilrig.actions import running
    from daq.acquire.traffic_files import tracing

    simulation = running.simulation_from(simulate, speed, seed, faults)
    with tracing(trace):
        status = running.run_campaign(
            path, out, simulation, preparation=preparation, operator=operator
        )
    raise typer.Exit(status)


@app.command(rich_help_panel=PANEL)
def log(
    path: CampaignFile,
    out: NewFolder,
    duration_s: Annotated[
        float | None, bounded(0.01, 1e8, "Stop after this long; otherwise at Ctrl-C.", metavar="N")
    ] = None,
    simulate: Simulate = False,
    speed: Speed = None,
    seed: Seed = None,
    faults: Faults = None,
    replay: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Read this recorded log in place of the instruments."),
    ] = None,
    time: Annotated[
        str | None, typer.Option(metavar="COLUMN", help="The log's time, if it is not recognised.")
    ] = None,
    transient: Annotated[
        bool, typer.Option("--transient", help="Take points while the flux changes, as in a ramp.")
    ] = False,
    header_row: HeaderRow = None,
    date_order: DateOrder = None,
    interval_s: IntervalS = None,
    trace: TraceFile = None,
    operator: Operator = "",
) -> None:
    """Record a rig or replay a log, and take a point at each steady plateau. Switches nothing on.

    The campaign's protocol is ignored.
    """
    from boilrig.actions import running
    from daq.acquire.traffic_files import tracing
    from daq.tables.grid import Layout

    layout = Layout(header_row=header_row, date_order=date_order, interval_s=interval_s)
    for name, given in {"time": time or None, **layout}.items():
        if given is not None and not replay:
            flag = f"--{name.replace('_', '-')}"
            raise InputError(f"{flag} is only for a log that is replayed; add --replay FILE")
    simulation = running.simulation_from(simulate, speed, seed, faults)
    with tracing(trace):
        status = running.run_campaign(
            path,
            out,
            simulation,
            log=True,
            duration_s=duration_s,
            replay=replay,
            replay_time=time,
            replay_layout=layout,
            transient=transient,
            operator=operator,
        )
    raise typer.Exit(status)


@app.command(rich_help_panel=PANEL)
def resume(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The run's folder.")],
    speed: Speed = None,
    faults: Faults = None,
    use_changed_rig: Annotated[
        bool,
        typer.Option("--use-changed-rig", help="Accept changes to the rig or its calibration."),
    ] = False,
    use_recorded_rig: Annotated[
        bool,
        typer.Option("--use-recorded-rig", help="Ignore the rig file; use the run's record of it."),
    ] = False,
    trace: TraceFile = None,
) -> None:
    """Continue a run after a stop, a trip, a crash or a power failure. This heats again."""
    from boilrig.actions import running
    from daq.acquire.traffic_files import tracing

    if use_changed_rig and use_recorded_rig:
        raise InputError("give --use-changed-rig or --use-recorded-rig, not both")
    with tracing(trace):
        status = running.resume_campaign(
            folder,
            speed,
            faults or [],
            "changed" if use_changed_rig else "recorded" if use_recorded_rig else "unchanged",
        )
    raise typer.Exit(status)

"""`emulate`: the simulated rig behind real transports."""

from pathlib import Path
from typing import Annotated

import typer

from boilrig.options import bounded

app = typer.Typer()


@app.command(rich_help_panel="Instruments")
def emulate(
    out: Annotated[
        Path, typer.Option(metavar="DIR", help="Where to write rig.toml and state.json.")
    ],
    speed: Annotated[
        float, bounded(1, 1e6, "Run at X times real time; 100 at most.", metavar="X")
    ] = 1.0,
    rig: Annotated[
        str | None,
        typer.Option(metavar="NAME|FILE", help="The rig to emulate; by default, eesc."),
    ] = None,
    campaign: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Take the rig, fluid and surface from this campaign."),
    ] = None,
    fluid: Annotated[
        str | None, typer.Option(metavar="F", help="By default, one that suits the rig.")
    ] = None,
    material: Annotated[str | None, typer.Option(metavar="M", help="By default, copper.")] = None,
    ra_um: Annotated[
        float | None, bounded(0.001, 100, "The tube's roughness; by default, 0.5.", metavar="X")
    ] = None,
    start_c: Annotated[
        float | None,
        bounded(
            -200,
            250,
            "The boiler's and the bath's temperature; by default, the campaign's first.",
            metavar="X",
        ),
    ] = None,
    seed: Annotated[
        int,
        typer.Option(
            min=0, max=2**32 - 1, metavar="N", help="The seed of the simulation's random numbers."
        ),
    ] = 0,
    faults: Annotated[
        list[str] | None,
        typer.Option(
            "--fault",
            metavar="NAME@SECONDS",
            help="Simulate a fault, at a time from the start.",
        ),
    ] = None,
    shared_bus: Annotated[
        bool,
        typer.Option("--shared-bus", help="Keep GPIB instruments on one bus; best at low speeds."),
    ] = False,
) -> None:
    """Emulate instruments for the real drivers, on this computer only, until Ctrl-C."""
    from boilrig.actions.emulating import Contents, emulate_rig

    contents = Contents(fluid, material, ra_um, start_c)
    emulate_rig(
        out,
        rig,
        campaign,
        contents,
        speed=speed,
        seed=seed,
        faults=faults or [],
        shared_bus=shared_bus,
    )

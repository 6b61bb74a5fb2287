"""`instruments` and `monitor`: what this computer can see, and what a rig reads."""

from pathlib import Path
from typing import Annotated

import typer

from boilrig.options import JsonFlag, TraceFile, bounded
from boilrig.text.printing import print_json, print_line, print_table

app = typer.Typer()

_TITLES = {"serial": "serial", "visa": "VISA", "ni": "NI-DAQmx"}


@app.command(rich_help_panel="Instruments")
def instruments(as_json: JsonFlag = False) -> None:
    """List the ports and devices on this computer, and the installed drivers.

    Sends no command to any instrument and never searches the network.
    """
    from boilrig.actions.emulator_list import emulated_devices
    from daq.acquire.discovery import find_devices, installed_drivers

    buses, drivers, emulated = find_devices(), installed_drivers(), emulated_devices()
    if as_json:
        found = {
            bus.name: {"devices": [d._asdict() for d in bus.devices], "problem": bus.problem}
            for bus in buses
        }
        found["emulated"] = {"devices": emulated, "problem": ""}
        print_json({**found, "drivers": [driver._asdict() for driver in drivers]})
        return
    print_table(
        ["bus", "address", "description"],
        [
            [_TITLES[bus.name], *device]
            for bus in buses
            for device in bus.devices or [(None, bus.problem or "nothing is attached")]
        ]
        + [["emulated", device["address"], device["description"]] for device in emulated],
        title="Ports and devices",
        wrap=["description"],
    )
    print_line("The network is not searched: take a LAN instrument's address from its panel.\n")
    print_table(
        ["driver", "roles", "description"],
        [
            [
                d.name + ("" if d.built_in else " (plug-in)"),
                ", ".join(d.roles),
                d.problem or d.summary,
            ]
            for d in drivers
        ],
        title="Drivers",
        wrap=["description"],
    )


@app.command(rich_help_panel="Instruments")
def monitor(
    path: Annotated[
        Path, typer.Argument(metavar="RIG_OR_CAMPAIGN", help="A file, or a shipped one's name.")
    ],
    once: Annotated[bool, typer.Option("--once", help="Take one sample, and end.")] = False,
    duration_s: Annotated[
        float | None, bounded(0.01, 1e8, "End after this long; otherwise at Ctrl-C.", metavar="N")
    ] = None,
    simulate: Annotated[bool, typer.Option("--simulate", help="Use the simulated rig.")] = False,
    as_json: JsonFlag = False,
    trace: TraceFile = None,
) -> None:
    """Show live readings, raw and converted. This switches nothing on and records nothing."""
    from boilrig.actions import monitoring
    from daq.acquire.traffic_files import tracing

    with tracing(trace):
        monitoring.monitor(
            path, simulate=simulate, once=once, duration_s=duration_s, as_json=as_json
        )

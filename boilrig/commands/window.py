"""`gui` and `train`: the window."""

from pathlib import Path
from typing import Annotated

import typer

app = typer.Typer()
PANEL = "Window"


@app.command(rich_help_panel=PANEL)
def gui(
    path: Annotated[
        Path | None,
        typer.Argument(metavar="[DIR]", help="A run to watch or review, or a campaign file."),
    ] = None,
) -> None:
    """Open the window: set up, control and review runs. A run continues if you close it."""
    from gui.app import main

    main(path)


@app.command(rich_help_panel=PANEL)
def train(
    scenario: Annotated[
        str | None, typer.Argument(help="A shipped scenario or a file, to start at once.")
    ] = None,
) -> None:
    """Practise on the simulated rig, in the window."""
    from gui.app import main

    if scenario is not None:
        from analysis.training.scenario import find_scenario

        find_scenario(scenario)
    main(training=True, scenario=scenario)

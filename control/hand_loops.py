"""The loops for outputs that a person works."""

from collections.abc import Collection

from control.flux_loop import FluxLoop
from control.pressure_loop import PressureLoop
from control.setup import Setup
from drivers.desk import Desk


def make_loops(setup: Setup, manual: Collection[str], desk: Desk) -> tuple[FluxLoop, PressureLoop]:
    """The flux and pressure loops that suit a rig whose `manual` instruments a person works."""
    return FluxLoop(setup), PressureLoop(setup)

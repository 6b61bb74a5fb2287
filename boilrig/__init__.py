"""The command line, which parses, wires together and prints; and the public Python API.

Each name is imported when first used, so that the command starts at once. docs/python.md
describes them.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from analysis.report import write_report
    from boiling.errors import InputError
    from boilrig.actions.tuning import tune
    from control.campaign.checks import load_setup
    from control.run.instructor import Simulation
    from control.run.start import resume_run, start_run
    from control.safety.shutdown import Outcome
    from control.steering.mailbox import read_status, send
    from daq.records import Event, Point
    from daq.store.export import export
    from daq.store.reader import Run
    from daq.version import __version__
    from drivers.errors import InstrumentError
    from drivers.sim.faults import Fault

__all__ = [
    "Event", "Fault", "InputError", "InstrumentError", "Outcome", "Point", "Run", "Simulation",
    "__version__", "export", "load_setup", "read_status", "resume_run", "send", "start_run",
    "tune", "write_report",
]  # fmt: skip

_HOMES = {
    "boilrig.actions.tuning": ("tune",),
    "analysis.report": ("write_report",),
    "boiling.errors": ("InputError",),
    "control.run.instructor": ("Simulation",),
    "control.safety.shutdown": ("Outcome",),
    "control.campaign.checks": ("load_setup",),
    "control.steering.mailbox": ("read_status", "send"),
    "control.run.start": ("resume_run", "start_run"),
    "daq.store.export": ("export",),
    "daq.records": ("Event", "Point"),
    "daq.store.reader": ("Run",),
    "daq.version": ("__version__",),
    "drivers.errors": ("InstrumentError",),
    "drivers.sim.faults": ("Fault",),
}


def __getattr__(name: str) -> Any:
    for module, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(module), name)
    raise AttributeError(f"module 'boilrig' has no attribute {name!r}")

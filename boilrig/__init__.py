"""The command line, which parses, wires together and prints; and the public Python API.

Each name is imported when first used, so that the command starts at once. docs/python.md
describes them.
"""

from typing import TYPE_CHECKING

from daq.late_names import late_names

if TYPE_CHECKING:
    from analysis.report import write_report
    from boiling.errors import InputError
    from boilrig.actions.tuning import tune
    from control.campaign.checks import load_setup
    from control.run.instructor import Simulation
    from control.run.start import resume_run, start_run
    from control.safety.shutdown import Outcome
    from control.steering.remote import read_status, send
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
__getattr__ = late_names(__name__)

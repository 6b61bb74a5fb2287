"""The engine: it starts or resumes a run, turns the loop, and records what happens."""

from typing import TYPE_CHECKING

from daq.late_names import late_names

if TYPE_CHECKING:
    from control.run.build import build_core
    from control.run.engine import Engine
    from control.run.instructor import Simulation
    from control.run.recording import Recording
    from control.run.session import Parts
    from control.run.start import resume_run, start_run

__all__ = [
    "Engine", "Parts", "Recording", "Simulation", "build_core", "resume_run", "start_run",
]  # fmt: skip
__getattr__ = late_names(__name__)

"""Procedures: their contract, their steps, the runner, and a run's progress."""

from typing import TYPE_CHECKING

from daq.late_names import late_names

if TYPE_CHECKING:
    from control.procedures.builtin.descending import Descending
    from control.procedures.contract import procedure_of
    from control.procedures.steps.base import Step, done_if

__all__ = [
    "Descending", "Step", "done_if", "procedure_of",
]  # fmt: skip
__getattr__ = late_names(__name__)

"""Watching and steering a run from another process."""

from typing import TYPE_CHECKING

from daq.late_names import late_names

if TYPE_CHECKING:
    from control.steering.command_folder import CommandFolder
    from control.steering.cutoff import cut_heaters
    from control.steering.plan_record import CellRecord, PlanRecord, plan_of
    from control.steering.remote import RemoteControl, load_status, read_status, send
    from control.steering.status import Operating, Status
    from control.steering.wording import condition

__all__ = [
    "CellRecord", "CommandFolder", "Operating", "PlanRecord", "RemoteControl", "Status",
    "condition", "cut_heaters", "load_status", "plan_of", "read_status", "send",
]  # fmt: skip
__getattr__ = late_names(__name__)

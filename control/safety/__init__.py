"""What cuts the heaters: the gate, interlocks, the shutdown and the guardian.

The gate is not among the public names, since only the engine may hold it.
"""

from typing import TYPE_CHECKING

from daq.late_names import late_names

if TYPE_CHECKING:
    from control.safety.check import Hazard, RigState
    from control.safety.codes import Code
    from control.safety.dwell import Dwell
    from control.safety.guardian import Guardian, await_guardian
    from control.safety.interlocks import Interlocks
    from control.safety.margin import Margin
    from control.safety.shutdown import Findings, Outcome, Shutdown
    from control.safety.signals import StopSignals
    from control.safety.trips import Expect, Trip

__all__ = [
    "Code", "Dwell", "Expect", "Findings", "Guardian", "Hazard", "Interlocks", "Margin", "Outcome",
    "RigState", "Shutdown", "StopSignals", "Trip", "await_guardian",
]  # fmt: skip
__getattr__ = late_names(__name__)

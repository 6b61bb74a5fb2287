"""For writing a procedure of one's own. docs/how-to/procedure.md has an example."""

from control.procedures.contract import Procedure
from control.procedures.script import Ask, Curve, Hold, Measure, Trigger

__all__ = ["Ask", "Curve", "Hold", "Measure", "Procedure", "Trigger"]

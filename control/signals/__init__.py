"""What the readings mean, how they move, and whether each sensor can be trusted."""

from typing import TYPE_CHECKING

from daq.late_names import late_names

if TYPE_CHECKING:
    from control.signals.filters import MovingMean, Trend
    from control.signals.health import WallGuard
    from control.signals.history import Envelope, History, Persistence
    from control.signals.readings import Gauges, Readings
    from control.signals.screen import Screen

__all__ = [
    "Envelope", "Gauges", "History", "MovingMean", "Persistence", "Readings",
    "Screen", "Trend", "WallGuard",
]  # fmt: skip
__getattr__ = late_names(__name__)

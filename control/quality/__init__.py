"""Whether the rig is steady, and the point that follows."""

from typing import TYPE_CHECKING

from daq.late_names import late_names

if TYPE_CHECKING:
    from control.quality.acceptance import Judge
    from control.quality.flags import FLAGS
    from control.quality.point import PointMaker
    from control.quality.steady import SteadyDetector, spread_of_noise
    from control.quality.steady_log import Log, cautions, find_plateaus, read_log
    from control.quality.thermocouples import isothermal_check

__all__ = [
    "FLAGS", "Judge", "Log", "PointMaker", "SteadyDetector", "cautions", "find_plateaus",
    "isothermal_check", "read_log", "spread_of_noise",
]  # fmt: skip
__getattr__ = late_names(__name__)

"""The rig file: its tables, channels, calibrations, test section and pool."""

from typing import TYPE_CHECKING

from daq.late_names import late_names

if TYPE_CHECKING:
    from daq.rig.calibration import load_calibration, polynomial
    from daq.rig.loading import build_instruments, load_rig, locate_rig, make_rig
    from daq.rig.model import Rig

__all__ = [
    "Rig", "build_instruments", "load_calibration", "load_rig", "locate_rig", "make_rig",
    "polynomial",
]  # fmt: skip
__getattr__ = late_names(__name__)

"""A rig file's simulated twin: in this process, or behind emulated instruments."""

from typing import TYPE_CHECKING

from daq.late_names import late_names

if TYPE_CHECKING:
    from daq.sim.emulation import claim_folder, serve
    from daq.sim.simulation import Charge, SimulatedStation, build_simulator

__all__ = ["Charge", "SimulatedStation", "build_simulator", "claim_folder", "serve"]
__getattr__ = late_names(__name__)

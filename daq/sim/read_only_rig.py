"""The simulated rig at rest, looked at as `daq.acquire.read_only_rig` looks at a real one."""

from daq.acquire.clock import SimulatedClock
from daq.acquire.read_only_rig import ReadOnlyRig
from daq.rig.model import Rig
from daq.sim.simulation import Charge, SimulatedStation, build_simulator


def simulated_at_rest(rig: Rig, charge: Charge, speed: float) -> ReadOnlyRig:
    simulator = build_simulator(rig, charge)
    clock = SimulatedClock(rig.sample_interval_s, simulator.advance_to, speed=speed)
    return ReadOnlyRig(rig, SimulatedStation(rig, simulator), clock, {})

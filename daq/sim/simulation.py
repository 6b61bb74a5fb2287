"""Builds the simulated twin of a rig file, and a station on it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from boiling.constants import ZERO_C
from boiling.fluids import Fluid
from boiling.surface import USUAL_RA_UM, SurfaceModel
from daq.acquire.conversion import encoder
from daq.acquire.station import LinklessStation, Outputs
from daq.rig.model import Rig
from drivers.roles import HeaterLimits, Reading
from drivers.sim.faults import Fault
from drivers.sim.plant import Build
from drivers.sim.sensors import Probe
from drivers.sim.simulator import Simulator

_UNUSED_HEATER = HeaterLimits(max_volts=220.0, max_amps=8.0, resistance_ohm=29.2)


@dataclass(frozen=True)
class Charge:
    """What is in the simulated boiler. It starts at room temperature unless told otherwise."""

    fluid: Fluid
    material: str
    ra_um: float | None
    age_h: float = 0.0
    surface: SurfaceModel | None = None
    pool_c: float | None = None
    tank_c: float | None = None
    p_kpa: float | None = None
    """What something other than the rig holds the pressure at, where that is so."""
    subcooling_k: float | None = None


def build_simulator(
    rig: Rig,
    charge: Charge,
    *,
    seed: int = 0,
    session: int = 0,
    start_s: float = 0.0,
    faults: Iterable[Fault] = (),
    in_bath: bool = False,
) -> Simulator:
    """A simulated rig whose raw signals are those that `rig`'s channels expect."""
    pool_c = _resting_temperature(rig, charge.fluid) if charge.pool_c is None else charge.pool_c
    settings = rig.simulation
    if settings.immersion_mm is None:
        settings = settings.model_copy(update={"immersion_mm": rig.pool.immersion_mm})
    build = Build(
        fluid=charge.fluid,
        section=rig.section.simulated(
            charge.material,
            charge.ra_um or USUAL_RA_UM,
            charge.surface or rig.section.usual_surface,
            charge.age_h,
        ),
        pool=rig.pool_of(charge.fluid, charge.subcooling_k).simulated(charge.p_kpa),
        heater=rig.heater.limits if rig.heater else _UNUSED_HEATER,
        aux_heater=rig.aux_heater.limits if rig.aux_heater else _UNUSED_HEATER,
        settings=settings,
        pool_c=pool_c,
        tank_c=pool_c if charge.tank_c is None else charge.tank_c,
        has_aux_heater=rig.aux_heater is not None,
    )
    probes = [_probe(rig, name) for name in rig.channels]
    return Simulator(
        build, probes, seed=seed, session=session, start_s=start_s, faults=faults, in_bath=in_bath
    )


def _probe(rig: Rig, name: str) -> Probe:
    channel = rig.channels[name]
    # A real sensor's calibration describes an error that its twin must have too. One made on the
    # simulated rig describes the hidden errors, which are there already.
    found = rig.calibration_of(name)
    coefficients = (0.0, 1.0) if found and found[0].simulated else rig.coefficients(name)
    encode = encoder(channel, coefficients, rig.simulation.ambient_c)
    if found and not found[0].simulated:
        return Probe(name, channel.role, *channel.span, encode, found[1].u95)
    accuracy = channel.u95(0.0), channel.accuracy_pct or 0.0
    return Probe(name, channel.role, *channel.span, encode, *accuracy)


def _resting_temperature(rig: Rig, fluid: Fluid) -> float:
    """The room's, unless the fluid has to be kept cooler to stay within the rig's limits."""
    highest_p = 0.8 * min(fluid.p_crit, rig.max_pressure_kpa * 1e3)
    highest_k = fluid.t_sat(max(highest_p, fluid.p_min))
    return max(fluid.t_min + 1, min(rig.simulation.ambient_c + ZERO_C, highest_k)) - ZERO_C


class SimulatedStation(LinklessStation):
    """The simulated rig's sensors and outputs, which are all that the engine sees of it."""

    def __init__(self, rig: Rig, simulator: Simulator) -> None:
        super().__init__(dict.fromkeys(rig.instruments, "simulated"))
        self._simulator, self._plant = simulator, simulator.plant
        self._readers = [simulator.sensors[name].read for name in rig.channels]

    def read(self) -> tuple[Sequence[Reading], None]:
        now_s = self._simulator.now_s
        return [read(now_s) for read in self._readers], None

    def apply(self, outputs: Outputs) -> None:
        plant = self._plant
        for variac, volts in (
            (plant.heater, outputs.heater_v),
            (plant.aux_heater, outputs.aux_heater_v),
        ):
            if volts is None:
                variac.off()
            else:
                variac.set_voltage(volts)
        if outputs.bath_c is not None:
            self.set_bath(outputs.bath_c)

    def set_bath(self, celsius: float) -> None:
        self._plant.tank.set_point_c = round(celsius * 10) / 10  # as a panel controller resolves it

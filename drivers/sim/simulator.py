"""The whole simulated rig: plant, sensors and scheduled faults, on one time line."""

import bisect
from collections.abc import Iterable
from typing import Any

from boiling.errors import InputError, suggest
from drivers.roles import Reading
from drivers.sim.faults import Fault
from drivers.sim.plant import Build
from drivers.sim.sensors import Probe, SimulatedSensor, make_sensors

_LONGEST_STEP_S = 1.0
_THERMOCOUPLES = ("wall", "wall-axial", "rod", "liquid", "vapour", "condenser-in", "condenser-out")
_METERS = ("voltage", "power", "current")
_SWITCHES = ("emergency-stop", "door-switch", "switch", "level-switch", "flow-switch")


class Simulator:
    """Deterministic for a `seed`, and not thread-safe.

    A resumed run keeps the seed, and so the sensors' hidden errors, and counts up `session`.
    """

    def __init__(
        self,
        build: Build,
        probes: list[Probe],
        *,
        seed: int = 0,
        session: int = 0,
        start_s: float = 0.0,
        faults: Iterable[Fault] = (),
        in_bath: bool = False,
    ) -> None:
        self.plant = build.pool.make(build, seed, session)
        if in_bath:
            self.plant.stop_coolant()  # valved off, or the hot bath would pressurise the boiler
        self.sensors = {
            sensor.probe.name: sensor
            for sensor in make_sensors(probes, self.plant, seed, session, in_bath=in_bath)
        }
        self.now_s = start_s
        self.struck: list[Fault] = []
        self._due: list[Fault] = []
        for fault in faults:
            self.schedule(fault)

    def schedule(self, fault: Fault) -> None:
        """Have a fault strike at its time, or at the next step if that has passed."""
        self._victim(fault)
        bisect.insort(self._due, fault)

    def advance_to(self, t: float) -> None:
        while t - self.now_s > 1e-9:
            while self._due and self._due[0].at_s <= self.now_s:
                self._strike(self._due.pop(0))
            dt = min(_LONGEST_STEP_S, t - self.now_s)
            self.plant.step(dt)
            self.now_s += dt

    def read(self, channel: str) -> Reading:
        """One channel's raw signal, in the unit of its `Input`."""
        return self.sensors[channel].read(self.now_s)

    def truth(self) -> dict[str, Any]:
        """The true state, for a trainee's display and for tests. Never for the engine."""
        plant, section = self.plant, self.plant.section
        return {
            "elapsed_s": self.now_s,
            "regime": section.regime,
            "heater_v": plant.heater_v if plant.heater.closed else 0.0,
            "aux_heater_v": plant.aux_v if plant.aux_heater.closed else 0.0,
            "q_kw_m2": section.flux / 1e3,
            "critical_share": section.flux / section.critical_flux,
            "critical_kw_m2": section.critical_flux / 1e3,
            "t_core_c": section.core_c,
            "t_sat_c": plant.t_sat_c,
            "t_wall_c": section.wall_c,
            "t_pool_c": plant.pool_c,
            "t_vapour_c": plant.pool_c - plant.layering_k,
            "t_tank_c": plant.tank.temperature_c,
            "p_kpa": plant.p_kpa,
            "air_kpa": plant.air_kpa,
            "wetted": section.wetted,
        }

    def _strike(self, fault: Fault) -> None:
        self.struck.append(fault)
        if sensor := self._victim(fault):
            sensor.break_down(fault.name, self.now_s, fault.size)
        else:
            self.plant.break_down(fault)

    def _victim(self, fault: Fault) -> SimulatedSensor | None:
        roles: tuple[str, ...]
        if fault.name.startswith("thermocouple"):
            roles = _THERMOCOUPLES
        elif fault.name == "meter-timeout":
            roles = _METERS
        elif fault.name == "reading-spike":
            roles = (*_THERMOCOUPLES, "pressure", *_METERS)
        elif fault.name == "transducer-unplugged":
            roles = ("pressure",)
        elif fault.name == "switch-open":
            roles = _SWITCHES
        elif fault.channel:
            raise InputError(f"fault {fault.name} takes no channel")
        elif fault.name == "aux-heater-stuck-on" and not self.plant.build.has_aux_heater:
            raise InputError(f"fault {fault.name} needs an [aux_heater], which this rig lacks")
        else:
            return None
        names = [n for role in roles for n, s in self.sensors.items() if s.probe.role == role]
        if not names:
            raise InputError(f"fault {fault.name} needs a channel that this rig does not have")
        name = fault.channel or next(iter(names), "")
        if name not in names:
            raise InputError(
                f"fault {fault.name} cannot be applied to {name!r}; {suggest(name, names)}"
            )
        return self.sensors[name]

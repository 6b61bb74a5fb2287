"""A pool that is open to the room, or to anything else that holds its pressure."""

import math
from collections.abc import Iterator, Mapping
from functools import cached_property
from typing import TYPE_CHECKING

from boiling.constants import ROOM_C, ZERO_C
from boiling.fluids import Fluid
from boiling.reduction import Measured, mean_of, value_of
from daq.config_file import Problem
from daq.rig.pools.seam import Aim, Check, LivePool, MeasuredPool, Pool
from daq.rig.schema import RigSchema

if TYPE_CHECKING:
    from drivers.sim.plant import PoolBuild

_STANDARD_KPA = 101.325


class OpenPool(Pool):
    """Its liquid may be subcooled and its vapour hold air, so T_sat follows from the pressure.

    That is a transducer's, or else the stated atmosphere's. With neither, the liquid is taken to
    be saturated.
    """

    keys = ("atmosphere_kpa", "u_atmosphere_kpa", "subcooling_k")
    can_degas = True

    def __init__(self, rig: RigSchema, fluid: Fluid) -> None:
        super().__init__(rig, fluid)
        self.subcooling_k = rig.pool.subcooling_k

    @classmethod
    def problems(cls, rig: RigSchema) -> Iterator[Problem]:
        yield from super().problems(rig)
        if rig.bath:
            yield Problem("bath", 'is for a pool of kind "bath"; an open pool has no bath')
        if rig.pool.atmosphere_kpa is None and not rig.named("pressure", "liquid"):
            yield Problem("pool.atmosphere_kpa", "is missing, and no channel gives T_sat instead")
        elif rig.pool.subcooling_k and not (rig.pool.atmosphere_kpa or rig.named("pressure")):
            yield Problem("pool.subcooling_k", "needs atmosphere_kpa or a transducer, for T_sat")

    @property
    def usual_kpa(self) -> float:
        return self.rig.pool.atmosphere_kpa or _STANDARD_KPA

    def live(self, liquid_c: float | None, vapour_c: float | None, p_kpa: float | None) -> LivePool:
        if self._assumed_saturated:
            t_sat_c = None if liquid_c is None else liquid_c + self._head_at(liquid_c) / 2
            return LivePool(liquid_c, t_sat_c, None, None)
        if self.transducer:
            t_sat_c = self.boiling_point_c(p_kpa)
        else:
            p_kpa, t_sat_c = self.rig.pool.atmosphere_kpa, self._atmosphere_t_sat_c
        deep_c = None if t_sat_c is None else t_sat_c + self.head_k(p_kpa)
        return LivePool(liquid_c if self._liquids else t_sat_c, deep_c, p_kpa, t_sat_c)

    def measure(self, readings: Mapping[str, Measured]) -> MeasuredPool:
        if self._assumed_saturated:
            return self._from_liquid([readings[n] for n in self._liquids if n in readings])
        table = self.rig.pool
        stated = Measured(table.atmosphere_kpa or 0.0, table.u_atmosphere_kpa, "atmosphere")
        if (pressure := readings.get(self.transducer) if self.transducer else stated) is None:
            return MeasuredPool(None, None)
        p_kpa = pressure.variable()
        if (t_sat_c := self.boiling_point_c(pressure.value)) is None:
            return MeasuredPool(None, p_kpa)
        error_k = self.slope_k_kpa(pressure.value) * (p_kpa - pressure.value) + self.fluid_error_k()
        return self._at_depth(t_sat_c + error_k, p_kpa, {}, self.head_k(pressure.value))

    def checks(
        self, liquid_c: float | None, vapour_c: float | None, p_kpa: float | None, band_k: float
    ) -> list[Check]:
        p_kpa = self.live(liquid_c, vapour_c, p_kpa).p_kpa  # the atmosphere, if none is read
        if liquid_c is None or p_kpa is None:
            return []
        most_k = self.tolerance_k(p_kpa, band_k) + self._u_liquid_k(liquid_c)
        if not self.subcooling_k or (t_sat_c := self.boiling_point_c(p_kpa)) is None:
            return [self._saturation_check(p_kpa, liquid_c, most_k)]
        t_sat_c += self.head_k(p_kpa)
        most_k -= self.fluid.u_t_sat  # the target has that error too
        off_k = t_sat_c - liquid_c - self.subcooling_k
        text = (
            f"the pool is subcooled by {t_sat_c - liquid_c:.2f} K, for {self.subcooling_k:g} K "
            f"({most_k:.2f} K difference is allowed)"
        )
        return [Check("subcooling", abs(off_k) <= most_k, text, "subcooling-off")]

    def needs(self, *, heats: bool) -> dict[str, object]:
        if not heats:
            return {'a pool of kind "bath"': False}
        return {
            "a liquid channel": self._liquids,
            "pool.atmosphere_kpa or a pressure channel": not self._assumed_saturated,
        }

    def aim(self, set_kpa: float, p_kpa: float | None, band_k: float) -> Aim | None:
        if p_kpa is None or (t_sat_c := self.boiling_point_c(p_kpa)) is None:
            return None
        if self.subcooling_k:
            target_c = t_sat_c + self.head_k(p_kpa) - self.subcooling_k
            # Another thermostat holds it by another probe, so ours need not read the target.
            off_k = 0.0 if self.rig.aux_heater else self._u_liquid_k(target_c)
            return Aim(target_c, off_k, off_k)
        return Aim(self.seems_to_boil_c(p_kpa), band_k, math.inf, simmers=True)

    def goal(self, set_kpa: float) -> str:
        if self.subcooling_k:
            return f"Bring the pool to {self.subcooling_k:g} K below its boiling point"
        return "Bring the pool to its boiling point"

    def seems_to_boil_c(self, p_kpa: float) -> float:
        celsius = super().seems_to_boil_c(p_kpa)
        return celsius - self._u_liquid_k(celsius)

    def pressure_fault(self, p_kpa: float, load_w: float | None = None) -> str | None:
        table = self.rig.pool
        if not self.transducer and abs(p_kpa - self.usual_kpa) > table.u_atmosphere_kpa:
            return f"the pool is open to {self.usual_kpa:g} kPa, so leave the pressure out"
        if self.t_sat_c(p_kpa) - self.subcooling_k <= self.fluid.t_min - ZERO_C:
            return f"it would freeze at {self.subcooling_k:g} K below that"
        return None

    def warnings(self) -> Iterator[str]:
        if self._assumed_saturated:
            yield (
                "the open pool has no atmosphere_kpa and no transducer, so its liquid is taken to "
                "be saturated; any subcooling would be counted as superheat"
            )
        boils_c = self._atmosphere_t_sat_c
        if boils_c is not None and (held_c := boils_c - self.subcooling_k) < ROOM_C:
            yield f"the pool has to be at {held_c:.0f} °C, and boilrig cannot cool it"

    def facts(self) -> list[tuple[str, str]]:
        table = self.rig.pool
        if self._assumed_saturated:
            source = "the liquid's temperature, which is assumed to be saturated"
            source += self._excess_fact()
        elif self.transducer:
            source = "that of the measured pressure"
        else:
            source = (
                f"that of the atmosphere, {table.atmosphere_kpa:g} ± {table.u_atmosphere_kpa:g} kPa"
            )
        text = f"Open. The saturation temperature at the free surface is {source}"
        if self.subcooling_k:
            text += ". The liquid is subcooled; the superheat and h count from T_sat, not from it"
        return [("Pool", text), self._depth_fact()]

    def simulated(self, set_kpa: float | None) -> "PoolBuild":
        from drivers.sim.vessels import OpenBuild

        p_kpa, u_kpa = self.usual_kpa, self.rig.pool.u_atmosphere_kpa
        if self.transducer:
            p_kpa, u_kpa = set_kpa or p_kpa, 0.0
        return OpenBuild(p_kpa, u_kpa, self.subcooling_k, thermostat=self.rig.aux_heater is None)

    def u_pressure_kpa(self, p_kpa: float) -> float:
        return super().u_pressure_kpa(p_kpa) if self.transducer else self.rig.pool.u_atmosphere_kpa

    @cached_property
    def _liquids(self) -> list[str]:
        return self.rig.named("liquid")

    @cached_property
    def _assumed_saturated(self) -> bool:
        return self.transducer is None and self.rig.pool.atmosphere_kpa is None

    @cached_property
    def _atmosphere_t_sat_c(self) -> float | None:
        return self.boiling_point_c(self.rig.pool.atmosphere_kpa)

    def _from_liquid(self, probes: list[Measured]) -> MeasuredPool:
        if not probes:
            return MeasuredPool(None, None)
        liquid_c = mean_of(probes)
        rise_k = self._head_at(value_of(liquid_c))
        top_c = liquid_c - self._liquid_excess(rise_k)
        return self._at_depth(top_c, self.uncertain_pressure_kpa(top_c), {}, rise_k)

    def _head_at(self, celsius: float) -> float:
        return self.head_k(self.vapour_pressure_kpa(celsius)) if self.rig.pool.immersion_mm else 0.0

    def _u_liquid_k(self, celsius: float) -> float:
        errors = [self.rig.u95(name, celsius) for name in self._liquids]
        return math.hypot(*errors) / len(errors)

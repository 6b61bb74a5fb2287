"""A sealed vessel with a cooling coil that nothing controls, so that its pressure floats."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

from boiling.constants import ROOM_C, ZERO_C
from daq.config_file import Problem
from daq.rig.pools.bath import BathPool
from daq.rig.pools.seam import Aim
from daq.rig.schema import RigSchema

if TYPE_CHECKING:
    from drivers.sim.plant import PoolBuild

_ROOM_K = ROOM_C + ZERO_C


class SealedPool(BathPool):
    """It is saturated, like a boiler with a bath. Without a transducer, p follows from its probes.

    A pool heater keeps it from falling below the campaign's pressure. Nothing keeps it from rising.
    """

    holds_pressure = False

    @classmethod
    def problems(cls, rig: RigSchema) -> Iterator[Problem]:
        yield from super().problems(rig)
        if rig.bath:
            yield Problem("bath", 'is for a pool of kind "bath"; a sealed pool has no bath')
        if not rig.named("liquid", "vapour"):
            yield Problem("pool.kind", "a sealed pool needs a liquid or vapour channel")

    @property
    def usual_kpa(self) -> float | None:
        if self.rig.aux_heater or not self.fluid.t_min < _ROOM_K < self.fluid.t_crit:
            return None
        return round(self.fluid.p_sat(_ROOM_K) / 1e3, 3)

    def needs(self, *, heats: bool) -> dict[str, object]:
        return {} if heats else {'a pool of kind "bath"': False}

    def aim(self, set_kpa: float, p_kpa: float | None, band_k: float) -> Aim:
        heated = self.rig.aux_heater is not None
        return Aim(self.t_sat_c(set_kpa), 0.0 if heated else math.inf, math.inf)

    def goal(self, set_kpa: float) -> str:
        if self.rig.aux_heater:
            return f"Warm the pool to at least {self.t_sat_c(set_kpa):.1f} °C"
        return "Wait until the pool's pressure is steady"

    def warnings(self) -> Iterator[str]:
        if not self.transducer:
            yield (
                "the sealed pool has no transducer, so its pressure is computed from its "
                "temperature; air cannot be detected, and the vessel needs a relief valve"
            )

    def facts(self) -> list[tuple[str, str]]:
        source = "is measured" if self.transducer else "follows from the pool's temperature"
        return [*super().facts(), ("Pressure", f"It changes with the heater's power, and {source}")]

    def simulated(self, set_kpa: float | None) -> "PoolBuild":
        from drivers.sim.vessels import SealedBuild

        return SealedBuild()

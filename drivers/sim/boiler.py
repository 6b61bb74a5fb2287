"""A closed boiler whose condenser is fed from the tank."""

from collections import deque
from dataclasses import dataclass

from drivers.sim.plant import Build, Plant

_WARMING_SHARE = 0.25  # a condenser warmer than the pool condenses nothing, and passes far less
_COOLANT_W_K = 1100.0  # mass flow × specific heat
_STAGNANT_LAG_S = 200.0


@dataclass(frozen=True)
class BoilerBuild:
    """`[simulation]` says all there is to say about it."""

    def make(self, build: Build, seed: int, session: int) -> Plant:
        return Boiler(build, seed, session)


class Boiler(Plant):
    """Its liquid is saturated, so the pressure follows from its free surface's temperature."""

    def __init__(self, build: Build, seed: int, session: int) -> None:
        super().__init__(build, seed, session)
        self._now_s = 0.0
        self._pipe = deque([(0.0, build.tank_c)])
        """The coolant on its way from the tank: when each part arrives, and how warm it is."""

    def _step_pool(self, dt: float, heat_w: float) -> None:
        coolant_c = self._arriving_c(dt)
        condensed_w = self._step_closed(dt, heat_w, self._condenser_w_k(coolant_c), coolant_c)
        self.tank.step(dt, condensed_w)
        if self.flowing:
            self.condenser_in_c = coolant_c
            self.condenser_out_c = coolant_c + condensed_w / _COOLANT_W_K
        else:
            # Still coolant in the pipes settles between the boiler and the room.
            still_c = (self.pool_c + self._settings.ambient_c) / 2
            self.condenser_in_c += (still_c - self.condenser_in_c) * dt / _STAGNANT_LAG_S
            self.condenser_out_c += (still_c - self.condenser_out_c) * dt / _STAGNANT_LAG_S

    def _arriving_c(self, dt: float) -> float:
        pipe = self._pipe
        self._now_s += dt
        pipe.append((self._now_s + self._settings.coolant_delay_s, self.tank.temperature_c))
        while len(pipe) > 1 and pipe[1][0] <= self._now_s:
            pipe.popleft()
        return pipe[0][1]

    def _condenser_w_k(self, coolant_c: float) -> float:
        if not self.flowing:
            return 0.0
        conductance = self._settings.condenser_w_k / (1 + 2 * self.air_kpa / self.p_kpa)
        warming = coolant_c > self.pool_c - self.layering_k
        return conductance * _WARMING_SHARE if warming else conductance

"""Works the flux loop and the pressure loop together, towards what a step asks for."""

import dataclasses
import math
from collections.abc import Callable
from typing import NamedTuple, Protocol

from control.campaign.setup import Setup
from control.loops.flux import FluxLoop
from control.loops.pressure import PoolLoop
from control.signals.readings import Readings
from daq.acquire.hand_work import HandWork
from daq.acquire.station import Outputs

_ON_TARGET_K = 0.3
_RISE_WHILE_WITHIN_K = 0.5


class Demand(Protocol):
    """What a step asks of the loops. `flux` is in kW/m², and None for off."""

    @property
    def p_kpa(self) -> float | None: ...

    @property
    def flux(self) -> float | None: ...

    @property
    def counts(self) -> bool:
        """It waits for a planned point, so its flux may come down slowly to spare the pool."""

    @property
    def boils_pool(self) -> bool: ...

    def coming_flux(self, *, rising: bool, too_cold: bool) -> float | None:
        """The flux to get the pool ready for, if the auxiliary heater may be used."""


class Doubt(NamedTuple):
    """A contradiction between readings."""

    text: str
    of_pool: bool


class Regulator:
    """For a campaign that heats."""

    def __init__(
        self,
        setup: Setup,
        hands: HandWork,
        flux: FluxLoop,
        pressure: PoolLoop,
        doubt: Callable[[], Doubt | None],
    ) -> None:
        """While `doubt` gives one, the power does not rise."""
        self._doubt = doubt
        self._setup, self._open_loop = setup, setup.scale.sets_volts
        self._paced = setup.pool.holds_pressure and not (hands.flux or setup.kind.set_by_hand)
        """The flux waits for the coolant. One that a person has chosen does not."""
        self.flux, self.pressure = flux, pressure

    @property
    def flux_set(self) -> float | None:
        """The slewed set-point in kW/m². None while the heater is off, or set in another way."""
        if (aim_w := self.flux.aim_w) is None or not self._setup.flux_foreseen:
            return None
        return aim_w / self._setup.watts_per_flux

    def wanted(
        self, seen: Readings, step: Demand | None, *, paused: bool, cut: bool, resting: bool
    ) -> Outputs:
        """With `paused` the flux does not rise.

        The gate keeps both heaters off while they are `cut`, and the test heater while it is
        `resting`. The loops are told, so that they start again from zero.
        """
        off = cut or resting
        target_w = None if off or step is None or step.flux is None else self._watts(step)
        rising = not paused and target_w is not None and target_w > (self.flux.aim_w or 0)
        held_w = self._held_w(seen, target_w) if target_w and step and step.counts else None
        may_rise = rising and self._may_rise(seen)
        doubt = self._doubt()
        self.flux.doubted = doubt is not None
        heater_v = self.flux.update(self._shown(seen), held_w or target_w, may_rise=may_rise)
        if step is None or step.p_kpa is None or (doubt and doubt.of_pool):
            return Outputs(heater_v)
        if step.boils_pool and not cut and (aux := self._setup.rig.aux_heater):
            return Outputs(heater_v, math.sqrt(aux.rated_w * aux.resistance_ohm))
        heater_w = self.flux.aim_w or 0.0
        coming_w = None if cut else self._coming_w(step, rising)
        if (rising and coming_w is None and self._setup.pool.holds_pressure) or held_w:
            heater_w = self._watts(step)  # the bath is slower than the flux, so it starts first
        bath_c, aux_v = self.pressure.update(seen, step.p_kpa, heater_w, coming_w)
        return Outputs(heater_v, None if cut else aux_v, bath_c)

    def conditioned(self, seen: Readings) -> bool:
        """The pool is on target. A bath that is still cooling only slows the ramp, so it may be."""
        loop = self.pressure
        if loop.error_k is None or abs(loop.error_k) >= _ON_TARGET_K:
            return False
        return loop.bath_arrived or loop.bath_cooling

    def at_flux(self, step: Demand, seen: Readings) -> bool:
        return self.flux.reached(self._shown(seen), self._watts(step))

    def flux_lacking(self, step: Demand, seen: Readings) -> str | None:
        """How far the flux has yet to move, in words."""
        if step.flux is None:
            return None
        if hindrance := self.flux.hindrance(self._watts(step)):
            return hindrance
        if self.flux.aim_w == self._watts(step):
            return None
        scale, now = self._setup.scale, (self.flux.aim_w or 0.0) / self._setup.watts_per_flux
        why = ""
        if now < step.flux and not self._may_rise(seen):
            why = "; it does not rise until the pressure is correct"
            if not self._setup.pool.holds_pressure and not self.conditioned(seen):
                why = f"; held, since {self.pool_lacking(step, seen)}"
            if doubt := self._doubt():
                why = f"; held, since {doubt.text}"
        if now > step.flux and step.counts and self._paced:
            why = "; it falls while the bath warms"
        what = "flux" if scale.sets_flux else "heater"
        return f"the {what} is at {scale.step(now):.3g} of {scale.words(step.flux)}{why}"

    def pool_lacking(self, step: Demand, seen: Readings) -> str:
        """What the pool has yet to do, in words."""
        loop = self.pressure
        if loop.error_k is None or seen.p_kpa is None:
            return "the pool has no readings"
        if abs(loop.error_k) >= _ON_TARGET_K:
            way = "warm" if loop.error_k > 0 else "cool"
            text = f"the pool has to {way} by {abs(loop.error_k):.1f} K"
            if self._setup.pool.holds_pressure:
                return f"{text}, from {seen.p_kpa:.1f} kPa"
            ours = self._setup.rig.aux_heater and loop.error_k > 0
            return text if ours else f"{text}; boilrig cannot {way} it"
        if not self.conditioned(seen) and seen.bath_c is not None and loop.bath_c is not None:
            return f"the bath is at {seen.bath_c:.1f} °C, on its way to {loop.bath_c:.1f} °C"
        return "the pool must stay at its set-point for longer"

    def _shown(self, seen: Readings) -> Readings:
        """A step in volts is not trimmed to a power."""
        return dataclasses.replace(seen, power_w=None) if self._open_loop else seen

    def _held_w(self, seen: Readings, target_w: float) -> float | None:
        """Where a falling flux waits for the pool's cooling to ease; None if it is not falling."""
        if not self._paced or (set_w := self.flux.aim_w or 0.0) <= target_w:
            return None
        return self.pressure.paced_w(set_w, target_w)

    def _coming_w(self, step: Demand, rising: bool) -> float | None:
        too_cold = (self.pressure.error_k or 0) > _ON_TARGET_K
        flux = step.coming_flux(rising=rising, too_cold=too_cold)
        return None if flux is None else flux * self._setup.watts_per_flux

    def _may_rise(self, seen: Readings) -> bool:
        """Not while the cooling lags, nor into the critical flux at the present pressure."""
        setup, error_k = self._setup, self.pressure.error_k
        p_kpa = setup.pool.held_kpa(seen.t_sat_c, seen.p_kpa)
        if p_kpa is None or error_k is None or self._doubt():
            return False
        aim_w = self.flux.aim_w or 0.0
        waits = self._paced and self.pressure.paced_w(aim_w, math.inf) <= aim_w
        if waits or -error_k > _RISE_WHILE_WITHIN_K:
            return False
        return (self.flux_set or 0) < setup.flux_ceiling_kw_m2(p_kpa)

    def _watts(self, step: Demand) -> float:
        return (step.flux or 0.0) * self._setup.watts_per_flux

"""A test section whose flux is measured in a rod: its core, its flux, and the fit of the rod."""

from collections.abc import Iterator

from control.campaign.setup import Setup
from control.recent import Trend
from control.safety.checks.base import Hazard, HeatingInterlock, Interlock, Moment, approaches
from control.safety.margin import Margin, margin
from control.safety.slope import Slope
from control.safety.trips import Code, Trip
from daq.acquire.hand_work import HandWork

_TREND_S = 10.0
_STORED_HEAT_S = 20.0  # the cartridges are hotter than the block, and warm it on after a cut
_ABOVE_MATERIAL, _OVER_FLUX_S = 1.1, 10.0
_MISFIT_EVERY_S, _MISFIT_S = 5.0, 30.0


class CoreLimit(Interlock):
    def __init__(self, setup: Setup, hands: HandWork) -> None:
        super().__init__(setup, hands)
        self._trend, self._max_c = Trend(_TREND_S), self.limits.core_c
        self._slope = Slope()

    @classmethod
    def applies(cls, setup: Setup, hands: HandWork) -> bool:
        limits = setup.rig.limits
        if limits is None or setup.section.flux_is_power:
            return False
        return setup.kind.heats or limits.max_core_c is not None

    def judge(self, now: Moment) -> Iterator[Trip]:
        if (core_c := now.seen.core_c) is None:
            return
        rise_k = max(0.0, self._trend.add(now.seen.t, core_c)) * _STORED_HEAT_S
        if core_c + rise_k > self._max_c:
            text = f"the block's core is at {core_c:.0f} °C"
            stored = f", and its stored heat would add {rise_k:.0f} K" if rise_k >= 0.5 else ""
            yield Trip(
                Code.CORE_OVER_TEMPERATURE, f"{text}{stored}; the limit is {self._max_c:g} °C"
            )

    def margins(self, now: Moment) -> Iterator[Margin]:
        rest_c = now.seen.pool_c or 0.0
        yield margin("max_core_c", "Core", "°C", now.seen.core_c, high=self._max_c, rest=rest_c)

    def hazard(self, now: Moment) -> Hazard | None:
        rate = self._slope.add(now.seen.dt, core_c := now.seen.core_c)
        if core_c is None or not approaches(core_c, rate, self._max_c):
            return None
        return Hazard(f"the block's core is at {core_c:.0f} °C and rising")


class RodFlux(HeatingInterlock):
    """The loop steers by the rod, so a rod that cannot be believed would steer it into a crisis."""

    def __init__(self, setup: Setup, hands: HandWork) -> None:
        super().__init__(setup, hands)
        self._max_flux = _ABOVE_MATERIAL * setup.rig.max_flux_kw_m2(setup.material)
        self._next_s = 0.0
        self._misfit: str | None = None

    @classmethod
    def applies(cls, setup: Setup, hands: HandWork) -> bool:
        return super().applies(setup, hands) and not setup.section.flux_is_power

    def judge(self, now: Moment) -> Iterator[Trip]:
        t, flux = now.seen.t, now.seen.flux_kw_m2 or 0.0
        if self.lasting.lasted("flux", flux > self._max_flux, t, _OVER_FLUX_S):
            text = f"the flux is {flux:.0f} kW/m²; the limit is {self._max_flux:.0f} kW/m²"
            yield Trip(Code.OVER_POWER, text)
        if t >= self._next_s:
            self._next_s = t + _MISFIT_EVERY_S
            self._misfit = self.setup.section.misfit(now.sample.values)
        heated = self._misfit is not None and bool(now.outputs.heater_v)
        if self.lasting.lasted("misfit", heated, t, _MISFIT_S):
            yield Trip(Code.ROD_MISFIT, str(self._misfit))

"""What temperatures show: a dry surface, lost cooling, and heat that no meter measures."""

from collections.abc import Iterator

from control import thresholds as th
from control.campaign.setup import Setup
from control.safety.check import Hazard, Interlock, RigState
from control.safety.codes import Code
from control.safety.margin import Margin, margin
from control.safety.trips import Trip
from control.signals.filters import Trend
from control.signals.history import Envelope


class BoilingCrisis(Interlock):
    """It can come at any flux that an estimate allows."""

    def judge(self, now: RigState) -> Iterator[Trip]:
        if (crisis := now.crisis) is None:
            return
        peak = f"{crisis.flux:.4g} kW/m²"
        if crisis.flux_fell:
            yield Trip(Code.BOILING_CRISIS, f"the flux fell from {peak} while the wall rose")
        else:  # under an imposed flux, a heater that runs dry looks the same
            text = (
                f"the wall temperature rose quickly at {peak}: a boiling crisis, or a dry surface"
            )
            yield Trip(Code.FAST_RISE, text, Code.BOILING_CRISIS)


class DryWall(Interlock):
    """At low flux a dry tube warms too slowly for the other limits, but its h gives it away."""

    def prepare(self, setup: Setup) -> None:
        self._trend, self._off_w = Trend(th.DRY_S), setup.rig.power.off_w

    def judge(self, now: RigState) -> Iterator[Trip]:
        seen = now.seen
        superheat, flux = seen.median_superheat_k, seen.flux_kw_m2
        if superheat is None or flux is None or seen.power_w is None or seen.wall_c is None:
            return
        warming = self._trend.add(seen.t, seen.wall_c) > th.DRY_WARMING_K_S
        most_flux = max(0.0, flux) + self.setup.flux_zero_error_kw_m2
        h = 1e3 * most_flux / max(superheat, th.DRY_SUPERHEAT_K)
        dry = warming and superheat > th.DRY_SUPERHEAT_K and h < self.limits.min_h_w_m2k
        if self.lasting.lasted("dry", dry and seen.power_w > self._off_w, seen.t, th.DRY_S):
            text = f"the wall continues to warm, and h is only {h:.0f} W/(m² K)"
            yield Trip(Code.DRY_OUT, f"{text}: the {self.setup.section.word} is not wetted")


class RodFlux(Interlock):
    """The loop steers by the rod, so a rod that cannot be believed would steer it into a crisis."""

    def prepare(self, setup: Setup) -> None:
        self._max_flux = th.ABOVE_MATERIAL_TIMES * setup.rig.max_flux_kw_m2(setup.material)
        self._next_s = 0.0
        self._misfit: str | None = None

    def judge(self, now: RigState) -> Iterator[Trip]:
        t, flux = now.seen.t, now.seen.flux_kw_m2 or 0.0
        if self.lasting.lasted("flux", flux > self._max_flux, t, th.OVER_FLUX_S):
            text = f"the flux is {flux:.0f} kW/m²; the limit is {self._max_flux:.0f} kW/m²"
            yield Trip(Code.OVER_POWER, text)
        if t >= self._next_s:
            self._next_s = t + th.MISFIT_EVERY_S
            self._misfit = self.setup.section.misfit(now.sample.values)
        heated = self._misfit is not None and bool(now.outputs.heater_v)
        if self.lasting.lasted("misfit", heated, t, th.MISFIT_S):
            yield Trip(Code.ROD_MISFIT, str(self._misfit))


class PoolUncovered(Interlock):
    """A pool heater can boil its pool away. A probe far above the boiling point is out of it."""

    def judge(self, now: RigState) -> Iterator[Trip]:
        liquid_c, boils_c = now.seen.liquid_c, now.seen.t_sat_p_c
        above_k = 0.0 if liquid_c is None or boils_c is None else liquid_c - boils_c
        if self.lasting.lasted("uncovered", above_k > th.UNCOVERED_K, now.seen.t, th.UNCOVERED_S):
            text = f"the liquid probe is {above_k:.0f} K above the boiling point"
            yield Trip(Code.POOL_UNCOVERED, f"{text}, so it is not in the liquid", "pool")


class CoolantFlow(Interlock):
    """While the coolant flows, the condenser's inlet is as warm as the bath has lately been."""

    def prepare(self, setup: Setup) -> None:
        self._span_s = max(th.LONGEST_PIPE_S, 2 * setup.rig.control.coolant_delay_s)
        self._sent: Envelope | None = None
        self._gap_k: float | None = None

    def judge(self, now: RigState) -> Iterator[Trip]:
        bath_c, inlet_c, self._gap_k = now.seen.bath_c, now.seen.coolant_in_c, None
        if bath_c is None or inlet_c is None:
            return
        sent = self._sent = self._sent or Envelope(self._span_s, bath_c)
        sent.add(now.seen.t, bath_c)
        gap_k = self._gap_k = max(0.0, inlet_c - sent.high, sent.low - inlet_c)
        apart = gap_k > self.limits.max_coolant_gap_k
        if self.lasting.lasted("flow", apart, now.seen.t, th.COOLANT_GAP_S):
            text = f"the condenser's inlet is {gap_k:.1f} K from the bath: the coolant may not flow"
            yield Trip(Code.LOSS_OF_COOLING, text)

    def margins(self, now: RigState) -> Iterator[Margin]:
        most_k = self.limits.max_coolant_gap_k
        yield margin("max_coolant_gap_k", "Coolant gap", "K", self._gap_k, high=most_k)


class PoolRunningAway(Interlock):
    def prepare(self, setup: Setup) -> None:
        self._trend = Trend(th.TOO_WARM_S)

    def judge(self, now: RigState) -> Iterator[Trip]:
        seen = now.seen
        if seen.pool_c is None:
            return
        warming = self._trend.add(seen.t, seen.pool_c) > th.TOO_WARM_K_S
        heating = bool(now.outputs.heater_v or now.outputs.aux_heater_v)
        astray = heating and warming and now.too_warm_k > th.TOO_WARM_K
        if self.lasting.lasted("pool", astray, seen.t, th.TOO_WARM_S):
            text = f"the pool is {now.too_warm_k:.1f} K above its target and still warming"
            yield Trip(Code.LOSS_OF_COOLING, text)


class StrayHeat(Interlock):
    """Heat that nobody asked for, such as a welded contactor's, from the pool's temperatures.

    It rests on estimates, so it raises an alarm and does not trip.
    """

    def prepare(self, setup: Setup) -> None:
        rig = setup.rig
        self._pool = Trend(th.SLOW_TREND_S, th.SMOOTHING_S)
        self._section = Trend(th.SLOW_TREND_S, th.SMOOTHING_S)
        self._cooling = Trend(th.STRAY_COOLING_OVER_S)
        self._outlet = next(iter(rig.places(rig.named("condenser-out"))), None)
        self._off_w = rig.power.off_w
        self._must_cool = bool(rig.aux_heater) and not setup.pool.holds_pressure
        self._found = False
        self._carried_s = 0.0
        self._hottest_c: float | None = None
        """The pool, since the heaters went off."""

    def judge(self, now: RigState) -> Iterator[Trip]:
        seen, t = now.seen, now.seen.t
        rate = self._pool.add(t, seen.pool_c)
        section_c = seen.wall_c if seen.core_c is None else seen.core_c
        gives_up_heat = self._section.add(t, section_c) <= -th.STILL_K_S
        self.hazard = None
        if seen.pool_c is None:
            return
        cooling = self._cooling.add(t, seen.pool_c) < -th.STRAY_COOLING_K_S
        off = (seen.power_w or 0.0) < self._off_w and not now.outputs.aux_heater_v
        gap_k = None if seen.bath_c is None else seen.pool_c - seen.bath_c
        warming = (
            now.off_s > 0
            and rate > (th.STILL_K_S if seen.pool_c > th.WARM_ROOM_C else th.ROOM_K_S)
            and off
            and not gives_up_heat
            and (gap_k is None or gap_k > 0)
        )
        stays_hot = self._must_cool and self._stays_hot(off and not now.outputs.heater_v)
        carried_w = self._carried_w(now, seen.pool_c, gap_k)
        # While the pool cools the heat may be its own, so the count waits.
        self._carried_s = self._carried_s + seen.dt * (not cooling) if carried_w else 0.0
        if not (warming or stays_hot or carried_w or self._found or self.lasting.since):
            return
        lasted = (
            self.lasting.lasted("warming", warming, t, th.STRAY_WARMING_S),
            self.lasting.lasted("hot", stays_hot and not gives_up_heat, t, th.STRAY_HOT_S),
            self._carried_s >= th.STRAY_CARRIED_S,
        )
        self._found = any(lasted) or (self._found and (warming or stays_hot or carried_w > 0))
        if warming:
            text = f"the pool warms by {60 * rate:.1f} K a minute with the heaters off"
        elif stays_hot:
            text = f"the pool is still at {seen.pool_c:.1f} °C with the heaters off"
        elif self._found or (carried_w and self.limits.cooldown_s >= th.STRAY_SHEDDING_S):
            text = f"the condenser takes about {carried_w:.0f} W more than the heaters should give"
        else:
            return
        self.hazard = Hazard(text, grave=self._found)
        if self._found:
            yield Trip(Code.STRAY_HEAT, text, cuts=False)

    def _stays_hot(self, off: bool) -> bool:
        """A boiling pool cannot warm, so a heater shows only in that it does not cool."""
        if not off:
            self._hottest_c = None
            return False
        pool_c = self._pool.smoothed
        self._hottest_c = pool_c if self._hottest_c is None else max(self._hottest_c, pool_c)
        return pool_c > max(th.STRAY_HOT_C, self._hottest_c - th.STRAY_COOLED_K)

    def _carried_w(self, now: RigState, pool_c: float, gap_k: float | None) -> float:
        """What the condenser takes beyond all that is known to go in; 0 unless that is telling."""
        seen, aux = now.seen, self.rig.aux_heater
        if aux is None or gap_k is None or self._outlet is None or seen.power_w is None:
            return 0.0
        known_w = seen.power_w + (now.outputs.aux_heater_v or 0.0) ** 2 / aux.resistance_ohm
        taken_w = self.rig.control.condenser_w_k * gap_k
        room_w = th.ROOM_W_K * max(0.0, th.WARM_ROOM_C - pool_c)
        spare_w = th.STRAY_TELLING_SHARE * aux.rated_w + room_w
        if taken_w < th.STRAY_CONDUCTANCE_TIMES * known_w + spare_w:
            return 0.0
        # The gap means nothing unless the coolant flows, and leaves warmer than it came.
        inlet_c, outlet_c = seen.coolant_in_c, now.sample.values[self._outlet]
        if inlet_c is None or outlet_c is None or outlet_c - inlet_c < th.STRAY_COOLANT_WARMED_K:
            return 0.0
        flows = abs(inlet_c - (pool_c - gap_k)) <= self.limits.max_coolant_gap_k
        return taken_w - known_w if flows else 0.0


class UnmeteredBlock(Interlock):
    """With no power meter, only a block's own heat shows a supply that is stuck on or has failed.

    It obeys  P = A·q + loss + C·dT/dt,  with T its core's temperature. C and the loss are unknown,
    but neither is negative. So a core that is not cooling gets at least A·q.
    """

    def prepare(self, setup: Setup) -> None:
        self._commands_w = Envelope(th.BLOCK_CARTRIDGE_S + self.heater.response_s)
        self._core = Trend(th.BLOCK_TREND_S, th.SMOOTHING_S)
        self._passed = Trend(th.BLOCK_TREND_S, th.SMOOTHING_S)
        zero_error_w = setup.flux_zero_error_kw_m2 * setup.watts_per_flux
        self._doubt_w = th.BLOCK_TELLING_SHARE * self.heater.rated_w + zero_error_w
        # The command, and the heat through the surface, when the core was last not cooling.
        self._held_w = 0.0, 0.0
        self._stuck_w: float | None = None
        """The heat through the surface when the supply was found stuck, until that has halved."""

    def judge(self, now: RigState) -> Iterator[Trip]:
        seen, commands = now.seen, self._commands_w
        commands.add(seen.t, (now.outputs.heater_v or 0.0) ** 2 / self.heater.resistance_ohm)
        self.hazard = None
        if seen.flux_kw_m2 is None or seen.core_c is None:
            return
        rate = self._core.add(seen.t, seen.core_c)
        self._passed.add(seen.t, seen.flux_kw_m2 * self.setup.watts_per_flux)
        core_c, passed_w = self._core.smoothed, self._passed.smoothed
        excess_k = 0.0 if seen.pool_c is None else core_c - seen.pool_c
        cooling = rate < -max(th.STILL_K_S, excess_k / th.BLOCK_SLOWEST_COOLING_S)
        warming = rate > th.STILL_K_S and excess_k > th.BLOCK_ABOVE_POOL_K

        spare_w = passed_w - th.BLOCK_TOO_MUCH_TIMES * commands.high
        too_much = (spare_w > self._doubt_w and not cooling) or (warming and not commands.high)
        halved_w = th.BLOCK_TOO_LITTLE_SHARE * (self._stuck_w or 0.0)
        if self.lasting.lasted("too much", too_much, seen.t, th.BLOCK_TOO_MUCH_S):
            self._stuck_w = passed_w
        elif cooling and passed_w < halved_w + self._doubt_w:
            self._stuck_w = None
        stuck = self._stuck_w is not None
        if now.off_s:
            text = f"the block's core stays at {core_c:.0f} °C with its heater off"
            if stuck or warming or (passed_w > self._doubt_w and not cooling):
                self.hazard = Hazard(text, grave=stuck)
            if stuck:
                yield Trip(Code.STRAY_HEAT, text, "block", cuts=False)
            return
        if stuck:
            text = f"the block gives {passed_w:.0f} W and does not cool"
            text += f", while {commands.high:.0f} W is commanded"
            yield Trip(Code.POWER_NOT_FOLLOWING, text)

        if not cooling:
            self._held_w = commands.high, min(passed_w, commands.high)
        command_w, held_w = self._held_w
        faded = max(0.0, passed_w) < th.BLOCK_TOO_LITTLE_SHARE * held_w - self._doubt_w
        too_little = cooling and faded and commands.low >= th.BLOCK_SAME_COMMAND_SHARE * command_w
        if self.lasting.lasted("too little", too_little, seen.t, th.BLOCK_TREND_S):
            text = f"the block's heat has fallen from {held_w:.0f} W to {passed_w:.0f} W"
            yield Trip(Code.POWER_NOT_FOLLOWING, f"{text}, though its power was not lowered")

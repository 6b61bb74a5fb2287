"""The proof that the rig is what its files say: readings that physics ties together must agree.

It needs no step of its own. It is judged while the pool is brought to its state, and over the first
part of the ramp. While a doubt stands, no loop raises the power. A doubt that lasts is a trip.
"""

import math
import statistics
from collections.abc import Iterator
from typing import NamedTuple

from boiling.constants import ROOM_C, ZERO_C
from boiling.convection import natural_convection_h
from control import thresholds as th
from control.campaign.setup import Setup
from control.safety.check import Interlock, RigState
from control.safety.codes import Code
from control.safety.trips import Trip
from control.signals.filters import Trend
from control.signals.history import Envelope
from control.signals.readings import Readings
from control.signals.rod_share import RodShare
from daq.acquire.hand_work import HandWork
from daq.records import Event

_ELECTRICAL = Code.HEATER_OPEN, Code.HEATER_SHORT, Code.POWER_NOT_FOLLOWING, Code.READING_LOST


class Doubt(NamedTuple):
    """Two readings that cannot both be true. `rule` tells apart those that can stand together."""

    rule: str
    code: Code
    text: str
    patience_s: float


class Heat(NamedTuple):
    """The test heater, as every rule sees it."""

    watts: float
    """Measured, or else commanded."""
    telling: bool
    """The flux is enough to warm any surface, and far too little to harm it."""
    proven: bool
    """It has been so before, with no doubt."""


class Rules:
    def __init__(self, setup: Setup, hands: HandWork) -> None:
        self.setup, self.rig, self.hands = setup, setup.rig, hands

    def doubts(self, now: RigState, heat: Heat) -> Iterator[Doubt]:
        raise NotImplementedError


class PoolRules(Rules):
    """The pressure fits the fluid, and the pool answers its own heater."""

    def __init__(self, setup: Setup, hands: HandWork) -> None:
        super().__init__(setup, hands)
        self._fluid = setup.fluid.name
        self._first: tuple[float, float] | None = None
        """The pool's temperature and its air, at the start."""
        self._warming, self._aux_v = Trend(th.POOL_ANSWER_S), Envelope(th.POOL_ANSWER_S)

    def doubts(self, now: RigState, heat: Heat) -> Iterator[Doubt]:
        seen, aux = now.seen, self.rig.aux_heater
        if seen.pool_c is None:
            return
        if seen.transducer_kpa is not None:
            yield from self._pressure(seen, seen.pool_c, seen.transducer_kpa)
        if aux is None or self.setup.pool.holds_pressure or self.hands.aux_heater:
            return
        self._aux_v.add(seen.t, now.outputs.aux_heater_v or 0.0)
        full = self._aux_v.low**2 / aux.resistance_ohm > th.FULL_POWER_SHARE * aux.rated_w
        cold = seen.t_sat_c is not None and seen.pool_c < seen.t_sat_c - th.BEYOND_DOUBT_K
        if self._warming.add(seen.t, seen.pool_c) < th.POOL_ANSWER_K_S and full and cold:
            text = (
                f"the pool reads {seen.pool_c:.1f} °C and does not warm, at full heater power. "
                f"A liquid probe may be reversed, the heater off, or the fluid not {self._fluid}"
            )
            yield Doubt("pool", Code.THERMOMETER_MISMATCH, text, th.PROOF_QUICK_S)

    def _pressure(self, seen: Readings, pool_c: float, p_kpa: float) -> Iterator[Doubt]:
        """Air adds an atmosphere at most, and hardly more when it is warmed. A vapour adds more."""
        pool, band_k = self.setup.pool, self.setup.campaign.steady_state.saturation_k
        air_kpa = pool.air_kpa(seen.liquid_c, seen.vapour_c, p_kpa, band_k) or 0.0
        first_c, first_kpa = self._first = self._first or (pool_c, air_kpa)
        most_kpa, doubt_kpa = th.MOST_AIR_KPA, pool.u_pressure_kpa(p_kpa)
        if first_kpa and pool_c > first_c + th.BEYOND_DOUBT_K:
            most_kpa = min(most_kpa, th.WARMED_AIR_TIMES * first_kpa + doubt_kpa)
        coldest_c = min(c for c in (pool_c, seen.liquid_c, seen.vapour_c) if c is not None)
        least_kpa = pool.vapour_pressure_kpa(coldest_c - th.BEYOND_DOUBT_K) or 0.0
        if air_kpa > most_kpa + doubt_kpa or p_kpa < least_kpa - doubt_kpa:
            due_kpa = pool.vapour_pressure_kpa(pool_c) or math.nan
            text = (
                f"the pressure is {p_kpa:.0f} kPa, but {self._fluid} at {pool_c:.1f} °C has "
                f"{due_kpa:.0f} kPa. There may be another fluid in the boiler"
            )
            yield Doubt("pressure", Code.FLUID_MISMATCH, text, th.PROOF_QUICK_S)


class WallRules(Rules):
    """An unheated wall follows its pool, and a heated one is warmer."""

    def __init__(self, setup: Setup, hands: HandWork) -> None:
        super().__init__(setup, hands)
        self._watts = Envelope(th.UNHEATED_S)
        self._trend, self._unheated_k = Trend(th.WALL_TREND_S, th.SMOOTHING_S), 0.0
        massive = setup.section.heat_capacity_j_k(setup.material)
        self._lag_s = th.TUBE_LAG_S if massive else th.CHIP_LAG_S
        self._first_c: float | None = None

    def doubts(self, now: RigState, heat: Heat) -> Iterator[Doubt]:
        seen, setup = now.seen, self.setup
        self._watts.add(seen.t, math.inf if now.outputs.heater_v else heat.watts)
        if (wall_c := seen.wall_c) is None or seen.pool_c is None:
            return
        # A pool that moves has layers, and a wall that lags it is on its way there.
        pool_c, top_c = sorted([seen.pool_c, seen.liquid_c or seen.pool_c])
        low_c, high_c = sorted([wall_c, wall_c + self._lag_s * self._trend.add(seen.t, wall_c)])
        if self._watts.high <= self.rig.power.off_w:
            # The cold junction is near the room, or else near the pool as it was found.
            self._first_c = pool_c if self._first_c is None else self._first_c
            away_k = max(abs(pool_c - ROOM_C), abs(pool_c - self._first_c))
            groups = setup.section.sensors, setup.pool.probes
            errors_k = sum(max(self.rig.u95(name, pool_c) for name in each) for each in groups)
            self._unheated_k = min(wall_c - top_c, errors_k)
            allowed_k = errors_k + th.UNHEATED_GAP_K + th.UNHEATED_GAP_SHARE * away_k
            if away_k > th.AWAY_FROM_ROOM_K and max(low_c - top_c, pool_c - high_c) > allowed_k:
                text = (
                    f"the unheated {setup.section.word} reads {wall_c:.1f} °C in a pool that reads "
                    f"{pool_c:.1f} °C. A thermocouple may be reversed, of another type, or not "
                    "in the liquid"
                )
                yield Doubt("unheated", Code.THERMOMETER_MISMATCH, text, th.PROOF_SLOW_S)
        rise_k = wall_c - pool_c - self._unheated_k
        if heat.telling and not heat.proven and rise_k < th.LEAST_RISE_K:
            text = (
                f"{heat.watts:.3g} W moved the {setup.section.word}'s reading by {rise_k:+.1f} K "
                "against the pool's. Thermocouples or heaters may be reversed or swapped"
            )
            yield Doubt("heated", Code.THERMOMETER_MISMATCH, text, th.PROOF_SLOW_S)


class RodRules(Rules):
    """Heat flows from the core up the rod into the pool, and is a possible share of the power."""

    def __init__(self, setup: Setup, hands: HandWork) -> None:
        super().__init__(setup, hands)
        rig = self.rig
        self._rods = rig.places(setup.section.sensors)
        self._cores = list(zip(rig.named("core"), rig.places(rig.named("core")), strict=True))
        self._error_k = th.UNHEATED_GAP_K + 2 * max(
            rig.u95(name, th.WARM_ROD_C) for name in setup.section.thermometers
        )
        self._watts, self._lately_w = Envelope(th.BLOCK_CARTRIDGE_S), Envelope(th.BLOCK_TREND_S)
        self._trend = Trend(th.BLOCK_TREND_S, th.SMOOTHING_S)
        self._coldest_c, self._most_j_k = math.inf, th.BLOCK_MOST_J_K
        self._fit = None if hands.power or hands.flux else RodShare()

    def doubts(self, now: RigState, heat: Heat) -> Iterator[Doubt]:
        seen, values = now.seen, now.sample.values
        self._watts.add(seen.t, heat.watts)
        self._lately_w.add(seen.t, heat.watts)
        rods_c = [value for place in self._rods if (value := values[place]) is not None]
        if seen.flux_kw_m2 is None or seen.pool_c is None:
            return
        rate = self._trend.add(seen.t, seen.core_c)
        if not self._coldest_c <= seen.pool_c:
            self._coldest_c = min(self._coldest_c, ROOM_C, seen.pool_c, *rods_c)
        if max(rods_c) < self._coldest_c - th.BEYOND_DOUBT_K - self._error_k:
            text = f"the rod reads {max(rods_c):.1f} °C, below the pool and the room. Its "
            text += "thermocouples may be reversed"
            yield Doubt("cold", Code.THERMOMETER_MISMATCH, text, th.PROOF_QUICK_S)
        yield from self._share(seen, seen.flux_kw_m2, min(rods_c), rate)
        yield from self._scale(seen, seen.flux_kw_m2, heat.watts)
        # A block that cools gives up stored heat, which can flow either way.
        warm = rate > -th.STILL_K_S and min(rods_c) > seen.pool_c + self._error_k
        if warm and not heat.proven:
            yield from self._convection(seen.flux_kw_m2, min(rods_c), seen)
        for name, place in self._cores:
            label, core_c, rod_c = self.rig.label(name), values[place], statistics.median(rods_c)
            if core_c is None:
                text = f"no good reading of {label}, which max_core_c needs: {now.cause(name)}"
                yield Doubt(name, Code.READING_LOST, text, self.rig.reading_loss_s)
            elif warm and heat.watts and core_c < rod_c - self._error_k:
                text = (
                    f"{label} reads {core_c:.1f} °C, below the rod that it heats, {rod_c:.1f} °C. "
                    "It may be reversed, of another type, or swapped"
                )
                yield Doubt(name, Code.THERMOMETER_MISMATCH, text, th.PROOF_QUICK_S)

    def _share(self, seen: Readings, flux: float, rod_c: float, rate: float) -> Iterator[Doubt]:
        """P = A·q + loss + C·dT/dt, in which the loss and C are unknown, but have bounds."""
        setup, rig, most_w = self.setup, self.rig, self._watts.high
        assert rig.heater is not None
        passed_w, rated_w = flux * setup.watts_per_flux, rig.heater.rated_w
        error_w = setup.flux_zero_error_kw_m2 * setup.watts_per_flux
        if rate > th.STILL_K_S and most_w > th.BLOCK_WARMING_SHARE * rated_w:
            self._most_j_k = min(self._most_j_k, (most_w + error_w - min(0.0, passed_w)) / rate)
        shown = f"the rod shows {passed_w:.3g} W, while its heater takes {most_w:.1f} W"
        gained_w = th.BLOCK_MOST_J_K * max(0.0, -rate) + rig.power.off_w
        gained_w += th.BLOCK_ROOM_W_K * max(0.0, th.STRAY_HOT_C - rod_c)
        metered = rig.power and not self.hands.power
        if metered and passed_w - error_w > th.MOST_HEAT_TIMES * most_w + gained_w:
            text = f"{shown}. Its depths may be in the wrong unit or order"
            yield Doubt("much", Code.HEAT_MISMATCH, text, th.PROOF_SLOW_S)
        leaving_w = self._lately_w.low - self._most_j_k * max(0.0, rate)
        if passed_w + error_w >= th.LEAST_HEAT_SHARE * leaving_w:
            return
        text = f"{shown}. Its material may be wrong, or this supply may heat something else"
        critical = setup.critical_flux_near(seen.p_kpa)
        steep = setup.section.core_drop_k(setup.material, flux) > th.STEEP_ROD_K
        if steep and critical:
            if leaving_w > th.HIDDEN_CRITICAL_SHARE * critical.flux * setup.section.area_m2:
                yield Doubt("hidden", Code.HEAT_MISMATCH, text, th.PROOF_QUICK_S)
        elif rate < th.STILL_K_S and leaving_w > th.TELLING_POWER_SHARE * rated_w:
            yield Doubt("little", Code.HEAT_MISMATCH, text, th.PROOF_SLOW_S)

    def _scale(self, seen: Readings, flux: float, watts: float) -> Iterator[Doubt]:
        """Judged only at a harmless flux, where the block's loss is still near its unheated one."""
        setup, critical = self.setup, self.setup.critical_flux_near(seen.p_kpa)
        if self._fit is None or critical is None or seen.core_c is None:
            return
        shown_w, least = flux * setup.watts_per_flux, th.LEAST_SHOWN_SHARE * setup.section.rod_share
        self._fit.add(seen.t, watts, shown_w, seen.core_c, off=watts <= self.rig.power.off_w)
        if 1e3 * flux < th.SCALE_FROM_CRITICAL_SHARE * critical.flux or not watts:
            return
        share = self._fit.most(setup.flux_zero_error_kw_m2 * setup.watts_per_flux)
        if share is not None and 0 < share < least:
            text = (
                f"the rod shows at most {share:.0%} of the power that is not lost to the room. Its "
                "material, area or depths may be wrong. If heat also enters the pool beside the "
                "rod, state block.side_loss_pct"
            )
            yield Doubt("scale", Code.HEAT_MISMATCH, text, th.PROOF_QUICK_S)
        elif 1e3 * flux > th.SCALE_TO_CRITICAL_SHARE * critical.flux:
            self._fit = None

    def _convection(self, flux: float, top_c: float, seen: Readings) -> Iterator[Doubt]:
        """A wetted surface that is warmer than its pool gives at least natural convection."""
        setup, pool_c = self.setup, seen.pool_c or 0.0
        most = flux + setup.flux_zero_error_kw_m2
        gap_k = max(0.0, min(top_c, seen.surface_c or top_c) - pool_c - self._error_k)
        size_m = setup.section.convection_length_m
        due = gap_k * natural_convection_h(setup.fluid, pool_c + ZERO_C, gap_k, size_m) / 1e3
        if most < th.LEAST_CONVECTION_SHARE * due:
            likely = "Its material or its depths may be wrong, or the surface may be dry"
            if most < 0:
                likely = "Its depths or its thermocouples may be in the wrong order"
            text = (
                f"the rod is {top_c - pool_c:.1f} K warmer than the pool, but shows only "
                f"{flux:.3g} kW/m². {likely}"
            )
            yield Doubt("convection", Code.HEAT_MISMATCH, text, th.PROOF_QUICK_S)


class Proof(Interlock):
    """`doubt` is the first that stands, whether or not it has lasted."""

    in_shutdown = False

    def prepare(self, setup: Setup) -> None:
        section, kinds = setup.section, list[type[Rules]]()
        if not self.hands.types_any([*section.thermometers, *setup.pool.probes]):
            kinds.append(PoolRules)
            if section.sensors:
                kinds.append(WallRules if section.flux_is_power else RodRules)
        self._rules = [kind(setup, self.hands) for kind in kinds]
        self._next_s = -math.inf
        self._since: dict[str, float] = {}
        """By rule, when its doubt began."""
        self._trips: list[Trip] = []
        self.doubt: Trip | None = None
        self.proven = False
        self.events: list[Event] = []

    def judge(self, now: RigState) -> Iterator[Trip]:
        if now.seen.t >= self._next_s:
            self._next_s = now.seen.t + th.PROOF_EVERY_S
            self._review(now)
        yield from self._trips

    def explained(self, now: RigState, trip: Trip) -> Trip:
        """A faulty supply leaves V/I as it was, and a faulty heater leaves V. A meter does not."""
        volts, amps, command_v = now.seen.volts, now.seen.amps, now.outputs.heater_v
        if self.proven or self.hands.flux or trip.code not in _ELECTRICAL or not command_v:
            return trip
        if volts is None or (trip.code is Code.READING_LOST and now.seen.power_w is not None):
            return trip
        by_amps_v = math.inf if amps is None else amps * self.heater.resistance_ohm
        apart = abs(volts - by_amps_v) > th.METERS_APART_SHARE * max(abs(volts), command_v / 2)
        if min(volts, by_amps_v) < -th.METERS_APART_SHARE * command_v / 2:
            likely = "A meter may be reversed"
        elif apart and abs(volts - command_v) > th.METERS_APART_SHARE * command_v:
            likely = "The voltmeter and the ammeter may be swapped, or a scale wrong"
        else:
            return trip
        current = "no current" if amps is None else f"{amps:.3g} A"
        due = f"{command_v:.3g} V and {command_v / self.heater.resistance_ohm:.3g} A are expected"
        text = f"the meters read {volts:.3g} V and {current}, where {due}. {likely}"
        return Trip(Code.METER_MISMATCH, text)

    def _review(self, now: RigState) -> None:
        seen, heat = now.seen, self._heat(now)
        doubts = [doubt for rules in self._rules for doubt in rules.doubts(now, heat)]
        before, self._since, self._trips, self.doubt = self._since, {}, [], None
        for rule, code, text, patience_s in doubts:
            since_s = self._since[rule] = before.get(rule, seen.t)
            # Once the rod is proven, it can stand in for a core thermocouple that breaks.
            trip = Trip(code, text, rule, cuts=not (self.proven and code is Code.READING_LOST))
            self.doubt = self.doubt or (trip if trip.cuts else None)
            if seen.t - since_s >= patience_s:
                self._trips.append(trip)
        if heat.telling and seen.wall_c is not None and not (doubts or self.proven):
            self.proven = True
            text = f"Start checks passed at {heat.watts:.3g} W: no reading contradicts another"
            self.events.append(Event("proof", text))

    def _heat(self, now: RigState) -> Heat:
        seen, setup = now.seen, self.setup
        watts = seen.power_w
        if watts is None:
            watts = (now.outputs.heater_v or 0.0) ** 2 / self.heater.resistance_ohm
        if self.proven or not now.outputs.heater_v:
            return Heat(watts, False, self.proven)
        critical = setup.critical_flux_near(seen.p_kpa)
        least = th.PROOF_CRITICAL_SHARE * critical.flux / 1e3 if critical else math.inf
        return Heat(watts, (seen.flux_kw_m2 or 0.0) > least + setup.flux_zero_error_kw_m2, False)

"""A transient curve: the flux rises at a set rate, to a stated flux or to the boiling crisis."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

from pydantic import Field

from control.campaign.model import Positive
from control.campaign.setup import CRITICAL_SHARE, Loads, Setup
from control.events import CurveEnded, Rewetted
from control.procedures.builtin.critical_flux import Recover, report_burn_out, report_crisis
from control.procedures.context import Context
from control.procedures.contract import Items, Procedure
from control.procedures.curves import Rested, flux_faults
from control.procedures.forecast import Forecast
from control.procedures.ladder import Ladder, consent_faults, stored_heat_fault
from control.procedures.onset import measured
from control.procedures.progress import Progress, Slot
from control.procedures.steps.approach import Condition, Rest
from control.procedures.steps.base import Move, Step, Then, travel_patience_s
from control.procedures.steps.record import mark_onset
from control.procedures.steps.transient import critical_point, feed, point_of, shows_flux
from control.quality.sweep import AVERAGE_S, Stretch, Sweep
from control.safety.trips import Excused, Expect
from daq.acquire.hand_work import HandWork
from daq.config_file import Problem
from daq.records import Event, Point
from daq.transient import REWETTING, capacity_fault

_LAGS_TO_ARRIVE = 10
_WETTED = 1.5  # times the least flux under the film
_MOST_POINTS = 2000


class RampSettings(Rested):
    rate_kw_m2_s: float = Field(0.25, ge=0.001, le=1e6, title="Rate (kW/m² a second)")
    """How fast the flux changes. See `boilrig manual transient`."""
    max_flux_kw_m2: Positive | None = Field(
        None, title="Stop at (kW/m²)", description="Without it, the flux rises until the crisis"
    )
    """The highest flux. By default the flux rises until the crisis, or the most that the rig
    allows."""
    step_s: float = Field(
        0.0, ge=0, le=3600, title="Timed steps (s)", description="With 0, the flux rises evenly"
    )
    """The time between steps of `rate_kw_m2_s` × `step_s`. With 0, the flux changes evenly."""
    come_down: bool = Field(False, title="Lower the flux again", description="At the same rate")
    """Lower the flux again at the same rate, unless there was a crisis."""
    point_every_kw_m2: Positive | None = Field(
        None, title="A point every (kW/m²)", description="By default, 1 % of the highest flux"
    )
    heat_capacity_j_k: Positive | None = Field(
        None, title="Heat capacity (J/K)", description="Of a wire, chip or tube, with its mount"
    )
    repeats: int = Field(
        0, ge=0, le=20, title="Repeats", description="Further ramps at each pressure"
    )
    allow_crisis: bool = Field(
        False, title="Allow the crisis", description="It can destroy a real surface"
    )


@dataclass(frozen=True, kw_only=True)
class Travel(Step):
    """Takes points on the way to `flux`. Towards zero, it carries on the sweep of the way up."""

    phase = "ramping"
    skippable = sweeps = True
    flux: float
    curve: int
    settings: RampSettings
    likely: float
    """The highest flux that the curve is expected to reach."""

    def describe(self) -> str:
        own, way = self.settings, f"up to {self.flux:g} kW/m²" if self.flux else "down"
        steps = f", in steps of {own.step_s:g} s" if own.step_s else ""
        return f"Curve {self.curve}: ramp {way} at {own.rate_kw_m2_s:g} kW/m² a second{steps}"

    def summary(self, setup: Setup, group: Sequence[Step]) -> str:
        until = ", or until the crisis" if self.flux and setup.loads.seeks_crisis else ""
        return f"{self.describe()}{until}, with a transient point every {self._spacing:g} kW/m²"

    def next_slot(self, run: Context) -> Slot:
        return run.progress.next_slot(self.curve)

    def begin(self, run: Context) -> None:
        run.load = run.loops.flux_set or 0.0
        if self.flux:
            run.sweep = Sweep(run.setup, self._spacing)
            run.quality.crisis.forget()

    def observe(self, run: Context) -> bool:
        feed(run)
        if self.flux and run.onset.collapses(run.seen):
            sign = f"the superheat fell suddenly from {run.onset.peak_k:.1f} K"
            mark_onset(run, self.next_slot(run), sign)
            run.lasting.since["onset"] = run.seen.t
        return run.onset.boiling

    def advance(self, run: Context) -> Move:
        own, t, load = self.settings, run.seen.t, run.load or 0.0
        # A loop that waits for the pool holds the ramp, and does not hurry to catch up with it.
        followed = math.isclose(run.loops.flux_set or 0.0, load, abs_tol=1e-9)
        run.lasting.lasted("behind", not followed, t, 0.0)
        # So does a cold block, until it gives off heat.
        flux, lag_s = run.seen.flux_kw_m2 or 0.0, run.setup.rig.control.flux_lag_s
        cold = flux < self._spacing and load > max(2 * self._spacing, own.rate_kw_m2_s * lag_s)
        due = run.lasting.lasted("level", True, t, own.step_s * bool(load))
        if due and followed and not (cold and self.flux):
            stride = own.rate_kw_m2_s * max(own.step_s, run.seen.dt)
            run.load = min(self.flux, load + stride) if self.flux else max(0.0, load - stride)
            run.lasting.since["level"] = t
        ended = followed and load == self.flux
        # A block's flux follows its set point by minutes, so the set point alone does not end it.
        reached = run.loops.at_flux(self, run.seen)
        near = abs(flux - self.flux) < self._spacing and (reached or not self.flux)
        waits_s = own.step_s + AVERAGE_S, _LAGS_TO_ARRIVE * lag_s
        near = run.lasting.lasted("near", ended and near, t, waits_s[0])
        done = run.lasting.lasted("ended", ended, t, sum(waits_s)) or near
        assert run.sweep is not None
        self._take_points(run, run.sweep.due(t if done else None))
        if done and self.flux:
            self._take_points(run, run.sweep.rest())
            if not (near or reached):
                return self.overdue(run, f"The flux reached only {flux:.4g} kW/m²")
        return Then.NEXT if done else Then.STAY

    def expects(self, run: Context) -> Expect:
        again = run.progress.crises and not run.progress.curve_begun(self.curve)
        return Expect.CRISIS | Expect.BROKEN_HEATER if again else Expect.CRISIS

    def meet(self, run: Context, excused: Excused) -> Then:
        if (crisis := excused.crisis) is None:
            report_burn_out(run)
            return Then.NEXT
        assert run.sweep is not None and self.p_kpa is not None
        self._take_points(run, run.sweep.due(run.sweep.peak(crisis.peak_s).first_s))
        step = self.settings.rate_kw_m2_s * max(AVERAGE_S, self.settings.step_s)
        told = {"step_kw_m2": step, "detected_by": excused.first.name}
        run.emit(point := critical_point(run, crisis, self.curve, self.p_kpa, **told))
        report_crisis(run, point, crisis, excused.first)
        return Then.NEXT

    def waiting_for(self, run: Context) -> str:
        lacking = run.loops.flux_lacking(replace(self, flux=run.load or 0.0), run.seen)
        now = f"the flux is at {run.seen.flux_kw_m2 or 0:.4g} kW/m², on its way to {self.flux:g}"
        return lacking if lacking and "behind" in run.lasting.since else now

    def patience_s(self, run: Context) -> float:
        return travel_patience_s(self, run)

    def overdue(self, run: Context, cause: str) -> Then:
        run.emit(Event("stalled", f"Ended early: {self.describe()}. {cause}", "warning"))
        return Then.NEXT

    def expected_s(self, setup: Setup, before: Forecast) -> float:
        way = max(0.0, self.likely - before.flux) if self.flux else min(self.likely, before.flux)
        return way / self.settings.rate_kw_m2_s + setup.rig.control.flux_lag_s

    @property
    def _spacing(self) -> float:
        return self.settings.point_every_kw_m2 or float(f"{self.likely / 100:.1g}")

    def _take_points(self, run: Context, stretches: Iterator[Stretch]) -> None:
        for stretch in stretches:
            way = stretch._replace(rising=bool(self.flux) or stretch.rising)
            if not shows_flux(run, way, point := point_of(run, way, self.curve, self.p_kpa)):
                continue
            steep = bool(self.flux) and run.onset.steepens(measured(point))
            if steep or point.elapsed_s >= run.lasting.since.get("onset", math.inf):
                run.lasting.since.pop("onset", None)
                point = replace(point, flags=(*point.flags, "onset"))
            run.emit(point)
            run.flags.clear()
            if steep:
                sign = "h rose more steeply than in natural convection"
                mark_onset(run, Slot(point.curve, point.step), sign, point.q_kw_m2)


@dataclass(frozen=True, kw_only=True)
class Rewet(Recover):
    """The surface wets again where its flux is least, before it rises as the wall cools."""

    curve: int
    cooling: list[Point] = field(default_factory=list, compare=False)

    def observe(self, run: Context) -> bool:
        critical = run.progress.critical_point(self.curve)
        for stretch in feed(run).due():
            if critical and stretch.first_s > critical.point.evidence["detected_s"]:
                way = stretch._replace(rising=False)
                self._follow(run, point_of(run, way, self.curve, self.p_kpa, REWETTING))
        return True

    def advance(self, run: Context) -> Move:
        if (move := super().advance(run)) is Then.NEXT and not self._found(run):
            text = (
                f"Curve {self.curve}: the flux had no minimum during cooling, so no rewetting point"
            )
            run.emit(Event("no-rewetting", text))
        return move

    def _found(self, run: Context) -> bool:
        return run.progress.burnt_out or REWETTING in run.progress.taken[-1].point.flags

    def _follow(self, run: Context, point: Point) -> None:
        if self._found(run) or not point.h_kw_m2k:
            return
        self.cooling.append(point)
        least = min(self.cooling, key=lambda each: each.q_kw_m2 or 0.0)
        q, u, superheat = least.q_kw_m2 or 0.0, least.u_q_kw_m2 or 0.0, least.superheat_k or 0.0
        if (point.q_kw_m2 or 0.0) > _WETTED * q + u and (point.superheat_k or 0.0) < superheat:
            run.emit(least)
            found = Rewetted(curve=self.curve, q_kw_m2=q, u_q_kw_m2=u, superheat_k=superheat)
            text = f"{q:.3g} ± {u:.2g} kW/m², at a superheat of {superheat:.0f} K"
            run.emit(found.event(f"With the heater off, the surface wetted again at {text}"))


class TransientRamp(Procedure):
    title = "Ramp: a transient curve, at a set rate"
    flux_order = "up"
    Settings = RampSettings
    settings: RampSettings

    def planned_loads(self) -> Loads:
        top, estimates = self.settings.max_flux_kw_m2, map(self._estimate, self.pressures_kpa)
        safe = CRITICAL_SHARE * min(estimates, default=math.inf)
        if top is None or top > safe or self.settings.allow_crisis:
            return Loads(seeks_crisis=True)
        return Loads(unrecorded={"max_flux_kw_m2": top}, complete=True)

    def expected_fluxes(self, p_kpa: float) -> Sequence[float]:
        return [self._likely(p_kpa) * tenths / 10 for tenths in range(1, 11)]

    def rig_faults(self) -> Iterator[Problem]:
        setup, own = self.setup, self.settings
        yield from flux_faults(setup)
        if setup.loads.seeks_crisis:
            yield from consent_faults(setup, allowed=own.allow_crisis)
        elif not setup.simulate and HandWork.on_real_instruments(setup.rig).flux:
            yield Problem(
                "rig", "kind ramp needs a heater and meters that are not operated by hand"
            )
        if own.heat_capacity_j_k and not setup.section.flux_is_power:
            yield Problem(
                "protocol.heat_capacity_j_k",
                "is not for a block; its thermocouples give the stored heat",
            )
        elif not own.heat_capacity_j_k and (fault := capacity_fault(setup.rig, setup.material)):
            yield Problem("rig", f"for the heat that a ramp stores, {fault}")
        for p_kpa in self.pressures_kpa:
            if not (likely := self._likely(p_kpa)):
                yield Problem("protocol", self._ladder(p_kpa).reach)
            elif fault := self._rate_fault(p_kpa, likely):
                yield Problem("protocol.rate_kw_m2_s", f"{own.rate_kw_m2_s:g} is too fast: {fault}")
            elif (stride := own.rate_kw_m2_s * own.step_s) > likely:
                what = f"one step of {stride:g} kW/m² is more than the whole ramp, {likely:.0f}"
                yield Problem("protocol.step_s", what)
            elif likely > _MOST_POINTS * (own.point_every_kw_m2 or likely):
                yield Problem("protocol.point_every_kw_m2", f"gives over {_MOST_POINTS} points")
            else:
                continue
            return

    def rig_warnings(self) -> Iterator[str]:
        for p_kpa in self.pressures_kpa if self.setup.loads.seeks_crisis else ():
            if self._top(p_kpa) < min(
                self.settings.max_flux_kw_m2 or math.inf, self._estimate(p_kpa)
            ):
                yield f"there may be no crisis: {self._ladder(p_kpa).reach}"

    def missing_steps(self, progress: Progress) -> Items:
        """A ramp cannot be taken up in its middle. One that was broken off is made again."""
        own, seeks = self.settings, self.setup.loads.seeks_crisis
        over = {*progress.ended, *progress.crises, *(slot.curve for slot in progress.skipped)}
        first = 1 + max([0, *over, *(slot.curve for slot in progress.filled)])
        pressures = [p_kpa for p_kpa in self.pressures_kpa for _ in range(1 + own.repeats)]
        for curve, p_kpa in enumerate(pressures[len(over) :], first):
            if progress.burnt_out:
                return
            serves, top, likely = (Slot(curve, 1),), self._top(p_kpa), self._likely(p_kpa)
            yield Condition(p_kpa=p_kpa, next_flux=0.0, serves=serves)
            yield Rest(p_kpa=p_kpa, seconds=own.rest_s)
            up = Travel(p_kpa=p_kpa, flux=top, curve=curve, settings=own, likely=likely)
            yield replace(up, serves=serves)
            if own.come_down and not (curve in progress.crises or progress.burnt_out):
                yield replace(up, flux=0.0)
            if (critical := progress.critical_point(curve)) or progress.burnt_out:
                yield Rewet(p_kpa=p_kpa, sound_c=critical and critical.point.t_wall_c, curve=curve)
            elif seeks:
                yield Event("no-crisis", f"Curve {curve} ended with no crisis", "warning")
            yield CurveEnded(curve=curve).event(f"Curve {curve} is complete")

    def closing_words(self, progress: Progress) -> str:
        words = super().closing_words(progress).replace(" point", " transient point", 1)
        crises = ", ".join(crisis.words for crisis in progress.crises.values()) or "not reached"
        return f"{words}; critical heat flux {crises}" if self.setup.loads.seeks_crisis else words

    @staticmethod
    def retake_fault(progress: Progress, curve: int, age_h: float) -> str | None:
        return "a single point of a ramp cannot be taken again; run the ramp again"

    def _estimate(self, p_kpa: float) -> float:
        return self.setup.critical_flux_kw_m2(p_kpa)

    def _ladder(self, p_kpa: float) -> Ladder:
        return Ladder(self.setup, p_kpa, (), 2.0, self.settings.max_flux_kw_m2)

    def _top(self, p_kpa: float) -> float:
        top = self.settings.max_flux_kw_m2
        return top if top and not self.setup.loads.seeks_crisis else self._ladder(p_kpa).highest

    def _likely(self, p_kpa: float) -> float:
        return min(self._top(p_kpa), self._estimate(p_kpa))

    def _rate_fault(self, p_kpa: float, flux: float) -> str | None:
        rate, control = self.settings.rate_kw_m2_s, self.setup.rig.control
        if fault := stored_heat_fault(self.setup, p_kpa, flux, rate):
            return fault
        for key in ("flux_rise_kw_m2_s", *["flux_fall_kw_m2_s"] * self.settings.come_down):
            if rate > (most := getattr(control, key)):
                return f"the rig's control.{key} is {most:g}"
        return None

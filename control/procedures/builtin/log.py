"""Drives nothing, and takes a point at each steady plateau, or while the flux changes."""

from collections.abc import Iterator
from dataclasses import dataclass

from pydantic import Field

from boiling.crisis import Crisis
from control.events import Alarm, CrisisFound
from control.procedures.context import Context
from control.procedures.contract import Items, Procedure
from control.procedures.curves import FluxSteps
from control.procedures.progress import Progress
from control.procedures.steps import transient
from control.procedures.steps.approach import Isothermal
from control.procedures.steps.base import Move, Step, Then
from control.procedures.steps.record import OpenEnded, ask_for_readings
from control.procedures.steps.transient import critical_point, feed, point_of, shows_flux
from control.quality.sweep import Sweep
from control.safety.trips import OF_A_CRISIS
from daq.config_file import Problem
from daq.records import Event
from daq.transient import capacity_fault

_SAME_FLUX = 1.05


@dataclass(frozen=True, kw_only=True)
class Watch(OpenEnded):
    """Drive nothing, and take a point at each steady plateau."""

    phase = "logging"

    def describe(self) -> str:
        return "Log, taking a point at each steady plateau"

    def advance(self, run: Context) -> Move:
        ask_for_readings(run)
        first = run.step_s <= run.seen.dt
        if (first or "at rest" in run.lasting.since) and run.progress.isothermal_due:
            self._compare_if_at_rest(run)
        if run.quality.judge.steady and run.typed.fresh:
            self.take_point(run)
        return Then.STAY

    def _compare_if_at_rest(self, run: Context) -> None:
        """As a campaign does, if the meters have read off from the start and nothing has moved.

        A rod is left out: a pool that something else heats gives it a true gradient.
        """
        setup, judge, seen = run.setup, run.quality.judge, run.seen
        off = seen.power_w is not None and seen.power_w < setup.rig.power.off_w
        off = off and not setup.rig.power.aux_heating(seen.aux_amps)
        still = max(judge.spreads_k().values(), default=0.0) < setup.campaign.steady_state.band_k
        seconds = min(Isothermal.seconds, setup.campaign.steady_state.window_s) - seen.dt
        at_rest = off and still and setup.section.reads_alike
        if run.lasting.lasted("at rest", at_rest, seen.t, max(seconds, 2 * seen.dt)):
            run.compare_thermocouples()


@dataclass(frozen=True, kw_only=True)
class Follow(Step):
    """Take transient points. After a crisis, a new curve begins once the wall has cooled."""

    phase = "logging"
    curve: int

    def describe(self) -> str:
        return "Log, taking transient points while the flux changes"

    def waiting_for(self, run: Context) -> str:
        return "the flux to change"

    def advance(self, run: Context) -> Move:
        seen, replay, progress = run.seen, run.setup.replay, run.progress
        if (critical := progress.critical_point(self.curve)) is not None:
            sound_c, now_c = critical.point.t_wall_c, seen.surface_c
            cooled = sound_c is None or (now_c is not None and now_c < sound_c)
            run.sweep, over = None, cooled and not run.quality.crisis.found
            return Follow(curve=self.curve + 1) if over else Then.STAY
        critical_kw_m2 = transient.estimate_kw_m2(run)
        run.sweep = run.sweep or Sweep(run.setup, critical_kw_m2 / 100)
        sweep, crisis = feed(run), run.quality.crisis.found or _cut_short(run)
        until_s = seen.t if replay and seen.t >= replay.seconds[-1] else None
        for stretch in sweep.due(sweep.peak(crisis.peak_s).first_s if crisis else until_s):
            if shows_flux(run, stretch, point := point_of(run, stretch, self.curve, None)):
                run.emit(point)
        if crisis:
            run.emit(point := critical_point(run, crisis, self.curve, None))
            q, u = point.q_kw_m2 or crisis.flux, point.u_q_kw_m2 or 0.0
            found = CrisisFound(
                curve=self.curve, q_kw_m2=q, u_q_kw_m2=u, estimate_kw_m2=critical_kw_m2
            )
            run.emit(found.event(f"Crisis: the critical heat flux is {found.words}", "warning"))
        return Then.STAY


def _cut_short(run: Context) -> Crisis | None:
    """A crisis that passes a wall's limit may be cut before the detector alone is sure of it."""
    alarms = Alarm.among(each for each in run.records if isinstance(each, Event))
    crisis = run.quality.crisis.stirring() if any(a.name in OF_A_CRISIS for a in alarms) else None
    # A step of the power passes such limits too.
    return crisis if crisis and (run.seen.flux_kw_m2 or 0.0) <= _SAME_FLUX * crisis.flux else None


class Log(Procedure):
    title = "Log only: drive no output"
    flux_order = "up"

    class Settings(FluxSteps):
        transient: bool = Field(
            False, title="Transient points", description="Take points while the flux changes"
        )

    settings: Settings

    def rig_faults(self) -> Iterator[Problem]:
        yield from super().rig_faults()
        if self.settings.transient and (
            fault := capacity_fault(self.setup.rig, self.setup.material)
        ):
            yield Problem("rig", f"for transient points, {fault}")

    def missing_steps(self, progress: Progress) -> Items:
        curve = max((slot.curve for slot in progress.filled), default=1)
        yield Follow(curve=curve) if self.settings.transient else Watch()

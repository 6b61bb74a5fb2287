"""Drives nothing, and takes a point at each steady plateau."""

from dataclasses import dataclass

from control.procedures.context import Context
from control.procedures.contract import Items, Procedure
from control.procedures.curves import FluxSteps
from control.procedures.progress import Progress
from control.procedures.steps.approach import Isothermal
from control.procedures.steps.base import Move, Then
from control.procedures.steps.record import OpenEnded, ask_for_readings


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


class Log(Procedure):
    title = "Log only: drive no output"
    flux_order = "up"
    Settings = FluxSteps

    def missing_steps(self, progress: Progress) -> Items:
        yield Watch()

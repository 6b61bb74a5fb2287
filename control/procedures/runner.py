"""Carries out a procedure's steps: samples go in, and wishes for the outputs and records come out.

It never sleeps or reads a clock, so it serves a real rig, a simulation and a replay alike.
"""

import dataclasses
import math

from control.durations import duration
from control.events import Halted, Skipped, StepBegan
from control.procedures.context import Context
from control.procedures.contract import Items, procedure_of
from control.procedures.script import ProcedureError
from control.procedures.sequence import sequence
from control.procedures.steps.base import Move, Step, Then, remedy
from control.procedures.steps.record import Record, acceptable
from control.procedures.steps.waiting import ASKER, Wait
from control.safety.trips import Excused, Expect
from control.signals.readings import Readings
from daq.acquire.station import Outputs
from daq.records import Event

_MOST_TIME_OUTS = 2
_GOOD_START = 0.25  # of a steady window


class Runner:
    """`step` is None before the first sample, and once the procedure has ended."""

    def __init__(self, context: Context) -> None:
        self.context, self.procedure = context, procedure_of(context.setup)
        self.step: Step | None = None
        self.paused = False
        self.halted: Halted | None = None
        """Why it has given up, if it has."""
        self.failure: str | None = None
        """What the procedure has done wrong, if anything."""
        self._items: Items | None = None
        self._aux_was_on = False
        self._cued_s: float | None = None
        self._patience_s, self._off_w = math.inf, context.setup.rig.power.off_w
        if context.regulator:
            context.regulator.pressure.window_fills = self._window_fills

    @property
    def finished(self) -> bool:
        return self._items is not None and self.step is None

    def expects(self) -> Expect:
        return self.step.expects(self.context) if self.step else Expect.NOTHING

    def advance(self, seen: Readings) -> Outputs:
        """Act on a sample that the context's `quality` has observed."""
        run = self.context
        if self._items is None:
            self.move(Then.REPLAN)
        step = self.step
        ages = step.observe(run) if step else True
        # While the meters are unread, the heater is taken to be as set.
        loop = run.regulator.flux if run.regulator else None
        power_w = loop.set_w if seen.power_w is None and loop else seen.power_w
        if ages and (power_w or 0) > self._off_w:
            run.age_h += seen.dt / 3600
        if loop and loop.dipped:
            run.flags.add("supply-dip")
        if step and not self.paused:
            run.step_s += seen.dt
            move = Then.STAY if self._awaits_pulse(step) else step.advance(run)
            if move is not Then.STAY:
                self.move(move)
            elif run.step_s > self._patience_s:
                self._time_out(step)
        return self._wanted(seen)

    def see_outputs(self, outputs: Outputs) -> None:
        """The gate has written these."""
        run, aux_on = self.context, outputs.aux_heater_v is not None
        run.quality.judge.outputs = outputs
        if (aux_on or self._aux_was_on) and run.setup.pool.holds_pressure:
            run.quality.judge.restart()  # its bubbles would sweep the surface
        self._aux_was_on = aux_on
        self.procedure.see_outputs(run, outputs)

    def meet(self, excused: Excused) -> None:
        """The gate has excused a trip that the present step expected."""
        while self.step and (move := self.step.meet(self.context, excused)) is not Then.STAY:
            self.move(move)
            if Expect.HOT_WALL not in self.expects():
                return

    def interrupt(self) -> None:
        """Nobody knows what the heater did for a while."""
        run = self.context
        if run.regulator and not run.gate.held_off and self.step and self.step.flux:
            self.move(self.step.interrupted(run))

    def move(self, move: Move, cause: str = "By the operator", *, timed_out: bool = False) -> None:
        """`cause` is why the step's points are skipped, if they are."""
        if move is Then.GIVE_UP and self.step:
            self._record_skip(self.step, cause, timed_out=timed_out)
            move = self.step.after_giving_up
        if isinstance(move, Step):
            self._begin(move)
        elif isinstance(move, Halted):
            self.step, self.halted = None, move
            text = f"Stopping, since the rig cannot meet its criteria. {move.cause}. {move.remedy}"
            self.context.emit(move.event(text, "warning"))
        elif move is not Then.STAY:
            if move is Then.REPLAN or self._items is None:
                self._items = sequence(self.procedure, self.context.progress)
            self._next_step(self._items)

    def waiting_for(self) -> str:
        run = self.context
        if run.gate.held_off:
            until = "a flux is set" if run.setup.kind.set_by_hand else "`continue`"
            return f"the operator: no heating until {until}"
        if self.paused:
            return "the operator: paused until `continue`"
        if self.step is None:
            return ""
        if questions := run.hands.questions.pending():
            return f"the operator: {questions[0].text}"
        return self.step.waiting_for(run)

    def _next_step(self, items: Items) -> None:
        run = self.context
        run.hands.questions.withdraw(ASKER)
        try:
            for item in items:
                if isinstance(item, Event):
                    run.emit(item)
                elif not item.serves or any(map(run.progress.missing, item.serves)):
                    self._begin(item)
                    return
        except ProcedureError as error:
            self.failure = f"procedure {run.setup.campaign.protocol.kind}: {error}"
        self.step = None

    def _begin(self, step: Step) -> None:
        run, still_waits = self.context, isinstance(step, Wait) and step == self.step
        self.step, run.step_s, run.load, self._cued_s = step, 0.0, None, None
        run.lasting.since.clear()
        run.start_window()
        step.begin(run)
        self._patience_s = step.patience_s(run)
        if not still_waits:
            run.emit(StepBegan(phase=step.phase).event(step.describe()))

    def _awaits_pulse(self, step: Step) -> bool:
        """A steady point is taken only half its averaging after a pulse, if it is to have one."""
        run, campaign = self.context, self.context.setup.campaign
        if not (campaign.triggers.point and (isinstance(step, Record) or run.point_wanted)):
            self._cued_s = None
            return False
        half_s, ready = campaign.steady_state.average_s / 2, acceptable(step, run)
        if self._cued_s is not None and run.seen.t + run.seen.dt / 2 >= self._cued_s + half_s:
            self._cued_s = None
            if ready:
                return False
        near = run.quality.judge.remaining_s() <= half_s
        if self._cued_s is None and near and all(check.ok for check in step.checks(run)):
            self._cued_s = run.seen.t
            run.cue("point", step.slot if isinstance(step, Record) else step.next_slot(run))
        return ready

    def _time_out(self, step: Step) -> None:
        """The run ends too, if going on would only waste the day."""
        run, progress = self.context, self.context.progress
        cause = f"Timed out after {duration(self._patience_s)}: {self.waiting_for()}"
        advice, move = remedy(step, run), step.overdue(run, cause)
        if move is Then.STAY:
            self._patience_s = math.inf
            text = f"Stalled: {step.describe()}. {cause}. {advice}"
            run.emit(
                Event("stalled", f"{text}. The step continues; the operator may skip it", "warning")
            )
        self.move(move, f"{cause}. {advice}", timed_out=True)
        in_vain = (self.step is None or not self.step.serves) and not progress.done
        stops = move is Then.GIVE_UP and run.setup.campaign.steady_state.on_timeout == "stop"
        if stops and (len(progress.time_outs) >= _MOST_TIME_OUTS or in_vain):
            self.move(Halted(cause=cause, remedy=advice))

    def _record_skip(self, step: Step, cause: str, *, timed_out: bool) -> None:
        lost = [slot for slot in step.serves if self.context.progress.missing(slot)]
        what = step.describe() + (f", and so {len(lost)} points" if len(lost) > 1 else "")
        skipped = Skipped(slots=[*lost], cause=cause, timed_out=timed_out)
        self.context.emit(skipped.event(f"Skipped: {what}. {cause}", "warning"))

    def _window_fills(self) -> bool:
        """Nothing is lacking but the rest of a steady window, of which a good part has passed."""
        run = self.context
        window_s = run.setup.campaign.steady_state.window_s
        if self.step is None or run.quality.judge.remaining_s() > (1 - _GOOD_START) * window_s:
            return False
        return all(check.ok for check in self.step.checks(run))

    def _wanted(self, seen: Readings) -> Outputs:
        run, step = self.context, self.step
        if run.regulator is None:
            return step.outputs(run) if step else Outputs()
        if step and run.load is not None:
            step = dataclasses.replace(step, flux=run.load)
        resting = run.gate.rest_left_s("heater", seen.t) > 0
        outputs = run.regulator.wanted(
            seen, step, paused=self.paused, cut=run.gate.held_off, resting=resting
        )
        for remark in run.regulator.pressure.remarks():
            run.emit(remark)
        return outputs

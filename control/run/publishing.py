"""Keeps a run's status up to date: where it is, what it awaits, and when it will end."""

import dataclasses
import math
import time

from control.campaign.setup import Setup
from control.events import Asked
from control.procedures.forecast import present
from control.procedures.plan import Plan, estimate
from control.procedures.sequence import sequence, steps_in_sight
from control.procedures.steps.base import Step
from control.run.build import Core
from control.run.instructor import Instructor, shown_speed
from control.run.recording import Recording
from control.run.release import Release
from control.run.snapshot import replay_source
from control.safety.off import Meters, judge
from control.safety.shutdown import Shutdown, State
from control.signals.readings import Readings
from control.steering.remote import RemoteControl
from control.steering.status import (
    Criterion,
    CriticalFlux,
    Operating,
    SetPoints,
    Status,
    Steadiness,
)
from daq.records import iso_time
from daq.sample import Drive, Sample

_PUBLISH_S = 0.25
_HOUSEKEEPING_S = 5.0
_BYTES_PER_CHANNEL = 20
_OPEN_ENDED_S = 86_400.0
_TOO_SMALL_FOR_H = 0.1  # kW/m² or K: their ratio would be noise


class Publisher:
    """`end_s` is when a log of fixed length is over."""

    def __init__(
        self,
        core: Core,
        recording: Recording,
        remote: RemoteControl,
        instructor: Instructor | None,
        speed: float,
        end_s: float | None,
    ) -> None:
        self._interlocks, self._runner, self._recording = core.interlocks, core.runner, recording
        run = self._run = core.runner.context
        self._release = Release(recording, remote)
        self._instructor, self._speed = instructor, speed
        log = run.setup.replay
        self._end_s = min(float(log.seconds[-1]), end_s or math.inf) if log else end_s
        self._replayed = replay_source(log, recording.folder) if log else None
        self._published_at = self._kept_house_at = -math.inf
        self._planned_at: Step | None = None
        self._ahead: list[Step] = []

    def publish(
        self,
        sample: Sample | None,
        drive: Drive,
        shutdown: Shutdown | None,
        *,
        at_once: bool = False,
    ) -> None:
        now = time.monotonic()
        # An older status must not go first: it would carry a command's reply as if that were saved.
        if not at_once and (self._release.attend() or now - self._published_at < _PUBLISH_S):
            return
        self._published_at = now
        status = self._status(sample, drive, shutdown)
        self._release.offer(status)
        if self._instructor:
            self._instructor.wait_for_person(status.remaining_s is None and not shutdown)
        if now - self._kept_house_at >= _HOUSEKEEPING_S or (
            at_once and status.phase == State.ENDED
        ):
            self._kept_house_at, rig = now, self._run.setup.rig
            seconds = _OPEN_ENDED_S if status.remaining_s is None else status.remaining_s
            samples = 0 if shutdown else seconds / rig.sample_interval_s
            self._recording.keep_house(samples * (len(rig.channels) + 5) * _BYTES_PER_CHANNEL)

    def finish(self) -> None:
        """Let out the last status, if it is still held."""
        while self._release.attend():
            self._recording.saving()

    def _status(self, sample: Sample | None, drive: Drive, shutdown: Shutdown | None) -> Status:
        run, instructor = self._run, self._instructor
        setup, step, seen = run.setup, self._runner.step, run.seen if sample else None
        speed = instructor.speed if instructor else self._speed
        status = Status(
            kind=setup.campaign.protocol.kind,
            simulated=setup.simulated,
            replayed=self._replayed,
            speed=shown_speed(speed),
            updated_utc_s=time.time(),
            points=run.progress.done,
            skipped=len(run.progress.skipped),
            age_h=run.age_h,
            heaters_on=drive.heater_set_v is not None or drive.aux_set_v is not None,
            metered=judge(setup.rig, Meters.of(seen) if seen else Meters()).power,
            set=SetPoints(**drive._asdict(), q_target_kw_m2=step.flux if step else None),
            dropped=run.quality.guard.dropped,
            operating=_operating(seen) if seen else Operating(),
            critical_flux=_critical_flux(setup, seen) if seen else None,
            limits=self._interlocks.margins(),
            alarms=self._interlocks.alarms.standing,
            prompts=[Asked(**dataclasses.asdict(each)) for each in run.hands.questions.pending()],
            truth=instructor.truth() if instructor else None,
        )
        if step and seen:
            status = self._in_step(status, step)
        if sample:
            status = status.changed(
                time=iso_time(sample.utc_s),
                elapsed_s=sample.elapsed_s,
                readings=dict(zip(setup.rig.channels, sample.values, strict=True)),
                faults=dict(sample.faults or {}),
            )
            if self._end_s is not None:
                status = status.changed(remaining_s=max(0.0, self._end_s - sample.elapsed_s))
        if shutdown:
            return _in_shutdown(status, shutdown)
        if status.remaining_s is None:
            return status
        return status.changed(expected_finish=iso_time(time.time() + status.remaining_s / speed))

    def _in_step(self, status: Status, step: Step) -> Status:
        runner, run = self._runner, self._run
        judge, rule = run.quality.judge, run.setup.campaign.steady_state
        remaining, slot = self._remaining(step), step.next_slot(run)
        planned = status.points + status.skipped + remaining.points
        checks = step.checks(run)
        return status.changed(
            state="paused" if runner.paused else "running",
            phase="heater-off" if run.gate.held_off else step.phase,
            detail=step.describe(),
            waiting_for=runner.waiting_for(),
            curve=slot and slot.curve,
            step=slot and slot.step,
            point_wanted=run.point_wanted,
            points_planned=planned if remaining.countable else None,
            remaining_s=None if runner.paused else remaining.duration_s,
            steady=Steadiness(
                steady=judge.steady,
                band_k=rule.band_k,
                window_s=rule.window_s,
                spreads_k=judge.spreads_k(),
                checks=[Criterion(name=c.name, ok=c.ok, text=c.text) for c in checks],
                start_s=judge.window_start_s,
                remaining_s=judge.remaining_s(),
            ),
        )

    def _remaining(self, step: Step) -> Plan:
        run = self._run
        if step is not self._planned_at:
            # A dry run starts from cold, so whatever it does before reaching `step` is left out.
            steps = steps_in_sight(sequence(self._runner.procedure, run.progress))
            self._ahead = steps[steps.index(step) + 1 :] if step in steps else steps
            self._planned_at = step
        plan = estimate(run.setup, [step, *self._ahead], present(run))
        plan.steps[0] = (step, max(0.0, step.remaining_s(run, plan.steps[0][1])))
        return plan


def _in_shutdown(status: Status, shutdown: Shutdown) -> Status:
    ended = shutdown.state is State.ENDED
    if shutdown.trip or ended:
        status = status.changed(state=shutdown.outcome.state, detail=shutdown.outcome.detail)
    if shutdown.confirmed_off is not None:
        status = status.changed(heaters_on=not shutdown.confirmed_off)
    return status.changed(
        phase=shutdown.state.value,
        waiting_for=shutdown.waiting_for,
        remaining_s=None,
        steady=None,
        trip=shutdown.trip_details,
        prompts=[] if ended else status.prompts,
    )


def _critical_flux(setup: Setup, seen: Readings) -> CriticalFlux | None:
    if not setup.kind.takes_points or (estimate := setup.critical_flux_near(seen.p_kpa)) is None:
        return None
    critical, flux = estimate.flux / 1e3, seen.flux_kw_m2
    return CriticalFlux(
        estimate_kw_m2=critical,
        basis=estimate.basis,
        stated=setup.campaign.surface.critical_flux_kw_m2 is not None,
        share=None if flux is None else flux / critical,
        margin_kw_m2=None if flux is None else critical - flux,
    )


def _operating(seen: Readings) -> Operating:
    flux, superheat, h = seen.flux_kw_m2, seen.superheat_k, None
    if flux is not None and superheat is not None and min(flux, superheat) > _TOO_SMALL_FOR_H:
        h = flux / superheat
    return Operating(
        q_kw_m2=flux,
        power_w=seen.power_w,
        superheat_k=superheat,
        h_kw_m2k=h,
        t_sat_c=seen.t_sat_c,
        t_wall_c=seen.surface_c,
        p_kpa=seen.p_kpa,
    )

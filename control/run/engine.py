"""The loop that runs a rig: reading, sample, store, interlocks, protocol, outputs."""

import contextlib
import time
from dataclasses import dataclass

from control.durations import duration
from control.events import Gap
from control.run.build import Core
from control.run.commands import Commands
from control.run.instructor import Instructor
from control.run.link_watch import LinkWatch
from control.run.publishing import Publisher
from control.run.recording import Recording
from control.run.triggers import Triggers
from control.safety.check import RigState
from control.safety.codes import Code
from control.safety.electrical import not_switched, switched_by_hand
from control.safety.guardian import Guardian
from control.safety.shutdown import Findings, Outcome, Shutdown, State
from control.safety.signals import StopSignals
from control.safety.trips import OF_A_CRISIS, Trip
from control.signals.readings import Readings
from control.steering.remote import RemoteControl
from daq.acquire.clock import NAP_S, Clock
from daq.acquire.conversion import Converter
from daq.acquire.station import Station, Stop
from daq.records import Event
from daq.sample import GAP_INTERVALS, Drive, Sample

_ABSENT_REAL_S = 15.0  # any supply's watchdog has cut the heater by then


@dataclass(frozen=True)
class Bench:
    """What the engine works with, all open."""

    station: Station
    clock: Clock
    recording: Recording
    remote: RemoteControl
    signals: StopSignals
    guardian: Guardian | None = None
    instructor: Instructor | None = None
    links: LinkWatch | None = None
    attend_every_s: float = NAP_S / 2


class Engine:
    """Runs the protocol, then the shutdown.

    Whichever way `run` is left, the heaters have been switched off and that has been checked.
    """

    def __init__(self, core: Core, bench: Bench, end_s: float | None = None) -> None:
        """`end_s` is when a log of fixed length is over."""
        self._runner, self._interlocks, self._gate, self._screen = core
        self._run, self._bench, self._end_s = core.runner.context, bench, end_s
        setup = self._setup = self._run.setup
        self._station, self._recording = bench.station, bench.recording
        self._converter = Converter(setup.rig)
        remote = bench.remote
        self._commands = Commands(core, bench.recording, remote, bench.instructor)
        self._publisher = Publisher(
            core, bench.recording, remote, bench.instructor, bench.clock.speed, end_s
        )
        self._triggers = Triggers(self._run, self._gate, bench.clock.speed)
        self._drive = Drive()
        self._sample: Sample | None = None
        self._shutdown: Shutdown | None = None
        self._seen: Readings | None = None
        self._off_s = 0.0
        self._attended_at = 0.0
        self._was_absent = False

    @property
    def state(self) -> State:
        return self._shutdown.state if self._shutdown else State.RUNNING

    @property
    def confirmed_off(self) -> bool:
        return bool(self._shutdown and self._shutdown.confirmed_off)

    def run(self) -> Outcome:
        try:
            while (ending := self._running(self._next_sample())) is None:
                pass
        except BaseException as error:
            self._shut_down(Outcome("failed", f"boilrig itself failed: {error!r}"))
            raise
        return self._shut_down(ending)

    def _shut_down(self, ending: Outcome | Trip) -> Outcome:
        shutdown = self._switch_off(ending)
        while self.state is not State.ENDED:
            if seen := self._next_sample():
                self._gate.set_bath(shutdown.bath_c)
                self._commands.commit()
            self._attend()
            if seen:
                self._shutting_down(shutdown, seen)
        self._triggers.record(last=True)
        self._commands.commit()
        self._recording.record(shutdown.last_event())
        self._save_the_rest(shutdown)
        return shutdown.outcome

    def _save_the_rest(self, shutdown: Shutdown) -> None:
        """A run is not done unless its last records are on the disk."""
        recording = self._recording
        while recording.saving():
            self._attend()
        if not recording.is_saved(recording.latest) and not shutdown.trip:
            shutdown.trip = Trip(Code.STORE_FAILED, str(recording.failure))
            shutdown.outcome = Outcome("tripped", f"store-failed: {recording.failure}")
            recording.record(shutdown.last_event())
            recording.conclude(*shutdown.outcome)
        self._publisher.publish(self._sample, self._drive, shutdown, at_once=True)
        self._publisher.finish()

    def _running(self, seen: Readings | None) -> Outcome | Trip | None:
        """One turn of the protocol. Returns why the run ends, if it does."""
        runner, guardian = self._runner, self._bench.guardian
        if self._recording.failure:
            return Trip(Code.STORE_FAILED, self._recording.failure)
        if (instructor := self._bench.instructor) and instructor.failure:
            return Trip(Code.PLANT_FAILED, instructor.failure)
        if seen is not None:
            if trip := self._check(seen):
                return trip
            if self._was_absent:
                runner.interrupt()
            self._gate.command(seen, runner.advance(seen))
            self._send_pulses()
            runner.see_outputs(self._gate.outputs)
            self._note_outputs()
            if self._run.records:
                self._commands.commit()
            if runner.failure:
                return Trip(Code.PROCEDURE_FAILED, runner.failure)
            if runner.finished or (self._end_s is not None and seen.t >= self._end_s):
                return self._finish()
        if self._bench.clock.over:
            return self._finish()
        if not self._attend():
            return None
        if reason := self._bench.signals.reason or (self._commands.stops and "the operator"):
            has_an_end = self._setup.kind.planned or self._end_s is not None or self._setup.replay
            return (
                Outcome("stopped", f"{reason}; {self._summary()}") if has_an_end else self._finish()
            )
        if shut_out := self._bench.remote.failure:
            return Trip(Code.STORE_FAILED, shut_out)
        if guardian and not guardian.alive():
            return Trip(Code.GUARDIAN_LOST, "the guardian process has died or hangs")
        self._gate.open()  # any stop that was asked for during the start has been seen
        return None

    def _switch_off(self, ending: Outcome | Trip) -> Shutdown:
        refused = self._gate.close()
        if isinstance(ending, Trip) and ending.code in OF_A_CRISIS:
            crisis = self._run.quality.crisis.stirring()
            if crisis and not any(cue.occasion == "crisis" for cue in self._run.cues):
                self._run.cue("crisis", None, crisis.peak_s)
        self._send_pulses()
        if self._bench.links and isinstance(ending, Trip):
            ending = self._bench.links.explained(ending)
        shutdown = self._shutdown = Shutdown(
            self._setup,
            ending,
            refused,
            seen=self._seen,
            bath_c=self._gate.outputs.bath_c,
            stops=self._stops,
            by_hand=switched_by_hand(self._setup, self._run.hands),
        )
        self._gate.set_bath(shutdown.bath_c)
        self._note_outputs()
        self._commands.shutdown = shutdown
        self._commands.commit()
        if shutdown.trip:
            self._recording.record(*shutdown.announcement())
        if shutdown.trip or shutdown.state is not State.SWITCHING_OFF:
            self._recording.conclude(*shutdown.outcome)  # it stays a trip even if the engine dies
        return shutdown

    def _shutting_down(self, shutdown: Shutdown, seen: Readings) -> None:
        """One turn of the shutdown, with the interlocks still judging."""
        self._off_s += seen.dt
        hazard, events = None, list[Event]()
        # What failed may be an interlock, and the heaters must still be confirmed off.
        with contextlib.suppress(*([Exception] if shutdown.outcome.state == "failed" else [])):
            hazard, events = self._interlocks.judge_shutdown(self._moment(seen))
        waiting, stray = (
            not_switched(self._run.hands),
            self._interlocks.alarms.named(Code.STRAY_HEAT),
        )
        before = shutdown.state, shutdown.outcome
        found = Findings(self._station.failures(), waiting, hazard, stray)
        events += shutdown.turn(seen, found, self._stops)
        if shutdown.bath_c != self._gate.outputs.bath_c:
            self._gate.set_bath(shutdown.bath_c)
            self._note_outputs()
        if events:
            self._recording.record(*events)
        if shutdown.confirmed_off and self._bench.guardian:
            self._bench.guardian.release()
        if (shutdown.state, shutdown.outcome) != before:
            self._recording.conclude(*shutdown.outcome)

    @property
    def _stops(self) -> int:
        return self._commands.stops + self._bench.signals.count

    def _finish(self) -> Outcome:
        if halted := self._runner.halted:
            return Outcome("stopped", f"{self._summary()}. {halted.cause}. {halted.remedy}")
        return Outcome("finished", self._summary())

    def _next_sample(self) -> Readings | None:
        """Take, store and observe a sample, if one is due."""
        if (tick := self._bench.clock.tick()) is None:
            return None
        before = self._sample
        sample = self._converter.convert(*tick, *self._station.read())
        sample = self._sample = self._screen.screened(sample, self._gate.outputs.heater_v)
        self._recording.sample(sample, self._drive, self._run.age_h)
        seen, events = self._run.quality.observe(sample)
        self._seen = self._run.seen = seen
        if self._bench.links:
            events += self._bench.links.events()
        if self._bench.instructor:
            events += self._bench.instructor.struck()
        gap_s = sample.elapsed_s - before.elapsed_s if before else 0.0
        broken = gap_s > GAP_INTERVALS * self._setup.rig.sample_interval_s
        self._was_absent = broken and gap_s > _ABSENT_REAL_S * self._bench.clock.speed
        if broken:
            text = f"No sample for {duration(gap_s)}; the steady window starts again"
            events.append(Gap(seconds=gap_s).event(text, "warning"))
        for event in events:
            self._run.emit(event)
        return seen

    def _check(self, seen: Readings) -> Trip | None:
        passed = self._interlocks.passed(moment := self._moment(seen))
        for name, cause in moment.failures.items():
            if isinstance(cause, Stop):  # first, since the power that is missing follows from it
                passed.insert(0, Trip(Code.SWITCHED_OFF, f"{name}: {cause}", name))
        expects = self._runner.expects()
        passed, excused = self._gate.excuse(passed, expects, seen, self._run.quality.crisis)
        if excused:
            self._runner.meet(excused)
        trip, alarms = self._interlocks.verdict(seen.t, passed)
        for event in alarms:
            self._run.emit(event)
        return trip

    def _moment(self, seen: Readings) -> RigState:
        assert self._sample is not None
        regulator = self._run.regulator
        return RigState(
            self._sample,
            seen,
            self._gate.outputs,
            self._station.failures(),
            regulator.flux.set_w if regulator else None,
            -(regulator.pressure.error_k or 0.0) if regulator else 0.0,
            self._off_s,
            self._run.quality.crisis.found,
        )

    def _send_pulses(self) -> None:
        if self._sample and self._run.cues:
            self._triggers.send(self._sample)
            self._triggers.record()

    def _note_outputs(self) -> None:
        """For the next sample's record, and the status."""
        step, regulator, outputs = self._runner.step, self._run.regulator, self._gate.outputs
        flux = regulator.flux_set if regulator and outputs.heater_v is not None else None
        self._drive = Drive(flux, step.p_kpa if step else None, *outputs)

    def _attend(self) -> bool:
        """See to the guardian, commands and the status, unless that was done a moment ago."""
        now = time.monotonic()
        if now - self._attended_at < self._bench.attend_every_s:
            return False
        self._attended_at = now
        if self._bench.guardian:
            self._bench.guardian.beat()
        self._triggers.record()
        commanded = self._commands.collect()
        if commanded and self._gate.held_off:
            self._note_outputs()
        self._commands.commit()
        self._publisher.publish(self._sample, self._drive, self._shutdown, at_once=commanded)
        return True

    def _summary(self) -> str:
        return self._runner.procedure.closing_words(self._run.progress)

"""The thread that owns one instrument, so that nothing else ever waits for it."""

import contextlib
import threading
from collections.abc import Callable
from concurrent.futures import Future

from daq.acquire.cadence import Cadence, Result, stale_after_s
from daq.acquire.clock import monotonic
from daq.acquire.driver_calls import (
    NO_ANSWER,
    OPEN_S,
    Silence,
    cause_of,
    close_quietly,
    read_checked,
    reopen_off,
)
from daq.acquire.link_state import LinkChange, LinkState, Task
from daq.acquire.pulses import Pulse, Pulser
from daq.acquire.station import Stop
from drivers.errors import InstrumentError, LockedOutError, OtherInstrumentError, SwitchedOffError
from drivers.heating import supply
from drivers.roles import Bad, Bath, DigitalOutput, Heater, Instrument, Sensor

_FIRST_RETRY_S, _LONGEST_RETRY_S = 0.05, 2.0
_IDLE_S = 1.0


class Worker:
    """Writes each command once and never repeats it, so a silent engine starves a watchdog.

    Its futures hold None for success, or else the cause of the failure.
    """

    def __init__(
        self, instrument: Instrument, cadence: Cadence | None, period_s: float, *, outputs: bool
    ) -> None:
        wiring = instrument.wiring
        self.name = wiring.name
        self.identity = ""
        self.opened: Future[str | None] = Future()
        self._instrument, self._cadence = instrument, cadence
        self._heater = self._bath = None
        if outputs and wiring.heater and isinstance(instrument, Heater):
            self._heater = instrument
        if outputs and wiring.drives_bath and isinstance(instrument, Bath):
            self._bath = instrument
        self._pulser: Pulser | None = None
        if outputs and wiring.triggers and isinstance(instrument, DigitalOutput):
            self._pulser = Pulser(instrument)
        self._stop: Stop | None = None
        self._patience_s = stale_after_s(period_s) + 2
        self._lock = threading.Lock()
        self._wake = threading.Event()
        self._thread = threading.Thread(target=self._serve, name=self.name, daemon=True)
        self._linked = self._armed = self._closing = self._commanded_on = False
        self._off_due = self._off_urgent = False
        self._volts: float | None = None
        self._celsius: float | None = None
        self._off_waiters: list[Future[str | None]] = []
        self._arm_waiters: list[Future[str | None]] = []
        self._unwritten_since: float | None = None
        self._failure: str | None = None
        self._retry_at = self._retry_s = 0.0
        self._link = LinkState(self.name)
        self._task: Task = "write" if cadence is None else "read"
        self._reading_since: float | None = None
        self._silence = Silence(self._heater) if self._heater else None
        if cadence:
            cadence.add(self.name, self._wake.set)

    def start(self) -> None:
        self._thread.start()

    def set_heater(self, volts: float | None) -> None:
        with self._lock:
            if self._closing:
                return
            if volts is None:
                self._want_off(urgent=self._commanded_on)
            else:
                self._volts, self._commanded_on = volts, True
            self._commanded()

    def set_bath(self, celsius: float) -> None:
        with self._lock:
            self._celsius = celsius
            self._commanded()

    def switch_off(self) -> Future[str | None]:
        """Ahead of everything else, on a new link if need be."""
        done: Future[str | None] = Future()
        with self._lock:
            self._off_waiters.append(done)
            self._want_off(urgent=True)
            self._commanded()
        return done

    def arm(self) -> Future[str | None]:
        done: Future[str | None] = Future()
        with self._lock:
            self._arm_waiters.append(done)
            self._volts, self._retry_at, self._stop = None, 0.0, None
        self._wake.set()
        return done

    def pulse(self, trigger: str) -> Future[Pulse] | None:
        """None if the trigger is not this instrument's."""
        if self._pulser is None or trigger not in self._pulser.triggers:
            return None
        done = self._pulser.ask(trigger)
        self._wake.set()
        return done

    def failure(self) -> str | None:
        """Why the outputs are not as commanded, if they are not."""
        since = self._unwritten_since
        if self._failure is None and since is not None and monotonic() - since > self._patience_s:
            return f"has not accepted a command for {monotonic() - since:.0f} s"
        return self._stop or self._failure

    def link_changes(self) -> list[LinkChange]:
        """Those since the last call. A driver that hangs cannot say so itself."""
        since = self._reading_since
        if since is not None and monotonic() - since > OPEN_S:
            self._link.fail("read", NO_ANSWER)
        if self._failure is None and (late := self.failure()):
            self._link.fail("write", late)
        return self._link.take_changes()

    def stop(self) -> None:
        with self._lock:
            self._closing, self._volts = True, None
        self._wake.set()

    def join(self, timeout_s: float) -> None:
        self._thread.join(timeout_s)

    def _want_off(self, *, urgent: bool) -> None:
        self._volts, self._commanded_on, self._off_due = None, False, True
        if urgent:
            self._off_urgent, self._retry_at = True, 0.0

    def _commanded(self) -> None:
        if self._unwritten_since is None:
            self._unwritten_since = monotonic()
        self._wake.set()

    def _serve(self) -> None:
        try:
            self._open()
        except BaseException as error:
            close_quietly(self._instrument)
            self.opened.set_result(cause_of(error))
            return
        self._link_up()
        self.opened.set_result(None)
        while not self._closing:
            self._wake.clear()
            try:
                idle_s = self._work()
            except BaseException as error:
                self._lose_link(cause_of(error), swapped=isinstance(error, OtherInstrumentError))
            else:
                if not self._closing:
                    self._wake.wait(idle_s)
        self._finish()

    def _open(self) -> None:
        self.identity = str(self._instrument.open())
        try:
            if self._heater or self._bath:
                self._instrument.verify_outputs()
        except LockedOutError:
            if self._heater is None:
                raise
            self._heater.arm()
            self._heater.close()  # it is armed for good only once its guardian is ready
            self._heater.open()
            self._heater.verify_outputs()

    def _work(self) -> float:
        """Write what is due, read if it is time, and return how long there is nothing to do."""
        if not self._linked:
            if (early_s := self._retry_at - monotonic()) > 0:
                return early_s
            self._reopen()
        self._write()
        if self._off_urgent or self._closing:
            return 0.0
        idle_s = _IDLE_S
        if self._cadence and isinstance(self._instrument, Sensor):
            idle_s = max(0.0, self._cadence.turn(self.name))
            if not idle_s:
                self._read(self._instrument, self._cadence)
        if self._pulser and not self._off_urgent:
            idle_s = min(idle_s, self._pulse(self._pulser))
        return idle_s

    def _pulse(self, pulser: Pulser) -> float:
        """A failed pulse costs no reading and no heating: those find a lost link by themselves."""
        alone = not (self._cadence or self._heater or self._bath)
        try:
            idle_s = pulser.work()
        except BaseException:
            if alone:
                raise
            return 0.0
        if alone and idle_s > 0:
            self._retry_s = 0.0
            self._link.succeed("write")
        return idle_s

    def _read(self, sensor: Sensor, cadence: Cadence) -> None:
        self._task, self._reading_since = "read", (began := monotonic())
        try:
            readings = read_checked(sensor)
        finally:
            self._reading_since = None
        if fault := next((r.link for r in readings if isinstance(r, Bad) and r.link), None):
            self._link.fail("read", fault, may_pass=True)
        else:
            self._link.succeed("read")
        cadence.deliver(self.name, Result(readings, began, monotonic()))
        self._retry_s = 0.0

    def _write(self) -> None:
        since, self._task = self._unwritten_since, "write"
        if heater := self._heater:
            with self._lock:
                off, self._off_due, self._off_urgent = self._off_due, False, False
            if off:
                self._confirm(heater.off, self._off_waiters)
            if self._arm_waiters:
                self._armed = True  # even half done, arming calls for an off at the end
                self._confirm(heater.arm, self._arm_waiters)
            with self._lock:
                if self._off_due and self._volts is not None:
                    return  # an off is never overtaken by the command that followed it
                volts, self._volts = self._volts, None
            if volts is not None:
                if not self._armed:
                    raise InstrumentError("was told to heat before its limits were set")
                self._supply(heater, volts)
        if self._bath and not self._off_urgent:
            with self._lock:
                celsius, self._celsius = self._celsius, None
            if celsius is not None:
                self._bath.set_temperature(celsius)
        if since is not None:
            with self._lock:
                more = self._off_due or self._volts is not None or self._celsius is not None
                self._unwritten_since = monotonic() if more else None
            self._failure, self._retry_s = self._stop, 0.0
            if not self._stop:
                self._link.succeed("write")

    def _supply(self, heater: Heater, volts: float) -> None:
        try:
            if not self._stop:
                supply(heater, volts)
        except SwitchedOffError as error:
            self._stop = Stop(cause_of(error))
            self._link.fail("write", self._stop, explains=True)
        if self._stop:  # also if somebody switches it on again at its panel
            heater.off()

    def _confirm(self, action: Callable[[], None], waiters: list[Future[str | None]]) -> None:
        """Do it, and tell those who had asked before it began."""
        count = len(waiters)
        action()
        with self._lock:
            for _ in range(count):
                waiters.pop(0).set_result(None)

    def _reopen(self) -> None:
        if (heater := self._heater) and self._silence:
            self._silence.trying()
            self._confirm(lambda: reopen_off(heater, self.identity), self._off_waiters)
            self._silence.succeeded()
            if self._armed and not (self._closing or self._stop):
                heater.arm()
        else:
            self._instrument.open()
        with self._lock:
            # Only a command given from now on may heat again.
            self._volts = None
            if not self._off_due and self._celsius is None:
                self._unwritten_since = None
        self._link_up()

    def _link_up(self) -> None:
        self._linked = True
        if self._pulser:
            self._pulser.connected()

    def _lose_link(self, cause: str, *, swapped: bool) -> None:
        had_link, self._linked = self._linked, False
        off_first = had_link and self._heater is not None
        self._link.fail(self._task, cause, explains=swapped)
        if self._heater or self._bath:
            self._failure = self._link.cause or cause
        wait_s = max(self._retry_s, self._silence.failed() if self._silence else 0.0)
        if self._pulser:
            self._pulser.disconnected(cause)
        if self._cadence:
            self._cadence.lose(self.name, cause)
        with self._lock:
            # A link that has just broken gets one new connection before an off is given up.
            failed = [*self._arm_waiters, *([] if had_link else self._off_waiters)]
            for waiter in failed:
                waiter.set_result(cause)
            self._arm_waiters.clear()
            if not had_link:
                self._off_waiters.clear()
            self._retry_at = 0.0 if self._off_waiters or off_first else monotonic() + wait_s
        self._retry_s = min(max(2 * self._retry_s, _FIRST_RETRY_S), _LONGEST_RETRY_S)
        close_quietly(self._instrument)

    def _finish(self) -> None:
        if self._heater and (self._armed or self._off_due):
            for linked in (True, False) if self._linked else (False,):
                with contextlib.suppress(BaseException):
                    if linked:
                        self._heater.off()
                    else:
                        reopen_off(self._heater)
                    break
        if self._pulser:
            self._pulser.disconnected("the run has ended")
            if self._linked:
                self._pulser.finish()
        # The last set-point is the one that the bath is left at.
        if self._bath and self._linked and self._celsius is not None:
            try:
                self._bath.set_temperature(self._celsius)
            except BaseException as error:
                self._failure = cause_of(error)
        close_quietly(self._instrument)

"""Pulses on one instrument's digital outputs, made an edge at a time between its other work."""

import contextlib
import math
import threading
import time
from concurrent.futures import Future
from typing import NamedTuple

from daq.acquire.clock import monotonic
from daq.acquire.driver_calls import cause_of
from drivers.roles import DigitalOutput, Trigger

_RETRY_S = 1.0
_REST_S = 0.01  # between two pulses on one line
_MOST_WAITING = 16


class Pulse(NamedTuple):
    """The first edge went out within `within_s` of `utc_s`, or else `failure` says why not."""

    trigger: str
    utc_s: float | None = None
    within_s: float = 0.0
    delay_s: float = 0.0
    """Real seconds from the request to that edge."""
    failure: str | None = None


def refused(trigger: str, cause: str) -> Future[Pulse]:
    done: Future[Pulse] = Future()
    done.set_result(Pulse(trigger, failure=cause))
    return done


class Pulser:
    """`ask` is for any thread. The rest is for the one that owns the instrument."""

    def __init__(self, output: DigitalOutput) -> None:
        self._output = output
        self.triggers = {trigger.name: trigger for trigger in output.wiring.triggers}
        self._lock = threading.Lock()
        self._waiting: list[tuple[Trigger, float, Future[Pulse]]] = []
        self._refusal: str | None = None
        self._rest_at: dict[Trigger, float] = {}
        """The lines that may not be at rest, and when each is due to be."""
        self._ready_at: dict[Trigger, float] = {}

    def ask(self, name: str) -> Future[Pulse]:
        done: Future[Pulse] = Future()
        done.set_running_or_notify_cancel()  # so that nobody can cancel it
        with self._lock:
            if self._refusal or len(self._waiting) >= _MOST_WAITING:
                return refused(name, self._refusal or "too many pulses are waiting")
            self._waiting.append((self.triggers[name], monotonic(), done))
        return done

    def connected(self) -> None:
        """On a new link no line's level is known."""
        self._rest_at, self._refusal = dict.fromkeys(self.triggers.values(), 0.0), None

    def disconnected(self, cause: str) -> None:
        """A pulse that went out long after its moment would mislead, so none is kept."""
        with self._lock:
            self._refusal, waiting, self._waiting = cause, self._waiting, []
        for trigger, _, done in waiting:
            done.set_result(Pulse(trigger.name, failure=cause))

    def work(self) -> float:
        """Make one edge at most, and return how long there is nothing to do."""
        now, times = monotonic(), [*self._rest_at.values()]
        for entry in self._waiting.copy():
            trigger = entry[0]
            if trigger not in self._rest_at:
                times.append(self._ready_at[trigger])
                if times[-1] <= now:
                    self._waiting.remove(entry)
                    self._begin(*entry)
                    return 0.0
        for trigger, due in self._rest_at.items():
            if due <= now:
                self._end(trigger)
                return 0.0
        return min(times, default=math.inf) - now

    def finish(self) -> None:
        for trigger in self._rest_at:
            with contextlib.suppress(BaseException):
                self._output.set_line(trigger, trigger.active == "low")

    def _begin(self, trigger: Trigger, asked_at: float, done: Future[Pulse]) -> None:
        began, utc_s = monotonic(), time.time()
        try:
            self._output.set_line(trigger, trigger.active == "high")
        except BaseException as error:
            done.set_result(Pulse(trigger.name, failure=cause_of(error)))
            raise
        finally:
            self._rest_at[trigger] = monotonic() + trigger.width_s
        half_s = (monotonic() - began) / 2
        done.set_result(Pulse(trigger.name, utc_s + half_s, half_s, began + half_s - asked_at))

    def _end(self, trigger: Trigger) -> None:
        try:
            self._output.set_line(trigger, trigger.active == "low")
        except BaseException as error:
            self._rest_at[trigger] = monotonic() + _RETRY_S
            for entry in [entry for entry in self._waiting.copy() if entry[0] == trigger]:
                self._waiting.remove(entry)
                entry[2].set_result(Pulse(trigger.name, failure=cause_of(error)))
            raise
        del self._rest_at[trigger]
        self._ready_at[trigger] = monotonic() + _REST_S

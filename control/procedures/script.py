"""What a procedure's `steps()` yields, and the thread in which that untrusted code runs."""

import ctypes
import queue
import threading
import traceback
from collections.abc import Callable, Generator, Iterable
from dataclasses import dataclass
from pathlib import Path

from boiling.errors import InputError


@dataclass(frozen=True)
class Curve:
    """Begin a curve, and bring the pool to its state. By default, at the first pressure."""

    p_kpa: float | None = None


@dataclass(frozen=True)
class Hold:
    """Go to this flux and stay there. 0 is a rest."""

    q_kw_m2: float
    seconds: float


@dataclass(frozen=True)
class Measure:
    """Go to this flux, wait for steady state, and record.

    It gives the point, or None if that was skipped or this is a dry run.
    """

    q_kw_m2: float


@dataclass(frozen=True)
class Ask:
    """Wait for the operator, at the present flux. It gives the answer, or "" in a dry run."""

    text: str


@dataclass(frozen=True)
class Trigger:
    """Pulse the rig's output of this name."""

    name: str


Request = Curve | Hold | Measure | Ask | Trigger
Requests = Iterable[Request]
ENDED, BUSY = object(), object()


class ProcedureError(InputError):
    """A procedure raised, did not answer, did not end, or asked for what the rig must not do."""


class Script:
    """Runs `steps()` one request at a time, so that it can neither crash nor block its caller."""

    def __init__(self, steps: Callable[[], Requests]) -> None:
        self._replies: queue.SimpleQueue[object] = queue.SimpleQueue()
        self._requests: queue.SimpleQueue[object] = queue.SimpleQueue()
        self._busy = True
        self._thread = threading.Thread(target=self._run, args=(steps,), daemon=True)
        self._thread.start()

    def request(self, wait_s: float) -> object:
        """What it yields next; `ENDED`; or `BUSY` if it has not got that far in this time."""
        try:
            found = self._requests.get(timeout=wait_s)
        except queue.Empty:
            return BUSY
        self._busy = False
        if isinstance(found, _Raised):
            raise ProcedureError(found.text)
        return found

    def reply(self, value: object) -> None:
        self._busy = True
        self._replies.put(value)

    def close(self) -> None:
        self._replies.put(ENDED)
        if self._busy and self._thread.is_alive():
            # Or an endless loop would share the processor with the shutdown.
            ctypes.pythonapi.PyThreadState_SetAsyncExc(
                ctypes.c_ulong(self._thread.ident or 0), ctypes.py_object(SystemExit)
            )

    def _run(self, steps: Callable[[], Requests]) -> None:
        try:
            if (given := steps()) is None:
                raise TypeError("steps() gives nothing; put `yield` before each step")
            requests, reply = iter(given), None
            while reply is not ENDED:
                generator = _takes_replies(requests)
                self._requests.put(requests.send(reply) if generator else next(requests))  # type: ignore[attr-defined]
                reply = self._replies.get()
        except StopIteration:
            self._requests.put(ENDED)
        except BaseException as error:
            frame = traceback.extract_tb(error.__traceback__)[-1]
            place = f" in {Path(frame.filename).name}, line {frame.lineno}"
            place = place * (frame.filename != __file__)
            self._requests.put(_Raised(f"it raised {type(error).__name__}{place}: {error}"))


def _takes_replies(requests: object) -> bool:
    """A generator does, unless it is now yielding from something that does not, such as a list."""
    while isinstance(requests, Generator):
        if (requests := getattr(requests, "gi_yieldfrom", None)) is None:
            return True
    return False


@dataclass(frozen=True)
class _Raised:
    text: str

"""Where questions for the operator wait until a terminal or the window answers them."""

import collections
import itertools
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass

from boiling.errors import InputError


@dataclass(frozen=True)
class Prompt:
    """One open question. `unit` is None where the operator only confirms."""

    id: int
    asker: str
    text: str
    unit: str | None = None
    urgent: bool = False


@dataclass
class Supply:
    """What is known of the test heater's supply, against which typed readings are checked."""

    set_v: float | None = None
    """None where boilrig does not drive it."""
    resistance_ohm: float | None = None
    adjusting: bool = False
    """It has not reached `set_v` yet."""
    changes: int = 0
    """Counts new settings, each of which outdates the hand-read meters."""
    rereadings: int = 0
    """Counts retyped meters, each of which outdates its partner: volts and amps go together."""
    typed_v: float | None = None
    typed_ohm: float | None = None
    """The resistance that the latest typed volts and amps give."""


class Questions:
    """The open questions for the operator. Thread-safe. Each asker has at most one."""

    def __init__(self) -> None:
        self._lock = threading.RLock()
        self._ids = itertools.count(1)
        self._open: dict[str, tuple[Prompt, Callable[[str], None]]] = {}
        self._answered: collections.deque[tuple[Prompt, str]] = collections.deque(maxlen=1000)
        self._heard_at = 0.0
        self.supply = Supply()
        self.clock: Callable[[], float] = time.monotonic
        """Seconds that pass at the run's speed."""
        self.fresh_after = -float("inf")
        """A typed reading from before this time, by `clock`, is asked for again."""

    def ask(
        self,
        asker: str,
        text: str,
        accept: Callable[[str], None],
        *,
        unit: str | None = None,
        urgent: bool = False,
    ) -> None:
        """Post a question. `accept` gets the answer, and raises `InputError` to refuse it."""
        with self._lock:
            if not self._open:
                self._heard_at = self.clock()
            self._open[asker] = (Prompt(next(self._ids), asker, text, unit, urgent), accept)

    def withdraw(self, asker: str) -> None:
        with self._lock:
            self._open.pop(asker, None)

    def waiting_on(self, asker: str) -> bool:
        return asker in self._open

    def unanswered_s(self) -> float:
        """How long questions have been waiting without any answer."""
        return self.clock() - self._heard_at if self._open else 0.0

    def pending(self) -> list[Prompt]:
        """Open questions: urgent ones first, then the oldest."""
        with self._lock:
            prompts = [prompt for prompt, _ in self._open.values()]
        return sorted(prompts, key=lambda prompt: (not prompt.urgent, prompt.id))

    def answer(self, text: str, prompt_id: int | None = None) -> Prompt:
        """Answer one question, by default the first. A refused answer leaves it open."""
        with self._lock:
            prompt = next((p for p in self.pending() if prompt_id in (None, p.id)), None)
            if prompt is None:
                raise InputError("no such question is waiting for an answer")
            self._open[prompt.asker][1](text)
            if self._open.get(prompt.asker, (None,))[0] is prompt:
                del self._open[prompt.asker]
            self._answered.append((prompt, text))
            self._heard_at = self.clock()
            return prompt

    def take_answers(self) -> list[tuple[Prompt, str]]:
        """The answers accepted since the last call, wherever they were given."""
        return [self._answered.popleft() for _ in range(len(self._answered))]

"""Puts a run's questions on its terminal and takes the answers, while sampling goes on."""

import contextlib
import os
import queue
import select
import sys
import threading
import time
from typing import Self

from boiling.errors import InputError
from boilrig.text.printing import printable
from drivers.questions import Prompt, Questions

_POLL_S = 0.1
_REPEAT_URGENT_S = 10.0
_LONGEST_LINE = 1000


class TerminalPrompts:
    """Shows one question at a time on stderr. A typed line answers only the question on show."""

    def __init__(self, questions: Questions) -> None:
        self._questions = questions
        self._shown: Prompt | None = None
        self._shown_at = 0.0
        self._typed: queue.SimpleQueue[tuple[Prompt | None, str] | None] = queue.SimpleQueue()
        self._done = threading.Event()
        self._keyboard = _keyboard()
        self._talker = threading.Thread(target=self._talk, name="questions", daemon=True)
        self._listener = threading.Thread(target=self._listen, name="answers", daemon=True)

    def __enter__(self) -> Self:
        self._talker.start()
        self._listener.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._done.set()
        self._typed.put(None)
        self._talker.join(1.0)
        if sys.platform != "win32":  # there it waits in a read that cannot be ended
            self._listener.join(1.0)

    def _talk(self) -> None:
        while not self._done.is_set():
            self._show_next()
            with contextlib.suppress(queue.Empty):
                if typed := self._typed.get(timeout=_POLL_S):
                    self._answer(*typed)

    def _show_next(self) -> None:
        pending = self._questions.pending()
        if self._shown and self._shown not in pending:
            self._shown = None
            _write("  That question has been answered elsewhere or withdrawn.")
        if not pending:
            return
        first = pending[0]
        overdue = time.monotonic() - self._shown_at > _REPEAT_URGENT_S
        if self._shown is None or (first.urgent and (overdue or not self._shown.urgent)):
            self._show(first)

    def _show(self, prompt: Prompt) -> None:
        self._shown, self._shown_at = prompt, time.monotonic()
        line = f"{'!!!' if prompt.urgent else '>>>'} {prompt.text}"
        if self._keyboard is None:
            line += " [answer with `boilrig answer`]"
        elif prompt.unit is None and not prompt.urgent:
            line += " [Enter when done]"
        _write(line, bell=True)

    def _answer(self, prompt: Prompt | None, text: str) -> None:
        if prompt is None or prompt is not self._shown:
            if text:
                _write("  There is no open question, so your input was ignored.")
            return
        try:
            self._questions.answer(text, prompt.id)
        except InputError as refusal:
            _write(f"  Not accepted: {refusal}")
        self._shown = None

    def _listen(self) -> None:
        """Reads the descriptor, since a thread blocked in `sys.stdin` can abort the exit."""
        unfinished = b""
        while (keyboard := self._keyboard) is not None and not self._done.is_set():
            try:
                if not _may_read(keyboard):
                    continue
                data = os.read(keyboard, _LONGEST_LINE)
                # At a terminal, Ctrl-D or Ctrl-C ends one read, not the keyboard.
                if not data and not os.isatty(keyboard):
                    self._keyboard = None
            except OSError:
                self._keyboard = None
                return
            *lines, unfinished = (unfinished[:_LONGEST_LINE] + data).split(b"\n")
            for line in lines:
                self._typed.put((self._shown, line.decode(errors="replace").strip()))
            if not data:
                time.sleep(_POLL_S)


def _keyboard() -> int | None:
    try:
        descriptor = sys.stdin.fileno()
    except (AttributeError, OSError, ValueError):
        return None
    # On Windows, a read that waits on a pipe holds up other threads' imports.
    return descriptor if sys.platform != "win32" or os.isatty(descriptor) else None


def _may_read(keyboard: int) -> bool:
    """Waits a moment. A background job must not read: that would suspend the whole engine."""
    if sys.platform != "win32":
        if not select.select([keyboard], [], [], _POLL_S)[0]:
            return False
        with contextlib.suppress(OSError):
            if os.tcgetpgrp(keyboard) != os.getpgrp():
                time.sleep(_POLL_S)
                return False
    return True


def _write(line: str, *, bell: bool = False) -> None:
    with contextlib.suppress(OSError, ValueError):
        sys.stderr.write(printable(line) + ("\a\n" if bell and sys.stderr.isatty() else "\n"))
        sys.stderr.flush()

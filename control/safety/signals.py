"""Turns every polite way of ending a process into a request that the engine sees in its loop."""

import contextlib
import signal
import sys
import threading
from collections.abc import Iterator
from types import FrameType
from typing import Any, Self

from control.safety import session_end

_REASONS = {
    "SIGINT": "Ctrl-C",
    "SIGBREAK": "Ctrl-Break",
    "SIGTERM": "SIGTERM",
    "SIGHUP": "the terminal was closed",
}
_MEANT_TWICE = tuple(_REASONS[name] for name in ("SIGINT", "SIGBREAK", "SIGTERM"))
_SUSPENDING = ("SIGTSTP", "SIGTTIN", "SIGTTOU")
"""Ignored, Ctrl-Z among them: a suspended engine would leave the heater unwatched."""
_CONSOLE_REASONS = {
    2: "the console was closed",
    5: "the user logged off",
    6: "Windows is shutting down",
}
_CONSOLE_PATIENCE_S = 30.0


class StopSignals:
    """Inside the context no signal raises, so none can interrupt a write or a shutdown.

    One inside another shares its `reason`, so a request is not lost between a plan and its runs.
    """

    def __init__(self) -> None:
        self._reason: str | None = None
        self.count = 0
        self._outer: StopSignals | None = None
        self._finished = threading.Event()
        self._installed = contextlib.ExitStack()

    @property
    def reason(self) -> str | None:
        """The first request to stop, in words."""
        return (self._outer.reason if self._outer else None) or self._reason

    def __enter__(self) -> Self:
        if threading.current_thread() is threading.main_thread():
            outer = getattr(signal.getsignal(signal.SIGTERM), "__self__", None)
            self._outer = outer if isinstance(outer, StopSignals) else None
            for name in _REASONS:
                number = getattr(signal, name, None)
                if number is None:
                    continue
                if name == "SIGHUP" and signal.getsignal(number) == signal.SIG_IGN:
                    continue  # nohup: the run is meant to outlive its terminal
                self._install(number, self._on_signal)
            for name in _SUSPENDING:
                if hasattr(signal, name):
                    self._install(getattr(signal, name), signal.SIG_IGN)
            self._installed.enter_context(self._console_handler())
            self._installed.enter_context(session_end.watching(self._note, self._wait))
        return self

    def __exit__(self, *_: object) -> None:
        self._finished.set()
        self._installed.close()
        if self._outer:
            self._outer._reason = self.reason

    def on_console_event(self, event: int) -> bool:
        """Windows calls this in a thread of its own, and ends the process when it returns."""
        if event not in _CONSOLE_REASONS:
            return False
        self._note(_CONSOLE_REASONS[event])
        self._wait()
        return True

    def _wait(self) -> None:
        self._finished.wait(_CONSOLE_PATIENCE_S)

    def _install(self, number: int, handler: Any) -> None:
        previous = signal.signal(number, handler)
        restored = signal.SIG_DFL if previous is None else previous
        self._installed.callback(signal.signal, number, restored)

    def _on_signal(self, number: int, _: FrameType | None) -> None:
        self._note(_REASONS[signal.Signals(number).name])

    def _note(self, reason: str) -> None:
        # A terminal or a log-in that ends may say so twice, and nobody means the second.
        self.count += self.reason is None or reason in _MEANT_TWICE
        self._reason = self.reason or reason

    @contextlib.contextmanager
    def _console_handler(self) -> Iterator[None]:
        if sys.platform == "win32":
            import ctypes
            from ctypes import wintypes

            # Kept on self: Windows may still be inside the handler when the context ends.
            self._handler = ctypes.WINFUNCTYPE(wintypes.BOOL, wintypes.DWORD)(self.on_console_event)
            register = ctypes.windll.kernel32.SetConsoleCtrlHandler
            register(self._handler, True)
            try:
                yield
            finally:
                register(self._handler, False)
        else:
            yield

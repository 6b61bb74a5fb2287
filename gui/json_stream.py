"""A command such as `monitor --json` in a process of its own, and the samples that it prints."""

import contextlib
import json
import signal as signals
import subprocess
import sys
import tempfile
import threading
from collections import deque
from collections.abc import Sequence
from typing import Any

from PyQt6.QtCore import QObject, QTimer

from gui.launcher import refusal, start_command, tail
from gui.signals import signal
from gui.tasks import every

POLL_MS = 200
_PATIENCE_MS = 20_000


class JsonStream(QObject):
    """It ends with the window, since it then has nowhere to print."""

    sampled = signal(object)  # as a list, Qt would sort each one's channels
    """The samples since the last time, as the command gives them."""
    ended = signal(str)
    """Why, unless it was told to."""

    def __init__(self, parent: QObject, arguments: Sequence[str]) -> None:
        super().__init__(parent)  # type: ignore[arg-type]
        self._messages = tempfile.TemporaryFile()  # noqa: SIM115
        self._process = start_command(arguments, self._messages)
        self._samples: deque[dict[str, Any]] = deque()
        self._stopping = threading.Event()
        self._reader = threading.Thread(target=self._read, daemon=True)
        self._reader.start()
        self._timer, self._patience = every(self, POLL_MS, self._deliver), QTimer(self)
        self._patience.timeout.connect(self._process.kill)

    @property
    def stopping(self) -> bool:
        return self._stopping.is_set()

    def stop(self) -> None:
        """It hands each instrument back before `ended` follows."""
        if not self.stopping:
            self._stopping.set()
            self._patience.start(_PATIENCE_MS)
            if sys.platform != "win32":  # where it ends at its next sample instead
                self._process.send_signal(signals.SIGINT)

    def kill(self) -> None:
        """For a command that only reads. No signal follows."""
        self._timer.stop()
        self._process.kill()
        with contextlib.suppress(subprocess.TimeoutExpired):
            self._process.wait(1)  # so that its instruments are free for the next user
        self._messages.close()

    def _read(self) -> None:
        assert self._process.stdout is not None
        with self._process.stdout as lines:
            for line in lines:
                if self.stopping:
                    break
                with contextlib.suppress(ValueError):  # a plug-in may print
                    if isinstance(sample := json.loads(line), dict) and "elapsed_s" in sample:
                        self._samples.append(sample)
        self._process.wait()

    def _deliver(self) -> None:
        over = not self._reader.is_alive()
        if samples := [self._samples.popleft() for _ in range(len(self._samples))]:
            self.sampled.emit(samples)
        if over:
            self._timer.stop()
            self._patience.stop()
            with self._messages:
                cause = refusal(tail(self._messages), self._process.returncode)
            self.ended.emit("" if self.stopping else cause)

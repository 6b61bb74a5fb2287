"""`boilrig monitor` as a process of its own, and what it says."""

import contextlib
import json
import signal as signals
import sys
import threading
from collections import deque
from pathlib import Path
from typing import Any

from PyQt6.QtCore import QObject, QTimer

from gui.launcher import refusal, start_command
from gui.signals import signal
from gui.tasks import every

POLL_MS = 200
_PATIENCE_MS = 20_000
_TRAFFIC_BYTES = 40_000


class Monitor(QObject):
    """It ends with the window, since it then has nowhere to print."""

    sampled = signal(object)  # as a list, Qt would sort each one's channels
    """The samples since the last time, as `monitor --json` gives them."""
    ended = signal(str)
    """Why, unless it was told to."""

    def __init__(self, parent: QObject, rig_file: Path) -> None:
        super().__init__(parent)  # type: ignore[arg-type]
        self._trace = rig_file.with_name("trace.log")
        self._messages = rig_file.with_name("said.log")
        with self._messages.open("wb") as messages:
            arguments = ["monitor", str(rig_file), "--json", "--trace", str(self._trace)]
            self._process = start_command(arguments, messages)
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

    def traffic(self) -> list[str]:
        """The latest exchanges, oldest first."""
        with contextlib.suppress(OSError), self._trace.open("rb") as file:
            start = file.seek(max(0, file.seek(0, 2) - _TRAFFIC_BYTES))
            return file.read().decode("utf-8", "replace").split("\n")[bool(start) : -1]
        return []

    def _read(self) -> None:
        assert self._process.stdout is not None
        with self._process.stdout as lines:
            for line in lines:
                if self.stopping:
                    break
                with contextlib.suppress(ValueError):  # a plug-in may print
                    if isinstance(sample := json.loads(line), dict) and "readings" in sample:
                        self._samples.append(sample)
        self._process.wait()

    def _deliver(self) -> None:
        over = not self._reader.is_alive()
        if (samples := [self._samples.popleft() for _ in range(len(self._samples))]) and not over:
            self.sampled.emit(samples)
        if over:
            self._timer.stop()
            self._patience.stop()
            said = self._messages.read_text("utf-8", "replace")
            self.ended.emit("" if self.stopping else refusal(said, self._process.returncode))

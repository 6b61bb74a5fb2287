"""The engine's handle on the guardian: a second process that cuts the heaters if the engine fails.

They speak over the guardian's standard input and output: one line of orders, one line in reply,
then single bytes that the guardian echoes. When the engine dies the pipe closes.
"""

import contextlib
import json
import os
import subprocess
import sys
import threading
import time
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, Self

from filelock import FileLock, Timeout

from daq.files import os_cause
from daq.locks import await_release
from daq.rig.model import Rig
from drivers.errors import InstrumentError

BEAT, RELEASE = b".", b"!"
READY = "ready"
GUARDIAN_LOCK = "guardian.lock"
PREDECESSOR_S = 15.0
"""The longest wait for the guardian of an engine that has died to finish its work."""

_START_S = 30.0 + PREDECESSOR_S
_RELAY_S = 0.2
_SILENT_S = 10.0
_LEAVE_S = 3.0
_WRITING_S = 2.0


def await_guardian(run_folder: Path) -> None:
    """Let a dead engine's guardian finish, and record what it did, before a run is reopened."""
    if not (run_folder / GUARDIAN_LOCK).exists():
        return
    # The guardian itself holds the run for a moment, to write in it; a live engine never lets go.
    if await_release(run_folder, _WRITING_S) is False:
        with (
            contextlib.suppress(Timeout, OSError),
            FileLock(run_folder / GUARDIAN_LOCK, timeout=PREDECESSOR_S),
        ):
            pass


class Guardian:
    """On guard once entered. From the first `beat` on, a long silence counts as a freeze.

    With `bath_c` it guards a run that drives only the bath, and leaves the bath at that set-point.
    """

    def __init__(
        self,
        rig: Rig,
        run_folder: Path,
        urls: Sequence[str] = (),
        bath_c: float | None = None,
        identities: Mapping[str, str] | None = None,
    ) -> None:
        self._orders = {
            "bath_c": bath_c,
            "identities": dict(identities or {}),
            "rig": rig.model_dump(mode="json"),
            "folder": str(run_folder.resolve()),
            "urls": list(urls),
            "engine": os.getpid(),
        }
        self._beaten = self._released = self._leaving = False
        self._asked_at: float | None = None
        self._reply = f"it did not answer within {_START_S:g} s"
        self._replied, self._nudge = threading.Event(), threading.Event()

    def __enter__(self) -> Self:
        try:
            self._process = launch_detached("control.safety.guardian_process")
        except OSError as error:
            raise InstrumentError(f"the guardian cannot start: {os_cause(error)}") from None
        # A pipe can block, so only this thread touches it.
        self._relay = threading.Thread(target=self._converse, name="guardian", daemon=True)
        self._relay.start()
        try:
            self._replied.wait(_START_S)
            if self._reply != READY:
                raise InstrumentError(f"the guardian cannot start: {self._reply}")
        except BaseException:
            self._process.kill()
            self._leave()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        """Unless released, the guardian now switches the heaters off, and may outlive this."""
        self._leave()

    @property
    def pid(self) -> int:
        return self._process.pid

    def beat(self) -> None:
        """The engine's loop is turning. Never blocks."""
        self._beaten = True

    def alive(self) -> bool:
        """False if the guardian has died, or has stopped answering."""
        asked_at = self._asked_at
        answering = asked_at is None or time.monotonic() - asked_at < _SILENT_S
        return answering and self._process.poll() is None

    def release(self) -> None:
        """The outputs are safe, for good: there is nothing left to guard."""
        self._released = True
        self._nudge.set()

    def _leave(self) -> None:
        self._leaving = True
        self._nudge.set()
        try:
            self._process.wait(_LEAVE_S)
        except subprocess.TimeoutExpired:
            if self._released:
                self._process.kill()
            threading.Thread(target=self._process.wait, daemon=True).start()
        self._relay.join(_RELAY_S)

    def _converse(self) -> None:
        orders, replies = self._process.stdin, self._process.stdout
        assert orders and replies
        with contextlib.suppress(OSError), orders, replies:
            try:
                orders.write(json.dumps(self._orders).encode() + b"\n")
                orders.flush()
                reply = replies.readline().decode(errors="replace").strip()
            except OSError:
                reply = ""
            self._reply = reply or "its process ended at once"
            self._replied.set()
            while True:
                self._nudge.wait(_RELAY_S)
                self._nudge.clear()
                leaving = self._leaving
                if self._released or self._beaten:
                    self._beaten, self._asked_at = False, time.monotonic()
                    orders.write(RELEASE if self._released else BEAT)
                    orders.flush()
                    if not replies.read(1):
                        return
                    self._asked_at = None
                if leaving:
                    return


def launch_detached(module: str) -> subprocess.Popen[bytes]:
    """Run a module out of reach of the engine's terminal, process group and, if allowed, job."""

    def start(**detached: Any) -> subprocess.Popen[bytes]:
        return subprocess.Popen(
            [sys.executable, "-P", "-m", module],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            # It must find the very drivers that the engine found.
            env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
            **detached,
        )

    if sys.platform == "win32":
        flags = subprocess.CREATE_NO_WINDOW | subprocess.CREATE_NEW_PROCESS_GROUP
        try:
            return start(creationflags=flags | subprocess.CREATE_BREAKAWAY_FROM_JOB)
        except PermissionError:
            return start(creationflags=flags)
    else:
        return start(start_new_session=True)

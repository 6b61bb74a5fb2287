"""The engine's side of the files in one folder: `status.json` goes out and commands come in."""

import contextlib
import json
import os
import threading
import time
from collections import deque
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from boiling.errors import InputError
from control.steering.status import Status
from daq.files import read_bytes, replacing

STATUS, COMMANDS = "status.json", "commands"
PATIENCE_S = 15.0
"""How long a sender waits for its reply."""

_MAX_COMMAND_BYTES = 200_000
_POLL_S = 0.03
_REPLY_S = 1.5  # a reply follows the status that shows its effect, if one comes this soon
_ESSENTIALS = {
    "state", "phase", "detail", "kind", "simulated", "updated_utc_s", "elapsed_s", "points",
    "heaters_on", "trip", "unsaved_s",
}  # fmt: skip


class Reply(NamedTuple):
    request: str
    text: str
    refusal: str | None
    made_at: float


class CommandFolder:
    """Only `turn` touches a file. After `start`, a thread does it, so no disk holds up a caller."""

    def __init__(self, folder: Path, *, public: bool = False) -> None:
        """Every user may read a `public` status."""
        self.folder, self._public = folder, public
        self.requests: deque[tuple[str, bytes]] = deque()
        self.shut_since: float | None = None
        """When it was first found that no command can be left here."""
        self._lock, self._wake = threading.Lock(), threading.Event()
        self._status: Status | None = None
        self._held: list[Reply] = []
        self._due: list[Reply] = []
        self._thread: threading.Thread | None = None
        self._closing = False
        self._replied: deque[Path] = deque(maxlen=10)
        with contextlib.suppress(OSError):
            self._make_commands()
            # A recent command was given while this engine was starting, and its sender still waits.
            for path in (folder / COMMANDS).iterdir():
                if abs(time.time() - path.stat().st_mtime) > PATIENCE_S:
                    path.unlink()

    def start(self) -> None:
        self.turn()
        self._thread = threading.Thread(target=self._keep_turning, name="remote", daemon=True)
        self._thread.start()

    def stop(self, timeout_s: float) -> None:
        """Write what is still to be written, unless the disk takes longer than this."""
        self._closing = True
        self._wake.set()
        if self._thread:
            self._thread.join(timeout_s)

    def look(self) -> None:
        """Bring `requests` up to date, unless the thread does."""
        if self._thread is None:
            self.turn()

    def reply(self, request: str, text: str, refusal: str | None = None) -> None:
        with self._lock:
            self._held.append(Reply(request, text, refusal, time.monotonic()))

    def publish(self, status: Status) -> None:
        mark = " (not yet saved)" if status.unsaved_s is not None else ""
        with self._lock:
            self._status = status
            self._due += [r if r.refusal else r._replace(text=r.text + mark) for r in self._held]
            self._held = []
        self._wake.set()
        self.look()

    def turn(self) -> None:
        with self._lock:
            if self._held and (
                self._closing or time.monotonic() - self._held[0].made_at > _REPLY_S
            ):
                self._due, self._held = self._due + self._held, []
            status, replies = self._status, self._due
            self._status, self._due = None, []
        if not self._closing:
            self._collect()
        if status:
            self._write_status(status)
        self._write_replies(replies)

    def _keep_turning(self) -> None:
        while not self._closing:
            self._wake.wait(_POLL_S)
            self._wake.clear()
            self.turn()
        self.turn()
        # The folder may be removed next, and a sender would take that for no answer.
        deadline = time.monotonic() + _REPLY_S
        while any(path.exists() for path in self._replied) and time.monotonic() < deadline:
            time.sleep(_POLL_S)

    def _make_commands(self) -> None:
        (self.folder / COMMANDS).mkdir(exist_ok=True)
        (self.folder / COMMANDS).chmod(self.folder.stat().st_mode & 0o7777)

    def _collect(self) -> None:
        commands = self.folder / COMMANDS
        try:
            names = os.listdir(commands)  # noqa: PTH208 - `glob` would hide the failure
            usable = os.access(commands, os.W_OK)
        except OSError:
            names, usable = [], False
            with contextlib.suppress(OSError):
                self._make_commands()
        self.shut_since = None if usable else self.shut_since or time.monotonic()
        for name in sorted(n for n in names if n[0].isdigit() and n.endswith(".json")):
            with contextlib.suppress(OSError, InputError):
                data = read_bytes(commands / name, _MAX_COMMAND_BYTES)
                (commands / name).unlink()
                self.requests.append((name, data))

    def _write_status(self, status: Status) -> None:
        path = self.folder / STATUS
        text = json.dumps(status.model_dump(exclude={"running", "status_age_s"}))
        try:
            with replacing(path, sync=False) as scratch:
                scratch.write_text(text, encoding="utf-8")
                if self._public:
                    scratch.chmod(0o644)
        except OSError:
            # A full disk has no room for a new file, but the old one keeps the room that it has.
            with contextlib.suppress(OSError), path.open("r+b", buffering=0) as file:
                room = max(os.fstat(file.fileno()).st_size, 4096)
                if len(text) > room:
                    text = json.dumps(status.model_dump(include=_ESSENTIALS))
                file.write(text.ljust(room).encode())

    def _write_replies(self, replies: Sequence[Reply]) -> None:
        for reply in replies:
            path = (self.folder / COMMANDS / reply.request).with_suffix(".reply")
            self._replied.append(path)
            answer = {"ok": not reply.refusal, "text": reply.text, "refusal": reply.refusal}
            with contextlib.suppress(OSError), replacing(path, sync=False) as scratch:
                scratch.write_text(json.dumps(answer), encoding="utf-8")

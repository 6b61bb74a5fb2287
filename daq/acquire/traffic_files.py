"""Puts instruments' traffic on disk, from threads of its own: no instrument waits for a file."""

import contextlib
import logging
import logging.handlers
import queue
import re
import threading
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Self

from boiling.errors import InputError
from daq.files import os_cause, replacing
from drivers.links import traffic

FOLDER = "traffic"
TRACE_BYTES = 10_000_000

_MOST_SAVED = 20
_AFTERMATH_S = 3.0  # so that a file also shows what was done about it
_TICK_S, _CLOSING_S = 0.5, 3.0
_MOST_QUEUED = 100_000
_A_TRANSFER = re.compile(rb"\d{4}-\d\d-\d\dT[\d:.]+Z .+ [<>!] ")


class _Queued(logging.handlers.QueueHandler):
    def handleError(self, record: logging.LogRecord) -> None:
        """The disk has stalled for so long that the queue is full. The run matters more."""


class _Rotating(logging.handlers.RotatingFileHandler):
    def handleError(self, record: logging.LogRecord) -> None:
        """A full disk ends the trace, and nothing else."""


@contextlib.contextmanager
def tracing(path: Path | None, most_bytes: int = TRACE_BYTES) -> Iterator[None]:
    """Add every exchange to `path`, if given. At `most_bytes` it replaces `path`.1."""
    if path is None:
        yield
        return
    file = _open_trace(path, most_bytes)
    records: queue.Queue[logging.LogRecord | None] = queue.Queue(_MOST_QUEUED)

    def write() -> None:
        while record := records.get():
            file.handle(record)
        with contextlib.suppress(OSError):
            file.close()

    writer = threading.Thread(target=write, name="trace", daemon=True)
    writer.start()
    handler, level = _Queued(records), traffic.LOGGER.level
    traffic.LOGGER.addHandler(handler)
    traffic.LOGGER.setLevel(logging.DEBUG)
    try:
        yield
    finally:
        traffic.LOGGER.setLevel(level)
        traffic.LOGGER.removeHandler(handler)
        with contextlib.suppress(queue.Full):
            records.put(None, timeout=_CLOSING_S)
        writer.join(_CLOSING_S)


def _open_trace(path: Path, most_bytes: int) -> logging.Handler:
    try:
        for taken in (path, Path(f"{path}.1")):
            if taken.is_file():
                with taken.open("rb") as file:
                    if (start := file.readline(500)) and not _A_TRANSFER.match(start):
                        raise InputError(f"{taken}: is not a trace; give --trace another file")
        path.parent.mkdir(parents=True, exist_ok=True)
        return _Rotating(path, maxBytes=most_bytes, backupCount=1, encoding="utf-8")
    except OSError as error:
        raise InputError(f"{path}: the trace cannot be written: {os_cause(error)}") from None


def save_traffic(run_folder: Path, why: str, seconds: float = traffic.RECENT_S) -> None:
    """Keep this process's recent traffic with the run. The first files stay, and the latest."""
    transfers = traffic.recent(seconds)
    name = time.strftime("%Y%m%d-%H%M%SZ-", time.gmtime()) + re.sub(r"[^\w-]", "_", why)[:60]
    with contextlib.suppress(OSError):
        if transfers:
            _write(run_folder, f"{name}.log", transfers)
            saved = sorted((run_folder / FOLDER).glob("*Z-*.log"))
            for path in saved[_MOST_SAVED // 2 : -_MOST_SAVED // 2]:
                path.unlink()


class TrafficKeeper:
    """While entered, it saves the traffic when it is told to."""

    def __init__(self, run_folder: Path) -> None:
        self._folder = run_folder
        self._reasons: queue.SimpleQueue[tuple[float, str]] = queue.SimpleQueue()
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._keep, name="traffic", daemon=True)

    def __enter__(self) -> Self:
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._closing.set()
        self._thread.join(_CLOSING_S)

    def save(self, why: str) -> None:
        """Returns at once."""
        self._reasons.put((time.monotonic(), why))

    def _keep(self) -> None:
        while not self._closing.wait(_TICK_S):
            self._save_asked()
        self._save_asked()

    def _save_asked(self) -> None:
        while not self._reasons.empty():
            asked_at, why = self._reasons.get()
            self._closing.wait(max(0.0, asked_at + _AFTERMATH_S - time.monotonic()))
            save_traffic(self._folder, why, traffic.RECENT_S + time.monotonic() - asked_at)


def _write(run_folder: Path, name: str, transfers: list[traffic.Transfer]) -> None:
    (run_folder / FOLDER).mkdir(exist_ok=True)  # but never the run's folder, if that was moved
    with replacing(run_folder / FOLDER / name, sync=False) as scratch:
        scratch.write_text("".join(f"{transfer}\n" for transfer in transfers), encoding="utf-8")

"""Locks that keep two engines off one run or one rig. A process that dies lets go of its own."""

import contextlib
import hashlib
import os
import sys
import tempfile
import time
from collections.abc import Iterable, Iterator
from pathlib import Path

from filelock import FileLock, Timeout

from boiling.errors import InputError
from daq.files import os_cause
from drivers.errors import InstrumentError
from drivers.links.addresses import occupied

RUN_LOCK = "engine.lock"
_PATIENCE_S = 1.5  # `is_running` holds the lock for an instant


@contextlib.contextmanager
def exclusively(path: Path, if_taken: str, patience_s: float = 0.0) -> Iterator[None]:
    """Hold a lock file, or raise an `InputError` that names its folder."""
    lock = FileLock(path, timeout=patience_s, thread_local=False)
    try:
        lock.acquire()
    except Timeout:
        raise InputError(f"{path.parent}: {if_taken}") from None
    except OSError as error:
        raise InputError(f"{path.parent}: cannot be written: {os_cause(error)}") from None
    try:
        yield
    finally:
        lock.release()


def lock_run(folder: Path) -> contextlib.AbstractContextManager[None]:
    """Be the only writer of a run."""
    return exclusively(folder / RUN_LOCK, "another boilrig is running this run", _PATIENCE_S)


def is_running(folder: Path) -> bool | None:
    """Whether a process holds the run; None where this user has no right to find out."""
    try:
        _probe(folder / RUN_LOCK)
    except (FileNotFoundError, NotADirectoryError):
        return False
    except (Timeout, BlockingIOError):
        return True
    except OSError:
        return None
    return False


def await_release(folder: Path, timeout_s: float) -> bool | None:
    """Wait at most this long for the run to be free. Gives what `is_running` said last."""
    deadline = time.monotonic() + timeout_s
    while (held := is_running(folder)) and time.monotonic() < deadline:
        time.sleep(timeout_s / 100)
    return held


def identity(path: Path) -> tuple[int, int] | None:
    """What stays the same when a file or folder is renamed, and differs when it is replaced."""
    try:
        info = path.stat()
    except (OSError, ValueError):
        return None
    return info.st_dev, info.st_ino


def _probe(path: Path) -> None:
    """Take the lock and let it go."""
    if sys.platform == "win32":
        path.stat()
        with FileLock(path, timeout=0.05, poll_interval=0.01):
            pass
    else:
        import fcntl

        # FileLock would make the folder again, if it were moved at this instant.
        with path.open("rb") as file:
            fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)


@contextlib.contextmanager
def lock_resources(resources: Iterable[str]) -> Iterator[None]:
    """Be the only user, on this computer, of these ports and devices."""
    with contextlib.ExitStack() as held:
        for resource in sorted({key.lower() for name in resources for key in occupied(name)}):
            name = f"boilrig-{hashlib.sha256(resource.encode()).hexdigest()[:24]}.lock"
            try:
                held.enter_context(FileLock(_shared_folder() / name, timeout=0.5, mode=0o666))
            except Timeout:
                raise InstrumentError(
                    f"{resource} is in use by another boilrig; stop that run, check or monitor "
                    "first. If a run has just ended, its guardian may still be switching the "
                    "heaters off, for up to a minute"
                ) from None
            except OSError as error:
                raise InstrumentError(
                    f"{resource} cannot be reserved: {error.filename}: {os_cause(error)}"
                ) from None
        yield


def _shared_folder() -> Path:
    """A folder that is the same for every user and service."""
    if sys.platform == "win32":
        candidates = [os.environ.get("PUBLIC", "")]
    else:
        candidates = ["/run/lock", "/tmp"]
    usable = (path for path in candidates if path and os.access(path, os.W_OK))
    return Path(next(usable, tempfile.gettempdir()))

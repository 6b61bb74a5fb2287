"""Starts boilrig commands as processes of their own. An engine outlives the window."""

import contextlib
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path
from typing import IO, Any

from boiling.errors import InputError
from control.steering.remote import load_status

_POLL_S = 0.1
_SHOWN_BYTES = 8000
_REFUSALS = (2, 5)


def start_engine(arguments: Sequence[str], folder: Path) -> Path:
    """Run `boilrig *arguments`, detached, and wait until it has taken up the run in `folder`.

    It blocks, so call it in the background. A refusal raises `InputError` with the engine's words.
    """
    launched = time.time()
    # A file and not a pipe, which would break when the window goes. It vanishes with the engine.
    with tempfile.TemporaryFile() as messages:
        engine = subprocess.Popen(command_line(arguments), stderr=messages, **_detached())
        _engines[:] = [*(other for other in _engines if other.poll() is None), engine]
        while (code := engine.poll()) is None:
            if _has_begun(folder, launched):
                return folder
            time.sleep(_POLL_S)
        if code == 0 or (code not in _REFUSALS and _has_begun(folder, launched)):
            return folder
        raise InputError(refusal(tail(messages), code))


_engines: list[subprocess.Popen[bytes]] = []
"""Kept so that each is reaped once it has ended."""


def run_command(arguments: Sequence[str]) -> subprocess.CompletedProcess[str]:
    """Run a short command such as `check` to its end. It blocks, so call it in the background."""
    options: dict[str, Any] = _detached() | {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return subprocess.run(command_line(arguments), encoding="utf-8", errors="replace", **options)


def start_command(arguments: Sequence[str], messages: IO[bytes]) -> subprocess.Popen[bytes]:
    """Start a command such as `monitor`, whose output is read as it comes."""
    options: dict[str, Any] = _detached() | {"stdout": subprocess.PIPE, "stderr": messages}
    _engines.append(process := subprocess.Popen(command_line(arguments), **options))
    return process


def first_line(process: subprocess.Popen[bytes], messages: IO[bytes]) -> str:
    """What a command from `start_command` prints first. It blocks, and raises on a refusal."""
    with messages:
        if process.stdout and (line := process.stdout.readline()):
            return line.decode("utf-8", "replace").strip()
        code = process.wait()
        raise InputError(refusal(tail(messages), code))


def refusal(stderr: str, code: int) -> str:
    """What a failed command said, without its progress lines."""
    lines = stderr.strip().splitlines()
    errors = [line.removeprefix("error: ") for line in lines if line.startswith("error: ")]
    return (
        "\n".join(errors or lines[-8:]) or f"boilrig ended with exit status {code} and no message"
    )


def command_line(arguments: Sequence[str]) -> list[str]:
    # -P: a folder named `control` or `configs` in the working directory must not shadow ours.
    return [sys.executable, "-P", "-m", "boilrig", *map(str, arguments)]


def _detached() -> dict[str, Any]:
    options: dict[str, Any] = {"stdin": subprocess.DEVNULL, "stdout": subprocess.DEVNULL}
    if sys.platform == "win32":
        options["creationflags"] = subprocess.CREATE_NO_WINDOW | subprocess.CREATE_NEW_PROCESS_GROUP
    else:
        options["start_new_session"] = True
    return options


def _has_begun(folder: Path, launched: float) -> bool:
    with contextlib.suppress(InputError, OSError):
        return (load_status(folder).updated_utc_s or 0) >= launched
    return False


def tail(messages: IO[bytes], size: int = _SHOWN_BYTES) -> str:
    messages.seek(max(0, messages.seek(0, os.SEEK_END) - size))
    return messages.read().decode("utf-8", "replace")

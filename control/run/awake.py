"""Keeps Windows from going to sleep, which would leave a heater with nothing watching it."""

import contextlib
import sys
from collections.abc import Iterator

_CONTINUOUS, _SYSTEM_REQUIRED = 0x80000000, 0x00000001


@contextlib.contextmanager
def staying_awake() -> Iterator[str]:
    """Gives a warning, or "". The screen may still go dark, and a closed lid still wins."""
    granted = _ask(_CONTINUOUS | _SYSTEM_REQUIRED)
    try:
        yield (
            "" if granted else "boilrig cannot prevent sleep; disable sleep in the Windows settings"
        )
    finally:
        _ask(_CONTINUOUS)


def _ask(state: int) -> bool:
    if sys.platform == "win32":
        import ctypes

        return bool(ctypes.windll.kernel32.SetThreadExecutionState(ctypes.c_uint(state)))
    return True

"""Durations in words."""

import math


def duration(seconds: float) -> str:
    """Rounded up: "45 s", "4 min 10 s", "3 h 5 min"."""
    whole = max(0, math.ceil(seconds - 1e-6))
    if whole < 60:
        return f"{whole} s"
    if whole < 3600:
        large, small, units = *divmod(whole, 60), ("min", "s")
    else:
        large, small, units = *divmod(math.ceil(whole / 60), 60), ("h", "min")
    return f"{large} {units[0]}" + (f" {small} {units[1]}" if small else "")


def rough(seconds: float) -> str:
    """An estimate, no finer than it deserves."""
    grain = 10 if seconds < 120 else 60 if seconds < 7200 else 600
    return duration(max(1, round(seconds / grain)) * grain)

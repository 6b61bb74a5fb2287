"""The speeds of simulation on offer. No Qt."""

SPEEDS = (1, 10, 30, 60, 120, 200, 300, 500, 1000, 2000)


def speed_words(speed: float | str) -> str:
    """Of a multiple of real time, or of "max"."""
    return "Full speed" if speed == "max" else "Real time" if speed == 1 else f"{speed:g} ×"

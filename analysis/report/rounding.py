"""Numbers with no more digits than their uncertainty supports."""

import math


def rounded(value: float | None, u: float | None, spec: str) -> str:
    """To the second significant digit of `u`, or by `spec` if no uncertainty is known."""
    if value is None:
        return "–"
    if not u or not math.isfinite(u):
        return format(value, spec).replace("-", "−")
    places = 1 - math.floor(math.log10(float(f"{abs(u):.2g}")))
    return f"{round(value, places):z.{max(places, 0)}f}".replace("-", "−")

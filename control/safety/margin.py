"""How near the rig is to one of its limits, as the status shows it."""

from typing import Literal

from control import thresholds as th
from control.events import Shared


class Margin(Shared):
    """`used` runs from 0, at rest, to 1, at the limit. It is None if the reading is lost."""

    name: str
    label: str
    unit: str
    value: float | None
    low: float | None = None
    high: float | None = None
    used: float | None
    state: Literal["ok", "near", "passed", "lost"]
    action: Literal["trip", "alarm"] = "trip"
    switch: bool = False
    """`value` is then 1 for closed and 0 for open."""


def margin(
    name: str,
    label: str,
    unit: str,
    value: float | None,
    *,
    low: float | None = None,
    high: float | None = None,
    rest: float = 0.0,
) -> Margin:
    """`rest` is a value far from the limit. With two limits, that is the middle."""
    if low is not None and high is not None:
        rest = (low + high) / 2
    shown = Margin(
        name=name, label=label, unit=unit, value=value, low=low, high=high, used=None, state="lost"
    )
    if value is None:
        return shown
    shares = [0.0]
    if high is not None:
        shares.append(1 - (high - value) / (high - rest if high > rest else abs(high) or 1.0))
    if low is not None:
        shares.append(1 - (value - low) / (rest - low if rest > low else abs(low) or 1.0))
    used = max(shares)
    state = "passed" if used > 1 else "near" if used >= th.NEAR_LIMIT_SHARE else "ok"
    return shown.model_copy(update={"used": used, "state": state})

"""How near the rig is to each trip limit, and to its critical flux."""

from collections.abc import Iterator, Sequence

from PyQt6.QtWidgets import QWidget

from control.safety.margin import Margin
from control.steering.status import CriticalFlux, Status
from gui.run.marks import Limit
from gui.tables import Column, Table
from gui.widgets import ShortLabel, row, set_tip, set_tone

_STATES = {
    "ok": ("✓", ""),
    "near": ("⚠ near,", "warning"),
    "passed": ("✗ PASSED,", "alarm"),
    "lost": ("? no reading", "warning"),
}
_NEAR_CRITICAL = 0.8


def figure(value: float) -> str:
    return format(value, "z.0f" if abs(value) >= 100 else "z.3g" if abs(value) >= 0.1 else "z.2f")


def bounds(margin: Margin) -> str:
    if margin.switch:
        return "a switch"
    ends = [figure(end) for end in (margin.low, margin.high) if end is not None]
    return f"{'≥ ' * (margin.high is None)}{' to '.join(ends)} {margin.unit}"


def present(margin: Margin) -> str:
    if margin.value is None:
        return "—"
    return ("closed" if margin.value else "open") if margin.switch else figure(margin.value)


def nearness(margin: Margin) -> str:
    mark = _STATES[margin.state][0]
    if margin.used is None or margin.switch:
        return mark.rstrip(",")
    return f"{mark} {100 * margin.used:.0f} %"


def chart_limits(limits: Sequence[Margin], unit: str, *, fresh: bool) -> Iterator[Limit]:
    """Those for a chart in this unit. Without `fresh` readings, no distance is given."""
    for margin in limits:
        for bound, sign in ((margin.high, 1), (margin.low, -1)):
            if margin.unit != unit or bound is None:
                continue
            words = f"{margin.label} {margin.action}s at {figure(bound)} {unit}"
            if fresh and margin.value is not None:
                left = sign * (bound - margin.value)
                step = "K" if unit == "°C" else unit
                words += f": {figure(left)} {step} away" if left >= 0 else ": PASSED"
            yield Limit(bound, words, (fresh and _STATES[margin.state][1]) or "muted")


def critical_text(critical: CriticalFlux) -> str:
    source = "as stated" if critical.stated else "estimated"
    text = f"Critical flux, {source}: {figure(critical.estimate_kw_m2)} kW/m²"
    if critical.share is None or critical.margin_kw_m2 is None:
        return text
    side = "below" if critical.margin_kw_m2 >= 0 else "ABOVE"
    share = 100 * max(0.0, critical.share)
    return f"{text}. Now {share:.0f} % of it, {figure(abs(critical.margin_kw_m2))} kW/m² {side}"


class LimitsTable(Table):
    def __init__(self) -> None:
        columns = (
            Column("Quantity", lambda margin: margin.label),
            Column("Now", present, "s"),
            Column("Limit value", bounds, "s"),
            Column("Used", nearness),
        )
        super().__init__(
            "Limits", columns, lambda m: (_STATES[m.state][1], f"{m.name}: {m.action}")
        )

    def show_status(self, status: Status, *, fresh: bool) -> None:
        if self.isVisible():
            old = {"value": None, "used": None, "state": "lost"}
            self.show_rows([m if fresh else m.model_copy(update=old) for m in status.limits])


class Distances(QWidget):
    """One line that is always on show: the nearest limit, and the critical flux."""

    def __init__(self) -> None:
        super().__init__()
        self.limit, self.critical = ShortLabel(), ShortLabel()
        layout = row(self.critical, self.limit, spacing=12)
        layout.setContentsMargins(4, 0, 4, 0)
        self.setLayout(layout)

    def show_status(self, status: Status, *, fresh: bool) -> None:
        self.setVisible(status.running and bool(status.limits or status.critical_flux))
        known = [margin for margin in status.limits if fresh and margin.used is not None]
        if nearest := max(known, key=lambda margin: margin.used or 0.0, default=None):
            self.limit.say(
                f"Nearest limit: {nearest.label}, {present(nearest)} against {bounds(nearest)}  "
                f"{nearness(nearest)}"
            )
        else:
            self.limit.say("Limits: no recent readings" if status.limits else "")
        set_tone(self.limit, _STATES[nearest.state][1] if nearest else "muted")
        critical = status.critical_flux if fresh else None
        near = critical is not None and (critical.share or 0) > _NEAR_CRITICAL
        self.critical.setVisible(status.critical_flux is not None)
        self.critical.say("⚠ " * near + critical_text(critical) if critical else "")
        set_tone(self.critical, "warning" if near else "")
        if critical:
            set_tip(self.critical, f"{critical_text(critical)}\n{critical.basis}")

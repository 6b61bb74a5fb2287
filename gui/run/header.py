"""The rig's state and its main readings, large enough to read from across the room."""

import datetime
from collections.abc import Callable, Sequence

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QFrame, QSizePolicy, QWidget

from control.durations import duration
from control.steering.status import Status
from control.steering.wording import Condition, Heat, Heater
from gui.client import RunClient
from gui.widgets import Card, ShortLabel, column, label, row, set_tone
from gui.words import phrase, with_buttons

NO_VALUE = "—"
_READOUTS = {
    "q_kw_m2": ("Heat flux, kW/m²", 1),
    "superheat_k": ("Superheat, K", 2),
    "h_kw_m2k": ("h, kW/m²K", 2),
    "p_kpa": ("Pressure, kPa", 1),
    "t_sat_c": ("Saturation, °C", 2),
    "reference_c": ("Reference, °C", 2),
    "bath_set_c": ("Bath set to, °C", 1),
}


class Header(QWidget):
    """`shown` names the readings to show."""

    def __init__(self, client: RunClient, shown: Sequence[str]) -> None:
        super().__init__()
        rig = client.rig
        self.has_live_line: Callable[[], bool] = lambda: False
        """Whether the line of live rigs, above the page, gives this run's heater."""
        self._reference = next(iter(rig.named("reference") + rig.named("bath")), None)
        self.word = label(role="figure")
        self.heater = ShortLabel("strong")
        self.heater.ensurePolished()  # "Heater O…" would say nothing
        widest = Heater(Heat.STILL_ON, 8888).words
        self.heater.setMinimumWidth(self.heater.fontMetrics().horizontalAdvance(widest))
        self.detail, self.awaited = ShortLabel("strong"), ShortLabel()
        self._state = QFrame()
        self._state.setProperty("role", "notice")
        lines = column(None, self.heater, self.detail, self.awaited, None, spacing=0)
        layout = row(self.word, (lines, 1), spacing=18)
        layout.setContentsMargins(14, 4, 12, 4)
        self._state.setLayout(layout)

        self.figures = {key: label(NO_VALUE, "figure") for key in shown}
        readouts = row(spacing=20)
        for key, figure in self.figures.items():
            caption = label(name := _READOUTS[key][0], "muted")
            figure.setAccessibleName(name)
            for part in (figure, caption):
                part.setAlignment(Qt.AlignmentFlag.AlignCenter)
            # Wide enough for any reading, so that nothing jumps as digits come and go.
            figure.ensurePolished()
            figure.setMinimumWidth(figure.fontMetrics().horizontalAdvance("888.8"))
            readouts.addLayout(column(figure, caption, spacing=0))
        self._readouts = card = Card("", readouts)
        card.body.setContentsMargins(12, 4, 12, 6)
        self.setLayout(row((self._state, 1), card))
        self.setMinimumHeight(card.sizeHint().height())
        self.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Fixed)

    def show_status(self, status: Status, now: Condition) -> None:
        set_tone(self._state, now.tone)
        set_tone(self.word, now.tone)
        self.word.setText(now.word)
        # Only what is calm and fresh: a doubt about the heater is worth saying twice.
        calm = now.fresh and now.heater.state in (Heat.ON, Heat.OFF, Heat.AUXILIARY)
        said = calm and (now.heater.words == now.word or self.has_live_line())
        parts = [] if said or now.heater.state is Heat.NOT_DRIVEN else [now.heater.words]
        if now.fresh and status.unsaved_s is not None:
            parts.append(f"⚠ Readings NOT YET SAVED, for {duration(status.unsaved_s)}")
        self.heater.say(" · ".join(parts))
        self.heater.setVisible(bool(parts))
        # While the heaters are cut, the step's own words would name a flux that is not there.
        self.detail.say("Switched off by the operator" if now.cut else phrase(status.detail))
        awaited = with_buttons(status.waiting_for, cut=now.cut) if now.fresh else ""
        self.awaited.say(awaited and f"Waiting: {awaited}")
        self.awaited.setHidden(not self.awaited.text())
        self._readouts.setVisible(status.running)
        values = dict(status.operating) | dict(status.set)
        values["reference_c"] = status.readings.get(self._reference or "")
        for key, figure in self.figures.items():
            value = values.get(key) if now.fresh else None
            figure.setText(NO_VALUE if value is None else f"{value:z.{_READOUTS[key][1]}f}")
            set_tone(figure, "muted" if value is None else "")


def progress_text(status: Status, now: datetime.datetime, *, fresh: bool = True) -> str:
    """Such as "5 of 18 points · 2 h 10 min left · ends about 16:20"."""
    done, planned = status.points, status.points_planned
    noun = status.protocol.record_noun
    parts = [f"{done} of {planned} {noun}s" if planned else f"{done} {noun}{'s' * (done != 1)}"]
    if status.protocol.tunes:
        parts = []
    if status.skipped:
        parts.append(f"{status.skipped} skipped")
    if status.remaining_s is None or not (status.running and fresh):
        return " · ".join([*parts, f"{duration(status.elapsed_s)} of rig time"])
    parts.append(f"{duration(status.remaining_s)} left")
    if isinstance(speed := status.speed, int | float) and speed > 0:
        end = now + datetime.timedelta(seconds=status.remaining_s / speed)
        end = end.astimezone()
        day = "" if end.date() == now.astimezone().date() else f"{end:%a} {end.day} {end:%b}, "
        parts.append(f"ends about {day}{end:%H:%M}")
    return " · ".join(parts)

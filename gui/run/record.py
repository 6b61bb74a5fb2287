"""The run's record as it grows: its points, its events, and notes."""

import datetime
from collections.abc import Collection
from functools import partial

from PyQt6.QtCore import Qt
from PyQt6.QtGui import QKeySequence, QShortcut
from PyQt6.QtWidgets import QHeaderView, QTabWidget

from control.events import Skipped
from daq.records import Event, Point
from gui import dialogs
from gui.client import RunClient
from gui.run.time_axis import clock
from gui.signals import signal
from gui.tables import POINT_COLUMNS, Column, Table, point_look
from gui.widgets import button, holder, row

_EVENT_COLUMNS = (
    Column("Time", lambda event: _local_time(event.time), "%d %b %H:%M"),
    Column("Elapsed", lambda event: clock(event.elapsed_s)),
    Column("What happened", lambda event: event.text),
)
_SHOWN = ("Point", "q, kW/m²", "ΔT, K", "h, kW/m²K", "± h, %", "p, kPa", "Flags")


class Record(QTabWidget):
    """`hidden_kinds` are events that a trainee has to find out from the readings."""

    picked = signal(object)

    def __init__(self, client: RunClient, hidden_kinds: Collection[str]) -> None:
        super().__init__()
        self._client, self._hidden = client, hidden_kinds
        self.points = Table("Points", POINT_COLUMNS, point_look, follow=True)
        for place, each in enumerate(POINT_COLUMNS):  # Copy gives them all
            self.points.setColumnHidden(place, each.title not in _SHOWN)
        if top := self.points.horizontalHeader():
            flags = [each.title for each in POINT_COLUMNS].index("Flags")
            top.setStretchLastSection(False)
            top.setSectionResizeMode(flags, QHeaderView.ResizeMode.Stretch)
        self.events = Table("Events", _EVENT_COLUMNS, _event_look, follow=True)
        kind = client.status.protocol
        self._has_points = kind.takes_points and not kind.tunes
        for table in [self.points] * self._has_points + [self.events]:
            self.addTab(holder(row(table), margin=4), table.accessibleName())
        self.note = button("Note…", self._ask_note, "flat", "Add a note to the run (Ctrl+M)")
        self.copy = button("Copy", self._copy, "flat", "Copy the selected rows, or all (Ctrl+C)")
        self.retake = button("Retake", self._retake, "flat", "Measure the selected step again")
        self.exclude = button("Exclude…", self._ask_reason, "flat", "Exclude the selected point")
        self.setCornerWidget(
            holder(row(self.retake, self.exclude, self.copy, self.note, spacing=0)),
            Qt.Corner.TopRightCorner,
        )
        QShortcut(QKeySequence("Ctrl+M"), self, self._ask_note)
        self.events.picked.connect(self._offer)
        self.points.picked.connect(self._selection_changed)
        self.currentChanged.connect(self._offer)
        self.events.activated.connect(self._read_event)
        client.points_changed.connect(self._show_points)
        client.events_added.connect(self._show_events)
        self._offer()

    def pick(self, point: Point | None) -> None:
        if point is None:
            self.points.clearSelection()
        else:
            self.setCurrentIndex(0)
            self.points.selectRow([other.id for other in self.points.rows].index(point.id))

    def _point(self) -> Point | None:
        chosen = self.points.chosen()
        return chosen[0] if len(chosen) == 1 else None

    def _table(self) -> Table:
        return self.points if self._has_points and self.currentIndex() == 0 else self.events

    def _skipped_slots(self) -> list[tuple[int, int]]:
        return [slot for skipped in Skipped.among(self.events.chosen()) for slot in skipped.slots]

    def _show_points(self, points: list[Point]) -> None:
        self.points.show_rows(points)
        if self._has_points:
            self.setTabText(0, f"Points ({len(points)})")
        self._selection_changed()

    def _show_events(self) -> None:
        events = [event for event in self._client.events if event.kind not in self._hidden]
        self.events.show_rows(events)
        warnings = sum(event.level != "info" for event in events)
        self.setTabText(self.count() - 1, f"Events (⚠ {warnings})" if warnings else "Events")

    def _selection_changed(self) -> None:
        self._offer()
        self.picked.emit(self._point())

    def _offer(self) -> None:
        point = self._point() if self._table() is self.points else None
        skipped = self._table() is self.events and bool(self._skipped_slots())
        self.exclude.setVisible(self._has_points)
        self.exclude.setEnabled(point is not None and not point.excluded)
        kind = self._client.status.protocol
        self.retake.setVisible(kind.planned and not kind.tunes)
        self.retake.setEnabled(point is not None or skipped)

    def _read_event(self) -> None:
        """The table has one line for each, which a trip's advice or a note overflows."""
        for event in self.events.chosen()[-1:]:
            dialogs.tell(self, f"At {clock(event.elapsed_s)}", event.text)

    def _copy(self) -> None:
        table = self._table()
        table.copy()
        count = len(table.chosen() or table.rows)
        self._client.replied.emit(f"Copied {count} row{'s' * (count != 1)} for a spreadsheet")

    def _retake(self) -> None:
        if self._table() is self.events:
            for curve, step in self._skipped_slots():
                self._client.send("retake", curve=curve, step=step)
        elif point := self._point():
            self._client.send("retake", point_id=point.id)

    def _ask_reason(self) -> None:
        if point := self._point():
            send = partial(self._client.send, "exclude", point_id=point.id)
            dialogs.ask_to_exclude(self, point.id, lambda reason: send(reason=reason))

    def _ask_note(self) -> None:
        dialogs.ask_text(
            self,
            "Add a note",
            "It is kept with the run's events, and appears in the report.",
            "Add",
            lambda text: self._client.send("note", text=text),
        )


def _event_look(event: Event) -> tuple[str, str]:
    tone = "accent" if event.kind == "note" else "" if event.level == "info" else event.level
    return tone, event.text


def _local_time(iso: str) -> datetime.datetime:
    return datetime.datetime.fromisoformat(iso).astimezone().replace(microsecond=0, tzinfo=None)

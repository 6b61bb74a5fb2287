"""A read-only table that copies into a spreadsheet."""

import csv
import io
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from PyQt6.QtCore import QAbstractTableModel, QItemSelection, QLocale, QModelIndex, Qt
from PyQt6.QtGui import QColor, QGuiApplication, QKeyEvent, QKeySequence
from PyQt6.QtWidgets import QTableView

from control.quality.flags import FLAGS
from daq.csv_text import write_csv
from daq.records import Point
from gui.signals import signal
from gui.theme import theme
from gui.widgets import as_markup

_ROOT = QModelIndex()
_MAX_SHOWN, _MAX_WIDTH = 300, 360


class Column(NamedTuple):
    """A column with a `style`, as for `format`, is aligned to the right."""

    title: str
    read: Callable[[Any], object]
    style: str = ""


POINT_COLUMNS = (
    Column("Point", lambda p: p.id, "d"),
    Column("Curve", lambda p: p.curve, "d"),
    Column("q, kW/m²", lambda p: p.q_kw_m2, "z.2f"),
    Column("ΔT, K", lambda p: p.superheat_k, "z.2f"),
    Column("h, kW/m²K", lambda p: p.h_kw_m2k, ".3f"),
    Column("± h, %", lambda p: p.u_h_pct, ".1f"),
    Column("p, kPa", lambda p: p.p_kpa, ".1f"),
    Column("Flags", lambda p: " ".join(p.flags)),
    Column("± q, kW/m²", lambda p: p.u_q_kw_m2, ".2f"),
    Column("± ΔT, K", lambda p: p.u_superheat_k, ".2f"),
    Column("T sat, °C", lambda p: p.t_sat_c, "z.2f"),
    Column("T wall, °C", lambda p: p.t_wall_c, "z.2f"),
    Column("Step", lambda p: p.step, "d"),
    Column("Elapsed, s", lambda p: p.elapsed_s, ".0f"),
    Column("Source", lambda p: "simulated" if p.simulated else "measured"),
    Column("Why excluded", lambda p: p.excluded),
)


def point_look(point: Point) -> tuple[str, str]:
    lines = [f"{flag}: {FLAGS.get(flag, '')}" for flag in point.flags]
    tone = "muted" if point.excluded else "warning" if point.flags else ""
    return tone, "\n".join(filter(None, [*lines, point.excluded]))


class _Model(QAbstractTableModel):
    def __init__(self, columns: Sequence[Column], look: Callable[[Any], tuple[str, str]]) -> None:
        super().__init__()
        self.columns, self._look = columns, look
        self.rows: list[Any] = []

    def rowCount(self, parent: QModelIndex = _ROOT) -> int:
        return 0 if parent.isValid() else len(self.rows)

    def columnCount(self, parent: QModelIndex = _ROOT) -> int:
        return 0 if parent.isValid() else len(self.columns)

    def headerData(self, section: int, orientation: Qt.Orientation, role: int = 0) -> Any:
        if orientation != Qt.Orientation.Horizontal:
            return None
        if role == Qt.ItemDataRole.TextAlignmentRole:
            return _alignment(self.columns[section])
        return self.columns[section].title if role == Qt.ItemDataRole.DisplayRole else None

    def data(self, index: QModelIndex, role: int = 0) -> Any:
        record, column = self.rows[index.row()], self.columns[index.column()]
        match role:
            case Qt.ItemDataRole.DisplayRole:
                value = column.read(record)
                text = "" if value is None else format(value, column.style)
                return " ".join(text[:_MAX_SHOWN].split())
            case Qt.ItemDataRole.TextAlignmentRole:
                return _alignment(column)
            case Qt.ItemDataRole.ToolTipRole:
                return as_markup(self._look(record)[1])
            case Qt.ItemDataRole.ForegroundRole if tone := self._look(record)[0]:
                return QColor(getattr(theme().colours, tone))
        return None


def _alignment(column: Column) -> Qt.AlignmentFlag:
    side = Qt.AlignmentFlag.AlignRight if column.style else Qt.AlignmentFlag.AlignLeft
    return side | Qt.AlignmentFlag.AlignVCenter


class Table(QTableView):
    """`look` gives a record's tone and tool tip. With `follow` its end stays in view."""

    picked = signal()
    """The selection has changed."""

    def __init__(
        self,
        name: str,
        columns: Sequence[Column],
        look: Callable[[Any], tuple[str, str]] = lambda _: ("", ""),
        *,
        follow: bool = False,
        single: bool = False,
    ) -> None:
        super().__init__()
        self._at_end = follow
        if follow and (bar := self.verticalScrollBar()):
            bar.valueChanged.connect(self._scrolled)
            bar.rangeChanged.connect(self._keep_up)
        self._model = _Model(columns, look)
        self._model.setParent(self)  # type: ignore[arg-type]
        self.setModel(self._model)
        if selection := self.selectionModel():
            selection.selectionChanged.connect(self.picked)
        self.setAccessibleName(name)
        self.setSelectionBehavior(QTableView.SelectionBehavior.SelectRows)
        if single:
            self.setSelectionMode(QTableView.SelectionMode.SingleSelection)
        self.setHorizontalScrollMode(QTableView.ScrollMode.ScrollPerPixel)
        self.setVerticalScrollMode(QTableView.ScrollMode.ScrollPerItem)
        self.setAlternatingRowColors(True)
        self.setShowGrid(False)
        self.setWordWrap(False)
        self.setTabKeyNavigation(False)
        self.setMinimumHeight(50)
        side, top = self.verticalHeader(), self.horizontalHeader()
        assert side is not None and top is not None
        side.hide()
        side.setMinimumSectionSize(0)
        side.setDefaultSectionSize(self.fontMetrics().height() + 6)
        top.setStretchLastSection(True)
        top.setHighlightSections(False)
        top.setResizeContentsPrecision(30)
        self.resizeColumnsToContents()

    @property
    def rows(self) -> list[Any]:
        return self._model.rows

    def show_rows(self, rows: Sequence[Any]) -> None:
        """A list that has only grown keeps the selection."""
        model = self._model
        if len(rows) < len(model.rows):
            model.beginResetModel()
            model.rows = list(rows)
            model.endResetModel()
        elif len(rows) > len(model.rows):
            model.beginInsertRows(_ROOT, len(model.rows), len(rows) - 1)
            model.rows = list(rows)
            model.endInsertRows()
        else:
            model.rows = list(rows)
        if rows:
            corner = model.index(len(rows) - 1, len(model.columns) - 1)
            model.dataChanged.emit(model.index(0, 0), corner)
        for n in range(len(model.columns) - 1):
            self.resizeColumnToContents(n)
            self.setColumnWidth(n, min(self.columnWidth(n) + 4, _MAX_WIDTH))

    def show_keyed(self, rows: Sequence[Any], key: Callable[[Any], object]) -> None:
        """The selection stays with its records, wherever they now stand. `picked` follows."""
        keys, wanted = set(map(key, self.chosen())), QItemSelection()
        self.blockSignals(True)
        self.show_rows(rows)
        for index in (self._model.index(n, 0) for n, row in enumerate(rows) if key(row) in keys):
            wanted.select(index, index)
        if selection := self.selectionModel():
            flag = selection.SelectionFlag
            selection.select(wanted, flag.ClearAndSelect | flag.Rows)
        self.blockSignals(False)
        self.picked.emit()

    def show_columns(self, columns: Sequence[Column], rows: Sequence[Any]) -> None:
        self._model.beginResetModel()
        self._model.columns, self._model.rows = columns, []
        self._model.endResetModel()
        self.show_rows(rows)

    def _scrolled(self, value: int) -> None:
        if bar := self.verticalScrollBar():
            self._at_end = value == bar.maximum()

    def _keep_up(self, _: int, maximum: int) -> None:
        if self._at_end and not self.chosen() and (bar := self.verticalScrollBar()):
            bar.setValue(maximum)

    def chosen(self) -> list[Any]:
        selection = self.selectionModel()
        numbers = sorted(index.row() for index in selection.selectedRows()) if selection else []
        return [self.rows[number] for number in numbers]

    def copy(self) -> None:
        """The selected rows, or all, with every digit and this computer's decimal mark."""
        columns, comma, text = self._model.columns, QLocale().decimalPoint() == ",", io.StringIO()
        rows = (
            [column.read(record) for column in columns] for record in self.chosen() or self.rows
        )
        write_csv(text, [column.title for column in columns], rows, decimal_comma=comma)
        cells = csv.reader(io.StringIO(text.getvalue()), delimiter=";" if comma else ",")
        tabbed = io.StringIO()
        csv.writer(tabbed, delimiter="\t", lineterminator="\n").writerows(cells)
        if clipboard := QGuiApplication.clipboard():
            clipboard.setText(tabbed.getvalue())

    def keyPressEvent(self, event: QKeyEvent | None) -> None:
        if event and event.matches(QKeySequence.StandardKey.Copy):
            self.copy()
        elif event and event.matches(QKeySequence.StandardKey.Cancel):
            self.clearSelection()
        else:
            super().keyPressEvent(event)

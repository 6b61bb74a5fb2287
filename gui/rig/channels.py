"""The Channels tab: a table of what is wired where, and a form for the chosen channel."""

from collections.abc import Mapping, Sequence
from typing import Any

from PyQt6.QtCore import QAbstractItemModel, QModelIndex, QSignalBlocker, Qt
from PyQt6.QtGui import QColor
from PyQt6.QtWidgets import (
    QComboBox,
    QStyledItemDelegate,
    QStyleOptionViewItem,
    QTableWidget,
    QTableWidgetItem,
    QWidget,
)

from daq.rig.channels import Channel
from gui.forms.keys import keys_of
from gui.rig.channel_keys import applies, next_channel
from gui.rig.editing import Editing
from gui.rig.model_form import FAULT_MARK, FaultLine, Form, renamed
from gui.theme import theme
from gui.widgets import Card, as_markup, button, column, empty, holder, label, row, scrolling
from gui.words import shown

_TABLE = "channels"
_KEYS = keys_of(Channel)
COLUMNS = ("name", "role", "instrument", "input", "signal", "label", "now")
_IN_THE_TABLE = COLUMNS[1:-1]
_HOW = (
    "Press F2 or double-click to change a cell. Add copies the selected channel to the next free "
    "input."
)


class _Cells(QStyledItemDelegate):
    """A list to pick from, for the columns that have one."""

    def __init__(self, parent: QWidget, editing: Editing) -> None:
        super().__init__(parent)
        self._editing = editing

    def createEditor(
        self, parent: QWidget | None, option: QStyleOptionViewItem, index: QModelIndex
    ) -> QWidget | None:
        name = COLUMNS[index.column()]
        known = _KEYS[name].inner if name in _KEYS else None
        if (choices := known or self._editing.suggestions(name)) is None:
            return super().createEditor(parent, option, index)
        box = QComboBox(parent)
        box.setAccessibleName(name)
        box.addItems(choices)
        box.setMaxVisibleItems(len(choices))
        box.activated.connect(lambda: self.commitData.emit(box))
        return box

    def setEditorData(self, editor: QWidget | None, index: QModelIndex) -> None:
        text = index.data(Qt.ItemDataRole.UserRole)
        if isinstance(editor, QComboBox):
            editor.setCurrentIndex(editor.findText(text))
        elif editor and not editor.property("text"):  # not again, over what is being typed
            editor.setProperty("text", text)

    def setModelData(
        self, editor: QWidget | None, model: QAbstractItemModel | None, index: QModelIndex
    ) -> None:
        if editor and model:
            picked = isinstance(editor, QComboBox)
            text = editor.property("currentText" if picked else "text").strip()
            if text or not picked:
                model.setData(index, text, Qt.ItemDataRole.UserRole)


class ChannelsTab(QWidget):
    def __init__(self, editing: Editing) -> None:
        super().__init__()
        self._editing, self._names = editing, list[str]()
        self._readings: Mapping[str, str] = {}
        self.form: Form | None = None
        self.table = table = QTableWidget(0, len(COLUMNS))
        table.setAccessibleName("Channels")
        table.setHorizontalHeaderLabels([name.capitalize() for name in COLUMNS])
        table.setItemDelegate(_Cells(table, editing))
        table.setSelectionMode(QTableWidget.SelectionMode.SingleSelection)
        table.setAlternatingRowColors(True)
        table.setTabKeyNavigation(False)
        table.setShowGrid(False)
        table.setWordWrap(False)
        side, top = table.verticalHeader(), table.horizontalHeader()
        assert side is not None and top is not None
        side.hide()
        side.setDefaultSectionSize(self.fontMetrics().height() + 10)
        top.setStretchLastSection(True)
        top.setDefaultAlignment(Qt.AlignmentFlag.AlignLeft)
        self.add, self.remove = button("Add", self._add), button("Remove", self._remove)
        self.faults, self.cell_faults = FaultLine(), FaultLine()
        self._heading, self._slot = label(role="heading", wrap=True), column()

        buttons = row(self.add, self.remove, (label(_HOW, "muted", wrap=True), 1))
        details = scrolling(holder(column(self.cell_faults, self._slot, None)))
        left, right = Card("", self.faults, table, buttons), Card("", self._heading, details)
        self.setLayout(row((left, 13), (right, 7)))

        table.currentCellChanged.connect(self._show_form)
        table.itemChanged.connect(self._take_cell)
        editing.reshaped.connect(self._show_draft)
        editing.judged.connect(self._show_cells)
        theme().changed.connect(self._show_cells)
        self._show_draft()

    @property
    def chosen(self) -> str | None:
        place = self.table.currentRow()
        return self._names[place] if 0 <= place < len(self._names) else None

    def choose(self, name: str) -> None:
        self.table.setCurrentCell(self._names.index(name), max(0, self.table.currentColumn()))

    def show_readings(self, readings: Mapping[str, str]) -> None:
        self._readings = readings
        with QSignalBlocker(self.table):
            for place, name in enumerate(self._names):
                self._cell(place, "now").setText(readings.get(name, ""))

    def _cell(self, place: int, key: str) -> QTableWidgetItem:
        if (item := self.table.item(place, COLUMNS.index(key))) is None:
            self.table.setItem(place, COLUMNS.index(key), item := QTableWidgetItem())
            if key == "now":
                item.setFlags(item.flags() & ~Qt.ItemFlag.ItemIsEditable)
        return item

    def _show_draft(self) -> None:
        self._names = self._editing.draft.names(_TABLE)
        with QSignalBlocker(self.table):
            self.table.setRowCount(len(self._names))
            if self.chosen is None and self._names:
                self.table.setCurrentCell(0, 0)
        self._show_form()
        self._show_cells()

    def _show_cells(self) -> None:
        editing = self._editing
        self.faults.tell(editing.causes_at((_TABLE,)))
        with QSignalBlocker(self.table):
            for place, name in enumerate(self._names):
                problems = editing.problems_under((_TABLE, name))
                self._show_cell(self._cell(place, "name"), name, [cause for _, cause in problems])
                for key in _IN_THE_TABLE:
                    text = self._text(name, key) or shown(_KEYS[key].default)
                    causes = [cause for at, cause in problems if at.partition(".")[0] == key]
                    self._show_cell(self._cell(place, key), text, causes)
        self.show_readings(self._readings)
        for place in range(len(COLUMNS) - 1):
            self.table.resizeColumnToContents(place)
            self.table.setColumnWidth(place, min(200, max(90, self.table.columnWidth(place) + 14)))
        self._show_cell_faults()

    def _text(self, name: str, key: str) -> str:
        return shown(self._editing.draft.get((_TABLE, name, key)))

    def _show_cell(self, item: QTableWidgetItem, text: str, causes: Sequence[str]) -> None:
        colours = theme().colours
        item.setData(Qt.ItemDataRole.UserRole, text)
        item.setText(f"{FAULT_MARK} {text}" if causes else text)
        item.setToolTip(as_markup("\n".join(causes)))
        item.setForeground(QColor(colours.alarm if causes else colours.text))

    def _show_cell_faults(self) -> None:
        problems = self._editing.problems_under((_TABLE, self.chosen or ""))
        self.cell_faults.tell(
            f"{key}: {cause}" for key, cause in problems if key.partition(".")[0] in _IN_THE_TABLE
        )

    def _show_form(self) -> None:
        name = self.chosen
        self.remove.setEnabled(name is not None)
        self._heading.setText(name or "No channel yet")
        self._show_cell_faults()
        if self.form and self.form.place == (_TABLE, name):
            return
        empty(self._slot)
        self.form = None
        if name is not None:
            self.form = Form(
                self._editing,
                (_TABLE, name),
                _KEYS,
                _IN_THE_TABLE,
                lambda key: applies(key, self._table(name)),
            )
            self._slot.addWidget(self.form)

    def _table(self, name: str | None) -> dict[str, Any]:
        found = self._editing.draft.get((_TABLE, name or ""))
        return found if isinstance(found, dict) else {}

    def _take_cell(self, item: QTableWidgetItem) -> None:
        name, key, draft = self._names[item.row()], COLUMNS[item.column()], self._editing.draft
        text = item.data(Qt.ItemDataRole.UserRole)
        if key == "name":
            if text and text != name:
                renamed(self._editing, self, _TABLE, name, text)
        else:
            before = self._table(name)
            whole = key == "input" and text.isascii() and text.isdigit() and len(text) < 10
            draft.set((_TABLE, name, key), int(text) if whole else text)
            for other in before:
                if applies(other, before) and not applies(other, self._table(name)):
                    draft.set((_TABLE, name, other), None)
        self._editing.reshape()

    def _add(self) -> None:
        draft = self._editing.draft
        others = [self._table(name) for name in self._names]
        instrument = next(iter(draft.names("instruments")), None)
        name = draft.fresh_name(_TABLE, self.chosen or "t_1_c")
        draft.set((_TABLE, name), next_channel(self._table(self.chosen), others, instrument))
        self._editing.reshape()
        self.choose(name)
        self.table.setFocus()

    def _remove(self) -> None:
        if name := self.chosen:
            self._editing.draft.set((_TABLE, name), None)
            self._editing.reshape()

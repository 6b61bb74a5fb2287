"""The editors of a figure's file: its filters, its curves with their labels, and its look."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from PyQt6.QtCore import QSignalBlocker, Qt
from PyQt6.QtWidgets import QHeaderView, QListWidget, QTabWidget, QTreeWidget, QTreeWidgetItem

from analysis.lab.chart import Chart
from analysis.lab.figure_file import Axis, FigureSpec, Pick
from analysis.point_set import PointSet
from boiling.correlations import CORRELATIONS
from boiling.errors import InputError
from daq.config_file import validate
from gui.forms.fields import Suggested
from gui.forms.keys import Key
from gui.lab.forms import Fields, given, titled
from gui.signals import signal
from gui.widgets import Dropdown, as_markup, button, column, holder, label, row

_TEXTS = ("specimen", "fluid", "material", "finish", "operator")
_PICK = titled(
    Pick, specimen="Specimen", fluid="Fluid", material="Material", ra_um="Ra near, µm",
    p_kpa="p near, kPa", reduced_pressure="Reduced p near", finish="Finish", operator="Operator",
    direction="Direction",
)  # fmt: skip
_LOOK = titled(
    FigureSpec, kind="Axes", colour_by="Colour by", marker_by="Marker by", title="Title",
    error_bars="Error bars",
)  # fmt: skip
_LOOK.append(Key("version", "text", given_title="Reprocessed version"))
_TICKED, _UNTICKED, _KEY = Qt.CheckState.Checked, Qt.CheckState.Unchecked, Qt.ItemDataRole.UserRole


class Editor(QTabWidget):
    """It holds the tables of the figure's file. Each editor changes only its own keys."""

    edited = signal()

    def __init__(self) -> None:
        super().__init__()
        self._tables: dict[str, Any] = {}
        self._shown = 0
        self.filter, self.source = Dropdown("Filter"), Dropdown("Data of this filter")
        self.add = button("Add", self._add_filter, tip="A curve is drawn if it matches any filter")
        self.remove = button("Remove", self._remove_filter)
        self.pick = Fields(_PICK, dict.fromkeys(_TEXTS, ()), across=3)
        self.curves = QTreeWidget()
        self.curves.setAccessibleName("Curves")
        self.curves.setHeaderLabels(["Legend (double-click to edit)", "From"])
        self.curves.setRootIsDecorated(False)
        self.curves.setTextElideMode(Qt.TextElideMode.ElideMiddle)
        self.curves.setEditTriggers(QTreeWidget.EditTrigger.NoEditTriggers)
        self.curves.itemActivated.connect(lambda item: self.curves.editItem(item, 0))
        if header := self.curves.header():
            header.setStretchLastSection(False)
            header.setSectionResizeMode(0, QHeaderView.ResizeMode.Stretch)
            header.resizeSection(1, 130)
        self.none = button("Tick none", lambda: self._tick_all(_UNTICKED), "flat")
        ticks = row(button("Tick all", lambda: self._tick_all(_TICKED), "flat"), self.none, None)
        top = row(self.filter, (self.source, 1), self.add, self.remove)
        self.addTab(holder(column(top, self.pick, self.curves, ticks, spacing=6), 8), "Curves")

        self.look = Fields(_LOOK, {"version": ["", "latest"]}, across=3)
        self.axes = {
            n: Fields(titled(Axis, label=f"Label of {n}", limits="Limits", log="Log"), across=3)
            for n in "xy"
        }
        self.overlays = QListWidget()
        self.overlays.setAccessibleName("Overlays")
        look = column(self.look, *self.axes.values(), label("Overlays"), self.overlays)
        self.addTab(holder(look, 8), "Axes and overlays")

        self.filter.activated.connect(self._show_filter)
        self.curves.itemChanged.connect(self._take_curve)
        for form in (self.pick, self.look, *self.axes.values()):
            form.edited.connect(self.edited)
        self.source.activated.connect(self.edited)
        self.overlays.itemChanged.connect(self.edited)

    def spec(self) -> FigureSpec:
        """Raises `InputError` while a field cannot be used."""
        tables, look = self._tables, self.look.values()
        tables["pick"][self._shown] |= self.pick.values() | {"source": self.source.currentData()}
        if str(look["version"]).isdecimal():
            look["version"] = int(look["version"])
        look |= {name: given(form.values()) for name, form in self.axes.items()}
        items = filter(None, map(self.overlays.item, range(self.overlays.count())))
        look["overlays"] = [item.text() for item in items if item.checkState() == _TICKED]
        return validate(FigureSpec, given(tables | look), "The figure")

    def load(self, spec: FigureSpec, shown: int = 0) -> None:
        self._tables = tables = spec.model_dump(mode="json")
        tables["pick"] = tables["pick"] or [{}]
        self.look.show_values(tables)
        for name, form in self.axes.items():
            form.show_values(tables[name])
        with QSignalBlocker(self.overlays):
            self.overlays.clear()
            for number, name in enumerate(dict.fromkeys([*spec.overlays, *CORRELATIONS])):
                self.overlays.addItem(name)
                if item := self.overlays.item(number):
                    item.setCheckState(_TICKED if name in spec.overlays else _UNTICKED)
        self.source.clear()
        self.source.addItem("All its data")
        for name in dict.fromkeys([*spec.sources, *(p.source for p in spec.pick if p.source)]):
            self.source.addItem(Path(name).name.strip(".") or "The lab", name)
        self.filter.clear()
        count = len(tables["pick"])
        self.filter.addItems([f"Filter {n + 1} of {count}" for n in range(count)])
        self.remove.setEnabled(count > 1)
        self._fill_filter(shown % count)
        self.edited.emit()

    def show_curves(self, points: PointSet | None, chart: Chart | None) -> None:
        """`chart` has the hidden curves too."""
        for name in _TEXTS if points else ():
            if isinstance(field := self.pick.fields[name], Suggested):
                field.suggest(sorted({"", *getattr(points, name)}))
        rows = [(s.key, s.label, s.points.curve_name()) for s in chart.series] if chart else []
        rows += [(each.key, each.label, "") for each in chart.overlays] if chart else []
        with QSignalBlocker(self.curves):
            # Items are reused, so that the list keeps its place and a label that is being typed.
            while self.curves.topLevelItemCount() > len(rows):
                self.curves.takeTopLevelItem(len(rows))
            for number, (key, text, origin) in enumerate(rows):
                item = self.curves.topLevelItem(number) or QTreeWidgetItem(self.curves)
                item.setFlags(item.flags() | Qt.ItemFlag.ItemIsEditable)
                item.setData(0, _KEY, (key, text))
                ticked = _UNTICKED if key in self._tables["hidden"] else _TICKED
                item.setData(0, Qt.ItemDataRole.CheckStateRole, ticked if origin else None)
                for place, words in enumerate((text, origin)):
                    item.setText(place, words)
                    item.setToolTip(place, as_markup(words))

    def _fill_filter(self, number: int) -> None:
        self._shown = number
        self.filter.setCurrentIndex(number)
        self.pick.show_values(pick := self._tables["pick"][number])
        self.source.setCurrentIndex(max(0, self.source.findData(pick.get("source"))))

    def _change_filters(self, change: Callable[[Sequence[Pick]], Sequence[Pick]], to: int) -> None:
        try:
            spec = self.spec()
        except InputError:  # the page is showing why
            self.filter.setCurrentIndex(self._shown)
        else:
            self.load(spec.model_copy(update={"pick": tuple(change(spec.pick))}), to)

    def _show_filter(self, number: int) -> None:
        self._change_filters(tuple, number)

    def _add_filter(self) -> None:
        self._change_filters(lambda picks: (*picks, picks[self._shown]), -1)

    def _remove_filter(self) -> None:
        self._change_filters(lambda picks: (*picks[: self._shown], *picks[self._shown + 1 :]), 0)

    def _tick_all(self, state: Qt.CheckState) -> None:
        for item in map(self.curves.topLevelItem, range(self.curves.topLevelItemCount())):
            if item and item.text(1):
                item.setCheckState(0, state)

    def _take_curve(self, item: QTreeWidgetItem) -> None:
        (key, was), tables = item.data(0, _KEY), self._tables
        hidden = bool(item.text(1)) and item.checkState(0) == _UNTICKED
        tables["hidden"] = [other for other in tables["hidden"] if other != key] + [key] * hidden
        if not (text := item.text(0).strip()):
            tables["labels"].pop(key, None)
        elif text != was:
            tables["labels"][key] = text
        self.edited.emit()

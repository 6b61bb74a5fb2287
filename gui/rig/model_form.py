"""A form made from a model, for one table of the rig file. A plug-in's settings get one too."""

import re
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Any

from pydantic import BaseModel
from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QGridLayout, QLabel, QWidget

from daq.config_edit import Place
from drivers.settings import plain_key
from gui import dialogs
from gui.forms.fields import Field, Suggested, field_for, typed_value
from gui.forms.keys import Key, keys_of
from gui.rig.editing import Editing
from gui.widgets import button, column, empty, holder, label, row, set_tone

FAULT_MARK = "⚠"
_TABLES = ("table", "list", "named")
_TITLE_WIDTH = 215
_LEAST_FIELD_WIDTH = 100  # a narrower one would show 0.0014 as 014


class FaultLine(QLabel):
    """Hidden while there are none."""

    def __init__(self) -> None:
        super().__init__()
        self.setTextFormat(Qt.TextFormat.PlainText)
        self.setWordWrap(True)
        self.setMinimumWidth(1)
        set_tone(self, "alarm")
        self.hide()

    def tell(self, causes: Iterable[str]) -> None:
        self.setText(marked(causes))
        self.setVisible(bool(self.text()))


def marked(causes: Iterable[str]) -> str:
    return "\n".join(f"{FAULT_MARK} {cause[:400]}" for cause in causes if cause)


class Form(QWidget):
    """`fields` holds its editors by key. A key that the file has and `keys` lack gets one too.

    Keys in `elsewhere` are another widget's. `applies` hides an empty field that has no use.
    """

    def __init__(
        self,
        editing: Editing,
        place: Place,
        keys: Mapping[str, Key],
        elsewhere: Iterable[str] = (),
        applies: Callable[[str], bool] = lambda _: True,
    ) -> None:
        super().__init__()
        self._editing, self.place, self._applies = editing, place, applies
        self._elsewhere = set(elsewhere)
        self.fields: dict[str, Field] = {}
        self.parts: dict[str, Form | Entries] = {}
        self._headed: dict[str, QWidget] = {}
        self.faults = FaultLine()
        self._grid, self._below = QGridLayout(), column()
        self._grid.setVerticalSpacing(4)
        self._grid.setColumnMinimumWidth(0, _TITLE_WIDTH)
        self._grid.setColumnStretch(1, 1)
        self.setLayout(column(self.faults, self._grid, self._below, spacing=4))
        self._unknown: set[str] = set()
        for key in sorted(keys.values(), key=lambda key: not key.required):
            if key.name not in self._elsewhere:
                self._add(key)
        editing.reshaped.connect(self.show_draft)
        editing.judged.connect(self.show_problems)
        self.show_draft()

    def show_draft(self) -> None:
        known = {*self.fields, *self.parts, *self._elsewhere}
        for name in self._editing.draft.names(self.place):
            if not known & {name, plain_key(name)}:
                self._unknown.add(name)
                self._add(Key(name, "toml", note="Empty this field to remove the key."))
        for name, field in self.fields.items():
            field.show_value(self._value(name))
        self.show_problems()

    def show_problems(self) -> None:
        causes: dict[str, list[str]] = {name: [] for name in ("", *self.fields)}
        for key, cause in self._editing.problems_under(self.place):
            name = re.split(r"[.\[]", key)[0]
            if name in self.fields:
                causes[name].append(cause)
            elif not key and self.place:
                # A fault of the whole table goes to the key with which its words begin.
                first = re.split(r"\W", cause)[0]
                causes[first if first in self.fields else ""].append(cause)
        self.faults.tell(causes[""])
        for name, part in self._headed.items():
            part.setHidden(not (self._applies(name) or self._value(name) is not None))
        for name, field in self.fields.items():
            unreadable = typed_value(field)[1]
            field.show_error(marked([unreadable] if unreadable else causes[name]))
            wanted = name not in self._unknown and self._applies(name)
            for widget in (field, field.title):
                widget.setHidden(not (wanted or causes[name] or self._value(name) is not None))
            if isinstance(field, Suggested):
                field.suggest(self._editing.suggestions(name) or ())

    def _value(self, name: str) -> Any:
        return self._editing.draft.get((*self.place, name))

    def _add(self, key: Key) -> None:
        place = (*self.place, key.name)
        self._editing.form_made.emit()
        if key.shape in _TABLES:
            self.parts[key.name] = part = (
                Form(self._editing, place, keys_of(key.inner))
                if key.shape == "table"
                else Entries(self._editing, place, key.inner, named=key.shape == "named")
            )
            self._headed[key.name] = holder(column(label(key.title, "strong"), part))
            self._below.addWidget(self._headed[key.name])
            return
        self.fields[key.name] = field = field_for(key, self._editing.suggestions(key.name))
        field.edited.connect(lambda: self._editing.set(place, typed_value(field)[0]))
        field.title.setText(key.title.replace("&", "&&").replace(", ", ",\N{NO-BREAK SPACE}"))
        field.title.setWordWrap(True)
        field.title.setFixedWidth(_TITLE_WIDTH)
        field.title.setContentsMargins(0, 4, 0, 0)
        field.setMinimumWidth(_LEAST_FIELD_WIDTH)
        line = self._grid.rowCount()
        self._grid.addWidget(field.title, line, 0, Qt.AlignmentFlag.AlignTop)
        self._grid.addWidget(field, line, 1)


class Entries(QWidget):
    """A form for each of a list of tables, or of tables that are `named`."""

    def __init__(
        self,
        editing: Editing,
        place: Place,
        model: type[BaseModel],
        *,
        named: bool,
        applies: Callable[[str], bool] = lambda _: True,
    ) -> None:
        super().__init__()
        self._editing, self._place, self._model, self._named = editing, place, model, named
        self._applies = applies
        self.forms: dict[str | int, Form] = {}
        self.faults, self._forms = FaultLine(), column()
        self.add = button("Add…" if named else "Add", self._add)
        self.add.setAccessibleName(f"Add to the {place[-1]}")
        self.setLayout(column(self.faults, self._forms, row(self.add, None), spacing=4))
        editing.reshaped.connect(self._show_draft)
        editing.judged.connect(self._show_problems)
        self._show_draft()

    def _names(self) -> list[str | int]:
        found = self._editing.draft.get(self._place)
        if self._named:
            return [*self._editing.draft.names(self._place)]
        return list(range(len(found))) if isinstance(found, list) else []

    def _show_draft(self) -> None:
        if list(self.forms) == self._names():
            return
        empty(self._forms)
        self.forms = {}
        for name in self._names():
            words = f"Number {name + 1}" if isinstance(name, int) else name
            remove = button("Remove", partial(self._remove, name), "flat")
            remove.setAccessibleName(f"Remove {words}")
            self.forms[name] = Form(
                self._editing, (*self._place, name), keys_of(self._model), applies=self._applies
            )
            self._forms.addLayout(row(label(words[:60], "strong"), None, remove))
            self._forms.addWidget(self.forms[name])

    def _show_problems(self) -> None:
        self.faults.tell(self._editing.causes_at(self._place))

    def _add(self) -> None:
        if self._named:
            heading = f"Add to the {self._place[-1]}"
            dialogs.ask_text(self, heading, "Its name", "Add", self._add_named)
        else:
            self._change(len(self._names()), {})

    def _add_named(self, name: str) -> None:
        if self._editing.draft.get((*self._place, plain_key(name))) is None:
            self._change(name, {})
        else:
            dialogs.tell(self, "Not added", f"The name {name!r} is already in use.")

    def _remove(self, name: str | int) -> None:
        self.add.setFocus()
        self._change(name, None)

    def _change(self, name: str | int, value: object) -> None:
        self._editing.draft.set((*self._place, name), value)
        self._editing.reshape()


def renamed(editing: Editing, parent: QWidget, table: str, old: str, new: str) -> bool:
    with dialogs.refusing(parent, "The name was not changed"):
        editing.draft.rename_entry(table, old, new)
        return True
    return False

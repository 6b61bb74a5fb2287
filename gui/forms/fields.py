"""The editors of a form: each shows one key's value, and what is wrong with it underneath."""

import tomllib
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import tomlkit
from PyQt6.QtCore import QSignalBlocker
from PyQt6.QtWidgets import QCheckBox, QComboBox, QLineEdit, QPlainTextEdit, QPushButton, QWidget

from boiling.errors import InputError
from drivers.settings import plain_key
from gui.forms.keys import Key
from gui.signals import signal
from gui.typed_numbers import AmbiguousError, parse_numbers
from gui.widgets import (
    Dropdown,
    NumberField,
    ShortLabel,
    button,
    column,
    holder,
    label,
    row,
    set_tip,
    set_tone,
)
from gui.words import shown

_LONGEST_TOML = 2000


class Field(QWidget):
    """`edited` follows the user's changes only. `value` raises `InputError` for unreadable text."""

    edited = signal()

    def __init__(self, editor: QWidget, title: str, tip: str, *beside: QWidget) -> None:
        super().__init__()
        self.editor, self.title, self.tip = editor, label(title), tip
        self.title.setBuddy(editor)
        self.error = label(wrap=True)
        set_tone(self.error, "alarm")
        self.error.hide()
        editor.setAccessibleName(title or tip)
        for widget in (editor, self.title):
            set_tip(widget, tip)
        self.line = row((editor, 1), *beside, spacing=4)
        self.meanings: list[QPushButton] = []
        """One for each way to read a text that is ambiguous."""
        self._editing, self.fixed = holder(self.line), ShortLabel("strong")
        self.fixed.setMinimumHeight(26)
        self.fixed.hide()
        self._below = column(self._editing, self.fixed, self.error, spacing=2)
        self.setLayout(self._below)

    def value(self) -> Any:
        raise NotImplementedError

    def typed(self) -> str:
        return str(self.editor.property("plainText") or self.editor.property("text") or "")

    def _show(self, value: Any) -> None:
        raise NotImplementedError

    def show_value(self, value: Any) -> None:
        with QSignalBlocker(self):
            self._show(value)

    def show_fixed(self, text: str | None) -> None:
        """A value that comes from elsewhere, in place of the editor. None brings that back."""
        self.fixed.say(text or "")
        self.fixed.setHidden(text is None)
        self._editing.setHidden(text is not None)

    def show_error(self, text: str) -> None:
        self.error.setText(text)
        self.error.setVisible(bool(text))
        self.editor.setAccessibleDescription(text)
        set_tone(self.editor, "alarm" if text else "")
        self._offer_meanings()

    def _offer_meanings(self) -> None:
        for old in self.meanings:
            old.hide()
            old.deleteLater()
        self.meanings = []
        try:
            self.value()
        except AmbiguousError as error:
            for words, value in error.meanings.items():
                self.meanings.append(choice := button(words, partial(self._mean, value)))
                self._below.addWidget(choice)
                QWidget.setTabOrder([self.editor, *self.meanings][-2], choice)
        except InputError:
            pass

    def _mean(self, value: Any) -> None:
        self.editor.setFocus()
        self._show(value)


class Text(Field):
    def __init__(self, title: str, tip: str = "", *beside: QWidget, blank: str = "") -> None:
        self.box = QLineEdit()
        self.box.setPlaceholderText(blank)
        super().__init__(self.box, title, tip, *beside)
        self.box.textChanged.connect(self.edited)

    def value(self) -> Any:
        return self.box.text().strip()

    def _show(self, value: Any) -> None:
        self.box.setText(shown(value))
        self.box.setCursorPosition(0)


class Names(Text):
    """Several files or channels, with semicolons between them."""

    def value(self) -> Any:
        return [name.strip() for name in self.box.text().split(";") if name.strip()]

    def _show(self, value: Any) -> None:
        super()._show("; ".join(map(shown, value)) if isinstance(value, list) else value)


class Number(Field):
    def __init__(self, title: str, tip: str = "", blank: str = "") -> None:
        self.box = NumberField(blank=blank)
        super().__init__(self.box, title, tip)
        self.box.textChanged.connect(self.edited)

    def value(self) -> Any:
        return self.box.value()

    def _show(self, value: Any) -> None:
        self.box.setText(shown(value))


class Numbers(Text):
    def value(self) -> Any:
        return parse_numbers(self.box.text())


class ManyNumbers(Field):
    """Room for a long list, or for a column pasted from a spreadsheet."""

    def __init__(self, title: str, tip: str = "") -> None:
        self.box = QPlainTextEdit()
        self.box.setTabChangesFocus(True)
        self.box.setFixedHeight(3 * self.box.fontMetrics().lineSpacing() + 14)
        super().__init__(self.box, title, tip)
        self.box.textChanged.connect(self.edited)

    def value(self) -> Any:
        return parse_numbers(self.box.toPlainText())

    def _show(self, value: Any) -> None:
        self.box.setPlainText(shown(value))


class Suggested(Field):
    """Any text, with the usual ones in a list."""

    def __init__(self, title: str, usual: Sequence[str], tip: str = "", *beside: QWidget) -> None:
        self.box = Dropdown()
        self.box.setEditable(True)
        self.box.setCompleter(None)  # which would turn a typed R11 into R113
        self.box.setInsertPolicy(QComboBox.InsertPolicy.NoInsert)
        self.box.addItems(usual)
        super().__init__(self.box, title, tip, *beside)
        self.box.editTextChanged.connect(self.edited)

    def suggest(self, usual: Sequence[str]) -> None:
        if list(usual) != [self.box.itemText(n) for n in range(self.box.count())]:
            with QSignalBlocker(self):
                typed = self.box.currentText()
                self.box.clear()
                self.box.addItems(usual)
                self._show(typed)

    def value(self) -> Any:
        return self.box.currentText().strip()

    def _show(self, value: Any) -> None:
        self.box.setCurrentIndex(self.box.findText(shown(value)))
        self.box.setEditText(shown(value))


class Choice(Field):
    """`choices` maps each value to its words. The first is the default."""

    def __init__(self, title: str, choices: Mapping[str, str], tip: str = "") -> None:
        self.box = Dropdown()
        self._values = list(choices)
        self.box.addItems(choices.values())
        super().__init__(self.box, title, tip)
        self.box.currentIndexChanged.connect(self.edited)

    def value(self) -> Any:
        return self._values[index] if (index := self.box.currentIndex()) >= 0 else None

    def choose(self, value: str) -> None:
        self.box.setCurrentIndex(self._values.index(value))

    def _show(self, value: Any) -> None:
        spellings = [plain_key(known) for known in self._values]
        given = spellings[0] if value is None else plain_key(shown(value))
        self.box.setCurrentIndex(spellings.index(given) if given in spellings else -1)


class Options(Choice):
    """The first entry leaves the key out."""

    def __init__(self, key: Key) -> None:
        self._typed = {shown(value): value for value in key.inner}
        blank = f"{shown(key.default)} (default)" if key.has_default else ""
        super().__init__(key.title, {"": blank} | {text: text for text in self._typed}, key.help)

    def value(self) -> Any:
        return self._typed.get(super().value())


class Tick(Field):
    def __init__(self, key: Key) -> None:
        self.box, self._default = QCheckBox(), key.default
        super().__init__(self.box, key.title, key.help)
        self.box.toggled.connect(self.edited)

    def value(self) -> Any:
        return None if self.box.isChecked() is self._default else self.box.isChecked()

    def _show(self, value: Any) -> None:
        self.box.setChecked((self._default if value is None else value) is True)


class Toml(Text):
    """Any value, spelt as in a file."""

    def value(self) -> Any:
        text = self.box.text().strip()
        try:
            return tomllib.loads(f"value = {text[:_LONGEST_TOML]}")["value"] if text else None
        except (ValueError, RecursionError):
            raise InputError(
                'write it as in a file, such as [[0, 0], [10, 220]] or "text"'
            ) from None

    def _show(self, value: Any) -> None:
        line = tomlkit.array()
        line.extend([] if value is None else [value])
        super()._show(line.as_string()[1:-1])


def field_for(key: Key, usual: Sequence[str] | None = None) -> Field:
    if key.shape == "switch":
        return Tick(key)
    if words := key.hints.get("choices"):
        return Choice(key.title, words, key.help)
    if key.shape == "choice":
        return Options(key)
    if key.shape == "text" and usual is not None:
        return Suggested(key.title, usual, key.help)
    kinds = {"number": Number, "numbers": Numbers, "text": Text, "names": Names}
    blank = key.hints.get("blank", shown(key.default) if key.shape != "toml" else "")
    field: Field = kinds.get(key.shape, Toml)(key.title, key.help, blank=blank)
    return field


def typed_value(field: Field) -> tuple[Any, str]:
    """What it holds; or else its text, and why that cannot be read."""
    try:
        return field.value(), ""
    except InputError as error:
        return field.editor.text() if isinstance(field.editor, QLineEdit) else None, str(error)

"""Small widgets that every page shares. None of them renders its text as markup."""

import html
import re
from collections.abc import Callable, Mapping
from typing import TypeVar

from PyQt6.QtCore import Qt
from PyQt6.QtGui import QPainter, QPaintEvent, QWheelEvent
from PyQt6.QtWidgets import (
    QBoxLayout,
    QComboBox,
    QFrame,
    QHBoxLayout,
    QLabel,
    QLayout,
    QLineEdit,
    QMenu,
    QPlainTextEdit,
    QPushButton,
    QScrollArea,
    QSizePolicy,
    QVBoxLayout,
    QWidget,
)

from boiling.errors import InputError
from gui.typed_numbers import one_number

Box = TypeVar("Box", bound=QBoxLayout)
Item = QWidget | QLayout | tuple[QWidget | QLayout, int] | None
"""What a row or column holds. A pair has a share of the spare room; None is a stretch."""
_UNBROKEN = re.compile(r"[^\s/-]{60,}")


def label(text: str = "", role: str = "", *, wrap: bool = False) -> QLabel:
    """`role` is "title", "heading", "figure", "strong" or "muted"."""
    widget = _Paragraph() if wrap else QLabel()
    widget.setTextFormat(Qt.TextFormat.PlainText)
    widget.setText(text)
    widget.setProperty("role", role)
    return widget


def button(text: str, action: Callable[[], object], role: str = "", tip: str = "") -> QPushButton:
    """`role` is "primary", "flat" or "danger"."""
    widget = QPushButton(text)
    widget.setProperty("role", role)
    widget.setAutoDefault(True)  # so that Enter presses it, as the space bar does
    widget.clicked.connect(lambda: action())
    set_tip(widget, tip)
    return widget


def menu_button(
    text: str, entries: Mapping[str, Callable[[], object]], role: str = "", tip: str = ""
) -> tuple[QPushButton, QMenu]:
    widget = QPushButton(f"{text}  ")  # the spaces leave room for the arrow
    widget.setProperty("role", role)
    widget.setMenu(menu := QMenu(widget))
    set_tip(widget, tip)
    for words, action in entries.items():
        menu.addAction(words, action)
    return widget, menu


def text_box(name: str) -> QPlainTextEdit:
    """Text to read and copy."""
    box = QPlainTextEdit()
    box.setReadOnly(True)
    box.setTabChangesFocus(True)
    box.setAccessibleName(name)
    return box


def as_markup(text: str) -> str:
    """Text for the places where Qt insists on markup, such as tool tips."""
    return "<span>" + html.escape(text).replace("\n", "<br>") + "</span>" if text else ""


def without_mnemonic(text: str) -> str:
    """A user's text for a menu, tab or button, where a lone & would vanish."""
    return text.replace("&", "&&")


def set_tip(widget: QWidget, text: str) -> None:
    widget.setToolTip(as_markup(text))


def set_tone(widget: QWidget, tone: str) -> None:
    """Colour by meaning: "good", "warning", "alarm", "accent", "muted", "simulated" or ""."""
    if widget.property("tone") != tone:
        widget.setProperty("tone", tone)
        if style := widget.style():
            for part in (widget, *widget.findChildren(QLabel)):
                style.unpolish(part)
                style.polish(part)
        widget.update()


def row(*items: Item, spacing: int = 8) -> QHBoxLayout:
    return _filled(QHBoxLayout(), items, spacing)


def column(*items: Item, spacing: int = 8) -> QVBoxLayout:
    return _filled(QVBoxLayout(), items, spacing)


def holder(layout: QLayout, margin: int = 0) -> QWidget:
    """A layout as a widget."""
    widget = QWidget()
    layout.setContentsMargins(margin, margin, margin, margin)
    widget.setLayout(layout)
    return widget


def scrolling(content: QWidget) -> QScrollArea:
    area = QScrollArea()
    content.setProperty("role", content.property("role") or "clear")
    area.setWidget(content)
    area.setWidgetResizable(True)
    return area


def empty(layout: QLayout) -> None:
    while item := layout.takeAt(0):
        if widget := item.widget():
            widget.hide()
            widget.deleteLater()
        elif inner := item.layout():
            empty(inner)


def _filled(layout: Box, items: tuple[Item, ...], spacing: int) -> Box:
    layout.setContentsMargins(0, 0, 0, 0)
    layout.setSpacing(spacing)
    for item in items:
        part, share = item if isinstance(item, tuple) else (item, 0)
        if part is None:
            layout.addStretch(1)
        elif isinstance(part, QLayout):
            layout.addLayout(part, share)
        else:
            layout.addWidget(part, share)
    return layout


class _Paragraph(QLabel):
    """Wraps even a very long word, which would otherwise push HEATER OFF off the screen."""

    def __init__(self) -> None:
        super().__init__()
        self.setWordWrap(True)
        self.setMinimumWidth(1)

    def setText(self, text: str | None) -> None:
        super().setText(_UNBROKEN.sub(lambda word: "\u200b".join(word[0]), text or ""))


class Card(QFrame):
    """A rounded panel with an optional heading; add more to its `body`."""

    def __init__(self, heading: str = "", *items: Item) -> None:
        super().__init__()
        self.setProperty("role", "card")
        self.body = column(*([label(heading, "heading")] if heading else []), *items)
        self.body.setContentsMargins(12, 10, 12, 10)
        self.setLayout(self.body)


class Notice(QFrame):
    """A tinted line of text that is hidden while it has none. Buttons go in its `body`."""

    def __init__(self, text: str = "", tone: str = "accent") -> None:
        super().__init__()
        self.setProperty("role", "notice")
        self.message = label(wrap=True)
        self.message.setTextInteractionFlags(Qt.TextInteractionFlag.TextSelectableByMouse)
        self.body = row((self.message, 1))
        self.body.setContentsMargins(10, 6, 10, 6)
        self.setLayout(self.body)
        self.setSizePolicy(QSizePolicy.Policy.Preferred, QSizePolicy.Policy.Maximum)
        self.message.setText(text)
        set_tone(self, tone)
        if not text:
            self.hide()

    def say(self, text: str, tone: str = "accent") -> None:
        self.message.setText(text)
        set_tone(self, tone)
        self.setVisible(bool(text))


class ShortLabel(QLabel):
    """One line that ends in an ellipsis rather than widen the window."""

    def __init__(self, role: str = "", text: str = "") -> None:
        super().__init__()
        self.setTextFormat(Qt.TextFormat.PlainText)
        self.setProperty("role", role)
        self.setSizePolicy(QSizePolicy.Policy.Ignored, QSizePolicy.Policy.Preferred)
        self.say(text)

    def say(self, text: str) -> None:
        line = " ".join(text.split())
        if line != self.text():
            self.setText(line)
            set_tip(self, text)

    def paintEvent(self, _: QPaintEvent | None) -> None:
        text = self.fontMetrics().elidedText(self.text(), Qt.TextElideMode.ElideRight, self.width())
        QPainter(self).drawText(self.rect(), self.alignment().value, text)


class Dropdown(QComboBox):
    """The wheel scrolls the page past it, instead of changing a setting unnoticed."""

    def __init__(
        self, name: str = "", entries: Mapping[str, object] | None = None, letters: int = 8
    ) -> None:
        """`entries` maps each entry's words to its data."""
        super().__init__()
        self.setAccessibleName(name)
        self.setFocusPolicy(Qt.FocusPolicy.StrongFocus)
        self.setSizeAdjustPolicy(QComboBox.SizeAdjustPolicy.AdjustToMinimumContentsLengthWithIcon)
        self.setMinimumContentsLength(letters)
        for words, data in (entries or {}).items():
            self.addItem(words, data)

    def wheelEvent(self, event: QWheelEvent | None) -> None:
        if event:
            event.ignore()


class NumberField(QLineEdit):
    """A number typed with a decimal point or comma. It turns red while it holds anything else."""

    def __init__(self, value: float | None = None, *, name: str = "", blank: str = "") -> None:
        super().__init__()
        self.setPlaceholderText(blank)
        self.setAccessibleName(name)
        self.textChanged.connect(self._judge)
        self.set_value(value)

    def value(self) -> float | None:
        """None if empty; raises `InputError` if it is not a number."""
        return one_number(self.text()) if self.text().strip() else None

    def set_value(self, value: float | None) -> None:
        self.setText("" if value is None else f"{value:.12g}")

    def _judge(self) -> None:
        try:
            self.value()
        except InputError:
            set_tone(self, "alarm")
        else:
            set_tone(self, "")

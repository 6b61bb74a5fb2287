"""Tab goes through a page as it is laid out, although its forms are made at different times."""

import itertools
from collections.abc import Iterator

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QLayout, QScrollArea, QTabWidget, QWidget


def order_as_laid_out(page: QWidget) -> None:
    for first, second in itertools.pairwise(_stops(page)):
        QWidget.setTabOrder(first, second)


def _stops(part: QWidget | QLayout | None) -> Iterator[QWidget]:
    if isinstance(part, QLayout):
        for item in filter(None, map(part.itemAt, range(part.count()))):
            yield from _stops(item.layout() or item.widget())
    elif isinstance(part, QScrollArea):
        part.setFocusPolicy(Qt.FocusPolicy.NoFocus)  # it follows the focus by itself
        yield from _stops(part.widget())
    elif isinstance(part, QTabWidget):
        for inner in (part.tabBar(), *map(part.widget, range(part.count()))):
            yield from _stops(inner)
    elif part is not None and part.focusPolicy() & Qt.FocusPolicy.TabFocus:
        yield part
    elif part is not None:  # an empty list to pick from counts as false
        yield from _stops(part.layout())

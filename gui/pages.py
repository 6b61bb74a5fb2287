"""The window's pages. A page is imported and built when it is first wanted.

To add a page, list it in `PAGES`, and give `MainWindow` a method that builds and wires it.
It may have `concerns()`, the sentences to show before the window closes, and `leave()`.
"""

import importlib
import threading
from collections.abc import Callable, Iterator, Mapping

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QStackedWidget, QWidget

from gui.widgets import column, scrolling

PAGES = {
    "Start": "gui.start_page",
    "Set-up": "gui.setup.page",
    "Run": "gui.run.page",
    "Lab": "gui.lab.page",
    "Figures": "gui.review.page",
    "Training": "gui.training.picker",
    "Rig": "gui.rig.page",
    "Plan": "gui.plan.page",
}
"""The module with each page's heavy imports, which are made in the background after the launch."""

_importing = threading.Lock()
"""Two threads that import packages in different orders can each be handed a half-made module."""


def import_page(name: str) -> None:
    with _importing:
        importlib.import_module(PAGES[name])


def preload() -> None:
    """Import every page, and the fluids' properties. It takes seconds: call it in a thread."""
    from boiling.fluids import find_fluid

    for name in PAGES:
        import_page(name)
    find_fluid("water")


class _Slot(QWidget):
    """A page is squeezed to its least size before it scrolls."""

    def heightForWidth(self, _: int) -> int:
        return self.minimumSizeHint().height()


class PageStack(QStackedWidget):
    """A page that is too large scrolls, so HEATER OFF and the banners never leave the screen."""

    def __init__(self, builders: Mapping[str, Callable[[], QWidget]]) -> None:
        super().__init__()
        self._builders = builders
        self._built: dict[str, QWidget] = {}
        self._slots = {name: column() for name in PAGES}
        for layout in self._slots.values():
            (slot := _Slot()).setLayout(layout)
            self.addWidget(area := scrolling(slot))
            area.setFocusPolicy(Qt.FocusPolicy.NoFocus)

    @property
    def name(self) -> str:
        """Of the page on show."""
        return list(PAGES)[self.currentIndex()]

    def page(self, name: str) -> QWidget:
        if name not in self._built:
            import_page(name)
            self._built[name] = page = self._builders[name]()
            self._slots[name].addWidget(page)
            page.show()
        return self._built[name]

    def turn_to(self, index: int) -> None:
        self.page(list(PAGES)[index])
        self.setCurrentIndex(index)

    def concerns(self) -> Iterator[str]:
        for page in self._built.values():
            yield from getattr(page, "concerns", tuple)()

    def leave(self) -> None:
        for page in self._built.values():
            getattr(page, "leave", tuple)()

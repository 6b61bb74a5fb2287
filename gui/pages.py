"""The window's pages and its Tools menu. A page is imported and built when it is first wanted.

To add a page, write a function that builds it and wires it to the window, and list it in `PAGES`.
It may have `concerns()`, the sentences to show before the window closes, and `leave()`.
"""

import importlib
import threading
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QStackedWidget, QWidget

from gui.tools import menu
from gui.widgets import column, scrolling

if TYPE_CHECKING:
    from gui.main_window import MainWindow


class Page(NamedTuple):
    """`module` holds its heavy imports, which are made in the background after the launch."""

    module: str
    build: Callable[["MainWindow"], QWidget]


def _start(window: "MainWindow") -> QWidget:
    from gui.start_page import StartPage

    page = StartPage()
    page.demo_requested.connect(window.watcher.demo)
    page.setup_requested.connect(partial(window.turn_to, "Set-up"))
    page.rig_requested.connect(partial(window.turn_to, "Rig"))
    page.training_requested.connect(partial(window.turn_to, "Training"))
    page.calibration_requested.connect(partial(menu.calibrate_in_the_bath, window))
    page.browse_requested.connect(window.browse)
    page.open_requested.connect(window.open_run)
    return page


def _setup(window: "MainWindow") -> QWidget:
    from gui.setup.page import SetupPage

    page = SetupPage()
    page.start_requested.connect(window.launch)
    return page


def _review(window: "MainWindow") -> QWidget:
    from gui.review.page import ReviewPage

    page = ReviewPage(window.exports)
    page.open_requested.connect(window.open_run)
    return page


def _training(window: "MainWindow") -> QWidget:
    from gui.training.picker import ScenarioPicker

    page = ScenarioPicker()
    page.start_requested.connect(window.launch)
    return page


def _rig(window: "MainWindow") -> QWidget:
    from gui.rig.page import RigPage

    def use(path: Path) -> None:
        window.turn_to("Set-up")
        window.use_rig(path)

    def saved(path: Path) -> None:
        window.say(f"Saved {path}")
        window.setup.judge_again()

    page = RigPage()
    page.use_requested.connect(use)
    page.saved.connect(saved)
    window.rig_changed.connect(page.follow_file)
    return page


PAGES = {
    "Start": Page("gui.start_page", _start),
    "Set-up": Page("gui.setup.page", _setup),
    "Run": Page("gui.run.page", lambda window: window.watcher.page_holder),
    "Review": Page("gui.review.page", _review),
    "Training": Page("gui.training.picker", _training),
    "Rig": Page("gui.rig.page", _rig),
}
TOOLS: dict[str, Callable[["MainWindow"], object]] = {
    "&Open a run…": lambda window: window.browse(),
    "&Calibrate the thermocouples in the bath": menu.calibrate_in_the_bath,
    "Calibrate &from a table…": menu.calibrate_from_a_table,
    "&Tune the rig…": menu.tune,
    "&Replay an old log…": menu.replay,
    "Boiling curve from a &quench…": menu.quench,
    "&Back up the run…": menu.back_up,
}

_importing = threading.Lock()
"""Two threads that import packages in different orders can each be handed a half-made module."""


def import_page(name: str) -> None:
    with _importing:
        importlib.import_module(PAGES[name].module)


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

    def __init__(self, window: "MainWindow") -> None:
        super().__init__()
        self._window = window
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
            self._built[name] = page = PAGES[name].build(self._window)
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

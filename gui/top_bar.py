"""The bar above every page: the pages, the run's state, the theme, help and HEATER OFF."""

from collections.abc import Mapping, Sequence
from functools import partial

from PyQt6.QtCore import Qt
from PyQt6.QtGui import QAction, QActionGroup, QKeySequence, QShortcut
from PyQt6.QtWidgets import QApplication, QFrame, QMenu, QPushButton, QTabBar

from gui import dialogs
from gui.help import topics
from gui.help.window import show_help
from gui.signals import signal
from gui.theme import MODES, application, theme
from gui.widgets import ShortLabel, button, label, menu_button, row

_KEYS = """\
F12\tHEATER OFF, for every live rig, from any page or dialog
F1\tThe manual, at the topic of this page
Ctrl+1, 2, …\tThe pages, in their order
Alt+O\tThe Tools menu
Ctrl+N\tSet up a campaign
Ctrl+O\tOpen a run
Ctrl+P\tPause or continue
Ctrl+M\tAdd a note
Alt+F, Alt+L\tIn manual mode: type a flux; log a point
Alt+1 to 4\tThe side panel: steady state, channels, limits
Ctrl+E\tShow this run in the lab, to correct or export it
Ctrl+R\tWrite the report
Ctrl+S\tSave the campaign or the rig
Ctrl+C, Esc\tIn a table: copy for a spreadsheet; clear the selection
Ctrl+Q\tClose the window; the run continues

In a plot, drag or use the arrows to move, and the wheel or + and − to zoom. Home or a double \
click shows everything again. In a chart, Shift and the arrows move the cursor, and \
Space fixes a second cursor."""


class TopBar(QFrame):
    heater_off_pressed = signal()

    def __init__(self, pages: Sequence[str], tools: Mapping[str, dialogs.Action]) -> None:
        super().__init__()
        self.setProperty("role", "bar")
        self.pages = QTabBar()
        self.pages.setProperty("role", "pages")
        self.pages.setDrawBase(False)
        self.pages.setUsesScrollButtons(False)
        self.pages.setAccessibleName("Pages")
        for index, name in enumerate(pages):
            self.pages.addTab(name)
            QShortcut(QKeySequence(f"Ctrl+{index + 1}"), self, partial(self._turn_to, index))
        self.message = ShortLabel()
        self.message.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self.heater_off = button("HEATER OFF  F12", self.heater_off_pressed.emit, "danger")
        self.state = label(role="heading")
        """The run's state, for while another page is open."""
        menus = row(self._tools_button(tools), self._help_button(), spacing=0)
        layout = row(self.pages, self.state, (self.message, 1), menus, self.heater_off, spacing=12)
        layout.setContentsMargins(10, 4, 10, 5)
        self.setLayout(layout)

        self._emergency = QAction(self)
        self._emergency.setShortcut(QKeySequence("F12"))
        self._emergency.setShortcutContext(Qt.ShortcutContext.ApplicationShortcut)
        self._emergency.setAutoRepeat(False)
        self._emergency.triggered.connect(self.heater_off_pressed)
        self.addAction(self._emergency)
        application().focusWindowChanged.connect(self._reach_into_modal)

    def enable_page(self, name: str, *, enabled: bool = True) -> None:
        names = [self.pages.tabText(index) for index in range(self.pages.count())]
        self.pages.setTabEnabled(names.index(name), enabled)

    def _reach_into_modal(self) -> None:
        """Qt's own "replace this file?" is modal, and would otherwise block the key."""
        if modal := QApplication.activeModalWidget():
            modal.addAction(self._emergency)

    def _turn_to(self, index: int) -> None:
        if self.pages.isTabEnabled(index):
            self.pages.setCurrentIndex(index)

    def _tools_button(self, tools: Mapping[str, dialogs.Action]) -> QPushButton:
        chooser, self.tools = menu_button("T&ools", tools, "flat")
        self.tools.addSeparator()
        self.tools.addMenu(self._theme_menu())
        return chooser

    def _theme_menu(self) -> QMenu:
        self.themes = QMenu("Theme", self.tools)
        group = QActionGroup(self)
        for mode in MODES:
            action = QAction("As the system" if mode == "system" else mode.title(), group)
            action.setCheckable(True)
            action.setChecked(mode == theme().mode)
            action.triggered.connect(lambda _, chosen=mode: theme().set_mode(chosen))
            self.themes.addAction(action)
        return self.themes

    def _help_button(self) -> QPushButton:
        chooser, self.help = menu_button("Help", {}, "flat")
        self.help.addAction("Help on this page", QKeySequence("F1"), self._explain_page)
        for name, topic in topics.IN_MENU.items():
            self.help.addAction(name, partial(show_help, self, topic))
        keys = partial(dialogs.tell, self, "Keys", _KEYS)
        self.help.addAction("Keys", QKeySequence("Shift+F1"), keys)
        return chooser

    def _explain_page(self) -> None:
        show_help(self, topics.OF_PAGES[self.pages.tabText(self.pages.currentIndex())])

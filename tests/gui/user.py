"""Works the window as a person would: by clicks and keys, on what is visible and enabled."""

from unittest import mock

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QApplication, QFileDialog, QLineEdit

from gui import client, launcher, tasks
from gui.dialogs import Question
from gui.main_window import MainWindow
from tests.processes import EngineProcess

MARKUP = "<b>bold</b> &amp; <img src=x>"
PATIENCE_MS = 120_000


class User:
    def __init__(self, qtbot):
        self.qtbot, self.engines = qtbot, []
        self.window = MainWindow()
        self.window.resize(1366, 728)
        self.window.show()

    @property
    def page(self):
        return self.window.run

    @property
    def status(self):
        return self.page.client.status

    def leave(self):
        for engine in (*self.engines, *launcher._engines):
            engine.kill()
            engine.wait()
        if self.page:
            self.page.client.close()
        self.window.rigs.close()
        self.window.hide()
        self.window.deleteLater()

    def wait(self, condition):
        self.qtbot.waitUntil(lambda: bool(condition()), timeout=PATIENCE_MS)

    def settle(self):
        self.wait(tasks.is_idle)

    def wait_for_word(self, word):
        self.wait(lambda: self.page and self.page.header.word.text() == word)

    def wait_for_end(self):
        """Returns the run's state. Quick polling would redraw the charts at the engine's cost."""
        with mock.patch.object(client, "POLL_MS", 400):
            self.wait(lambda: self.page and not self.page.client.running)
        return self.status.state

    def open(self, folder):
        self.window.open_run(folder)
        self.wait(lambda: self.page and self.page.client.folder == folder.resolve())
        return self.page

    def start_headless(self, campaign, *options, folder):
        """As from a terminal; the window has no part in it."""
        self.engines.append(engine := EngineProcess(campaign, folder, *options))
        self.wait(engine.status)
        return engine

    def click(self, button):
        self.wait(lambda: button.isVisible() and button.isEnabled())
        self.qtbot.mouseClick(button, Qt.MouseButton.LeftButton)

    def click_row(self, table, row):
        table.scrollTo(index := table.model().index(row, 0))
        place = table.visualRect(index).center()
        self.qtbot.mouseClick(table.viewport(), Qt.MouseButton.LeftButton, pos=place)

    def type(self, field, text, enter=False):
        field.selectAll()
        self.qtbot.keyClicks(field, text)
        if enter:
            self.qtbot.keyClick(field, Qt.Key.Key_Return)

    def press(self, key, modifier=Qt.KeyboardModifier.NoModifier, within=None):
        self.qtbot.keyClick(self.focus(within or self.window), key, modifier)

    def focus(self, within):
        """Where the keyboard's keys go in that window."""

        def active():
            within.activateWindow()  # each time: a dialog that has just closed may take it back
            QApplication.processEvents()
            return QApplication.activeWindow() is within

        self.wait(active)
        return QApplication.focusWidget() or within

    def dialog(self, kind=Question):
        def shown():
            return [dialog for dialog in self.window.findChildren(kind) if dialog.isVisible()]

        self.wait(shown)
        return shown()[-1]

    def answer(self, choice, text=None):
        """Returns what the question said."""
        dialog = self.dialog()
        said = f"{dialog.heading.text()}\n{dialog.message.text()}"
        if text is not None:
            self.qtbot.keyClicks(self.focus(dialog), text)
        self.click(dialog.buttons[choice])
        return said

    def choose(self, path):
        dialog = self.dialog(QFileDialog)
        dialog.findChild(QLineEdit, "fileNameEdit").setText(str(path))
        dialog.accept()

    def tool(self, words):
        """Choose the entry of the Tools menu that starts so."""
        actions = self.window.bar.tools.actions()
        next(a for a in actions if a.text().replace("&", "").startswith(words)).trigger()

    def menu(self, button, words):
        """Choose the entry of a button's menu that starts so."""
        self.wait(lambda: button.isVisible() and button.isEnabled())
        next(a for a in button.menu().actions() if a.text().startswith(words)).trigger()

    def overlay(self, view, name):
        next(action for action in view.menu.actions() if action.text() == name).trigger()
        self.settle()


def cells(table, column):
    """The texts that a table shows under one title."""
    model = table.model()
    titles = [model.headerData(n, Qt.Orientation.Horizontal) for n in range(model.columnCount())]
    return [model.index(row, titles.index(column)).data() for row in range(model.rowCount())]

"""Keeps the window's tests away from the user's settings and home folder."""

import pytest
from PyQt6.QtCore import QSettings

from gui import tasks
from gui.settings import remember
from gui.theme import theme


@pytest.fixture(autouse=True)
def own_settings(qtbot, tmp_path_factory, monkeypatch):
    home = tmp_path_factory.mktemp("home")
    monkeypatch.setenv("BOILRIG_SETTINGS", str(home / "window.ini"))
    monkeypatch.setenv("XDG_CONFIG_HOME", str(home))
    # Qt's file chooser keeps settings of its own.
    for kind in (QSettings.Format.IniFormat, QSettings.Format.NativeFormat):
        QSettings.setPath(kind, QSettings.Scope.UserScope, str(home))
    remember("runs_folder", str(home / "runs"))
    remember("last_folder", str(home))
    theme()
    yield home
    qtbot.waitUntil(tasks.is_idle, timeout=60_000)

"""Fixtures for the window, which keep it away from the user's settings and home folder."""

import gc
import shutil

import pytest
from PyQt6.QtCore import QSettings

from daq.store import RunWriter
from gui import client, tasks
from gui.live import rigs
from gui.settings import remember
from gui.theme import theme, use_bundled_font
from tests.gui.forked import fork_engines
from tests.gui.scripted_engine import ScriptedEngine
from tests.gui.user import MARKUP, User
from tests.support import simulate


@pytest.fixture(autouse=True, scope="session")
def same_font_on_every_machine(qapp):
    use_bundled_font()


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
    fork_engines(monkeypatch)
    monkeypatch.setattr(tasks, "TYPING_PAUSE_MS", 0)
    theme()
    gc.disable()  # as in the application: no background thread may free a widget
    try:
        yield home
        qtbot.waitUntil(tasks.is_idle, timeout=60_000)
    finally:
        gc.enable()


@pytest.fixture(autouse=True, scope="module")
def no_widgets_left_for_other_threads():
    yield
    gc.collect()


@pytest.fixture
def user(qtbot, own_settings, monkeypatch):
    """A person at a window of 1366 × 728. Any engine that they leave behind is ended."""
    monkeypatch.setattr(client, "POLL_MS", 40)
    monkeypatch.setattr(rigs, "POLL_MS", 100)
    person = User(qtbot)
    yield person
    person.leave()


@pytest.fixture(scope="session")
def _finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("finished")
    simulate(folder, surface={"finish": MARKUP}, pressures_kpa=[640, 660])
    return folder / "run"


@pytest.fixture
def finished(_finished, tmp_path):
    """A simulated run of two curves, each of three points."""
    return shutil.copytree(_finished, tmp_path / "R&D run")


@pytest.fixture
def engine(user, finished):
    with RunWriter.reopen(finished) as store:
        scripted = ScriptedEngine(finished)
        scripted.store = store
        scripted.start()
        try:
            user.open(finished)
            yield scripted
        finally:
            scripted.alive = False
            scripted.join()

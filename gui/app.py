"""Opens the window. Qt is imported only once it is known that there is a screen."""

import os
import signal
import sys
from pathlib import Path
from types import TracebackType
from typing import TYPE_CHECKING

from boiling.errors import InputError

if TYPE_CHECKING:
    from PyQt6.QtWidgets import QApplication, QWidget

    from gui.main_window import MainWindow

_WITHOUT_IT = "Everything also works from a terminal: see `boilrig --help`"
_LIBRARIES = (
    "On Debian or Ubuntu: sudo apt install libegl1 libgl1 libdbus-1-3 libfontconfig1 "
    "libxkbcommon-x11-0 libxcb-cursor0 libxcb-icccm4 libxcb-keysyms1 libxcb-shape0"
)


def main(path: Path | None = None, *, training: bool = False, scenario: str | None = None) -> None:
    """Show the window until it is closed: on a run or campaign, on training, or at the start."""
    app, window = open_window()
    _report_faults_in(window)
    if path:
        window.open_path(path)
    if training:
        window.turn_to("Training")
    if scenario:
        window.training.start(scenario)
    signal.signal(signal.SIGINT, lambda *_: app.exit(0))
    app.exec()
    _take_down(window)


def open_window() -> tuple["QApplication", "MainWindow"]:
    app = _application()

    from gui.icon import icon
    from gui.main_window import MainWindow
    from gui.pages import preload
    from gui.tasks import collect_garbage_here, freeze_garbage, in_background

    app.setWindowIcon(icon())
    window = MainWindow()
    collect_garbage_here(window)
    # Each call into Qt gives up the lock, and by default a busy thread keeps it for 5 ms.
    sys.setswitchinterval(0.0005)
    window.show()
    window.activateWindow()
    app.processEvents()
    in_background(window, preload, lambda _: freeze_garbage(), window.warn)
    return app, window


def _application() -> "QApplication":
    screens = ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM")
    if sys.platform not in ("win32", "darwin") and not any(map(os.environ.get, screens)):
        raise InputError(f"there is no display to open a window on. {_WITHOUT_IT}")
    try:
        from PyQt6.QtCore import QtMsgType, qInstallMessageHandler
        from PyQt6.QtWidgets import QApplication
    except ImportError as error:
        raise InputError(f"Qt cannot be loaded: {error}\n{_LIBRARIES}\n{_WITHOUT_IT}") from None
    said: list[str] = []

    def listen(kind: QtMsgType, _: object, message: str | None) -> None:
        """Qt aborts the process once this returns from a fatal message."""
        said.append(message or "")
        if kind == QtMsgType.QtFatalMsg:
            cause = said[0].splitlines()[0]
            lines = [f"no window can be opened: {cause}", _LIBRARIES, _WITHOUT_IT]
            if "connect to display" in cause or sys.platform != "linux":
                lines.remove(_LIBRARIES)
            print(*(f"error: {line}" for line in lines), sep="\n", file=sys.stderr, flush=True)
            os._exit(2)

    qInstallMessageHandler(listen)
    app = QApplication(["boilrig"])
    qInstallMessageHandler(None)
    app.setApplicationName("boilrig")
    return app


def _take_down(window: "QWidget") -> None:
    """Python's own exit would free Qt's objects in no set order."""
    from PyQt6 import sip

    sys.excepthook = sys.__excepthook__
    sip.delete(window)


def _report_faults_in(window: "QWidget") -> None:
    """By default PyQt aborts on an error, which would take HEATER OFF away with it."""
    from gui import dialogs
    from gui.tasks import in_words

    seen: set[str] = set()

    def report(_: type[BaseException], error: BaseException, __: TracebackType | None) -> None:
        if repr(error) not in seen and len(seen) < 5:
            seen.add(repr(error))
            text = (
                f"{in_words(error)}\n\nThe run is not affected, but the values in the window may "
                "be old."
            )
            dialogs.tell(window, "The window has a problem", text)

    sys.excepthook = report

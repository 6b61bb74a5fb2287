"""Work done off the UI thread, with its result handed back on it."""

import atexit
import gc
import threading
import traceback
from collections.abc import Callable
from functools import cache
from typing import Any, TypeVar

from PyQt6 import sip
from PyQt6.QtCore import QObject, Qt, QTimer

from boiling.errors import InputError
from daq.files import os_cause
from drivers.errors import InstrumentError
from gui.signals import signal

T = TypeVar("T")
Failed = Callable[[str], object]
TYPING_PAUSE_MS = 250


class _Courier(QObject):
    """Outlives every owner, so a thread never signals an object that has been deleted."""

    arrived = signal(object)

    def __init__(self) -> None:
        super().__init__()
        self.arrived.connect(self._deliver, Qt.ConnectionType.QueuedConnection)
        self.waiting: dict[object, tuple[QObject, Callable[[Any], object], Failed]] = {}

    def _deliver(self, parcel: tuple[object, bool, Any]) -> None:
        ticket, succeeded, result = parcel
        owner, done, failed = self.waiting.pop(ticket)
        if not sip.isdeleted(owner):
            (done if succeeded else failed)(result)


_courier = cache(_Courier)


def in_background(
    owner: QObject, work: Callable[[], T], done: Callable[[T], object], failed: Failed
) -> None:
    """Call `work` in a thread; then, if `owner` still exists, `done(result)` or `failed(words)`.

    `work` must not touch a widget.
    """
    courier, ticket = _courier(), object()
    courier.waiting[ticket] = (owner, done, failed)

    def attempt() -> None:
        try:
            parcel: tuple[object, bool, Any] = (ticket, True, work())
        except Exception as error:
            parcel = (ticket, False, in_words(error))
        if not sip.isdeleted(courier):
            courier.arrived.emit(parcel)

    threading.Thread(target=attempt, daemon=True).start()


def every(owner: QObject, period_ms: int, action: Callable[[], object]) -> QTimer:
    timer = QTimer(owner)
    timer.timeout.connect(action)
    timer.start(period_ms)
    return timer


def collect_garbage_here(owner: QObject) -> None:
    """Python collects in whichever thread it likes, but Qt's objects must die in their own."""

    def collect() -> None:
        due = zip(range(3), gc.get_count(), gc.get_threshold(), strict=True)
        if generations := [generation for generation, count, most in due if count > most]:
            gc.collect(max(generations))

    freeze_garbage()
    atexit.register(gc.unfreeze)
    gc.disable()
    every(owner, 1000, collect)


def freeze_garbage() -> None:
    """What the imports have made is for good, and would make a full collection slow."""
    gc.freeze()


def is_idle() -> bool:
    """Whether every result has been handed back."""
    return not _courier().waiting


def in_words(error: BaseException) -> str:
    if isinstance(error, InputError | InstrumentError):
        return str(error)
    if isinstance(error, OSError):
        return f"{error.filename}: {os_cause(error)}" if error.filename else os_cause(error)
    traceback.print_exception(error)
    return f"Something unexpected went wrong ({type(error).__name__}: {error})"


class Latest:
    """Background work where only the newest request matters, such as a preview while typing."""

    def __init__(self, owner: QObject) -> None:
        self._owner = owner
        self._next: Callable[[], None] | None = None
        self.busy = False

    def request(self, work: Callable[[], T], done: Callable[[T], object], failed: Failed) -> None:
        def start() -> None:
            self.busy, self._next = True, None
            in_background(
                self._owner,
                work,
                lambda result: self._finish(done, result),
                lambda words: self._finish(failed, words),
            )

        if self.busy:
            self._next = start
        else:
            start()

    def _finish(self, report: Callable[[Any], object], result: object) -> None:
        self.busy = False
        if self._next:
            self._next()
        else:
            report(result)


class AfterTyping(Latest):
    """Calls `begin` once the edits pause. A result that an edit has outdated is dropped."""

    def __init__(self, owner: QObject, begin: Callable[[], object]) -> None:
        super().__init__(owner)
        self.pause = QTimer(owner)
        self.pause.setSingleShot(True)
        self.pause.timeout.connect(begin)

    def edited(self) -> None:
        self.pause.start(TYPING_PAUSE_MS)

    def _finish(self, report: Callable[[Any], object], result: object) -> None:
        super()._finish((lambda _: None) if self.pause.isActive() else report, result)

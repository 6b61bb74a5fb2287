"""The parts of the window that the run's watcher and the tools use: bar, banners and pages."""

from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, cast

from PyQt6.QtCore import QTimer
from PyQt6.QtWidgets import QWidget

from gui import dialogs
from gui.live.rigs import LiveRigs
from gui.pages import PAGES, PageStack
from gui.review.exports import Exports
from gui.signals import signal
from gui.theme import theme
from gui.top_bar import TopBar
from gui.widgets import Notice, button, set_tone
from gui.words import BY_HAND, sentence

if TYPE_CHECKING:
    from gui.setup.page import SetupPage

_MESSAGE_MS = 8000


class Frame(QWidget):
    """`rig_changed` carries a rig file that a calibration or a tuning has rewritten."""

    rig_changed = signal(object)

    def __init__(
        self, pages: Mapping[str, Callable[[], QWidget]], tools: Mapping[str, dialogs.Action]
    ) -> None:
        super().__init__()
        theme()
        self.bar = TopBar(list(PAGES), tools)
        self.notice, self.cut_failure, self.exports = Notice(), Notice(), Exports(self)
        self.cut_failure.body.addWidget(button("Dismiss", self.cut_failure.hide))
        self._dismiss = button("Dismiss", self.notice.hide, "flat")
        self.notice.body.addWidget(self._dismiss)
        self.pages = PageStack(pages)
        self.rigs: LiveRigs = LiveRigs(self)
        self._fade = QTimer(self)
        self._fade.setSingleShot(True)
        self._fade.timeout.connect(partial(self.bar.message.say, ""))

    @property
    def setup(self) -> "SetupPage":
        return cast("SetupPage", self.pages.page("Set-up"))

    def turn_to(self, page: str) -> None:
        self.bar.pages.setCurrentIndex(list(PAGES).index(page))
        # Otherwise the first button gets the focus, and a stray space bar would press it.
        (self.pages.page(page).focusProxy() or self.bar.pages).setFocus()

    def use_rig(self, path: Path, campaign_values: Mapping[str, float] | None = None) -> None:
        self.setup.use_rig(path, campaign_values)
        self.rig_changed.emit(path)

    def say(self, text: str) -> None:
        """A passing message in the bar."""
        set_tone(self.bar.message, "accent")
        self.bar.message.say(text)
        self._fade.stop() if self.exports.unfinished else self._fade.start(_MESSAGE_MS)

    def warn(self, text: str, tone: str = "alarm", *, lasting: bool = False) -> None:
        """A banner above every page. One that is `lasting` cannot be dismissed."""
        self.say("")
        self._dismiss.setHidden(lasting)
        self.notice.say(text, tone)

    def not_switched_off(self, words: str) -> None:
        """It has a banner of its own, which no later message replaces."""
        self.say("")
        self.cut_failure.say(f"HEATER OFF FAILED. {BY_HAND}\n{sentence(words)}", "siren")

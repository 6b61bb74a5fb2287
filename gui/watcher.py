"""The run on the Run page: starting its engine, attaching to it, and passing on what it says."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from PyQt6.QtCore import QObject
from PyQt6.QtWidgets import QWidget

import configs
from control.notifications import mute
from control.steering.snapshot import Snapshot
from control.steering.wording import NO_DATA
from daq.store import schema
from daq.store.reader import Run
from gui import dialogs
from gui.client import RunClient
from gui.frame import Frame
from gui.launcher import start_engine
from gui.pages import import_page
from gui.run.alerts import Alerts
from gui.run_names import fresh_folder
from gui.settings import remember_run, runs_folder
from gui.signals import signal
from gui.tasks import in_background
from gui.widgets import column, holder
from gui.words import BY_HAND, phrase, sentence

if TYPE_CHECKING:
    from control.run.snapshot import RigChangedError
    from gui.run.page import RunPage

DEMO_SPEED = 300
_RIG_CHOICES = {
    "recorded": ("Ignore the changes", "--use-recorded-rig"),
    "changed": ("Use the changes", "--use-changed-rig"),
}


class Watcher(QObject):
    """`run` and `alerts` are None until a run has been opened. `shown` carries each new `run`."""

    shown = signal(object)

    def __init__(self, window: Frame) -> None:
        super().__init__(window)  # type: ignore[arg-type]
        self._window = window
        self.run: RunPage | None = None
        self.alerts: Alerts | None = None
        self.launching = False
        self._opening: RunClient | None = None
        self._off_on_arrival = False
        self._page_slot, self.alerts_slot = column(), column()
        self.page_holder: QWidget = holder(self._page_slot)

    @property
    def live(self) -> RunClient | None:
        """The run on show, if its engine is running."""
        return self.run.client if self.run and self.run.client.running else None

    def folder(self) -> Path | None:
        return self.run.client.folder if self.run else None

    def open(self, folder: Path) -> None:
        folder = (folder.parent if folder.name == schema.DATABASE else folder).resolve()
        if self.run and self.run.client.folder == folder:
            self._window.turn_to("Run")
        else:
            self._after_leaving(partial(self._attach, folder))

    def launch(self, arguments: Sequence[str], folder: Path) -> None:
        self._after_leaving(partial(self._launch, arguments, folder))

    def demo(self) -> None:
        campaign = configs.shipped("campaigns")["example"]
        folder = fresh_folder(runs_folder(), "demo")
        options = ["--out", str(folder), "--simulate", "--speed", str(DEMO_SPEED)]
        arguments = ["run", str(campaign), *options]
        self._after_leaving(partial(self._launch, arguments, folder, muted=True))

    def heater_off(self) -> bool:
        """Cut the run on show, and any that is on its way. Says whether there was one."""
        window = self._window
        if self.launching or self._opening:
            self._off_on_arrival = True
            window.warn("HEATER OFF will be sent as soon as the engine has started.", "warning")
        if client := self.live:
            if window.rigs.has(client.folder):  # which cuts it even if its engine does not answer
                client.withdraw_heating()
            else:
                client.send("heater-off")
            if client.condition.word == NO_DATA:
                window.warn(f"HEATER OFF was sent, but may not arrive. {BY_HAND}")
        return bool(self.live or self._off_on_arrival)

    def close(self) -> None:
        self._drop_opening()
        if self.run:
            self.run.client.close()

    def _after_leaving(self, proceed: Callable[[], None]) -> None:
        if self.launching:
            self._window.say("Wait: a run is being started")
        elif (client := self.live) and not self._window.rigs.has(client.folder):
            dialogs.ask(
                self._window,
                f"{client.folder.name} is still running",
                "The run will continue, but this window will not show it, and HEATER OFF will "
                "not act on it. You can open it again from the Start page.",
                {"Leave it running": proceed},
            )
        else:
            proceed()

    def _launch(self, arguments: Sequence[str], folder: Path, *, muted: bool = False) -> None:
        def start() -> Path:
            if muted:
                mute(folder)
            return start_engine(arguments, folder).resolve()

        self.launching = True
        self._window.warn("Starting the engine…", "accent", lasting=True)
        in_background(self, start, self._attach, partial(self._not_started, arguments, folder))

    def _not_started(self, arguments: Sequence[str], folder: Path, words: str) -> None:
        def explain(change: "RigChangedError | None") -> None:
            if change is None:
                dialogs.tell(self._window, "The run did not start", words)
                return
            choices = {
                name: partial(self.launch, [*arguments, flag], folder)
                for choice, (name, flag) in _RIG_CHOICES.items()
                if choice in change.choices
            }
            text = f"{change.cause}\n\nThe run resumes as soon as you choose."
            dialogs.ask(self._window, "The rig file has changed", text, choices)

        self.launching = self._off_on_arrival = False
        self._window.notice.hide()
        if list(arguments) == ["resume", str(folder)]:
            in_background(self, partial(_rig_change, folder), explain, lambda _: explain(None))
        else:
            explain(None)

    def _attach(self, folder: Path) -> None:
        self.launching = False
        self._drop_opening()
        self._opening = client = RunClient(folder, self)
        client.attached.connect(self._show_run)
        client.unreadable.connect(self._not_opened)

    def _drop_opening(self) -> None:
        if self._opening:
            self._opening.close()
            self._opening.deleteLater()
        self._opening = None

    def _not_opened(self, words: str) -> None:
        self._drop_opening()
        self._off_on_arrival = False
        self._window.notice.hide()
        dialogs.tell(self._window, "That folder cannot be opened", words)

    def _show_run(self) -> None:
        window, client, self._opening = self._window, self._opening, None
        assert client is not None
        client.unreadable.disconnect(self._not_opened)
        if self._off_on_arrival and client.running:
            client.send("heater-off")
        self._off_on_arrival = False
        if self.run and self.alerts:
            dialogs.withdraw_questions(window)
            self.run.client.close()
            for old in (self.run, self.alerts):
                old.hide()
                old.deleteLater()
        import_page("Run")
        from gui.run.page import RunPage

        self.run, self.alerts = RunPage(client), Alerts(client)
        client.setParent(self.run)  # type: ignore[arg-type]
        self.run.header.has_live_line = partial(window.rigs.has, client.folder)
        self._page_slot.addWidget(self.run)
        self.alerts_slot.addWidget(self.alerts)
        client.replied.connect(self._replied)
        client.refused.connect(self._refused)
        client.not_switched_off.connect(window.not_switched_off)
        self.run.controls.resume_requested.connect(self._resume)
        self.shown.emit(self.run)
        remember_run(client.folder)
        window.notice.hide()
        window.bar.enable_page("Run")
        window.turn_to("Run")

    def _replied(self, text: str) -> None:
        command = self.run.client.answered if self.run else ""
        secret = self.run and self.run.training and command == "fault"
        self._window.say("" if secret else phrase(text, cut=command == "heater-off"))
        if not self.launching:
            self._window.notice.hide()

    def _refused(self, words: str) -> None:
        self._window.warn(f"Not done. {sentence(words)}")

    def _resume(self) -> None:
        if self.run:
            self.launch(["resume", str(self.run.client.folder)], self.run.client.folder)


def _rig_change(folder: Path) -> "RigChangedError | None":
    """The engine's refusal arrives only as text, so its check of the rig file is made again."""
    from control.run.snapshot import RigChangedError, restore_setup

    try:
        with Run(folder) as run:
            restore_setup(run, Snapshot.of(run), "unchanged")
    except RigChangedError as change:
        return change
    return None

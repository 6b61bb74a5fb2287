"""The Rig page: from no rig file to one whose channels have been read and outputs tried."""

import contextlib
import re
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

from PyQt6.QtCore import Qt, QTimer
from PyQt6.QtGui import QHideEvent, QKeySequence, QShortcut, QShowEvent
from PyQt6.QtWidgets import QScrollArea, QStackedWidget, QTabBar, QWidget

import configs
from boiling.errors import InputError
from control import register
from drivers.settings import plain_key
from gui import dialogs
from gui.forms.fields import Field
from gui.forms.tab_order import order_as_laid_out
from gui.rig.cards import Cards
from gui.rig.channels import ChannelsTab
from gui.rig.draft import RigDraft
from gui.rig.editing import Editing
from gui.rig.in_use import require_writable
from gui.rig.instruments import InstrumentsTab
from gui.rig.model_form import FAULT_MARK
from gui.rig.output_panel import OutputPanel
from gui.rig.readings import ReadingsTab
from gui.settings import recall, remember
from gui.signals import signal
from gui.theme import application
from gui.widgets import Notice, ShortLabel, button, column, menu_button, row

_RIGS = "Rigs (*.toml)"
_LAST_FILE = "rig/file"
_FAULTY = "The rig has faults, so no run can use the file until they are corrected."


class RigPage(QWidget):
    """`use_requested` carries a saved rig file, for the Set-up page's campaign."""

    use_requested = signal(object)
    saved = signal(object)

    def __init__(self) -> None:
        super().__init__()
        self.editing = editing = Editing(self, _last_draft())
        self._when_judged: Callable[[], object] | None = None
        self._when_stopped: Callable[[], object] | None = None
        self.cards = Cards(editing)
        self.instruments, self.channels = InstrumentsTab(editing), ChannelsTab(editing)
        self.readings = ReadingsTab(editing, self._when_sound_and_free)
        self.outputs = OutputPanel(editing, self._when_readings_have_stopped)
        self._tabs: dict[str, QWidget] = {
            "1  Boiler": self.cards.boiler,
            "2  Instruments": self.instruments,
            "3  Channels": self.channels,
            "4  Outputs and limits": self.cards.outputs,
            "5  Readings": self.readings,
            "6  Test the outputs": self.outputs,
            "More": self.cards.others,
        }
        self.steps, self._stack = QTabBar(), QStackedWidget()
        self.steps.setDrawBase(False)
        self.steps.setExpanding(False)
        self.steps.setAccessibleName("Steps")
        for title, tab in self._tabs.items():
            self.steps.addTab(title)
            self._stack.addWidget(tab)
        self.file_name, self.help = ShortLabel("muted"), ShortLabel("muted")
        self.file_name.setAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
        self.state = Notice()
        self.to_fault = button("Show the first", self._point_at_fault, "flat")
        self.use = button("Use in a campaign", self._use, "primary")
        self._lay_out()
        self._connect()
        self.setFocusProxy(self.steps)  # type: ignore[arg-type]
        editing.reshape()

    def _lay_out(self) -> None:
        starts = {"Empty file": partial(self._replace, RigDraft.blank)} | {
            name: partial(self.open_rig, path) for name, path in configs.shipped("rigs").items()
        }
        tip = "Start from an empty file, or from a shipped rig"
        self.new, self.starts = menu_button("New", starts, tip=tip)
        self.save_button = button("Save", self.save, tip="Ctrl+S")
        ask = partial(dialogs.choose_file, self, "Open a rig", _RIGS, self.open_rig)
        files = button("Open…", ask), self.save_button, button("Save as…", self._ask_to_save)
        top = row(self.steps, (self.file_name, 1), self.new, *files)
        self.state.message.setWordWrap(False)
        self.state.message.setMinimumWidth(0)
        self.state.body.setContentsMargins(10, 0, 10, 0)
        self.state.body.addWidget(self.to_fault)
        self.state.setMinimumHeight(self.use.sizeHint().height())
        bottom = row((self.help, 1), self.state, self.use)
        self.setLayout(column(top, (self._stack, 1), bottom, spacing=6))

    def _connect(self) -> None:
        editing = self.editing
        self.steps.currentChanged.connect(self._stack.setCurrentIndex)
        editing.changed.connect(self._take_change)
        editing.judged.connect(self._take_verdict)
        self.readings.shown_readings.connect(self.channels.show_readings)
        self.readings.stopped.connect(self._readings_stopped)
        self._ordering = QTimer(self)
        self._ordering.setSingleShot(True)
        self._ordering.timeout.connect(partial(order_as_laid_out, self))
        editing.form_made.connect(self._ordering.start)
        self._ordering.start()
        application().focusChanged.connect(self._explain)
        QShortcut(QKeySequence.StandardKey.Save, self).activated.connect(self.save)

    def turn_to(self, tab: QWidget) -> None:
        self.steps.setCurrentIndex(self._stack.indexOf(tab))

    def concerns(self) -> Iterator[str]:
        if self.editing.draft.modified:
            yield "The rig on the Rig page has changes that are not saved."

    def leave(self) -> None:
        self._let_go(closing=True)

    def hideEvent(self, event: QHideEvent | None) -> None:
        """A run that is started elsewhere needs the instruments."""
        if event and not event.spontaneous():
            self._let_go(closing=False)

    def showEvent(self, _: QShowEvent | None) -> None:
        self.follow_file()

    def _let_go(self, *, closing: bool) -> None:
        self._when_judged = self._when_stopped = None
        self.readings.stop()
        self.outputs.leave(closing=closing)

    def follow_file(self) -> None:
        """Take up what a calibration, or another program, has written, if nothing is lost by it."""
        draft = self.editing.draft
        if draft.path and not draft.modified and draft.changed_on_disk():
            with contextlib.suppress(InputError):
                self.editing.load(RigDraft.open(draft.path))

    def open_rig(self, path: Path) -> None:
        with dialogs.refusing(self, "That rig cannot be opened"):
            draft = RigDraft.open(path)
            self._replace(lambda: draft)

    def _replace(self, make: Callable[[], RigDraft]) -> None:
        def load() -> None:
            self._let_go(closing=False)
            self.editing.load(draft := make())
            remember(_LAST_FILE, str(draft.path or ""))
            self.turn_to(self.cards.boiler)

        dialogs.ask_to_discard(self, self.concerns(), load)

    def save(self, then: Callable[[], object] = tuple) -> None:
        if path := self.editing.draft.path:
            self._save_to(then, path)
        else:
            self._ask_to_save(then)

    def _ask_to_save(self, then: Callable[[], object] = tuple) -> None:
        name = self.editing.draft.path or Path("rig.toml")
        dialogs.choose_target(self, "Save the rig", _RIGS, name, partial(self._save_to, then))

    def _save_to(self, then: Callable[[], object], path: Path) -> None:
        editing = self.editing
        if not editing.is_judged:
            self._when_judged = partial(self._save_to, then, path)
            return
        doubts = [_FAULTY] if editing.verdict.problems else []
        dialogs.ask_to_save(self, editing.draft, path, partial(self._write, path, then), *doubts)

    def _write(self, path: Path, then: Callable[[], object]) -> None:
        with dialogs.refusing(self, "The rig was not saved"):
            require_writable(path)
            draft = self.editing.draft.saved_as(path.resolve())
            remember(_LAST_FILE, str(draft.path))
            self.editing.load(draft)
            self.saved.emit(draft.path)
            then()

    def _use(self) -> None:
        def use() -> None:
            draft = self.editing.draft
            if draft.is_on_disk():
                self.use_requested.emit(draft.path)
            else:
                self.save(lambda: self.use_requested.emit(self.editing.draft.path))

        self._when_sound(use)

    def _when_sound(self, act: Callable[[], object]) -> None:
        if not self.editing.is_judged:
            self._when_judged = partial(self._when_sound, act)
        elif self.editing.rig is None:
            key, cause = self.editing.verdict.problems[0]
            text = f"The first is: {': '.join(filter(None, (key, cause)))}"
            dialogs.ask(self, "The rig has faults", text, {"Show it": self._point_at_fault})
        else:
            act()

    def _when_sound_and_free(self, act: Callable[[], object]) -> None:
        def if_free() -> None:
            entries = register.entries_of_rig(rig) if (rig := self.editing.rig) else []
            users = [entry.folder.name for entry in entries if entry.alive]
            if self.outputs.busy or users:
                user = "The test of the outputs" if self.outputs.busy else f"The run {users[0]}"
                text = (
                    f"{user} is using this rig's instruments, and shows their readings. End it "
                    "first."
                )
                dialogs.tell(self, "The rig is in use", text)
            else:
                act()

        self._when_sound(if_free)

    def _when_readings_have_stopped(self, act: Callable[[], object]) -> None:
        if self.readings.monitor:
            self._when_stopped = partial(self._when_sound_and_free, act)
            self.readings.stop()
        else:
            self._when_sound_and_free(act)

    def _readings_stopped(self) -> None:
        act, self._when_stopped = self._when_stopped, None
        if act:
            act()

    def _take_change(self) -> None:
        draft, self._when_judged = self.editing.draft, None
        name = draft.path.name if draft.path else "New rig"
        self.file_name.say(f"{name}{' (changed)' * draft.modified}")
        self.state.say("Checking…", "muted")

    def _take_verdict(self) -> None:
        owners = [self._owner(key) for key, _ in self.editing.verdict.problems]
        for place, (title, tab) in enumerate(self._tabs.items()):
            count = owners.count(tab)
            self.steps.setTabText(place, f"{title}  {FAULT_MARK} {count}" if count else title)
        faults = f"{FAULT_MARK} {len(owners)} {'fault' if len(owners) == 1 else 'faults'}"
        self.state.say(*((faults, "alarm") if owners else ("✓ No fault in the file", "good")))
        self.to_fault.setVisible(bool(owners))
        act, self._when_judged = self._when_judged, None
        if act:
            act()

    def _owner(self, key: str) -> QWidget:
        homes = self.cards.homes | {"instruments": self.instruments, "channels": self.channels}
        return homes.get(plain_key(re.split(r"[.\[]", key)[0]), self.cards.boiler)

    def _point_at_fault(self) -> None:
        if not (problems := self.editing.verdict.problems):
            return
        self.turn_to(tab := self._owner(problems[0].key))
        for table, entries in (("instruments", self.instruments), ("channels", self.channels)):
            names = self.editing.draft.names(table) if tab is entries else []
            if name := next((n for n in names if self.editing.problems_under((table, n))), None):
                entries.choose(name)
        QTimer.singleShot(0, self._focus_fault)  # a new form is shown only then

    def _focus_fault(self) -> None:
        for field in self.findChildren(Field):
            if field.isVisible() and field.error.text():
                field.editor.setFocus()
                for area in self.findChildren(QScrollArea):
                    area.ensureWidgetVisible(field)
                return

    def _explain(self, _: QWidget | None, focused: QWidget | None) -> None:
        """A tool tip needs a mouse."""
        while focused is not None and not isinstance(focused, Field):
            focused = focused.parentWidget()
        self.help.say("" if focused is None else focused.tip)


def _last_draft() -> RigDraft:
    with contextlib.suppress(InputError):
        if last := recall(_LAST_FILE):
            return RigDraft.open(Path(last))
    return RigDraft.blank()

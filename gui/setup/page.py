"""The set-up page: from a campaign, through its preparation, to the request to start it."""

import contextlib
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from pathlib import Path

from PyQt6.QtCore import QTemporaryDir
from PyQt6.QtGui import QKeySequence, QShortcut, QShowEvent
from PyQt6.QtWidgets import QStackedWidget, QTabBar, QWidget

import configs
from boiling.errors import InputError
from control.campaign.experiment import experiment_for
from control.campaign.kinds import kind_named
from control.campaign.model import PRIVATE_TABLES
from control.campaign.setup import Setup
from control.prepare import checklist
from daq.config_file import Problem
from daq.rig.loading import locate_rig
from daq.specimen import MountedSpecimen
from gui import dialogs
from gui.rig.in_use import refuse_if_busy
from gui.setup import labs_rig
from gui.setup.checklist import Checklist, Subject
from gui.setup.draft import Draft
from gui.setup.emulator import EmulatorButton
from gui.setup.forecast import Forecast, Verdict, judge
from gui.setup.form import CampaignForm
from gui.setup.preview import Preview
from gui.setup.run_bar import RunBar
from gui.setup.starting import doubts_about, prepare_run
from gui.signals import signal
from gui.tasks import AfterTyping
from gui.widgets import (
    Notice,
    ShortLabel,
    button,
    column,
    holder,
    menu_button,
    row,
    scrolling,
    without_mnemonic,
)
from gui.words import sentence, shown

_CAMPAIGNS = "Campaigns (*.toml)"
_UNSAVED = "The campaign on the Set-up page has changes that are not saved."
_FORM, _PREPARATION = 0, 1


class SetupPage(QWidget):
    """`start_requested` carries the arguments for `boilrig`, and the run's folder."""

    start_requested = signal(list, object)

    def __init__(self) -> None:
        super().__init__()
        self.forecast: Forecast | None = None
        """That of the form as it stands; None while it has faults or is being judged."""
        self.judged = False
        self._when_judged: Callable[[], None] | None = None
        self._sound_setup: Setup | None = None
        """The latest that had no fault."""
        self._specimen: MountedSpecimen | None = None
        self._scratch = QTemporaryDir()
        self._judging = AfterTyping(self, self._judge)
        self._strays: list[str] = []
        self._waiting: Draft | None = None
        """The campaign, while a calibration has the form."""
        self.back = button("Back to the campaign", self._take_up_waiting)
        self.back.hide()
        self.emulator = EmulatorButton(self._scratch_campaign)
        self.emulator.serving.connect(self._use_emulator)
        self._emulated_from = self._emulated_as = ""

        self.steps = QTabBar()
        self.steps.setDrawBase(False)
        self.steps.addTab("1  Campaign")
        self.steps.addTab("2  Preparation")
        self.file_name = ShortLabel("muted")
        top = self._file_bar()
        self.notice = Notice()
        self.remove_strays = button(
            "Remove", self._remove_strays, tip="Remove these keys from the campaign"
        )
        self.notice.body.addWidget(self.remove_strays)
        self.form = CampaignForm(labs_rig.first_draft())
        self._offered = labs_rig.values_of(self.form.draft)
        """A new campaign's values. They follow the rig until the user edits one."""
        self._scroll = scrolling(self.form)
        self.preview = Preview()
        campaign = row((self._scroll, 13), (self.preview, 7))
        self.checklist = Checklist(self._scratch_campaign)
        self.bar = RunBar()
        pages = QStackedWidget()
        pages.addWidget(holder(campaign))
        pages.addWidget(self.checklist)
        self.setLayout(column(top, self.notice, (pages, 1), self.bar, spacing=6))

        self.steps.currentChanged.connect(pages.setCurrentIndex)
        self.form.changed.connect(self._take_change)
        self.checklist.changed.connect(self._count_preparation)
        self.bar.rig_chosen.connect(self._take_change)
        self.bar.start_pressed.connect(self.start)
        self.bar.tune_pressed.connect(partial(self.start, tuning=True))
        QShortcut(QKeySequence.StandardKey.Save, self).activated.connect(self.save)
        self._take_change()

    def _file_bar(self) -> QWidget:
        shipped = configs.shipped("campaigns").items()
        entries = {name: partial(self.open_campaign, path) for name, path in shipped}
        examples, _ = menu_button("Examples", entries, tip="Start from a shipped campaign")
        ask = partial(dialogs.choose_file, self, "Open a campaign", _CAMPAIGNS, self.open_campaign)
        saving = button("Save", self.save), button("Save as…", self._ask_to_save)
        files = self.back, self.emulator, examples, button("Open…", ask), *saving
        return holder(row(self.steps, (self.file_name, 1), *files))

    @property
    def unsaved(self) -> bool:
        drafts = filter(None, (self.form.draft, self._waiting))
        return any(draft.modified for draft in drafts)

    def concerns(self) -> Iterator[str]:
        if self.checklist.test.running:
            yield "The leak or vacuum test would stop without a result."
        if self.emulator.process:
            yield "The emulated rig would stop, and so would any run on it."
        if self.unsaved:
            yield _UNSAVED

    def showEvent(self, _: QShowEvent | None) -> None:
        if self.form.given and self.judged:  # a run may have aged the specimen
            self._take_change()

    def leave(self) -> None:
        self.checklist.stop_test()
        self.emulator.stop()

    def open_campaign(self, path: Path) -> None:
        with dialogs.refusing(self, "That campaign cannot be opened"):
            draft = Draft.open(Path(path))
            load = partial(self._load, draft if draft.path else labs_rig.on_labs_rig(draft))
            dialogs.ask_to_discard(self, [_UNSAVED] * self.unsaved, load)

    def new_calibration(self) -> None:
        """A guided calibration of the form's rig. The campaign waits until that is applied."""
        if self.form.draft.kind != "calibration":
            draft = self.form.draft.as_new()
            draft.set_kind("calibration")
            draft.set("description", "Guided calibration of the thermocouples in the bath")
            self._load(draft.as_new(), waiting=self._waiting or self.form.draft)

    def judge_again(self) -> None:
        """A rig file, which may be the campaign's, has been saved."""
        self._take_change()

    def use_rig(self, path: Path, values: Mapping[str, float] | None = None) -> None:
        """Go on with this rig file, which may just have been rewritten, and these keys' values."""
        self._take_up_waiting()
        draft, named = self.form.draft, None
        with contextlib.suppress(InputError):
            named = locate_rig(shown(draft.get("rig")), draft.folder).resolve()
        if named != path.resolve():
            draft.set("rig", path.absolute().as_posix())
        for key, value in (values or {}).items():
            draft.set(key, value)
        self.form.load(draft)

    def _use_emulator(self, rig_file: Path | None) -> None:
        draft = self.form.draft
        if rig_file:
            self._emulated_from = shown(draft.get("rig"))
            self._emulated_as = rig_file.absolute().as_posix()
            draft.set("rig", self._emulated_as)
        elif draft.get("rig") == self._emulated_as:
            draft.set("rig", self._emulated_from)
        self.form.load(draft)
        self.bar.choose_instruments(chosen=rig_file is not None)

    def save(self) -> None:
        if path := self.form.draft.path:
            self.save_as(path)
        else:
            self._ask_to_save()

    def save_as(self, path: Path) -> None:
        dialogs.ask_to_save(self, self.form.draft, path, partial(self._write, path))

    def _write(self, path: Path) -> None:
        with dialogs.refusing(self, "The campaign was not saved"):
            for key, cause in self.form.unreadable.items():
                raise InputError(f"{self.form.fields[key].title.text()}: {cause}")
            self.form.load(self.form.draft.saved_as(path))

    def start(self, *, tuning: bool = False) -> None:
        if self.bar.simulate is None:
            self.bar.insist()
        elif not self.judged:
            self._when_judged = partial(self.start, tuning=tuning)
        elif self.forecast is None:
            self._point_at_fault()
        elif self.checklist.checking:
            dialogs.tell(
                self, "The instruments are being checked", "Start after the check has ended."
            )
        else:
            self._ask_to_start(self.forecast, tuning=tuning)

    def _ask_to_start(self, expected: Forecast, *, tuning: bool) -> None:
        try:
            setup = experiment_for(expected.setup) if tuning else expected.setup
            if not setup.simulate:
                refuse_if_busy(setup.rig)
        except InputError as error:
            words = str(error).replace(f"{expected.setup.path}: ", "")
            dialogs.tell(self, f"The {'tuning' if tuning else 'run'} cannot start", sentence(words))
            return
        launch = partial(self._launch, expected, tuning=tuning)
        which = "simulated" if setup.simulated else "real"
        verb = f"Tune the {which} rig" if tuning else f"Start the {which} run"
        if doubts := doubts_about(setup, self.checklist):
            dialogs.ask(self, f"{verb}?", "\n\n".join(doubts), {verb: launch})
        else:
            launch()

    def _launch(self, agreed: Forecast, *, tuning: bool) -> None:
        if agreed is not self.forecast:  # the form was changed behind the question
            self.start(tuning=tuning)
            return
        setup, draft = agreed.setup, self.form.draft
        record = Path(self._scratch.filePath("preparation.json"))
        with dialogs.refusing(self, "The run was not started"):
            run = prepare_run(setup, draft, self.checklist, self.bar, record, tuning=tuning)
            self.checklist.stop_test()
            if not setup.simulated:
                labs_rig.remember_rig(draft, even_if_shipped=True)
            self.start_requested.emit(*run)

    def _load(self, draft: Draft, waiting: Draft | None = None) -> None:
        self._waiting = waiting
        self.back.setVisible(waiting is not None)
        self.form.load(draft)
        self.steps.setCurrentIndex(_FORM)

    def _take_up_waiting(self) -> None:
        if self._waiting:
            self._load(self._waiting)

    def _ask_to_save(self) -> None:
        draft = self.form.draft
        name = draft.path or Path("bath-campaign.toml" if self._waiting else "campaign.toml")
        dialogs.choose_target(self, "Save the campaign", _CAMPAIGNS, name, self.save_as)

    def _scratch_campaign(self) -> Path:
        if self.judged and self.forecast is None:
            raise InputError("The campaign has a fault; correct it first.")
        path = Path(self._scratch.filePath("campaign.toml"))
        self.form.draft.saved_as(path, without=PRIVATE_TABLES)
        return path

    def _take_change(self) -> None:
        draft = self.form.draft
        self.forecast, self.judged, self._when_judged = None, False, None
        self.file_name.say(f"{draft.path or 'New campaign'}{' (changed)' if self.unsaved else ''}")
        self._list_preparation()
        self.bar.tune.setVisible(kind_named(draft.kind).heats)
        if self.bar.simulate is not None:
            self._name_subject(simulated=None)
        self._judging.edited()

    def _list_preparation(self) -> None:
        self.checklist.set_items(checklist.items_for(self.form.draft.kind, self._sound_setup))

    def _name_subject(self, simulated: bool | None) -> None:
        """An emulated rig is simulated too, which is known only once its file has been read."""
        draft, simulate, before = self.form.draft, bool(self.bar.simulate), self.checklist.subject
        rig = shown(draft.copy_for(Path(self._scratch.path())).get("rig"))
        if simulated is None:
            same = before and (before.rig, before.simulate) == (rig, simulate)
            simulated = before.simulated if before and same else simulate
        keys = ("material", "finish", "ra_um", "ra_traces")
        surface = {key: self.form.value(f"surface.{key}") for key in keys}
        surface["specimen"] = self._specimen and self._specimen.file.name
        about = checklist.subjects(draft.get("fluid"), surface)
        self.checklist.set_subject(Subject(rig, simulate, simulated, about))

    def _judge(self) -> None:
        draft = self.form.draft
        work = partial(
            judge,
            self.form.data_to_judge(),
            draft.path or draft.folder / "campaign.toml",
            simulate=self.bar.simulate is not False,
            untouched=draft.path is None and labs_rig.values_of(draft) == self._offered,
        )
        self._judging.request(work, self._take_verdict, self._take_failure)

    def _take_failure(self, cause: str) -> None:
        self._take_verdict(Verdict([Problem("", cause)]))

    def _take_verdict(self, found: Verdict) -> None:
        verdict, rig, specimen, suited = found
        if suited and suited | {"rig": None} != self._offered:
            self.form.load(labs_rig.with_values(self.form.draft, suited))
            self._offered = labs_rig.values_of(self.form.draft)
            return
        sound = isinstance(verdict, Forecast) and not self.form.unreadable
        self.forecast = verdict if isinstance(verdict, Forecast) and sound else None
        self.judged = True
        self.form.setup = self.forecast.setup if self.forecast else None
        if rig:
            self.form.show_rig(rig)
            self.bar.name_instruments("emulated" if rig.emulation else "real")
        if rig and not rig.emulation:
            labs_rig.remember_rig(self.form.draft)
        self._specimen = specimen
        self.form.show_specimen(specimen)
        others = self.form.show_problems([] if isinstance(verdict, Forecast) else verdict)
        # Only single keys: a fault of a whole table is no reason to lose all that is in it.
        values = {key: self.form.draft.get(key) for key, _ in others[:4] if key}
        self._strays = [key for key, value in values.items() if not isinstance(value, dict | None)]
        names = ", ".join(key.rpartition(".")[2][:30] for key in self._strays)
        self.remove_strays.setText(f"Remove {without_mnemonic(names)}")
        self.remove_strays.setVisible(bool(self._strays))
        self.notice.say("\n".join(": ".join(filter(None, p))[:300] for p in others[:4]), "alarm")
        self.preview.show_forecast(self.forecast)
        if self.forecast:
            self._sound_setup = self.forecast.setup
            self._list_preparation()
            self.bar.suggest_speed(self.forecast.watchable_speed)
        if self.bar.simulate is not None:
            self._name_subject(self.forecast.setup.simulated if self.forecast else None)
        wanted, self._when_judged = self._when_judged, None
        if wanted:
            wanted()

    def _point_at_fault(self) -> None:
        self.steps.setCurrentIndex(_FORM)
        if field := self.form.first_fault():
            self._scroll.ensureWidgetVisible(field)
            field.editor.setFocus()

    def _remove_strays(self) -> None:
        for key in self._strays:
            self.form.draft.set(key, None)
        self.form.load(self.form.draft)

    def _count_preparation(self) -> None:
        keys = self.checklist.items
        passed = sum(bool(result.ok) for k, result in self.checklist.outcomes.items() if k in keys)
        self.steps.setTabText(_PREPARATION, f"2  Preparation ({passed} of {len(keys)})")

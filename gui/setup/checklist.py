"""The preparation checklist. An item passes by a measurement, or by the operator's own tick."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from PyQt6.QtCore import QSignalBlocker
from PyQt6.QtWidgets import QCheckBox, QPlainTextEdit, QWidget

from boiling.errors import InputError
from control.prepare import checklist
from control.prepare.checklist import ITEMS, TICKED, Outcome
from control.prepare.pressure_tests import judge_gauge
from gui import dialogs
from gui.setup.checklist_row import ItemRow
from gui.setup.instrument_check import check_instruments, report_text
from gui.setup.pressure_card import PressureCard
from gui.signals import signal
from gui.tasks import in_background
from gui.widgets import (
    Card,
    Notice,
    NumberField,
    button,
    column,
    holder,
    label,
    row,
    scrolling,
    text_box,
)

_SIMULATED_SPEED = "300"
_RECORDS = "Preparation records (*.json)"


class Subject(NamedTuple):
    """What is being prepared. Results for one rig never count for another, or for its twin."""

    rig: str
    simulate: bool
    simulated: bool
    about: Mapping[str, str]
    """The fluid and surface that each item would vouch for."""


class Checklist(QWidget):
    """`campaign_file` gives a file for the form as it stands, or raises `InputError`."""

    changed = signal()

    def __init__(self, campaign_file: Callable[[], Path]) -> None:
        super().__init__()
        self._campaign_file = campaign_file
        self.subject: Subject | None = None
        self.items: Mapping[str, str] = {}
        """Those that the campaign calls for, in words."""
        self._results: dict[tuple[str, bool], dict[str, Outcome]] = {}
        self._testing: tuple[str, Subject] | None = None
        self._least_kpa: dict[tuple[str, bool], float | None] = {}
        self.checking = False

        self.ticks = {key: QCheckBox("Done") for key in TICKED}
        for key, tick in self.ticks.items():
            tick.setAccessibleName(ITEMS[key])
            tick.toggled.connect(self._take_ticks)
        self.buttons = {
            "leak": button("Start", lambda: self._toggle_test("leak")),
            "vacuum": button("Start", lambda: self._toggle_test("vacuum")),
            "instruments": button("Check", self._check),
        }
        for key, control in self.buttons.items():
            control.setAccessibleName(ITEMS[key])
        self.gauge = NumberField(name="Vacuum gauge, kPa absolute", blank="gauge, kPa")
        self.gauge.setFixedWidth(92)
        self.gauge.editingFinished.connect(self._take_gauge)
        self.rows = {
            key: ItemRow(
                key,
                *([self.gauge] if key == "vacuum" else []),
                *filter(None, [self.ticks.get(key), self.buttons.get(key)]),
            )
            for key in ITEMS
        }
        self.leaking = QCheckBox("Make the simulated boiler leak")
        self.notice = Notice()
        self.test = PressureCard()
        self.test.finished.connect(self._take_test)
        self.test.failed.connect(self._lose_test)
        self.report = text_box("The instruments' answers")
        self.report.setFrameShape(QPlainTextEdit.Shape.NoFrame)
        self.report.setPlaceholderText("Each instrument's identity and readings show here.")
        self._arrange()
        self._refresh()

    def _arrange(self) -> None:
        records = row(
            button("Open record…", self._ask_to_open, tip="Continue an earlier preparation"),
            button("Save record…", self._ask_to_save),
            button("Clear", self._clear, tip="Start again, as for a new surface"),
            None,
            self.leaking,
        )
        self._items = holder(column(*self.rows.values(), None, records, spacing=18))
        note = (
            "Each item is recorded with the run with the result shown here, even if it is not done."
        )
        left = Card("Before the run", label(note, "muted", wrap=True), self.notice)
        left.body.addSpacing(6)
        left.body.addWidget(self._items, 1)
        right = column((self.test, 3), (Card("Instruments", self.report), 2))
        self.setLayout(row((scrolling(left), 3), (right, 2)))

    @property
    def outcomes(self) -> dict[str, Outcome]:
        """Those that stand. One lapses while the form names another fluid or surface."""
        return checklist.standing(self._all, self.subject.about) if self.subject else {}

    @property
    def _all(self) -> dict[str, Outcome]:
        return self._outcomes_of(self.subject) if self.subject else {}

    def set_items(self, items: Mapping[str, str]) -> None:
        self.items = items
        self._refresh()

    def set_subject(self, subject: Subject) -> None:
        """There is none until the real or the simulated rig has been chosen."""
        if subject != self.subject:
            before, self.subject = self.subject, subject
            if before is None or before.about["vacuum"] != subject.about["vacuum"]:
                self.gauge.clear()
            if before is None or before[:2] != subject[:2]:
                self.gauge.clear()
                self.report.clear()
                if not self._testing:
                    self.test.clear()
            self.notice.say("")
            self._refresh()

    def stop_test(self) -> None:
        self.test.stop()
        self._testing = None
        self._refresh()

    def open_record(self, path: Path) -> None:
        if self.subject:
            try:
                found = checklist.load_record(path, simulated=self.subject.simulated)
            except InputError as error:
                self.notice.say(str(error), "alarm")
                return
            self._clear()
            for key, result in found.items():
                self._keep(self.subject, key, result)
            self._refresh()

    def save_record(self, path: Path) -> None:
        if self.subject:
            try:
                checklist.save_record(path, self.items, self.outcomes)
                self.notice.say(f"Saved {path}", "good")
            except InputError as error:
                self.notice.say(str(error), "alarm")

    def _outcomes_of(self, subject: Subject) -> dict[str, Outcome]:
        return self._results.setdefault((subject.rig, subject.simulate), {})

    def _note(self, subject: Subject, key: str, ok: bool | None, text: str) -> None:
        self._keep(subject, key, checklist.outcome(ok, text, simulated=subject.simulated))

    def _keep(self, subject: Subject, key: str, result: Outcome) -> None:
        self._outcomes_of(subject)[key] = result._replace(about=result.about or subject.about[key])

    def _arguments(self, command: str) -> list[str] | None:
        try:
            path = self._campaign_file()
        except InputError as error:
            self.notice.say(str(error), "alarm")
            return None
        self.notice.say("")
        simulate = self.subject is not None and self.subject.simulate
        return [command, str(path), "--json", *(["--simulate"] if simulate else [])]

    def _take_ticks(self) -> None:
        for key, tick in self.ticks.items():
            if not tick.isChecked() and key in self.outcomes:
                del self._all[key]
            elif tick.isChecked() and self.subject and key not in self.outcomes:
                self._keep(self.subject, key, checklist.ticked(simulated=self.subject.simulated))
        self._refresh()

    def _toggle_test(self, key: str) -> None:
        if self._testing:
            self.stop_test()
        elif self.subject and (arguments := self._arguments("prepare")):
            if self.subject.simulate:
                arguments += ["--speed", _SIMULATED_SPEED]
                arguments += ["--leaking"] if self.leaking.isChecked() else []
            self._all.pop(key, None)
            if key == "vacuum":
                self.gauge.clear()
                self._least_kpa.pop((self.subject.rig, self.subject.simulate), None)
            self._testing = key, self.subject
            self.test.start([*arguments, "--test", key], simulated=self.subject.simulated)
            self._refresh()

    def _take_test(self, last: dict[str, Any]) -> None:
        if self._testing:
            (key, subject), self._testing = self._testing, None
            self._note(subject, key, last["ok"], last["text"])
            if key == "vacuum":
                self._least_kpa[subject.rig, subject.simulate] = last["least_kpa"]
            if last["ok"] is None and last["gauge_kpa"] is not None:
                shows = f"The simulated vacuum gauge shows {last['gauge_kpa']:g} kPa"
                self.notice.say(f"{shows}. Type that beside the item, and press Enter.")
            self._refresh()

    def _lose_test(self, cause: str) -> None:
        self._testing = None
        self.notice.say(cause, "alarm")
        self._refresh()

    def _take_gauge(self) -> None:
        if not (self.subject and self.gauge.isModified()):
            return
        self.gauge.setModified(False)
        try:
            gauge_kpa = self.gauge.value()
            if gauge_kpa is not None and gauge_kpa < 0:
                raise InputError("give the absolute pressure, which is never negative")
        except InputError as error:
            self.notice.say(f"Vacuum gauge: {error}", "alarm")
            return
        self.notice.say("")
        if gauge_kpa is not None:
            least_kpa = self._least_kpa.get((self.subject.rig, self.subject.simulate))
            verdict = judge_gauge(gauge_kpa, least_kpa)
            self._note(self.subject, "vacuum", verdict.ok, verdict.text)
            self._refresh()

    def _check(self) -> None:
        if (subject := self.subject) and (arguments := self._arguments("check")):
            self.checking = True
            for key in ("instruments", "isothermal"):
                self._all.pop(key, None)
            self.report.clear()
            self._refresh()
            in_background(
                self,
                lambda: check_instruments(arguments),
                lambda answer: self._take_check(subject, answer),
                self._lose_check,
            )

    def _take_check(self, subject: Subject, answer: dict[str, Any]) -> None:
        reports = answer["instruments"]
        found = checklist.surveyed(reports, answer["isothermal"], simulated=subject.simulated)
        for key, result in found.items():
            self._keep(subject, key, result)
        if self.subject and subject[:2] == self.subject[:2]:
            self.report.setPlainText("\n".join(map(report_text, reports)))
        self.checking = False
        self._refresh()

    def _lose_check(self, cause: str) -> None:
        self.checking = False
        self.notice.say(cause, "alarm")
        self._refresh()

    def _clear(self) -> None:
        self._all.clear()
        self._least_kpa.clear()
        self.gauge.clear()
        self.notice.say("")
        self._refresh()

    def _ask_to_open(self) -> None:
        dialogs.choose_file(self, "Open a preparation record", _RECORDS, self.open_record)

    def _ask_to_save(self) -> None:
        name = Path("preparation.json")
        dialogs.choose_target(self, "Save the preparation", _RECORDS, name, self.save_record)

    def _refresh(self) -> None:
        subject, tested = self.subject, self._testing[0] if self._testing else None
        busy = {tested, *(("instruments", "isothermal") if self.checking else ())}
        for key, item in self.rows.items():
            item.setVisible(key in self.items or key == tested)
            item.title.setText(self.items.get(key, ITEMS[key]))
            item.show_outcome(self._all.get(key), busy=key in busy, lapsed=key not in self.outcomes)
        for key, tick in self.ticks.items():
            with QSignalBlocker(tick):
                tick.setChecked(key in self.outcomes)
        for key, control in self.buttons.items():
            # One process at a time may hold the instruments.
            control.setEnabled(not self.checking and tested in (None, key))
            if key != "instruments":
                control.setText("Stop" if key == tested else "Start")
        self.gauge.setEnabled(tested != "vacuum")
        self.test.setVisible("leak" in self.items or tested is not None)
        self.leaking.setVisible(subject is not None and subject.simulate and "leak" in self.items)
        self._items.setEnabled(subject is not None)
        if subject is None:
            self.notice.say("First choose the simulated rig or the real one, below.")
        self.changed.emit()

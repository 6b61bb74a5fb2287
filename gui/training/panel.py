"""Beside the live view of a training run: the schematic, the brief, the debrief, the faults."""

from functools import partial
from pathlib import Path

from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QHBoxLayout, QTabWidget, QWidget

from analysis.training.attempt import HANDED_IN, diagnosis_note, handed_in
from analysis.training.debrief import Debrief, debrief
from analysis.training.scenario import Scenario, paragraphs
from control.steering.status import Status
from daq.files import saving
from drivers.sim.faults import FAULTS
from gui import dialogs
from gui.client import RunClient
from gui.run.schematic import Schematic
from gui.run.simulation import FaultChooser, fault_injector
from gui.tasks import Latest
from gui.widgets import Card, button, column, holder, label, row, scrolling, set_tone

_BRIEF, _DEBRIEF = 0, 1


class TrainingPanel(QWidget):
    def __init__(self, client: RunClient, scenario: Scenario) -> None:
        super().__init__()
        self._client, self.scenario = client, scenario
        self.debrief: Debrief | None = None
        self._judging = Latest(self)
        self._judged: tuple[object, ...] | None = None

        self.schematic = Schematic(client.rig)
        self.report = FaultChooser(client.rig, "What is wrong?", "Submit")
        self.report.chosen.connect(self._report)
        self.finish = button("Finish, and see the assessment", self._finish)
        self.inject = fault_injector(client)
        self.inject.chosen.connect(self._injected)
        self.inject.fault.currentIndexChanged.connect(self._explain_fault)
        self.explanation = label(wrap=True)
        self.verdict = scrolling(QWidget())
        self.save = button("Save the assessment…", self._ask_to_save)
        self.tabs = QTabWidget()
        self.tabs.addTab(self._brief_tab(), "Task")
        self.tabs.addTab(holder(column(self.verdict, self.save), 8), "Assessment")
        self.tabs.addTab(self._instructor_tab(), "Instructor")
        self.tabs.setTabEnabled(_DEBRIEF, False)
        self._drawing = Card("", self.schematic)
        self.setLayout(column(self._drawing, (self.tabs, 1), spacing=4))
        client.status_changed.connect(self._follow)
        self._follow(client.status)

    def _brief_tab(self) -> QWidget:
        scenario = self.scenario
        goals = [_bullet(goal.words) for goal in scenario.goals]
        title = label(scenario.title, "heading", wrap=True)
        brief = label(paragraphs(scenario.brief), wrap=True)
        text = holder(column(title, brief, *goals, None, spacing=5))
        tab = holder(column(scrolling(text), self.report, self.finish, spacing=4), 8)
        checks = [goal.check for goal in scenario.goals]
        self.report.setVisible("diagnosis" in checks or not checks)
        return tab

    def _instructor_tab(self) -> QWidget:
        note = (
            "The fault starts at once, and only the assessment names it. Resume removes the fault."
        )
        parts = (label(note, "muted", wrap=True), self.inject, self.explanation, None)
        return holder(column(*parts), 8)

    def _follow(self, status: Status) -> None:
        client = self._client
        self.schematic.show_status(status, client.condition)
        self._drawing.setHidden(not client.running)  # afterwards the debrief needs the room
        finished = handed_in(client.events)
        # A run may trip or end before the trainee has reported, and the debrief would tell.
        withheld = self.scenario.has_secret and not finished
        self.inject.setEnabled(client.running)
        self.report.setEnabled(not finished and (client.running or withheld))
        self.finish.setEnabled(client.running or withheld)
        if client.running or withheld:
            if self._judged is not None:  # resumed
                self._judged = self.debrief = None
                self.tabs.setCurrentIndex(_BRIEF)
                self.tabs.setTabEnabled(_DEBRIEF, False)
        elif (record := (len(client.events), len(client.points))) != self._judged:
            self._judged = record
            work = partial(debrief, client.folder, self.scenario)
            self._judging.request(work, self._show_debrief, self._show_failure)

    def _show_debrief(self, found: Debrief) -> None:
        parts = [label(found.headline, "heading")]
        for goal, met, evidence in found.results:
            verdict = label(f"{'✓ Met' if met else '✗ Missed'}: {goal.words}", "strong", wrap=True)
            set_tone(verdict, "good" if met else "alarm")
            parts += [verdict, label(evidence, wrap=True)]
        parts.append(label("\n".join(found.story), "muted", wrap=True))
        if found.lesson:
            parts += [label("What to remember", "strong"), label(found.lesson, wrap=True)]
        self._present(holder(column(*parts, None, spacing=6)), found)

    def _show_failure(self, cause: str) -> None:
        self._present(
            holder(column(label(f"There is no assessment: {cause}", wrap=True), None)), None
        )

    def _present(self, content: QWidget, found: Debrief | None) -> None:
        if self._judged is None:
            return
        self.debrief = found
        content.setProperty("role", "clear")
        self.verdict.setWidget(content)
        self.save.setEnabled(found is not None)
        self.tabs.setTabEnabled(_DEBRIEF, True)
        self.tabs.setCurrentIndex(_DEBRIEF)

    def _report(self, fault: str, channel: str) -> None:
        self._client.send("note", text=diagnosis_note(fault, channel))

    def _finish(self) -> None:
        self._client.send("note", text=HANDED_IN)
        if self._client.running:
            self._client.send("stop")

    def _injected(self, fault: str) -> None:
        self.explanation.setText(f"Sent: {FAULTS[fault]}.")

    def _explain_fault(self) -> None:
        words = FAULTS.get(self.inject.fault.currentData())
        self.explanation.setText(f"{words}." if words else "")

    def _ask_to_save(self) -> None:
        name = self._client.folder.absolute() / "assessment.txt"
        dialogs.choose_target(self, "Save the assessment", "Text (*.txt)", name, self.save_debrief)

    def save_debrief(self, path: Path) -> None:
        with dialogs.refusing(self, "The assessment was not saved"), saving(path) as scratch:
            scratch.write_text(self.debrief.text() if self.debrief else "", encoding="utf-8")


def _bullet(text: str) -> QHBoxLayout:
    mark = label("•", "strong")
    mark.setAlignment(Qt.AlignmentFlag.AlignTop)
    return row(mark, (label(text, "strong", wrap=True), 1), spacing=5)

"""The Plan page: the cells and their states, the plan's question, and the edits of its file."""

import contextlib
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import NamedTuple

from PyQt6.QtWidgets import QCheckBox, QLineEdit, QWidget

from boiling.errors import InputError
from control import register
from control.campaign.kinds import WAITING
from control.plan.cells import Cell, Survey, present, survey
from control.plan.file import Place, edit_cell, load_plan, plan_folder
from control.steering.plan_record import CellRecord
from control.steering.remote import load_status, send
from control.steering.status import Status
from daq.specimen import FOLDER
from gui import dialogs
from gui.launcher import start_engine
from gui.signals import signal
from gui.tables import Column, Table
from gui.tasks import every, in_background
from gui.watcher import DEMO_SPEED
from gui.widgets import Dropdown, Notice, NumberField, ShortLabel, button, column, label, row
from gui.words import sentence

POLL_MS = 2000
_COLUMNS = (
    Column("Cell", lambda cell: cell.name),
    Column("State", lambda cell: cell.state),
    Column("Hours", lambda cell: cell.hours or None, ".1f"),
    Column("Note", lambda cell: cell.remark),
)
_TONES = {"done": "good", "running": "accent", "failed": "alarm", "dropped": "muted"}
_INTRODUCTION = "A plan runs one campaign on each specimen, fluid and pressure. Open its file."


class _Look(NamedTuple):
    path: Path
    folder: Path
    simulate: bool
    status: Status | None
    """Of its process, while that lives."""
    found: Survey | None
    fault: str
    specimens: list[str]


def _look(path: Path, simulate: bool) -> _Look:
    """A live plan can be answered and stopped, whatever is wrong with its file."""
    status, folder = None, path
    if entry := register.entry_of_plan(path):
        folder, simulate = entry.folder, not entry.instruments
        with contextlib.suppress(InputError):
            status = load_status(folder)
    try:
        folder = folder if entry else plan_folder(path, simulate=simulate)
        found = present(path, folder, simulate=simulate)
        others = (f"{FOLDER}/{file.name}" for file in sorted(path.parent.glob(f"{FOLDER}/*.toml")))
        names = list(dict.fromkeys([*load_plan(path).specimens, *others]))
    except InputError as error:
        return _Look(path, folder, simulate, status, None, str(error), [])
    return _Look(path, folder, simulate, status, found, "", names)


class PlanPage(QWidget):
    """It starts a plan with `--ask`, so the plan heats only once F12 can reach it."""

    open_requested = signal(object)

    def __init__(self) -> None:
        super().__init__()
        self._path: Path | None = None
        self._seen: _Look | None = None
        self._looking = self._starting = False
        self.title, self.summary = ShortLabel("title", "Plan"), label(_INTRODUCTION, wrap=True)
        self.simulate = QCheckBox("Simulated rig")
        self.at, self.fluid = _field("Start at", "now, or 22:00"), _field("Fluid", "every fluid")
        self.start = button("Run the plan", self._start, "primary")
        self.stop = button("Stop the plan", partial(self._send, "stop"))
        self.answer = button("Done…", self._answer, "primary")
        self.state, self.fault = Notice(), Notice()
        self.state.body.addWidget(self.answer)
        self.table = Table(
            "Cells", _COLUMNS, lambda cell: (_TONES.get(cell.state, ""), cell.remark)
        )
        self.specimen = Dropdown("Specimen", letters=20)
        self.pressure = NumberField(name="Pressure, kPa", blank="every pressure")
        self.add, self.show_run = button("Add", self._add), button("Show its run", self._show_run)
        self.edits = [
            button("Move to the front", partial(self._move, max, 1)),
            button("Move to the end", partial(self._move, min, -1)),
            button("Drop", self._drop),
        ]
        run = self.simulate, label("Start at"), self.at, self.start, self.stop
        top = row((self.title, 1), button("Open a plan…", self._browse), *run)
        new = (label("New cells"), self.specimen, self.fluid, self.pressure, label("kPa"), self.add)
        foot = row(*self.edits, self.show_run, None, *new)
        self.setLayout(column(top, self.summary, self.state, self.fault, (self.table, 1), foot))
        self.simulate.toggled.connect(self.refresh)
        self.table.picked.connect(self._enable)
        self._timer = every(self, POLL_MS, lambda: self.refresh() if self.isVisible() else None)
        self._enable()

    def open(self, path: Path) -> None:
        self._path, self._seen = path.resolve(), None
        self.title.say(path.name)
        self._enable()
        self.refresh()

    def refresh(self) -> None:
        if self._path and not self._looking:
            self._looking = True
            work = partial(_look, self._path, self.simulate.isChecked())
            in_background(self, work, self._take, self._lose)

    def heater_off(self) -> bool:
        """Says whether there was a simulated plan to cut. A real one is among the live rigs."""
        if live := bool(self._seen and self._seen.simulate and self._seen.status):
            self._send("heater-off")
        return live

    def leave(self) -> None:
        self._timer.stop()

    def _lose(self, words: str) -> None:
        self._looking = False
        self.fault.say(words, "alarm")

    def _take(self, look: _Look) -> None:
        self._lose(look.fault)
        if look.path != self._path or not (
            look.status or look.simulate == self.simulate.isChecked()
        ):
            self.refresh()
            return
        self._seen, status = look, look.status
        self.simulate.setChecked(look.simulate)
        record = look.found.record if look.found else None
        self.table.show_keyed(record.cells if record else (), lambda cell: cell.name)
        self.summary.setText(
            sentence(record.summary(status.remaining_s if status else None)) if record else ""
        )
        if status and status.prompts:
            self.state.say(status.prompts[0].text, "warning")
        elif record and record.state != "idle":
            tone = "alarm" if record.state in ("tripped", "failed") else "accent"
            self.state.say(record.headline(), "warning" if record.held and status else tone)
        else:
            self.state.say("")
        choices = ["every specimen", *look.specimens]
        if choices != [self.specimen.itemText(n) for n in range(self.specimen.count())]:
            self.specimen.clear()
            self.specimen.addItems(choices)
        self._enable()

    def _enable(self) -> None:
        found, status = (self._seen.found, self._seen.status) if self._seen else (None, None)
        cell, busy = self._chosen(), bool(status or self._starting)
        self.start.setEnabled(bool(found and found.queue) and not busy)
        self.simulate.setEnabled(not busy)
        self.at.setEnabled(not busy)
        self.stop.setEnabled(bool(status))
        self.answer.setVisible(bool(status and status.prompts and status.kind == WAITING))
        self.add.setEnabled(bool(found))
        self.show_run.setEnabled(bool(cell and cell.run))
        for each in self.edits:
            each.setEnabled(bool(cell and cell.state not in ("done", "running")))
        self.edits[-1].setText("Put back" if cell and cell.listed.drop else "Drop")

    def _chosen(self) -> Cell | None:
        rows: list[CellRecord] = self.table.chosen()
        cells = self._seen.found.cells if self._seen and self._seen.found and len(rows) == 1 else ()
        return next((cell for cell in cells if cell.name == rows[0].name), None)

    def _browse(self) -> None:
        dialogs.choose_file(self, "Open a plan", "Plans (*.toml)", self.open)

    def _show_run(self) -> None:
        if (cell := self._chosen()) and cell.run:
            self.open_requested.emit(Path(cell.run.folder))

    def _do(self, work: Callable[[], object]) -> None:
        def done(_: object) -> None:
            self._starting = False
            self.refresh()

        def failed(words: str) -> None:
            done(None)
            dialogs.tell(self, "The command failed", words)

        in_background(self, work, done, failed)

    def _start(self) -> None:
        if seen := self._seen:
            options = ["--simulate", "--speed", str(DEMO_SPEED)] if seen.simulate else ["--ask"]
            options += ["--at", self.at.text()] if self.at.text().strip() else []
            self._starting = True
            self._enable()
            self._do(
                partial(start_engine, ["plan", str(seen.path), "--run", *options], seen.folder)
            )

    def _send(self, command: str, **arguments: object) -> None:
        if self._seen:
            self._do(partial(send, self._seen.folder, command, **arguments))

    def _answer(self) -> None:
        if self._seen and self._seen.status and self._seen.status.prompts:
            asked = self._seen.status.prompts[0]
            agree = partial(self._send, "answer", prompt_id=asked.id)
            dialogs.ask(self, "Allow the rig to heat?", asked.text, {"Done: allow heating": agree})

    def _edit(self, place: Place, **keys: object) -> None:
        if seen := self._seen:
            check = partial(survey, folder=seen.folder, simulate=seen.simulate, asked_for=None)
            self._do(partial(edit_cell, seen.path, place, check, **keys))

    def _move(self, outermost: Callable[[list[int]], int], step: int) -> None:
        if (cell := self._chosen()) and self._seen and self._seen.found:
            priorities = [each.listed.priority for each in self._seen.found.cells]
            self._edit(cell.listed.place, priority=outermost(priorities) + step)

    def _drop(self) -> None:
        if cell := self._chosen():
            self._edit(cell.listed.place, drop=not cell.listed.drop)

    def _add(self) -> None:
        specimen = self.specimen.currentText() if self.specimen.currentIndex() > 0 else None
        with dialogs.refusing(self, "Nothing was added"):
            pressure = None if (p_kpa := self.pressure.value()) is None else ("pressure_kpa", p_kpa)
            if not any(place := Place(None, specimen, self.fluid.text().strip() or None, pressure)):
                raise InputError("Give a specimen, a fluid or a pressure.")
            self._edit(place)


def _field(name: str, placeholder: str) -> QLineEdit:
    field = QLineEdit()
    field.setAccessibleName(name)
    field.setPlaceholderText(placeholder)
    field.setMaximumWidth(150)
    return field

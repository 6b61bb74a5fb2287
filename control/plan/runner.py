"""Runs a plan's cells one after another. Only a run that finished untouched leads to the next."""

import contextlib
import dataclasses
import datetime
import threading
import time
import zlib
from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import psutil

from boiling.errors import InputError
from control import register
from control.campaign.kinds import WAITING
from control.events import Asked, ChecklistItem, Prepared
from control.notifications import Notifier
from control.plan.cells import Cell, Mounting, Survey, survey
from control.prepare.checklist import items_for
from control.run.awake import staying_awake
from control.run.instructor import Simulation
from control.run.leftover_heat import leftover_heat
from control.run.session import Attendant, Parts
from control.run.start import resume_run, start_run
from control.safety.shutdown import Outcome
from control.safety.signals import StopSignals
from control.steering.annotations import whole
from control.steering.plan_record import PLAN_RECORD, PlanRecord, plan_of
from control.steering.remote import Refusal, RefusedError, RemoteControl, load_status
from control.steering.status import Status
from control.steering.watcher import start_watcher
from control.steering.wording import sentence
from daq.files import replacing
from daq.locks import RUN_LOCK, exclusively
from daq.records import Event, Level
from drivers.questions import Questions

Obey = Callable[[str, Mapping[str, Any]], str]

_POLL_S, _SURVEY_S = 0.2, 5.0
_FOR_A_FLUID = ("vacuum", "charge")
_FOR_A_SPECIMEN = ("tube", "roughness", "leak", *_FOR_A_FLUID)
_ASKER, _YES = "plan", "done"


@dataclass(frozen=True)
class Options:
    """With `ask`, nothing heats before a person has answered. `opening` goes to the first run."""

    simulation: Simulation | None = None
    start_utc_s: float = 0.0
    ask: bool = False
    operator: str = ""
    opening: Sequence[Event] = ()
    say: Callable[[str], None] = lambda _: None
    attendant: Attendant | None = None
    asking: Callable[[Questions], AbstractContextManager[object]] = contextlib.nullcontext


def run_plan(path: Path, folder: Path, options: Options) -> Outcome:
    """Run what is missing. `folder` is the plan's own."""
    simulate = options.simulation is not None
    first = survey(path, folder, simulate=simulate, asked_for=None)
    setup = first.cells[0].setup
    title = f"boilrig: {path.name}" + " (simulated)" * setup.simulated
    with contextlib.ExitStack() as held:
        signals = held.enter_context(StopSignals())
        # It ends last: a cut waits for the register's entry to go, and must not wait for a message.
        notifier = held.enter_context(Notifier(setup.campaign.notifications.urls, title))
        folder.mkdir(parents=True, exist_ok=True)
        held.enter_context(exclusively(folder / RUN_LOCK, "another boilrig runs this plan", 1.5))
        entry = register.Registration(setup.rig, folder, instruments=not simulate, plan=path)
        if held.enter_context(entry).place is None and not simulate:
            raise InputError(f"{entry.problem}. Without it, heater-off could not end the plan")
        held.enter_context(staying_awake())
        remote = RemoteControl(folder, entry.place)
        runner = _Runner(path, folder, options, first, signals, notifier, remote)
        held.enter_context(remote)
        start_watcher(held, folder, setup, notifier.report)
        return runner.run()


class _Runner:
    def __init__(
        self,
        path: Path,
        folder: Path,
        options: Options,
        first: Survey,
        signals: StopSignals,
        notifier: Notifier,
        remote: RemoteControl,
    ) -> None:
        self._path, self._folder, self._options, self._survey = path, folder, options, first
        self._signals, self._notifier, self._remote = signals, notifier, remote
        self._setup, self._simulate = first.cells[0].setup, options.simulation is not None
        self._questions, self._saving, self._began_s = Questions(), threading.Lock(), time.time()
        self._status = Status(kind=WAITING, simulated=self._setup.simulated)
        self._opening, self._file = list(options.opening), first.record.file
        self._ending: Outcome | None = None
        self._others: dict[Path, bool] = {}
        """The other runs and plans that have had this rig, and whether they still have it."""
        self._ready: Mounting | None = None
        """What a person has just confirmed to be in the vessel."""
        self._fault, self._surveyed_at, self._doing = "", 0.0, ("waiting", "its start")
        before = plan_of(folder)
        self._asked_for = Mounting.asked_in(before)
        self._held = before.held if before else ""
        if (run := first.latest) and run.outcome in ("tripped", "failed"):
            self._held = f"{Path(run.folder).name} has {run.outcome}: {run.detail}"
        elif before and before.state != "finished" and before.updated_utc_s < psutil.boot_time():
            self._held = self._held or "the PC has been restarted"
        elif options.ask:
            self._held = self._held or "the plan is ready to start"
        self._save()
        self._publish(self._status.changed(updated_utc_s=time.time()))

    def run(self) -> Outcome:
        try:
            while cell := self._wait_for_next():
                self._run_cell(cell)
        except Exception as error:
            self._ending = Outcome("failed", str(error))
            self._look()
            raise
        finally:
            ending = self._ending or Outcome("failed", "boilrig itself failed")
            self._publish(self._status.ended(**ending._asdict()))
            self._announce(*ending, "info" if ending.state == "finished" else "warning")
        return ending

    def _wait_for_next(self) -> Cell | None:
        """None once the plan has ended."""
        asking = contextlib.nullcontext if self._simulate else self._options.asking
        self._look()
        waited = False
        with asking(self._questions):
            while not self._has_ended():
                if time.monotonic() - self._surveyed_at > _SURVEY_S:
                    self._look()
                self._say_problems()
                if not (self._fault or self._survey.queue):
                    failed = any(cell.state == "failed" for cell in self._survey.cells)
                    self._ending = Outcome("stopped" if failed else "finished", "no cell is left")
                elif obstacle := self._obstacle():
                    self._show_waiting(obstacle)
                    self._remote.serve(self._obey_waiting)
                    time.sleep(_POLL_S)
                    waited = True
                elif waited:  # the file may have changed meanwhile
                    waited = False
                    self._look()
                elif not self._has_ended():
                    return self._survey.queue[0]
        return None

    def _has_ended(self) -> bool:
        if reason := self._signals.reason:
            self._ending = self._ending or Outcome("stopped", reason)
        return self._ending is not None

    def _look(self) -> None:
        """A fault in the file makes the plan wait, since somebody may be editing it."""
        try:
            found = survey(
                self._path,
                self._folder,
                simulate=self._simulate,
                asked_for=self._asked_for,
                also=self._others,
            )
            now, then = found.cells[0].setup, self._setup
            if (now.rig.name, now.simulated) != (then.rig.name, then.simulated):
                raise InputError(f"{self._path}: is now for another rig")
            self._survey, self._fault = found, ""
        except InputError as error:
            self._fault = f"a correction: {error}"
        self._surveyed_at = time.monotonic()

    def _obstacle(self) -> str:
        """What the next cell has to wait for."""
        other = "" if self._simulate else self._other_user()
        if question := "" if self._simulate or self._fault else self._ask(rig_is_free=not other):
            return f"a person. {question}"
        self._questions.withdraw(_ASKER)
        if time.time() < (start_s := self._options.start_utc_s) and not (self._fault or other):
            return f"the start at {datetime.datetime.fromtimestamp(start_s).astimezone():%a %H:%M}"
        return self._fault or other

    def _other_user(self) -> str:
        """A run, or an earlier plan, that has the rig. Unless it finishes, this plan ends."""
        for entry in register.entries_of_rig(self._setup.rig, plans=True):
            later_plan = entry.plan and entry.started_utc_s > self._began_s
            if entry.alive and entry.folder != self._folder and not later_plan:
                self._others[entry.folder] = True
        for folder in [folder for folder, live in self._others.items() if live]:
            status = load_status(folder)
            if status.phase == "heater-off" or status.state not in (
                "running",
                "paused",
                "finished",
            ):
                what = (
                    "had its heaters switched off"
                    if status.phase == "heater-off"
                    else f"is {status.state}"
                )
                self._end(f"{folder.name}, on the same rig, {what}", hold=True)
            elif not status.running:
                self._others[folder], self._ready = False, None
                self._look()
            return f"the end of {folder.name}"
        return ""

    def _ask(self, *, rig_is_free: bool) -> str:
        """Keep the question for a person up to date, and return it."""
        cell, mounted = self._survey.queue[0], self._survey.mounted
        unready = rig_is_free and self._ready != cell.mounting
        change = cell.mounting.change_from(mounted) if unready else ""
        if not (change or self._held):
            return ""
        keys = _FOR_A_SPECIMEN if cell.mounting.changes_from(mounted)[0] else _FOR_A_FLUID
        every = items_for(cell.setup.campaign.protocol.kind, cell.setup)
        items = [text for key, text in every.items() if change and key in keys]
        parts = [*leftover_heat(cell.setup.rig, {}), self._held, change]
        parts += [f"Check: {'; '.join(items)}" if items else "", f"next is {cell.name}"]
        text = " ".join(map(sentence, filter(None, parts))) + f" To heat, answer “{_YES}”."

        def accept(answer: str) -> None:
            if answer.strip().casefold() != _YES:
                raise InputError(f"answer “{_YES}” when the rig may heat, or stop the plan")
            self._held = ""
            if change:
                self._ready = cell.mounting
                ticked = [
                    ChecklistItem(text=t, ok=True, detail="confirmed by the operator")
                    for t in items
                ]
                self._opening.append(Prepared(items=ticked).event(f"Operator confirmed: {change}"))

        if [prompt.text for prompt in self._questions.pending()] != [text]:
            if change:
                self._asked_for, self._ready = cell.mounting, None
            self._questions.ask(_ASKER, text, accept, unit="")
        return text

    def _show_waiting(self, obstacle: str) -> None:
        prompts = [Asked(**dataclasses.asdict(prompt)) for prompt in self._questions.pending()]
        if self._doing != ("waiting", obstacle):
            self._announce("waiting", obstacle, "warning" if prompts or self._fault else None)
        status = Status(kind=WAITING, simulated=self._setup.simulated, phase="waiting")
        self._publish(
            status.changed(
                waiting_for="a person" if prompts else obstacle,
                detail=self._survey.record.summary(),
                prompts=prompts,
                elapsed_s=time.time() - self._began_s,
                updated_utc_s=time.time(),
            )
        )

    def _obey_waiting(self, command: str, arguments: Mapping[str, Any]) -> str:
        self._notice(command)
        if command == "heater-off" and not self._simulate:
            raise RefusedError("The plan has ended", Refusal.NO_ENGINE)  # the sender cuts them
        if command in ("stop", "heater-off"):
            return "The plan has ended"
        if command != "answer":
            raise InputError("the plan is waiting; it takes only answer, stop and heater-off")
        given = None if arguments.get("prompt_id") is None else whole(arguments, "prompt_id")
        return f"Answered: {self._questions.answer(str(arguments.get('text') or _YES), given).text}"

    def _notice(self, command: str) -> None:
        if command == "heater-off":
            self._end("the operator switched the heaters off", hold=True)
        elif command == "stop":
            self._end("the operator")

    def _end(self, cause: str, *, hold: bool = False) -> None:
        self._ending = self._ending or Outcome("stopped", cause)
        if hold:
            self._held = cause
            threading.Thread(target=self._save, daemon=True).start()  # a cut waits for no disk

    def _run_cell(self, cell: Cell) -> None:
        folder, options, runner = cell.folder_in(self._folder), self._options, self

        class Shared(RemoteControl):
            """The engine also serves the plan's folder, and the plan hears every command."""

            def __init__(self, run: Path, entry: Path | None = None) -> None:
                super().__init__(run, entry)
                runner._begin(cell)

            def publish(self, status: Status) -> None:
                super().publish(status)
                runner._publish(status)

            def serve(self, obey: Obey) -> bool:
                def heard(command: str, arguments: Mapping[str, Any]) -> str:
                    runner._notice(command)
                    return obey(command, arguments)

                return any([runner._remote.serve(heard), super().serve(heard)])

        parts, simulation = Parts(remote=Shared), options.simulation
        if cell.unfinished:
            outcome = resume_run(
                folder,
                speed=simulation.speed if simulation else None,
                attendant=options.attendant,
                notifications=cell.setup.campaign.notifications,
                parts=parts,
            )
        else:
            if simulation:  # no two cells have the same noise
                seed = zlib.crc32(folder.name.encode(), simulation.seed)
                simulation = dataclasses.replace(simulation, seed=seed)
            outcome = start_run(
                cell.setup,
                folder,
                simulation,
                operator=options.operator,
                opening=self._opening,
                attendant=options.attendant,
                parts=parts,
            )
        self._opening = []
        if outcome.state != "finished":
            self._ending = Outcome(outcome.state, f"{cell.name}: {outcome.detail}")
        if outcome.state in ("tripped", "failed"):
            self._held = f"{cell.name} has {outcome.state}: {outcome.detail}"

    def _begin(self, cell: Cell) -> None:
        """Its run exists, and tells from now on what is in the vessel."""
        self._asked_for, self._ready, self._held = None, None, ""
        self._look()
        self._announce("running", cell.name, None)

    def _publish(self, status: Status) -> None:
        self._status = status
        self._remote.publish(status.changed(plan=self._file))

    def _say_problems(self) -> None:
        for problem in self._notifier.problems():
            with contextlib.suppress(OSError):
                self._options.say(f"warning: {problem}")

    def _announce(self, state: str, detail: str, level: Level | None) -> None:
        """With a `level`, it is also notified."""
        self._doing = state, detail
        self._save()
        record = self._record()
        text = f"{sentence(record.headline())} {sentence(record.summary())}"
        if level:
            self._notifier.send(text, level)
        with contextlib.suppress(OSError):
            self._options.say(text)

    def _record(self) -> PlanRecord:
        state, detail = self._doing
        now = {"state": state, "detail": detail, "held": self._held, "asked_for": self._asked_for}
        return self._survey.record.model_copy(update=now | {"updated_utc_s": time.time()})

    def _save(self) -> None:
        path = self._folder / PLAN_RECORD
        with self._saving, contextlib.suppress(OSError), replacing(path) as scratch:
            scratch.write_text(self._record().model_dump_json(), encoding="utf-8")

"""Takes people's commands and answers to a running engine, and records what comes of them."""

import dataclasses
from collections.abc import Mapping
from typing import Any

from boiling.errors import InputError
from control.events import Answered, Asked, CalibrationLevel, Commanded
from control.procedures.steps.base import Then
from control.run.build import Core
from control.run.instructor import Instructor
from control.run.orders import carry_out
from control.run.recording import Recording
from control.safety.shutdown import Shutdown
from control.steering.annotations import ANNOTATIONS, annotation, reply_to, whole
from control.steering.remote import Refusal, RefusedError, RemoteControl
from daq.records import Event


class Commands:
    """`stops` counts the requests to stop. The engine sets `shutdown` when it shuts down."""

    def __init__(
        self, core: Core, recording: Recording, remote: RemoteControl, instructor: Instructor | None
    ) -> None:
        runner, self._gate = core.runner, core.gate
        self._runner, self._recording, self._remote = runner, recording, remote
        self._questions, self._instructor = runner.context.hands.questions, instructor
        self._last_prompt_id = 0
        self.stops = 0
        self.shutdown: Shutdown | None = None

    def collect(self) -> bool:
        """Obey waiting commands, and say whether there were any."""
        for prompt, text in self._questions.take_answers():
            answered = Answered(asker=prompt.asker, question=prompt.text, answer=text)
            self._recording.record(answered.event(f"{prompt.asker}: {text or 'done'}"))
        for prompt in sorted(self._questions.pending(), key=lambda prompt: prompt.id):
            if prompt.id > self._last_prompt_id:
                self._last_prompt_id = prompt.id
                asked = Asked(**dataclasses.asdict(prompt))
                self._recording.record(
                    asked.event(prompt.text, "alarm" if prompt.urgent else "info")
                )
        return self._remote.serve(self._obey)

    def commit(self) -> None:
        """Store what the runner has produced."""
        run = self._runner.context
        records, run.records = run.records, []
        if not records:
            return
        self._recording.record(*records)
        if any(isinstance(r, Event) and r.kind == CalibrationLevel.kind for r in records):
            levels = [level for _, level in sorted(run.progress.levels.items())]
            self._recording.write_calibration_table(levels, run.setup.simulated)

    def _obey(self, command: str, arguments: Mapping[str, Any]) -> str:
        runner, run = self._runner, self._runner.context
        if command in ANNOTATIONS:
            if self._recording.failure:
                raise InputError(self._recording.failure)
            kind = run.setup.campaign.protocol.kind
            run.emit(event := annotation(command, arguments, run.progress, kind, run.age_h))
            if command == "retake" and runner.step and not (self.shutdown or self._gate.held_off):
                runner.move(Then.REPLAN)
            self.commit()
            return reply_to(event)
        if command == "answer":
            given = None if arguments.get("prompt_id") is None else whole(arguments, "prompt_id")
            return f"Answered: {self._questions.answer(str(arguments.get('text', '')), given).text}"
        if command in Instructor.COMMANDS:
            if self._instructor is None:
                raise InputError(f"{command} is only for a run started with --simulate")
            return self._instructor.obey(command, arguments)
        first = len(run.records)
        if command == "stop":
            self.stops += 1
            self._gate.hold_off()
            reply = f"Stopping. {_heaters(self.shutdown)}" if run.setup.kind.heats else "Stopping"
        elif self.shutdown is None or (command == "heater-off" and not run.setup.kind.heats):
            reply = carry_out(runner, self._gate, command, arguments)
        elif command == "heater-off":
            if self.shutdown.confirmed_off is False:
                raise RefusedError(_heaters(self.shutdown), Refusal.NOT_CONFIRMED_OFF)
            return _heaters(self.shutdown)
        else:
            raise InputError("the run is ending; to heat again, use `boilrig resume` after its end")
        # Not validated: no stray argument may keep a stop or a cut from being obeyed.
        commanded = Commanded.model_construct(**{**arguments, "command": command})
        run.records.insert(first, commanded.event(f"Operator: {reply}"))
        return reply


def _heaters(shutdown: Shutdown | None) -> str:
    """Nothing is called off before the meters have shown it."""
    if shutdown is None or shutdown.confirmed_off is None:
        return "The heaters are being switched off"
    if shutdown.confirmed_off:
        return f"The heaters are off, confirmed by {shutdown.proof}"
    return "HEATERS NOT CONFIRMED OFF after the command to switch off. ISOLATE THE RIG'S POWER NOW"

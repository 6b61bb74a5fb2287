"""The steps that hold the rig as it is, while a person or a procedure's own code takes its time."""

from dataclasses import dataclass

from boiling.errors import InputError
from control.campaign.setup import Setup
from control.events import ProcedureAnswered, ProcedureTriggered
from control.procedures.context import Context, Cue
from control.procedures.forecast import Forecast
from control.procedures.steps.base import Move, Step, Then, done_if

ASKER = "procedure"
_ANSWERING_S = 60.0  # for the plan


@dataclass(frozen=True, kw_only=True)
class Wait(Step):
    """Lasts one sample."""

    phase = "waiting"

    def describe(self) -> str:
        return "Wait for the procedure's next step"

    def advance(self, run: Context) -> Move:
        return Then.NEXT

    def expected_s(self, setup: Setup, before: Forecast) -> float:
        return 0.0


@dataclass(frozen=True, kw_only=True)
class Question(Step):
    phase = "asking"
    text: str
    place: tuple[int, int]
    """Its curve, and its count within that."""
    only: str = ""
    """If given, no other answer is taken."""

    def describe(self) -> str:
        return f"Ask the operator: {self.text}"

    def begin(self, run: Context) -> None:
        def accept(answer: str) -> None:
            """A terminal calls this from a thread of its own."""
            if self.only and answer.strip().lower() != self.only:
                raise InputError(f"answer {self.only} to continue, or else stop the run")
            curve, number = self.place
            run.answers.append(ProcedureAnswered(curve=curve, number=number, answer=answer))

        run.hands.questions.ask(ASKER, self.text, accept)

    def advance(self, run: Context) -> Move:
        while run.answers:
            run.emit(run.answers.pop().event("The procedure has its answer"))
        return done_if(self.place in run.progress.answers)

    def expected_s(self, setup: Setup, before: Forecast) -> float:
        return _ANSWERING_S


@dataclass(frozen=True, kw_only=True)
class Fire(Step):
    phase = "waiting"
    trigger: str
    place: tuple[int, int]

    def describe(self) -> str:
        return f"Pulse the trigger {self.trigger}"

    def advance(self, run: Context) -> Move:
        curve, number = self.place
        run.cues.append(Cue(self.trigger, "procedure", None))
        asked = ProcedureTriggered(curve=curve, number=number)
        run.emit(asked.event(f"The procedure asks for the trigger {self.trigger}"))
        return Then.NEXT

    def expected_s(self, setup: Setup, before: Forecast) -> float:
        return 0.0

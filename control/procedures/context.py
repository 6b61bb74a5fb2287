"""All that a step can see and touch. It cannot move the procedure on, nor reach an output."""

from typing import Protocol

from control.campaign.setup import Setup
from control.events import ProcedureAnswered
from control.loops.regulator import Regulator
from control.procedures.onset import OnsetWatch
from control.procedures.progress import Progress
from control.procedures.typed_readings import TypedReadings
from control.quality.point import PointMaker
from control.signals.history import Persistence
from control.signals.readings import Readings
from daq.acquire.hand_work import HandWork
from daq.records import Event, Point


class GateView(Protocol):
    @property
    def held_off(self) -> bool:
        """The operator has cut the heaters."""

    def rest_left_s(self, heater: str, t: float) -> float: ...


class Context:
    """New records collect in `records`, until the engine stores them."""

    seen: Readings
    """The latest sample. No step is begun before there is one."""

    def __init__(
        self,
        setup: Setup,
        progress: Progress,
        age_h: float,
        hands: HandWork,
        regulator: Regulator | None,
        gate: GateView,
    ) -> None:
        self.setup, self.progress, self.age_h, self.hands = setup, progress, age_h, hands
        self.regulator, self.gate = regulator, gate
        self.quality, self.typed = PointMaker(setup, hands), TypedReadings(setup, hands)
        self.quality.allow_for(progress.unheated_k)
        self.onset = OnsetWatch()
        self.records: list[Point | Event] = []
        self.answers: list[ProcedureAnswered] = []
        """Those that are not yet recorded."""
        self.step_s = 0.0
        """Time in this step, pauses aside."""
        self.lasting = Persistence()
        """For the step's own conditions."""
        self.flags: set[str] = set()
        """For the next point."""
        self.point_wanted = False

    @property
    def loops(self) -> Regulator:
        """For a step that occurs only where the rig is heated."""
        assert self.regulator is not None
        return self.regulator

    def emit(self, record: Point | Event) -> None:
        self.progress.add(record)
        self.records.append(record)

    def start_window(self) -> None:
        self.quality.judge.restart()
        self.typed.restart()
        self.point_wanted, self.flags = False, set()

    def compare_thermocouples(self) -> None:
        """The rig has been unheated, so what they differ by is their offsets."""
        self.emit(self.quality.isothermal())
        self.quality.allow_for(self.progress.unheated_k)

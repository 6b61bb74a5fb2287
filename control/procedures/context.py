"""All that a step can see and touch. It cannot move the procedure on, nor reach an output."""

from typing import NamedTuple, Protocol

from control.campaign.setup import Setup
from control.events import Occasion, Onset, ProcedureAnswered
from control.loops.regulator import Regulator
from control.procedures.onset import OnsetWatch
from control.procedures.progress import Progress, Slot
from control.procedures.typed_readings import TypedReadings
from control.quality.point import PointMaker
from control.quality.sweep import Sweep
from control.signals.history import Persistence
from control.signals.readings import Readings
from daq.acquire.hand_work import HandWork
from daq.records import Event, Point
from daq.transient import REWETTING, TRANSIENT


class Cue(NamedTuple):
    """A pulse that is wanted. `moment_s` is what it marks, if that is already past."""

    trigger: str
    occasion: Occasion
    slot: Slot | None
    moment_s: float | None = None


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
        self.quality.allow_for(progress.unheated_k, progress.offsets)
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
        self.load: float | None = None
        """The flux for now, in a step that moves towards its own flux at its own pace."""
        self.sweep: Sweep | None = None
        self.cues: list[Cue] = []
        """The engine sends them through the gate."""

    @property
    def loops(self) -> Regulator:
        """For a step that occurs only where the rig is heated."""
        assert self.regulator is not None
        return self.regulator

    def emit(self, record: Point | Event) -> None:
        self.progress.add(record)
        self.records.append(record)
        if isinstance(record, Point):
            slot = Slot(record.curve, record.step)
            if "critical" in record.flags:
                self.cue("crisis", slot, record.elapsed_s)
            elif TRANSIENT in record.flags and REWETTING not in record.flags:
                self.cue("point", slot, record.elapsed_s)
        elif record.kind == Onset.kind:
            onset = Onset.of(record)
            taken = self.progress.filled.get(slot := Slot(onset.curve, onset.step))
            self.cue("onset", slot, taken.point.elapsed_s if taken else None)

    def cue(self, occasion: Occasion, slot: Slot | None, moment_s: float | None = None) -> None:
        """Ask for the pulses that the campaign wants at this occasion."""
        if self.setup.kind.drives_outputs:
            names = getattr(self.setup.campaign.triggers, occasion)
            self.cues += [Cue(name, occasion, slot, moment_s) for name in names]

    def start_window(self) -> None:
        self.quality.judge.restart()
        self.typed.restart()
        self.point_wanted, self.flags = False, set()

    def compare_thermocouples(self) -> None:
        """The rig has been unheated, so what they differ by is their offsets."""
        self.emit(self.quality.isothermal())
        self.quality.allow_for(self.progress.unheated_k, self.progress.offsets)

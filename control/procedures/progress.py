"""What a run has achieved so far. It follows from the stored points and events alone."""

import itertools
from collections.abc import Iterable
from typing import Any, NamedTuple, Self

from boiling.errors import InputError
from boiling.repeatability import CurvePoint
from control.events import (
    BurntOut,
    CalibrationLevel,
    CrisisFound,
    CurveEnded,
    DamagedEventError,
    Degassed,
    Excluded,
    Halted,
    IsothermalCheck,
    Onset,
    ProcedureAnswered,
    ProcedureTriggered,
    Repeated,
    Resumed,
    Retake,
    Sensed,
    Skipped,
    StepBegan,
    Tripped,
    Tuned,
)
from control.procedures.onset import measured
from control.safety.codes import Code
from daq.records import Event, Point
from daq.store.reader import Run


class Slot(NamedTuple):
    """Where a point belongs. Both count from 1."""

    curve: int
    step: int


class Taken(NamedTuple):
    """A point, with the id that the store gives it."""

    id: int
    slot: Slot
    point: Point


class Progress:
    """Feeding it a run's records again gives the same state, which is how a run resumes."""

    def __init__(self, points: Iterable[Point] = (), events: Iterable[Event] = ()) -> None:
        self.taken: list[Taken] = []
        self.filled: dict[Slot, Taken] = {}
        self.skipped: dict[Slot, str] = {}
        self.time_outs: list[list[Slot]] = []
        """The places that each time-out has cost, since anything was last recorded."""
        self.tuned = False
        self.excluded: set[int] = set()
        self.onsets: dict[int, int] = {}
        """By curve, the step in which boiling began."""
        self.verdicts: dict[int, bool] = {}
        """By repeated curve, whether it agreed."""
        self.levels: dict[Slot, CalibrationLevel] = {}
        self.crises: dict[int, CrisisFound] = {}
        """By curve."""
        self.burnt_out = False
        self.isothermal_due = True
        self.outliers: list[str] = []
        """The thermocouples that failed the isothermal check."""
        self.unheated_k: dict[str, float] = {}
        self.offsets: dict[str, Any] = {}
        """How far each read from the others, when the rig was last found at one temperature."""
        self.degassed = False
        self.sensed: list[dict[str, float]] = []
        """The readings that calibrate a heater's resistance."""
        self.ended: set[int] = set()
        """The curves that a plug-in has left behind."""
        self.answers: dict[tuple[int, int], str] = {}
        """To a plug-in's questions, by curve and by their count within it."""
        self.triggered: set[tuple[int, int]] = set()
        """A plug-in's pulses, counted in the same way."""
        self.phase = ""
        """Of the latest step."""
        self.killed_in: list[str] = []
        """The phase in which each session ended that nothing brought to a close."""
        self.tripped_in_crisis = False
        """The last session did."""
        for point in points:
            self.add(point)
        for event in events:
            self.add(event)

    @classmethod
    def of(cls, run: Run) -> Self:
        try:
            return cls(run.stored_points(), run.events())
        except DamagedEventError as error:
            raise InputError(f"{run.path}: is damaged: {error}") from None

    def add(self, record: Point | Event) -> None:
        if isinstance(record, Point):
            slot = Slot(record.curve, record.step)
            taken = Taken(len(self.taken) + 1, slot, record)
            self.taken.append(taken)
            self.filled[slot] = taken
            self.time_outs = []
            return
        match record.kind:
            case Skipped.kind:
                skipped = Skipped.of(record)
                self.skipped |= {Slot(*slot): skipped.cause for slot in skipped.slots}
                if skipped.timed_out:
                    self.time_outs.append([Slot(*slot) for slot in skipped.slots])
            case Halted.kind:
                for slot in itertools.chain.from_iterable(self.time_outs):
                    self.skipped.pop(slot, None)
                self.time_outs = []
            case Tuned.kind:
                self.tuned = True
            case Retake.kind:
                retake = Retake.of(record)
                slot = Slot(retake.curve, retake.step)
                self.skipped.pop(slot, None)
                self.levels.pop(slot, None)
                if slot in self.filled and self.filled[slot].id <= retake.points_so_far:
                    del self.filled[slot]
            case Excluded.kind:
                self.excluded.add(Excluded.of(record).point_id)
            case Onset.kind:
                onset = Onset.of(record)
                self.onsets.setdefault(onset.curve, onset.step)
            case CrisisFound.kind:
                crisis = CrisisFound.of(record)
                self.crises[crisis.curve] = crisis
            case BurntOut.kind:
                self.burnt_out = True
            case Repeated.kind:
                repeated = Repeated.of(record)
                self.verdicts[repeated.curve] = repeated.agrees
            case CalibrationLevel.kind:
                level = CalibrationLevel.of(record)
                self.levels[Slot(level.run, level.step)] = level
                self.time_outs = []
            case IsothermalCheck.kind:
                check = IsothermalCheck.of(record)
                self.isothermal_due = False
                if check.ok is not None:
                    # A rig that is resumed may still be warm, so only those that failed are judged.
                    sound = {n: k for n, k in self.unheated_k.items() if n not in self.outliers}
                    self.outliers = [name for name in check.outliers if name not in sound]
                    self.unheated_k = check.deviations_k | sound
                    self.offsets = self.offsets or check.offsets or {}
            case CurveEnded.kind:
                self.ended.add(CurveEnded.of(record).curve)
            case ProcedureAnswered.kind:
                answered = ProcedureAnswered.of(record)
                self.answers.pop((answered.curve, answered.number), None)
                if answered.answer is not None:
                    self.answers[answered.curve, answered.number] = answered.answer
            case ProcedureTriggered.kind:
                triggered = ProcedureTriggered.of(record)
                self.triggered.add((triggered.curve, triggered.number))
            case Degassed.kind:
                self.degassed = True
            case Sensed.kind:
                sensed = Sensed.of(record)
                self.sensed = [*self.sensed[: sensed.level], sensed.means]
            case StepBegan.kind:
                self.phase, self.tripped_in_crisis = StepBegan.of(record).phase, False
            case Tripped.kind:
                self.tripped_in_crisis |= Tripped.of(record).name == Code.BOILING_CRISIS
            case Resumed.kind:
                if Resumed.of(record).after in ("interrupted", "failed"):
                    self.killed_in.append(self.phase)
                # A thermocouple may have been repaired, the wire replaced, and air let in.
                self.isothermal_due |= bool(self.outliers)
                self.degassed, self.sensed = False, []

    @property
    def done(self) -> int:
        """How many points, or levels, have been recorded."""
        return len(self.taken) + len(self.levels)

    def missing(self, slot: Slot) -> bool:
        return slot not in self.filled and slot not in self.skipped and slot not in self.levels

    def curve_begun(self, curve: int) -> bool:
        return any(slot.curve == curve for slot in self.filled)

    def critical_point(self, curve: int) -> Taken | None:
        """The one that ends a climb to the crisis."""
        ours = (taken for slot, taken in self.filled.items() if slot.curve == curve)
        found = [taken for taken in ours if "critical" in taken.point.flags]
        return min(found, key=lambda taken: taken.slot, default=None)

    def onset_marked_before(self, slot: Slot) -> bool:
        return any(
            "onset" in taken.point.flags
            and earlier.curve == slot.curve
            and earlier.step < slot.step
            for earlier, taken in self.filled.items()
        )

    def superseded(self, slot: Slot) -> list[int]:
        """The ids of the points that a new one in this slot replaces."""
        return [t.id for t in self.taken if t.slot == slot and t.id not in self.excluded]

    def curve(self, curve: int) -> list[CurvePoint]:
        """A curve's points that have an h and are not excluded."""
        return [
            values
            for slot, taken in self.filled.items()
            if slot.curve == curve
            and taken.id not in self.excluded
            and (values := measured(taken.point))
        ]

    def next_slot(self, curve: int) -> Slot:
        """For modes in which the steps are not known beforehand."""
        last = self.taken[-1].slot if self.taken else None
        return Slot(curve, last.step + 1 if last and last.curve == curve else 1)

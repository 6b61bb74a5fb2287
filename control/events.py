"""The details that each kind of event carries. They are stored as the event's `data`."""

import math
from collections.abc import Iterable
from enum import StrEnum
from typing import Any, ClassVar, Literal, Self

from pydantic import BaseModel, ConfigDict, ValidationError

from boiling.errors import InputError
from daq.records import Event, Level

EndState = Literal["finished", "stopped", "tripped", "failed"]


class Shared(BaseModel):
    """A record that one process writes and others read. Keys of a later release are passed over."""

    model_config = ConfigDict(frozen=True, defer_build=True)


class Details(Shared):
    kind: ClassVar[str]

    def event(self, text: str, level: Level = "info") -> Event:
        return Event(
            self.kind, text, level, self.model_dump(mode="json", exclude_unset=True, warnings=False)
        )

    @classmethod
    def of(cls, event: Event) -> Self:
        try:
            return cls.model_validate(event.data)
        except ValidationError as error:
            key = ".".join(map(str, error.errors()[0]["loc"]))
            raise DamagedEventError(f"event {event.id} has lost data: {key!r}") from None

    @classmethod
    def among(cls, events: Iterable[Event]) -> list[Self]:
        """The details of each event of this kind."""
        return [cls.of(event) for event in events if event.kind == cls.kind]


class DamagedEventError(InputError):
    """A stored event lacks details that its kind has."""


class StepBegan(Details):
    kind = "step"
    phase: str


class Degassed(Details):
    kind = "degassed"
    seconds: float


class Sensed(Details):
    """One reading of a heater's resistance in the pool. `level` counts from 0."""

    kind = "sensed"
    level: int
    means: dict[str, float]


class Skipped(Details):
    kind = "skipped"
    slots: list[tuple[int, int]]
    cause: str
    timed_out: bool = False


class Cause(StrEnum):
    """Why a step cannot settle. `boilrig manual method` gives the sign of each."""

    SETTLING = "settling"
    NOISE = "noise"
    BAD_READINGS = "bad-readings"
    DRIFT = "drift"
    SUPPLY = "supply"
    HUNTING = "hunting"
    BATH_CYCLING = "bath-cycling"
    BATH_LIMIT = "bath-limit"
    FLUCTUATION = "fluctuation"
    GATE = "gate"


class Stalled(Details):
    """A step cannot settle. An event of this kind that tells of a time-out has no details."""

    kind = "stalled"
    cause: Cause | None = None
    channel: str | None = None
    remedy: str = ""


class Noisy(Stalled):
    kind = "noise"


class Halted(Details):
    """The run stopped itself. The steps that had just timed out are tried again on a resume."""

    kind = "halted"
    cause: str
    remedy: str


class Change(Shared):
    """`key` is dotted. `before` is None where it had no value."""

    file: Literal["rig", "campaign"]
    key: str
    before: float | None
    after: float
    why: str

    @property
    def words(self) -> str:
        was = "unset" if self.before is None else f"{self.before:g}"
        return f"{self.key} was {was}, and is now {self.after:g}"


class ChannelNoise(Shared):
    """Standard deviations: of what is new in each sample, and of what lasts longer."""

    noise: float
    fluctuation: float
    unit: str


class Tuned(Details):
    """What `tune` found. `notes` tell what it could not measure, or cannot mend."""

    kind = "tuned"
    changes: list[Change]
    measured: dict[str, float]
    noise: dict[str, ChannelNoise]
    notes: list[str]

    @property
    def words(self) -> str:
        return "; ".join(change.words for change in self.changes) or "nothing had to be changed"


class Retake(Details):
    kind = "retake"
    curve: int
    step: int
    points_so_far: int


class Excluded(Details):
    kind = "excluded"
    point_id: int
    reason: str

    def announced(self) -> Event:
        return self.event(f"Point {self.point_id} excluded: {self.reason}")


class Onset(Details):
    kind = "onset"
    curve: int
    step: int
    q_kw_m2: float
    superheat_k: float
    already: bool = False
    """It boiled at the first point, so these are not the values at its onset."""


class CrisisFound(Details):
    kind = "crisis"
    curve: int
    q_kw_m2: float
    u_q_kw_m2: float
    estimate_kw_m2: float

    @property
    def words(self) -> str:
        """Both numbers end at the second figure of the uncertainty."""
        places = 1 - math.floor(math.log10(self.u_q_kw_m2 or 1))
        q, u = (f"{round(x, places):.{max(0, places)}f}" for x in (self.q_kw_m2, self.u_q_kw_m2))
        return f"{q} ± {u} kW/m²"


class Rewetted(Details):
    kind = "rewetting"
    curve: int
    q_kw_m2: float
    u_q_kw_m2: float
    superheat_k: float


Occasion = Literal["point", "onset", "crisis", "procedure"]


class Pulsed(Details):
    """A trigger's first edge, or why there was none. `curve` and `step` name its point."""

    kind = "pulse"
    trigger: str
    occasion: Occasion
    curve: int | None = None
    step: int | None = None
    utc_s: float | None = None
    elapsed_s: float | None = None
    within_s: float | None = None
    back_s: float | None = None
    """How long before the edge the crisis's peak, or the middle of a transient point, lies."""
    failure: str | None = None


class BurntOut(Details):
    """A heater that is expected to has broken in the crisis."""

    kind = "burnt-out"


class Repeated(Details):
    """The counts and the shift are absent if the curves have no points in common."""

    kind = "repeatability"
    curve: int
    original: int
    agrees: bool
    compared: int | None = None
    within: int | None = None
    shift_pct: float | None = None


class CalibrationLevel(Details):
    kind = "calibration-level"
    run: int
    step: int
    direction: str
    reference_c: float
    readings: dict[str, float | None]


class IsothermalCheck(Details):
    """`ok` is None if it cannot tell."""

    kind = "isothermal-check"
    ok: bool | None
    text: str
    deviations_k: dict[str, float]
    outliers: list[str]
    offsets: dict[str, Any] | None = None
    """Of the test section and the pool, if they had one temperature; as in a point's evidence."""


class Dropped(Details):
    kind = "dropped"
    channel: str
    cause: str


class Suspect(Dropped):
    kind = "suspect"


class Restored(Details):
    kind = "restored"
    channel: str


class Gap(Details):
    kind = "gap"
    seconds: float


class LinkLost(Details):
    """`cause` is the first failure: what was sent, what came back, and what to try."""

    kind = "link-lost"
    instrument: str
    cause: str


class LinkRestored(Details):
    kind = "link-restored"
    instrument: str
    seconds: float


class Resumed(Details):
    kind = "resumed"
    after: str
    curve: int | None = None
    step: int | None = None


class Alarm(Details):
    """A limit that was passed where there is no heater to cut."""

    kind = "alarm"
    name: str
    text: str


class AlarmCleared(Alarm):
    kind = "alarm-cleared"


class Tripped(Details):
    """`confirmed_off` is None until the heaters have been checked."""

    kind = "trip"
    name: str
    text: str
    advice: str
    confirmed_off: bool | None


class Ended(Details):
    kind = "ended"
    state: EndState
    detail: str


class GuardianActed(Details):
    kind = "guardian"
    cause: str
    heaters_off: bool
    took_s: float


class CutDirectly(Details):
    """`heater-off` found no engine, and went to the heaters itself."""

    kind = "cut"
    confirmed_off: bool


class Commanded(Details):
    """It also keeps whatever other arguments the command was given."""

    model_config = ConfigDict(extra="allow")
    kind = "command"
    command: str
    flux_kw_m2: float | None = None


class Asked(Details):
    """A question for the operator. `unit` is None where they only confirm."""

    kind = "prompt"
    id: int
    asker: str
    text: str
    unit: str | None
    urgent: bool


class Answered(Details):
    kind = "answer"
    asker: str
    question: str
    answer: str


class ProcedureAnswered(Details):
    """The answer to a plug-in's question, which a resume does not ask again."""

    kind = "procedure-answer"
    curve: int
    number: int
    answer: str | None
    """None withdraws it."""


class ProcedureTriggered(Details):
    """A plug-in has asked for a pulse, which a resume does not repeat."""

    kind = "procedure-trigger"
    curve: int
    number: int


class CurveEnded(Details):
    """A plug-in has gone on from this curve, so a resume does not repeat its holds."""

    kind = "curve-ended"
    curve: int


class FaultStruck(Details):
    kind = "fault"
    at_s: float
    name: str
    channel: str


class ChecklistItem(Shared):
    text: str
    ok: bool | None
    detail: str


class Prepared(Details):
    kind = "preparation"
    items: list[ChecklistItem]

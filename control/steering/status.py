"""A run's status, shared by its engine and its clients. docs/commands.md explains each key."""

from typing import Any, Literal

from pydantic import Field, field_serializer

from control.campaign.kinds import Kind, kind_named
from control.events import Alarm, Asked, EndState, Shared, Tripped
from control.safety.margin import Margin
from control.safety.off import Power

State = Literal[EndState, "running", "paused", "interrupted"]


class SetPoints(Shared):
    """What is being asked of the rig. `q_target_kw_m2` is where `q_set_kw_m2` is heading."""

    q_set_kw_m2: float | None = None
    p_set_kpa: float | None = None
    heater_set_v: float | None = None
    aux_set_v: float | None = None
    bath_set_c: float | None = None
    q_target_kw_m2: float | None = None


class Operating(Shared):
    """The latest sample, worked out as a point would be."""

    q_kw_m2: float | None = None
    power_w: float | None = None
    superheat_k: float | None = None
    h_kw_m2k: float | None = None
    t_sat_c: float | None = None
    t_wall_c: float | None = None
    p_kpa: float | None = None


class CriticalFlux(Shared):
    """An estimate, never a measurement. `share` is the present flux over it."""

    estimate_kw_m2: float
    basis: str
    stated: bool
    """The campaign gives it."""
    share: float | None
    margin_kw_m2: float | None


class Criterion(Shared):
    name: str
    ok: bool
    text: str


class Steadiness(Shared):
    steady: bool
    band_k: float
    window_s: float
    spreads_k: dict[str, float]
    checks: list[Criterion]
    start_s: float | None
    remaining_s: float


class ReplaySource(Shared):
    """The log that a run replays."""

    file: str
    sha256: str
    rows: int
    time_column: str


class Status(Shared):
    """`running` and `status_age_s` are the reader's own findings; the engine writes the rest."""

    state: State = "running"
    phase: str = "starting"
    waiting_for: str = ""
    detail: str = ""
    kind: str | None = None
    simulated: bool = False
    replayed: ReplaySource | None = None
    speed: float | Literal["max"] = 1.0
    updated_utc_s: float | None = None
    time: str | None = None
    elapsed_s: float = 0.0
    remaining_s: float | None = None
    expected_finish: str | None = None
    curve: int | None = None
    step: int | None = None
    point_wanted: bool = False
    points: int = 0
    points_planned: int | None = None
    skipped: int = 0
    age_h: float | None = None
    heaters_on: bool | None = False
    """None if nobody knows."""
    metered: Power = Power.UNKNOWN
    """What the meters alone say of the heaters."""
    set: SetPoints = Field(default_factory=SetPoints)
    readings: dict[str, float | None] = Field(default_factory=dict)
    faults: dict[str, str] = Field(default_factory=dict)
    dropped: dict[str, str] = Field(default_factory=dict)
    operating: Operating = Field(default_factory=Operating)
    critical_flux: CriticalFlux | None = None
    steady: Steadiness | None = None
    prompts: list[Asked] = Field(default_factory=list)
    limits: list[Margin] = Field(default_factory=list)
    alarms: list[Alarm] = Field(default_factory=list)
    """The limits that are passed now."""
    trip: Tripped | None = None
    unsaved_s: float | None = None
    """Set if these readings are not yet saved: how long the oldest record has waited."""
    truth: dict[str, float | str] | None = None
    """The simulated rig's true state."""
    status_age_s: float | None = None
    running: bool = False

    @field_serializer("set", "operating")
    def _empty_until_known(self, part: Shared) -> dict[str, Any]:
        return part.model_dump() if part.model_fields_set else {}

    @property
    def protocol(self) -> Kind:
        return kind_named(self.kind)

    def changed(self, **changes: Any) -> "Status":
        return self.model_copy(update=changes)

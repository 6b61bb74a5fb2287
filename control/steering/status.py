"""A run's status, shared by its engine and its clients."""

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
    """The state of the run."""
    phase: str = "starting"
    """`starting`, `checking`, `degassing`, `referencing`, `conditioning`, `resting`, `ramping`,
    `soaking`, `ageing`, `recording`, `recovering`, `manual`, `logging`, `calibrating`, `tuning`,
    `testing`, `closing`, `heater-off`, `switching-off`, `cooling` or `ended`."""
    waiting_for: str = ""
    """What the run is waiting for."""
    detail: str = ""
    """The present step, or how the run ended."""
    kind: str | None = None
    """The name of the procedure."""
    simulated: bool = False
    """Whether the rig is simulated."""
    replayed: ReplaySource | None = None
    """For a replay: the log."""
    speed: float | Literal["max"] = 1.0
    """How many times faster than real time it runs, or "max"."""
    updated_utc_s: float | None = None
    """When the engine last reported, in seconds since 1970. It reports four times a second."""
    time: str | None = None
    """The time of the latest sample."""
    elapsed_s: float = 0.0
    """The same, in seconds since the run began."""
    remaining_s: float | None = None
    """The rig time that remains."""
    expected_finish: str | None = None
    """When that time ends, in UTC."""
    curve: int | None = None
    """The number of the present curve."""
    step: int | None = None
    """The number of the present step in that curve."""
    point_wanted: bool = False
    """A point was requested, and is waiting for steady state."""
    points: int = 0
    """The number of points taken."""
    points_planned: int | None = None
    """The number of points planned."""
    skipped: int = 0
    """The number of steps skipped."""
    age_h: float | None = None
    """The hours that the surface has boiled."""
    heaters_on: bool | None = False
    """Whether a heater is commanded on. Null after a crash, until the heaters are confirmed off."""
    metered: Power = Power.UNKNOWN
    """What the meters alone show of the heaters: `on`, `off` or `unknown`."""
    set: SetPoints = Field(default_factory=SetPoints)
    """The set-points. They have the names of the samples' columns, and `q_target_kw_m2` is the flux
    at which the present ramp ends."""
    readings: dict[str, float | None] = Field(default_factory=dict)
    """The value of each channel."""
    faults: dict[str, str] = Field(default_factory=dict)
    """For each bad reading, the cause."""
    dropped: dict[str, str] = Field(default_factory=dict)
    """For each channel that is left out, the cause."""
    operating: Operating = Field(default_factory=Operating)
    """Flux, power, superheat, h, temperatures and pressure, from the latest sample alone."""
    critical_flux: CriticalFlux | None = None
    """The estimate of the critical heat flux. `basis` says how it was found, and `stated` whether
    the campaign gave it. `share` is the present flux divided by it, and `margin_kw_m2` is the
    difference."""
    steady: Steadiness | None = None
    """The steady window: each channel's spread, the checks, and the time that remains."""
    prompts: list[Asked] = Field(default_factory=list)
    """The questions that the operator has not yet answered."""
    limits: list[Margin] = Field(default_factory=list)
    """Each limit. `used` goes from 0 at rest to 1 at the limit. `state` is `ok`, `near` (90 %
    used), `passed` or `lost`. `action` is `trip` or `alarm`. For a `switch`, `value` is 1 when it
    is closed."""
    alarms: list[Alarm] = Field(default_factory=list)
    """The limits that are exceeded now."""
    trip: Tripped | None = None
    """The trip, if there was one. See `boilrig manual trips`."""
    unsaved_s: float | None = None
    """Null, unless saving is late. Then these readings are not yet saved, and the oldest record has
    waited this long."""
    truth: dict[str, float | str] | None = None
    """The simulated rig's true state, for displays."""
    status_age_s: float | None = None
    """The time since the engine last reported."""
    running: bool = False
    """Whether an engine has the run open."""
    plan: str | None = None
    """The plan's file, if this is the status of a plan."""

    def ended(self, **changes: Any) -> "Status":
        """Without what applies only while it runs."""
        unknown = dict.fromkeys(("remaining_s", "expected_finish", "unsaved_s"))
        return self.changed(phase="ended", waiting_for="", prompts=[], **unknown, **changes)

    @property
    def how_to_continue(self) -> str:
        return f"`boilrig plan {self.plan} --run`" if self.plan else "`boilrig resume`"

    @field_serializer("set", "operating")
    def _empty_until_known(self, part: Shared) -> dict[str, Any]:
        return part.model_dump() if part.model_fields_set else {}

    @property
    def protocol(self) -> Kind:
        return kind_named(self.kind)

    def changed(self, **changes: Any) -> "Status":
        return self.model_copy(update=changes)

"""The tables of a campaign file. `control.campaign.checks` checks one against its rig and fluid."""

from typing import Annotated, Any, Literal, Self

from pydantic import ConfigDict, Field, ValidationInfo, field_validator, model_validator

from control.campaign.scale import FLUXES, STEP_UNITS
from control.campaign.watch import WatchSettings
from control.notifications import NotificationSettings
from drivers.settings import Section, plain_key

Positive = Annotated[float, Field(gt=0)]
MAX_PRESSURES, MAX_FLUXES = 100, 500
PRESSURE_KEYS = ("pressures_kpa", "reduced_pressures", "saturation_temperatures_c")
PRIVATE_TABLES = ("notifications", "watch")
"""They hold addresses, so no run stores them."""
POOL_KEYS = (*PRESSURE_KEYS, "subcooling_k", "degas_s")
_ON_TIMEOUT = {
    "stop": "Stop after two steps",
    "skip": "Skip the step",
    "wait": "Wait for the operator",
    "flag": "Keep it, flagged",
}


def _form(title: str, **hints: Any) -> dict[str, Any]:
    """How the window's form shows a key."""
    return {"title": title, "json_schema_extra": hints}


class Surface(Section):
    """`[surface]`: the surface under test."""

    specimen: str | None = Field(
        None, min_length=1, max_length=1000, exclude=True, **_form("Specimen", blank="optional")
    )
    """The path of a specimen's file. It gives the material, finish, roughness and present age. A
    key that both files give is an error. See `boilrig manual lab`."""
    material: str = Field("", max_length=60, validate_default=True)
    """One of the materials in the rig file."""
    finish: str = Field("", max_length=200, **_form("Finish", blank="optional, such as sanded"))
    """Free text that says how the surface was made."""
    ra_um: float | None = Field(None, ge=0.001, le=100, title="Ra (µm)")
    """The mean roughness Ra. Without it, a comparison leaves out the correlations that need it."""
    ra_traces: tuple[str, ...] = Field((), max_length=200, **_form("Traces", blank="a.csv; b.csv"))
    """Profilometer traces, or folders of them, whose mean Ra is used instead of `ra_um`."""
    cutoff_mm: float | None = Field(
        None, ge=0.01, le=25, **_form("Cut-off (mm)", blank="no filter")
    )
    """The cut-off length of the filter for `ra_traces`. See `boilrig manual roughness`."""
    age_h: float = Field(0.0, ge=0, le=100_000, title="Age (h)")
    """The hours that the surface has already boiled."""
    critical_flux_kw_m2: float | None = Field(
        None, ge=1, le=100_000, **_form("Critical flux (kW/m²)", blank="estimated")
    )
    """The expected critical heat flux of this surface, in place of boilrig's estimate."""
    model: str | None = Field(None, **_form("Saved fit", advanced=True))
    """The path of a saved fit, which the simulated tube then follows. See `boilrig manual
    fitting`."""

    @field_validator("material")
    @classmethod
    def _stated_somewhere(cls, material: str, info: ValidationInfo) -> str:
        if not (material or info.data.get("specimen", "refused")):
            raise ValueError("is missing")
        return material

    @model_validator(mode="after")
    def _one_roughness(self) -> Self:
        if self.ra_um is not None and self.ra_traces:
            raise ValueError("give ra_um or ra_traces, not both")
        return self


class ProtocolSettings(Section):
    """`[protocol]`: the procedure, and the pool's state. Its other keys are the procedure's own.

    Those are kept here unchecked, so that a run opens where its procedure is not installed.
    """

    model_config = ConfigDict(extra="allow")

    kind: str = Field("descending", min_length=1, max_length=100)
    """The name of the procedure."""
    pressures_kpa: tuple[Positive, ...] = Field((), max_length=MAX_PRESSURES)
    """The absolute pressure of each curve. Give only one of the three keys for the pressures. An
    open or sealed pool takes one pressure, or none."""
    reduced_pressures: tuple[Positive, ...] = Field((), max_length=MAX_PRESSURES)
    """The pressures, each divided by the fluid's critical pressure."""
    saturation_temperatures_c: tuple[float, ...] = Field((), max_length=MAX_PRESSURES)
    """The pressures, each given as its saturation temperature at the free surface. The
    hydrostatic head makes the T_sat of a point a little higher."""
    subcooling_k: float | None = Field(None, ge=0, le=200, title="Subcooling (K)")
    """How far below T_sat an open pool is held. By default, the value in the rig file."""
    degas_s: float = Field(0.0, ge=0, le=86_400, title="Degas first (s)")
    """How long an open pool is boiled first, to remove its air."""

    @field_validator("kind")
    @classmethod
    def _as_it_is_announced(cls, kind: str) -> str:
        return plain_key(kind).replace("_", "-")

    def own(self, key: str) -> Any:
        """The value of one of the procedure's keys, or None."""
        return (self.model_extra or {}).get(key)

    @property
    def step_key(self) -> str:
        """The key that gives the steps of a curve."""
        return next((key for key in STEP_UNITS if self.own(key)), FLUXES)


class SteadyState(Section):
    """`[steady_state]`: when a point may be taken."""

    band_k: float = Field(0.2, ge=0.001, le=10, title="Band (K)")
    """Each watched channel must vary by less than this during the window."""
    window_s: float = Field(600.0, ge=1, le=86_400, title="Window (s)")
    """The length of the steady window."""
    average_s: float = Field(60.0, gt=0, le=86_400, title="Average (s)")
    """A point is the mean over this time, at the end of the window."""
    on_timeout: Literal["stop", "skip", "wait", "flag"] = Field(
        "stop", **_form("If not steady in time", choices=_ON_TIMEOUT)
    )
    """`stop` skips the step, and ends the run after two such steps in a row. `skip` always skips
    it. `wait` waits for the operator. `flag` keeps the point, with a flag."""
    timeout_s: float | None = Field(
        None, ge=1, le=3_600_000, **_form("Time-out (s)", blank="automatic", advanced=True)
    )
    """How long a step may take. By default 3600 s, or six windows if that is longer."""
    saturation_k: float = Field(0.2, ge=0.001, le=10, **_form("Saturation (K)", advanced=True))
    """The allowed difference between liquid and vapour. It is also the base of the tolerance on
    T_sat(p)."""
    pressure_tolerance_pct: float = Field(
        1.0, ge=0.05, le=50, **_form("Pressure within (%)", advanced=True)
    )
    """The allowed difference between the mean pressure and its set-point."""
    flux_tolerance_pct: float = Field(
        2.0, ge=0.05, le=50, **_form("Flux within (%)", advanced=True)
    )
    """The allowed difference between the mean flux and its set-point."""
    smoothing_s: float = Field(0.0, ge=0, le=3600, **_form("Smoothing (s)", advanced=True))
    """Apply the band to a moving mean of this length, and not to the raw readings."""
    channels: tuple[str, ...] = Field((), **_form("Channels", blank="automatic", advanced=True))
    """The watched channels. By default, the wall, liquid and vapour thermocouples."""

    @property
    def patience_s(self) -> float:
        """How long a step may take."""
        return self.timeout_s or max(3600.0, 6 * self.window_s)


class TriggerUse(Section):
    """`[triggers]`: which of the rig's triggers are pulsed at each occasion."""

    point: tuple[str, ...] = Field((), max_length=8)
    """The triggers that are pulsed when a point is taken. See `boilrig manual triggers`."""
    onset: tuple[str, ...] = Field((), max_length=8)
    """The triggers that are pulsed at the onset of boiling."""
    crisis: tuple[str, ...] = Field((), max_length=8)
    """The triggers that are pulsed at the boiling crisis."""

    @field_validator("*", mode="before")
    @classmethod
    def _one_or_several(cls, names: object) -> object:
        return [names] if isinstance(names, str) else names


class Campaign(Section):
    """A campaign file."""

    format: Literal[1] = 1
    """The version of this file's layout."""
    description: str = Field("", max_length=2000)
    """Free text."""
    rig: str = Field(min_length=1, max_length=1000)
    """The name of a shipped rig, or the path of a rig file."""
    fluid: str = Field(min_length=1, max_length=100)
    """A name in any usual spelling, such as `R-134a` or `FC-72`, or the path of your own table. See
    `boilrig manual fluids`."""
    surface: Surface
    protocol: ProtocolSettings
    steady_state: SteadyState = Field(default_factory=SteadyState)
    triggers: TriggerUse = Field(default_factory=TriggerUse)
    notifications: NotificationSettings = Field(default_factory=NotificationSettings, exclude=True)
    watch: WatchSettings = Field(default_factory=WatchSettings, exclude=True)

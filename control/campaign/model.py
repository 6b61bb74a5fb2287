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


class Surface(Section):
    """`[surface]`: the surface under test."""

    specimen: str | None = Field(None, min_length=1, max_length=1000, exclude=True)
    """A specimen's file, which gives the material, finish, roughness and age."""
    material: str = Field("", max_length=60, validate_default=True)
    finish: str = Field("", max_length=200)
    ra_um: float | None = Field(None, ge=0.001, le=100)
    ra_traces: tuple[str, ...] = Field((), max_length=200)
    """Profilometer traces, or folders of them, whose mean Ra is used instead of `ra_um`."""
    cutoff_mm: float | None = Field(None, ge=0.01, le=25)
    age_h: float = Field(0.0, ge=0, le=100_000)
    """Hours that it has already boiled."""
    critical_flux_kw_m2: float | None = Field(None, ge=1, le=100_000)
    """What it is expected to stand, in place of the estimate for a plain surface."""
    model: str | None = None
    """A saved fit that the simulated rig uses as its surface."""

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
    pressures_kpa: tuple[Positive, ...] = Field((), max_length=MAX_PRESSURES)
    reduced_pressures: tuple[Positive, ...] = Field((), max_length=MAX_PRESSURES)
    saturation_temperatures_c: tuple[float, ...] = Field((), max_length=MAX_PRESSURES)
    subcooling_k: float | None = Field(None, ge=0, le=200, title="Subcooling (K)")
    """Below the boiling point, in place of the rig's own."""
    degas_s: float = Field(0.0, ge=0, le=86_400, title="Degas first (s)")
    """Boiling the pool drives its air out."""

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

    band_k: float = Field(0.2, ge=0.001, le=10)
    window_s: float = Field(600.0, ge=1, le=86_400)
    average_s: float = Field(60.0, gt=0, le=86_400)
    smoothing_s: float = Field(0.0, ge=0, le=3600)
    channels: tuple[str, ...] = ()
    """Those that must be steady; by default the wall, liquid and vapour thermocouples."""
    saturation_k: float = Field(0.2, ge=0.001, le=10)
    pressure_tolerance_pct: float = Field(1.0, ge=0.05, le=50)
    flux_tolerance_pct: float = Field(2.0, ge=0.05, le=50)
    timeout_s: float | None = Field(None, ge=1, le=3_600_000)
    on_timeout: Literal["stop", "skip", "wait", "flag"] = "stop"
    """With "stop", one step is skipped, and the second in a row ends the run."""

    @property
    def patience_s(self) -> float:
        """How long a step may take."""
        return self.timeout_s or max(3600.0, 6 * self.window_s)


class TriggerUse(Section):
    """`[triggers]`: which of the rig's triggers are pulsed at each occasion."""

    point: tuple[str, ...] = Field((), max_length=8)
    onset: tuple[str, ...] = Field((), max_length=8)
    crisis: tuple[str, ...] = Field((), max_length=8)

    @field_validator("*", mode="before")
    @classmethod
    def _one_or_several(cls, names: object) -> object:
        return [names] if isinstance(names, str) else names


class Campaign(Section):
    """A campaign file."""

    format: Literal[1] = 1
    description: str = Field("", max_length=2000)
    rig: str = Field(min_length=1, max_length=1000)
    fluid: str = Field(min_length=1, max_length=100)
    surface: Surface
    protocol: ProtocolSettings
    steady_state: SteadyState = Field(default_factory=SteadyState)
    triggers: TriggerUse = Field(default_factory=TriggerUse)
    notifications: NotificationSettings = Field(default_factory=NotificationSettings, exclude=True)
    watch: WatchSettings = Field(default_factory=WatchSettings, exclude=True)

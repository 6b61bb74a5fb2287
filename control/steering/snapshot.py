"""How a run was set up, as it is stored at each start and resume."""

from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, ValidationError

from boiling.errors import InputError
from boiling.fluids.table import FluidTable
from control.campaign.model import Campaign
from control.events import Shared
from control.steering.status import ReplaySource
from daq.rig.model import Rig
from daq.store.corrections import LabRecord
from daq.store.reader import Run
from drivers.sim.faults import FAULTS


def _known_fault(name: str) -> str:
    if name not in FAULTS:
        raise ValueError(f"unknown fault {name!r}")
    return name


_FaultName = Annotated[str, AfterValidator(_known_fault)]


class ReplayLayout(Shared):
    """What the user stated about a replayed log."""

    header_row: int | None = None
    date_order: str | None = None
    interval_s: float | None = None


class Snapshot(Shared):
    """Paths are relative to the run's folder where they can be."""

    simulated: bool
    in_process: bool
    """The rig was simulated by the engine's own process."""
    mode: str
    campaign: Campaign
    campaign_file: str
    ra_traces: list[str]
    rig: Rig
    rig_file: str | None
    """None for a shipped rig."""
    identities: dict[str, str]
    manual: list[str]
    software: dict[str, str]
    seed: Annotated[int, Field(ge=0)] | None
    speed: float | Literal["max"]
    faults: list[tuple[float, _FaultName, str, float | None] | tuple[float, _FaultName, str]]
    duration_s: float | None
    replayed: ReplaySource | None = None
    replay_layout: ReplayLayout = Field(default_factory=ReplayLayout)
    lab: LabRecord = Field(default_factory=LabRecord)
    specimen_file: str | None = None
    highest_kw_m2: float | None = None
    """The most that the campaign asks for, if that is known beforehand."""
    plant: str | None = None
    """The class of the user's own plant, if that stood in for the built-in simulated rig."""
    fluid_sources: dict[str, str] = Field(default_factory=dict)
    """Where each of the fluid's properties came from."""
    fluid_table: FluidTable | None = None
    """The user's own table, if the fluid came from one."""

    @classmethod
    def of(cls, run: Run) -> Self:
        """The latest."""
        try:
            return cls.model_validate(run.snapshot)
        except ValidationError as error:
            key = error.errors()[0]["loc"][0]
            raise InputError(f"{run.path}: is damaged: its snapshot has no valid {key!r}") from None

"""What every kind of test section answers. No other code asks which kind a rig has."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

from boiling.critical_flux import Estimate, Shape, estimate_critical_flux
from boiling.fluids import Saturation
from boiling.reduction import Measured, Uncertain
from boiling.surface import PLAIN_SURFACE, SurfaceModel
from daq.config_file import Problem
from daq.rig.channels import Role
from daq.rig.power import PowerMeter
from daq.rig.schema import RigSchema

if TYPE_CHECKING:
    from drivers.sim.plant import SectionBuild


class LiveSurface(NamedTuple):
    """The boiling surface in one sample. None stands for what cannot be told."""

    flux_kw_m2: float | None
    surface_c: float | None
    """By the rule that a point follows."""
    walls_c: Sequence[float | None]
    """Every independent reading of the wall, trusted or not, for the interlocks."""
    median_c: float | None
    """Of the trusted ones, which a single failure cannot mislead."""
    drop_k: float
    """How much warmer those readings are than the surface."""
    core_c: float | None = None
    """Where the heat is made, if that is far from the surface."""


Reference = Sequence[Mapping[str, float]]
"""The channels' means at each of a section's `sensing_w`."""

SurfaceReader = Callable[[Sequence[float | None], float | None], LiveSurface]
"""Takes a sample's values and the heater's power in W."""


@dataclass(frozen=True)
class MeasuredSurface:
    """The boiling surface in one point. The flux is in W/m²."""

    flux: Uncertain | None
    surface_c: Uncertain | None
    channels: Sequence[str]
    """The thermometers that it rests on."""
    spread_k: float | None = None
    """Between thermometers that should read alike."""
    share_pct: float | None = None
    """Of the heater's power, what reached the surface; None where that is assumed to be all."""
    min_u_superheat_k: float = 0.0
    suspects: Sequence[str] = ()
    evidence: Mapping[str, Any] = field(default_factory=dict)


class TestSection(ABC):
    """A `material` is one of the rig's, as its campaign names it."""

    __test__ = False  # pytest would take it for a test by its name

    noun: ClassVar[str]
    """Its table's name."""
    roles: ClassVar[tuple[Role, ...]]
    """Of the thermometers in it. Points rest on those of the first role."""
    reads_alike: ClassVar[bool]
    """Those thermometers all see one temperature, so each can be checked against the rest."""
    flux_is_power: ClassVar[bool] = True
    """Otherwise the flux is measured apart from the power, lags it, and may be far less."""
    usual_surface: ClassVar[SurfaceModel] = PLAIN_SURFACE
    """What it boils like when simulated, unless the campaign names a model."""

    burns_out: bool = False
    """It is cheap, and the boiling crisis may be expected to destroy it."""

    def __init__(self, rig: RigSchema, power: PowerMeter) -> None:
        self.rig, self._power = rig, power
        self.sensors = rig.named(self.roles[0])
        self.thermometers = rig.named(*self.roles)

    @property
    def word(self) -> str:
        """What a person calls it."""
        return self.noun

    @property
    @abstractmethod
    def area_m2(self) -> float:
        """Of the boiling surface."""

    @property
    def cylinder_mm(self) -> float | None:
        """Its diameter, if it is a horizontal cylinder, as some correlations assume."""
        return None

    @property
    def convection_length_m(self) -> float:
        """Its size, for a rough estimate of natural convection."""
        return self.cylinder_mm / 1e3 if self.cylinder_mm else math.sqrt(self.area_m2)

    @property
    def watts_per_flux(self) -> float:
        """The heater's power for 1 kW/m², if none is lost."""
        return self.area_m2 * 1e3

    @property
    def shape(self) -> Shape:
        """What its critical flux depends on."""
        return Shape(cylinder=bool(self.cylinder_mm), size_m=self.convection_length_m)

    def heat_capacity_j_k(self, material: str) -> float | None:
        """Of the metal that its thermometers are in, if that is at one temperature and known."""
        return None

    def critical_flux(self, state: Saturation, subcooling_k: float = 0.0) -> Estimate:
        """For a plain surface."""
        return estimate_critical_flux(state, self.shape, subcooling_k)

    def core_drop_k(self, material: str, flux_kw_m2: float) -> float:
        """How much warmer than the surface its core is, at this steady flux."""
        return 0.0

    @property
    def sensing_w(self) -> Sequence[float]:
        """The small powers at which it must be read in the pool, to be its own thermometer."""
        return ()

    def referred(self, reference: Reference | None) -> "TestSection":
        """This section, calibrated by those readings."""
        return self

    def misfit(self, values: Sequence[float | None]) -> str | None:
        """Why one sample's thermometers cannot all be right, if they cannot."""
        return None

    @property
    def rod_share(self) -> float:
        """The part of the heat into the pool that is measured."""
        return 1.0

    def size_doubt(self, material: str, pool_c: float) -> str | None:
        """Why its stated size is unlikely, if another stated value shows that."""
        return None

    def warnings(self, *, heats: bool) -> Iterator[str]:
        """What its user should know before relying on it."""
        yield from ()

    @abstractmethod
    def reader(self, material: str, distrusted: Collection[str] = ()) -> SurfaceReader:
        """What follows the surface sample by sample, without the `distrusted` thermometers."""

    @abstractmethod
    def measure(
        self, material: str, readings: Mapping[str, Measured], power_w: Uncertain | None
    ) -> MeasuredSurface:
        """The surface from the usable mean readings, with its uncertainty."""

    def flux_errors(self, material: str, h: float) -> list[Measured]:
        """Factors of one, for errors of the flux that depend on h, in W/(m² K)."""
        return []

    @abstractmethod
    def problems(self) -> Iterator[Problem]:
        """What in the rig file keeps its readings from making a point."""

    @abstractmethod
    def needs_to_heat(self) -> dict[str, object]:
        """What a campaign that heats needs, in words, each with a false value if it is lacking."""

    @abstractmethod
    def facts(self, material: str) -> list[tuple[str, str]]:
        """Its geometry and how a point is worked out, as headings and sentences for a report."""

    @abstractmethod
    def simulated(
        self, material: str, ra_um: float, surface: SurfaceModel, age_h: float
    ) -> "SectionBuild":
        """Its counterpart on the simulated rig."""

"""What every kind of pool answers. No other code asks which kind a rig has."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, ClassVar, NamedTuple

from boiling.constants import ZERO_C
from boiling.fluids import Fluid
from boiling.reduction import Measured, Uncertain, value_of
from daq.config_file import Problem
from daq.rig.pools.estimate import head_k
from daq.rig.schema import PoolSettings, RigSchema

if TYPE_CHECKING:
    from drivers.sim.plant import PoolBuild

_TELLING_HEAD_K = 0.05
_USUAL_IMMERSION_MM = 50.0


class Aim(NamedTuple):
    """The temperature that a pool is brought to, and how far off it may be on either side."""

    celsius: float
    below_k: float = 0.0
    above_k: float = 0.0
    simmers: bool = False
    """It is to be kept boiling."""


class Check(NamedTuple):
    """A criterion besides steadiness. A point that fails it carries `flag`."""

    name: str
    ok: bool
    text: str
    flag: str


class LivePool(NamedTuple):
    """The pool in one sample. None stands for what cannot be told."""

    pool_c: float | None
    """The liquid's temperature, with which one failed probe cannot mislead a loop."""
    t_sat_c: float | None
    """What superheat counts from: the boiling point at the depth of the boiling surface."""
    p_kpa: float | None
    t_sat_p_c: float | None
    """The boiling point at `p_kpa`."""


@dataclass(frozen=True)
class MeasuredPool:
    """The pool in one point."""

    t_sat_c: Uncertain | None
    p_kpa: Uncertain | None
    """Above the liquid."""
    weights: Mapping[str, float] = field(default_factory=dict)
    """Each channel's share in `t_sat_c`, where that is a weighted mean."""
    head_k: float = 0.0
    """The part of `t_sat_c` that is due to the liquid above the boiling surface."""


class Pool(ABC):
    """A rig's pool, filled with a fluid. Pressures are absolute."""

    keys: ClassVar[tuple[str, ...]] = ()
    """Those of `[pool]` that it takes, besides `kind` and the immersion."""
    holds_pressure: ClassVar[bool] = False
    """A campaign chooses its pressures. Otherwise its own heater stays on during points."""
    can_degas: ClassVar[bool] = False
    subcooling_k = 0.0
    """How far below T_sat it is held."""

    def __init__(self, rig: RigSchema, fluid: Fluid) -> None:
        self.rig, self.fluid = rig, fluid
        self.probes = rig.named("liquid", "vapour")
        self.transducer = next(iter(rig.named("pressure")), None)
        self._heads_k: dict[float, float] = {}

    @classmethod
    def problems(cls, rig: RigSchema) -> Iterator[Problem]:
        """What in the rig file does not suit this kind."""
        for key, entry in PoolSettings.model_fields.items():
            taken = key in ("kind", "immersion_mm", "u_immersion_mm", *cls.keys)
            if not taken and getattr(rig.pool, key) != entry.default:
                yield Problem(f"pool.{key}", f"has no effect in a pool of kind {rig.pool.kind}")

    @abstractmethod
    def live(self, liquid_c: float | None, vapour_c: float | None, p_kpa: float | None) -> LivePool:
        """From one sample's readings."""

    @abstractmethod
    def measure(self, readings: Mapping[str, Measured]) -> MeasuredPool:
        """From the usable mean readings, with their uncertainty."""

    @abstractmethod
    def checks(
        self, liquid_c: float | None, vapour_c: float | None, p_kpa: float | None, band_k: float
    ) -> list[Check]:
        """Whether it is ready for a point, by its mean readings and the campaign's band."""

    def held_kpa(self, t_sat_c: float | None, p_kpa: float | None) -> float | None:
        """The pressure that a loop holds, and that sets the critical flux, from `live`'s two."""
        return p_kpa

    def offsets_k(self, readings_c: Mapping[str, float]) -> dict[str, float]:
        """What to take from each probe's readings, given those of the unheated pool."""
        return {}

    def air_kpa(
        self, liquid_c: float | None, vapour_c: float | None, p_kpa: float | None, band_k: float
    ) -> float | None:
        """The pressure of air that should not be there, if the mean readings show any."""
        return None

    @abstractmethod
    def needs(self, *, heats: bool) -> dict[str, object]:
        """What driving it needs, in words, each with a false value if it is lacking."""

    @property
    def usual_kpa(self) -> float | None:
        """The pressure to plan for, if a campaign need not state one."""
        return None

    def aim(self, set_kpa: float, p_kpa: float | None, band_k: float) -> Aim | None:
        """For the planned pressure and the measured one. None if that cannot be told."""
        return Aim(self.t_sat_c(set_kpa))

    def goal(self, set_kpa: float) -> str:
        """The step that brings it there, in words."""
        return f"Bring the pool to {set_kpa:g} kPa"

    def settled_c(self, set_kpa: float, load_w: float) -> float:
        """For a forecast: where its slowest part, a bath or else the liquid, comes to rest."""
        if self.holds_pressure:
            return self.t_sat_c(set_kpa) - load_w / self.rig.control.condenser_w_k
        return self.t_sat_c(set_kpa) - self.subcooling_k

    @property
    def rate_k_h(self) -> float:
        """How fast that part moves."""
        tuning = self.rig.control
        return tuning.bath_rate_k_h if self.holds_pressure else tuning.pool_rate_k_h

    def seems_to_boil_c(self, p_kpa: float) -> float:
        """The least that its probes may read while it boils."""
        return self.t_sat_c(p_kpa) - self.tolerance_k(p_kpa, 0.0)

    def pressure_fault(self, p_kpa: float, load_w: float | None = None) -> str | None:
        """Why it cannot be held at this pressure, or not under this load, if it cannot."""
        return None

    def resting_bath_c(
        self, set_c: float | None, now_c: float | None, *, tripped: bool
    ) -> float | None:
        """What to leave a bath at when the run ends; None leaves it alone."""
        return None

    def warnings(self) -> Iterator[str]:
        """What its user should know before relying on it."""
        yield from ()

    def head_warnings(self, p_kpa: float) -> Iterator[str]:
        rise_k = head_k(self.fluid, self.nearby_kpa(p_kpa), _USUAL_IMMERSION_MM)
        if self.rig.pool.immersion_mm is None and rise_k >= _TELLING_HEAD_K:
            yield (
                "the rig has no pool.immersion_mm, so T_sat is taken at the free surface; at "
                f"{p_kpa:g} kPa, {_USUAL_IMMERSION_MM:g} mm of liquid raise it by {rise_k:.2f} K"
            )

    @abstractmethod
    def facts(self) -> list[tuple[str, str]]:
        """How its state is worked out, as headings and sentences for a report."""

    def simulated(self, set_kpa: float | None) -> "PoolBuild":
        """Its counterpart on the simulated rig."""
        from drivers.sim.boiler import BoilerBuild

        return BoilerBuild()

    def t_sat_c(self, p_kpa: float) -> float:
        return self.fluid.t_sat(p_kpa * 1e3) - ZERO_C

    def head_k(self, p_kpa: float | None) -> float:
        """How much the liquid above the boiling surface raises T_sat there."""
        if p_kpa is None or not (depth_mm := self.rig.pool.immersion_mm):
            return 0.0
        if (p_kpa := self.nearby_kpa(p_kpa)) not in self._heads_k:
            self._heads_k[p_kpa] = head_k(self.fluid, p_kpa, depth_mm)
        return self._heads_k[p_kpa]

    def boiling_point_c(self, p_kpa: float | None) -> float | None:
        """`t_sat_c`, for a reading that may be bad, or one at which the fluid cannot boil."""
        if p_kpa is None or not self.fluid.boils_at(p_kpa * 1e3):
            return None
        return self.fluid.t_sat(p_kpa * 1e3) - ZERO_C

    def vapour_pressure_kpa(self, celsius: float) -> float | None:
        if not self.fluid.t_min <= celsius + ZERO_C < self.fluid.t_crit:
            return None
        return self.fluid.p_sat(celsius + ZERO_C) / 1e3

    def uncertain_pressure_kpa(self, t_sat_c: Uncertain) -> Uncertain | None:
        if (p_kpa := self.vapour_pressure_kpa(value_of(t_sat_c))) is None:
            return None
        error_k = t_sat_c - value_of(t_sat_c) - self.fluid_error_k()
        return p_kpa + error_k / self.slope_k_kpa(p_kpa)

    def u_pressure_kpa(self, p_kpa: float) -> float:
        return self.rig.u95(self.transducer, p_kpa) if self.transducer else 0.0

    def slope_k_kpa(self, p_kpa: float) -> float:
        """dT_sat/dp."""
        return self.fluid.saturation(self.nearby_kpa(p_kpa) * 1e3).dt_dp * 1e3

    def tolerance_k(self, p_kpa: float, band_k: float) -> float:
        """How far a saturated pool may seem from T_sat(p): the band, plus the doubt in that."""
        return band_k + self.u_pressure_kpa(p_kpa) * self.slope_k_kpa(p_kpa) + self.fluid.u_t_sat

    def fluid_error_k(self) -> Uncertain:
        """Zero, with the uncertainty of the fluid's own saturation line."""
        return Measured(0.0, self.fluid.u_t_sat, "the fluid's boiling point").variable()

    def nearby_kpa(self, p_kpa: float) -> float:
        """A reading rounded so that properties at it can be cached, and kept where they exist."""
        low, high = 1.001e-3 * self.fluid.p_min, 0.99e-3 * self.fluid.p_crit
        return max(low, min(high, float(f"{p_kpa:.3g}")))

    def _at_depth(
        self, top_c: Uncertain, p_kpa: Uncertain | None, weights: Mapping[str, float], rise_k: float
    ) -> MeasuredPool:
        """From the state of the free surface, and the head."""
        table = self.rig.pool
        u_k = rise_k * table.u_immersion_mm / (table.immersion_mm or 1.0)
        t_sat_c = top_c + Measured(rise_k, u_k, "immersion").variable()
        return MeasuredPool(t_sat_c, p_kpa, weights, rise_k)

    @staticmethod
    def _liquid_excess(rise_k: float) -> Uncertain:
        """A saturated liquid is warmer than its free surface by anything up to the head."""
        return Measured(rise_k / 2, rise_k / 2, "layers in the pool").variable()

    def _excess_fact(self) -> str:
        """`_liquid_excess` in words, to follow a sentence."""
        if not (self.rig.pool.immersion_mm and self.rig.named("liquid")):
            return ""
        return (
            ". The hydrostatic head raises T_sat, so the liquid can be warmer than its free "
            "surface by up to that rise. Therefore half of the rise is subtracted from the "
            "liquid's readings, with an uncertainty of the same size, which the budget lists as "
            "temperature differences in the pool"
        )

    def _depth_fact(self) -> tuple[str, str]:
        table = self.rig.pool
        where = "at the free surface, with no allowance for the hydrostatic head"
        if table.immersion_mm:
            where = (
                f"at the boiling surface, {table.immersion_mm:g} ± {table.u_immersion_mm:g} mm "
                "below the free surface, by adding ρ·g times that depth to the pressure. The "
                "pressure that is reported is that above the liquid"
            )
        return "Saturation temperature", f"It is taken, for the superheat, {where}"

    def _saturation_check(self, p_kpa: float, liquid_c: float, most_k: float) -> Check:
        if (t_sat_c := self.boiling_point_c(p_kpa)) is None:
            text = f"{self.fluid.name} cannot boil at {p_kpa:.4g} kPa"
            return Check("saturation", False, text, "not-saturated")
        gap = liquid_c - t_sat_c
        most_k += self.head_k(p_kpa) if gap > 0 else 0.0
        side = "above" if gap > 0 else "below"
        text = f"the pool is {abs(gap):.2f} K {side} T_sat(p) ({most_k:.2f} K allowed)"
        return Check("saturation", abs(gap) <= most_k, text, "not-saturated")

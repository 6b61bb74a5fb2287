"""What every step can be asked. The runner holds the state; a step itself never changes."""

import dataclasses
import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar, NamedTuple, Self

from boiling.errors import InputError
from control.campaign.scale import Scale
from control.campaign.setup import Setup
from control.quality.readings import Seen
from control.safety.trips import Trip
from daq.acquire.station import Outputs
from daq.rig.pools.seam import Check

if TYPE_CHECKING:
    from control.protocol.runner import Runner

SETTLING_S = 90.0
"""About what the pool takes to follow the bath."""

_IN_FLUXES = Scale()
_OUT_OF_REACH = (
    "Check that the heaters and the cooling work, and can reach it; `boilrig tune` sets the keys "
    "under [control], and steady_state.timeout_s gives more time"
)
_LEAST_PATIENCE_S = 3600.0
_LAGS_TO_SETTLE = 6
_TRAVEL_PATIENCE = 3  # times the forecast


class Slot(NamedTuple):
    """Where a point belongs. Both count from 1."""

    curve: int
    step: int


class Forecast(NamedTuple):
    """The rig as a dry run imagines it, between two steps."""

    bath_c: float
    flux: float
    age_h: float


@dataclass(frozen=True, kw_only=True)
class Step(ABC):
    """`flux` is in kW/m², and None while the test heater is off.

    An order of the operator's that a step cannot obey raises `InputError`.
    """

    phase: ClassVar[str]
    counts: ClassVar[bool] = False
    """It adds one to the points, or the levels, of the plan."""
    boils_pool: ClassVar[bool] = False
    """The pool heater is full on."""
    pauses: ClassVar[bool] = True
    """It can be paused and continued."""
    scale: Scale = _IN_FLUXES
    p_kpa: float | None = None
    flux: float | None = None
    serves: tuple[Slot, ...] = ()
    """The points that are skipped if this step cannot be completed."""

    @abstractmethod
    def describe(self) -> str: ...

    def on(self, setup: Setup) -> Self:
        """This step, worded for that campaign and rig."""
        return dataclasses.replace(self, scale=setup.scale)

    @property
    def load(self) -> str:
        """Its flux as the campaign gives it, with the unit."""
        return self.scale.words(self.flux)

    def set_points(self, setup: Setup) -> tuple[float | None, float | None]:
        """The pressure and the flux, as far as the rig holds them."""
        p_kpa = self.p_kpa if setup.pool.holds_pressure else None
        return p_kpa, self.flux if self.scale.sets_flux else None

    # Carrying it out

    def begin(self, runner: "Runner") -> None:  # noqa: B027
        """It has just become the present step."""

    def observe(self, runner: "Runner", seen: Seen) -> bool:
        """See each sample, even when paused, and say whether heating now ages the surface."""
        return True

    @abstractmethod
    def advance(self, runner: "Runner", seen: Seen) -> bool:
        """Act on a sample, and say whether the step is complete."""

    def coming_flux(self, *, rising: bool, too_cold: bool) -> float | None:
        """The flux to get the pool ready for, if the auxiliary heater may be used."""
        return None

    @property
    def bath_set_c(self) -> float | None:
        """What the bath is set to in a run that has no loops."""
        return None

    def outputs(self, runner: "Runner", seen: Seen) -> Outputs:
        """What is commanded in a run that has no loops."""
        return Outputs(bath_c=self.bath_set_c)

    def checks(self, runner: "Runner") -> list[Check]:
        """Its criteria besides steadiness."""
        checks = runner.quality.judge.checks(*self.set_points(runner.setup))
        if self.flux and runner.seen and not self.scale.sets_flux:
            there = runner.loops.at_flux(self, runner.seen)
            text = f"the heater is {'' if there else 'not '}at {self.load}"
            checks.append(Check("heater", there, text, "flux-off"))
        return checks

    def waiting_for(self, runner: "Runner", seen: Seen) -> str:
        if runner.regulator and (lacking := runner.regulator.flux_lacking(self, seen)):
            return lacking
        if runner.quality.judge.steady and runner.typed.awaited:
            return "steady; averaging over the readings just typed"
        return runner.quality.judge.waiting_for(self.checks(runner))

    def next_slot(self, runner: "Runner") -> Slot | None:
        """Where the point that it is working towards belongs."""
        return next(iter(self.serves), None)

    def patience_s(self, runner: "Runner") -> float:
        return math.inf

    def travel_patience_s(self, runner: "Runner") -> float:
        """For a step that may have to wait for the bath."""
        least_s = max(_LEAST_PATIENCE_S, runner.setup.campaign.steady_state.patience_s)
        return least_s + _TRAVEL_PATIENCE * (runner.estimate([self]).duration_s or 0.0)

    def time_out(self, runner: "Runner", cause: str) -> None:
        if runner.setup.campaign.steady_state.on_timeout == "wait":
            runner.stall(f"{cause}. {self.remedy(runner)}")
        else:
            runner.time_out(cause)

    def remedy(self, runner: "Runner") -> str:
        """What would mend what it is waiting for, with the key."""
        if runner.regulator and runner.seen and runner.loops.flux_lacking(self, runner.seen):
            return _OUT_OF_REACH
        return (
            runner.quality.remedy(self.checks(runner), runner.seen)
            if self.counts
            else _OUT_OF_REACH
        )

    def give_up(self, runner: "Runner", cause: str, *, timed_out: bool = False) -> None:
        """Without it, the way to the remaining points has to be worked out again."""
        runner.record_skip(cause, timed_out=timed_out)
        runner.restart()

    def absorbs(self, runner: "Runner", trip: Trip) -> bool:
        """Deal with a trip that it expects, leaving the test heater off; or else say False."""
        return False

    def lose_surface(self, runner: "Runner") -> None:
        """Nobody knows what the heater did for a while, so the surface may have gone cold."""
        runner.restart()

    # The operator's orders

    def skip(self, runner: "Runner") -> None:
        raise InputError(f"this step cannot be skipped: {self.describe()}")

    def take(self, runner: "Runner", *, now: bool) -> None:
        raise InputError(f"no point can be taken in this step: {self.describe()}")

    def set(self, runner: "Runner", flux: float | None, p_kpa: float | None) -> str:
        if runner.setup.kind.set_by_hand:
            raise InputError("the thermocouples are still being compared; try again in a moment")
        raise InputError('flux and pressure can be set only in a campaign of kind "manual"')

    def drive(
        self, runner: "Runner", output: str, value: float | None, seconds: float | None
    ) -> str:
        raise InputError('an output can be driven only in a campaign of kind "output-test"')

    def after_cut(self, runner: "Runner") -> str:
        """The operator has cut the heaters. Returns the reply."""
        runner.paused = True
        return "Switching the heaters off until `continue`; cooling and logging go on"

    def after_continue(self, runner: "Runner") -> str:
        """The operator allows the heaters again. Returns the reply."""
        runner.restart()
        return "Continuing: the surface has gone cold, so the curve is approached afresh"

    # The plan

    def bath_for(self, setup: Setup, before: Forecast) -> float:
        """Where the bath is expected to stand at its end."""
        return self._balanced_c(setup, self.flux or 0.0, before)

    def expected_s(self, setup: Setup, before: Forecast) -> float:
        """How long it should take; infinite if the operator ends it."""
        return math.inf

    def remaining_s(self, runner: "Runner", expected_s: float) -> float:
        """For the present step, given how long it would take if it began now."""
        return expected_s

    @property
    def group(self) -> object:
        """Steps that follow each other with equal groups share a line of the plan."""
        return id(self)

    def summary(self, setup: Setup, group: Sequence["Step"]) -> str:
        """The plan's line for the group that it leads."""
        return self.describe()

    def _balanced_c(self, setup: Setup, flux: float, before: Forecast) -> float:
        if self.p_kpa is None:
            return before.bath_c
        return setup.pool.settled_c(self.p_kpa, flux * setup.watts_per_flux)

    def _travel_s(self, setup: Setup, before: Forecast) -> float:
        way_k = abs(self.bath_for(setup, before) - before.bath_c)
        return way_k / setup.pool.rate_k_h * 3600

    def _slew_s(self, setup: Setup, before: Forecast) -> float:
        tuning, change = setup.rig.control, (self.flux or 0.0) - before.flux
        slew_s = max(change / tuning.flux_rise_kw_m2_s, -change / tuning.flux_fall_kw_m2_s)
        if change and self.flux and not setup.section.flux_is_power:
            return slew_s + _LAGS_TO_SETTLE * tuning.flux_lag_s
        return slew_s

"""What every step can be asked. A step never changes: it answers with what is to happen next."""

import dataclasses
import enum
import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, NamedTuple, Self, TypeAlias

from control.campaign.scale import Scale
from control.campaign.setup import Setup
from control.events import Halted
from control.procedures.context import Context
from control.procedures.forecast import Forecast, balanced_c, present
from control.procedures.progress import Slot
from control.safety.trips import Excused, Expect
from daq.acquire.station import Outputs
from daq.rig.pools.seam import Check

_IN_FLUXES = Scale()
_OUT_OF_REACH = (
    "Check that the heaters and the cooling work, and can reach the set-point; `boilrig tune` sets "
    "the keys under [control], and steady_state.timeout_s gives more time"
)
_LEAST_PATIENCE_S = 3600.0
_TRAVEL_PATIENCE = 3  # times the forecast


class Then(enum.Enum):
    STAY = enum.auto()
    NEXT = enum.auto()
    REPLAN = enum.auto()
    """Work out afresh what is missing, and approach it from a cold surface."""
    GIVE_UP = enum.auto()
    """Skip the points that the step serves."""


Move: TypeAlias = "Then | Step | Halted"
"""A step takes the place of the present one. `Halted` ends the run."""


def done_if(done: bool) -> Then:
    return Then.NEXT if done else Then.STAY


class Order(NamedTuple):
    """One of the operator's, with the arguments that it has."""

    name: str
    now: bool = False
    flux_kw_m2: float | None = None
    p_kpa: float | None = None
    output: str = ""
    value: float | None = None
    seconds: float | None = None


class Reply(NamedTuple):
    text: str
    move: Move = Then.STAY
    pauses: bool = False


@dataclass(frozen=True, kw_only=True)
class Step(ABC):
    """`flux` is in kW/m², and None while the test heater is off."""

    phase: ClassVar[str]
    counts: ClassVar[bool] = False
    """It adds one to the points, or the levels, of the plan."""
    sweeps: ClassVar[bool] = False
    """It takes points as the flux changes, and nobody can say how many."""
    boils_pool: ClassVar[bool] = False
    """The pool heater is full on."""
    skippable: ClassVar[bool] = False
    """The operator may end it early, at no cost to a point."""
    after_giving_up: ClassVar[Then] = Then.REPLAN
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

    def begin(self, run: Context) -> None:  # noqa: B027
        """It has just become the present step."""

    def observe(self, run: Context) -> bool:
        """See each sample, even when paused, and say whether heating now ages the surface."""
        return True

    @abstractmethod
    def advance(self, run: Context) -> Move:
        """Act on a sample."""

    def coming_flux(self, *, rising: bool, too_cold: bool) -> float | None:
        """The flux to get the pool ready for, if the auxiliary heater may be used."""
        return None

    def outputs(self, run: Context) -> Outputs:
        """What it asks the gate for, in a run that has no loops."""
        return Outputs()

    def checks(self, run: Context) -> list[Check]:
        """Its criteria besides steadiness."""
        checks = run.quality.judge.checks(*self.set_points(run.setup))
        if self.flux and not self.scale.sets_flux:
            there = run.loops.at_flux(self, run.seen)
            text = f"the heater is {'' if there else 'not '}at {self.load}"
            checks.append(Check("heater", there, text, "flux-off"))
        return checks

    def waiting_for(self, run: Context) -> str:
        if run.regulator and (lacking := run.regulator.flux_lacking(self, run.seen)):
            return lacking
        if run.quality.judge.steady and run.typed.awaited:
            return "steady; averaging over the readings just typed"
        return run.quality.judge.waiting_for(self.checks(run))

    def next_slot(self, run: Context) -> Slot | None:
        """Where the point that it is working towards belongs."""
        return next(iter(self.serves), None)

    # When something else happens

    def patience_s(self, run: Context) -> float:
        return math.inf

    def overdue(self, run: Context, cause: str) -> Then:
        """Its patience has run out. With `STAY` the operator is told, and it goes on trying."""
        waits = run.setup.campaign.steady_state.on_timeout == "wait"
        return Then.STAY if waits else Then.GIVE_UP

    def expects(self, run: Context) -> Expect:
        return Expect.NOTHING

    def meet(self, run: Context, excused: Excused) -> Then:
        """What it expected has happened, and the gate has cut the test heater."""
        return Then.STAY

    def interrupted(self, run: Context) -> Then:
        """Nobody knows what the heater did for a while, so the surface may have gone cold."""
        return Then.REPLAN

    def obey(self, run: Context, order: Order) -> Reply | None:
        """None leaves the order to `control.run.orders`. A refusal raises `InputError`."""
        return None

    # The plan

    def bath_for(self, setup: Setup, before: Forecast) -> float:
        """Where the bath is expected to stand at its end."""
        return balanced_c(setup, self.p_kpa, self.flux, before)

    def expected_s(self, setup: Setup, before: Forecast) -> float:
        """How long it should take; infinite if the operator ends it."""
        return math.inf

    def remaining_s(self, run: Context, expected_s: float) -> float:
        """For the present step, given how long it would take if it began now."""
        return expected_s

    @property
    def group(self) -> object:
        """Steps that follow each other with equal groups share a line of the plan."""
        return id(self)

    def summary(self, setup: Setup, group: Sequence["Step"]) -> str:
        """The plan's line for the group that it leads."""
        return self.describe()


def travel_patience_s(step: Step, run: Context) -> float:
    """For a step that may have to wait for the bath."""
    least_s = max(_LEAST_PATIENCE_S, run.setup.campaign.steady_state.patience_s)
    return least_s + _TRAVEL_PATIENCE * step.expected_s(run.setup, present(run))


def remedy(step: Step, run: Context) -> str:
    """What would mend what the step is waiting for."""
    if not step.counts or (run.regulator and run.regulator.flux_lacking(step, run.seen)):
        return _OUT_OF_REACH
    return run.quality.remedy(step.checks(run), run.seen)

"""Boil gently, and take a descending curve at each of several ages of the surface."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated, Any

from pydantic import Field

from control.campaign.model import Positive
from control.campaign.setup import Loads, Setup
from control.durations import duration
from control.procedures.context import Context
from control.procedures.contract import Items
from control.procedures.curves import (
    CurveProcedure,
    FromTheTop,
    downward_curve,
    out_of_order,
    records,
    slots,
)
from control.procedures.forecast import Forecast
from control.procedures.progress import Progress
from control.procedures.steps.approach import Condition, Ramp
from control.procedures.steps.base import Move, Step, done_if
from daq.config_file import Problem

_SAME_AGE_H = 1.0


@dataclass(frozen=True, kw_only=True)
class Age(Step):
    phase = "ageing"
    skippable = True
    until_h: float

    def describe(self) -> str:
        return f"Boil at {self.load} until the surface is {self.until_h:g} h old"

    def advance(self, run: Context) -> Move:
        return done_if(run.age_h >= self.until_h)

    def waiting_for(self, run: Context) -> str:
        return f"{duration((self.until_h - run.age_h) * 3600)} more of boiling"

    def expected_s(self, setup: Setup, before: Forecast) -> float:
        return max(0.0, self.until_h - before.age_h) * 3600


class Ageing(CurveProcedure):
    title = "Ageing: curves at set ages"
    one_pressure = True

    class Settings(FromTheTop):
        ages_h: tuple[Annotated[float, Field(ge=0, le=10_000)], ...] = Field(
            (),
            max_length=200,
            title="Ages (h)",
            description="One curve at each age",
            examples=[[0, 24, 72, 150]],
        )
        """The ages of the surface at which a curve is measured."""
        ageing_flux_kw_m2: Positive = Field(
            20.0, title="Ageing flux (kW/m²)", description="The heat flux between the curves"
        )

    settings: Settings

    @classmethod
    def table_faults(cls, settings: Any) -> Iterator[Problem]:
        yield from super().table_faults(settings)
        if not settings.ages_h:
            yield Problem("ages_h", "is missing: give the ages at which to take a curve")
        yield from out_of_order("ages_h", settings.ages_h, falling=False)

    def planned_loads(self) -> Loads:
        loads, gentle = super().planned_loads(), self.settings.ageing_flux_kw_m2
        return loads._replace(unrecorded={**loads.unrecorded, "ageing_flux_kw_m2": gentle})

    def rig_faults(self) -> Iterator[Problem]:
        yield from super().rig_faults()
        setup, flux = self.setup, self.settings.ageing_flux_kw_m2
        faint = flux * setup.watts_per_flux < 2 * setup.rig.power.off_w
        if faint and not setup.flux_fault(flux, None):
            cause = f"{flux:g} kW/m² is too low to measure, so no age would be counted"
            yield Problem("protocol.ageing_flux_kw_m2", cause)

    def rig_warnings(self) -> Iterator[str]:
        age_h = self.setup.campaign.surface.age_h
        if (past := sum(age <= age_h for age in self.settings.ages_h)) > 1:
            yield f"the surface is already {age_h:g} h old, so {past} curves are all taken at once"

    @staticmethod
    def retake_fault(progress: Progress, curve: int, age_h: float) -> str | None:
        ages_h = [t.point.age_h or 0.0 for t in progress.taken if t.slot.curve == curve]
        later = any(taken.slot.curve > curve for taken in progress.taken)
        if not later and age_h - max(ages_h, default=age_h) <= _SAME_AGE_H:
            return None
        return (
            f"the surface has aged since curve {curve}, so a new point would not belong to it; a "
            "doubtful one can be excluded"
        )

    def missing_steps(self, progress: Progress) -> Items:
        setup, settings, (p_kpa,) = self.setup, self.settings, self.pressures_kpa
        gentle, cold = settings.ageing_flux_kw_m2, True
        for curve, age_h in enumerate(settings.ages_h, 1):
            if not (missing := records(progress, curve, p_kpa, setup.fluxes_kw_m2, "down")):
                continue
            begun, serves = len(missing) < len(setup.fluxes_kw_m2), slots(missing)
            if age_h > setup.campaign.surface.age_h and not begun:
                if cold:
                    # The gentle flux alone may never start a cold surface boiling.
                    top = max(gentle, settings.max_flux_kw_m2 or setup.fluxes_kw_m2[0])
                    yield Condition(p_kpa=p_kpa, next_flux=top, serves=serves)
                    if top > gentle:
                        yield Ramp(p_kpa=p_kpa, flux=top, serves=serves)
                yield Ramp(p_kpa=p_kpa, flux=gentle, serves=serves)
                yield Age(p_kpa=p_kpa, flux=gentle, until_h=age_h)
                cold = False
            yield from downward_curve(setup, settings, missing, cold=cold)
            cold = False

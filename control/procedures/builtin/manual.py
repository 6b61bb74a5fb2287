"""The operator sets each flux, and asks for each point."""

import dataclasses
import math
from collections.abc import Iterator
from dataclasses import dataclass

from pydantic import Field

from boiling.errors import InputError
from control.campaign.setup import Loads
from control.procedures.context import Context
from control.procedures.contract import Items, Procedure
from control.procedures.curves import (
    FluxSteps,
    flux_faults,
)
from control.procedures.progress import Progress
from control.procedures.steps.base import (
    Move,
    Order,
    Reply,
    Then,
)
from control.procedures.steps.record import (
    NO_HEAT,
    OpenEnded,
    acceptable,
    ask_for_readings,
)
from daq.config_file import Problem


@dataclass(frozen=True, kw_only=True)
class ByHand(OpenEnded):
    """Hold what the operator sets, and take a point when asked."""

    phase = "manual"
    p_kpa: float

    def describe(self) -> str:
        return f"By hand: {self.flux or 0:g} kW/m² at {self.p_kpa:g} kPa"

    def advance(self, run: Context) -> Move:
        if run.point_wanted:
            ask_for_readings(run)
            if acceptable(self, run):
                self.take_point(run)
        return Then.STAY

    def coming_flux(self, *, rising: bool, too_cold: bool) -> float | None:
        return self.flux or 0.0 if too_cold else None

    def interrupted(self, run: Context) -> Then:
        run.flags.add("supply-dip")
        return Then.STAY

    def obey(self, run: Context, order: Order) -> Reply | None:
        match order.name:
            case "set":
                return self._set(run, order.flux_kw_m2, order.p_kpa)
            case "heater-off":
                text = "Switching the heaters off until a flux is set; cooling and logging continue"
                return Reply(text, dataclasses.replace(self, flux=None, direction=""))
            case "continue" if run.gate.held_off:
                return Reply("Continuing")
            case "take" if run.gate.held_off or not self.flux:
                raise InputError(NO_HEAT)
        return super().obey(run, order)

    def _set(self, run: Context, flux: float | None, p_kpa: float | None) -> Reply:
        if flux is None and p_kpa is None:
            raise InputError("give a flux, a pressure or both")
        setup, taken = run.setup, run.progress.taken
        if p_kpa not in (None, self.p_kpa) and not setup.pool.holds_pressure:
            raise InputError(f"the pressure of a pool of kind {setup.rig.pool.kind} cannot be set")
        new = dataclasses.replace(self, p_kpa=self.p_kpa if p_kpa is None else p_kpa)
        if flux is not None and flux != (self.flux or 0):
            direction = "up" if flux > (self.flux or 0) else "down"
            new = dataclasses.replace(new, flux=flux or None, direction=direction)
        if cause := setup.pressure_fault(new.p_kpa) or (
            new.flux and setup.flux_fault(new.flux, new.p_kpa)
        ):
            raise InputError(cause)
        if taken and taken[-1].point.p_set_kpa:
            same_curve = math.isclose(taken[-1].point.p_set_kpa, new.p_kpa)
            new = dataclasses.replace(new, curve=taken[-1].slot.curve + (not same_curve))
        return Reply(new.describe(), Then.STAY if new == self else new)


class Manual(Procedure):
    title = "Manual: set each flux by hand"
    one_pressure = True
    flux_order = "up"

    class Settings(FluxSteps):
        allow_burn_out: bool = Field(
            False, title="Allow burn-out", description="Only on the simulated rig"
        )
        """Removes the limit on the critical heat flux. Only for the simulated rig."""

    settings: Settings

    def planned_loads(self) -> Loads:
        settings = self.settings
        return Loads(steps=settings.heat_fluxes_kw_m2, may_burn_out=settings.allow_burn_out)

    def rig_faults(self) -> Iterator[Problem]:
        yield from flux_faults(self.setup)
        if self.settings.allow_burn_out and not self.setup.simulated:
            yield Problem("protocol.allow_burn_out", "is only for the simulated rig")

    def missing_steps(self, progress: Progress) -> Items:
        last = progress.taken[-1] if progress.taken else None
        p_kpa = (last and last.point.p_set_kpa) or self.pressures_kpa[0]
        yield ByHand(p_kpa=p_kpa, curve=last.slot.curve if last else 1)

"""The steps that some rigs need before their first curve."""

import dataclasses
from dataclasses import dataclass
from typing import Self

from control.campaign.setup import Setup
from control.durations import duration
from control.events import (
    Degassed,
    Sensed,
)
from control.procedures.context import Context
from control.procedures.forecast import SETTLING_S, Forecast, travel_s
from control.procedures.steps.base import (
    Move,
    Order,
    Reply,
    Step,
    Then,
    done_if,
    travel_patience_s,
)
from daq.points import channel_means

_SENSING_S = 20.0  # for the heater to settle, before the averaging begins


@dataclass(frozen=True, kw_only=True)
class Degas(Step):
    """Boil the pool with its own heater. The time starts again if it stops boiling."""

    phase = "degassing"
    boils_pool = True
    p_kpa: float
    seconds: float

    def describe(self) -> str:
        return f"Boil the pool for {duration(self.seconds)}, to remove its air"

    def advance(self, run: Context) -> Move:
        if done := run.lasting.lasted("boiling", not self._short_k(run), run.seen.t, self.seconds):
            run.emit(Degassed(seconds=self.seconds).event("The pool is degassed"))
        return done_if(done)

    def waiting_for(self, run: Context) -> str:
        if short_k := self._short_k(run):
            return f"the pool has to warm by {short_k:.1f} K before it boils"
        return f"{duration(self.seconds - run.lasting.age('boiling', run.seen.t))} more of boiling"

    def patience_s(self, run: Context) -> float:
        return travel_patience_s(self, run)

    def obey(self, run: Context, order: Order) -> Reply | None:
        if order.name != "skip":
            return None
        run.emit(Degassed(seconds=0.0).event("Degassing was skipped", "warning"))
        return Reply(f"Skipped: {self.describe()}", Then.NEXT)

    def bath_for(self, setup: Setup, before: Forecast) -> float:
        return setup.t_sat_c(self.p_kpa)

    def expected_s(self, setup: Setup, before: Forecast) -> float:
        return travel_s(setup, self.bath_for(setup, before), before) + self.seconds

    def _short_k(self, run: Context) -> float:
        seen, setup = run.seen, run.setup
        if seen.pool_c is None:
            return setup.t_sat_c(self.p_kpa)
        p_kpa = seen.p_kpa if setup.pool.boiling_point_c(seen.p_kpa) else None
        boils_c = setup.pool.seems_to_boil_c(p_kpa or self.p_kpa)
        return max(0.0, boils_c - setup.campaign.steady_state.saturation_k - seen.pool_c)


@dataclass(frozen=True, kw_only=True)
class Sense(Step):
    """Read the heater's resistance at a current that barely warms it."""

    phase = "referencing"
    flux: float
    level: int

    def on(self, setup: Setup) -> Self:
        return dataclasses.replace(self)  # it is a flux, whatever the campaign's steps are in

    def describe(self) -> str:
        return f"Calibrate the heater's resistance in the pool, reading {self.level + 1}"

    def observe(self, run: Context) -> bool:
        return False

    def advance(self, run: Context) -> Move:
        held = run.loops.at_flux(self, run.seen) and None not in (
            run.seen.liquid_c,
            run.seen.power_w,
        )
        if done := run.lasting.lasted("held", held, run.seen.t, self._seconds(run.setup)):
            rig = run.setup.rig
            means = channel_means(rig, run.quality.judge.averaged)
            kept = {name: means[name] for name in rig.point_channels if name in means}
            text = f"The heater's resistance was read at {run.seen.power_w:.3g} W, in a pool at "
            run.emit(Sensed(level=self.level, means=kept).event(f"{text}{run.seen.pool_c:.2f} °C"))
            if len(run.progress.sensed) == len(run.setup.section.sensing_w):
                run.quality.refer(run.progress.sensed)
        return done_if(done)

    def waiting_for(self, run: Context) -> str:
        return run.loops.flux_lacking(self, run.seen) or "the mean of the meters' readings"

    def patience_s(self, run: Context) -> float:
        return travel_patience_s(self, run)

    def expected_s(self, setup: Setup, before: Forecast) -> float:
        return self._seconds(setup) + SETTLING_S / 3

    @property
    def group(self) -> object:
        return self.phase

    def summary(self, setup: Setup, group: object) -> str:
        return "Calibrate the heater's resistance in the pool"

    def _seconds(self, setup: Setup) -> float:
        return _SENSING_S + setup.campaign.steady_state.average_s

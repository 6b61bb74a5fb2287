"""A test of the outputs: the operator drives one of them a little, for a short time."""

import dataclasses
import math
from dataclasses import dataclass

from boiling.errors import InputError, suggest
from control.campaign.allowances import (
    BATH_STEP_K,
    IDLE_S,
    LONGEST_S,
    TITLES,
    USUAL_S,
    OutputName,
    allowances,
)
from control.durations import duration
from control.procedures.context import Context
from control.procedures.contract import Items, Procedure
from control.procedures.progress import Progress
from control.procedures.steps.base import (
    Move,
    Order,
    Reply,
    Step,
    Then,
    done_if,
)
from control.thresholds import RETURN_TO_ZERO_S
from daq.acquire.station import Outputs
from daq.rig.model import HeaterSettings
from daq.rig.pools.seam import Check

_AT_REST = "No output is being driven"


@dataclass(frozen=True, kw_only=True)
class Nudge(Step):
    """An order holds until `until_s`, so nothing stays on because its sender has gone."""

    phase = "testing"
    output: OutputName | None = None
    value: float = 0.0
    words: str = _AT_REST
    from_v: float = 0.0
    until_s: float = -math.inf
    home_c: float | None = None
    """The bath's temperature when it was first driven, to which it is set back."""

    def describe(self) -> str:
        return self.words

    def advance(self, run: Context) -> Move:
        if run.gate.held_off:
            return done_if(run.step_s > run.seen.dt)  # first one sample, to set the bath back
        if self.output:
            return self._released() if run.seen.t >= self.until_s else Then.STAY
        return done_if(self._idle_left_s(run) <= 0)

    def outputs(self, run: Context) -> Outputs:
        if self.output == "bath":
            return Outputs(bath_c=self.value)
        if self.output == "aux_heater":
            return Outputs(None, self._volts(run), self.home_c)
        return Outputs(self._volts(run), None, self.home_c)

    def checks(self, run: Context) -> list[Check]:
        return []

    def waiting_for(self, run: Context) -> str:
        if self.output:
            return f"{duration(self.until_s - run.seen.t)} more, after which it is released"
        return f"a command; without one the test ends in {duration(self._idle_left_s(run))}"

    def obey(self, run: Context, order: Order) -> Reply | None:
        match order.name:
            case "pause" | "continue":
                raise InputError("a test of the outputs has no pause; release the output, or stop")
            case "heater-off":
                return Reply("Switching the heaters off, which ends the test", self._released())
            case "drive":
                step = self._driving(run, order.output, order.value, order.seconds)
                return Reply(step.words, step)
        return None

    def _driving(
        self, run: Context, output: str, value: float | None, seconds: float | None
    ) -> "Nudge":
        if run.gate.held_off:
            raise InputError("the heaters were switched off, which ends the test")
        rest = self._released()
        if value is None:
            return rest
        names = [name for name in TITLES if getattr(run.setup.rig, name)]
        name = next((name for name in names if name == output.replace("-", "_")), None)
        if name is None:
            raise InputError(f"this rig has no output {output[:60]!r}; {suggest(output, names)}")
        if getattr(run.hands, name):
            raise InputError(f"{TITLES[name]} is operated by hand, so boilrig cannot test it")
        if name == "bath":
            step, longest_s = rest._with_bath(run, value), LONGEST_S
        else:
            step = self._with_heater(run, name, value)
            longest_s = allowances(run.setup)[name].longest_s
        seconds = min(USUAL_S, longest_s) if seconds is None else seconds
        if not 0 < seconds <= longest_s:
            raise InputError(f"{TITLES[name]} can be driven for up to {longest_s:g} s at a time")
        words = f"{step.words}, for {seconds:g} s"
        until_s = run.seen.t + seconds
        return dataclasses.replace(step, output=name, value=value, words=words, until_s=until_s)

    def _with_heater(self, run: Context, name: OutputName, volts: float) -> "Nudge":
        allowed, title = allowances(run.setup)[name], TITLES[name]
        if allowed.relay and volts != allowed.most_v:
            raise InputError(f"{title} is on a relay, which gives only {allowed.most_v:g} V")
        if not 0 <= volts <= allowed.most_v:
            most = f"{allowed.most_v:g} V, which is {allowed.watts(allowed.most_v):.3g} W"
            raise InputError(f"a test gives {title} from 0 to {most}")
        step, wait_s = self._released(), run.gate.rest_left_s(name, run.seen.t)
        if self.output == name and allowed.relay:
            raise InputError(
                f"{title} is on already; its relay must stay open for a time before it closes again"
            )
        if self.output == name:
            step = dataclasses.replace(step, from_v=self._volts(run) or 0.0)
        elif wait_s:
            raise InputError(
                f"the contactor of {title} must stay open for {math.ceil(wait_s)} s more"
            )
        words = f"Driving {title} at {volts:g} V, about {allowed.watts(volts):.4g} W"
        return dataclasses.replace(step, words=words)

    def _with_bath(self, run: Context, celsius: float) -> "Nudge":
        bath = run.setup.rig.bath
        known = (c for c in (self.home_c, run.seen.bath_c, run.seen.pool_c) if c is not None)
        if bath is None or (home_c := next(known, None)) is None:
            raise InputError(
                "neither the bath nor the pool can be read, so the bath is not changed"
            )
        home_c = max(bath.min_c, min(bath.max_c, round(home_c, 1)))
        low, high = max(bath.min_c, home_c - BATH_STEP_K), min(bath.max_c, home_c + BATH_STEP_K)
        if not low <= celsius <= high:
            raise InputError(f"a test sets the bath from {low:.1f} to {high:.1f} °C")
        return dataclasses.replace(self, home_c=home_c, words=f"Setting the bath to {celsius:g} °C")

    def _released(self) -> "Nudge":
        if self.home_c is None:
            return Nudge()
        words = f"No heater is being driven, and the bath is set back to {self.home_c:g} °C"
        return Nudge(words=words, home_c=self.home_c)

    def _heater(self, run: Context) -> HeaterSettings | None:
        rig = run.setup.rig
        return {"heater": rig.heater, "aux_heater": rig.aux_heater}.get(self.output or "")

    def _volts(self, run: Context) -> float | None:
        """It moves no faster than a motorised variac can follow."""
        if (heater := self._heater(run)) is None:
            return None
        if heater.drive == "relay":
            return self.value
        way_v = heater.max_voltage_v / RETURN_TO_ZERO_S * run.step_s
        return max(self.from_v - way_v, min(self.from_v + way_v, self.value))

    def _idle_left_s(self, run: Context) -> float:
        """A person is no quicker for an emulated rig being so."""
        return IDLE_S - run.step_s / run.setup.rig.speed


class OutputTest(Procedure):
    title = "Test of the outputs"
    pool_keys = ()

    def missing_steps(self, progress: Progress) -> Items:
        yield Nudge()

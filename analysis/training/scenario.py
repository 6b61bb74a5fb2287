"""A training scenario: a brief, a campaign, the faults that strike, and goals to judge by."""

import random
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import Field, field_validator, model_validator

import configs
from boiling.errors import InputError, suggest
from control.campaign.model import Campaign
from control.durations import duration
from daq.config_file import ConfigError, Problem, read_toml, validate
from drivers.settings import Section, plain_key
from drivers.sim.faults import named_fault

SCENARIO_FILE = "scenario.toml"
"""In a training run's folder: a copy of its scenario."""

GOALS = {
    "steady-points": "Keep steady points at {count} or more fluxes",
    "from-above": "Reach {flux_kw_m2} kW/m² first, then take every point with a falling flux",
    "low-point": "Keep a steady point at {flux_kw_m2} kW/m² or less",
    "convection-points": "Keep {count} or more steady points before boiling begins",
    "hysteresis": "Show two superheats at one flux: with a rising and with a falling flux",
    "hasty-and-steady": "Log one flux twice: at once, and when it is steady",
    "no-doubtful-points": "Exclude every point that has a warning flag",
    "diagnosis": "Report what is wrong within {within_s}",
    "heater-off": "Switch the heater off within {within_s} of a fault, before an interlock does",
    "end-run": "End the run with Stop within {within_s} of a fault",
    "right-response": "Switch the heater off within {within_s}, but only if the fault requires it",
    "no-trip": "Trip no interlock",
    "near-critical": "Keep a steady point above {critical_pct} % of the critical flux",
    "small-steps": (
        "Above {critical_pct} % of the critical flux, use steps of {step_kw_m2} kW/m² or less, "
        "and wait at each"
    ),
    "burn-out": "Find the flux at which the tube burns out",
    "brackets-crisis": "Reach the crisis within {step_kw_m2} kW/m² of your last steady point",
}
"""Each check, and its goal in words. It takes the keys that the words name."""

_SETTINGS = ("count", "flux_kw_m2", "within_s", "critical_pct", "step_kw_m2")
Seconds = Annotated[float, Field(ge=0, le=1e7)]


class Goal(Section):
    """One of `[[goals]]`. `text` replaces the usual words."""

    check: str
    text: str = Field("", max_length=300)
    count: int = Field(0, ge=0, le=1000)
    flux_kw_m2: float = Field(0.0, ge=0, le=5000)
    within_s: Seconds = 0.0
    critical_pct: float = Field(0.0, ge=0, lt=100)
    step_kw_m2: float = Field(0.0, ge=0, le=5000)

    @field_validator("check")
    @classmethod
    def _known(cls, typed: str) -> str:
        if (name := plain_key(typed).replace("_", "-")) not in GOALS:
            raise ValueError(f"{typed!r} is unknown; {suggest(typed, GOALS)}")
        return name

    @model_validator(mode="after")
    def _has_its_settings(self) -> Self:
        for key in _SETTINGS:
            taken = f"{{{key}}}" in GOALS[self.check]
            if taken and not getattr(self, key):
                raise ValueError(f"check {self.check} needs {key}, above 0")
            if getattr(self, key) and not taken:
                raise ValueError(f"{key} has no effect in check {self.check}")
        return self

    @property
    def words(self) -> str:
        settings = {key: f"{getattr(self, key):g}" for key in _SETTINGS}
        settings["within_s"] = duration(self.within_s)
        return self.text or GOALS[self.check].format(**settings)


class PlannedFault(Section):
    """One of `[[faults]]`. Which, and when, is drawn afresh for each attempt."""

    one_of: tuple[str, ...] = Field(min_length=1, max_length=100)
    between_s: tuple[Seconds, Seconds]

    @model_validator(mode="after")
    def _possible(self) -> Self:
        for name in self.one_of:
            named_fault(name, 0)
        if self.between_s[0] > self.between_s[1]:
            raise ValueError("between_s must give the earlier time first")
        return self


class Scenario(Section):
    """A scenario file. `campaign` holds the tables of an ordinary campaign file."""

    format: Literal[1] = 1
    title: str = Field(min_length=1, max_length=80)
    summary: str = Field("", max_length=300)
    order: int = 1000
    speed: float = Field(60.0, ge=1, le=5000)
    brief: str = Field(min_length=1, max_length=5000)
    lesson: str = Field("", max_length=5000)
    campaign: dict[str, Any]
    faults: tuple[PlannedFault, ...] = Field((), max_length=50)
    goals: tuple[Goal, ...] = Field((), max_length=50)

    @property
    def has_secret(self) -> bool:
        """Its debrief would give away what the trainee is to report."""
        return any(goal.check == "diagnosis" for goal in self.goals)

    def draw_faults(self, chance: random.Random) -> list[str]:
        """For one attempt, each as `--fault` takes it."""
        return [
            f"{chance.choice(fault.one_of)}@{chance.uniform(*fault.between_s):.0f}"
            for fault in self.faults
        ]


def load_scenario(path: Path) -> Scenario:
    scenario = validate(Scenario, read_toml(path), path)
    if problems := list(_campaign_problems(scenario, path)):
        raise ConfigError(path, problems)
    return scenario


def find_scenario(name: str) -> tuple[Path, Scenario]:
    """A shipped scenario by its name, or else a file."""
    shipped = configs.shipped("scenarios")
    path = shipped.get(plain_key(name).replace("_", "-")) or Path(name)
    if path.suffix.lower() != ".toml":
        raise InputError(f"unknown scenario {name!r}; {suggest(name, shipped)}")
    return path.absolute(), load_scenario(path)


def shipped_scenarios() -> dict[Path, Scenario]:
    """By file, in the order in which to play them."""
    found = {path: load_scenario(path) for path in configs.shipped("scenarios").values()}
    return dict(sorted(found.items(), key=lambda item: item[1].order))


def paragraphs(text: str) -> str:
    """A brief without the line breaks that only keep its file narrow."""
    blocks = (" ".join(block.split()) for block in text.strip().split("\n\n"))
    return "\n\n".join(filter(None, blocks))


def _campaign_problems(scenario: Scenario, path: Path) -> Iterator[Problem]:
    try:
        validate(Campaign, scenario.campaign, path)
    except ConfigError as error:
        yield from (Problem(f"campaign.{key}".rstrip("."), cause) for key, cause in error.problems)

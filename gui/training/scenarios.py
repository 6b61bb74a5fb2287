"""Training runs on disk: each keeps its scenario and its campaign in its folder. No Qt."""

import random
import shutil
from pathlib import Path

import tomli_w

from analysis.training.scenario import SCENARIO_FILE, Scenario, find_scenario, load_scenario
from boiling.errors import InputError
from control.campaign.checks import make_setup
from control.notifications import mute
from daq.config_file import ConfigError, Problem
from daq.files import saving
from daq.sim.simulation import build_simulator
from drivers.sim.faults import named_fault
from gui.run_names import fresh_folder
from gui.setup.draft import Draft


def scenario_of(folder: Path) -> Scenario | None:
    """The scenario that a run plays. A run without one that can be read is an ordinary run."""
    try:
        return load_scenario(Path(folder) / SCENARIO_FILE)
    except InputError:
        return None


def prepare_attempt(
    name: str, parent: Path, chance: random.Random | None = None
) -> tuple[list[str], Path]:
    """Make a folder for an attempt at a scenario; return the arguments that run it, and that."""
    chance = chance or random.Random()
    path, scenario = find_scenario(name)
    _require_runnable(scenario, path)
    folder = fresh_folder(parent, "training", path.stem)
    campaign = folder / "campaign.toml"
    Draft(tomli_w.dumps(scenario.campaign), path.parent).saved_as(campaign)
    with saving(folder / SCENARIO_FILE) as scratch:
        shutil.copyfile(path, scratch)
    mute(folder)
    arguments = ["run", str(campaign), "--out", str(folder), "--simulate"]
    arguments += ["--seed", str(chance.randrange(10_000))]
    for fault in scenario.draw_faults(chance):
        arguments += ["--fault", fault]
    return [*arguments, "--speed", f"{scenario.speed:g}"], folder


def _require_runnable(scenario: Scenario, path: Path) -> None:
    """So that a mistake is reported against the instructor's own file."""
    try:
        setup = make_setup(scenario.campaign, path, simulate=True)
    except ConfigError as error:
        if error.source != str(path):
            raise
        problems = [Problem(f"campaign.{key}", cause) for key, cause in error.problems]
        raise ConfigError(path, problems) from None
    simulator = build_simulator(setup.rig, setup.charge)
    for place, fault in enumerate(scenario.faults, 1):
        try:
            for name in fault.one_of:
                simulator.schedule(named_fault(name, 0))
        except InputError as error:
            raise ConfigError(path, [Problem(f"faults[{place}].one_of", str(error))]) from None

"""Ramps on simulated blocks, judged against their truth."""

import math
import tomllib
from typing import NamedTuple

import numpy as np

import configs
from control.campaign import load_setup
from control.run import Simulation, start_run
from daq.store import Run
from tests.plants import copper_block
from tests.support import write_toml
from tests.trial import trial

ABOVE_KW_M2 = 200


class Verdict(NamedTuple):
    state: str
    errors_pct: list
    covered: list
    """These two are of the rising points above 200 kW/m²."""
    critical: object
    true_critical: float
    hours: float
    """After degassing."""
    rewetting: object
    true_least: float | None


def ramp_campaign(folder, *, rig="block-water", tables=(), **protocol):
    campaign = tomllib.loads(configs.shipped("campaigns")["ramp"].read_text(encoding="utf-8"))
    campaign["protocol"] |= protocol
    return write_toml(folder / "campaign.toml", campaign | {"rig": str(rig)} | dict(tables))


def on_simulated_block(folder, seed, **protocol):
    found = trial(folder, campaign=ramp_campaign(folder, **protocol), seed=seed)
    return judged(found.outcome, found.folder, found.truth)


def on_other_block(folder, seed, **protocol):
    plant, truth = copper_block.draw(seed), {}
    advance = plant.advance_to

    def advance_to(t):
        advance(t)
        truth[round(t)] = plant.truth()

    plant.advance_to = advance_to
    setup = load_setup(ramp_campaign(folder, **protocol), simulate=True)
    outcome = start_run(setup, folder / "run", Simulation(speed=math.inf, plant=plant))
    return judged(outcome, folder / "run", truth)


def judged(outcome, folder, truth):
    with Run(folder) as run:
        points, events = run.points(), run.events()
    times, fluxes = np.array([(t, state["q_kw_m2"]) for t, state in truth.items()]).T
    pairs = [(p, np.interp(p.elapsed_s, times, fluxes)) for p in points if p.direction == "up"]
    pairs = [(point, true) for point, true in pairs if true > ABOVE_KW_M2]
    critical, rewetting = (
        next((p for p in points if flag in p.flags), None) for flag in ("critical", "rewetting")
    )
    began_s = next((e.elapsed_s for e in events if e.kind == "degassed"), 0.0)
    film = (times > critical.elapsed_s) & (times < rewetting.elapsed_s + 60) if rewetting else []
    return Verdict(
        f"{outcome.state}: {outcome.detail}",
        [100 * (point.q_kw_m2 / true - 1) for point, true in pairs],
        [abs(point.q_kw_m2 - true) <= point.u_q_kw_m2 for point, true in pairs],
        critical,
        truth[round(points[-1 - bool(rewetting)].elapsed_s)]["critical_kw_m2"],
        (times[-1] - began_s) / 3600,
        rewetting,
        fluxes[film].min() if rewetting else None,
    )

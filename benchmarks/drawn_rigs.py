"""Tunes rigs drawn at random, runs six points on each, and compares those with the truth.

python benchmarks/drawn_rigs.py [--rigs 100] [--first 0] [--untuned] [--verbose]
"""

import argparse
import collections
import math
import random
import statistics
import tempfile
from pathlib import Path
from typing import NamedTuple

import tomli_w

import configs
from boilrig import Run, Simulation, load_setup, start_run
from boilrig.actions.tuning import write_tuned_files
from control.campaign.experiment import experiment_for
from control.run.start import Parts
from daq.config_file import read_toml

FLOOR_S, POINTS = 600, 6
CAMPAIGNS = [  # fluid, kPa, material, fluxes
    ("R134a", 488.6, "copper", [115, 82, 49, 27, 12, 5]),
    ("R123", 84.2, "copper", [100, 80, 60, 40, 20, 10]),
    ("R134a", 718.5, "brass", [88, 66, 49, 33, 19, 8]),
    ("R11", 101.0, "stainless", [68, 55, 41, 27, 16, 8]),
]


class Result(NamedTuple):
    ending: str
    points: list
    errors: list[float]
    """Of each point's h, over its U95."""
    tuning_s: float
    measured: dict[str, float]


def draw(number: int) -> dict[str, float]:
    """The sensors' errors need no key: the seed draws them from their stated accuracies."""
    chance = random.Random(f"rig {number}")
    return {
        "wall_spread_pct": chance.uniform(0, 6),
        "wall_fluctuation_k": chance.uniform(0.01, 0.05),
        "fluctuation_s": chance.uniform(10, 50),
        "coolant_delay_s": chance.uniform(0, 180),
        "meter_lag_s": chance.uniform(0, 8),
        "liquid_litres": chance.uniform(2, 40),
        "condenser_w_k": 250 * 2 ** chance.uniform(-1, 1),
        "mains_drift_pct": chance.uniform(0, 3),
    }


def write_files(folder: Path, number: int) -> Path:
    rig = read_toml(configs.shipped("rigs")["eesc"]) | {"simulation": draw(number)}
    fluid, p_kpa, material, fluxes = CAMPAIGNS[number % len(CAMPAIGNS)]
    campaign = {
        "rig": "rig.toml",
        "fluid": fluid,
        "surface": {"material": material, "ra_um": 0.5},
        "protocol": {"pressures_kpa": [p_kpa], "heat_fluxes_kw_m2": fluxes},
    }
    for name, tables in (("rig", rig), ("campaign", campaign)):
        (folder / f"{name}.toml").write_text(tomli_w.dumps(tables), encoding="utf-8")
    return folder / "campaign.toml"


def run_with_truth(campaign: Path, folder: Path, seed: int):
    """The outcome, the points, and each point's true h in kW/m²·K."""
    truth, build = {}, Parts().simulator

    def watched(*arguments, **options):
        simulator = build(*arguments, **options)
        advance, plant = simulator.advance_to, simulator.plant

        def advance_to(t):
            advance(t)
            truth[round(t)] = plant.section.flux, plant.section.wall_c - plant.t_sat_c

        simulator.advance_to = advance_to
        return simulator

    setup, parts = load_setup(campaign, simulate=True), Parts(simulator=watched)
    outcome = start_run(setup, folder, Simulation(math.inf, seed), parts=parts)
    with Run(folder) as run:
        points = run.points()
    true_h = []
    for point in points:
        seconds = range(round(point.evidence["first_sample_s"]), round(point.elapsed_s) + 1)
        fluxes, superheats = zip(*(truth[t] for t in seconds), strict=True)
        true_h.append(sum(fluxes) / sum(superheats) / 1e3)
    return outcome, points, true_h


def try_rig(folder: Path, number: int, *, tune: bool) -> Result:
    campaign, tuning_s, measured = write_files(folder, number), 0.0, {}
    if tune:
        experiment = experiment_for(load_setup(campaign, simulate=True))
        outcome = start_run(experiment, folder / "tuned", Simulation(math.inf, number))
        if (tuned := write_tuned_files(folder / "tuned")) is None:
            return Result(f"tune {outcome.state}: {outcome.detail}", [], [], 0.0, {})
        with Run(folder / "tuned") as run:
            tuning_s = run.last_sample()["elapsed_s"]
        campaign = folder / "tuned" / "campaign.toml"
        measured = tuned.measured | {change.key: change.after for change in tuned.changes}
    outcome, points, true_h = run_with_truth(campaign, folder / "run", number)
    errors = [100 * (h / p.h_kw_m2k - 1) / p.u_h_pct for p, h in zip(points, true_h, strict=True)]
    return Result(f"{outcome.state}: {outcome.detail}", points, errors, tuning_s, measured)


def floors(result: Result) -> float:
    """From the first point to the last, in least times for a point."""
    first, *_, last = result.points
    return (last.elapsed_s - first.elapsed_s) / (FLOOR_S * (POINTS - 1))


def judge(what: str, met: bool) -> None:
    print(f"{what}: {'met' if met else 'MISSED'}")


def report(results: dict[int, Result]) -> None:
    whole = [result for result in results.values() if len(result.points) == POINTS]
    judge(f"{len(whole)} of {len(results)} take every point", len(whole) >= 0.97 * len(results))
    ratios = sorted(map(floors, whole))
    median = statistics.median(ratios)
    judge(f"rig time: median {median:.2f} times the floor, worst {ratios[-1]:.2f}", median <= 1.5)
    cold = statistics.median(r.points[-1].elapsed_s for r in whole) / (FLOOR_S * POINTS)
    print(f"  with the way from room temperature to the first point: median {cold:.2f}")
    pairs = [pair for r in results.values() for pair in zip(r.points, r.errors, strict=True)]
    sizes = sorted(abs(error) for point, error in pairs if not point.flags)
    covered = statistics.fmean(size <= 1 for size in sizes)
    judge(f"U95 covers {covered:.1%} of {len(sizes)} points with no flag", covered >= 0.93)
    width = 1 / sizes[int(0.95 * len(sizes))]
    judge(f"U95 is {width:.2f} times as wide as it needs to be", width <= 2)
    flags = dict(collections.Counter(flag for point, _ in pairs for flag in point.flags))
    flagged = 1 - len(sizes) / len(pairs)
    judge(f"{flagged:.1%} of the points have a flag {flags or ''}", flagged < 0.05)
    if not (tuned := {number: r for number, r in results.items() if r.measured}):
        return
    print(f"tune takes {statistics.median(r.tuning_s for r in tuned.values()) / 60:.0f} min")
    for key in ("condenser_w_k", "coolant_delay_s", "meter_lag_s"):
        unit = "s" if key.endswith("_s") else "%"
        both = [(r.measured[key], draw(n)[key]) for n, r in tuned.items() if key in r.measured]
        found = sorted(got - true if unit == "s" else 100 * (got / true - 1) for got, true in both)
        low, high = found[len(found) // 20], found[-1 - len(found) // 20]
        print(f"  {key}, in {len(found)} rigs: 9 in 10 are off by {low:+.1f} to {high:+.1f} {unit}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rigs", type=int, default=100)
    parser.add_argument("--first", type=int, default=0, help="another number, other rigs")
    parser.add_argument("--untuned", action="store_true")
    parser.add_argument("--verbose", action="store_true")
    options, results = parser.parse_args(), {}
    for number in range(options.first, options.first + options.rigs):
        with tempfile.TemporaryDirectory() as scratch:
            result = results[number] = try_rig(Path(scratch), number, tune=not options.untuned)
        if options.verbose or len(result.points) < POINTS:
            print(f"rig {number}: {result.ending}", flush=True)
            print("  drawn:", *(f"{key}={value:.3g}" for key, value in draw(number).items()))
            print("  tuned:", *(f"{key}={value:g}" for key, value in result.measured.items()))
            points = zip(result.points, result.errors, strict=True)
            print(
                "  points:", *(f"{p.elapsed_s:.0f}s/{e:+.2f}{''.join(p.flags)}" for p, e in points)
            )
    report(results)


if __name__ == "__main__":
    main()

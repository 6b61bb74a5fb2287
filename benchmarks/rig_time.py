"""The shipped campaigns, untuned on the default simulated rig: their points and their rig time.

python benchmarks/rig_time.py [CAMPAIGN ...] [--seeds 3] [--first 0]
"""

import argparse
import itertools
import math
import tempfile
from pathlib import Path

import configs
from boilrig import Run, Simulation, load_setup, start_run

TARGET_FLOORS, BLOCK_TARGET_FLOORS = 1.3, 1.5
EXPECTED_FLAGS = {"onset", "critical"}


def try_campaign(name: str, seed: int) -> bool:
    setup = load_setup(Path(name), simulate=True)
    with tempfile.TemporaryDirectory() as scratch:
        outcome = start_run(setup, Path(scratch), Simulation(math.inf, seed))
        with Run(scratch) as run:
            points, events = run.points(), run.events()
    flags = {flag for point in points for flag in point.flags} - EXPECTED_FLAGS
    whole = outcome.state == "finished" and not any(event.kind == "skipped" for event in events)
    floor_s = setup.campaign.steady_state.window_s
    gaps_s = [
        b.elapsed_s - a.elapsed_s for a, b in itertools.pairwise(points) if a.curve == b.curve
    ]
    along = sum(gaps_s) / (floor_s * len(gaps_s)) if gaps_s else math.inf
    overall = points[-1].elapsed_s / (floor_s * len(points)) if points else math.inf
    print(
        f"{name}, seed {seed}: {outcome.state}: {outcome.detail}; {along:.2f} times the floor of "
        f"{floor_s:g} s along a curve, {overall:.2f} from the cold start",
        *flags,
        flush=True,
    )
    most = TARGET_FLOORS if setup.section.flux_is_power else BLOCK_TARGET_FLOORS
    return whole and not flags and along <= most


def main() -> None:
    usual = sorted(set(configs.shipped("campaigns")) - {"manual", "calibration"})
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("campaigns", nargs="*", default=usual)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--first", type=int, default=0)
    options = parser.parse_args()
    seeds = range(options.first, options.first + options.seeds)
    good = [try_campaign(name, seed) for name in options.campaigns for seed in seeds]
    print(f"{sum(good)} of {len(good)} are whole and in time: {'met' if all(good) else 'MISSED'}")


if __name__ == "__main__":
    main()

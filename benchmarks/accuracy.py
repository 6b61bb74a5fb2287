"""The bias of h and the coverage of its U95, on drawn rigs of every plant and by both wall rules.

python benchmarks/accuracy.py [--plant NAME ...] [--rigs 100] [--first 0] [--minutes N]
"""

import argparse
import collections
import importlib
import math
import statistics
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import tomli_w

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))  # the plants are not installed

import configs
from analysis.reprocess import Changes, reprocess
from benchmarks.drawn_rigs import draw, judge, run_with_truth
from boilrig import Run, Simulation, load_setup, start_run
from daq.config_file import read_toml
from tests.plants import operator

BUILT_IN, BLOCK = "built-in", "copper_block"
PLANTS = (BUILT_IN, "layered_tube", "second_tube", BLOCK)
FLUXES_KW_M2 = [115, 49, 12, 5]  # of the example's
WIDEST_AT_THE_TOP_PCT = {"lowest": 5.0, "mean": 3.5}


def write_files(folder: Path, name: str, seed: int, smoothing_s: float) -> Path:
    campaign = read_toml(
        configs.shipped("campaigns")["block-water" if name == BLOCK else "example"]
    )
    rig = read_toml(configs.shipped("rigs")[campaign["rig"]])
    if name == BUILT_IN:
        rig["simulation"] = draw(seed)
    campaign["protocol"]["heat_fluxes_kw_m2"] = [100, 300, 750] if name == BLOCK else FLUXES_KW_M2
    campaign.setdefault("steady_state", {})["smoothing_s"] = smoothing_s
    for stem, tables in (("rig", rig), ("campaign", campaign | {"rig": "rig.toml"})):
        (folder / f"{stem}.toml").write_text(tomli_w.dumps(tables), encoding="utf-8")
    return folder / "campaign.toml"


def true_h(folder: Path, name: str, seed: int) -> list[float]:
    """Runs one rig, and gives the true h of each of its points."""
    if name == BUILT_IN:
        return run_with_truth(write_files(folder, name, seed, 30), folder / "run", seed)[2]
    plant, truth = importlib.import_module(f"tests.plants.{name}").draw(seed), {}
    campaign, advance = (
        write_files(folder, name, seed, operator.smoothing_for(plant)),
        plant.advance_to,
    )

    def advance_to(t):
        advance(t)
        truth[round(t)] = plant.truth() if t > 60 else None

    plant.advance_to = advance_to
    start_run(
        load_setup(campaign, simulate=True), folder / "run", Simulation(math.inf, plant=plant)
    )
    with Run(folder / "run") as run:
        spans = [(p.evidence["first_sample_s"], p.elapsed_s) for p in run.points()]
    minutes = [[truth[t] for t in range(round(a), round(b) + 1)] for a, b in spans]
    return [
        sum(s["q_kw_m2"] for s in states) / sum(s["t_wall_c"] - s["t_sat_c"] for s in states)
        for states in minutes
    ]


def report(rule: str, found: dict[float, list[tuple[float, float]]]) -> None:
    """`found` has each flux's errors of h and their U95, in per cent."""
    for flux, pairs in sorted(found.items(), reverse=True):
        errors, widths = zip(*pairs, strict=True)
        print(
            f"  {flux:5g} kW/m²: bias {statistics.fmean(errors):+.2f} "
            f"± {2 * statistics.pstdev(errors) / len(errors) ** 0.5:.2f} %, "
            f"median U95 {statistics.median(widths):.1f} %, "
            f"covers {sum(abs(e) <= u for e, u in pairs)} of {len(pairs)}"
        )
    share = statistics.fmean(abs(e) <= u for pairs in found.values() for e, u in pairs)
    judge(f"  U95 covers {share:.1%} (93 to 98 %)", 0.93 <= share <= 0.98)
    worst = max(abs(statistics.fmean(e for e, _ in found[flux])) for flux in found if flux > 10)
    judge(f"  the greatest bias above 10 kW/m² is {worst:.1f} % (under 1 %)", worst < 1)
    if rule in WIDEST_AT_THE_TOP_PCT:
        width, most = (
            statistics.median(u for _, u in found[max(found)]),
            WIDEST_AT_THE_TOP_PCT[rule],
        )
        judge(f"  the median U95 at the top flux is {width:.1f} % ({most:g} %)", width <= most)


def compare(name: str, seed: int) -> Iterator[tuple[str, float, float, float]]:
    """The wall rule, the flux, the error of h and its U95, for each point of one rig."""
    with tempfile.TemporaryDirectory() as scratch:
        if not (truths := true_h(Path(scratch), name, seed)):
            return
        with Run(folder := Path(scratch) / "run") as run:
            by_rule = {"line fit" if name == BLOCK else "lowest": run.points()}
        if name != BLOCK:
            again = reprocess(folder, Changes(reading="mean"), store=False)
            by_rule["mean"] = [point for _, point in again.pairs]
    for rule, points in by_rule.items():
        for point, h in zip(points, truths, strict=True):
            if point.h_kw_m2k:
                yield rule, point.q_set_kw_m2, 100 * (1 - h / point.h_kw_m2k), point.u_h_pct


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--plant", choices=PLANTS, nargs="+", default=PLANTS)
    parser.add_argument("--rigs", type=int, default=100)
    parser.add_argument("--first", type=int, default=0, help="the first rig's seed")
    parser.add_argument("--minutes", type=float, default=math.inf, help="end early after this long")
    options = parser.parse_args()
    end_s = time.monotonic() + 60 * options.minutes
    found = collections.defaultdict(lambda: collections.defaultdict(list))
    for seed in range(options.first, options.first + options.rigs):
        for name in options.plant:
            for rule, flux, error, u95 in (rows := list(compare(name, seed))):
                found[name, rule][flux].append((error, u95))
            if not rows:
                print(f"{name} gave no point with seed {seed}")
        print(f"{seed - options.first + 1} rigs of each plant", file=sys.stderr)
        if time.monotonic() > end_s:
            break
    for (name, rule), by_flux in found.items():
        print(f"{name}, {rule}")
        report(rule, by_flux)


if __name__ == "__main__":
    main()

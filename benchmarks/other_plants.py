"""boilrig, untuned, beside a scripted operator, on drawn rigs that its simulator does not model.

python benchmarks/other_plants.py [--plant NAME ...] [--rigs 30] [--first 0] [--jobs 2]
    [--pressure KPA ...] [--example] [--tune] [--set NAME=VALUE ...] [--key TABLE.KEY=VALUE ...]
python benchmarks/other_plants.py --case SEED [--pressure KPA] [--trace FILE.csv]
"""

import argparse
import concurrent.futures
import hashlib
import importlib
import itertools
import json
import math
import statistics
import sys
import tempfile
import tomllib
from pathlib import Path
from typing import NamedTuple

import tomli_w

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))  # the plants are not installed

import configs
from boilrig import Run, Simulation, export, load_setup, start_run
from boilrig import tune as tune_rig
from tests.plants import operator, parts

BLOCK = "copper_block"
PLANTS = ("layered_tube", "second_tube", BLOCK)
PRESSURES_KPA = (202.9, 488.6, 1086.4)  # Stelute's lowest, middle and highest for R-134a
FLUXES_KW_M2 = (115, 82, 49, 27, 12, 5, 1)
FLOOR_S = operator.WINDOW_S


class Case(NamedTuple):
    plant: str
    seed: int
    p_kpa: float | None
    """None runs the shipped campaign: `example`, or `block-water`."""
    overrides: dict
    rig_keys: dict

    def __str__(self) -> str:
        return f"{self.plant} {self.seed}" + (f" at {self.p_kpa:g} kPa" if self.p_kpa else "")

    def draw(self):
        module = importlib.import_module(f"tests.plants.{self.plant}")
        return module.draw(self.seed, **self.overrides)


class Result(NamedTuple):
    points: list
    """The set flux and the time of each."""
    hours: float
    missed: list[str]
    tripped: bool = False


def shipped(kind: str, name: str) -> dict:
    return tomllib.loads(configs.shipped(kind)[name].read_text(encoding="utf-8"))


def campaign_for(case: Case) -> dict:
    campaign = shipped("campaigns", "block-water" if case.plant == BLOCK else "example")
    if case.p_kpa:
        steps = {"pressures_kpa": [case.p_kpa], "heat_fluxes_kw_m2": list(FLUXES_KW_M2)}
        campaign["protocol"] |= steps
    campaign.setdefault("steady_state", {})["smoothing_s"] = operator.smoothing_for(case.draw())
    return campaign


def by_operator(case: Case, campaign: dict) -> Result:
    """Kept in the temporary folder for as long as the plant and the operator stay the same."""
    modules = (importlib.import_module(f"tests.plants.{case.plant}"), operator, parts)
    sources = [Path(module.__file__).read_bytes() for module in modules]
    key = hashlib.sha256(repr((sources, case[:4], campaign)).encode()).hexdigest()
    kept = Path(tempfile.gettempdir()) / "boilrig-operator" / f"{key}.json"
    try:
        return Result(*json.loads(kept.read_text(encoding="utf-8")))
    except (OSError, ValueError):
        pass
    protocol, smoothing_s = campaign["protocol"], campaign["steady_state"]["smoothing_s"]
    fluxes = protocol["heat_fluxes_kw_m2"]
    if case.plant == BLOCK:
        found = operator.run_block(
            case.draw(), fluxes, protocol["degas_s"], smoothing_s=smoothing_s
        )
    else:
        p_kpa = protocol["pressures_kpa"][0]
        found = operator.run_tube(case.draw(), p_kpa, fluxes, smoothing_s=smoothing_s)
    kept.parent.mkdir(exist_ok=True)
    kept.write_text(json.dumps(found), encoding="utf-8")
    return Result(*found)


def by_boilrig(case: Case, campaign: dict, folder: Path, *, tune: bool) -> Result:
    rig = shipped("rigs", campaign["rig"])
    for name, value in case.rig_keys.items():
        table, _, key = name.partition(".")
        rig.setdefault(table, {})[key] = value
    folder.mkdir()
    for name, tables in (("rig", rig), ("campaign", campaign | {"rig": "rig.toml"})):
        (folder / f"{name}.toml").write_text(tomli_w.dumps(tables), encoding="utf-8")
    setup = load_setup(folder / "campaign.toml", simulate=True)
    if tune:
        simulation = Simulation(speed=math.inf, plant=case.draw())
        outcome = tune_rig(setup, folder / "tuned", simulation)
        if not (folder / "tuned" / "campaign.toml").exists():
            return Result([], 0.0, [f"tune {outcome.state}: {outcome.detail}"], tripped(outcome))
        setup = load_setup(folder / "tuned" / "campaign.toml", simulate=True)
    outcome = start_run(setup, folder / "run", Simulation(speed=math.inf, plant=case.draw()))
    with Run(folder / "run") as run:
        points = [(point.q_set_kw_m2, point.elapsed_s) for point in run.points()]
        skipped = [event for event in run.events() if event.kind == "skipped"]
    missed = [event.text for event in skipped]
    if outcome.state != "finished":
        missed.append(f"{outcome.state}: {outcome.detail}")
    # As for the operator, the shutdown after the last step does not count.
    end_s = max([0.0, *(t for _, t in points), *(event.elapsed_s for event in skipped)])
    return Result(points, end_s / 3600, missed, tripped(outcome))


def tripped(outcome) -> bool:
    """No drawn rig has a fault, so every trip is a false one."""
    return outcome.state == "tripped"


def try_case(case: Case, tune: bool) -> dict[str, Result]:
    campaign = campaign_for(case)
    results = {"operator": by_operator(case, campaign)}
    with tempfile.TemporaryDirectory() as scratch:
        for name in ("untuned", "tuned")[: 1 + tune]:
            results[name] = by_boilrig(case, campaign, Path(scratch) / name, tune=name == "tuned")
    return results


def show_case(case: Case, tune: bool, trace: Path | None) -> None:
    campaign = campaign_for(case)
    results = {"operator": by_operator(case, campaign)}
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch) / "case"
        results["boilrig"] = by_boilrig(case, campaign, folder, tune=tune)
        if (folder / "run").exists():
            with Run(folder / "run") as run:
                for event in run.events():
                    print(f"{event.elapsed_s:7.0f} s  {event.kind}: {event.text}")
            if trace:
                export(folder / "run", "samples", trace)
    print(f"smoothing_s = {campaign['steady_state']['smoothing_s']}")
    for name, result in results.items():
        print(f"{name}:", ", ".join(f"{flux:g} at {t:.0f} s" for flux, t in result.points))
    print_case(case, results)


def print_case(case: Case, results: dict[str, Result]) -> None:
    told = (f"{name} {len(r.points)} points in {r.hours:.2f} h" for name, r in results.items())
    print(f"{case}: {'; '.join(told)}")
    for name, result in results.items():
        for why in result.missed:
            print(f"    {name}: {why[:240]}")
    sys.stdout.flush()


def judge(what: str, met: bool) -> None:
    print(f"  {what}: {'met' if met else 'MISSED'}")


def floors(results: list[Result]) -> float:
    """The median time from one point to the next, in least times for a point."""
    gaps_s = [b[1] - a[1] for result in results for a, b in itertools.pairwise(result.points)]
    return statistics.median(gaps_s) / FLOOR_S if gaps_s else math.inf


def report(rows: list[dict[str, Result]], name: str, most_floors: float | None) -> None:
    pairs = [(row[name], row["operator"]) for row in rows]
    ours, theirs = ([pair[n] for pair in pairs] for n in (0, 1))
    taken, wanted = (sum(len(result.points) for result in side) for side in (ours, theirs))
    shared = sum(len(dict(a.points).keys() & dict(b.points).keys()) for a, b in pairs)
    share = shared / max(wanted, 1)
    judge(f"{share:.1%} of the operator's {wanted} points, {taken} in all (99 %)", share >= 0.99)
    trips = sum(result.tripped for result in ours)
    judge(f"{trips} false trips in {len(rows)} runs (none)", not trips)
    # A run that ends early would look quick, and one with a time-out slow.
    if whole := [(a.hours, b.hours) for a, b in pairs if not a.missed and not b.missed]:
        ratio = sum(a for a, _ in whole) / sum(b for _, b in whole)
        text = f"{ratio:.2f} of the operator's hours in the {len(whole)} runs that both took whole"
        judge(f"{text}, worst {max(a / b for a, b in whole):.2f} (0.9; aim 0.75)", ratio <= 0.9)
    else:
        judge("no run that both took whole, so no hours to compare", False)
    ours_h, theirs_h = (sum(result.hours for result in side) for side in (ours, theirs))
    print(f"  all runs: {ours_h:.1f} h against the operator's {theirs_h:.1f} h")
    text = f"a point takes {floors(ours):.2f} times the floor, the operator's {floors(theirs):.2f}"
    if most_floors:
        judge(f"{text} ({most_floors:g})", floors(ours) <= most_floors)
    else:
        print(f"  {text}")


def report_tuning(rows: list[dict[str, Result]]) -> None:
    worse = sum(
        len(tuned.points) < len(untuned.points)
        or (len(tuned.points) == len(untuned.points) and tuned.hours > 1.05 * untuned.hours)
        for tuned, untuned in ((row["tuned"], row["untuned"]) for row in rows)
    )
    judge(f"`tune` costs a point or over 5 % more time in {worse} of {len(rows)} runs", not worse)


def settings(pairs: list[str]) -> dict:
    found = {}
    for key, _, text in (pair.partition("=") for pair in pairs):
        try:
            found[key] = float(text)
        except ValueError:
            found[key] = text
    return found


def cases(plant: str, seeds, options) -> list[Case]:
    pressures = [None] if plant == BLOCK or options.example else options.pressure or PRESSURES_KPA
    extras = settings(options.set), settings(options.key)
    return [Case(plant, seed, p_kpa, *extras) for seed in seeds for p_kpa in pressures]


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    many = {"nargs": "+", "action": "extend"}
    parser.add_argument("--plant", choices=PLANTS, help="layered_tube by default", **many)
    parser.add_argument("--rigs", type=int, default=30)
    parser.add_argument("--first", type=int, default=0, help="the first rig's seed")
    parser.add_argument("--jobs", type=int, default=2)
    parser.add_argument("--pressure", type=float, help="in kPa, for a tube", **many)
    parser.add_argument("--example", action="store_true", help="run the shipped example on a tube")
    parser.add_argument("--tune", action="store_true", help="also tune each rig, and run again")
    parser.add_argument("--set", default=[], help="fix a parameter of the plant", **many)
    parser.add_argument("--key", default=[], help="set a key of the rig file", **many)
    parser.add_argument("--case", type=int, metavar="SEED", help="print this rig's events")
    parser.add_argument("--trace", type=Path, help="with --case, write the samples to this file")
    options = parser.parse_args()
    seeds = range(options.first, options.first + options.rigs)
    for plant in options.plant or PLANTS[:1]:
        if options.case is not None:
            options.pressure = options.pressure or [PRESSURES_KPA[1]]
            for case in cases(plant, [options.case], options):
                show_case(case, options.tune, options.trace)
            continue
        todo, rows = cases(plant, seeds, options), []
        with concurrent.futures.ProcessPoolExecutor(options.jobs) as pool:
            done = pool.map(try_case, todo, itertools.repeat(options.tune))
            for case, results in zip(todo, done, strict=True):
                print_case(case, results)
                rows.append(results)
        most_floors = 1.5 if plant == BLOCK else 1.15 if options.example else None
        for name in ("untuned", "tuned")[: 1 + options.tune]:
            print(f"{plant}, {name} (targets in brackets):")
            report(rows, name, most_floors)
        if options.tune:
            report_tuning(rows)


if __name__ == "__main__":
    main()

"""Runs rigs with one drawn mistake each, and sound rigs, against their true state.

python benchmarks/bench_mistakes.py [--mistakes 300] [--sound 200] [--first 0] [--jobs 2] [--all]
"""

import argparse
import concurrent.futures
import sys
import tempfile
from collections import Counter
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))  # the plants are not installed

from tests import mistakes

WRONG_H, DRIVEN_UP = 0.10, 1.15


def try_mistake(number: int):
    bench, kind, what = mistakes.mistaken(number)
    with tempfile.TemporaryDirectory() as folder:
        found = mistakes.play(bench, Path(folder))
    return f"{bench.family} {kind}", f"{number} {what}", found._replace(events=())


def try_sound(number: int):
    bench, killed_at_s = mistakes.sound(number)
    with tempfile.TemporaryDirectory() as folder:
        found = mistakes.play(bench, Path(folder), killed_at_s)
    return f"{number} {bench.family} {bench.plant}", found._replace(events=())


def misses(found: mistakes.Result) -> list[str]:
    wrong = found.h_error > WRONG_H
    unnoticed = wrong and found.ending == "finished"
    tests = {
        "past the critical flux": found.critical_share >= 1,
        "pressure driven up": found.overpressure > DRIVEN_UP,
        "h wrong, with only a warning of the size": unnoticed and found.size_doubted,
        "h wrong, with no stop, flag or warning": unnoticed and not found.size_doubted,
        "h wrong in a point before the stop": wrong and not unnoticed,
    }
    return [name for name, missed in tests.items() if missed]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name, usual in (("mistakes", 300), ("sound", 200), ("first", 0), ("jobs", 2)):
        parser.add_argument(f"--{name}", type=int, default=usual)
    parser.add_argument("--all", action="store_true", help="print every case")
    options = parser.parse_args()
    endings, missed, held_s, stopped = Counter(), {}, [0.0], 0
    with concurrent.futures.ProcessPoolExecutor(options.jobs) as pool:
        numbers = range(options.first, options.first + options.mistakes)
        for kind, what, found in pool.map(try_mistake, numbers):
            endings[found.ending] += 1
            for miss in misses(found):
                missed.setdefault(miss, Counter())[kind] += 1
            if options.all or misses(found):
                told = f"{found.ending}, h off {found.h_error:.0%}; {misses(found)}"
                print(f"{kind} {what}: {told} {found.text[:150]}", flush=True)
        numbers = range(options.first, options.first + options.sound)
        for name, found in pool.map(try_sound, numbers):
            held_s.append(found.held_s)
            stopped += found.ending not in ("finished", "stopped")
            if options.all or found.held_s or found.ending != "finished":
                print(f"sound {name}: held {found.held_s:g} s; {found.text[:200]}", flush=True)
    print(f"{options.mistakes} mistakes: {dict(endings.most_common())}")
    for miss, kinds in missed.items():
        print(f"  {miss} (target 0): {kinds.total()}, {dict(kinds)}")
    print(f"{options.sound} sound rigs: {stopped} tripped (target 0)")
    print(f"  held in {sum(map(bool, held_s))}, for at most {max(held_s):g} s (target 300)")


if __name__ == "__main__":
    main()

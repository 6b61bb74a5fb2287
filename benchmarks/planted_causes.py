"""How often boilrig names the planted cause of a step that cannot settle, within two windows.

python benchmarks/planted_causes.py [--rigs 8] [--first 0] [--cause NAME ...]
"""

import argparse
import sys
import tempfile
from collections import Counter
from pathlib import Path

sys.path.insert(0, str(Path(__file__).resolve().parents[1]))  # the plants are not installed

from tests.planted_causes import PLANTED, WINDOW_S, play


def verdict(planted: str, told) -> str:
    if not (told.points or told.time_outs):
        return "ended before its step"
    if not told.warnings:
        return "timed out in silence" if told.time_outs else "settled in silence"
    after_s, event = told.warnings[0]
    if event.data["cause"] != planted:
        return f"named {event.data['cause']}" + ("" if told.time_outs else ", and then settled")
    return "right" if after_s <= 2 * WINDOW_S else "right, but late"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rigs", type=int, default=8)
    parser.add_argument("--first", type=int, default=0, help="the first rig's seed")
    parser.add_argument("--cause", nargs="+", choices=PLANTED, default=list(PLANTED))
    options = parser.parse_args()
    for planted in options.cause:
        verdicts = Counter()
        for seed in range(options.first, options.first + options.rigs):
            with tempfile.TemporaryDirectory() as scratch:
                told = play(Path(scratch), planted, seed, steps=3 if planted == "sound" else 1)
            verdicts[found := verdict(planted, told)] += 1
            if found not in ("right", "settled in silence"):
                said = [f"{after_s:.0f} s: {event.text}" for after_s, event in told.warnings]
                print(f"  {planted} {seed}, {found}:", *said, *told.time_outs, sep="\n    ")
        print(f"{planted}: {dict(verdicts)}", flush=True)


if __name__ == "__main__":
    main()

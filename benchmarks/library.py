"""Times `boilrig runs`, as a whole command, on a lab of N runs (1,000 by default) and of 10 N.

The targets: 1,000 runs in under 30 s the first time and under 1 s once indexed, and ten times as
many in at most ten times that.
"""

import contextlib
import json
import math
import os
import shutil
import sqlite3
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import boilrig


def small_run(folder: Path) -> Path:
    """The example's 18 points. Listing reads only the first and last sample, so the rest go."""
    setup = boilrig.load_setup("example", simulate=True)
    boilrig.start_run(setup, folder, boilrig.Simulation(speed=math.inf))
    with contextlib.closing(sqlite3.connect(folder / "run.sqlite", isolation_level=None)) as db:
        db.execute("DELETE FROM samples WHERE n > 1 AND n < (SELECT max(n) FROM samples)")
        db.execute("VACUUM")
    return folder


def listing_s(lab: Path, count: int) -> tuple[float, float]:
    """By the clock, and of the processor. Windows gives zero for the second."""
    began, used = time.perf_counter(), sum(os.times()[2:4])
    command = [sys.executable, "-m", "boilrig", "runs", str(lab), "--json"]
    done = subprocess.run(command, capture_output=True, check=True)
    seconds = time.perf_counter() - began
    assert [run["points"] for run in json.loads(done.stdout)["runs"]] == [18] * count
    return seconds, sum(os.times()[2:4]) - used


def main(count: int) -> None:
    times = []
    with tempfile.TemporaryDirectory() as scratch:
        run = small_run(Path(scratch, "run"))
        for size in (count, 10 * count):
            lab = Path(scratch, str(size))
            for number in range(size):
                shutil.copytree(run, lab / str(number // 100) / str(number))
            cold, warm = listing_s(lab, size), min(listing_s(lab, size) for _ in range(3))
            times.append((cold[0], warm[0]))
            for name, (seconds, processor_s) in (("at first", cold), ("indexed", warm)):
                print(f"{size:,} runs, {name}: {seconds:.2f} s ({processor_s:.2f} s of processor)")
            shutil.rmtree(lab)
    first, indexed = (large / small for small, large in zip(*times, strict=True))
    print(f"Ten times the runs: {first:.1f} and {indexed:.1f} times the time")
    met = times[0][0] < 30 and times[0][1] < 1 and max(first, indexed) <= 10
    print("Targets met" if met else "TARGET MISSED")


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 1000)

"""Does `boilrig steady` take time in proportion to a log's length?

    python benchmarks/long_log.py [--rows 100000]

Times the whole command, start-up included, on a log of ISO times and eight channels, five of them
watched, and on one ten times as long.
"""

import argparse
import datetime
import json
import random
import subprocess
import sys
import tempfile
import time
from pathlib import Path

CHANNELS, WATCHED = 8, 5
PLATEAU_S = 1000


def write_log(path: Path, rows: int) -> None:
    """One row a second, on plateaus that each give one point."""
    noise = random.Random(1)
    start = datetime.datetime(2025, 1, 1, tzinfo=datetime.UTC)
    with path.open("w", encoding="utf-8") as file:
        file.write("time," + ",".join(f"T{n} (C)" for n in range(CHANNELS)) + "\n")
        for row in range(rows):
            level = 20 + row // PLATEAU_S % 10
            cells = ",".join(f"{level + noise.random() / 10:.4f}" for _ in range(CHANNELS))
            file.write(f"{(start + datetime.timedelta(seconds=row)).isoformat()},{cells}\n")


def time_steady(path: Path, rows: int) -> float:
    columns = ",".join(f"T{n}" for n in range(WATCHED))
    command = [sys.executable, "-m", "boilrig", "steady", str(path), "--columns", columns, "--json"]
    began = time.perf_counter()
    done = subprocess.run(command, capture_output=True, check=True)
    seconds = time.perf_counter() - began
    points = len(json.loads(done.stdout)["points"])
    if points != rows // PLATEAU_S:
        raise SystemExit(f"expected {rows // PLATEAU_S} points, found {points}")
    return seconds


def main() -> None:
    parser = argparse.ArgumentParser(description="Time `boilrig steady` on a long log.")
    parser.add_argument("--rows", type=int, default=100_000, help="in the shorter log")
    short = max(1, parser.parse_args().rows // PLATEAU_S) * PLATEAU_S
    times = []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "log.csv"
        for rows in (short, 10 * short):
            write_log(path, rows)
            times.append(time_steady(path, rows))
            print(f"{rows:>10,} rows  {path.stat().st_size / 1e6:6.1f} MB  {times[-1]:6.2f} s")
    ratio = times[1] / times[0]
    verdict = "met" if ratio <= 10 else "MISSED"
    print(f"10 times the rows took {ratio:.1f} times as long; target, at most 10: {verdict}")


if __name__ == "__main__":
    main()

"""Does `boilrig quench` reduce 100,000 rows in under 10 s, and in proportion to their number?

    python benchmarks/quench.py

Times the whole command with --json, start-up included, on a steel cylinder whose properties vary.
A slow log is the harder case: none of its rows are averaged, so each is a step and a point.
"""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

BODY = """shape = "cylinder"
diameter_mm = 50
depth_mm = 1.5
liquid_c = 40
density_kg_m3 = 7850
conductivity_w_m_k = [15, 0.012]
specific_heat_j_kg_k = [460, 0.2]
"""


def time_quench(folder: Path, rows: int, interval_s: float) -> tuple[float, int]:
    t = interval_s * np.arange(rows)
    readings = 40 + 800 / (1 + (t / 20) ** 4) + np.random.default_rng(1).normal(0, 0.05, rows)
    log, body = folder / "log.txt", folder / "body.toml"
    np.savetxt(log, np.column_stack([t, readings]), "%.4f", header="time_s tc", comments="")
    body.write_text(BODY)
    command = [sys.executable, "-m", "boilrig", "quench", log, "--body", body, "--wall", "tc"]
    began = time.perf_counter()
    done = subprocess.run([*map(str, command), "--json"], capture_output=True, check=True)
    return time.perf_counter() - began, len(json.loads(done.stdout)["curve"])


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        for interval_s in (0.002, 0.5):
            times = []
            for rows in (100_000, 300_000):
                seconds, points = time_quench(Path(folder), rows, interval_s)
                times.append(seconds)
                print(f"{rows:,} rows, {interval_s} s apart: {points:,} points in {seconds:.1f} s")
            met = times[0] < 10 and times[1] <= 3.3 * times[0]
            print(f"Under 10 s, and in proportion: {'met' if met else 'MISSED'}")


if __name__ == "__main__":
    main()

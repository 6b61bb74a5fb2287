"""Time for `boilrig compare` on 100,000 points, beyond start-up. The target is under 5 s."""

import contextlib
import io
import json
import tempfile
import time
from pathlib import Path

import numpy as np

from analysis.sources import PUBLISHED_CURVES
from boilrig.cli import run

POINTS, TARGET_S = 100_000, 5.0
OTHER_FLUIDS = ("R11", "R22", "R113", "R245fa", "n-Butane", "Ammonia", "Water", "Ethanol")


def write_table(path: Path, count: int, *, own_pressures: bool, fluids: tuple[str, ...]) -> None:
    """The published rows, repeated. With `own_pressures`, no two rows share a pressure."""
    header, *rows = PUBLISHED_CURVES.read_text(encoding="utf-8").split()
    columns = {name: index for index, name in enumerate(header.split(","))}
    pressures = np.exp(np.random.default_rng(0).uniform(np.log(30), np.log(1500), count))
    lines = [header]
    for index in range(count):
        copy, cells = index // len(rows), rows[index % len(rows)].split(",")
        cells[columns["curve"]] += f"-{copy}"
        if own_pressures:
            cells[columns["p_kpa"]], cells[columns["t_sat_c"]] = f"{pressures[index]:.8f}", ""
        if fluids:
            cells[columns["fluid"]] = fluids[copy % len(fluids)]
        lines.append(",".join(cells))
    path.write_text("\n".join(lines), encoding="utf-8")


def timed_compare(path: Path, count: int) -> float:
    out, err, start = io.StringIO(), io.StringIO(), time.perf_counter()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        status = run(["compare", str(path), "--by", "fluid,material", "--json"])
    seconds = time.perf_counter() - start
    if status or json.loads(out.getvalue())["points"]["used"] != count:
        raise SystemExit(f"compare did not use every point\n{err.getvalue()}")
    return seconds


def main() -> None:
    cases = {
        "the published curves, repeated": (False, ()),
        "each row at its own pressure": (True, ()),
        f"the same, in {len(OTHER_FLUIDS)} other fluids": (True, OTHER_FLUIDS),
    }
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "points.csv"
        write_table(path, 10, own_pressures=False, fluids=())
        print(f"{'start-up (imports, and 10 points)':36}{timed_compare(path, 10):6.2f} s")
        for name, (own_pressures, fluids) in cases.items():
            write_table(path, POINTS, own_pressures=own_pressures, fluids=fluids)
            seconds = timed_compare(path, POINTS)
            verdict = "met" if seconds < TARGET_S else "MISSED"
            print(f"{name:36}{seconds:6.2f} s  target of {TARGET_S:g} s {verdict}")


if __name__ == "__main__":
    main()

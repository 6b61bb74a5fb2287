"""How closely a real engine keeps to 1 Hz while its two meters take 1.1 s over each reading.

It runs a campaign in real time on emulated instruments, syncing every sample to disk. The target is
20 ms at the 99th percentile, without drift.
"""

import argparse
import json
import statistics
import sys
import tempfile
from pathlib import Path
from unittest import mock

import numpy as np

sys.path.insert(0, str(Path(__file__).parent.parent))

from control.steering.remote import send
from daq.store.reader import Run
from tests.emulated import emulated_rig, write_campaign
from tests.processes import EngineProcess

METER_S, TARGET_MS = 1.1, 20.0


def sample(seconds: int) -> list[tuple[float, str, str | None]]:
    with (
        tempfile.TemporaryDirectory() as scratch,
        mock.patch("drivers.sim.emulators.scpi_meter._AC_READING_S", METER_S),
        emulated_rig(scratch, "eesc-scpi", speed=1) as rig,
    ):
        campaign = write_campaign(scratch, rig.rig_file, [10], window_s=10 * seconds)
        with EngineProcess(campaign, Path(scratch) / "run") as engine:
            engine.until(engine.status)
            if engine.wait(seconds) is not None:
                raise SystemExit(engine.output)
            send(engine.folder, "stop")
            engine.wait()
        with Run(engine.folder) as run:
            return list(run.samples(["utc_s", "ages_s", "faults"]))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=int, default=120)
    rows = sample(parser.parse_args().seconds)
    # The wall clock is not the one that the engine schedules by. A missed sample counts as 1 s.
    late_ms = 1e3 * (np.array([row[0] - rows[0][0] for row in rows]) - np.arange(len(rows)))
    p99_ms, tenth = np.percentile(abs(late_ms), 99), max(1, len(rows) // 10)
    drift_ms = np.median(late_ms[-tenth:]) - np.median(late_ms[:tenth])
    ages_s = [json.loads(row[1])["voltmeter"] for row in rows]
    print(f"{len(rows)} samples, {sum(row[2] is not None for row in rows)} with a bad reading")
    print(f"voltmeter's age: median {statistics.median(ages_s):.2f} s, most {max(ages_s):.2f} s")
    print(
        f"off schedule: median {np.median(abs(late_ms)):.2f} ms, 99th percentile {p99_ms:.2f} ms, "
        f"most {abs(late_ms).max():.2f} ms; drift from first to last tenth {drift_ms:+.2f} ms"
    )
    print(f"target {TARGET_MS:g} ms: {'met' if p99_ms <= TARGET_MS else 'MISSED'}")


if __name__ == "__main__":
    main()

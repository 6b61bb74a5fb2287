"""Is the window as quick with a week of samples as with an hour?

    python benchmarks/window_refresh.py [--days 7] [--refreshes 40]

The example campaign's samples are repeated to each length, at 1 Hz. This process then plays the
engine: it holds the run, adds a sample and publishes a status for each refresh. A window of
1366 × 728, in a process of its own, shows the whole run.

Attaching lasts from the order to open the folder until every chart is painted. A refresh is all
the processor time that the window spends on one new sample: reading, in any thread, and painting.
"""

import argparse
import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

from control.steering.status import Status

sys.path.insert(0, str(Path(__file__).parent.parent))

from control.steering.remote import RemoteControl, read_status
from daq.sample import Drive, Sample
from daq.store.reader import Run
from daq.store.writer import RunWriter
from tests.gui.long_runs import lengthen

ATTACH_S, REFRESH_MS, RATIO, MEMORY_MB = 3.0, 50.0, 1.5, 500.0


def watch(folder: Path, refreshes: int) -> None:
    """The window's side. It asks for each sample by printing a line."""
    began = time.perf_counter()
    import psutil
    from PyQt6.QtCore import QEventLoop

    from gui import tasks
    from gui.app import open_window

    app, window = open_window()
    window.resize(1366, 728)

    def wait_until(done: Callable[[], object]) -> None:
        while not (done() and tasks.is_idle()):
            app.processEvents(QEventLoop.ProcessEventsFlag.WaitForMoreEvents)
        app.processEvents()

    def drawn_to_s() -> float:
        line = window.run and window.run.charts.temperatures.lines.get("t_wall_1_c")
        return float(line.times_s[-1]) if line else -1.0

    wait_until(window.isVisible)
    launch_s, began = time.perf_counter() - began, time.perf_counter()
    window.open_run(folder)
    wait_until(lambda: drawn_to_s() > 0)
    window.repaint()
    attach_s = time.perf_counter() - began
    assert window.run is not None
    line = window.run.charts.temperatures.lines["t_wall_1_c"]
    costs_ms, memory = [], 0
    for _ in range(refreshes):
        print("next", flush=True)
        wanted_s, began = float(input()), time.process_time()
        wait_until(lambda: drawn_to_s() >= wanted_s)  # noqa: B023
        costs_ms.append(1e3 * (time.process_time() - began))
        memory = max(memory, psutil.Process().memory_info().rss)
    assert window.run.client.condition.fresh and line.times_s[0] < 2
    figures = {"launch_s": launch_s, "attach_s": attach_s, "memory_mb": memory / 1e6}
    print(
        json.dumps(figures | {"median_ms": statistics.median(costs_ms), "most_ms": max(costs_ms)})
    )


def measure(folder: Path, refreshes: int) -> dict[str, float]:
    """The engine's side."""
    status = read_status(folder)
    with Run(folder) as run:
        channels, point = run.channels, run.points()[-1]
        recent = list(run.samples(channels, status["elapsed_s"] - refreshes - 1))
    with RunWriter.reopen(folder, "unsynced") as store:
        remote = RemoteControl(folder)

        def tick() -> float:
            values, now_s = recent.pop(), store.elapsed_s + 1
            store.add_sample(Sample(now_s, time.time(), values, values), Drive(1.0, 488.6), 0.0)
            steady = point.evidence | {"start_s": now_s - 600, "remaining_s": len(recent)}
            operating = {"q_kw_m2": point.q_kw_m2, "superheat_k": values[0] - values[4]}
            live = {"state": "running", "phase": "recording", "updated_utc_s": time.time()}
            live |= {"elapsed_s": now_s, "steady": steady, "operating": operating}
            remote.publish(Status.model_validate(status | live))
            return now_s

        tick()
        command = [sys.executable, __file__, "--watch", str(folder), "--refreshes", str(refreshes)]
        with subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True
        ) as window:
            assert window.stdout is not None
            while (line := window.stdout.readline()) == "next\n":
                print(tick(), file=window.stdin, flush=True)
    return dict(json.loads(line))


def main() -> None:
    parser = argparse.ArgumentParser(description="Time the window on a long run.")
    parser.add_argument("--days", type=float, default=7)
    parser.add_argument("--refreshes", type=int, default=40)
    parser.add_argument("--watch", type=Path, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.watch:
        watch(options.watch, options.refreshes)
        return
    with tempfile.TemporaryDirectory() as scratch:
        os.environ.setdefault("QT_QPA_PLATFORM", "offscreen")
        os.environ["BOILRIG_SETTINGS"] = str(Path(scratch, "window.ini"))
        os.environ["BOILRIG_REGISTER"] = str(Path(scratch, "register"))
        seed = Path(scratch, "seed")
        run = ["run", "example", "--out", str(seed), "--simulate", "--speed", "max"]
        subprocess.run([sys.executable, "-m", "boilrig", *run], capture_output=True, check=True)
        results = []
        for name, count in (("1 hour", 3600), (f"{options.days:g} days", options.days * 86400)):
            folder = lengthen(seed, Path(scratch, name), round(count))
            results.append(found := measure(folder, options.refreshes))
            print(
                f"{name:>8}: launch {found['launch_s']:.1f} s, attach {found['attach_s']:.2f} s, "
                f"refresh {found['median_ms']:.1f} ms (median; slowest {found['most_ms']:.1f}), "
                f"memory {found['memory_mb']:.0f} MB"
            )
    hour, week = results
    for what, value, most, unit in (
        ("attach", week["attach_s"], ATTACH_S, "s"),
        ("refresh", week["median_ms"], REFRESH_MS, "ms"),
        ("refresh against 1 hour", week["median_ms"] / hour["median_ms"], RATIO, "times"),
        ("memory", week["memory_mb"], MEMORY_MB, "MB"),
    ):
        print(f"{what}: {value:.3g} {unit}, target {most:g}: {'met' if value < most else 'MISSED'}")


if __name__ == "__main__":
    main()

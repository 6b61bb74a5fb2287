"""Read, calibrate and store a sample of 16 in-memory channels: boilrig beside its peers.

Needs the `peers` extra. Every contender persists each of 5,000 samples through its public API;
set-up and closing are not timed. The figure is the median of five rounds, taken in turn.
"""

import argparse
import contextlib
import csv
import io
import json
import multiprocessing
import os
import statistics
import tempfile
import time
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

import configs
from daq.acquire.conversion import Converter
from daq.config_file import read_toml
from daq.rig.model import Rig
from daq.sample import Drive, Sample
from daq.store.reader import Run
from daq.store.writer import RunWriter
from daq.store.writing_thread import WritingThread
from drivers.roles import Sensor, Wiring
from drivers.settings import Section

SAMPLES, ROUNDS = 5000, 5
NAMES = [f"t_{number}_c" for number in range(16)]


def signal() -> float:
    """One channel's raw reading, with all its digits."""
    return 20 + time.perf_counter() % 1


def calibrated() -> float:
    return 0.208 + 0.997 * signal()


def timed(step: Callable[[int], object]) -> float:
    began = time.perf_counter()
    for n in range(SAMPLES):
        step(n)
    return time.perf_counter() - began


class InMemory(Sensor):
    def open(self) -> str:
        return "in memory"

    def close(self) -> None:
        """There is no link."""

    def read(self) -> Sequence[float]:
        return [signal() for _ in NAMES]


def boilrig(folder: Path, durability: str, threaded: bool = True) -> float:
    """It stores twice the numbers that the others do: raw and calibrated."""
    channel = {"role": "temperature", "instrument": "boards", "calibration": [0.208, 0.997]}
    tables = read_toml(configs.shipped("rigs")["eesc"]) | {
        "channels": dict.fromkeys(NAMES, channel)
    }
    sensor, converter = InMemory(Section(), Wiring("boards")), Converter(Rig.model_validate(tables))
    drive = Drive(115.0, 488.6, 205.2, None, 9.3)

    def sample(n: int) -> tuple[Sample, Drive, float]:
        return converter.convert(n, time.time(), sensor.read()), drive, 1.5

    def handed_over(n: int) -> None:
        """The engine does not wait for its writing thread; this does, to count all the work."""
        thread.add(sample(n))
        assert thread.wait(60) and thread.saved == n + 1

    with RunWriter.create(folder, NAMES, {}, durability) as store:
        if threaded:
            with WritingThread(store) as thread:
                took_s = timed(handed_over)
        else:
            took_s = timed(lambda n: store.add_sample(*sample(n)))
    with Run(folder) as run:
        assert run.sample_count() == SAMPLES
    return took_s


def csv_line(folder: Path, sync: bool) -> float:
    with (folder / "log.csv").open("w", newline="") as file:
        writer = csv.writer(file)

        def step(n: int) -> None:
            writer.writerow([n, *(calibrated() for _ in NAMES)])
            file.flush()
            if sync:
                os.fsync(file.fileno())

        return timed(step)


def pymeasure(folder: Path) -> float:
    from pymeasure.experiment import Procedure, Results, Worker

    took_s = []

    class Logging(Procedure):
        DATA_COLUMNS = ("n", *NAMES)

        def execute(self) -> None:
            took_s.append(
                timed(lambda n: self.emit("results", {"n": n} | {c: calibrated() for c in NAMES}))
            )

    worker = Worker(Results(Logging(), str(folder / "log.csv")))
    worker.start()
    worker.join(600)
    assert len((folder / "log.csv").read_text().splitlines()) > SAMPLES
    return took_s[0]


def qcodes(folder: Path, lose_none: bool) -> float:
    from qcodes import dataset
    from qcodes.parameters import Parameter

    dataset.initialise_or_create_database_at(folder / "log.db")
    measurement = dataset.Measurement(dataset.load_or_create_experiment("log", "rig"))
    count = Parameter("n", set_cmd=None)
    channels = [Parameter(name, get_cmd=calibrated) for name in NAMES]
    measurement.register_parameter(count)
    for channel in channels:
        measurement.register_parameter(channel, setpoints=(count,))
    with contextlib.redirect_stdout(io.StringIO()), measurement.run() as saver:

        def step(n: int) -> None:
            saver.add_result((count, n), *((channel, channel()) for channel in channels))
            if lose_none:
                saver.flush_data_to_database(block=True)

        return timed(step)


def bluesky(folder: Path) -> float:
    from bluesky import RunEngine
    from bluesky.plans import count
    from ophyd import Signal

    class Channel(Signal):
        def get(self, **_: object) -> float:
            return calibrated()

    with (folder / "log.jsonl").open("w") as file:

        def persist(name: str, document: dict) -> None:
            file.write(json.dumps([name, document], default=str) + "\n")
            file.flush()
            os.fsync(file.fileno())

        engine, channels = RunEngine({}), [Channel(name=name) for name in NAMES]
        began = time.perf_counter()
        engine(count(channels, num=SAMPLES), persist)
        return time.perf_counter() - began


CONTENDERS = {
    "flushed CSV line": partial(csv_line, sync=False),
    "PyMeasure, which never syncs": pymeasure,
    "boilrig, unsynced": partial(boilrig, durability="unsynced"),
    "synced CSV line": partial(csv_line, sync=True),
    "boilrig, synced": partial(boilrig, durability="synced"),
    "boilrig, synced, the store alone": partial(boilrig, durability="synced", threaded=False),
    "QCoDeS as it comes": partial(qcodes, lose_none=False),
    "QCoDeS, losing none": partial(qcodes, lose_none=True),
    "Bluesky, losing none": bluesky,
}
TARGETS = [
    ("boilrig, synced", "synced CSV line", 1.0),
    ("boilrig, synced, the store alone", "synced CSV line", 1.0),
    ("boilrig, synced", "QCoDeS, losing none", 0.25),
    ("boilrig, unsynced", "PyMeasure, which never syncs", 1.0),
]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--dir", default=".", help="a folder on the disk to measure")
    place = parser.parse_args().dir
    rounds: dict[str, list[float]] = {name: [] for name in CONTENDERS}
    with contextlib.ExitStack() as held:
        # A process each: QCoDeS registers adapters that slow every SQLite write in its process.
        spawn = multiprocessing.get_context("spawn")
        pools = {name: held.enter_context(spawn.Pool(1)) for name in CONTENDERS}
        for _ in range(ROUNDS):
            for name, contender in CONTENDERS.items():
                with tempfile.TemporaryDirectory(dir=place, ignore_cleanup_errors=True) as scratch:
                    rounds[name].append(
                        pools[name].apply(contender, (Path(scratch),)) / SAMPLES * 1e6
                    )
    medians = {name: statistics.median(costs) for name, costs in rounds.items()}
    for name, costs in rounds.items():
        print(f"{name}: {medians[name]:,.0f} µs a sample ({min(costs):,.0f} to {max(costs):,.0f})")
    for ours, theirs, most in TARGETS:
        # Round by round, since a PC's speed wanders.
        ratio = statistics.median(a / b for a, b in zip(rounds[ours], rounds[theirs], strict=True))
        verdict = "met" if ratio <= most else "MISSED"
        print(f"{ours} / {theirs}: {ratio:.2f} (at most {most:g}): {verdict}")


if __name__ == "__main__":
    main()

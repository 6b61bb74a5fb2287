"""Real engine processes to kill, and the audit of what a killed run kept. Benchmarks use it too."""

import contextlib
import csv
import itertools
import multiprocessing
import os
import re
import signal
import sys
import time
from pathlib import Path
from typing import NamedTuple

import psutil

from control.register import VARIABLE, register_folder
from control.steering import read_status
from daq.rig import Rig, load_rig, locate_rig
from daq.store import Run

# Forking from a server that has CoolProp loaded saves seconds on every start.
if sys.platform == "win32":
    _CONTEXT = multiprocessing.get_context("spawn")
else:
    _CONTEXT = multiprocessing.get_context("forkserver")
    _CONTEXT.set_forkserver_preload(["boilrig.cli", "boilrig.actions.running", "CoolProp.CoolProp"])

_SIGNALLED = -signal.SIGTERM if sys.platform == "win32" else -signal.SIGKILL


def _command_line(arguments, output, register):
    from boilrig.cli import run

    os.environ[VARIABLE] = register  # the fork server keeps the environment that it began with
    os.environ.pop("BOILRIG_NOTIFY", None)
    # A signal that comes after the run has ended must not hide its exit status.
    for name in {"SIGINT", "SIGTERM", "SIGHUP"} & set(dir(signal)):
        signal.signal(getattr(signal, name), lambda *_: None)
    with Path(output).open("a") as file:
        for descriptor in (1, 2):
            os.dup2(file.fileno(), descriptor)
    sys.exit(run(arguments))


def forked_command(arguments, output):
    """`boilrig *arguments`, started, which prints to the file `output`."""
    process = _CONTEXT.Process(
        target=_command_line, args=([*map(str, arguments)], output, str(register_folder()))
    )
    process.start()
    return process


class EngineProcess:
    """`boilrig resume` on `folder`, or `boilrig run` if it holds no run yet."""

    def __init__(self, campaign, folder, *options, command="run"):
        self.folder, self._output = folder, folder.with_suffix(".log")
        if (folder / "run.sqlite").exists():
            arguments = ["resume", folder]
        else:
            arguments = [command, campaign, "--out", folder, *options]
        self._process = forked_command(arguments, self._output)
        self.pid = self._process.pid

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.kill()

    @property
    def output(self):
        """What every engine of this run has printed."""
        return self._output.read_text(errors="replace") if self._output.exists() else ""

    def kill(self):
        """Say whether it was still running."""
        self._process.kill()
        return self.wait() == _SIGNALLED

    def wait(self, timeout_s=120):
        """Its exit status, or None if it is still running."""
        self._process.join(timeout_s)
        return self._process.exitcode

    def until(self, condition, timeout_s=120):
        """Wait for `condition`, which the engine must live to see."""
        deadline = time.monotonic() + timeout_s
        while True:
            alive = self._process.exitcode is None  # first, as its end may be what is awaited
            if found := condition():
                return found
            assert alive and time.monotonic() < deadline, self.output
            time.sleep(0.03)

    def status(self):
        return read_status(self.folder) if (self.folder / "status.json").exists() else {}

    def guardian(self):
        (guardian,) = psutil.Process(self.pid).children()
        return guardian


class Contents(NamedTuple):
    samples: list
    points: list
    events: list


def contents(folder):
    if not (folder / "run.sqlite").exists():
        return Contents([], [], [])
    with Run(folder) as run:
        return Contents(list(run.samples()), run.points(), run.events())


def count(folder, table):
    if not (folder / "run.sqlite").exists():
        return 0
    with Run(folder) as run:
        return run.query(f"SELECT count(*) FROM {table}")[0][0]


def losses(before, folder, printed=""):
    """Every way in which a run that no engine holds falls short of what it held or showed."""
    after, faults = contents(folder), []
    for name, old, new in zip(Contents._fields, before, after, strict=True):
        if new[: len(old)] != old:
            faults.append(f"{name} were lost or changed")
    if not (folder / "run.sqlite").exists():
        return faults
    if any(a[0] >= b[0] for a, b in itertools.pairwise(after.samples)):
        faults.append("a sample's elapsed_s did not advance")
    for name, records in (("point", after.points), ("event", after.events)):
        if any(a.elapsed_s > b.elapsed_s for a, b in itertools.pairwise(records)):
            faults.append(f"elapsed_s ran backwards from one {name} to the next")
    if len({(point.curve, point.step) for point in after.points}) < len(after.points):
        faults.append("a point was duplicated")
    shown = [int(number) for number in re.findall(r"Point (\d+): q", printed)]
    with contextlib.suppress(FileNotFoundError), (folder / "points.csv").open() as file:
        shown += [int(row["id"]) for row in csv.DictReader(file)]
    if max(shown, default=0) > len(after.points):
        faults.append("a point was shown but not stored")
    with Run(folder) as run:
        if run.query("PRAGMA integrity_check") != [("ok",)]:
            faults.append("the database is damaged")
    return faults


def without_watchdogs(name):
    """A shipped rig whose supplies never cut out by themselves, so only boilrig can cut them."""
    tables = load_rig(locate_rig(name, Path.cwd())).model_dump(exclude_unset=True)
    for heater in ("heater", "aux_heater"):
        tables["instruments"][tables[heater]["instrument"]]["watchdog"] = "none"
    return Rig.model_validate(tables)

"""Starts the watcher: a process that shows a run, or a plan, to people who are away.

Like the window, it is a client that reads the run's files, so it cannot delay a sample. It gets one
line of orders on its standard input, which keeps addresses off the command line and closes when
this process ends or dies. It writes a line for each failure, and closes its output when it is done.
"""

import contextlib
import json
import subprocess
import threading
from collections.abc import Callable, Iterator
from pathlib import Path

from control.campaign.setup import Setup
from control.notifications import MUTED
from control.safety.guardian import launch_detached
from control.safety.signals import StopSignals
from daq.files import os_cause

_PROGRAM = "analysis.watch"
_LEAVE_S = 20.0
_watched: set[Path] = set()


def contacts_nobody(setup: Setup, folder: Path) -> bool:
    """A replay, a demo or a training run."""
    return setup.replay is not None or (setup.simulate and (folder / MUTED).exists())


def start_watcher(
    held: contextlib.ExitStack, folder: Path, setup: Setup, report: Callable[[str], None]
) -> None:
    """Watch a run's or a plan's folder, if `setup` asks for it. `report` is told of each failure.

    It ends after all else in `held`, and so sees how the run ended. A plan's watcher also stands
    for the runs in the plan's folder.
    """
    watch, notifications = setup.campaign.watch, setup.campaign.notifications
    folder = folder.resolve()
    wanted = watch.ping or watch.page or watch.mqtt or notifications.every_h
    if not wanted or contacts_nobody(setup, folder) or folder.parent in _watched:
        return
    orders = {
        "folder": str(folder),
        "home": str(setup.path.parent.absolute()),
        "rig": setup.rig.name,
        "interval_s": setup.rig.sample_interval_s,
        "watch": watch.model_dump(),
        "urls": notifications.urls,
        "every_h": notifications.every_h,
    }
    with contextlib.ExitStack() as first:
        first.enter_context(_running(folder, json.dumps(orders), report))
        first.enter_context(held.pop_all())
        held.enter_context(first.pop_all())


@contextlib.contextmanager
def _running(folder: Path, orders: str, report: Callable[[str], None]) -> Iterator[None]:
    over = threading.Event()
    try:
        process = launch_detached(_PROGRAM)
    except OSError as error:
        report(f"the process for [watch] cannot start: {os_cause(error)}")
        yield
        return
    listener = threading.Thread(target=_listen, args=(process, orders, report, over), daemon=True)
    listener.start()
    _watched.add(folder)
    try:
        yield
    finally:
        _watched.discard(folder)
        over.set()
        assert process.stdin
        with StopSignals():
            with contextlib.suppress(OSError):
                process.stdin.close()
            listener.join(_LEAVE_S)
        threading.Thread(target=process.wait, daemon=True).start()


def _listen(
    process: subprocess.Popen[bytes],
    orders: str,
    report: Callable[[str], None],
    over: threading.Event,
) -> None:
    assert process.stdin and process.stdout
    with contextlib.suppress(OSError, ValueError), process.stdout:
        process.stdin.write(orders.encode() + b"\n")
        process.stdin.flush()
        for line in process.stdout:
            report(line.decode(errors="replace").strip())
    if not over.is_set():
        report("a second process has ended, so [watch] and every_h do nothing until the next start")

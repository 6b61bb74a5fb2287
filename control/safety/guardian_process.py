"""The guardian itself. `guardian.Guardian` starts it, and describes how they speak."""

import contextlib
import importlib
import json
import os
import queue
import signal
import sys
import threading
import time
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import BinaryIO

import psutil
from filelock import FileLock

from control import thresholds
from control.events import GuardianActed
from control.safety.guardian import GUARDIAN_LOCK, PREDECESSOR_S, READY, RELEASE
from control.safety.guardian_report import Reporter, deeds
from control.safety.off import Meters, Power, judge
from daq.acquire.direct_cut import DirectCut, output_drivers
from daq.locks import lock_resources
from daq.records import Event
from daq.rig.model import Rig
from drivers.errors import InstrumentError

_TICK_S = 0.25
_ALARM_AFTER_S = 5.0
_GIVE_UP_S = 60.0


class _Watch:
    """Everything that switching off needs is loaded here, before any heater is on."""

    def __init__(self, orders: bytes, held: contextlib.ExitStack) -> None:
        given = json.loads(orders)
        rig = self._rig = Rig.model_validate(given["rig"])
        folder = Path(given["folder"])
        self._report = Reporter(rig, folder, given["urls"]).report
        self._engine = psutil.Process(given["engine"])
        self._bath_c: float | None = given["bath_c"]
        self._identities: dict[str, str] = given.get("identities", {})
        self._outputs = output_drivers(rig, heaters=self._bath_c is None)
        for output in self._outputs.values():
            for library in output.libraries:
                importlib.import_module(library)
        self._resources = [r for output in self._outputs.values() for r in output.resources()]
        _take_over(self._resources, held)
        if folder.is_dir():
            held.enter_context(FileLock(folder / GUARDIAN_LOCK, timeout=PREDECESSOR_S))

    def keep(self, heard: queue.SimpleQueue[bytes]) -> None:
        """Return once the engine has gone and the heaters are dealt with."""
        silent_s, beating, released = 0.0, False, False
        while silent_s < thresholds.ENGINE_FROZEN_S:
            began = time.monotonic()
            try:
                byte = heard.get(timeout=_TICK_S)
            except queue.Empty:
                if beating and not released:
                    # Capped, so that time for which the whole PC slept is not held against it.
                    silent_s += min(time.monotonic() - began, 4 * _TICK_S)
                continue
            if not byte:
                if not released:
                    undone = "the heaters off" if self._bath_c is None else "a safe bath"
                    self._intervene("ended", f"The engine ended without confirming {undone}")
                return
            silent_s, beating, released = 0.0, True, released or byte == RELEASE
        with contextlib.suppress(psutil.Error):
            self._engine.kill()  # it still holds the ports, and could wake up and heat again
        frozen = f"The engine did not respond for {thresholds.ENGINE_FROZEN_S:g} s"
        self._intervene("froze", f"{frozen}, so the guardian ended it")

    def _intervene(self, cause: str, what_happened: str) -> None:
        began = time.monotonic()
        cut = DirectCut(self._outputs, _GIVE_UP_S, self._bath_c, self._identities)

        def event(opening: str, failed: Mapping[str, str]) -> Event:
            verdict = judge(self._rig, Meters(), {**failed, **cut.by_hand}, either=True)
            off = self._bath_c is None and verdict.power is Power.OFF
            took_s = round(time.monotonic() - began, 2)
            done = deeds(list(self._outputs), failed, list(cut.by_hand), self._bath_c)
            acted = GuardianActed(cause=cause, heaters_off=off, took_s=took_s)
            return acted.event(". ".join([opening, *done]) + ".", "alarm")

        with contextlib.ExitStack() as held:
            with contextlib.suppress(InstrumentError):  # off is safe whoever has the port
                held.enter_context(lock_resources(self._resources))
            if not (failed := cut.failed_after(_ALARM_AFTER_S)):
                held.close()
            self._report(event(what_happened, failed))
            if failed and not cut.failed_after(_GIVE_UP_S):
                self._report(event("The connection works again", {}))


def _take_over(resources: Sequence[str], held: contextlib.ExitStack) -> None:
    """Become these heaters' only guardian, so that no engine heats while another's is at work."""
    deadline = time.monotonic() + PREDECESSOR_S
    while True:
        try:
            held.enter_context(lock_resources(f"the heater on {name}" for name in resources))
            return
        except InstrumentError:
            if time.monotonic() > deadline:
                raise
            time.sleep(_TICK_S)


def _listen(orders: BinaryIO, replies: BinaryIO, heard: queue.SimpleQueue[bytes]) -> None:
    with contextlib.suppress(OSError):
        while byte := orders.read(1):
            heard.put(byte)
            replies.write(byte)
    heard.put(b"")


def main() -> None:
    # It ends when its engine has, and for nothing less than a kill.
    for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGBREAK"):
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), signal.SIG_IGN)
    orders, replies = sys.stdin.buffer, os.fdopen(os.dup(1), "wb", buffering=0)
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # what a driver prints is no reply
    with contextlib.ExitStack() as held:
        try:
            watch = _Watch(orders.readline(), held)
        except Exception as error:
            with contextlib.suppress(OSError):
                replies.write(f"{' '.join(str(error).split()) or repr(error)}\n".encode())
            return
        with contextlib.suppress(OSError):
            replies.write(f"{READY}\n".encode())
        heard: queue.SimpleQueue[bytes] = queue.SimpleQueue()
        threading.Thread(target=_listen, args=(orders, replies, heard), daemon=True).start()
        watch.keep(heard)


if __name__ == "__main__":
    main()
    os._exit(0)  # a thread stuck in a driver must not keep it alive

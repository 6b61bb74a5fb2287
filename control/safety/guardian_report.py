"""Tells what the guardian did, once the outputs have been dealt with. It switches nothing."""

import contextlib
import os
import threading
import time
from collections.abc import Mapping, Sequence
from pathlib import Path

from boiling.errors import InputError
from control import register
from control.events import GuardianActed
from control.notifications import Notifier
from control.safety.off import Power, as_recorded
from daq.acquire.traffic_files import save_traffic
from daq.records import Event
from daq.rig.model import Rig
from daq.store import schema
from daq.store.reader import Run
from daq.store.writer import RunWriter

_RECORD_S = 8.0
_RETRY_S = 0.25


def deeds(
    outputs: Sequence[str], failed: Mapping[str, str], by_hand: Sequence[str], bath_c: float | None
) -> list[str]:
    """What was done and what was not, as sentences."""
    cut = " and ".join(name for name in outputs if name not in failed and name not in by_hand)
    danger = "A HEATER MAY STILL BE ON: switch it off by hand now"
    action, deed = "switched off", f"switched off {cut}"
    if bath_c is not None:
        danger = "THE BATH MAY STILL BE HOT: lower its set-point by hand now"
        action, deed = "set", f"set {cut} to {bath_c:.1f} °C"
    sentences = [danger] if failed or by_hand else []
    sentences += [f"{name} could not be {action}: {why}" for name, why in failed.items()]
    sentences += [f"{name} is operated by hand" for name in by_hand]
    return [*sentences, f"The guardian {deed}"] if cut else sentences


class Reporter:
    def __init__(self, rig: Rig, folder: Path, urls: Sequence[str]) -> None:
        self._rig, self._folder, self._urls = rig, folder, urls
        self._title = f"boilrig: {folder.name}" + (" (simulated)" if rig.emulation else "")
        self._entry = register.entry_of_run(folder)

    def report(self, event: Event) -> None:
        """On the terminal, by notification and in the run, none of which may hold up another."""
        others = [
            threading.Thread(target=tell, args=(event.text,), daemon=True)
            for tell in (_say, self._notify, lambda _: save_traffic(self._folder, "guardian"))
        ]
        for thread in others:
            thread.start()
        deadline = time.monotonic() + _RECORD_S
        for entry in register.live_rigs():
            if self._entry and entry.place == self._entry.place:
                self._folder = entry.folder  # it may have been renamed
        while (self._folder / schema.DATABASE).exists() and time.monotonic() < deadline:
            try:
                with RunWriter.reopen(self._folder) as writer:
                    writer.record([event])
                break
            except InputError:  # an engine on its way out may still hold the run
                time.sleep(_RETRY_S)
        if GuardianActed.of(event).heaters_off:
            with contextlib.suppress(InputError), Run(self._folder) as run:
                if as_recorded(run) is Power.OFF:
                    register.forget(self._rig)
        others[0].join(1.0)
        others[2].join(1.0)
        others[1].join()

    def _notify(self, text: str) -> None:
        with Notifier(self._urls, self._title) as notifier:
            notifier.send(text, "alarm")


def _say(text: str) -> None:
    with contextlib.suppress(OSError):
        os.write(2, f"\nguardian: {text}\n".encode(errors="replace"))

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
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import BinaryIO

import psutil
from filelock import FileLock

from boiling.errors import InputError
from control import register
from control.events import GuardianActed
from control.notifications import Notifier
from control.safety.guardian import GUARDIAN_LOCK, PREDECESSOR_S, READY, RELEASE
from daq.acquire.driver_calls import Silence, cut_heater, rest_bath
from daq.acquire.traffic_files import save_traffic
from daq.locks import lock_resources
from daq.records import Event
from daq.rig.loading import build_instruments
from daq.rig.model import Rig
from daq.store import schema
from daq.store.reader import Run
from daq.store.writer import RunWriter
from drivers.errors import InstrumentError
from drivers.questions import Desk
from drivers.roles import Bath, Heater, Instrument

FREEZE_S = 6.0
"""Silence that counts as a freeze. It leaves 4 s of the 10 s promised for switching off."""

_TICK_S = 0.25
_ALARM_AFTER_S = 5.0
_GIVE_UP_S = 60.0
_RECORD_S = 8.0


class _Cut:
    """Keeps trying to make one output safe, in a thread. `attempt` says why it failed."""

    def __init__(self, attempt: Callable[[], str | None], silence: Silence) -> None:
        self._attempt, self._silence = attempt, silence
        self.done = threading.Event()
        self.cause = "it does not answer"
        threading.Thread(target=self._try, daemon=True).start()

    def _try(self) -> None:
        while (cause := self._attempt()) is not None:
            self.cause = cause
            time.sleep(max(_TICK_S, self._silence.failed()))
            self._silence.trying()
        self.done.set()


class _Watch:
    """Everything that switching off needs is loaded here, before any heater is on."""

    def __init__(self, orders: bytes, held: contextlib.ExitStack) -> None:
        given = json.loads(orders)
        rig = self._rig = Rig.model_validate(given["rig"])
        self._folder, self._urls = Path(given["folder"]), given["urls"]
        self._title = f"boilrig: {self._folder.name}" + (" (simulated)" if rig.emulation else "")
        self._entry = register.entry_of_run(self._folder)
        self._engine = psutil.Process(given["engine"])
        self._bath_c: float | None = given["bath_c"]
        self._outputs = _drivers(rig, heaters=self._bath_c is None)
        for output in self._outputs.values():
            for library in output.libraries:
                importlib.import_module(library)
        self._resources = [r for output in self._outputs.values() for r in output.resources()]
        _take_over(self._resources, held)
        if self._folder.is_dir():
            held.enter_context(FileLock(self._folder / GUARDIAN_LOCK, timeout=PREDECESSOR_S))

    def keep(self, heard: queue.SimpleQueue[bytes]) -> None:
        """Return once the engine has gone and the heaters are dealt with."""
        silent_s, beating, released = 0.0, False, False
        while silent_s < FREEZE_S:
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
        self._intervene("froze", f"The engine froze for {FREEZE_S:g} s, so the guardian ended it")

    def _intervene(self, cause: str, what_happened: str) -> None:
        began = time.monotonic()
        with contextlib.ExitStack() as held:
            cuts = {name: self._cut(o) for name, o in self._outputs.items() if not o.manual}
            with contextlib.suppress(InstrumentError):  # off is safe whoever has the port
                held.enter_context(lock_resources(self._resources))
            failed = _failed_by(cuts, began + _ALARM_AFTER_S)
            event = self._event(cause, what_happened, failed, began)
            if not failed:
                held.close()
            self._report(event)
            if failed and not _failed_by(cuts, began + _GIVE_UP_S):
                self._report(self._event(cause, "The link came back", {}, began))

    def _cut(self, output: Instrument) -> _Cut:
        if self._bath_c is not None:
            assert isinstance(output, Bath)
            return _Cut(partial(rest_bath, output, self._bath_c), Silence(None))
        assert isinstance(output, Heater)
        return _Cut(partial(cut_heater, output), Silence(output))

    def _event(self, cause: str, opening: str, failed: Mapping[str, str], began: float) -> Event:
        by_hand = [name for name, output in self._outputs.items() if output.manual]
        cut = " and ".join(n for n in self._outputs if n not in failed and n not in by_hand)
        danger = "A HEATER MAY STILL BE ON: switch it off by hand now"
        action, deed = "switched off", f"switched off {cut}"
        if self._bath_c is not None:
            danger = "THE BATH MAY STILL BE HOT: turn it down by hand now"
            action, deed = "set", f"set {cut} to {self._bath_c:.1f} °C"
        sentences = [opening, *([danger] if failed or by_hand else [])]
        sentences += [f"{name} could not be {action}: {why}" for name, why in failed.items()]
        sentences += [f"{name} is worked by hand" for name in by_hand]
        if cut:
            sentences.append(f"The guardian {deed}")
        off = self._bath_c is None and not (failed or by_hand)
        took_s = round(time.monotonic() - began, 2)
        acted = GuardianActed(cause=cause, heaters_off=off, took_s=took_s)
        return acted.event(". ".join(sentences) + ".", "alarm")

    def _report(self, event: Event) -> None:
        """On the terminal, by notification and in the run, none of which may hold up another."""
        others = [
            threading.Thread(target=tell, args=(event.text,), daemon=True)
            for tell in (_say, self._notify, self._save_traffic)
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
                time.sleep(_TICK_S)
        if GuardianActed.of(event).heaters_off:
            self._leave_register()
        others[0].join(1.0)
        others[2].join(1.0)
        others[1].join()

    def _leave_register(self) -> None:
        """A read-back does not outrank an engine that could not confirm the heaters off."""
        with contextlib.suppress(InputError), Run(self._folder) as run:
            last = run.last_event(("started", "resumed", "heaters-off", "unconfirmed"))
            if last and last.kind != "unconfirmed":
                register.forget(self._rig)

    def _save_traffic(self, _: str) -> None:
        save_traffic(self._folder, "guardian")

    def _notify(self, text: str) -> None:
        with Notifier(self._urls, self._title) as notifier:
            notifier.send(text, "alarm")


def _drivers(rig: Rig, *, heaters: bool) -> dict[str, Instrument]:
    """The heaters' or the bath's, wired for nothing else, so that they open quickly."""
    outputs = (rig.heater, rig.aux_heater) if heaters else (rig.bath,)
    names = [output.instrument for output in outputs if output]
    only = {"instruments": {name: rig.instruments[name] for name in names}, "channels": {}}
    return build_instruments(rig.model_copy(update=only), Desk())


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


def _failed_by(cuts: Mapping[str, _Cut], deadline: float) -> dict[str, str]:
    return {
        name: cut.cause
        for name, cut in cuts.items()
        if not cut.done.wait(max(0.0, deadline - time.monotonic()))
    }


def _say(text: str) -> None:
    with contextlib.suppress(OSError):
        os.write(2, f"\nguardian: {text}\n".encode(errors="replace"))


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

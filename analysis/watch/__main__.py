"""The watcher's process. Each outlet has a thread, so one that hangs holds up no other."""

import contextlib
import json
import os
import ssl
import sys
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

from analysis.watch.messages import Ping, Progress
from analysis.watch.view import Every, Reader, View
from boiling.errors import InputError
from control.campaign.watch import WatchSettings
from control.safety.guardian import await_guardian
from control.safety.signals import StopSignals
from daq.files import os_cause
from daq.locks import await_release, is_running
from daq.rig.loading import relative_path

_TICK_S, _FINISH_S, _LINGER_S, _REPEAT_S = 0.5, 10.0, 600.0, 3600.0
_DYING_S = 2.0
_MQTT = "watch.mqtt"


class _Outlet(threading.Thread):
    """Shows the latest `view`. Only a broker is offered the last one more than once."""

    def __init__(self, key: str, show: Callable[[View], None], view: View) -> None:
        super().__init__(name=key, daemon=True)
        self.view, self.tried_last, self._show = view, threading.Event(), show

    def run(self) -> None:
        telling: dict[str, Every] = {}
        while True:
            view, failed = self.view, False
            try:
                self._show(view)
            except Exception as error:
                failed = True
                if telling.setdefault(cause := _cause(error), Every(_REPEAT_S)).due():
                    with contextlib.suppress(OSError):
                        os.write(1, f"{self.name} failed: {cause}\n".encode(errors="replace"))
            if view.last:
                self.tried_last.set()
                if not failed or self.name != _MQTT:
                    return
            time.sleep(_TICK_S * (4 if failed else 1))


def _cause(error: Exception) -> str:
    """It is stored in the run, and a library's own words may quote an address."""
    if isinstance(error, ssl.SSLError):
        return f"TLS: {error.reason}".replace("_", " ")
    if isinstance(error, OSError) and error.strerror:
        return os_cause(error)
    return str(error) if isinstance(error, InputError) else type(error).__name__


def _chosen(orders: Mapping[str, Any]) -> Iterator[tuple[str, Callable[[View], None]]]:
    watch, home = WatchSettings.model_validate(orders["watch"]), Path(orders["home"])
    if orders["every_h"]:
        yield "every_h", Progress(orders["urls"], orders["every_h"])
    if watch.ping:
        yield "watch.ping", Ping(watch.ping)
    if watch.page:
        from analysis.watch.page import Page

        yield "watch.page", Page(relative_path(watch.page, home))
    if watch.mqtt:
        from analysis.watch.mqtt import Publisher

        yield _MQTT, Publisher(watch, home)


def _watch(orders: Mapping[str, Any], signals: StopSignals) -> None:
    reader = Reader(orders["rig"], Path(orders["folder"]), orders["interval_s"])
    engine = threading.Thread(target=os.read, args=(0, 1), daemon=True)
    engine.start()
    if follows_renaming := sys.platform != "win32":
        os.chdir(reader.folder)
    view = reader.look()
    outlets = [_Outlet(key, show, view) for key, show in _chosen(orders)]
    for outlet in outlets:
        outlet.start()
    while not view.last:
        engine.join(_TICK_S)
        with contextlib.suppress(OSError):
            reader.folder = Path.cwd() if follows_renaming else reader.folder
        if last := not engine.is_alive():
            # A killed process closes its pipe a moment before it releases the run.
            await_release(reader.folder, _DYING_S)
            await_guardian(view.run or reader.folder)  # which records whether the heaters are off
        view = reader.look(last=last)
        for outlet in outlets:
            outlet.view = view
    deadline = time.monotonic() + _FINISH_S
    for outlet in outlets:
        outlet.tried_last.wait(max(0.0, deadline - time.monotonic()))
    os.dup2(2, 1)
    for outlet in outlets:
        while outlet.is_alive() and time.monotonic() < deadline + _LINGER_S:
            if signals.reason or is_running(view.folder) or not view.folder.exists():
                return
            outlet.join(_TICK_S)


def main() -> None:
    """A signal does not end it before the engine, whose end it has to show."""
    # It may outlive the engine, and must not keep the engine's terminal or pipe open.
    os.dup2(os.open(os.devnull, os.O_WRONLY), 2)
    with StopSignals() as signals:
        _watch(json.loads(sys.stdin.buffer.readline()), signals)
    os._exit(0)  # a thread may still be waiting for a server


if __name__ == "__main__":
    main()

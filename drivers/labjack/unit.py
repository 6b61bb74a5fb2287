"""One LabJack, shared by the instruments that name it: it has one link and one watchdog."""

import contextlib
import math
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from typing import ClassVar, NamedTuple

from drivers.errors import InstrumentError
from drivers.labjack.device import Device, SafeState
from drivers.links.traffic import Tap


class User(NamedTuple):
    name: str
    tap: Tap
    connect: Callable[[], Device]
    terminals: Mapping[str, str]
    """Those that it must have to itself, each with the name that the rig file gives it."""
    safe: SafeState | None


class Unit:
    """Thread-safe. The link is open while any user has joined."""

    _all: ClassVar[dict[str, "Unit"]] = {}

    def __init__(self) -> None:
        self._lock = threading.RLock()
        self._users: list[User] = []
        self._device: Device | None = None
        self._heating_at: dict[SafeState, float] = {}

    @classmethod
    def named(cls, resource: str) -> "Unit":
        return cls._all.setdefault(resource, cls())

    def join(self, user: User) -> None:
        with self._lock:
            for other in self._users:
                for terminal in other.terminals.keys() & user.terminals.keys():
                    raise InstrumentError(f"{user.terminals[terminal]} is in use by {other.name}")
            self._users.append(user)

    def leave(self, user: User) -> None:
        with self._lock:
            self._users = [other for other in self._users if other is not user]
            if not self._users:
                self._heating_at.clear()  # with no more traffic, the watchdog sees to them
                self._drop()

    def guarded(self) -> list[SafeState]:
        return [user.safe for user in self._users if user.safe and user.safe.timeout_s]

    def note(self, state: SafeState, *, heating: bool) -> None:
        with self._lock:
            self._heating_at.pop(state, None)
            if heating:
                self._heating_at[state] = time.monotonic()

    def expects_heat(self, state: SafeState) -> bool:
        """False if its link was lost, or its commands paused for about its watchdog's time."""
        at = self._heating_at.get(state)
        return at is not None and time.monotonic() - at < 0.9 * (state.timeout_s or math.inf)

    @contextlib.contextmanager
    def turn(self, user: User, *, blind: bool = False) -> Iterator[Device]:
        """With `blind`, nothing is asked first. A failure closes the link for every user."""
        with self._lock:
            try:
                device = self._device = self._device or user.connect()
                device.tap = user.tap
                if not blind:
                    self._cut_neglected(device)
                    if not device.identity:
                        device.identify()
                yield device
            except BaseException as error:
                user.tap.remark(str(error))
                self._drop()
                raise
            finally:
                if blind and not self._users:
                    self._drop()

    def _cut_neglected(self, device: Device) -> None:
        """One user's traffic must not feed the watchdog for a heater that has lost its own.

        So a heater goes off if its commands have stopped, or if the link has had to be made anew.
        """
        now = time.monotonic()
        for state, at in list(self._heating_at.items()):
            if not device.identity or (state.timeout_s and now - at > state.timeout_s):
                device.open_contactor(state)
                del self._heating_at[state]

    def _drop(self) -> None:
        device, self._device = self._device, None
        if device:
            device.close()

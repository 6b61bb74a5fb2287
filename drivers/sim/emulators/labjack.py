"""A LabJack's terminals and watchdog. `labjack_t7` and `labjack_u6` speak for them."""

import threading
import time
from abc import abstractmethod
from collections.abc import Callable

from drivers.sim.emulators.signals import TERMINALS_C, Signal, Wires
from drivers.sim.emulators.transport import Emulator

SOURCE_A = 197.3e-6
"""What this unit's 200UA terminal really gives."""
_RAILS = (-1.058, 1.01)  # of the range
_CONVERSION_S = {9: 0.0035, 10: 0.0134, 11: 0.0662, 12: 0.159}
_COMMON_MODE_V = 0.0004  # on both wires of a pair, against the LabJack's ground


class LabJackEmulator(Emulator):
    """Its lines wake as inputs, pulled high. Set `mute` for one that obeys but cannot answer."""

    outside_c = TERMINALS_C
    """The temperature of a terminal board outside the case, where AIN4 to AIN13 end."""

    def __init__(self, *, pro: bool = True, speed: float = 1.0) -> None:
        self.pro, self._speed = pro, speed
        self.analog: dict[int, Signal] = {}
        self.paired: set[int] = set()
        """The channels whose signal's other wire is on the next."""
        self.switches: dict[int, Signal] = {}
        self.listeners: list[Callable[[], None]] = []
        self.flash_writes = 0
        self.mute = False
        self.wires = Wires()
        self._lock = threading.RLock()
        self.restart()

    def restart(self) -> None:
        self.outputs: dict[int, bool] = {}
        """The lines that are outputs, and whether each is high."""
        self.dacs = [0.0, 0.0]
        self._fed_at = time.monotonic()
        self._changed()

    def take(self, pending: bytearray) -> bytes | None:
        self.tick()
        reply = self._answer(pending)
        self._changed()
        return b"" if reply and self.mute else reply

    def tick(self) -> None:
        with self._lock:
            if (timeout_s := self._timeout_s()) and time.monotonic() - self._fed_at > timeout_s:
                self._fed_at = time.monotonic()
                self._expire()
                self._changed()

    @abstractmethod
    def _answer(self, pending: bytearray) -> bytes | None: ...

    @abstractmethod
    def _timeout_s(self) -> float:
        """0 while the watchdog is off."""

    @abstractmethod
    def _expire(self) -> None: ...

    def _changed(self) -> None:
        with self._lock:
            for line, high in list(self.outputs.items()):
                self.wires.drive(f"DIO{line}", high)
            for listener in self.listeners:
                listener()

    def _is_high(self, line: int) -> bool:
        if line in self.outputs:
            return self.outputs[line]
        return line not in self.switches or self.switches[line].is_high(floating=True)

    def _volts(self, channel: int, range_v: float, resolution: int, *, differential: bool) -> float:
        """An input with nothing on it, or a broken wire, is taken to drift to the rail."""
        time.sleep(_CONVERSION_S.get(resolution, 0.001) / self._speed)
        if (signal := self.analog.get(channel)) is None or (
            differential and channel not in self.paired
        ):
            volts = float("inf")
        elif signal.unit == "Ω":
            volts = SOURCE_A * signal.resistance(4)
        else:
            volts = signal.measure(
                "V", ac=False, junction_c=TERMINALS_C if channel < 4 else self.outside_c
            )
        if channel in self.paired and not differential:
            volts += _COMMON_MODE_V
        return max(_RAILS[0] * range_v, min(_RAILS[1] * range_v, volts))

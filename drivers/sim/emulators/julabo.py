"""A Julabo circulator."""

import math
import time
from collections.abc import Callable, Mapping

from drivers.links.text import is_number
from drivers.roles import Bad
from drivers.sim.emulators.signals import UNCONNECTED, Signal
from drivers.sim.emulators.transport import Emulator, take_line

_STATES = ("00 MANUAL STOP", "01 MANUAL START", "02 REMOTE STOP", "03 REMOTE START")


class JulaboEmulator(Emulator):
    """It acknowledges no setting, and loses a command that follows one too soon."""

    def __init__(
        self,
        signals: Mapping[str, Signal],
        hold: Callable[[float], None],
        set_point_c: float = 20.0,
        *,
        limits_c: tuple[float, float] = (-95.0, 300.0),
        deaf_s: float = 0.25,
    ) -> None:
        """`signals` are by query, such as "in_pv_00"."""
        self._signals, self._hold, self._limits_c, self._deaf_s = signals, hold, limits_c, deaf_s
        self.set_point_c, self.remote, self.running, self.alarm = set_point_c, True, False, ""
        self._refusal, self._told_at = "", -math.inf
        self.selected: int | None = 0
        """0 for T1 and 1 for T2. None for a chiller that has one set-point."""

    def take(self, pending: bytearray) -> bytes | None:
        if (line := take_line(pending, b"\r")) is None:
            return None
        if time.monotonic() - self._told_at < self._deaf_s:
            return b""
        name, _, value = line.strip().lower().partition(" ")
        if name.startswith("out_"):
            self._told_at = time.monotonic()
            self._refusal = self._obey(name, value)
        elif (reply := self._answer(name)) is not None:
            return f"\x13\x11{reply}\r\n".encode()  # real units mix in XOFF and XON
        return b""

    def _answer(self, name: str) -> str | None:
        match name:
            case "version":
                return "JULABO EMULATED VERSION 1.0"
            case "status":
                refusal, self._refusal = self._refusal, ""
                return self.alarm or refusal or _STATES[2 * self.remote + self.running]
            case "in_sp_00":
                return f"{self.set_point_c:.2f}"
            case "in_mode_01" if self.selected is not None:
                return str(self.selected)
            case "in_mode_05":
                return str(int(self.running))
            case "in_pv_00" | "in_pv_02":
                value = self._signals.get(name, UNCONNECTED).sense()
                return "---.--" if isinstance(value, Bad) else f"{value:.2f}"
        self._refusal = "-08 INVALID COMMAND"
        return None

    def _obey(self, name: str, value: str) -> str:
        if not self.remote:
            return "-09 COMMAND NOT ALLOWED IN CURRENT OPERATING MODE"
        if name == "out_mode_05" and value in ("0", "1"):
            self.running = value == "1"
        elif name != "out_sp_00" or not is_number(value):
            return "-08 INVALID COMMAND"
        elif float(value) < self._limits_c[0]:
            return "-10 VALUE TOO SMALL"
        elif float(value) > self._limits_c[1]:
            return "-11 VALUE TOO LARGE"
        else:
            self.set_point_c = float(value)
        if self.running and not self.selected:
            self._hold(self.set_point_c)
        return ""

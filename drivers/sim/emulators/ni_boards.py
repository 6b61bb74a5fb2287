"""NI boards and their tasks, by NI-DAQmx's rules. `ni_server` puts them behind gRPC."""

import math
import re
import time
from collections.abc import Callable
from dataclasses import dataclass, field

from boiling import platinum
from drivers.ni.daqmx import chassis_of, device_of
from drivers.sim.emulators.signals import UNCONNECTED, Signal, Wires

_REPORT_OPEN_UNASKED = ("NI 9212", "NI 9213")
_NEVER_REPORT_OPEN = ("NI 9211", "USB-TC01")
_WATCHDOG_CHASSIS = ("cDAQ-9185", "cDAQ-9189")
_PULLED_HIGH = ("USB-6008", "USB-6009")
_HIGH_SPEED = 14712
_SWEEPS_S = {"NI 9213": 0.77, "NI 9217": 0.8}
_RESISTANCE_MODULES = {  # its current, its range in ohms, and the wires that it takes
    "NI 9217": (1e-3, 400.0, (3, 4)),
    "NI 9219": (5e-4, 10_500.0, (2, 4)),
    "NI 9226": (1e-4, 4000.0, (3, 4)),
    "emulated board": (5e-4, 100_000.0, (2, 3, 4)),
}


class NiError(Exception):
    """Its argument is NI's error code."""


@dataclass
class Channel:
    """`measures` is "V", "A", "Ω", "line", the letter of a thermocouple, or empty for an output."""

    name: str
    measures: str = ""
    low: float = 0.0
    high: float = 1.0
    junction_c: float | None = None
    attributes: dict[int, int] = field(default_factory=dict)
    detects_open: bool = False
    adc_timing: int = 0
    wires: int = 2
    excitation_a: float | None = None
    """None where the current is said to come from outside."""
    rtd_ohm: float | None = None
    """In RTD mode, which gives °C: the resistance at 0 °C."""


@dataclass
class Task:
    kind: str = ""
    channels: list[Channel] = field(default_factory=list)
    running: bool = False
    aborted: bool = False
    seen_open: set[str] = field(default_factory=set)
    reported_open: set[str] = field(default_factory=set)
    device: str = ""
    timeout_s: float = math.inf
    fed_at: float = 0.0
    safe_states: dict[str, float] = field(default_factory=dict)


class Boards:
    """Not thread-safe. Names are in lower case. Tasks outlive their client, as on NI's server.

    Put "watchdog", "cold-junction", "open-detection" or "shunt" in `lacks` for a board without it.
    """

    def __init__(self) -> None:
        self.devices: dict[str, str] = {}
        self.products: dict[str, str] = {}
        """By device or chassis, such as "NI 9213". Any other is a board that has every feature."""
        self.signals: dict[str, Signal] = {}
        self.levels: dict[str, float] = {}
        """Outputs keep these when their task ends."""
        self.wires = Wires()
        self.listeners: list[Callable[[], None]] = []
        self.tasks: dict[str, Task] = {}
        self.expired: dict[str, set[str]] = {}
        self.lacks: set[str] = set()
        self.simulated = self.unplugged = False

    def fit(self, channel: str, signal: Signal | None = None) -> None:
        """Have the board that this channel is on."""
        self.devices.setdefault(device_of(channel).lower(), device_of(channel))
        if signal:
            self.signals[channel.lower()] = signal

    def product(self, name: str) -> str:
        return self.products.get(device_of(name).lower(), "emulated board")

    def has_watchdog(self, device: str) -> bool:
        return "watchdog" not in self.lacks and self.product(device) not in _PULLED_HIGH

    def can_switch_detection(self, channel: Channel) -> bool:
        fixed = self.product(channel.name) in (*_REPORT_OPEN_UNASKED, *_NEVER_REPORT_OPEN)
        return not fixed and "open-detection" not in self.lacks

    def sweep_s(self, task: Task) -> float:
        slow = (c for c in task.channels if c.adc_timing != _HIGH_SPEED)
        return max((_SWEEPS_S.get(self.product(c.name), 0.0) for c in slow), default=0.0)

    def excitations_a(self, device: str) -> list[float]:
        module = _RESISTANCE_MODULES.get(self.product(device))
        return [module[0]] if module else []

    def reset(self, device: str) -> None:
        """As at power-up: its tasks are aborted, and its outputs take their first state."""
        device = device.lower()
        for task in self.tasks.values():
            if _chassis(task) == device:
                task.running, task.aborted = False, task.running
        self.expired.pop(device, None)
        for name in self.levels:
            if chassis_of(name) == device:
                self.levels[name] = float("line" in name and self.product(name) in _PULLED_HIGH)
        self._changed()

    def clear_expiry(self, device: str) -> None:
        self._require_unlocked(device)
        self.expired.pop(device, None)

    def require(self, device: str) -> None:
        if device.lower() not in (*self.devices, *map(chassis_of, self.devices)):
            raise NiError(-200220)
        if self.unplugged:
            raise NiError(-201003)

    def add(self, task: Task, kind: str, channel: Channel) -> None:
        self.require(device_of(channel.name))
        shape = {"ai": r"ai([12]?\d|3[01])", "ao": r"ao([0-9]|1[0-5])", "do": r"port\d/line\d\d?"}
        shape["di"] = shape["do"]
        if not re.fullmatch(rf"[^/]+/{shape[kind]}", channel.name.lower()):
            raise NiError(-200170)
        if task.kind not in ("", kind):
            raise NiError(-200559)
        if channel.low >= channel.high or (
            channel.measures in ("V", "") and max(-channel.low, channel.high) > 10
        ):
            raise NiError(-200077)
        if task.channels and chassis_of(task.channels[0].name).lower() != (
            chassis_of(channel.name).lower()
        ):
            raise NiError(-200558)  # one task cannot span independent boards
        task.kind = kind
        task.channels.append(channel)

    def verify(self, task: Task) -> None:
        """As NI does before it starts a task or answers a question about it."""
        timings = {(device_of(c.name).lower(), c.adc_timing) for c in task.channels}
        if len(timings) > len(dict(timings)):
            raise NiError(-200106)
        for channel in (c for c in task.channels if c.measures == "Ω"):
            amps, most_ohm, wires = _RESISTANCE_MODULES.get(self.product(channel.name), (0, 0, ()))
            if (
                channel.excitation_a != amps
                or channel.high > most_ohm
                or channel.wires not in ((3, 4) if channel.rtd_ohm else wires)
            ):
                raise NiError(-200077)

    def start(self, task: Task) -> None:
        self.verify(task)
        self._reserve(task)
        others = (t for t in self.tasks.values() if t is not task and t.running)
        alone = not any(_chassis(other) == task.device for other in others)
        if self.product(task.device) in _WATCHDOG_CHASSIS and not alone:
            raise NiError(-201477)
        task.running, task.aborted, task.fed_at = True, False, time.monotonic()

    def read(self, task: Task) -> list[float]:
        self._reserve(task)
        if task.aborted:
            raise NiError(-88709)
        return [self._value(task, channel) for channel in task.channels]

    def write(self, task: Task, values: list[float]) -> None:
        self._reserve(task)
        for channel, value in zip(task.channels, values, strict=False):
            name = channel.name.lower()
            every_line = task.kind == "do" and chassis_of(name) in self.expired
            if every_line or any(name in held for held in self.expired.values()):
                raise NiError(-200678)
            if value < channel.low or value > channel.high:  # so NaN passes, as it does for real
                raise NiError(-200561)
            self.levels[name] = value
            if task.kind == "do":
                self.wires.drive(name, bool(value))
        self._changed()

    def tick(self) -> None:
        for task in self.tasks.values():
            starved = task.running and time.monotonic() - task.fed_at > task.timeout_s
            if starved and task.device not in self.expired:
                self.expired[task.device] = set(task.safe_states)
                self.levels |= task.safe_states
                self._changed()

    def _changed(self) -> None:
        for listener in self.listeners:
            listener()

    def _require_unlocked(self, chassis: str) -> None:
        self.tick()
        if chassis in self.expired and self.product(chassis) in _WATCHDOG_CHASSIS:
            raise NiError(-201478)

    def _reserve(self, task: Task) -> None:
        if self.unplugged:
            raise NiError(-201003)
        self._require_unlocked(_chassis(task))
        mine = _claims(task)
        if any(t is not task and t.running and mine & _claims(t) for t in self.tasks.values()):
            raise NiError(-50103)

    def _value(self, task: Task, channel: Channel) -> float:
        signal = self.signals.get(channel.name.lower(), UNCONNECTED)
        if channel.measures == "line":
            return float(signal.is_high(floating=self.product(channel.name) in _PULLED_HIGH))
        if channel.measures == "Ω":
            value = signal.resistance(channel.wires)
            if channel.rtd_ohm:
                ratio = value / channel.rtd_ohm
                value = platinum.temperature_c(ratio) if ratio < 4 else math.inf
        elif channel.measures in ("V", "A"):
            value = signal.measure("V" if channel.measures == "V" else "A", ac=False)
        else:
            value, broken = signal.temperature(channel.measures, channel.junction_c)
            unasked = self.product(channel.name) in _REPORT_OPEN_UNASKED
            if broken and (channel.detects_open or unasked):
                task.seen_open.add(channel.name)
        margin = 0.05 * (channel.high - channel.low)
        return max(channel.low - margin, min(channel.high + margin, value))


def _chassis(task: Task) -> str:
    return task.device or (chassis_of(task.channels[0].name).lower() if task.channels else "")


def _claims(task: Task) -> set[str]:
    """A board has one converter for all its inputs, and one watchdog."""
    if task.device:
        return {f"{task.device} watchdog"}
    return {(device_of(c.name) if task.kind == "ai" else c.name).lower() for c in task.channels}

"""Judges the leak test and the vacuum from the boiler's pressure. No clock, no instrument.

The papers give a figure for the vacuum but none for the leak test, whose limits here are ours.
"""

import math
import statistics
from collections import deque
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import NamedTuple

from boiling.constants import ZERO_C
from control.durations import duration

LEAK_LIMIT_PCT_H = 0.2
LEAK_HOLD_S = 1800.0
LEAST_TEST_KPA = 250.0
VACUUM_KPA = 3.0
VACUUM_HOLD_S = 600.0

_BLOCK_S = 120.0
_SETTLED_K = 0.05
"""Between the two halves of the first block: 3 K an hour."""
_USABLE_SPAN = 0.95
_REPEATABILITY_SPAN = 1 / 4096
"""One count of a 12-bit converter. The transducer's far larger offset cancels in a difference."""
_U_GAS_K, _U_GAS_SHARE = 0.03, 0.25
"""The probe is not at the gas's mean temperature, so a quarter of any correction is in doubt."""
_LIQUID_MARGIN_K = 1.0
_STALL_S = 600.0


class Transducer(NamedTuple):
    """Its range, and its 95 % uncertainty at a reading."""

    low_kpa: float
    high_kpa: float
    u95: Callable[[float], float]

    @property
    def count_kpa(self) -> float:
        return _REPEATABILITY_SPAN * (self.high_kpa - self.low_kpa)


@dataclass(frozen=True)
class Verdict:
    """`ok` is None while the test goes on, and if it is `final` without having decided."""

    text: str
    ok: bool | None = None
    final: bool = False


class _Look(NamedTuple):
    at_s: float
    p_kpa: float
    t_k: float


class _Block(NamedTuple):
    at_s: float
    p_kpa: float
    t_k: float
    u_kpa: float

    @classmethod
    def of(cls, looks: Iterable[_Look]) -> "_Block":
        times, pressures, temperatures = zip(*looks, strict=True)
        mean = statistics.fmean(pressures)
        scatter = math.sqrt(statistics.fmean((p - mean) ** 2 for p in pressures) / len(pressures))
        return cls(statistics.fmean(times), mean, statistics.fmean(temperatures), 2 * scatter)


class _Recent:
    """The latest two minutes, with no gap in them."""

    def __init__(self) -> None:
        self.looks: deque[_Look] = deque()

    def add(self, look: _Look) -> bool:
        """Whether there is now a whole block."""
        if self.looks and look.at_s - self.looks[-1].at_s > _BLOCK_S / 2 + 1:
            self.looks.clear()
        self.looks.append(look)
        while len(self.looks) > 1 and self.looks[1].at_s <= look.at_s - _BLOCK_S:
            self.looks.popleft()
        return look.at_s - self.looks[0].at_s >= _BLOCK_S

    def drift_k(self) -> float:
        temperatures = [look.t_k for look in self.looks]
        half = len(temperatures) // 2
        return statistics.fmean(temperatures[half:]) - statistics.fmean(temperatures[:half])


class LeakTest:
    """A closed boiler of nitrogen must keep its p/T.

    `t_sat_c` gives the working fluid's boiling point at a pressure, or None where it has none.
    """

    def __init__(
        self,
        transducer: Transducer,
        t_sat_c: Callable[[float], float | None],
        hold_s: float = LEAK_HOLD_S,
    ) -> None:
        self._transducer, self._t_sat_c, self._hold_s = transducer, t_sat_c, hold_s
        self._recent = _Recent()
        self._first: _Block | None = None

    def add(self, at_s: float, p_kpa: float | None, t_c: float | None) -> Verdict:
        if p_kpa is None or t_c is None:
            return Verdict(f"no good reading of the {'pressure' if p_kpa is None else 'gas'}")
        if unfit := self._unfit(p_kpa, t_c):
            if self._first and p_kpa < min(LEAST_TEST_KPA, 0.9 * self._first.p_kpa):
                fall = f"fell from {self._first.p_kpa:.0f} to {p_kpa:.0f} kPa"
                return Verdict(f"it leaks: the pressure {fall}", ok=False, final=True)
            if not self._first or p_kpa > self._first.p_kpa:
                self._first, self._recent = None, _Recent()
                return Verdict(unfit)
        if not self._recent.add(_Look(at_s, p_kpa, t_c + ZERO_C)):
            return Verdict("averaging the pressure; keep the valves closed")
        latest = _Block.of(self._recent.looks)
        if self._first is None:
            if abs(self._recent.drift_k()) > _SETTLED_K:
                return Verdict("waiting for the gas's temperature to settle")
            self._first = latest
        return self._compare(self._first, latest)

    def _unfit(self, p_kpa: float, t_c: float) -> str | None:
        low, high, u95 = self._transducer
        top = low + _USABLE_SPAN * (high - low)
        least = min(LEAST_TEST_KPA, 0.8 * top)
        if p_kpa < least:
            return f"fill with nitrogen to between {least:.0f} and {top:.0f} kPa; close the valves"
        if p_kpa > top:
            return f"lower the pressure below {top:.0f} kPa, the transducer's usable limit"
        cooler, warmer = (self._t_sat_c(p_kpa + sign * u95(p_kpa)) for sign in (-1, 1))
        if cooler is None or warmer is None:
            return None
        if cooler - _LIQUID_MARGIN_K < t_c < warmer + _LIQUID_MARGIN_K:
            return (
                "this is the fluid's own vapour pressure, which liquid would maintain even with a "
                "leak; empty the boiler, or test at another pressure"
            )
        return None

    def _compare(self, first: _Block, latest: _Block) -> Verdict:
        held_s, warming_k = latest.at_s - first.at_s, latest.t_k - first.t_k
        if held_s < _BLOCK_S:
            return Verdict(f"holding {first.p_kpa:.0f} kPa; at least {duration(self._hold_s)}")
        lost_kpa = first.p_kpa - latest.p_kpa * first.t_k / latest.t_k
        u_kpa = math.hypot(
            first.u_kpa,
            latest.u_kpa,
            self._transducer.count_kpa,
            first.p_kpa / first.t_k * math.hypot(_U_GAS_K, _U_GAS_SHARE * warming_k),
            self._transducer.u95(first.p_kpa) * warming_k / first.t_k,
        )
        allowed_kpa = LEAK_LIMIT_PCT_H / 100 * first.p_kpa * max(held_s, self._hold_s) / 3600
        if -lost_kpa - u_kpa > allowed_kpa / 2:
            self._first, self._recent = None, _Recent()
            return Verdict("the pressure rose, so the test starts again; close the gas bottle")
        per_hour = 100 / first.p_kpa * 3600 / held_s
        found = (
            f"lost {lost_kpa * per_hour:z.2f} ± {u_kpa * per_hour:.2f} %/h of "
            f"{first.p_kpa:.0f} kPa in {duration(round(held_s))}, allowing for "
            f"{warming_k:+z.2f} K; the limit is {LEAK_LIMIT_PCT_H:g} %/h"
        )
        if lost_kpa - u_kpa > allowed_kpa:
            return Verdict(f"it leaks: {found}", ok=False, final=True)
        if held_s < self._hold_s:
            return Verdict(f"at least {duration(self._hold_s - held_s)} more; so far {found}")
        if lost_kpa + u_kpa <= allowed_kpa:
            return Verdict(f"tight: {found}", ok=True, final=True)
        return Verdict(f"too close to the limit to decide yet: {found}")


class VacuumTest:
    """The pressure must stay under 3 kPa, by more than the transducer's uncertainty."""

    def __init__(self, transducer: Transducer, hold_s: float = VACUUM_HOLD_S) -> None:
        self._transducer, self._hold_s = transducer, hold_s
        self._recent = _Recent()
        self._lowest = self._highest = _Look(0.0, math.nan, 0.0)
        self._low_since_s: float | None = None
        self._proven_since_s: float | None = None
        self.least_kpa: float | None = None
        """The lowest that the true pressure can now be, going by the transducer."""

    def add(self, at_s: float, p_kpa: float | None, t_c: float | None = None) -> Verdict:
        if p_kpa is None:
            return Verdict("no good reading of the pressure")
        if not self._recent.add(_Look(at_s, p_kpa, 0.0)):
            self._low_since_s = self._proven_since_s = None
            return Verdict("averaging the pressure; run the pump")
        block = _Block.of(self._recent.looks)
        mean, u = block.p_kpa, math.hypot(block.u_kpa, self._transducer.u95(block.p_kpa))
        reads = f"the transducer averages {mean:z.1f} ± {u:.1f} kPa"
        # At the bottom of its range a transducer reads flat, whatever the pressure is below that.
        floored = mean < self._transducer.low_kpa + u
        self.least_kpa = 0.0 if floored else max(0.0, mean - u)
        if not mean >= self._lowest.p_kpa - self._transducer.count_kpa:
            self._lowest = _Look(at_s, mean, 0.0)
        if not mean <= self._highest.p_kpa:
            self._highest = _Look(at_s, mean, 0.0)
        stalled = at_s - self._lowest.at_s >= _STALL_S
        self._proven_since_s = _since(self._proven_since_s, at_s, mean + u <= VACUUM_KPA)
        self._low_since_s = _since(self._low_since_s, at_s, self.least_kpa <= VACUUM_KPA)

        if self._low_since_s is None:
            if self._highest.p_kpa - mean < 2 * u:
                return Verdict(f"run the pump: {reads}")
            if stalled:
                cause = f"{reads} and has stopped falling; look for a leak, and check the pump"
                return Verdict(cause, ok=False, final=True)
            return Verdict(f"pumping down to {VACUUM_KPA:g} kPa: {reads}")
        since_s = self._low_since_s if self._proven_since_s is None else self._proven_since_s
        if (left_s := since_s + self._hold_s - at_s) > 0:
            return Verdict(f"keep pumping for at least {duration(left_s)}: {reads}")
        if self._proven_since_s is not None:
            held = f"under {VACUUM_KPA:g} kPa for {duration(self._hold_s)}"
            return Verdict(f"{held}: {reads}", ok=True, final=True)
        if not stalled:
            return Verdict(f"still falling: {reads}")
        doubt = f"which is too uncertain to show {VACUUM_KPA:g} kPa; read a vacuum gauge"
        return Verdict(f"{reads}, {doubt}", final=True)


def judge_gauge(gauge_kpa: float, least_kpa: float | None = None) -> Verdict:
    """A vacuum gauge read by the operator. `least_kpa` is what the transducer has to say."""
    read = f"the operator read {gauge_kpa:g} kPa on a vacuum gauge"
    if gauge_kpa > VACUUM_KPA:
        return Verdict(f"{read}, which is above {VACUUM_KPA:g} kPa", ok=False, final=True)
    if least_kpa is not None and least_kpa > VACUUM_KPA:
        cause = f"{read}, but the boiler's transducer shows at least {least_kpa:.1f} kPa"
        return Verdict(cause, ok=False, final=True)
    return Verdict(read, ok=True, final=True)


def _since(start_s: float | None, now_s: float, holds: bool) -> float | None:
    if not holds:
        return None
    return now_s if start_s is None else start_s

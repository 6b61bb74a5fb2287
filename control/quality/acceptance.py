"""Whether a point may be taken now, and if not, what it is waiting for."""

from collections import Counter
from collections.abc import Collection
from typing import Any

import numpy as np

from boiling.arrays import Floats
from control.campaign.setup import Setup
from control.durations import duration
from control.events import Cause
from control.quality import causes
from control.quality.derived_signals import DerivedSignal, derived_signals
from control.quality.steady import SteadyDetector
from control.signals.filters import TOLERANCE, MovingMean
from control.signals.history import History
from control.signals.readings import Readings
from daq.acquire.station import Outputs
from daq.rig.pools.seam import Check
from daq.sample import GAP_INTERVALS, Sample

_GOOD_SHARE = 0.9
_OLDEST_S = 20.0  # more than the slowest real instrument's good reading can be
_OUTVOTING = 3  # channels, for their median to show which one differs
_WINDOWS_KEPT = 2
_POOL_TIMES = 4  # a pool drifts for this many of its time constants after a step, with no fault
_LEAST_REVIEWED = 100  # samples: fewer cannot tell noise from a transient
_FIRST_REVIEW, _REVIEW_EVERY = 1.65, 0.1  # windows: a cause is told before two windows are over
_Row = tuple[float | None, ...]


class Judge:
    """Applies the steady-state rule to the watched channels, and the tolerances to the mean."""

    def __init__(self, setup: Setup) -> None:
        self._setup, self._rig, self._rule = setup, setup.rig, setup.campaign.steady_state
        self._means = MovingMean(5, self._rule.average_s)
        self._has = [
            bool(self._rig.named(*roles)) for roles in (("liquid",), ("vapour",), ("pressure",))
        ] + [bool(self._rig.power)]
        self._latest: History[Sample] = History(self._rule.average_s)
        self.averaged = self._latest.values
        """The samples later than t − `average_s`."""
        self.steady = False
        self.outputs = Outputs()
        """What was last commanded."""
        self.told: dict[Cause, causes.Finding] = {}
        """What has been reported in this step."""
        self._derived_signals = derived_signals(setup)
        self.ignore(())

    def ignore(self, channels: Collection[str]) -> None:
        """Stop watching these channels. The window starts again."""
        names, watched = list(self._rig.channels), self._setup.watched_channels
        self._watched = [name for name in watched if name not in channels] or watched
        self._places = [names.index(name) for name in self._watched]
        self._detector = SteadyDetector(
            len(self._watched) + len(self._derived_signals),
            band_k=self._rule.band_k,
            window_s=self._rule.window_s,
            interval_s=self._rig.sample_interval_s,
            smoothing_s=self._rule.smoothing_s,
        )
        self._start_window()

    def add(self, sample: Sample, seen: Readings) -> None:
        t, values = sample.elapsed_s, sample.values
        watched = [values[place] for place in self._places]
        if self._derived_signals:
            watched += [signal.read(seen) for signal in self._derived_signals]
        self.steady = self._detector.add(t, watched)
        now = (seen.liquid_c, seen.vapour_c, seen.transducer_kpa, seen.power_w, seen.flux_kw_m2)
        if self._detector.good or None in watched:  # or else it may be a spike
            self._means.add(t, (None,) * len(now) if self._held_over(sample) else now)
        if self._detector.good:
            rest = (seen.median_superheat_k, seen.power_w, seen.bath_c, seen.coolant_in_c)
            self._past.add(t, (*watched, seen.liquid_c, seen.vapour_c, *rest, *self.outputs))
        self._latest.add(t, sample)

    def restart(self) -> None:
        """A step began, or a point was taken."""
        self.told.clear()
        self._start_window()

    def _start_window(self) -> None:
        self._detector.restart()
        self._past: History[_Row] = History(_WINDOWS_KEPT * self._rule.window_s)
        least_s = _LEAST_REVIEWED * self._rig.sample_interval_s
        self._settled_s = self._now_s + _POOL_TIMES * self._rig.control.pool_time_s
        self._review_s = self._now_s + max(_FIRST_REVIEW * self._rule.window_s, least_s)
        self._suspected = Cause.SETTLING
        self.finding: causes.Finding | None = None
        """What two reviews in a row have found."""
        self.steady = False

    def checks(self, p_set_kpa: float | None, flux_set: float | None) -> list[Check]:
        """Saturation, pressure and flux over the averaged samples, as far as the rig has them."""
        *means, flux = self._means.means(_GOOD_SHARE)
        liquid, vapour, p_kpa, _ = means
        checks = [
            Check("readings", False, f"too few good readings of {what}", "missing-readings")
            for what, has, mean in zip(
                ("liquid", "vapour", "pressure", "power"), self._has, means, strict=True
            )
            if has and mean is None
        ]
        pool = self._setup.pool
        checks += pool.checks(liquid, vapour, p_kpa, self._rule.saturation_k)
        state = pool.live(liquid, vapour, p_kpa)
        p_kpa = pool.held_kpa(state.t_sat_c, state.p_kpa)
        if p_kpa is not None and p_set_kpa:
            most = self._rule.pressure_tolerance_pct
            checks.append(_within("pressure", p_kpa, p_set_kpa, "kPa", most))
        if flux is not None and flux_set:
            checks.append(_within("flux", flux, flux_set, "kW/m²", self._rule.flux_tolerance_pct))
        return checks

    def excess_pressure_kpa(self) -> float | None:
        """How far the pressure is above what both probes allow, which means air; else None."""
        liquid, vapour, p_kpa, *_ = self._means.means(_GOOD_SHARE)
        return self._setup.pool.air_kpa(liquid, vapour, p_kpa, self._rule.saturation_k)

    def remaining_s(self) -> float:
        return 0.0 if self.steady else self._detector.remaining_s()

    def waiting_for(self, checks: list[Check]) -> str:
        """Why no point can be taken yet."""
        detector, failed = self._detector, [check.text for check in checks if not check.ok]
        if self.steady:
            return f"steady, but {failed[0]}" if failed else "steady"
        faults = self.averaged[-1].faults if self.averaged else None
        if bad := next((name for name in self._watched if faults and name in faults), None):
            return f"a good reading of {self._rig.label(bad)}: {(faults or {})[bad]}"
        if self.finding:
            return self.finding.text
        if noise := self.noise():
            return noise
        spread, place = max((k, place) for place, k in enumerate(detector.spreads()))
        more = f"at least {duration(detector.remaining_s())} more"
        if spread >= self._rule.band_k - TOLERANCE:
            return f"{self._label(place)} moved {self._amount(place, spread)}; {more}"
        return f"within {self._rule.band_k:g} K so far; {more}"

    @property
    def review_due(self) -> bool:
        return self._now_s >= self._review_s

    def review(self, checks: list[Check]) -> causes.Finding | None:
        """Look for a cause. Returns it once, when two reviews in a row have found it."""
        self._review_s = self._now_s + _REVIEW_EVERY * self._rule.window_s
        found, before = self.diagnosis(checks), self._suspected
        early = self._now_s < self._settled_s and found.cause is Cause.DRIFT
        if early and (found.special_remedy or found.channel in self._setup.pool.probes):
            found = causes.SETTLING
        self._suspected = found.cause
        if found.cause is Cause.SETTLING:
            self.finding = None
        elif found.cause is before:
            self.finding = found
            if found.cause not in self.told:
                self.told[found.cause] = found
                return found
        return None

    def diagnosis(self, checks: list[Check]) -> causes.Finding:
        """Why no point has come, from up to two windows of this step."""
        setup, rule, detector = self._setup, self._rule, self._detector
        if detector.broken and self._now_s - detector.broken[0] < rule.window_s:
            place = detector.broken[1]
            text = f"{self._label(place)} has too many bad readings or spikes"
            return causes.Finding(Cause.BAD_READINGS, text, self._name(place))
        if not (rows := list(self._past.values)):
            return causes.SETTLING
        # The first part holds the step's own transient.
        columns, spreads = np.array(rows[len(rows) // 4 :], float).T, detector.spreads()
        rest = causes.Record(*columns[len(spreads) :])
        widest, place = max((k, place) for place, k in enumerate(spreads))
        failed, found = [check for check in checks if not check.ok], causes.SETTLING
        if widest >= rule.band_k - TOLERANCE:
            name, label = self._name(place), self._label(place)
            found = causes.of_variation(setup, name, label, columns[place], rest)
            found = self._lone_drift(columns[: len(self._watched)], rest) or found
            if (signal := self._derived_signal(place)) and signal.remedy:
                text = f"the supply is not stable: {label} moved {self._amount(place, widest)}"
                return causes.Finding(Cause.SUPPLY, text, name, signal.remedy)
        elif failed and detector.full:
            found = causes.of_gate(setup, failed[0], self._means.means(_GOOD_SHARE)[:3], rest)
        pool_is_off = any(check.name in ("pressure", "level") for check in failed)
        return (causes.of_bath(setup, rest) if pool_is_off else None) or found

    def _lone_drift(self, columns: Floats, rest: causes.Record) -> causes.Finding | None:
        """A pool that is still moving can hide it."""
        if len(columns) < _OUTVOTING:
            return None
        moves = columns - columns.mean(axis=1, keepdims=True)
        own = moves - np.median(moves, axis=0)
        place = int(own.std(axis=1).argmax())
        name, label = self._name(place), self._label(place)
        found = causes.of_variation(self._setup, name, label, own[place], rest, alone=True)
        return found if found.cause is Cause.DRIFT else None

    def noise(self) -> str | None:
        """Says so if noise alone exceeds the band."""
        band_k = self._rule.band_k
        if max(spreads := self._detector.spreads()) < band_k - TOLERANCE:
            return None
        channels = enumerate(zip(self._detector.noise_spreads(), spreads, strict=False))
        # A channel that has moved much more than its noise is in a transient, which can mimic it.
        noisy = [(noise, place) for place, (noise, spread) in channels if spread < 2 * noise]
        spread, place = max(noisy, default=(0.0, 0))
        if spread < band_k:
            return None
        return (
            f"noise alone spreads {self._label(place)} over {self._amount(place, spread)}, more "
            f"than the {self._amount(place, band_k, 'g')} band; find its source, or set smoothing_s"
        )

    def spreads_k(self) -> dict[str, float]:
        return dict(zip(self._watched, self._detector.spreads(), strict=False))

    def evidence(self, checks: list[Check]) -> dict[str, Any]:
        """What a point keeps of how it was judged."""
        missing = self._detector.missing()
        return {
            "steady": self.steady,
            "band_k": self._rule.band_k,
            "window_s": self._rule.window_s,
            "spreads_k": self.spreads_k(),
            **self._derived_spreads(),
            "missing_samples_s": list(missing),
            "bad_readings": dict(Counter(self._name(n) for ns in missing.values() for n in ns)),
            "checks": [{"name": c.name, "ok": c.ok, "text": c.text} for c in checks],
            "window_start_s": self.window_start_s,
            "average_s": self._rule.average_s,
            "smoothing_s": self._rule.smoothing_s,
        }

    @property
    def window_start_s(self) -> float | None:
        return self._detector.start_s

    def kept(self) -> list[Sample]:
        """The averaged samples, less those that the window counts as missing."""
        missing = self._detector.missing()
        return [s for s in self.averaged if s.elapsed_s not in missing] or list(self.averaged)

    @property
    def _now_s(self) -> float:
        return self.averaged[-1].elapsed_s if self.averaged else 0.0

    def _name(self, place: int) -> str:
        return self._label(place) if self._derived_signal(place) else self._watched[place]

    def _label(self, place: int) -> str:
        """Of what the detector has in this place: the channels, and then the stand-ins."""
        if (signal := self._derived_signal(place)) is None:
            return self._rig.label(self._watched[place])
        return signal.label

    def _amount(self, place: int, spread: float, style: str = ".2f") -> str:
        if (signal := self._derived_signal(place)) is None:
            return f"{spread:{style}} K"
        return f"{spread * signal.scale:{style}} {signal.unit}"

    def _derived_signal(self, place: int) -> DerivedSignal | None:
        beyond = place - len(self._watched)
        return self._derived_signals[beyond] if beyond >= 0 else None

    def _derived_spreads(self) -> dict[str, dict[str, str]]:
        spreads = list(enumerate(self._detector.spreads()))[len(self._watched) :]
        told = {self._label(place): self._amount(place, k) for place, k in spreads if k}
        return {"other_spreads": told} if told else {}

    def _held_over(self, sample: Sample) -> bool:
        """A reading goes stale in real seconds, which are minutes on a fast emulated rig."""
        if self._rig.emulation is None or not sample.ages_s:
            return False
        oldest_s = max(_OLDEST_S, GAP_INTERVALS * self._rig.sample_interval_s)
        return max(sample.ages_s.values()) > oldest_s


def _within(name: str, value: float, wanted: float, unit: str, most_pct: float) -> Check:
    off_pct = 100 * (value / wanted - 1)
    text = (
        f"{name} is {value:.4g} {unit}, {off_pct:+z.1f} % from {wanted:g} ({most_pct:g} % allowed)"
    )
    return Check(name, abs(off_pct) <= most_pct, text, f"{name}-off")

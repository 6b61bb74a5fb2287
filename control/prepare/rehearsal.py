"""Some seconds of a run with nothing driven: are the instruments quick and quiet enough?"""

import itertools
import math
import statistics
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from control.campaign.setup import Setup
from control.quality.steady import spread_of_noise
from control.safety.check import RigState
from control.safety.codes import Code
from control.safety.interlocks import Interlocks
from control.signals.readings import Gauges
from daq.acquire.hand_work import HandWork
from daq.acquire.read_only_instrument import ReadOnlyInstrument
from daq.acquire.read_only_rig import ReadOnlyRig
from daq.acquire.station import Outputs
from daq.sample import Sample
from drivers.roles import Heater

USUAL_S = 8.0
_FEWEST_SAMPLES, _USUAL_SAMPLES_AT_MOST = 3, 40
_FEWEST_FOR_NOISE = 5
_SLOW_METER_INTERVALS = 3  # an AC meter needs a second or two, and the power changes slowly
_Z_99 = 2.326


@dataclass(frozen=True)
class Timing:
    """The longest times that an instrument took, in real seconds. None: it has no such job."""

    instrument: str
    read_s: float | None
    command_s: float | None
    interval_s: float
    between_commands_s: float | None
    watchdog_s: float | None

    @property
    def busy_s(self) -> float:
        return (self.read_s or 0.0) + (self.command_s or 0.0)


@dataclass(frozen=True)
class Noise:
    """`spread_k` is the highest less the lowest that this noise alone gives in a steady window."""

    channel: str
    sigma_k: float
    spread_k: float
    band_k: float
    too_noisy: bool
    """Even the low end of the estimate (99 %) is outside the band."""


@dataclass
class Rehearsal:
    samples: int
    timings: list[Timing]
    noise: list[Noise]
    failures: dict[str, str] = field(default_factory=dict)
    """Why a run could not go on, by instrument."""
    limits_passed: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


def rehearse(
    setup: Setup, read_only: ReadOnlyRig, seconds: float | None = None
) -> tuple[Rehearsal, list[Sample]]:
    """`seconds` is of the rig's own time."""
    rig, speed = setup.rig, read_only.clock.speed
    if seconds is None:
        count = min(USUAL_S * speed / rig.sample_interval_s, _USUAL_SAMPLES_AT_MOST)
    else:
        count = seconds / rig.sample_interval_s
    samples, failures = [], dict[str, str]()
    for sample in itertools.islice(read_only.samples(), max(math.ceil(count), _FEWEST_SAMPLES)):
        samples.append(sample)
        failures |= read_only.station.failures()
    interval_s = rig.sample_interval_s / speed
    found = Rehearsal(
        len(samples),
        [
            _timing(instrument, read_only, interval_s)
            for instrument in read_only.instruments.values()
        ],
        list(_noise(setup, samples)),
        _bad_readings(read_only, samples) | failures,
    )
    _try_interlocks(setup, read_only, samples, found)
    watched = {rig.channels[name].instrument for name in setup.watched_channels}
    for timing in found.timings:
        _judge(timing, found, speed, 1 if timing.instrument in watched else _SLOW_METER_INTERVALS)
    if noisy := [noise for noise in found.noise if noise.too_noisy]:
        found.warnings.append(
            f"noise alone keeps {', '.join(noise.channel for noise in noisy)} outside the band of "
            f"{noisy[0].band_k:g} K, so no point would be steady. Check the cable shields and the "
            "earthing, let the instrument integrate for longer, or set steady_state.smoothing_s"
        )
    return found, samples


def _timing(instrument: ReadOnlyInstrument, read_only: ReadOnlyRig, interval_s: float) -> Timing:
    wiring, real = instrument.wiring, instrument.real
    heats = bool(read_only.commands and wiring.heater)
    commanded = heats or bool(read_only.commands and wiring.drives_bath)
    return Timing(
        wiring.name,
        instrument.read_s if wiring.inputs else None,
        instrument.command_s if commanded else None,
        interval_s,
        instrument.between_commands_s if commanded else None,
        real.watchdog_s if heats and isinstance(real, Heater) else None,
    )


def _judge(timing: Timing, found: Rehearsal, speed: float, intervals: int) -> None:
    name, gap_s = timing.instrument, timing.between_commands_s
    if (timing.read_s or 0.0) > intervals * timing.interval_s:
        found.warnings.append(
            f"{name} takes {timing.read_s:.2f} s to read, which is longer than the sample interval "
            f"of {timing.interval_s:.2g} s, so its readings will repeat. Shorten its reading time, "
            f"or set sample_interval_s to {math.ceil(timing.busy_s * speed * 1.2):d} or more"
        )
    if gap_s and timing.watchdog_s and gap_s > timing.watchdog_s / 2:
        text = (
            f"{gap_s:.2g} s passed between commands, and its watchdog switches the heater off "
            f"after {timing.watchdog_s:g} s. Give it a link of its own, or set watchdog_s to "
            f"{math.ceil(2 * gap_s):d} or more"
        )
        if gap_s >= timing.watchdog_s:
            found.failures.setdefault(name, text)
        else:
            found.warnings.append(f"{name}: {text}")


def _bad_readings(read_only: ReadOnlyRig, samples: Sequence[Sample]) -> dict[str, str]:
    """One bad reading restarts the steady window, so any in a few seconds is too many."""
    counts = Counter(name for sample in samples for name in sample.faults or {})
    problems: dict[str, str] = {}
    for name, count in counts.most_common():
        instrument = read_only.rig.channels[name].instrument
        if instrument not in read_only.by_hand:
            cause = next(s.faults[name] for s in samples if s.faults and name in s.faults)
            problems.setdefault(
                instrument,
                f"while all instruments were read, {name} was bad in {count} of {len(samples)} "
                f"samples: {cause}",
            )
    return problems


def _try_interlocks(
    setup: Setup, read_only: ReadOnlyRig, samples: Sequence[Sample], found: Rehearsal
) -> None:
    """With them, the part of the proof that needs no heat."""
    gauges = Gauges(setup)
    interlocks = Interlocks(setup, HandWork(setup.rig, read_only.by_hand))
    passed = {}
    for sample in samples:
        trip, _ = interlocks.judge(RigState(sample, gauges.read(sample), Outputs(), {}))
        if trip and trip.code is not Code.READING_LOST:  # that is told by instrument
            passed[trip.name] = f"{trip.name}: {trip.text}"
    if (doubt := interlocks.doubt()) and doubt.code is Code.FLUID_MISMATCH:
        passed[doubt.name] = f"{doubt.name}: {doubt.text}"
    elif doubt and doubt.code is not Code.READING_LOST:  # a rig that is still warm may settle
        found.warnings.append(f"{doubt.text}. A run stops if this continues")
    found.limits_passed = list(passed.values())


def _noise(setup: Setup, samples: Sequence[Sample]) -> Iterator[Noise]:
    rule, names = setup.campaign.steady_state, setup.watched_channels
    per_sigma = spread_of_noise(rule.window_s, setup.rig.sample_interval_s, rule.smoothing_s)
    for name, place in zip(names, setup.rig.places(names), strict=True):
        values = [value for sample in samples if (value := sample.values[place]) is not None]
        if len(values) >= _FEWEST_FOR_NOISE:
            sigma = _scatter_about_a_line(values)
            least = sigma * _low_end(len(values) - 2) * per_sigma
            yield Noise(name, sigma, sigma * per_sigma, rule.band_k, least >= rule.band_k)


def _scatter_about_a_line(values: Sequence[float]) -> float:
    """A rig that is warming up is not noisy."""
    slope, intercept = statistics.linear_regression(range(len(values)), values)
    squares = sum((value - intercept - slope * i) ** 2 for i, value in enumerate(values))
    return math.sqrt(squares / (len(values) - 2))


def _low_end(freedom: int) -> float:
    """√(ν/χ²) at 99 %, by Wilson and Hilferty's approximation."""
    variance = 2 / (9 * freedom)
    return float((1 - variance + _Z_99 * math.sqrt(variance)) ** -1.5)

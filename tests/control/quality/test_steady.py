"""The detector against a slow, literal reading of the rule, in whole numbers."""

import itertools
import random

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from control.quality import Log, SteadyDetector, find_plateaus
from control.signals import MovingMean


def window_at(times, rows, last, window, interval):
    """The first row and widest spread of the window that ends at row `last`, if it is whole."""
    early = [row for row in range(last + 1) if times[row] <= times[last] - window]
    if not early:
        return None
    first = early[-1]
    if any(None in values for values in rows[first : last + 1]):
        return None
    if any(b - a > 5 * interval for a, b in itertools.pairwise(times[first : last + 1])):
        return None
    return first, max(max(c) - min(c) for c in zip(*rows[first : last + 1], strict=True))


@st.composite
def logs(draw):
    """Times in tenths of a second and readings in tenths of a kelvin, often right on a bound."""
    step = st.sampled_from([10] * 12 + [0, 3, 17, 50, 51])
    reading = st.sampled_from([200] * 25 + [201] * 10 + [199, 202, 203, None])
    entries = draw(st.lists(st.tuples(step, reading, reading), min_size=15, max_size=60))
    times = list(itertools.accumulate((entry[0] for entry in entries[1:]), initial=0))
    return times, [entry[1:] for entry in entries]


def tenths(values):
    return [None if value is None else value / 10 for value in values]


@settings(max_examples=200)
@given(logs(), st.integers(1, 4), st.integers(10, 80), st.sets(st.integers(0, 59), max_size=3))
def test_the_detector_follows_the_rule(log, band, window, restarts):
    times, rows = log
    detector = SteadyDetector(2, band_k=band / 10, window_s=window / 10, interval_s=1)
    begun = 0
    for row, t in enumerate(times):
        whole = window_at(times, rows, row, window, 10)
        allowed = whole is not None and whole[0] >= begun
        assert detector.add(t / 10, tenths(rows[row])) == (allowed and whole[1] < band)
        if allowed:
            assert max(detector.spreads()) == pytest.approx(whole[1] / 10)
        if row in restarts:
            detector.restart()
            begun = row


@settings(max_examples=100)
@given(logs(), st.integers(1, 4), st.integers(30, 80), st.integers(1, 30))
def test_a_logs_points_follow_the_rule(log, band, window, average):
    times, rows = log
    steps = np.diff(times)
    if not np.median(steps):
        return
    points, spreads, begun = [], [], 0
    for row, t in enumerate(times):
        if whole := window_at(times, rows, row, window, np.median(steps)):
            spreads.append(whole[1] / 10)
            if whole[0] >= begun and whole[1] < band:
                late = [rows[n] for n in range(row + 1) if times[n] > t - average]
                points.append([t / 10, *(np.mean(late, axis=0) / 10)])
                begun = row
    log = Log(["a", "b"], np.array(times) / 10, np.array(rows, dtype=float) / 10)
    found = find_plateaus(log, band_k=band / 10, window_s=window / 10, average_s=average / 10)
    assert [[p.elapsed_s, *p.means.values()] for p in found.points] == [
        pytest.approx(point) for point in points
    ]
    assert found.best_spread_k == (pytest.approx(min(spreads)) if spreads else None)


@given(st.lists(st.integers(0, 4), min_size=1, max_size=30))
def test_the_time_remaining_is_the_least_that_any_future_needs(history):
    def detector_after(values):
        detector = SteadyDetector(1, band_k=2.5, window_s=10, interval_s=1)
        return detector, [detector.add(t, [value]) for t, value in enumerate(values)]

    waits = [
        detector_after(history + [level] * 12)[1][len(history) - 1 :].index(True)
        for level in range(5)
    ]
    assert detector_after(history)[0].remaining_s() == min(waits)


@pytest.mark.parametrize(("smoothing_s", "passes"), [(0, False), (10, True)])
def test_noise_of_40_mk_passes_only_when_smoothed(smoothing_s, passes):
    noise = random.Random(1)
    detector = SteadyDetector(1, band_k=0.2, window_s=600, interval_s=1, smoothing_s=smoothing_s)
    assert any([detector.add(t, [noise.gauss(20, 0.04)]) for t in range(900)]) == passes  # noqa: C419
    assert (detector.noise_spreads()[0] < 0.2) == passes


def test_drift_is_not_taken_for_noise():
    detector = SteadyDetector(1, band_k=0.2, window_s=600, interval_s=1)
    for t in range(200):
        detector.add(t, [20 + 0.05 * t])
    assert detector.noise_spreads() == [pytest.approx(0, abs=1e-9)]


def test_a_moving_mean_leaves_out_bad_and_old_readings():
    mean = MovingMean(2, span_s=3)
    for t, values in enumerate([(100, 100), (1, None), (2, None), (6, 5)]):
        mean.add(t, values)
    assert mean.means() == [3, 5]
    assert mean.means(min_good=0.5) == [3, None]

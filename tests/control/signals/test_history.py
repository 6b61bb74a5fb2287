import random
import statistics

import pytest
from hypothesis import given
from hypothesis import strategies as st

from control import thresholds
from control.durations import duration
from control.signals import Envelope, History, Trend


@given(st.lists(st.integers(-3, 3), min_size=1, max_size=60), st.integers(1, 8))
def test_an_envelope_spans_every_value_in_force_during_its_span(values, span):
    envelope = Envelope(span)
    for t, value in enumerate(values):
        envelope.add(t, value)
        in_force = [0, *values][max(0, t + 1 - span) : t + 2]
        assert (envelope.low, envelope.high) == (min(in_force), max(in_force))


def test_a_trend_is_the_slope_once_its_span_is_full():
    trend = Trend(3)
    assert [trend.add(t, 2.5 * t) for t in range(5)] == [0, 0, 0, 2.5, 2.5]


def test_a_smoothed_trend_follows_a_ramp_from_the_start_and_through_bad_readings():
    trend = Trend(20, smoothing_s=5)
    rates = [trend.add(t, None if t % 7 == 6 else 0.02 * t) for t in range(143)]
    assert 0 < rates[1] < rates[10] < 0.02
    assert (rates[139], rates[-1]) == (0, pytest.approx(0.02, rel=0.01))


def test_noise_of_a_twentieth_of_a_kelvin_does_not_pass_for_warming():
    trend, noise = Trend(thresholds.SLOW_TREND_S, thresholds.SMOOTHING_S), random.Random(0)
    rates = [trend.add(t, noise.gauss(20, 0.05)) for t in range(20_000)]
    assert statistics.pstdev(rates) < thresholds.STILL_K_S / 3


def test_a_history_holds_its_span_and_knows_the_value_before():
    history = History(2)
    found = [history.add(t, word) for t, word in ((0, "a"), (1, "b"), (2, "c"), (3.5, "d"))]
    assert found == [(2, "a"), (2, "b"), (2, "a"), (2.5, "b")]
    assert list(history.values) == ["c", "d"]
    history.forget_before(3.5)
    assert list(history.values) == ["d"]


@pytest.mark.parametrize(
    ("seconds", "words"),
    [(0, "0 s"), (59.2, "1 min"), (250, "4 min 10 s"), (3599.5, "1 h"), (11_100, "3 h 5 min")],
)
def test_durations_in_words(seconds, words):
    assert duration(seconds) == words

import pytest
from hypothesis import given
from hypothesis import strategies as st

from control.durations import duration
from control.signals.filters import Trend
from control.signals.history import Envelope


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


@pytest.mark.parametrize(
    ("seconds", "words"),
    [(0, "0 s"), (59.2, "1 min"), (250, "4 min 10 s"), (3599.5, "1 h"), (11_100, "3 h 5 min")],
)
def test_durations_in_words(seconds, words):
    assert duration(seconds) == words

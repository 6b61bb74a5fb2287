"""A rare bad reading is a missing sample. Anything that lasts still voids the window."""

import random

import numpy as np
import pytest

from analysis.reprocess import Changes, reprocess
from control.quality import Log, PointMaker, SteadyDetector, find_plateaus
from control.signals import Screen
from tests.feed import WALLS, Feed
from tests.trial import trial


def first_steady_s(errors, interval_s=1.0, sigma_k=0.01, seconds=1400):
    """`errors` are added to the samples of those numbers; None is a bad reading."""
    dice = random.Random(0)
    detector = SteadyDetector(2, band_k=0.2, window_s=600, interval_s=interval_s)
    for n in range(round(seconds / interval_s)):
        error = errors.get(n, 0.0)
        value = None if error is None else dice.gauss(25, sigma_k) + error
        if detector.add(n * interval_s, [20.0, value]):
            return n * interval_s
    return None


@pytest.mark.parametrize("error", [None, 0.3, -0.3, 40])
def test_one_sample_in_a_hundred_may_be_missing(error):
    assert first_steady_s(dict.fromkeys(range(50, 600, 100), error)) == 600
    assert first_steady_s(dict.fromkeys([*range(50, 600, 100), 580], error)) == 651
    assert first_steady_s(dict.fromkeys(range(50, 1400, 80), error)) is None


@pytest.mark.parametrize(
    ("error", "samples", "steady_s"),
    [(None, 4, 600), (None, 5, 905), (1.0, 2, 600), (1.0, 3, 903), (0.25, 2000, 900)],
)
def test_a_gap_a_swing_or_a_step_voids_the_window(error, samples, steady_s):
    assert first_steady_s(dict.fromkeys(range(300, 300 + samples), error)) == steady_s


def test_no_point_ends_on_a_sample_that_is_in_doubt():
    assert first_steady_s({600: 1.0}) == first_steady_s({600: None}) == 601


def test_a_step_behind_a_bad_reading_is_still_a_step():
    assert first_steady_s({300: None} | dict.fromkeys(range(301, 2000), 0.3)) == 901


def test_one_of_few_samples_may_be_a_true_swing():
    assert first_steady_s({30: 0.3}, interval_s=10) == 910


def test_the_tails_of_noise_are_not_taken_for_spikes():
    dice, detector = random.Random(0), SteadyDetector(1, band_k=0.2, window_s=600, interval_s=1)
    for t in range(5000):
        assert not detector.add(t, [dice.gauss(25, 0.06)])
        assert t < 700 or not detector.missing()


def test_no_window_starts_before_a_restart_that_falls_on_a_spike():
    detector, steady = SteadyDetector(1, band_k=0.2, window_s=100, interval_s=1), []
    for t in range(200):
        steady.append(detector.add(t, [25.0 + (t == 50)]))
        if t == 50:
            detector.restart()
    assert steady.index(True) == 151


def test_a_log_follows_the_same_rule_and_its_mean_leaves_them_out():
    readings = np.full((700, 1), 25.0)
    readings[[200, 570, 580], 0] = 31, 28, np.nan
    log = Log(["wall"], np.arange(700.0), readings)
    found = find_plateaus(log, band_k=0.2, window_s=600, average_s=60)
    (point,) = found.points
    assert (point.elapsed_s, point.means, found.missing_samples) == (600, {"wall": 25}, 3)


@pytest.mark.parametrize("samples", [1, 2])
def test_a_spike_does_not_cost_a_thermocouple_its_place(tmp_path, samples):
    feed, dice = Feed(tmp_path), random.Random(samples)
    maker, screen = PointMaker(feed.setup, feed.hands), Screen(feed.setup, feed.hands)
    for second in range(6000):
        walls = {name: dice.gauss(25, 0.015) for name in WALLS}
        if second % 201 == 100:
            size_k = dice.choice((-1, 1)) * 10 ** dice.uniform(-0.5, 0.7)
        if 100 <= second % 201 < 100 + samples:
            walls[WALLS[1]] += size_k
        _, events = maker.observe(screen.screened(feed.sample(**walls), 100.0))
        assert (events, maker.guard.suspects()) == ([], [])


def test_a_point_counts_its_spikes_and_leaves_them_out_even_when_reprocessed(tmp_path):
    rule = {"window_s": 300, "average_s": 200}
    faults = [f"reading-spike:t_wall_2_c=0.45@{t}" for t in range(20, 3000, 150)]
    found = trial(tmp_path, faults=faults, heat_fluxes_kw_m2=[10], steady_state=rule)
    (point,) = found.points
    told = point.evidence
    assert (point.flags, told["bad_readings"]) == ((), {"t_wall_2_c": 2})
    assert np.diff(told["missing_samples_s"]).tolist() == [150]
    stored = np.array(found.column("t_wall_2_c", told["first_sample_s"], point.elapsed_s))
    sound = stored[stored < np.median(stored) + 0.3]
    assert len(sound) < len(stored)
    assert told["means"]["t_wall_2_c"] == pytest.approx(sound.mean(), abs=1e-9)
    ((_, again),) = reprocess(found.folder, Changes(), store=False).pairs
    assert again.evidence["means"] == pytest.approx(told["means"], abs=1e-9)

"""Stuck thermocouples, in made-up readings that warm steadily."""

import pytest

from control.signals import Gauges, WallGuard
from tests.feed import Feed, at, ramp

BLOCK = {"rig": "block-water", "fluid": "water", "pressures_kpa": None, "usual": {"pool": 100.0}}


def dropped(feed, changes, seconds):
    """The second at which each was dropped as stuck."""
    guard, gauges, found = WallGuard(feed.setup, feed.hands), Gauges(feed.setup), {}
    for second in range(seconds):
        sample = feed.sample(**at(changes, second))
        for event in guard.check(sample, gauges.read(sample)):
            assert (event.kind, "stuck" in event.text) == ("dropped", True)
            found[event.data["channel"]] = second
    return found


def warming(start_c, per_s, until_s):
    return lambda second: start_c + per_s * min(second, until_s)


def test_one_that_is_dropped_hides_no_second_stuck_one_in_a_rod(tmp_path):
    stops_s = {1: 10, 2: 100, 3: 999, 4: 999}
    changes = {f"t_rod_{n}_c": warming(110 + 5 * n, 0.02, stop_s) for n, stop_s in stops_s.items()}
    # After 30 samples with no change, and 5 s more.
    assert dropped(Feed(tmp_path, **BLOCK), changes, 200) == {"t_rod_1_c": 45, "t_rod_2_c": 135}


@pytest.mark.parametrize(("per_s", "expected"), [(0.01, {"t_wall_1_c": 35}), (0.004, {})])
def test_on_a_tube_the_others_must_move_a_quarter_of_a_kelvin(tmp_path, per_s, expected):
    changes = {"walls": ramp(25, per_s), "t_wall_1_c": 25.0}
    assert dropped(Feed(tmp_path), changes, 60) == expected

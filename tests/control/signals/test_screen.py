"""Readings that cannot be true: impossible ones, and lone jumps."""

import pytest

from control.run import Parts, build_core
from control.signals import Screen
from tests.feed import CALIBRATION, OFF, OHM, Feed
from tests.support import rig_with
from tests.trial import trial


def refused(feed, *samples):
    """The channels that are marked bad in each sample, after a quiet one."""
    screen, found = Screen(feed.setup, feed.hands), []
    for changes in ({}, *samples):
        sample = screen.screened(feed.sample(**changes), changes.get("command", 100.0))
        pairs = zip(feed.setup.rig.channels, sample.values, sample.raw, strict=True)
        found.append([name for name, value, raw in pairs if value is None and raw is None])
        assert set(found[-1]) == set(sample.faults or ())
    return found[1:]


@pytest.mark.parametrize(
    ("usual", "bad"),
    [
        ({"p_kpa": 0.0}, ["p_kpa"]),
        ({"p_kpa": 481.0}, ["p_kpa"]),  # R134a boils at 15 °C at 488.4 kPa; less 6.5 kPa
        ({"p_kpa": 483.0}, []),
        ({"p_kpa": 900.0}, []),  # air
        ({"p_kpa": 483.0, "t_vapour_c": 29.0}, []),
        ({"t_wall_2_c": 14.9}, ["t_wall_2_c"]),
        ({"t_wall_2_c": 15.1}, []),
        (OFF | {"t_wall_2_c": 10.0}, []),
    ],
)
def test_a_reading_that_the_others_show_to_be_impossible_is_lost(tmp_path, usual, bad):
    assert refused(Feed(tmp_path, usual=usual), {}) == [bad]


@pytest.mark.parametrize(("p_kpa", "bad"), [(2.0, ["p_kpa"]), (100.0, [])])
def test_in_a_calibration_only_the_bottom_of_the_range_is_impossible(tmp_path, p_kpa, bad):
    feed = Feed(tmp_path, usual={"p_kpa": p_kpa, "pool": 60.0}, **CALIBRATION)
    assert refused(feed, {}) == [bad]


@pytest.mark.parametrize(
    ("changes", "bad"),
    [
        ({"t_wall_1_c": 27.0}, ["t_wall_1_c"]),
        ({"t_wall_1_c": 23.0}, ["t_wall_1_c"]),
        ({"t_wall_1_c": 25.5}, []),
        ({"t_liquid_c": 21.0}, ["t_liquid_c"]),
        ({"p_kpa": 600.0}, ["p_kpa"]),
        ({"current_a": 4.0}, ["current_a"]),
        ({"volts": 85.0}, []),  # a sag shows in both meters
        ({"voltage_v": 120.0, "current_a": 100 / OHM, "command": 120.0}, []),
        ({"walls": 21.0}, []),  # boiling has begun
        # 342 W warm the tube's 112 J/K by 3.1 K a second at most.
        ({"walls": 28.0}, []),
        ({"walls": 29.5}, [f"t_wall_{n}_c" for n in (1, 2, 3, 4)]),
    ],
)
def test_a_jump_that_nothing_explains_is_refused_once(tmp_path, changes, bad):
    feed = Feed(tmp_path)
    assert refused(feed, *[{}] * 6, changes, changes)[-2:] == [bad, []]


def test_the_way_back_from_a_spike_is_no_jump(tmp_path):
    assert refused(Feed(tmp_path), {"t_wall_1_c": 57.0}, {}, {}) == [["t_wall_1_c"], [], []]


SHORT = {"heat_fluxes_kw_m2": [10], "steady_state": {"window_s": 60}}


@pytest.mark.parametrize("spike", ["t_wall_2_c=16", "voltage_v=-40", "p_kpa=600"])
def test_one_spoilt_reading_neither_trips_nor_moves_a_point(tmp_path, spike):
    found = trial(tmp_path, faults=[f"reading-spike:{spike}@{t}" for t in (200, 240)], **SHORT)
    (point,) = found.points
    assert (found.outcome.state, point.flags) == ("finished", ())
    assert found.column(spike.partition("=")[0]).count(None) == 2
    assert point.q_kw_m2 == pytest.approx(found.true_mean("q_kw_m2", point), rel=0.01)
    assert point.t_wall_c == pytest.approx(found.true_mean("t_wall_c", point), abs=0.2)


class Unscreened:
    def screened(self, sample, command_v):
        return sample


def test_a_true_burn_out_is_cut_at_most_one_sample_later_for_it(tmp_path):
    case = {
        "rig": rig_with(tmp_path, limits={"cooldown_s": 0}, control={"flux_rise_kw_m2_s": 2}),
        "faults": ["dry-out@300"],
        "heat_fluxes_kw_m2": [60],
        "steady_state": {"window_s": 3000},
    }
    (filtered,) = trial(tmp_path / "with", **case).kinds("trip")

    def unscreened(*arguments):
        return build_core(*arguments)._replace(screen=Unscreened())

    (plain,) = trial(tmp_path / "without", parts=Parts(core=unscreened), **case).kinds("trip")
    assert 0 <= filtered.elapsed_s - plain.elapsed_s <= 1


@pytest.mark.parametrize("changes", [{}, CALIBRATION], ids=["campaign", "calibration"])
def test_an_unplugged_transducer_trips(tmp_path, changes):
    rig = rig_with(tmp_path, limits={"cooldown_s": 5})
    found = trial(tmp_path, rig=rig, faults=["transducer-unplugged@100"], **changes)
    (trip,) = found.kinds("trip")
    assert (trip.data["name"], trip.elapsed_s) == ("reading-lost", 116)
    assert "0 kPa is" in trip.text
    assert found.simulator.plant.tank.set_point_c <= 20.5

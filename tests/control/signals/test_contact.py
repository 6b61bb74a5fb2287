"""Made-up readings of a tube, with sizes of fault and of sound scatter drawn from ranges."""

import math
import random

import pytest

from control.campaign import load_setup
from control.quality import PointMaker
from daq.acquire import HandWork
from daq.points import PointContext
from daq.sample import Sample
from tests.support import write_campaign

POOL_C, P_KPA = 15.0, 488.37


def watch(folder, seed, superheat_k, change=lambda t: {}, *, rig="eesc", seconds=500):
    """The events, and a point at the end. `change` gives shares of the superheat, by channel."""
    setup = load_setup(write_campaign(folder, rig=rig), simulate=True)
    maker, chance, events = PointMaker(setup, HandWork(setup.rig)), random.Random(seed), []
    walls = setup.section.thermometers
    offsets = {name: chance.uniform(-0.14, 0.14) for name in walls}
    shares = {name: 1 + chance.uniform(-0.03, 0.03) for name in walls}
    sigma, memory = chance.uniform(0.01, 0.05), math.exp(-1 / chance.uniform(10, 50))
    wander = dict.fromkeys(walls, 0.0)
    for t in range(seconds):
        values = dict.fromkeys(setup.rig.channels, POOL_C)
        values |= {"p_kpa": P_KPA, "voltage_v": 100, "current_a": 3.4}
        for name in walls:
            wander[name] = memory * wander[name] + chance.gauss(0, sigma * math.sqrt(1 - memory**2))
            rise = superheat_k(t) * shares[name] * change(t).get(name, 1)
            values[name] += rise + offsets[name] + wander[name] + chance.gauss(0, 0.015)
        events += maker.observe(Sample(t, t, row := list(values.values()), row))[1]
    return events, maker.point(PointContext(1, 1), ())


@pytest.mark.parametrize("seed", range(12))
def test_a_sound_tube_is_left_alone_through_steps_of_flux(tmp_path, seed):
    def superheat_k(t):
        return 3 + 24 * 0.8 ** sum(
            1 - math.exp(-max(0, t - at) / 8) for at in range(100, 1500, 140)
        )

    events, point = watch(tmp_path, seed, superheat_k, rig="eesc-8tc", seconds=1500)
    assert events == [] and set(point.flags) <= {"not-steady"}


@pytest.mark.parametrize("seed", range(6))
def test_one_that_was_always_loose_is_dropped(tmp_path, seed):
    share = random.Random(seed).uniform(0.76, 0.81)
    events, point = watch(tmp_path, seed, lambda t: 8 + 3 * seed, lambda t: {"t_wall_2_c": share})
    assert [(e.kind, e.data["channel"]) for e in events] == [("dropped", "t_wall_2_c")]
    assert "dropped-thermocouple" in point.flags
    assert point.superheat_k == pytest.approx(8 + 3 * seed, rel=0.06)


@pytest.mark.parametrize("seed", range(6))
def test_a_small_slip_is_seen_against_its_own_history(tmp_path, seed):
    lost = random.Random(seed).uniform(0.07, 0.1)

    def change(t):
        return {"t_wall_3_c": 1 - lost * (1 - math.exp(-max(0, t - 300) / 15))}

    events, _ = watch(tmp_path, seed, lambda t: 10 + 2 * seed, change, seconds=900)
    assert [(e.kind, e.data["channel"]) for e in events] == [("dropped", "t_wall_3_c")]


@pytest.mark.parametrize("superheat_k", [6, 14, 27])
def test_an_end_three_kelvin_colder_than_the_centre_is_remarked(tmp_path, superheat_k):
    setup = load_setup(write_campaign(tmp_path, rig="eesc-8tc"), simulate=True)
    far_end = dict.fromkeys(setup.rig.named("wall-axial")[2:], 1 - 3 / superheat_k)
    events, point = watch(tmp_path, 1, lambda t: superheat_k, lambda t: far_end, rig="eesc-8tc")
    assert "axial-gradient" in point.flags
    assert [(e.level, "far end" in e.text) for e in events] == [("warning", True)]


@pytest.mark.parametrize("seed", range(3))
def test_one_that_was_dropped_is_not_restored_where_its_fault_is_too_small_to_see(tmp_path, seed):
    def superheat_k(t):
        return 3 + 7 * math.exp(-max(0, t - 100) / 20)

    events, point = watch(tmp_path, seed, superheat_k, lambda t: {"t_wall_2_c": 0.82})
    assert [event.kind for event in events] == ["dropped"]
    assert "dropped-thermocouple" in point.flags


def slip(lost, from_s, until_s=math.inf):
    def change(t):
        return {"t_wall_1_c": 1 - lost * (1 - math.exp(-max(0, t - from_s) / 15)) * (t < until_s)}

    return change


@pytest.mark.parametrize("seed", range(3))
def test_a_fall_that_lasts_is_not_taken_for_fluctuation(tmp_path, seed):
    events, _ = watch(tmp_path, seed, lambda t: 7.7, slip(0.06, 300), seconds=700)
    assert [event.kind for event in events] == ["dropped"]


@pytest.mark.parametrize(("seed", "later_k"), [(0, (8.3, 8.3)), (1, (2.5, 10)), (2, (1, 10))])
def test_one_that_slipped_is_restored_only_once_it_has_come_back(tmp_path, seed, later_k):
    def superheat_k(t):
        return 9 if t < 400 else later_k[t >= 500]

    events, _ = watch(tmp_path, seed, superheat_k, slip(0.075, 200, 800), seconds=1000)
    assert [event.kind for event in events] == ["dropped", "restored"]
    events, _ = watch(tmp_path, seed, superheat_k, slip(0.075, 200), seconds=800)
    assert [event.kind for event in events] == ["dropped"]

"""Whether a point may be taken, just inside and just outside each tolerance."""

import dataclasses
import math
import random

import pytest

from control.quality import Judge
from tests.feed import WALLS, Feed, at, ramp

FLUX = 100**2 / 29.2 / 12.535
RULE = {"window_s": 60, "average_s": 20}


def judged(folder, seconds, changes=None, **rule):
    feed = Feed(folder, steady_state=RULE | rule)
    judge = Judge(feed.setup)
    assert not judge.steady
    for second in range(seconds + 1):
        now = feed.moment(**at(changes or {}, second))
        judge.add(now.sample, now.seen)
    return judge


def failed(judge, p_kpa=571.7, flux=FLUX):
    return [check.flag for check in judge.checks(p_kpa, flux) if not check.ok]


def words(judge, p_kpa=571.7, flux=FLUX):
    checks = judge.checks(p_kpa, flux)
    return judge.waiting_for(checks), judge.diagnosis(checks).remedy


def noise(sigma_k, centre_c=25.0, per_s=0.0):
    return lambda second: random.Random(second).gauss(centre_c + per_s * second, sigma_k)


def test_a_whole_window_is_needed_and_its_last_part_is_averaged(tmp_path):
    early = judged(tmp_path, 45)
    assert (early.steady, early.remaining_s()) == (False, 15)
    assert words(early)[0] == "within 0.2 K so far; at least 15 s more"
    assert words(early)[1].startswith("Raise steady_state.timeout_s")
    judge = judged(tmp_path, 60)
    assert (judge.steady, judge.remaining_s(), words(judge)[0]) == (True, 0, "steady")
    assert [sample.elapsed_s for sample in judge.averaged] == list(range(41, 61))
    evidence = judge.evidence(judge.checks(571.7, FLUX))
    assert (evidence["steady"], evidence["window_start_s"]) == (True, 0)
    assert [c["name"] for c in evidence["checks"] if c["ok"]][-2:] == ["pressure", "flux"]
    judge.restart()
    assert not judge.steady


@pytest.mark.parametrize(
    ("p_share", "flux_share", "flags"),
    [
        (1.009, 0.981, []),
        (0.991, 1.019, []),
        (1.011, 1, ["pressure-off"]),
        (0.989, 1, ["pressure-off"]),
        (1, 1.0201, ["flux-off"]),
        (1, 0.979, ["flux-off"]),
    ],
)
def test_the_pressure_is_held_to_1_and_the_flux_to_2_per_cent(tmp_path, p_share, flux_share, flags):
    judge = judged(tmp_path, 60)
    assert failed(judge, 571.7 / p_share, FLUX / flux_share) == flags
    assert failed(judge, None, None) == []


def test_a_steady_rig_that_is_off_its_target_says_by_how_much(tmp_path):
    waiting, remedy = words(judged(tmp_path, 60), flux=25)
    assert waiting == "steady, but flux is 27.32 kW/m², +9.3 % from 25 (2 % allowed)"
    assert "flux_tolerance_pct" in remedy


@pytest.mark.parametrize("channel", ["t_liquid_c", "t_vapour_c", "p_kpa", "voltage_v"])
@pytest.mark.parametrize(("lost", "flags"), [(2, []), (3, ["missing-readings"])])
def test_nine_readings_in_ten_must_be_good(tmp_path, channel, lost, flags):
    good = {"p_kpa": 571.7, "voltage_v": 100.0}.get(channel, 20.0)
    judge = judged(tmp_path, 30, {channel: lambda second: None if second > 30 - lost else good})
    assert failed(judge) == flags


@pytest.mark.parametrize(("p_kpa", "air_kpa"), [(600.0, 28.3), (575.0, None)])
def test_air_shows_as_a_pressure_above_saturation(tmp_path, p_kpa, air_kpa):
    judge = judged(tmp_path, 30, {"p_kpa": p_kpa})
    assert judge.excess_pressure_kpa() == pytest.approx(air_kpa, abs=0.1)
    assert failed(judge) == ["not-saturated"] * bool(air_kpa)


@pytest.mark.parametrize(
    ("changes", "waiting", "remedy"),
    [
        ({"t_wall_2_c": ramp(25, 0.005)}, "wall 2 moved 0.30 K", "Check the sensor"),
        ({"pool": ramp(20, 0.005)}, "moved 0.30 K", "the room"),
        ({"t_wall_2_c": None}, "a good reading of wall 2: unplugged", "Repair that sensor"),
        ({"t_wall_2_c": lambda s: 25.0 if s < 130 else None}, "a good reading", "Repair that"),
        ({"t_wall_2_c": ramp(25, 0.005), "bath": None}, "wall 2 moved", "Check the sensor"),
        ({"t_wall_2_c": noise(0.1)}, "noise alone spreads wall 2", "steady_state.smoothing_s"),
        ({"pool": noise(0.1, 20)}, "noise alone spreads", "steady_state.smoothing_s"),
        ({"t_wall_2_c": noise(0.1, per_s=0.015)}, "wall 2 moved", "Check the sensor"),
    ],
)
def test_a_wait_has_its_cause_and_remedy(tmp_path, changes, waiting, remedy):
    judge = judged(tmp_path, 130, changes)
    assert not judge.steady
    assert waiting in words(judge)[0] and remedy in words(judge)[1]


def test_a_dropped_thermocouple_is_no_longer_watched_unless_none_would_be_left(tmp_path):
    judge = judged(tmp_path, 60, channels=WALLS[:2])
    judge.ignore(WALLS[:1])
    assert (judge.steady, list(judge.spreads_k())) == (False, WALLS[1:2])
    judge.ignore(WALLS)
    assert list(judge.spreads_k()) == WALLS[:2]


def test_a_wire_with_no_thermocouple_is_judged_by_its_flux(tmp_path):
    wire = {"rig": "wire-water", "fluid": "water", "pressures_kpa": None}
    feed = Feed(tmp_path, steady_state=RULE, surface={"material": "platinum"}, **wire)
    judge = Judge(feed.setup)
    for second in range(61):
        volts = 3.0 if second < 50 else 3.0 * math.exp(0.05)
        now = feed.moment(volts=volts, pool=100.0)
        judge.add(now.sample, now.seen)
    assert not judge.steady
    assert judge.waiting_for([]).startswith("the flux moved 10.00 %")
    assert "Find why the power moves" in judge.diagnosis([]).remedy
    assert judge.evidence([])["other_spreads"] == {"the flux": "10.00 %"}


@pytest.mark.parametrize(
    ("emulated", "interval_s", "age_s", "stale"),
    [(True, 1, 20.5, True), (True, 1, 19.5, False), (True, 10, 21, False), (False, 1, 99, False)],
)
def test_a_stalled_emulators_readings_make_no_mean(tmp_path, emulated, interval_s, age_s, stale):
    feed = Feed(tmp_path, {"emulation": {"speed": 20}} if emulated else None)
    rig = feed.setup.rig.model_copy(update={"sample_interval_s": interval_s})
    judge, now = Judge(dataclasses.replace(feed.setup, rig=rig)), feed.moment()
    judge.add(now.sample._replace(ages_s={"boards": 0.1, "voltmeter": age_s}), now.seen)
    assert ("missing-readings" in failed(judge)) is stale


@pytest.mark.parametrize(
    ("changes", "advice", "blames_air"),
    [
        ({"p_kpa": 600.0}, "Vent any air", True),
        ({"p_kpa": 540.0}, "Air cannot cause that", False),
        ({"t_liquid_c": noise(0.01, 20), "t_vapour_c": 27.9}, "vapour has not changed", False),
        ({"t_liquid_c": noise(0.01, 20), "t_vapour_c": 12.0}, "vapour has not changed", False),
        ({"t_vapour_c": 21.0}, "The probes disagree", False),
        ({"t_vapour_c": 19.0}, "The probes disagree", True),
    ],
)
def test_the_advice_on_saturation_follows_the_evidence(tmp_path, changes, advice, blames_air):
    _, remedy = words(judged(tmp_path, 60, changes))
    assert advice in remedy and (" air" in remedy) == blames_air


def test_the_tolerance_on_saturation_is_given_with_the_pressure_that_it_belongs_to(tmp_path):
    assert "allowed at the 600 kPa that is read" in words(judged(tmp_path, 60, {"p_kpa": 600.0}))[0]

"""What the interlocks find once the heaters are cut: limits that come near, and stray heat."""

import re

import pytest

from control.safety import Code, Hazard
from tests.feed import Feed, at, ramp

OPEN_POOL = {"rig": "block-water", "fluid": "water", "pressures_kpa": None}


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"p_kpa": ramp(600, 0.4)}, "the pressure is 624 kPa and rising"),
        ({"p_kpa": ramp(600, 0.3)}, None),
        ({"p_kpa": ramp(1240, 0.02)}, None),
        ({"walls": ramp(30, 0.07)}, "the wall is at 34.2 °C and rising"),
        ({"walls": ramp(30, 0.05)}, None),
        ({"pool": ramp(20, 0.017), "bath": 30}, "the pool is at 21.0 °C and warming"),
        ({"pool": ramp(20, 0.014), "bath": 30}, None),
    ],
)
def test_a_limit_that_would_be_reached_in_half_an_hour_is_a_hazard(tmp_path, changes, words):
    assert Feed(tmp_path).hazards(60, changes)[-1] == (words and Hazard(words))


def test_a_limit_that_is_passed_in_the_shutdown_is_an_alarm(tmp_path):
    feed = Feed(tmp_path)
    feed.hazards(30, {"p_kpa": ramp(1200, 2), "volts": 100.0})
    assert feed.alarms == [(12, "alarm", "over-pressure")]


WARMING = {"pool": ramp(26, 0.005), "bath": 25.0, "t_condenser_out_c": 25.0}
CARRIED = {"pool": 25.0, "bath": 22.5, "t_condenser_out_c": 23.0}  # 625 W, at 250 W/K


@pytest.mark.parametrize(
    ("settings", "changes", "alarm_s"),
    [
        ({}, WARMING, 110),
        ({}, WARMING | {"pool": ramp(26, 0.0025)}, None),
        ({}, WARMING | {"bath": 29.0}, None),
        ({}, WARMING | {"walls": ramp(60, -0.01)}, None),
        ({}, {"pool": ramp(5, 0.007), "bath": 4.5}, None),  # the room does that
        ({}, {"pool": ramp(5, 0.01), "bath": 4.5}, 115),
        ({}, CARRIED, 399),
        ({}, CARRIED | {"pool": ramp(27, -0.001)}, 399),
        ({}, CARRIED | {"t_condenser_out_c": lambda s: 22.5 if s < 10 else 23.0}, 409),
        ({}, CARRIED | {"bath": 22.65}, None),
        ({}, CARRIED | {"t_condenser_out_c": 22.7}, None),
        ({}, CARRIED | {"t_condenser_in_c": 19.9}, None),
        ({}, CARRIED | {"pool": ramp(27, -0.003)}, None),
        ({}, {"pool": 15.0, "bath": 12.5, "t_condenser_out_c": 13.0}, None),
        ({}, {"pool": 15.0, "bath": 12.38, "t_condenser_out_c": 13.0}, 399),
        (OPEN_POOL, {"pool": 100.0}, 600),
        (OPEN_POOL, {"pool": ramp(100, -0.0003)}, 600),
        (OPEN_POOL, {"pool": ramp(100, -0.0004)}, None),
        (OPEN_POOL, {"pool": 100.0, "t_core_c": ramp(200, -0.01)}, None),
        (OPEN_POOL, {"pool": 34.0}, None),
    ],
)
def test_heat_that_no_meter_shows(tmp_path, settings, changes, alarm_s):
    feed = Feed(tmp_path, **settings)
    hazards = feed.hazards(alarm_s or (610 if settings else 410), changes)
    raised = [t for t, kind, name in feed.alarms if (kind, name) == ("alarm", "stray-heat")]
    assert raised == ([alarm_s] if alarm_s else [])
    assert bool(feed.interlocks.alarms.named(Code.STRAY_HEAT)) is bool(alarm_s)
    if alarm_s:
        assert [hazard.grave for hazard in hazards[-2:]] == [False, True]


@pytest.mark.parametrize(("per_s", "rising"), [(0.03, True), (0.02, False)])
def test_a_blocks_core_that_nears_its_limit_is_a_hazard(tmp_path, per_s, rising):
    hazard = Feed(tmp_path, **OPEN_POOL).hazards(100, {"t_core_c": ramp(250, per_s)})[-1]
    assert hazard == (Hazard("the block's core is at 253 °C and rising") if rising else None)


@pytest.mark.parametrize(
    ("changes", "alarms"),
    [
        ({"bath": 19.1}, ["1133 W"]),
        ({"bath": 19.3}, []),
        ({"bath": 19.1, "aux_command": 30.0}, []),
        ({"bath": 18.8, "aux_command": 30.0}, ["1180 W"]),
    ],
)
def test_the_condenser_must_take_far_more_than_the_heaters_give(tmp_path, changes, alarms):
    """2.5 × 342 W + 600 W is 5.82 K, at 250 W/K, in a pool with no hydrostatic head."""
    usual = {"pool": 25.0, "walls": 30.0, "t_condenser_out_c": 21.0} | changes
    feed = Feed(tmp_path, {"pool": None}, usual=usual)
    assert feed.first_trip(400, {}) is None
    assert re.findall(r"\d+ W", str([event.text for _, event in feed.events])) == alarms


def then(second, first, later):
    return {
        key: lambda s, key=key: at(first if s < second else first | later, s)[key] for key in first
    }


@pytest.mark.parametrize(
    ("settings", "changes", "seconds", "words"),
    [
        ({}, then(120, WARMING, CARRIED | {"pool": 26.6}), 200, "the condenser takes"),
        ({}, then(400, CARRIED, {"pool": ramp(21, 0.01)}) | {"t_condenser_out_c": (
            lambda s: 23.0 if s < 430 else 22.5)}, 450, "the pool warms"),
        (OPEN_POOL, {"pool": lambda s: 90 + 0.01 * min(s, 120)}, 200, "the pool is still at"),
    ],
)  # fmt: skip
def test_stray_heat_stands_when_its_sign_changes(tmp_path, settings, changes, seconds, words):
    hazard = Feed(tmp_path, **settings).hazards(seconds, changes)[-1]
    assert hazard.grave and hazard.text.startswith(words)

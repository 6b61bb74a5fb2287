"""Switches, limits on any channel, and the alarms that they and a log raise."""

import pytest

from boiling.errors import InputError
from tests.feed import CALIBRATION, SPARE_INPUT, Feed, ramp
from tests.support import rig_with
from tests.trial import trial


def channel(role="temperature", **keys):
    span = {"temperature": {"range_c": [-50, 200]}, "other": {"range": [0, 100]}}.get(role, {})
    return {"channels": {"extra": {"role": role, **SPARE_INPUT, **span, **keys}}}


@pytest.mark.parametrize("reading", [0.0, None], ids=["open", "lost"])
@pytest.mark.parametrize(
    "role", ["flow-switch", "level-switch", "door-switch", "emergency-stop", "switch"]
)
def test_a_switch_trips_after_its_delay(tmp_path, role, reading):
    feed = Feed(tmp_path, channel(role, delay_s=4), usual={"extra": 1.0})
    assert feed.first_trip(3, {"extra": reading}) is None
    second, trip = feed.first_trip(9, {"extra": reading})
    assert (second, trip.name) == (4, "switch-open" if role == "switch" else role)
    assert trip.text.endswith("is open" if reading == 0 else "counts as open (unplugged)")


def test_a_switch_may_only_raise_an_alarm(tmp_path):
    feed = Feed(tmp_path, channel("door-switch", when_open="alarm"))
    shown = []
    for reading in (1.0, 0.0, None):
        assert feed.judge(extra=reading) is None
        margin = feed.margin("extra")
        shown.append((margin.value, margin.used, margin.state, margin.action, margin.switch))
    assert feed.alarms == [(1, "alarm", "door-switch")]
    assert shown == [
        (1, 0, "ok", "alarm", True),
        (0, 1, "passed", "alarm", True),
        (None, None, "lost", "alarm", True),
    ]


@pytest.mark.parametrize(("role", "trips"), [("flow-switch", False), ("emergency-stop", True)])
def test_a_calibration_needs_no_flow(tmp_path, role, trips):
    assert bool(Feed(tmp_path, channel(role), **CALIBRATION).judge(extra=0.0)) is trips


@pytest.mark.parametrize(("per_s", "name"), [(1, "high-limit"), (-1, "low-limit")])
def test_a_limit_alarms_and_then_trips_each_after_the_delay(tmp_path, per_s, name):
    keys = {"alarm_above": 25, "trip_above": 30, "alarm_below": 15, "trip_below": 10, "delay_s": 2}
    feed = Feed(tmp_path, channel(**keys), usual={"extra": 20.0})
    second, trip = feed.first_trip(20, {"extra": ramp(20, per_s)})
    assert (second, trip.name) == (13, name)
    assert feed.alarms == [(5 + 8, "alarm", name)]


@pytest.mark.parametrize("action", ["trip", "alarm"])
def test_a_limit_whose_reading_is_lost_acts_as_if_passed(tmp_path, action):
    feed = Feed(tmp_path, channel(**{f"{action}_above": 30}))
    found = feed.first_trip(20, {"extra": None})
    if action == "trip":
        assert (found[0], found[1].name) == (15, "reading-lost")
    else:
        assert (found, feed.alarms) == (None, [(5 + 15, "alarm", "reading-lost")])


@pytest.mark.parametrize(
    ("keys", "used"),
    [
        ({"trip_above": 60}, 0.25),
        ({"role": "other", "trip_above": 60}, 0.5),
        ({"role": "other", "trip_below": 15}, 0.0),
    ],
)
def test_a_margin_counts_from_zero_or_else_from_the_first_reading(tmp_path, keys, used):
    feed = Feed(tmp_path, channel(**keys))
    feed.judge(extra=20.0)
    feed.judge(extra=30.0)
    assert feed.margin("extra.trip").used == pytest.approx(used)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"trip_above": 250}, "must lie inside the channel's range"),
        ({"trip_above": 20, "trip_below": 30}, "trip_below must be less than trip_above"),
        ({"delay_s": 5}, "delay_s needs a limit"),
        ({"role": "switch", "trip_above": 0.5}, "it takes no limit"),
    ],
)
def test_a_limit_that_could_never_act_is_refused(tmp_path, keys, cause):
    with pytest.raises(InputError, match=rf"rig\.toml.*channels\.extra.*{cause}"):
        Feed(tmp_path, channel(**keys))


def test_a_flow_switch_sees_the_loss_of_coolant_that_no_temperature_shows(tmp_path):
    case = {"faults": ["coolant-loss@250"], "heat_fluxes_kw_m2": [3]}
    assert trial(tmp_path / "without", **case).outcome.state == "finished"
    tables = channel("flow-switch", delay_s=5) | {"limits": {"cooldown_s": 0}}
    found = trial(tmp_path, rig=rig_with(tmp_path, **tables), **case)
    (trip,) = found.kinds("trip")
    assert (trip.data["name"], trip.elapsed_s) == ("flow-switch", 256)
    assert found.truth[256]["heater_v"] > found.truth[257]["heater_v"] == 0


def test_in_a_log_no_alarm_hides_another_and_one_that_clears_comes_again(tmp_path):
    feed = Feed(tmp_path, log=True, usual={"p_kpa": 1260.0})
    too_much = {"t_wall_1_c": lambda second: 25 + 9 * (second >= 0) + 9 * (second >= 30)}
    assert feed.first_trip(35, too_much) is None
    assert feed.alarms == [
        (0, "alarm", "over-pressure"),
        (5, "alarm", "fast-rise"),
        (16, "alarm-cleared", "fast-rise"),
        (35, "alarm", "fast-rise"),
    ]
    assert "A log controls no output" in feed.events[0][1].text
    assert {margin.action for margin in feed.interlocks.margins()} == {"alarm"}


def test_a_reading_that_hovers_at_its_limit_is_one_alarm(tmp_path):
    feed = Feed(tmp_path, channel(alarm_above=30))
    feed.first_trip(40, {"extra": lambda second: 31 if second % 9 == 0 else 29})
    assert feed.alarms == [(5, "alarm", "high-limit")]


def test_a_log_reports_a_meter_that_vanishes_each_time_and_a_whole_board_once(tmp_path):
    feed = Feed(tmp_path, log=True)
    for _ in range(2):
        feed.first_trip(30, {"current_a": lambda second: None if second < 20 else 3.4})
    board = dict.fromkeys(["walls", "pool", "p_kpa", "t_condenser_in_c", "t_condenser_out_c"])
    feed.first_trip(20, board)
    raised = [(t, event.data["text"]) for t, event in feed.events if event.kind == "alarm"]
    assert raised == [
        (20, "no good reading of ammeter for 15 s: unplugged"),
        (56, "no good reading of ammeter for 15 s: unplugged"),
        (92, "no good reading of any channel of boards for 15 s: unplugged"),
    ]


def test_the_cause_of_a_trip_is_not_said_to_have_cleared_once_the_heater_is_off(tmp_path):
    feed = Feed(tmp_path)
    assert feed.first_trip(5, {"current_a": 0.0})[1].name == "heater-open"
    feed.hazards(30, {})
    assert feed.alarms == []


@pytest.mark.parametrize("keys", [{"alarm_above": 30}, {"role": "door-switch"}])
def test_in_a_log_a_lost_limit_or_switch_is_one_alarm_and_a_typed_meter_none(tmp_path, keys):
    feed = Feed(tmp_path, channel(**keys), log=True, by_hand=["ammeter"], usual={"extra": 1.0})
    feed.first_trip(20, {"extra": None, "current_a": None})
    assert len(feed.alarms) == 1

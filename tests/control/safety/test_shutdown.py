"""What goes on after the cut: confirming it, judging the limits, staying and cooling."""

import math
import signal

import pytest

from boiling.errors import InputError
from control.safety import Code, Findings, Hazard, Outcome, Shutdown, Trip
from control.steering import read_status
from drivers.sim.faults import parse_fault
from tests.feed import AUX_METER, CALIBRATION, OFF, Feed, at
from tests.support import rig_with
from tests.trial import after, trial

TRIP, STOP = Trip(Code.HEATER_OPEN, "no current"), Outcome("stopped", "the operator")
DONE, FAILED = Outcome("finished", "1 point recorded"), Outcome("failed", "a bug")
GRAVE, SLIGHT = Hazard("it warms"), Hazard("it may warm", grave=False)


class Ending:
    """A shutdown that is fed by hand. `log` has the second and kind of each event."""

    def __init__(self, folder, ending, refused=None, *, feed=None, **options):
        self.feed, self.log, self.texts = Feed(folder, **feed or {}), [], []
        self._stops, self._second = int(ending is STOP), 0
        options = {"seen": self.feed.moment().seen, "bath_c": 19.0, "stops": self._stops} | options
        self.shutdown = Shutdown(self.feed.setup, ending, refused or {}, **options)

    def turn(self, seconds, *, stop=False, found=None, **readings):
        """Returns the second at which it ended, if it did."""
        self._stops += stop
        for _ in range(seconds):
            self._second += 1
            seen = self.feed.moment(**OFF | at(readings, self._second)).seen
            events = self.shutdown.turn(seen, found or Findings(), self._stops)
            self.log += [(self._second, event.kind) for event in events]
            self.texts += [event.text for event in events]
            if self.shutdown.state == "ended":
                return self._second
        return None


@pytest.mark.parametrize(
    ("ending", "status", "ends_s", "bath_c"),
    [
        (DONE, 0, 1, 19),
        (FAILED, 1, 1, 19),
        (STOP, 4, 1, 19),
        (TRIP, 3, 301, 16),
    ],
)
def test_only_a_trip_is_followed_by_cooling(tmp_path, ending, status, ends_s, bath_c):
    case = Ending(tmp_path, ending)
    shutdown = case.shutdown
    assert shutdown.waiting_for == "the measured power to fall"
    assert [event.kind for event in shutdown.announcement()] == ["trip"] * (ending is TRIP)
    assert case.turn(400) == ends_s
    assert (shutdown.outcome.exit_status, shutdown.bath_c) == (status, bath_c)
    assert case.texts == ["Heaters off, confirmed by the measured power"]
    assert shutdown.last_event().level == ("alarm" if ending is TRIP else "info")
    assert shutdown.waiting_for == ""


def test_one_stop_ends_the_cooling(tmp_path):
    case = Ending(tmp_path, TRIP)
    assert case.turn(61) is None
    assert case.shutdown.waiting_for == "4 min more of cooling"
    assert case.turn(1, stop=True) == 62
    assert case.shutdown.outcome == ("tripped", "heater-open: no current")


@pytest.mark.parametrize(
    ("readings", "doubt"),
    [
        ({"volts": 12.1}, "the heater still takes 5 W"),  # 0.3 % of 1650 W is 4.95 W
        ({"volts": 11.9}, None),
        ({"current_a": 0.59}, "the heater still draws 0.59 A"),
        ({"current_a": 0.57}, None),
        ({"voltage_v": 17.1}, "the heater still has 17.1 V across it"),
        ({"voltage_v": 16.9}, None),
        ({"voltage_v": None}, "the heater's power cannot be read"),
        ({"aux_a": 0.4}, "the auxiliary heater still draws 0.40 A"),
        ({"aux_a": None}, "the auxiliary heater's current cannot be read"),
        ({"found": Findings({"variac": "mute"})}, "variac did not switch off: mute"),
        ({"found": Findings({"bath": "mute"})}, None),
        ({"found": Findings({}, {"aux_variac": "unasked"})}, "aux_variac did not switch off"),
        ({"found": Findings(stray_heat=Trip(Code.STRAY_HEAT, "it warms"))}, "it warms"),
    ],
)
def test_off_is_confirmed_only_by_every_meter_and_supply(tmp_path, readings, doubt):
    case = Ending(tmp_path, STOP, {"variac": "mute"}, feed={"tables": {"channels": AUX_METER}})
    case.turn(16, **readings)
    if doubt is None:
        assert (case.log, case.shutdown.outcome) == ([(1, "heaters-off")], STOP)
        return
    assert case.log[0] == (16, "unconfirmed")
    assert case.shutdown.outcome.exit_status == 3
    assert case.shutdown.outcome.detail.startswith(f"HEATERS NOT CONFIRMED OFF: {doubt}")
    assert case.shutdown.trip_details.confirmed_off is False


@pytest.mark.parametrize(
    ("volts", "verdict"),
    [
        (lambda t: 200 * math.exp(-t / 8), (23, "heaters-off")),  # off is 12 V: 8·ln(200/12) s
        (lambda t: 100 + 100 * math.exp(-t / 8), (16, "unconfirmed")),
        (lambda t: 200 * math.exp(-t / 60), (16, "unconfirmed")),
        (lambda t: 200 * math.exp(-min(t, 16) / 8), (19, "unconfirmed")),
        (lambda t: 12.1 + 200 * math.exp(-t / 8), (46, "unconfirmed")),
    ],
)
def test_slow_meters_are_waited_for_only_while_they_head_for_off(tmp_path, volts, verdict):
    case = Ending(tmp_path, STOP)
    case.turn(60, volts=volts)
    second, kind = case.log[0]
    assert kind == verdict[1] and 16 <= second <= verdict[0]


def test_a_falling_power_does_not_excuse_a_supply_that_refused(tmp_path):
    case = Ending(tmp_path, STOP, {"variac": "mute"})
    case.turn(20, volts=lambda t: 200 * math.exp(-t / 8), found=Findings({"variac": "mute"}))
    assert case.log[0] == (16, "unconfirmed")


def test_a_person_has_two_minutes_to_switch_off(tmp_path):
    case = Ending(tmp_path, STOP, by_hand=True)
    case.turn(130, volts=100)
    assert case.log[0] == (124, "unconfirmed")


def test_a_meter_that_is_lost_later_undoes_nothing_but_heat_that_returns_does(tmp_path):
    case = Ending(tmp_path, TRIP)
    case.turn(1)
    case.turn(30, volts=None)
    case.turn(5, volts=100)
    assert case.shutdown.bath_c == -26
    case.turn(70)
    assert case.log == [
        (1, "heaters-off"), (32, "unconfirmed"), (32, "staying"), (37, "heaters-off"),
        (96, "settled"),
    ]  # fmt: skip
    assert case.shutdown.outcome == ("tripped", "heater-open: no current")
    assert (case.shutdown.bath_c, case.shutdown.trip) == (16, TRIP)


def test_the_bath_follows_the_pool_down_only_once_it_has_been_chilled(tmp_path):
    case = Ending(tmp_path, TRIP)
    case.turn(9, pool=10.0, p_kpa=414.6)
    assert case.shutdown.bath_c == 16
    case.turn(90, found=Findings(hazard=GRAVE))
    case.turn(60, pool=10.0, p_kpa=414.6)
    assert case.log[1:] == [(99, "staying"), (159, "settled")]
    assert case.shutdown.bath_c == pytest.approx(10, abs=0.01)


@pytest.mark.parametrize(("grave_s", "since"), [(5, GRAVE), (95, None)])
def test_one_stop_leaves_neither_a_new_hazard_nor_one_just_gone(tmp_path, grave_s, since):
    case = Ending(tmp_path, TRIP)
    case.turn(grave_s, found=Findings(hazard=GRAVE))
    assert case.turn(5, stop=True, found=Findings(hazard=since)) is None


@pytest.mark.parametrize(
    "readings",
    [
        {"volts": 100.0, "pool": None, "p_kpa": None},
        {"volts": None, "current_a": 3.0},
        # Here the critical flux rises as the pressure falls.
        {"volts": 400.0, "pool": 77.6, "p_kpa": 2500.0},
    ],
)
def test_the_bath_is_chilled_unless_that_is_known_to_do_harm(tmp_path, readings):
    case = Ending(tmp_path, STOP)
    case.turn(20, **readings)
    assert case.shutdown.bath_c == -26


def test_a_run_waits_only_for_the_outputs_that_it_drives(tmp_path):
    assert Ending(tmp_path, TRIP, feed={"log": True}).shutdown.state == "ended"
    assert Ending(tmp_path, TRIP, feed=CALIBRATION).turn(400, volts=100.0) == 300
    assert Ending(tmp_path, STOP, bath_c=None).shutdown.bath_c is None


def test_a_boiler_that_cannot_stand_a_warm_room_is_left_a_colder_bath(tmp_path):
    """R134a boils at 14.5 °C at 80 % of 600 kPa."""
    feed = CALIBRATION | {"tables": {"limits": {"max_pressure_kpa": 600}}, "usual": {"bath": 60.0}}
    shutdown = Ending(tmp_path, STOP, bath_c=60.0, feed=feed).shutdown
    assert shutdown.bath_c == pytest.approx(14.5, abs=0.1)


def test_a_hazard_that_lasts_gets_all_the_cooling_and_only_a_second_stop_leaves_it(tmp_path):
    case, found = Ending(tmp_path, TRIP), Findings(hazard=GRAVE)
    assert case.turn(89, found=found) is None
    assert (case.shutdown.bath_c, case.shutdown.waiting_for[-15:]) == (16, "more of cooling")
    assert case.turn(400, found=found) is None
    assert case.shutdown.bath_c == -26
    assert case.shutdown.waiting_for.startswith("the rig to be safe: it warms")
    assert case.turn(5, stop=True, found=found) is None
    assert case.turn(1, stop=True, found=found) == 495
    assert case.log == [(1, "heaters-off"), (90, "staying"), (490, "warning")]
    assert case.texts[1].endswith("monitor the rig, with the bath set to -26.0 °C")
    assert case.shutdown.outcome.detail.endswith("Ended by a second stop, although it warms")


@pytest.mark.parametrize("ending", [DONE, TRIP])
def test_a_mere_doubt_holds_the_end_until_it_passes_or_one_stop(tmp_path, ending):
    for stop in (False, True):
        case = Ending(tmp_path, ending)
        assert case.turn(301, found=Findings(hazard=SLIGHT)) is None
        assert case.shutdown.waiting_for == "the rig to settle: it may warm"
        assert case.turn(1, stop=stop, found=Findings(hazard=SLIGHT if stop else None)) == 302
        assert case.log == [(1, "heaters-off")]
        assert "second stop" not in case.shutdown.outcome.detail


@pytest.mark.parametrize(("kw_m2", "bath_c"), [(50, -26), (120, 19)])
def test_the_bath_is_not_chilled_where_that_would_burn_out_a_stuck_heater(tmp_path, kw_m2, bath_c):
    """R123 at 25 kPa has a critical flux of about 130 kW/m², which falls with the pressure."""
    feed = {"fluid": "R123", "pressures_kpa": [100]}
    case = Ending(tmp_path, STOP, feed=feed)
    case.turn(20, volts=(kw_m2 * 12.535 * 29.2) ** 0.5, pool=-5.0, p_kpa=25.8)
    assert case.log == [(16, "unconfirmed"), (16, "staying")]
    assert case.shutdown.bath_c == bath_c


def test_a_trip_on_the_first_sample_still_commands_the_bath(tmp_path):
    assert Ending(tmp_path, TRIP, bath_c=None).shutdown.bath_c == pytest.approx(17, abs=0.01)
    case = Ending(tmp_path, TRIP, bath_c=None, seen=None)
    case.turn(1)
    assert case.shutdown.bath_c == pytest.approx(17, abs=0.01)
    blind = Ending(tmp_path, TRIP, bath_c=None, feed={"usual": {"pool": None, "bath": None}})
    assert blind.shutdown.bath_c == 20


@pytest.mark.parametrize("ending", [DONE, STOP, TRIP])
def test_a_calibration_does_not_leave_its_bath_hot(tmp_path, ending):
    feed = CALIBRATION | {"usual": {"bath": 60.0}}
    shutdown = Ending(tmp_path, ending, bath_c=60.0, feed=feed).shutdown
    assert (shutdown.bath_c, shutdown.state) == (20, "cooling" if ending is TRIP else "ended")


def test_an_auxiliary_heater_stuck_on_after_a_trip_is_fought_and_never_in_silence(tmp_path):
    faults = ["heater-open@200", "aux-heater-stuck-on@210", "coolant-loss@210"]
    found = trial(tmp_path, faults=faults, script=[(1500, "stop"), (1510, "stop")])
    passed_s = next(t for t, state in found.truth.items() if state["p_kpa"] > 1250)
    raised = {event.data["name"]: event.elapsed_s for event in found.kinds("alarm")}
    assert [event.elapsed_s for event in found.kinds("fault")] == [201, 211, 211]
    assert raised["stray-heat"] < 400 < raised["over-pressure"] < passed_s
    assert found.kinds("staying") and found.kinds("unconfirmed")
    assert (max(found.truth), found.outcome.exit_status) == (1510, 3)
    assert found.simulator.plant.tank.set_point_c == -26


def test_an_ammeter_on_the_auxiliary_heater_finds_it_in_seconds(tmp_path):
    rig, staying = rig_with(tmp_path, channels=AUX_METER), after("staying")
    script = [(staying, "stop"), (staying, "stop")]
    found = trial(tmp_path, rig=rig, faults=["aux-heater-stuck-on=30@300"], script=script)
    (trip,) = found.kinds("trip")
    assert trip.data["name"] == "stray-heat" and trip.elapsed_s < 310
    assert "the auxiliary heater still draws" in found.outcome.detail


def test_ctrl_c_with_a_welded_contactor_stays_and_cools_until_the_second(tmp_path):
    def press(simulator):
        if simulator.now_s in (260, 700):
            signal.raise_signal(signal.SIGINT)

    found = trial(tmp_path, faults=["heater-stuck-on@250"], each=press)
    assert (max(found.truth), found.outcome.exit_status) == (700, 3)
    assert found.truth[700]["t_pool_c"] < found.truth[260]["t_pool_c"] - 1
    assert read_status(found.folder)["heaters_on"] is True


def test_a_fault_is_told_with_its_own_size():
    assert parse_fault("mains-sag=20@5").words == "the mains voltage drops by 20 % for 2 min"


def test_a_heater_that_the_rig_lacks_cannot_stick_on(tmp_path):
    rig = rig_with(tmp_path, aux_heater=None, instruments={"aux_variac": {"driver": "none"}})
    with pytest.raises(InputError, match=r"needs an \[aux_heater\]"):
        trial(tmp_path, rig=rig, faults=["aux-heater-stuck-on@5"])

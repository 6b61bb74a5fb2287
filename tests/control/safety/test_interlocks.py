"""Each interlock, provoked through the simulated physics or instruments."""

import time
from collections import deque
from unittest import mock

import pytest

from control.steering import read_status
from daq.store import RunWriter, StoreError
from drivers.sim.variac import Variac
from tests.support import rig_with
from tests.trial import trial

AT_S = 450  # the short campaign is recording


def from_then(change):
    return lambda simulator: simulator.now_s >= AT_S and change(simulator)


def scale(channel, gain):
    return from_then(lambda simulator: setattr(simulator.sensors[channel], "gain", gain))


def lose(*channels):
    def change(simulator):
        for name in channels:
            simulator.sensors[name].break_down("thermocouple-open", 0)

    return from_then(change)


def chiller_stops(simulator):
    if simulator.now_s > 1000:
        simulator.plant.tank._chiller_w = 0.0


def supply(gain):
    return from_then(lambda simulator: setattr(simulator.plant.heater, "_gain", gain))


FULL_FLUX = {
    "fluid": "R123",
    "heat_fluxes_kw_m2": [115],
    "pressures_kpa": [104],
    "steady_state": {"window_s": 3000},
}
CASES = {
    "dry at high flux": ("fast-rise", {"faults": ["dry-out@1000"], **FULL_FLUX}),
    "dry at low flux": ("dry-out", {"faults": ["dry-out@200"], "heat_fluxes_kw_m2": [1]}),
    "no coolant": ("loss-of-cooling", {"faults": [f"coolant-loss@{AT_S}"]}),
    "no chiller": ("loss-of-cooling", {"each": chiller_stops, **FULL_FLUX}),
    "open heater": ("heater-open", {"faults": [f"heater-open@{AT_S}"]}),
    "short": ("heater-short", {"each": scale("current_a", 2.5)}),
    "jammed": ("power-not-following", {"faults": [f"variac-stuck@{AT_S}"]}),
    "jammed in the last step": (
        "power-not-following",
        {"faults": ["variac-stuck@250"], "heat_fluxes_kw_m2": [10]},
    ),
    "lasting brown-out": ("power-not-following", {"each": supply(0.85)}),
    "surge": ("over-power", {"each": supply(3.0)}),
    "blind to the wall": ("reading-lost", {"each": lose(*(f"t_wall_{n}_c" for n in (1, 2, 3, 4)))}),
    "blind to pressure": ("reading-lost", {"each": lose("p_kpa")}),
    "blind to the pool": ("reading-lost", {"each": lose("t_liquid_c", "t_vapour_c")}),
    "pressure": ("over-pressure", {"each": scale("p_kpa", 2.5)}),
}


@pytest.mark.parametrize("case", CASES)
def test_a_trip_cuts_within_a_sample_confirms_keeps_logging_and_exits_3(tmp_path, case):
    name, changes = CASES[case]
    found = trial(tmp_path, **changes)
    (trip,) = found.kinds("trip")
    assert (trip.data["name"], found.outcome.exit_status) == (name, 3)
    later = [state for t, state in found.truth.items() if t > trip.elapsed_s]
    assert len(later) >= 300
    assert not any(state["heater_v"] or state["aux_heater_v"] for state in later)
    status = read_status(found.folder)
    assert (status["state"], status["trip"]["confirmed_off"]) == ("tripped", True)


def test_the_wall_limit_is_not_passed_even_by_stored_heat(tmp_path):
    rig = rig_with(tmp_path, limits={"max_wall_c": 50})
    found = trial(tmp_path, rig=rig, faults=[f"dry-out@{AT_S}"])
    assert found.kinds("trip")[0].data["name"] == "wall-over-temperature"
    assert found.highest("t_wall_c") < 50


def test_a_welded_contactor_is_the_loudest_alarm_even_on_a_plain_stop(tmp_path):
    cooling = []

    def look(simulator):
        if simulator.now_s > AT_S + 100 and not cooling:
            time.sleep(0.05)  # the status is written four times a real second
            if (status := read_status(tmp_path / "run"))["state"] != "running":
                cooling.append(status)

    with mock.patch.object(Variac, "off", lambda self: None):
        found = trial(tmp_path, script=[(AT_S, "stop"), (AT_S + 400, "stop")], each=look)
    assert [(status["state"], status["phase"]) for status in cooling] == [("tripped", "cooling")]
    assert found.outcome.exit_status == 3
    assert found.outcome.detail.startswith("HEATERS NOT CONFIRMED OFF")
    assert [event.level for event in found.kinds("unconfirmed", "heaters-off")] == ["alarm"]
    assert read_status(found.folder)["heaters_on"] is True


def test_a_lost_meter_trips_and_cannot_confirm(tmp_path):
    found = trial(tmp_path, each=lose("voltage_v"))
    assert found.kinds("trip")[0].data["name"] == "reading-lost"
    assert "cannot be read" in found.kinds("unconfirmed")[0].text
    assert found.truth[max(found.truth)]["heater_v"] == 0


def test_a_disk_that_fills_trips_and_keeps_what_was_stored(tmp_path):
    hold_sample = RunWriter.hold_sample

    def filling(store, sample, *rest):
        if sample.elapsed_s == 700:
            store.flush()
            store._db.execute("PRAGMA max_page_count = 1")  # SQLite's own "disk is full"
        hold_sample(store, sample, *rest)

    with mock.patch.object(RunWriter, "hold_sample", filling):
        found = trial(tmp_path, heat_fluxes_kw_m2=[30, 25, 20, 15, 10])
    assert found.outcome.exit_status == 3
    assert "store-failed" in found.outcome.detail and "full" in found.outcome.detail
    assert found.truth[max(found.truth)]["heater_v"] == 0
    assert found.column("elapsed_s")[:700] == list(range(700))
    status = read_status(found.folder)
    assert (status["state"], status["heaters_on"]) == ("tripped", False)
    assert status["detail"].startswith("store-failed")


def test_a_run_whose_last_record_cannot_be_stored_is_not_finished(tmp_path):
    record = RunWriter.record

    def filling(store, records):
        if any(
            getattr(item, "data", {}).get("run") == 2 and item.data["step"] == 5 for item in records
        ):
            raise StoreError("the disk is full")
        return record(store, records)

    levels = {
        "levels_c": [22, 23, 24],
        "cycles": 2,
        "pressures_kpa": None,
        "heat_fluxes_kw_m2": None,
    }
    with mock.patch.object(RunWriter, "record", filling):
        found = trial(tmp_path, kind="calibration", **levels)
    assert len(found.kinds("calibration-level")) == 9
    assert found.outcome == ("tripped", "store-failed: the disk is full")


@pytest.mark.parametrize(
    ("channel", "true"), [("voltage_v", "heater_v"), ("current_a", "heater_a")]
)
def test_a_meter_that_is_slower_than_the_other_trips_nothing(tmp_path, channel, true):
    past = deque([0.0] * 3, maxlen=4)

    def late(simulator):
        past.append(getattr(simulator.plant, true))
        simulator.sensors[channel].truth = lambda: past[0]

    found = trial(tmp_path, each=late, pressures_kpa=[640, 645], heat_fluxes_kw_m2=[10, 1])
    assert found.outcome == ("finished", "4 points recorded")


def test_a_power_transducers_zero_error_is_not_a_heater_left_on(tmp_path):
    transducer = {
        "role": "power", "instrument": "voltmeter", "range_w": [0, 2000], "accuracy_pct_span": 0.5,
        "signal": "milliamps", "signal_range_ma": [4, 20],
    }  # fmt: skip
    rig = rig_with(tmp_path, channels={"voltage_v": None, "power_w": transducer})

    def offset(simulator):
        simulator.sensors["power_w"].offset = 8.0  # of the 10 W that it may have

    found = trial(tmp_path, rig=rig, each=offset, heat_fluxes_kw_m2=[30])
    assert found.outcome == ("finished", "1 point recorded")


def test_a_thermocouple_frozen_while_hot_is_no_dry_out_once_the_pool_is_colder(tmp_path):
    found = trial(
        tmp_path,
        rig=rig_with(tmp_path, limits={"max_superheat_k": 14}),
        faults=["thermocouple-stuck@300"],
        pressures_kpa=[640, 480],
        heat_fluxes_kw_m2=[30],
    )
    stuck_c = found.column("t_wall_1_c")[-1]
    assert stuck_c - found.points[-1].t_sat_c > 14
    assert found.outcome == ("finished", "2 points recorded")


def test_a_thermocouple_stuck_cold_does_not_make_quiet_ones_look_as_if_they_jumped(tmp_path):
    found = trial(
        tmp_path,
        seed=5,
        faults=["thermocouple-stuck:t_wall_3_c@173"],
        pressures_kpa=[700],
        heat_fluxes_kw_m2=[115, 98, 20, 3],
        steady_state={"window_s": 200, "average_s": 60},
    )
    assert found.outcome.state == "finished"


def test_a_fault_of_boilrig_itself_still_switches_off(tmp_path):
    seen = []
    with (
        mock.patch("control.procedures.steps.record.make_point", side_effect=ZeroDivisionError),
        pytest.raises(ZeroDivisionError),
    ):
        trial(tmp_path, each=seen.append)
    assert seen[-1].truth()["heater_v"] == 0
    assert read_status(tmp_path / "run")["state"] == "failed"


def test_a_low_disk_is_warned_of_at_the_start(tmp_path):
    with mock.patch("shutil.disk_usage", return_value=mock.Mock(free=50e6)):
        found = trial(tmp_path, heat_fluxes_kw_m2=[10])
    (warning,) = found.kinds("disk")
    assert warning.elapsed_s < 5

"""Whole campaigns on eesc-manual: the real engine and hand drivers, a scripted operator."""

import collections
import math
import tomllib

import pytest

import configs
from control.campaign import load_setup
from control.run import Parts, Simulation, start_run
from control.steering import RemoteControl
from daq.config_file import ConfigError
from daq.store import Run
from drivers.sim.faults import parse_fault
from tests.support import write_campaign, write_toml
from tests.technician import Technician, hand_station


def manual_rig():
    return tomllib.loads(configs.shipped("rigs")["eesc-manual"].read_text(encoding="utf-8"))


class Unread(RemoteControl):
    def serve(self, obey):
        return False


class Day:
    """One run. `each(day)` is called before every sample."""

    def __init__(self, folder, *, faults=(), each=None, log_s=None, rig="eesc-manual", **changes):
        changes = {"steady_state": {"window_s": 300, "average_s": 60}} | changes
        setup = load_setup(
            write_campaign(folder, rig=rig, **changes), simulate=True, log=bool(log_s)
        )
        self.truth = []

        def worked_by_hand(rig, simulator):
            station, advance = hand_station(rig, simulator, outputs=not log_s), simulator.advance_to
            self.simulator, self.technician = simulator, Technician(simulator, station.questions)

            def advance_to(t):
                advance(t)
                self.truth.append(simulator.truth())
                if each:
                    each(self)
                self.technician.work()

            simulator.advance_to = advance_to
            return station

        self.outcome = start_run(
            setup,
            folder / "run",
            Simulation(math.inf, faults=[*map(parse_fault, faults)]),
            duration_s=log_s,
            parts=Parts(station=worked_by_hand, remote=Unread, attend_every_s=0.0),
        )
        with Run(folder / "run") as run:
            self.points, self.events = run.points(), run.events()

    def kinds(self, kind):
        return [event for event in self.events if event.kind == kind]

    def true_flux(self, point):
        end = round(point.elapsed_s)
        return sum(state["q_kw_m2"] for state in self.truth[end - 59 : end + 1]) / 60


def test_a_whole_curve_is_taken_with_few_questions_and_true_fluxes(tmp_path):
    fluxes = [115, 66, 33, 12, 3]
    day = Day(
        tmp_path,
        pressures_kpa=[488.6],
        heat_fluxes_kw_m2=fluxes,
        steady_state={"window_s": 600, "average_s": 60},
    )
    assert day.outcome.state == "finished"
    assert [point.flags for point in day.points] == [("manual",)] * 5
    for point, flux in zip(day.points, fluxes, strict=True):
        assert point.q_kw_m2 == pytest.approx(flux, rel=0.02)
        assert point.q_kw_m2 == pytest.approx(day.true_flux(point), rel=0.015)
        assert point.p_kpa == pytest.approx(488.6, rel=0.01)
        typed_at = [t for t, job in day.technician.answered if job.unit and t < point.elapsed_s]
        assert 60 <= point.elapsed_s - typed_at[-1] <= 360
    asked = collections.Counter(job.asker for _, job in day.technician.answered)
    assert asked["variac"] <= 25
    assert asked["bath"] <= 12
    assert day.technician.refusals, "its slips must have been caught"
    assert len(day.kinds("answer")) == len(day.technician.answered)
    assert not any(event.level == "alarm" for event in day.events)
    assert day.truth[-1]["heater_v"] < 0.1


def test_a_wrong_condenser_conductance_is_learnt_and_a_cold_pool_is_preheated(tmp_path):
    tables = manual_rig()
    tables["control"]["condenser_w_k"] = 350
    rig = write_toml(tmp_path / "rig.toml", tables)
    day = Day(tmp_path, rig=rig, pressures_kpa=[800], heat_fluxes_kw_m2=[80, 40])
    assert [point.flags for point in day.points] == [("manual",)] * 2
    assert max(state["aux_heater_v"] for state in day.truth) > 200
    assert all(day.truth[round(point.elapsed_s) - 300]["aux_heater_v"] < 1 for point in day.points)


@pytest.mark.parametrize(
    ("automatic", "flags"),
    [(("variac", "aux_variac"), ("manual",)), (("voltmeter", "ammeter", "bath"), ())],
)
def test_hand_worked_and_automatic_instruments_mix(tmp_path, automatic, flags):
    tables = manual_rig()
    tables["instruments"] |= {name: {"driver": "none"} for name in automatic}
    day = Day(tmp_path, rig=write_toml(tmp_path / "rig.toml", tables), heat_fluxes_kw_m2=[20])
    (point,) = day.points
    assert (day.outcome.state, point.flags) == ("finished", flags)
    assert day.true_flux(point) == pytest.approx(20, rel=0.03)


@pytest.mark.parametrize(
    ("fault", "trips"),
    [
        ("dry-out", ("dry-out", "fast-rise")),
        ("coolant-loss", ("loss-of-cooling",)),
        ("heater-open", ("heater-open",)),
    ],
)
def test_a_fault_trips_and_urgently_calls_the_operator(tmp_path, fault, trips):
    day = Day(
        tmp_path, faults=[f"{fault}@1400"], pressures_kpa=[560], heat_fluxes_kw_m2=[60, 40, 20, 10]
    )
    (trip,) = day.kinds("trip")
    (call,) = [event for event in day.kinds("prompt") if event.level == "alarm"]
    assert trip.data["name"] in trips
    assert call.text.startswith("SWITCH OFF THE TEST HEATER'S VARIAC NOW")
    assert call.elapsed_s - trip.elapsed_s <= 1
    assert day.outcome.exit_status == 3
    assert day.kinds("heaters-off")
    assert max(state["t_wall_c"] for state in day.truth) < 135
    assert all(p.q_kw_m2 == pytest.approx(day.true_flux(p), rel=0.02) for p in day.points)


def test_an_operator_who_walks_away_ends_in_the_loudest_alarm(tmp_path):
    def leave(day):
        day.technician.present &= day.truth[-1]["heater_v"] < 100

    day = Day(tmp_path, each=leave)
    assert day.kinds("trip")[0].data["name"] == "operator-absent"
    assert "variac did not switch off" in day.kinds("unconfirmed")[0].text
    assert (day.outcome.exit_status, day.points) == (3, [])


def test_confirming_settings_without_making_them_trips(tmp_path):
    def only_confirm(day):
        day.technician.turns_variac &= day.truth[-1]["heater_v"] < 60

    day = Day(tmp_path, each=only_confirm, heat_fluxes_kw_m2=[60, 30])
    assert day.kinds("trip")[0].data["name"] == "power-not-following"
    assert day.points == []


def test_a_log_asks_for_the_meters_at_each_plateau(tmp_path):
    def work_unasked(day):
        day.simulator.plant.heater.set_voltage(80 if day.simulator.now_s < 1500 else 50)

    day = Day(tmp_path, each=work_unasked, log_s=3000)
    assert day.points[0].q_kw_m2 > 2 * day.points[-1].q_kw_m2
    assert all(p.q_kw_m2 == pytest.approx(day.true_flux(p), rel=0.02) for p in day.points)
    assert {job.asker for _, job in day.technician.answered} == {"voltmeter", "ammeter"}


def test_a_campaign_cannot_be_protected_by_a_hand_read_gauge(tmp_path):
    tables = manual_rig()
    tables["instruments"]["gauge"] = {"driver": "hand-meter"}
    tables["channels"]["p_kpa"] |= {"instrument": "gauge"}
    campaign = write_campaign(tmp_path, rig=write_toml(tmp_path / "rig.toml", tables))
    with pytest.raises(ConfigError, match="need p_kpa on every sample"):
        load_setup(campaign, simulate=False)
    assert load_setup(campaign, simulate=False, log=True)

import itertools
import threading
import time

import pytest

from daq.acquire import Outputs, Stop, ThreadedStation, cadence, open_station, threaded_station
from daq.acquire.survey import survey
from daq.rig import build_instruments
from drivers.errors import InstrumentError, SwitchedOffError
from drivers.questions import Questions
from drivers.roles import Bad
from tests.bench import PLUGINS, install_plugin, small_rig
from tests.emulated import wait_for

WALL, VOLTS, AMPS = range(3)


@pytest.fixture(autouse=True)
def plugins(tmp_path, monkeypatch):
    install_plugin(tmp_path, PLUGINS)
    monkeypatch.syspath_prepend(tmp_path)


@pytest.fixture
def bench():
    opened = []

    def start(rig=None, outputs=True):
        rig, questions = rig or small_rig(), Questions()
        puppets = build_instruments(rig, questions)
        opened.append((ThreadedStation(rig, puppets, questions, outputs=outputs), puppets))
        return opened[-1]

    yield start
    for station, puppets in opened:
        for puppet in puppets.values():
            puppet.free.set()
        station.close()


def reading(station, index):
    return station.read()[0][index]


def cause(station, index):
    return getattr(reading(station, index), "cause", "")


def writes(puppet):
    return [call for call in puppet.calls if call[0] != "read"]


def heat(station, supply, volts):
    station.apply(Outputs(volts))
    wait_for(lambda: ("volts", volts) in supply.calls)


def test_the_first_sample_is_complete_and_each_instrument_is_identified(bench):
    station, _ = bench()
    readings, ages_s = station.read()
    assert readings == [1.0, 1.0, 1.0]
    assert set(ages_s) == {"board", "voltmeter", "ammeter"}
    assert station.identities["supply"] == "puppet supply"


def test_a_hung_meter_ages_goes_stale_and_holds_up_nothing_else(bench, monkeypatch):
    monkeypatch.setattr(cadence, "stale_after_s", lambda period_s: 0.4)
    station, puppets = bench()
    counter = itertools.count()
    puppets["board"].measure = lambda: [next(counter)]
    puppets["voltmeter"].free.clear()
    wait_for(lambda: station.read()[1]["voltmeter"] > 0.1)
    wait_for(lambda: "stale" in cause(station, VOLTS))
    before = next(counter)
    wait_for(lambda: not cause(station, WALL) and reading(station, WALL) > before + 2)
    wait_for(lambda: reading(station, AMPS) == 1.0)
    assert "stale" in cause(station, VOLTS)
    puppets["voltmeter"].free.set()
    wait_for(lambda: reading(station, VOLTS) == 1.0)


def test_a_quick_ammeter_is_paired_with_the_same_round_of_a_slow_voltmeter(bench):
    station, puppets = bench(small_rig(voltmeter={"driver": "puppet", "read_s": 0.06}))
    for meter in (puppets["voltmeter"], puppets["ammeter"]):
        meter.measure = lambda meter=meter: [100 + meter.calls.count(("read",))]
    pairs = set()
    wait_for(lambda: min(station.read()[0][VOLTS:]) > 100)
    wait_for(lambda: pairs.add(tuple(station.read()[0][VOLTS:])) or len(pairs) > 5)
    assert all(volts == amps for volts, amps in pairs)


def test_a_lost_link_gives_its_cause_and_is_reopened(bench):
    station, puppets = bench()
    puppets["board"].unplugged = True
    wait_for(lambda: reading(station, WALL) == Bad("is unplugged"))
    assert reading(station, VOLTS) == 1.0
    puppets["board"].unplugged = False
    wait_for(lambda: reading(station, WALL) == 1.0)
    assert writes(puppets["board"])[-2:] == [("close",), ("open",)]


@pytest.mark.parametrize(
    ("measure", "expected"),
    [
        (list, "0 readings for 1 inputs"),
        (lambda: ["23"], "a str, not a number"),
        (lambda: [True], "a bool, not a number"),
        (lambda: None, "raised TypeError"),
        (lambda: [1 / 0], "raised ZeroDivisionError"),
    ],
)
def test_a_faulty_driver_gives_a_bad_reading(bench, measure, expected):
    station, puppets = bench()
    puppets["board"].measure = measure
    wait_for(lambda: expected in cause(station, WALL))


def test_a_reopened_heater_is_switched_off_and_armed_before_it_heats(bench):
    station, puppets = bench()
    supply = puppets["supply"]
    station.arm()
    heat(station, supply, 50)
    supply.unplugged = True
    station.apply(Outputs(60))
    wait_for(lambda: station.failures() == {"supply": "is unplugged"})
    supply.unplugged = False
    wait_for(lambda: supply.calls.count(("arm",)) == 2)
    wait_for(lambda: station.apply(Outputs(70)) or ("volts", 70) in supply.calls)
    last_open = len(supply.calls) - supply.calls[::-1].index(("open",))
    assert supply.calls[last_open:][:3] == [("off",), ("arm",), ("volts", 70)]
    wait_for(lambda: not station.failures())


def test_a_heater_that_was_never_armed_never_heats(bench):
    station, puppets = bench()
    station.apply(Outputs(50))
    assert "before its limits were set" in wait_for(station.failures)["supply"]
    assert ("volts", 50) not in puppets["supply"].calls


def test_off_discards_a_waiting_voltage_and_precedes_a_later_one(bench):
    station, puppets = bench()
    supply = puppets["supply"]
    station.arm()
    supply.free.clear()
    heat(station, supply, 10)
    for volts in (20, None, 30):
        station.apply(Outputs(volts))
    supply.free.set()
    wait_for(lambda: ("volts", 30) in supply.calls)
    assert supply.calls[-3:] == [("volts", 10), ("off",), ("volts", 30)]


def test_a_command_is_written_once_so_that_a_silent_engine_starves_a_watchdog(bench):
    station, puppets = bench(small_rig(supply={"driver": "puppet"}))
    station.arm()
    heat(station, puppets["supply"], 50)
    time.sleep(0.2)
    assert puppets["supply"].calls.count(("volts", 50)) == 1


def test_switching_off_tries_a_new_link_when_the_old_one_has_just_broken(bench):
    station, puppets = bench()
    supply = puppets["supply"]
    station.arm()

    def fail_once():
        del supply.off
        raise OSError("broken pipe")

    supply.off = fail_once
    assert station.heaters_off() == {}
    assert [call for call, _ in itertools.groupby(supply.calls)][:5] == [
        ("open",), ("arm",), ("close",), ("open",), ("off",),
    ]  # fmt: skip


def test_an_off_that_fails_is_reported_and_carried_out_when_the_link_returns(bench):
    station, puppets = bench()
    supply = puppets["supply"]
    station.arm()
    heat(station, supply, 50)
    supply.unplugged = True
    assert station.heaters_off() == {"supply": "is unplugged"}
    supply.unplugged = False
    wait_for(lambda: ("off",) in supply.calls)


def test_closing_writes_the_baths_last_set_point(bench):
    station, puppets = bench()
    bath = puppets["bath"]
    bath.free.clear()
    station.apply(Outputs(bath_c=60.0))
    wait_for(lambda: ("celsius", 60.0) in bath.calls)
    station.apply(Outputs(bath_c=20.0))
    threading.Timer(0.2, bath.free.set).start()
    station.close()
    assert writes(bath)[-2:] == [("celsius", 20.0), ("close",)]


def test_closing_switches_an_armed_heater_off(bench):
    station, puppets = bench()
    station.arm()
    station.apply(Outputs(50, None, 12.5))
    wait_for(lambda: ("celsius", 12.5) in puppets["bath"].calls)
    station.close()
    assert puppets["supply"].calls[-2:] == [("off",), ("close",)]


def test_without_outputs_nothing_is_written(bench):
    station, puppets = bench(outputs=False)
    station.arm()
    station.apply(Outputs(50, None, 12.5))
    assert station.heaters_off() == {}
    station.close()
    for name in ("supply", "bath"):
        assert puppets[name].calls == [("open",), ("close",)]


def test_every_missing_instrument_is_named_and_the_rest_are_released(monkeypatch):
    monkeypatch.setattr(threaded_station, "OPEN_S", 1.0)
    rig, questions = small_rig(), Questions()
    puppets = build_instruments(rig, questions)
    puppets["ammeter"].unplugged = True
    puppets["bath"].free.clear()
    with pytest.raises(InstrumentError, match=r"ammeter: is unplugged\n.*bath: does not answer"):
        ThreadedStation(rig, puppets, questions, outputs=True)
    puppets["bath"].free.set()
    assert puppets["supply"].calls == [("open",), ("close",)]


def test_a_port_in_use_is_refused_to_a_second_station_and_to_a_survey(tmp_path):
    rig = small_rig(board={"driver": "puppet", "port": str(tmp_path)})
    station = open_station(rig, outputs=True)
    with pytest.raises(InstrumentError, match="in use by another boilrig"):
        open_station(rig, outputs=True)
    assert [report.name for report in survey(rig) if not report.ok] == ["board"]
    station.close()
    assert all(report.ok for report in survey(rig))


def test_a_survey_shows_readings_or_what_to_do(capsys):
    from boilrig.text.survey import print_survey

    print_survey(survey(small_rig(bath={"driver": "none"}, ammeter={"driver": "hand-meter"})))
    shown = capsys.readouterr().out
    for text in ("puppet board", "voltage_v: 1 V", "FAILED", "add --simulate", "manual"):
        assert text in shown


def test_a_stop_lasts_through_a_reconnect_until_the_heater_is_armed_again(bench):
    station, puppets = bench()
    supply = puppets["supply"]
    station.arm()

    def found_off(volts):
        del supply.set_voltage
        raise SwitchedOffError("switched off at its panel")

    supply.set_voltage = found_off
    station.apply(Outputs(50))
    assert isinstance(wait_for(station.failures)["supply"], Stop)
    assert [change.cause for change in station.link_changes()] == ["switched off at its panel"]
    supply.unplugged = True
    assert station.heaters_off() == {"supply": "is unplugged"}
    supply.unplugged = False
    wait_for(lambda: not station.heaters_off())
    offs = supply.calls.count(("off",))
    wait_for(lambda: station.apply(Outputs(60)) or supply.calls.count(("off",)) > offs + 2)
    assert station.failures() == {"supply": "switched off at its panel"}
    assert [call for call in supply.calls if call[0] in ("arm", "volts")] == [("arm",)]
    station.arm()
    heat(station, supply, 70)
    wait_for(lambda: not station.failures())


def test_another_instrument_is_not_armed_and_confirms_no_off(bench):
    station, puppets = bench()
    supply = puppets["supply"]
    station.arm()
    supply.unplugged = True
    station.heaters_off()
    supply.open, supply.unplugged = lambda: "another puppet", False
    wait_for(lambda: "another puppet" in station.heaters_off()["supply"])
    assert "another puppet" in station.failures()["supply"]
    assert supply.calls.count(("arm",)) == 1
    del supply.open
    wait_for(lambda: station.apply(Outputs(70)) or ("volts", 70) in supply.calls)

"""`boilrig emulate`, and whole campaigns through the real drivers and their transports."""

import contextlib
import json
import re
import signal
import socket
import subprocess
import sys
import time
import tomllib

import pytest

import configs
from control.campaign import load_setup
from control.quality import PointMaker
from daq.acquire import HandWork, Outputs, open_station
from daq.acquire.survey import survey
from daq.files import read_bytes
from daq.rig import load_rig
from daq.sample import Sample
from daq.sim import claim_folder
from drivers.roles import Bad
from drivers.sim.faults import Fault
from tests.emulated import SATURATED_C, emulated_rig, wait_for, write_campaign
from tests.support import ROOT, write_toml

RIGS = configs.shipped("rigs")
WIRED = ("eesc", "eesc-8tc", "eesc-scpi")


def tables_of(name):
    return tomllib.loads(RIGS[name].read_text(encoding="utf-8"))


def heater_v(state_file):
    return json.loads(read_bytes(state_file, 10**6))["heater_v"]


@contextlib.contextmanager
def emulator(folder, *options):
    command = [sys.executable, "-m", "boilrig", "emulate", "--out", folder, *options]
    with subprocess.Popen(list(map(str, command)), cwd=ROOT, stderr=subprocess.PIPE) as process:
        try:
            wait_for(lambda: (folder / "rig.toml").exists() or process.poll() is not None, 120)
            assert process.poll() is None, process.stderr.read()
            yield process
        finally:
            process.kill()


@pytest.mark.parametrize(("rig", "ending"), [("eesc", "SIGINT"), ("eesc-scpi", "SIGTERM")])
def test_a_campaign_over_real_transports_agrees_with_the_simulation(cli, tmp_path, rig, ending):
    def points(name, rig, *options):
        campaign = write_campaign(tmp_path, rig, (14, 8), name=f"{name}.toml")
        result = cli("run", campaign, "--out", tmp_path / name, *options)
        assert result.code == 0, result.err
        return cli("export", tmp_path / name).rows()

    folder = tmp_path / "emulated"
    options = ("--rig", rig, "--speed", 500, "--start-c", SATURATED_C, "--seed", 3)
    with emulator(folder, *options) as process:
        wired = points("wired", folder / "rig.toml")
        wait_for(lambda: heater_v(folder / "state.json") == 0, 5)
        if sys.platform != "win32":
            process.send_signal(getattr(signal, ending))
            assert process.wait(30) == 0
            assert "so this runs at 100" in process.stderr.read().decode()
    simulated = points("simulated", rig, "--simulate", "--speed", "max", "--seed", 3)
    assert len(wired) == len(simulated) == 2
    for ours, theirs in zip(wired, simulated, strict=True):
        assert (ours["flags"], ours["simulated"]) == ("", theirs["simulated"])
        for column in ("p_kpa", "q_kw_m2", "superheat_k", "h_kw_m2k"):
            assert float(ours[column]) == pytest.approx(float(theirs[column]), rel=0.025)


@pytest.mark.parametrize("name", WIRED)
def test_shipped_rigs_name_only_local_devices(name):
    for keys in tables_of(name)["instruments"].values():
        assert keys.get("resource", keys.get("port", "COM")).startswith(("COM", "GPIB0::"))
        assert "grpc_server" not in keys
        assert not (name == "eesc-scpi" and keys["driver"].startswith("ni-"))


def test_only_the_central_section_counts_on_the_rig_with_eight():
    rig = load_rig(RIGS["eesc-8tc"])
    assert (len(rig.named("wall")), len(rig.named("wall-axial"))) == (4, 4)


def test_other_instruments_and_signals_read_the_same_boiler(tmp_path):
    tables = tables_of("eesc-8tc")
    tables["instruments"] |= {
        "voltmeter": {"Driver": "FS9922", "Port": "COM9"},
        "ammeter": {"driver": "fs9721", "port": "COM8", "amps_per_volt": 100},
        "bath": {"driver": "modbus-pid", "model": "omega-cn7500", "port": "COM7", "address": 7},
    }
    channels = tables["channels"]
    channels["t_liquid_c"] |= {"signal": "emf", "cold_junction_c": 0}
    del channels["p_kpa"]["signal_range_v"]
    channels["p_kpa"] |= {"signal": "milliamps"}
    channels["power_w"] = {
        "role": "power", "instrument": "boards", "input": "Dev2/ai1", "signal": "volts",
        "range_w": [0, 2000], "accuracy_pct": 0.5,
    }  # fmt: skip
    with emulated_rig(tmp_path, write_toml(tmp_path / "mine.toml", tables)) as emulated:
        assert "COM" not in emulated.rig_file.read_text(encoding="utf-8")
        emulated.live.supply(False, 60)
        wait_for(lambda: emulated.live.truth()["elapsed_s"] > 20)
        reports = survey(load_rig(emulated.rig_file))
        truth = emulated.live.truth()
    assert [report.problem for report in reports] == [""] * 6
    read = {entry.channel: entry.value for report in reports for entry in report.readings}
    volts = truth["heater_v"]
    assert [read[name] for name in ("voltage_v", "current_a", "power_w", "p_kpa")] == pytest.approx(
        [volts, volts / 29.2, volts**2 / 29.2, truth["p_kpa"]], rel=0.025
    )
    assert [read["t_liquid_c"], read["t_bath_c"]] == pytest.approx([15, 15], abs=0.5)


@pytest.mark.parametrize("rig", ["eesc", "eesc-scpi"])
def test_faults_reach_the_station_and_state_json_tells_the_truth(tmp_path, rig):
    with (
        emulated_rig(tmp_path, rig, speed=50) as emulated,
        contextlib.closing(open_station(emulated.rig, outputs=True)) as station,
    ):
        station.arm()
        wait_for(
            lambda: station.apply(Outputs(80, None, 10.0)) or heater_v(emulated.state_file) > 75
        )
        wait_for(lambda: emulated.live.set_point_c == 10)
        emulated.live.inject(Fault(0, "thermocouple-open", "t_wall_2_c"))
        wait_for(lambda: time.sleep(0.1) or station.read()[0][1] == Bad("open thermocouple"))
        assert station.heaters_off() == {}
        wait_for(lambda: heater_v(emulated.state_file) == 0)


def test_check_finds_every_instrument_and_a_missing_one_is_exit_5(cli, tmp_path):
    # `check` judges the instruments' real times, which a fast emulator on a busy machine misses.
    with emulated_rig(tmp_path, "eesc", speed=2) as emulated:
        campaign = write_campaign(tmp_path, emulated.rig_file)
        found = cli("check", campaign, "--rehearse-s", 5)
        assert (found.code, "HP3457A" in found.out) == (0, True), found.out + found.err
        emulated.bench._ni.boards.unplugged = True
        missing = cli("run", campaign, "--out", tmp_path / "run")
    assert (missing.code, "unplugged" in missing.err) == (5, True)


def test_monitor_gives_every_channel_and_its_trace_switches_nothing_on(cli, tmp_path):
    trace = tmp_path / "trace.log"
    with emulated_rig(tmp_path, "eesc-scpi", speed=2) as emulated:
        campaign = write_campaign(tmp_path, emulated.rig_file)
        result = cli("monitor", campaign, "--once", "--json", "--trace", trace)
        assert not any(emulated.bench.emulators[n].state["on"] for n in ("supply", "aux_supply"))
    shown = json.loads(result.out)
    assert (result.code, shown["faults"]) == (0, {})
    assert list(shown["readings"]) == list(emulated.rig.channels)
    assert None not in shown["readings"].values()
    assert shown["readings"]["t_liquid_c"] == pytest.approx(SATURATED_C, abs=0.5)
    sent = re.findall(r"^\S+ (\w+) > (.*)", trace.read_text("utf-8"), re.MULTILINE)
    assert {name for name, _ in sent} == {"scanner", "voltmeter", "ammeter", "bath"}
    # OUTP switches a supply, ROUT:CLOS a scanner's relay, and out_ sets or starts a Julabo.
    assert [text for _, text in sent if re.search(r"OUTP|ROUT:CLOS|out_", text, re.I)] == []


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--speed", "nan"], "must be from"),
        (["--speed", "0"], "must be from"),
        (["--rig", "eesx"], "did you mean 'eesc'"),
        (["--fluid", "R134b"], "did you mean"),
        (["--material", "gold"], "no material 'gold'"),
        (["--start-c", "150"], "is liquid from"),
        (["--fault", "dry-out"], "NAME@SECONDS"),
        (["--fault", "thermocouple-open:p_kpa@1"], "cannot be applied to"),
        (["--campaign", "nowhere.toml"], "cannot be read"),
    ],
)
def test_bad_options(cli, tmp_path, options, message):
    result = cli("emulate", "--out", tmp_path, *options)
    assert (result.code, message in result.err) == (2, True), result.err
    assert not (tmp_path / "rig.toml").exists()


def test_an_instrument_without_an_emulator_is_never_left_real(cli, tmp_path):
    tables = tables_of("eesc-scpi")
    tables["instruments"]["bath"] = {"driver": "none"}
    result = cli("emulate", "--out", tmp_path, "--rig", write_toml(tmp_path / "mine.toml", tables))
    assert (result.code, "bath (none) has no emulator" in result.err) == (2, True)
    assert not (tmp_path / "rig.toml").exists()


def test_readings_held_over_from_a_frozen_emulator_make_no_point(tmp_path):
    rig = tables_of("eesc") | {"sample_interval_s": 5, "emulation": {"speed": 100}}
    campaign = write_campaign(tmp_path, write_toml(tmp_path / "rig.toml", rig), window_s=120)
    quality = PointMaker(setup := load_setup(campaign, simulate=False), HandWork(setup.rig))
    others = {"p_kpa": 488.6, "voltage_v": 0.0, "current_a": 0.0}
    values = [others.get(name, SATURATED_C) for name in rig["channels"]]
    allowed = {}
    for t in range(0, 400, 5):
        age_s = max(3, t - 200)  # it froze at 200 s, and nothing is stale for 2 real seconds
        quality.observe(Sample(t, t, values, values, None, {"boards": age_s}))
        allowed[t] = quality.judge.steady and all(c.ok for c in quality.judge.checks(None, None))
    assert allowed[200]
    assert not any(allowed[t] for t in range(235, 400, 5))


def test_a_restart_keeps_the_addresses_that_are_still_free(tmp_path):
    def started():
        with emulated_rig(tmp_path, "eesc") as emulated:
            return emulated.rig.instruments, emulated.bench.ports

    first, ports = started()
    with socket.create_server(("127.0.0.1", ports["bath"])):
        second, _ = started()
    assert [name for name in first if first[name] != second[name]] == ["bath"]


def test_a_real_rig_file_is_not_overwritten(cli, tmp_path):
    mine = write_toml(tmp_path / "rig.toml", tables_of("eesc"))
    before = mine.read_bytes()
    result = cli("emulate", "--out", tmp_path)
    assert (result.code, mine.read_bytes()) == (2, before)


def test_a_folder_has_one_emulator_and_an_old_rig_file_does_not_say_ready(cli, tmp_path):
    old = write_toml(tmp_path / "rig.toml", tables_of("eesc") | {"emulation": {"speed": 1}})
    with claim_folder(tmp_path):
        assert not old.exists()
        assert "another `boilrig emulate`" in cli("emulate", "--out", tmp_path).err


def test_a_campaign_gives_the_contents_and_may_name_the_file_to_come(cli, tmp_path, monkeypatch):
    said = []

    def interrupt(text):
        said.append(text)
        if "Ctrl-C stops" in text:
            signal.raise_signal(signal.SIGINT)

    campaign = write_campaign(tmp_path, "out/rig.toml")
    campaign.write_text(campaign.read_text().replace("copper", "brass"))
    monkeypatch.setattr("boilrig.actions.emulating.say", interrupt)
    result = cli("emulate", "--out", tmp_path / "out", "--campaign", campaign, "--ra-um", 2)
    assert result.code == 0
    assert "rig eesc at speed 1: R134a on brass, Ra 2 µm" in said[0]
    assert load_rig(tmp_path / "out" / "rig.toml").sample_interval_s == 1

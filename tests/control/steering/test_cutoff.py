"""The register of live rigs, and `heater-off` with and without an engine."""

import contextlib
import subprocess
import sys

import psutil
import pytest

from control.register import Registration, entry_of_run, live_rigs, register_folder
from control.steering import cut_heaters, load_status, send
from drivers.sim.faults import Fault
from tests.bench import small_rig
from tests.emulated import emulated_rig, wait_for, write_campaign
from tests.processes import EngineProcess, without_watchdogs


@contextlib.contextmanager
def heating(folder):
    with emulated_rig(folder, without_watchdogs("eesc-scpi")) as rig:
        campaign = write_campaign(folder, rig.rig_file, window_s=3000)
        with EngineProcess(campaign, folder / "run") as engine:
            engine.until(lambda: rig.live.truth()["heater_v"] > 60)
            yield rig, engine


def kill_both(engine):
    guardian = engine.guardian()
    psutil.Process(engine.pid).suspend()
    guardian.kill()
    engine.kill()


def test_a_live_rig_is_listed_and_cut_through_its_engine(tmp_path, cli):
    with heating(tmp_path) as (rig, engine):
        (entry,) = live_rigs()
        assert (entry.folder, entry.alive, entry.heats) == (engine.folder, True, True)
        assert entry.rig().channels == rig.rig.channels
        assert cli("heater-off", rig.rig_file).code == 0
        wait_for(lambda: rig.live.truth()["heater_v"] == 0)
        wait_for(lambda: load_status(engine.folder).phase == "heater-off")
        assert cli("stop", engine.folder).code == 0
        assert engine.wait() == 4
    assert live_rigs() == [] == list(register_folder().iterdir())


@pytest.mark.parametrize("target", ["run", "campaign.toml", "entry"])
def test_with_engine_and_guardian_dead_the_heater_is_still_cut(tmp_path, cli, target):
    with heating(tmp_path) as (rig, engine):
        kill_both(engine)
        (entry,) = live_rigs()
        assert not entry.alive and rig.live.truth()["heater_v"] > 60
        assert load_status(engine.folder).heaters_on is None
        if target == "entry":
            assert cut_heaters(entry).confirmed
        else:
            result = cli("heater-off", tmp_path / target)
            assert result.code == 0 and "confirmed by the measured power" in result.err
        assert rig.live.truth()["heater_v"] == 0
        assert load_status(engine.folder).heaters_on is False
        assert live_rigs() == []


def test_status_check_and_the_next_start_say_that_a_heater_was_left_on(tmp_path, cli):
    with heating(tmp_path) as (_, engine):
        kill_both(engine)
        assert "HEATERS NOT CONFIRMED OFF" in cli("status", engine.folder).out
        checked = cli("check", tmp_path / "campaign.toml").err
        assert "THE HEATER IS ON" in checked and "NOT CONFIRMED OFF" in checked
        with EngineProcess(tmp_path / "campaign.toml", tmp_path / "next") as second:
            second.until(lambda: "THE HEATER IS ON" in second.output)
            second.until(lambda: [entry.folder for entry in live_rigs()] == [second.folder])
            assert cli("stop", second.folder).code == 0


def test_a_heater_that_stays_on_is_not_called_off(tmp_path, cli):
    with heating(tmp_path) as (rig, engine):
        rig.live.inject(Fault(0, "heater-stuck-on"))
        send(engine.folder, "stop")
        engine.until(lambda: "NOT CONFIRMED OFF" in load_status(engine.folder).detail)
        for target in (engine.folder, rig.rig_file):
            result = cli("heater-off", target)
            assert result.code == 3 and "after the command to switch" in result.err
        assert load_status(engine.folder).running
        kill_both(engine)
        result = cli("heater-off", rig.rig_file)
        assert result.code == 3 and "still takes" in result.err
        assert load_status(engine.folder).heaters_on is None and len(live_rigs()) == 1


@pytest.mark.parametrize("target", ["run", "campaign.toml"])
def test_an_engine_that_is_frozen_with_its_guardian_is_ended(tmp_path, cli, monkeypatch, target):
    monkeypatch.setattr("control.steering.cutoff._PATIENCE_S", 0.2)
    with heating(tmp_path) as (rig, engine):
        guardian = engine.guardian()
        try:
            guardian.suspend()
            psutil.Process(engine.pid).suspend()
            result = cli("heater-off", tmp_path / target)
        finally:
            guardian.kill()
        assert result.code == 0 and "did not answer, and was ended" in result.err
        assert rig.live.truth()["heater_v"] == 0 and engine.wait(10) is not None
        assert load_status(engine.folder).heaters_on is False


def test_an_entry_does_not_name_a_process_that_does_not_hold_it(tmp_path):
    with Registration(small_rig(), tmp_path, instruments=False) as own:
        entry = entry_of_run(tmp_path)
        assert entry.engine() is None
        with subprocess.Popen([sys.executable, "-c", "input()"], stdin=subprocess.PIPE) as stranger:
            other = own.place.with_name(f"{stranger.pid}-1")
            assert entry.model_copy(update={"place": other}).engine() is None
            stranger.communicate(b"\n")


def test_what_names_no_rig_is_refused(tmp_path, cli):
    (tmp_path / "notes.toml").write_text("a = 1")
    for target in (tmp_path, tmp_path / "nothing", tmp_path / "notes.toml"):
        assert cli("heater-off", target).code == 2

"""A real engine, whose supply is switched off by hand, swapped, or named in a second way."""

import contextlib
import os
import re
import sys
import tomllib

import pytest

from control.safety import await_guardian
from daq.acquire import open_station
from daq.rig import load_rig
from drivers.errors import InstrumentError
from tests.emulated import emulated_rig, wait_for, write_campaign
from tests.processes import EngineProcess, forked_command, without_watchdogs
from tests.support import write_toml


@contextlib.contextmanager
def heating(folder):
    with emulated_rig(folder, without_watchdogs("eesc-scpi")) as rig:
        supply = rig.bench.emulators["supply"]
        campaign = write_campaign(folder, rig.rig_file, [10], window_s=3000)
        with EngineProcess(campaign, folder / "run") as engine:
            engine.until(lambda: supply.output_v > 30)
            yield rig, supply, engine
        await_guardian(engine.folder)


def watch(supply):
    """Every output from now on."""
    seen, deliver = [], supply._supply
    supply._supply = lambda volts: (seen.append(volts), deliver(volts))
    return seen


def respelt(rig, folder, spell):
    tables = tomllib.loads(rig.rig_file.read_text(encoding="utf-8"))
    for table in tables["instruments"].values():
        if "resource" in table:
            table["resource"] = spell(table["resource"])
    return write_toml(folder / "respelt.toml", tables)


def test_an_off_at_the_panel_trips_the_run_and_only_a_resume_heats(tmp_path):
    with heating(tmp_path) as (_, supply, engine):
        with supply._lock:
            supply.state["on"] = False
            seen = watch(supply)
        engine.until(lambda: "Heaters off" in engine.output)
        engine.kill()
        assert set(seen) == {None}
        assert re.search("TRIP, output-failed: .*its panel", " ".join(engine.output.split()))
        with EngineProcess(None, engine.folder) as resumed:
            resumed.until(lambda: supply.output_v > 30)


def test_another_supply_on_the_heaters_port_is_never_driven(tmp_path):
    with heating(tmp_path) as (_, supply, engine):
        take = supply.take

        def replug(pending):
            supply.take, supply.identity = take, "Keysight,AC6804B,JP77,A.01"
            supply.reset()
            seen.append(watch(supply))
            raise OSError  # which ends the connection

        seen, supply.take = [], replug
        engine.until(lambda: "JP77" in engine.output and "TRIP" in engine.output)
        assert set(seen[0]) == {None} and supply.state["volts"] == 0
        supply.identity = "Keysight,AC6804B,0,emulated"  # so that the guardian can finish


def test_a_resume_drives_another_supply_only_once_it_is_accepted(tmp_path):
    with heating(tmp_path) as (_, supply, engine):
        supply.identity = "Keysight,AC6804B,JP77,A.01"
        engine.kill()
        wait_for(lambda: "JP77" in engine.output, 30)
        assert "MAY STILL BE ON" in engine.output, "the guardian took its word for the heater"
        supply.identity = "Keysight,AC6804B,0,emulated"
        await_guardian(engine.folder)
        supply.identity = "Keysight,AC6804B,JP77,A.01"
        seen = watch(supply)
        with EngineProcess(None, engine.folder) as refused:
            assert (refused.wait(), "--use-changed-rig" in refused.output) == (5, True)
        assert not any(seen)
        accepted = forked_command(["resume", engine.folder, "--use-changed-rig"], tmp_path / "log")
        try:
            wait_for(lambda: supply.output_v > 30, 60)
        finally:
            accepted.kill()
            accepted.join()


@pytest.mark.skipif(sys.platform != "linux", reason="only there can a name be any bytes")
def test_a_folder_whose_name_is_not_utf_8_is_refused_before_anything_is_made(tmp_path, cli):
    folder = tmp_path / os.fsdecode(b"medi\xe7\xe3o")
    result = cli("run", "example", "--simulate", "--speed", "max", "--out", folder / "run")
    assert (result.code, "not UTF-8" in result.err, folder.exists()) == (2, True, False)


@pytest.mark.skipif(sys.platform != "win32", reason="Windows tells windows that a log-in ends")
def test_the_end_of_a_windows_log_in_switches_the_heater_off(tmp_path):
    import ctypes

    with heating(tmp_path) as (_, supply, engine):
        user32 = ctypes.WinDLL("user32")
        window = user32.FindWindowW(None, "boilrig engine")
        assert user32.SendMessageW(window, 0x11, 0, ctypes.c_longlong(0x80000000))  # may it end?
        user32.SendMessageW(window, 0x16, 1, 0)  # it ends, as soon as this returns
        assert supply.output_v == 0
        assert (engine.wait(), "the user logged off" in engine.output) == (4, True)


def test_another_spelling_finds_the_rig_in_use_and_heater_off_finds_its_engine(tmp_path):
    with heating(tmp_path) as (rig, supply, engine):
        other = respelt(
            rig, tmp_path, lambda name: name.replace("TCPIP0::127.0.0.1", "tcpip::localhost")
        )
        with pytest.raises(InstrumentError, match="in use by another boilrig"):
            open_station(load_rig(other), outputs=True)
        cutting = forked_command(["heater-off", other], tmp_path / "cut.log")
        cutting.join(60)
        assert cutting.exitcode == 0, (tmp_path / "cut.log").read_text()
        # An engine that is not found goes on heating.
        engine.until(lambda: "Operator:" in engine.output and supply.output_v == 0, 20)


def test_one_supply_at_two_addresses_is_known_by_its_serial_number(tmp_path):
    with emulated_rig(tmp_path / "a") as first, emulated_rig(tmp_path / "b") as second:
        for rig in (first, second):
            rig.bench.emulators["supply"].identity = f"Keysight,AC6804B,JP{os.getpid()},A.01"
        with (
            contextlib.closing(open_station(first.rig, outputs=True)),
            pytest.raises(InstrumentError, match=r"ac6804b,jp\d+ is in use"),
        ):
            open_station(second.rig, outputs=True)

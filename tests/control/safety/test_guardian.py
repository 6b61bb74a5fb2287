"""The guardian against a stand-in engine. tests/test_survival.py has it against the real one."""

import os
import subprocess
import sys
import time
from unittest import mock

import psutil
import pytest

from control.safety.guardian import BEAT, GUARDIAN_LOCK, Guardian, await_guardian
from daq.files import read_bytes
from daq.store import Run, RunWriter
from drivers.errors import InstrumentError
from tests.bench import PLUGINS, install_plugin, small_rig
from tests.emulated import wait_for
from tests.inbox import SECRET, Inbox
from tests.support import ROOT

ENGINE = """
import sys, time
from pathlib import Path
from control.safety import Guardian
from daq.acquire import Outputs
from daq.acquire import open_station
from tests.bench import small_rig

folder = Path(sys.argv[1])
rig = small_rig(supply={"driver": "file-supply", "path": str(folder / "volts")})
station = open_station(rig, outputs=True)
with Guardian(rig, folder / "run", sys.argv[2:]) as guardian:
    print(guardian.pid, flush=True)
    station.arm()
    while True:
        guardian.beat()
        station.apply(Outputs(120.0))
        time.sleep(0.05)
"""


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.delenv("BOILRIG_NOTIFY", raising=False)
    install_plugin(tmp_path, PLUGINS)
    monkeypatch.syspath_prepend(tmp_path)
    RunWriter.create(tmp_path / "run", ["t_wall_c"], {}).close()
    return tmp_path


def file_rig(folder):
    return small_rig(supply={"driver": "file-supply", "path": str(folder / "volts")})


def volts(folder):
    path = folder / "volts"
    return float(read_bytes(path, 99)) if path.exists() else None


def events(folder):
    with Run(folder / "run") as run:
        return run.events()


def test_a_killed_engine_that_held_the_port_is_cut_off_recorded_and_reported(folder):
    environment = os.environ | {"PYTHONPATH": os.pathsep.join([str(ROOT), str(folder)])}
    with Inbox() as inbox:
        command = [sys.executable, "-c", ENGINE, folder, inbox.url]
        with subprocess.Popen(command, env=environment, stdout=subprocess.PIPE) as engine:
            try:
                guardian = psutil.Process(int(engine.stdout.readline()))
                assert SECRET not in " ".join(guardian.cmdline())
                wait_for(lambda: volts(folder) == 120)
            finally:
                engine.kill()
        wait_for(lambda: volts(folder) == 0)
        await_guardian(folder / "run")
        assert "switched off supply" in wait_for(inbox.texts)[0]
    (event,) = events(folder)
    assert (event.kind, event.level, event.data["heaters_off"]) == ("guardian", "alarm", True)


def test_a_released_guardian_leaves_without_touching_anything(folder):
    with Guardian(file_rig(folder), folder / "run") as guardian:
        guardian.beat()
        assert guardian.alive()
        guardian.release()
    assert not guardian.alive()
    assert (volts(folder), events(folder)) == (None, [])


def test_a_guardian_that_hangs_is_not_alive_and_is_ended_once_released(folder, monkeypatch):
    monkeypatch.setattr("control.safety.guardian._SILENT_S", 0.3)
    monkeypatch.setattr("control.safety.guardian._LEAVE_S", 0.1)
    with Guardian(file_rig(folder), folder / "run") as guardian:
        assert guardian.alive()
        (process := psutil.Process(guardian.pid)).suspend()
        guardian.beat()
        wait_for(lambda: not guardian.alive(), 20)
        guardian.release()
    wait_for(lambda: not process.is_running(), 20)


def test_an_unreachable_heater_raises_the_alarm_and_is_cut_when_it_returns(folder):
    unplugged = folder / "volts.unplugged"
    unplugged.touch()
    with Guardian(file_rig(folder), folder / "run"):
        pass
    (alarm,) = wait_for(lambda: events(folder))
    assert "MAY STILL BE ON" in alarm.text
    assert "supply could not be switched off: is unplugged" in alarm.text
    unplugged.unlink()
    await_guardian(folder / "run")
    assert volts(folder) == 0
    assert [event.data["heaters_off"] for event in events(folder)] == [False, True]


def test_for_a_hand_variac_it_can_only_call_the_operator(folder, capfd):
    with Guardian(small_rig(supply={"driver": "hand-variac"}), folder / "run"):
        pass
    await_guardian(folder / "run")
    assert events(folder)[0].data["heaters_off"] is False
    assert "switch it off by hand now" in capfd.readouterr().err


def test_a_guardian_that_cannot_load_the_heaters_driver_refuses_to_start(folder):
    guardian = Guardian(small_rig(supply={"driver": "no-such"}), folder / "run")
    with pytest.raises(InstrumentError, match=r"cannot start.*unknown driver 'no-such'"), guardian:
        pass


def test_each_beat_is_passed_on_once_so_that_a_stuck_loop_falls_silent(folder, monkeypatch):
    process = mock.MagicMock()
    process.stdout.readline.return_value = b"ready\n"
    monkeypatch.setattr("control.safety.guardian.launch_detached", lambda _: process)
    monkeypatch.setattr("control.safety.guardian._RELAY_S", 0.01)
    with Guardian(file_rig(folder), folder / "run") as guardian:
        for beats in (1, 2):
            time.sleep(0.1)
            guardian.beat()
            wait_for(lambda n=beats: process.stdin.write.call_count > n, 20)
    assert [call.args[0] for call in process.stdin.write.mock_calls[1:]] == [BEAT, BEAT]


def test_nobody_waits_for_the_guardian_of_an_engine_that_lives(folder, monkeypatch):
    monkeypatch.setattr("control.safety.guardian._WRITING_S", 0.05)
    with RunWriter.reopen(folder / "run"), mock.patch("control.safety.guardian.FileLock") as lock:
        (folder / "run" / GUARDIAN_LOCK).touch()
        await_guardian(folder / "run")
    lock.assert_not_called()

"""The real engine as a process: killed, frozen, signalled, suspended and contested."""

import contextlib
import os
import random
import signal
import sqlite3
import sys
import time

import pytest

from control.safety import await_guardian
from control.steering import send
from daq.store import Run
from tests import emulated
from tests.emulated import emulated_rig, wait_for
from tests.feed import CALIBRATION
from tests.inbox import SECRET, Inbox
from tests.processes import Contents, EngineProcess, contents, count, losses, without_watchdogs
from tests.support import campaign_tables, simulate, write_campaign, write_toml

posix = pytest.mark.skipif(sys.platform == "win32", reason="POSIX signals")
SIMULATED = ("--simulate", "--speed", "max")


def kinds(folder):
    with Run(folder) as run:
        return [event.kind for event in run.events()]


def volts(rig):
    return rig.live.truth()["heater_v"]


@contextlib.contextmanager
def heating(folder, name="eesc-scpi", speed=20):
    """An emulated rig, and an engine that has its heater on and is far from finishing."""
    with emulated_rig(folder, without_watchdogs(name), speed=speed) as rig:
        campaign = emulated.write_campaign(folder, rig.rig_file, [10], window_s=3000)
        with EngineProcess(campaign, folder / "run") as engine:
            engine.until(lambda: volts(rig) > 30)
            yield rig, engine
        await_guardian(engine.folder)


def test_a_simulated_run_killed_at_random_moments_loses_nothing(tmp_path):
    fluxes, moments = [30, 25, 20, 15, 10, 5], random.Random(4)
    campaign, folder = write_campaign(tmp_path, heat_fluxes_kw_m2=fluxes), tmp_path / "run"
    held, kills = Contents([], [], []), 0
    for _ in range(7):
        with EngineProcess(campaign, folder, "--simulate", "--speed", "500") as engine:
            wanted = len(held.samples) + moments.randrange(400)
            engine.until(lambda n=wanted: count(folder, "samples") >= n or engine.wait(0) == 0)
            time.sleep(moments.uniform(0, 0.05))
            seen_live = contents(folder)
            kills += engine.kill()
        assert losses(held, folder) == losses(seen_live, folder, engine.output) == []
        held = contents(folder)
    with EngineProcess(campaign, folder, *SIMULATED) as engine:
        assert engine.wait() == 0, engine.output
    assert kills >= 3
    assert losses(held, folder, engine.output) == []
    assert [(p.q_set_kw_m2, p.flags) for p in contents(folder).points] == [(q, ()) for q in fluxes]
    assert (folder / "points.csv").read_text().count("\n") == 1 + len(fluxes)


@pytest.mark.parametrize(
    ("damage", "fault"),
    [
        ("DELETE FROM samples WHERE n = 7", "samples were lost or changed"),
        ("UPDATE samples SET elapsed_s = 0 WHERE n = 7", "a sample's elapsed_s did not advance"),
        ("UPDATE points SET step = 1", "a point was duplicated"),
        ("DELETE FROM points", "a point was shown but not stored"),
    ],
)
def test_the_audit_notices_damage(tmp_path, damage, fault):
    simulate(tmp_path, heat_fluxes_kw_m2=[10, 5])
    held = contents(tmp_path / "run")
    with contextlib.closing(sqlite3.connect(tmp_path / "run" / "run.sqlite")) as db, db:
        db.execute(damage)
    assert fault in losses(held, tmp_path / "run")


def test_on_emulated_instruments_the_guardian_cuts_each_kill_and_the_run_resumes(tmp_path):
    moments, folder = random.Random(4), tmp_path / "run"
    with emulated_rig(tmp_path, without_watchdogs("eesc-scpi"), speed=50) as rig:
        campaign = emulated.write_campaign(tmp_path, rig.rig_file, [20, 10])
        for points in (0, 1):
            with EngineProcess(campaign, folder) as engine:
                engine.until(lambda n=points: volts(rig) > 30 and count(folder, "points") >= n)
                time.sleep(moments.uniform(0, 0.2))
                held = contents(folder)
                assert engine.kill()
            wait_for(lambda: volts(rig) == 0)
            await_guardian(folder)
            assert losses(held, folder, engine.output) == []
        with EngineProcess(campaign, folder) as engine:
            assert engine.wait() == 0, engine.output
        assert volts(rig) == 0
    assert losses(held, folder, engine.output) == []
    assert [point.q_set_kw_m2 for point in contents(folder).points] == [20, 10]
    assert kinds(folder).count("guardian") == kinds(folder).count("resumed") == 2


def test_a_calibration_never_leaves_its_bath_hot(tmp_path):
    folder = tmp_path / "run"
    with emulated_rig(tmp_path, speed=20) as rig:
        campaign = write_campaign(
            tmp_path, rig=str(rig.rig_file), levels_c=[40, 50, 60], **CALIBRATION
        )
        tank = rig.live._plant.tank
        for killed in (True, False):
            with EngineProcess(campaign, folder) as engine:
                engine.until(lambda: tank.set_point_c > 21)
                if not killed:
                    send(folder, "stop")
                    assert engine.wait() == 4, engine.output
            await_guardian(folder)
            assert tank.set_point_c <= 20
    (event,) = [event for event in contents(folder).events if event.kind == "guardian"]
    assert event.text.endswith("The guardian set bath to 20.0 °C.")


@posix
def test_a_frozen_engine_is_ended_and_its_heater_cut(tmp_path):
    with heating(tmp_path, "eesc") as (rig, engine):
        os.kill(engine.pid, signal.SIGSTOP)
        assert engine.wait(60) == -signal.SIGKILL
        wait_for(lambda: volts(rig) == 0)
    event = contents(engine.folder).events[-1]
    assert (event.kind, event.data["cause"], event.data["heaters_off"]) == (
        "guardian",
        "froze",
        True,
    )


def test_a_second_engine_is_refused_and_a_dead_guardian_trips_the_first(tmp_path, cli):
    with heating(tmp_path) as (rig, engine):
        same_run = cli("resume", engine.folder)
        same_rig = cli("run", tmp_path / "campaign.toml", "--out", tmp_path / "other")
        assert (same_run.code, same_rig.code) == (2, 5)
        assert "another boilrig" in same_run.err and "another boilrig" in same_rig.err
        assert not (tmp_path / "other").exists()
        assert volts(rig) > 30

        engine.guardian().kill()
        engine.until(lambda: engine.status()["phase"] == "cooling")
        assert volts(rig) == 0
        assert cli("stop", engine.folder).code == 0
        assert engine.wait() == 3
    trip = engine.status()["trip"]
    assert (trip["name"], trip["confirmed_off"]) == ("guardian-lost", True)


@posix
@pytest.mark.parametrize(
    ("name", "reason"),
    [("SIGTERM", "SIGTERM"), ("SIGHUP", "the terminal was closed"), ("SIGINT", "Ctrl-C")],
)
def test_a_signal_repeated_all_through_the_shutdown_ends_safely(tmp_path, name, reason):
    with heating(tmp_path, speed=50) as (rig, engine):
        deadline = time.monotonic() + 60
        while engine.status()["phase"] != "ended" and time.monotonic() < deadline:
            os.kill(engine.pid, getattr(signal, name))
            time.sleep(0.02)
        assert engine.wait() == 4, engine.output
        assert volts(rig) == 0
    assert reason in engine.status()["detail"]
    assert kinds(engine.folder)[-2:] == ["heaters-off", "ended"]
    assert "Traceback" not in engine.output


@posix
def test_a_suspended_computer_is_a_gap_and_not_a_freeze(tmp_path):
    with heating(tmp_path, speed=20) as (_, engine):
        guardian = engine.guardian()
        guardian.suspend()
        os.kill(engine.pid, signal.SIGSTOP)
        time.sleep(6.5)  # longer than the guardian takes for a freeze
        guardian.resume()
        os.kill(engine.pid, signal.SIGCONT)

        def long_gap():
            events = contents(engine.folder).events
            return [e for e in events if e.kind == "gap" and e.data["seconds"] >= 6.5 * 20]

        (gap,) = engine.until(long_gap)
        engine.until(lambda: engine.status()["elapsed_s"] > gap.elapsed_s + 25)
        assert engine.status()["state"] == "running"
        assert engine.until(lambda: engine.status()["steady"]["start_s"]) >= gap.elapsed_s


def test_a_reader_that_holds_the_database_stops_nothing(tmp_path):
    folder = tmp_path / "run"
    with EngineProcess(write_campaign(tmp_path), folder, "--simulate", "--speed", "1000") as engine:
        engine.until(engine.status)
        with contextlib.closing(sqlite3.connect(folder / "run.sqlite")) as reader:
            reader.execute("BEGIN")
            assert reader.execute("SELECT count(*) FROM points").fetchone()[0] < 3
            assert engine.wait() == 0, engine.output
    assert len(contents(folder).points) == 3


def test_a_trip_is_notified_and_the_secret_is_nowhere_in_the_run(tmp_path):
    folder = tmp_path / "run"
    with Inbox() as inbox:
        tables = campaign_tables() | {"notifications": {"urls": [inbox.url]}}
        campaign = write_toml(tmp_path / "campaign.toml", tables)
        with EngineProcess(campaign, folder, *SIMULATED, "--fault", "heater-open@100") as engine:
            assert engine.wait() == 3
        assert inbox.texts()[0].startswith("TRIP, heater-open")
        with EngineProcess(campaign, folder) as engine:
            assert engine.wait() == 0
        assert inbox.texts()[-1].startswith("Run finished")
    assert SECRET not in engine.output + str(inbox.messages)
    assert not [p for p in folder.rglob("*") if p.is_file() and SECRET.encode() in p.read_bytes()]

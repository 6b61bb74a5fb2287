"""A live run whose disk stalls or fills, or whose files another program takes hold of."""

import contextlib
import itertools
import math
import os
import shutil
import sys
from concurrent.futures import ThreadPoolExecutor
from unittest import mock

import pytest

import boilrig
from control.register import live_rigs
from control.steering import CommandFolder, Status, load_status, send
from daq.store import Run, RunWriter
from daq.store.file_watch import FileWatch
from drivers.sim.faults import Fault
from tests import disk_faults
from tests.emulated import emulated_rig, wait_for
from tests.emulated import write_campaign as write_emulated_campaign
from tests.processes import contents, count, losses
from tests.support import write_campaign
from tests.trial import trial

posix = pytest.mark.skipif(sys.platform == "win32", reason="Windows keeps open files in place")


@contextlib.contextmanager
def running(setup, folder, simulation=None):
    """The engine in a thread of this process; yields its future outcome."""
    with ThreadPoolExecutor(1) as pool:
        outcome = pool.submit(boilrig.start_run, setup, folder, simulation)
        try:
            wait_for(lambda: outcome.done() or count(folder, "samples") > 5)
            yield outcome
        finally:
            with contextlib.suppress(boilrig.InputError):
                while not outcome.done():
                    send(folder, "stop")


def logging(tmp_path):
    setup = boilrig.load_setup(write_campaign(tmp_path), simulate=True, log=True)
    return running(setup, tmp_path / "run", boilrig.Simulation(100.0))


def assert_whole(folder, up_to_s):
    with Run(folder) as run:
        times = [t for (t,) in run.samples(["elapsed_s"])]
        assert run.query("PRAGMA integrity_check") == [("ok",)]
    assert times == list(range(len(times))) and times[-1] >= up_to_s


def later(folder, seconds):
    start_s = load_status(folder).elapsed_s
    wait_for(lambda: load_status(folder).elapsed_s > start_s + seconds)
    return start_s + seconds


@pytest.mark.parametrize("fault", [disk_faults.stalled, disk_faults.locked])
def test_readings_go_on_marked_and_none_is_lost(tmp_path, cli, fault):
    folder = tmp_path / "run"
    with logging(tmp_path) as outcome:
        with fault(folder):
            # Longer than SQLite's own wait for a lock.
            wait_for(lambda: (load_status(folder).unsaved_s or 0) > 2.5)
            stored, shown_s = count(folder, "samples"), later(folder, 20)
            assert count(folder, "samples") == stored < shown_s
            assert "NOT YET SAVED" in cli("status", folder).out
            assert send(folder, "note", text="meanwhile") == "Noted (not yet saved)"
        wait_for(lambda: load_status(folder).unsaved_s is None)
    assert outcome.result().state == "finished"
    assert_whole(folder, shown_s)
    assert [e.text for e in contents(folder).events if e.kind == "note"] == ["meanwhile"]


def test_a_point_is_shown_only_once_it_is_stored_and_the_run_waits_for_it(tmp_path):
    folder, shown = tmp_path / "run", []
    observer = mock.Mock(recorded=shown.append)
    setup = boilrig.load_setup(write_campaign(tmp_path, heat_fluxes_kw_m2=[30]), simulate=True)
    options = {"attendant": lambda _: contextlib.nullcontext(observer)}
    with ThreadPoolExecutor(1) as pool, mock.patch("control.run.recording._BATCH", 10**6):
        outcome = pool.submit(boilrig.start_run, setup, folder, boilrig.Simulation(1e3), **options)
        wait_for(lambda: count(folder, "samples"))
        with disk_faults.locked(folder):
            wait_for(lambda: load_status(folder).phase == "ended")
            status = load_status(folder)
            assert (status.points, status.running, outcome.done()) == (0, True, False)
            assert not [record for record in shown if isinstance(record, boilrig.Point)]
    assert outcome.result().state == "finished"
    assert [r for r in shown if isinstance(r, boilrig.Point)] == contents(folder).points != []


def test_a_stalled_disk_delays_neither_an_interlock_nor_a_cut(tmp_path):
    folder = tmp_path / "run"
    with emulated_rig(tmp_path) as rig:
        campaign = write_emulated_campaign(tmp_path, rig.rig_file, window_s=3000)
        with running(boilrig.load_setup(campaign, simulate=False), folder) as outcome:
            wait_for(lambda: rig.live.truth()["heater_v"] > 60)
            with disk_faults.stalled(folder):
                assert send(folder, "heater-off").endswith("(not yet saved)")
                wait_for(lambda: rig.live.truth()["heater_v"] == 0)
                send(folder, "continue")
                wait_for(lambda: rig.live.truth()["heater_v"] > 60)
                rig.live.inject(Fault(0, "dry-out"))
                wait_for(lambda: (t := load_status(folder).trip) and t.confirmed_off)
                assert rig.live.truth()["heater_v"] == 0
                assert "trip" not in [event.kind for event in contents(folder).events]
    assert outcome.result().state == "tripped" and "store-failed" not in outcome.result().detail
    assert "trip" in [event.kind for event in contents(folder).events]
    assert live_rigs() == []


def test_a_disk_that_never_comes_back_trips(tmp_path):
    with (
        mock.patch("control.run.recording.PATIENCE_S", 1.5),
        logging(tmp_path) as outcome,
        disk_faults.locked(tmp_path / "run"),
    ):
        state, detail = outcome.result(60)
    assert state == "tripped" and detail.startswith("store-failed: nothing could be saved")


def test_a_full_disk_ends_a_log_cleanly(tmp_path):
    with logging(tmp_path) as outcome, disk_faults.full(tmp_path / "run"):
        assert outcome.result(60).exit_status == 3
    status = load_status(tmp_path / "run")
    assert status.state == "tripped" and "disk is full" in status.detail


def test_a_full_disk_does_not_leave_the_status_at_running(tmp_path):
    box = CommandFolder(tmp_path)
    box.publish(Status(state="running"))
    with mock.patch("pathlib.Path.write_text", side_effect=OSError(28, "No space left")):
        box.publish(Status(state="tripped", readings={f"t{n}": 1.0 for n in range(900)}))
    assert (tmp_path / "status.json").stat().st_size <= 4096
    assert Status.model_validate_json((tmp_path / "status.json").read_text()).state == "tripped"


@posix
@pytest.mark.parametrize(
    "harm",
    [
        disk_faults.replace_database,
        lambda folder: (folder / "run.sqlite").unlink(),
        lambda folder: (folder / "run.sqlite-wal").unlink(),
        lambda folder: shutil.rmtree(folder, ignore_errors=True),
    ],
    ids=["replaced", "deleted", "log deleted", "folder deleted"],
)
def test_a_database_that_is_taken_away_is_put_back_whole(tmp_path, harm):
    taken = itertools.count()

    def strike(simulator):
        if simulator.now_s >= 450 and next(taken) == 0:
            harm(tmp_path / "run")

    found = trial(tmp_path, each=strike)
    assert found.outcome.state == "finished" and len(found.points) >= 3
    assert "no data were lost" in found.kinds("disk")[0].text
    assert_whole(found.folder, max(found.truth))
    assert losses(contents(found.folder), found.folder) == []


@posix
@pytest.mark.parametrize("method", ["check_contents", "note_own_writing"])
def test_a_database_that_is_written_over_trips(tmp_path, method):
    """Between two commits, or within one, which then gives the file its length again."""
    file, original, struck = tmp_path / "run" / "run.sqlite", getattr(FileWatch, method), []

    def cut_short(watch):
        if not struck and (size := file.stat().st_size) > 300_000:
            struck.append(os.truncate(file, 65_536))
            if method == "note_own_writing":
                os.truncate(file, size)
        original(watch)

    def checkpoint(store, flush=RunWriter.flush):
        flush(store)
        store._db.execute("PRAGMA wal_checkpoint")

    with (
        mock.patch("daq.store.file_watch._COPYING_S", 0.0),
        mock.patch.object(FileWatch, method, cut_short),
        mock.patch.object(RunWriter, "flush", checkpoint),
    ):
        setup = boilrig.load_setup(write_campaign(tmp_path), simulate=True, log=True)
        simulation = boilrig.Simulation(math.inf)
        state, detail = boilrig.start_run(setup, file.parent, simulation, duration_s=20_000)
    assert state == "tripped" and "overwritten by another program" in detail


@posix
def test_a_renamed_run_is_followed_and_can_be_steered(tmp_path):
    folder = tmp_path / "renamed"
    with logging(tmp_path) as outcome:
        (tmp_path / "run").rename(folder)
        assert send(folder, "note", text="still here").startswith("Noted")
        wait_for(lambda: any("renamed" in event.text for event in contents(folder).events))
        shown_s = later(folder, 20)
        send(folder, "stop")
        assert outcome.result(30).state == "finished"
    assert_whole(folder, shown_s)
    assert load_status(folder).state == "finished" and not (tmp_path / "run").exists()


def test_a_run_whose_folder_takes_no_commands_is_reached_through_the_register(tmp_path):
    folder = tmp_path / "run"
    with logging(tmp_path) as outcome:
        shut(folder / "commands")
        send(folder, "stop")
        assert outcome.result(30).state == "finished"


def test_a_run_that_nobody_can_reach_trips(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("BOILRIG_REGISTER", str(tmp_path / "file"))
    monkeypatch.setattr("control.steering.remote._SHUT_S", 0.5)
    with logging(tmp_path) as outcome:
        shut(tmp_path / "run" / "commands")
        state, detail = outcome.result(30)
    assert state == "tripped" and "nobody could stop the run" in detail
    assert any("register" in event.text for event in contents(tmp_path / "run").events)


def shut(commands):
    """A file in its place, which stops even root."""
    while not commands.is_file():
        with contextlib.suppress(OSError):
            commands.rmdir()
            commands.touch(exist_ok=False)

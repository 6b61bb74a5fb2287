import contextlib
import csv
import os
import sqlite3
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

from boiling.errors import InputError
from daq.records import Event
from daq.store import Run, RunWriter, StoreError
from tests.daq.stored_run import CHANNELS, POINT, add_samples, contents, point, write_run
from tests.support import ROOT


@pytest.fixture
def folder(tmp_path):
    return tmp_path / "ensaio nº 1 #2 100%"


def execute(path, sql):
    with contextlib.closing(sqlite3.connect(path)) as db:
        db.executescript(sql)


def csv_ids(folder):
    lines = (folder / "points.csv").read_text(encoding="utf-8").splitlines()
    return [row["id"] for row in csv.DictReader(lines)]


def test_what_was_written_is_read_back(folder):
    write_run(folder, [point(flags=("timeout", "air")), Event("note", "olá", data={"a": [1]})], 5)
    with Run(folder) as run:
        assert run.channels == CHANNELS
        assert run.points() == [point(flags=("timeout", "air"), id=1)]
        assert [(e.text, e.data, e.elapsed_s) for e in run.events()] == [("olá", {"a": [1]}, 4)]
        assert list(run.samples(["t_wall_1_c", "raw_p_kpa", "faults"], 1, 3)) == [
            (None, 3.758, '{"t_wall_1_c": "open"}'),
            (20 + 2 / 3, 3.758, None),
            (21, 3.758, None),
        ]
        assert run.sessions()[-1].outcome == "finished"
    assert set(contents(folder)) - {"engine.lock"} == {"run.sqlite", "points.csv"}


def test_an_excluded_point_stays_on_record(folder):
    write_run(folder, [POINT, Event("excluded", "", data={"point_id": 1, "reason": "knocked"})])
    with Run(folder) as run:
        assert run.points() == [point(id=1, flags=("excluded",), excluded="knocked")]


def test_a_run_is_never_overwritten(folder):
    before = contents(write_run(folder))
    with pytest.raises(InputError, match="already holds a run"):
        RunWriter.create(folder, CHANNELS, {})
    assert contents(folder) == before


@pytest.mark.parametrize("name", ["points.csv", "calibration.csv"])
def test_nor_is_a_users_file_of_the_same_name(tmp_path, name):
    (tmp_path / name).write_text("mine")
    with pytest.raises(InputError, match=f"would overwrite its {name}"):
        RunWriter.create(tmp_path, CHANNELS, {})
    assert contents(tmp_path) == {name: b"mine"}


def test_a_run_has_one_writer(folder, monkeypatch):
    monkeypatch.setattr("daq.locks._PATIENCE_S", 0.01)
    with RunWriter.create(folder, CHANNELS, {}), pytest.raises(InputError, match="another boilrig"):
        RunWriter.reopen(folder)
    RunWriter.reopen(folder).close()


def truncate(path):
    path.write_bytes(path.read_bytes()[:5000])


@pytest.mark.parametrize("opener", [Run, RunWriter.reopen])
@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        ("PRAGMA user_version = 3", "format version 3, from a newer boilrig"),
        ("PRAGMA application_id = 0", "is not a boilrig run"),
        ("DROP TABLE sessions", "is damaged"),
        ("DROP TABLE samples", "is damaged"),
        ("DELETE FROM sessions", "is damaged"),
        ("UPDATE sessions SET snapshot = '{'", "is damaged"),
        ("UPDATE sessions SET snapshot = '[]'", "is damaged"),
        (truncate, "is damaged"),
        (lambda path: path.write_text("curve,step\n" * 99), "is damaged"),
        (lambda path: path.write_text(""), "is not a boilrig run"),
        (Path.unlink, "has no run.sqlite"),
    ],
)
def test_a_newer_foreign_or_damaged_run_is_refused_and_untouched(folder, opener, spoil, cause):
    path = write_run(folder) / "run.sqlite"
    spoil(path) if callable(spoil) else execute(path, spoil)
    before = contents(folder)
    with pytest.raises(InputError, match=cause):
        opener(folder)
    assert contents(folder) == before


@pytest.mark.parametrize("file_format", ["csv", "xlsx", "parquet"])
@pytest.mark.parametrize(
    ("what", "sql"),
    [
        ("points", "UPDATE points SET flags = x'ff'"),
        ("samples", "UPDATE samples SET utc_s = NULL"),
        ("samples", "UPDATE samples SET utc_s = 1e300"),
        ("events", "UPDATE events SET data = 'oops'"),
    ],
)
def test_damage_deep_in_a_run_leaves_no_partial_export(cli, folder, what, sql, file_format):
    execute(write_run(folder, [POINT, Event("note", "")]) / "run.sqlite", sql)
    result = cli("export", folder, "--what", what, "--out", folder.parent / f"a.{file_format}")
    assert result.code == 2
    assert "run.sqlite: is damaged" in result.err
    assert list(folder.parent.iterdir()) == [folder]


@contextlib.contextmanager
def read_only(folder):
    """Permissions do not bind root, so root becomes an ordinary user meanwhile."""
    for path in (*folder.iterdir(), folder):
        path.chmod(0o555)
    user = os.geteuid()
    os.seteuid(user or 65534)
    try:
        yield
    finally:
        os.seteuid(user)
        folder.chmod(0o755)


@pytest.mark.skipif(sys.platform == "win32", reason="POSIX permissions")
@pytest.mark.parametrize("journal", ["DELETE", "WAL"])
def test_a_read_only_run_is_read_but_not_written(journal):
    with tempfile.TemporaryDirectory() as name:
        folder = write_run(Path(name))
        execute(folder / "run.sqlite", f"PRAGMA journal_mode = {journal}")
        with read_only(folder):
            with Run(folder) as run:
                assert (run.sample_count(), len(run.points())) == (3, 1)
            with pytest.raises(InputError, match="cannot be written: permission denied"):
                RunWriter.reopen(folder)
            with pytest.raises(StoreError, match="cannot be written: permission denied"):
                RunWriter.create(folder / "new", CHANNELS, {})


def test_a_reader_sees_each_sample_and_never_holds_up_the_writer(folder):
    with (
        RunWriter.create(folder, CHANNELS, {}) as writer,
        Run(folder) as run,
        contextlib.closing(sqlite3.connect(writer.path)) as idle,
    ):
        idle.execute("BEGIN")
        assert idle.execute("SELECT count(*) FROM samples").fetchone() == (0,)
        for t in range(3):
            add_samples(writer, [t])
            assert run.last_sample()["elapsed_s"] == t
        writer.record([POINT])
        assert (len(run.points()), csv_ids(folder)) == (1, ["1"])
        writer.close()
        assert run.sample_count() == 3


def test_a_killed_writer_loses_nothing(folder):
    script = (
        "import os, pathlib, sys; from tests.daq.stored_run import *; "
        "writer = RunWriter.create(pathlib.Path(sys.argv[1]), CHANNELS, {}); "
        "add_samples(writer, range(7)); os._exit(0)"
    )
    subprocess.run([sys.executable, "-c", script, folder], cwd=ROOT, check=True)
    with Run(folder) as run:
        assert (run.sample_count(), run.sessions()[-1].outcome) == (7, None)
    with RunWriter.reopen(folder) as writer:
        assert writer.elapsed_s == 6


def test_points_csv_catches_up_once_a_spreadsheet_lets_go(folder, monkeypatch):
    def locked(*_):
        raise PermissionError(13, "The file is being used by another process")

    with RunWriter.create(folder, CHANNELS, {}) as writer:
        with monkeypatch.context() as patch:
            patch.setattr(Path, "replace", locked)
            writer.record([POINT])
        assert (writer.csv_stale, csv_ids(folder)) == (True, [])
        with Run(folder) as run:
            assert len(run.points()) == 1
    assert csv_ids(folder) == ["1"]
    assert not list(folder.glob(".*"))


def test_a_full_disk_is_reported_and_keeps_what_was_stored(folder):
    stored = 0
    with RunWriter.create(folder, CHANNELS, {}, "unsynced") as writer:
        writer._db.execute("PRAGMA max_page_count = 1")
        with pytest.raises(StoreError, match="disk is full"):
            while stored < 1000:
                add_samples(writer, [stored])
                stored += 1
    with Run(folder) as run:
        assert run.sample_count() == stored > 0

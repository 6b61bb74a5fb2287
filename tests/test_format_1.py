"""What format version 1 stored opens whole in every later release. Never regenerate the fixture."""

import csv
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing

import pytest

from boilrig import Run
from tests.support import ROOT
from tests.trial import Trial, resumed, trial

STORED = ROOT / "tests" / "fixtures" / "format-1"


@pytest.fixture
def lab(tmp_path):
    return shutil.copytree(STORED, tmp_path / "old lab")


def stored_rows(sql):
    uri = f"{(STORED / 'run' / 'run.sqlite').as_uri()}?immutable=1"
    with closing(sqlite3.connect(uri, uri=True)) as db:
        return db.execute(sql).fetchall()


def assert_points_begin_as_stored(rows):
    with (STORED / "run" / "points.csv").open(encoding="utf-8") as file:
        stored = list(csv.DictReader(file))
    assert len(stored) == 2
    assert [{key: row[key] for key in stored[0]} for row in rows[:2]] == stored


def test_its_campaign_rig_and_calibration_files_load(lab, cli):
    assert cli("check", lab / "campaign.toml", "--simulate", "--json").json()["points"] == 4


def test_it_opens_and_exports_whole(lab, cli):
    assert stored_rows("PRAGMA user_version") == [(1,)]
    assert cli("status", lab / "run", "--json").json()["state"] == "stopped"
    assert_points_begin_as_stored(cli("export", lab / "run").rows())
    samples = cli("export", lab / "run", "--what", "samples").rows()
    columns = ("elapsed_s", "t_wall_1_c", "raw_p_kpa", "current_a")
    assert [tuple(float(row[name]) for name in columns) for row in samples] == stored_rows(
        f"SELECT {', '.join(columns)} FROM samples"
    )
    events = cli("export", lab / "run", "--what", "events").rows()
    assert [(row["text"],) for row in events] == stored_rows("SELECT text FROM events")
    reprocessed = cli("export", lab / "run", "--version", 2).rows()
    assert [(float(row["h_kw_m2k"]),) for row in reprocessed] == stored_rows(
        "SELECT h_kw_m2k FROM points WHERE version = 2"
    )


def test_it_reports(lab, cli):
    assert cli("report", lab / "run", "--out", lab / "report.html").code == 0
    page = (lab / "report.html").read_text(encoding="utf-8")
    assert "35 mm above the tube" in page and "kept to show an exclusion" in page


@pytest.mark.parametrize("files_kept", [True, False])
def test_it_resumes_with_or_without_its_files(lab, cli, files_kept):
    for path in [] if files_kept else lab.glob("*.toml"):
        path.unlink()
    assert cli("resume", lab / "run", "--speed", "max").code == 0
    rows = cli("export", lab / "run").rows()
    assert_points_begin_as_stored(rows)
    assert [(row["step"], row["flags"]) for row in rows[2:]] == [("3", ""), ("4", "")]
    with Run(lab / "run") as run:
        assert run.rig().calibrations


def test_it_resumes_on_the_plant_that_it_recorded_and_a_new_run_on_its_own(lab, tmp_path):
    """The first's thermocouples were off by up to 0.06 K, and its wall was still."""
    old = resumed(Trial(lab / "run"), script=[(0, "stop")]).simulator
    plant = old.plant.build.settings
    assert (plant.wall_fluctuation_k, plant.coolant_delay_s, plant.meter_lag_s) == (0, 0, 0)
    assert (plant.thermocouple_offset_k, plant.pressure_offset_pct_span) == (0.06, 0.04)
    new = trial(tmp_path, script=[(40, "stop")])
    again = resumed(new, script=[(0, "stop")]).simulator
    assert again.plant.build.settings == new.simulator.plant.build.settings != plant


def test_a_changed_calibration_is_noticed(lab, cli):
    path = lab / "calibration.toml"
    path.write_text(path.read_text(encoding="utf-8").replace("u95 = 0.", "u95 = 1."), "utf-8")
    result = cli("resume", lab / "run")
    assert result.code == 2 and "calibrations.1.channels.t_wall_1_c.u95 was" in result.err


@pytest.mark.parametrize("command", [["status"], ["export"], ["resume"], ["note", "hello"]])
def test_a_run_from_a_newer_release_is_refused_and_left_untouched(lab, cli, command):
    with closing(sqlite3.connect(lab / "run" / "run.sqlite")) as db:
        db.execute("PRAGMA user_version = 99")
    before = {path: path.read_bytes() for path in (lab / "run").iterdir()}
    result = cli(command[0], lab / "run", *command[1:])
    assert result.code == 2 and "newer boilrig" in result.err
    assert {path: path.read_bytes() for path in (lab / "run").iterdir()} == before


def points_as_stored(lab):
    with closing(sqlite3.connect(lab / "run" / "run.sqlite")) as db:
        columns = [row[1] for row in stored_rows("PRAGMA table_info(points)")]
        rows = db.execute(f"SELECT {', '.join(columns)} FROM points WHERE id <= 2 AND version <= 2")
        return db.execute("PRAGMA user_version").fetchone()[0], sorted(rows)


def test_it_is_upgraded_only_to_take_new_points_and_keeps_every_value(lab, cli):
    recorded = sorted(stored_rows("SELECT * FROM points"))
    with closing(sqlite3.connect(lab / "run" / "run.sqlite")) as db:
        db.execute("CREATE VIEW mine AS SELECT h_kw_m2k FROM points")
    assert cli("note", lab / "run", "looked at again").code == 0
    assert points_as_stored(lab) == (1, recorded)
    assert cli("reprocess", lab / "run").code == 0
    assert points_as_stored(lab) == (2, recorded)
    assert {row["u_t_sat_k"] for row in cli("export", lab / "run").rows()} == {""}
    again = cli("export", lab / "run", "--version", 3).rows()
    for old, new in zip(cli("export", lab / "run").rows(), again, strict=True):
        assert float(new["u_h_pct"]) > float(old["u_h_pct"]) and float(new["u_h_unshared_pct"]) > 0
    assert all(row["u_t_sat_k"] for row in again)


@pytest.mark.parametrize(
    "statement", ["INSERT INTO upgraded", "DROP", "ALTER", "PRAGMA user_version =", "COMMIT"]
)
def test_an_upgrade_that_is_killed_loses_nothing(lab, cli, statement):
    script = f"""
import os, pathlib, sys
from daq.store import RunWriter
writer = RunWriter.reopen(pathlib.Path(sys.argv[1]))
writer._db.set_trace_callback(lambda sql: sql.startswith({statement!r}) and os._exit(9))
writer.begin_session(1e6, dict())
"""
    assert subprocess.run([sys.executable, "-c", script, lab / "run"], cwd=ROOT).returncode == 9
    assert_points_begin_as_stored(cli("export", lab / "run").rows())
    assert points_as_stored(lab) == (1, sorted(stored_rows("SELECT * FROM points")))

"""What format version 2 stored opens whole in every later release. Never regenerate the fixture."""

import csv
import shutil
import sqlite3
from contextlib import closing

import pytest

from tests.support import ROOT

STORED = ROOT / "tests" / "fixtures" / "format-2"


@pytest.fixture
def lab(tmp_path):
    return shutil.copytree(STORED, tmp_path / "old lab")


def stored_rows(sql):
    uri = f"{(STORED / 'run' / 'run.sqlite').as_uri()}?immutable=1"
    with closing(sqlite3.connect(uri, uri=True)) as db:
        return db.execute(sql).fetchall()


def test_it_opens_and_exports_whole(lab, cli):
    assert stored_rows("PRAGMA user_version") == [(2,)]
    assert cli("check", lab / "campaign.toml", "--simulate", "--json").json()["points"] == 3
    assert cli("status", lab / "run", "--json").json()["state"] == "finished"
    with (STORED / "run" / "points.csv").open(encoding="utf-8") as file:
        stored = list(csv.DictReader(file))
    rows = cli("export", lab / "run").rows()
    assert [list(row.items())[: len(stored[0])] for row in rows] == [[*r.items()] for r in stored]
    for sql, options in (
        ("SELECT elapsed_s, t_wall_1_c, raw_p_kpa, age_h FROM samples", ["--what", "samples"]),
        ("SELECT h_kw_m2k, u_h_pct FROM points WHERE version = 2", ["--version", 2]),
        ("SELECT id, elapsed_s FROM events", ["--what", "events"]),
    ):
        names = sql.removeprefix("SELECT ").partition(" FROM")[0].split(", ")
        rows = cli("export", lab / "run", *options).rows()
        assert [tuple(float(row[name]) for name in names) for row in rows] == stored_rows(sql)


def test_it_resumes_with_its_unchanged_rig_file(lab, cli):
    assert cli("resume", lab / "run", "--speed", "max").code == 0


def test_it_is_corrected_resumed_and_reported(lab, cli):
    assert cli("exclude", lab / "run", 2, "--undo").code == 0
    assert cli("mend", lab / "run", "--operator", "A. Student").code == 0
    assert cli("resume", lab / "run", "--speed", "max", "--use-recorded-rig").code == 0
    rows = cli("export", lab / "run").rows()
    assert [row["step"] for row in rows if not row["excluded"]] == ["1", "2", "3"]
    assert len(rows) == 4
    assert cli("report", lab, "--out", lab / "report.html", "--no-figures").code == 0
    page = (lab / "report.html").read_text(encoding="utf-8")
    assert "35 mm above the tube" in page and "A. Student" in page

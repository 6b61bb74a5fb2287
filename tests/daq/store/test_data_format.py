"""docs/data-format.md against a real run: its snippets work, and it names every column."""

import contextlib
import json
import re
import sqlite3

import pytest

from boilrig.cli import run
from control.quality import FLAGS
from tests.support import ROOT

PAGE = (ROOT / "docs/data-format.md").read_text(encoding="utf-8")
CAMPAIGN = """rig = "eesc"
fluid = "R134a"
surface = { material = "copper", ra_um = 0.5 }
protocol = { saturation_temperatures_c = [23], heat_fluxes_kw_m2 = [20, 10] }
"""


def snippets(language, page=PAGE):
    return re.findall(rf"```{language}\n(.*?)```", page, re.DOTALL)


@pytest.fixture(scope="module")
def db(tmp_path_factory):
    """The database of `run` in the working folder: two points, of which the second is excluded."""
    with contextlib.chdir(folder := tmp_path_factory.mktemp("page")):
        (folder / "campaign.toml").write_text(CAMPAIGN)
        assert run(["run", "campaign.toml", "--out", "run", "--simulate", "--speed", "max"]) == 0
        with contextlib.closing(sqlite3.connect("run/run.sqlite")) as connection:
            connection.execute("INSERT INTO exclusions VALUES (2, '', 'knocked')")
            connection.commit()
            yield connection


def test_the_snippets(db):
    ((q_kw_m2, superheat_k, h_kw_m2k),) = db.execute(*snippets("sql")).fetchall()
    assert q_kw_m2 == pytest.approx(20, rel=0.02)
    assert h_kw_m2k == pytest.approx(q_kw_m2 / superheat_k)
    found = {}
    for snippet in snippets("python"):
        exec(snippet, found)
    assert found["q_kw_m2"] == pytest.approx(q_kw_m2, rel=1e-9)
    assert found["points"]["q_kw_m2"].tolist() == pytest.approx([20, 10], rel=0.02)
    assert found["by_minute"].iloc[0] == pytest.approx(23, abs=0.2)
    assert [point.id for point in found["kept"]] == [1]
    assert len(found["pressures"]) == 60


def test_every_table_column_and_flag_is_described(db):
    tables = [name for (name,) in db.execute("SELECT name FROM sqlite_master WHERE type = 'table'")]
    columns = [row[1] for table in tables for row in db.execute(f"PRAGMA table_info({table})")]
    names = {name.removeprefix("raw_") for name in (*tables, *columns, *FLAGS)}
    pages = (ROOT / "docs/reference" / name for name in ("columns.md", "flags.md"))
    text = PAGE + "".join(page.read_text(encoding="utf-8") for page in pages)
    (snapshot,) = db.execute("SELECT snapshot FROM sessions").fetchone()
    assert names - set(re.findall(r"`([\w-]+)`", text)) <= {
        *json.loads(snapshot)["rig"]["channels"]
    }


def test_the_snippet_on_reading_a_table(monkeypatch):
    monkeypatch.chdir(ROOT / "docs")
    (snippet,) = snippets("python", (ROOT / "docs/tables.md").read_text(encoding="utf-8"))
    exec(snippet, found := {})
    assert (found["seconds"][-1], found["wall_c"][0]) == (79 * 30, 36)

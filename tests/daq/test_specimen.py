import datetime
import shutil

import pytest

from control.campaign import make_setup
from daq import specimen
from daq.store import back_up, correcting
from tests.lab_runs import curve, lab_run
from tests.support import campaign_tables

TEXT = """name = "Cu-1"
material = "copper"
finish = "sanded"  # by hand
ra_um = 0.5
age_h = 2

[details]
sandpaper = 600
cleaned = 2026-03-02
"""


@pytest.fixture
def path(tmp_path):
    (path := tmp_path / "lab/specimens/cu-1.toml").parent.mkdir(parents=True)
    path.write_text(TEXT)
    return path


def age(path, simulated=False):
    return specimen.mount(path, simulated=simulated).age_h


def test_it_gives_a_campaign_its_surface_and_a_run_its_record(path):
    lab = path.parent.parent
    lab_run(lab / "a", "Cu-1", ages_h=(2, 5))
    mounted = specimen.mount(path, simulated=True)
    tables = campaign_tables() | {"surface": mounted.surface_table(lab)}
    setup = make_setup(tables, lab / "campaign.toml", simulate=True)
    assert (setup.ra_um, setup.campaign.surface.age_h) == (0.5, 5)
    assert mounted.record("Ana").model_dump() == {
        "specimen": "Cu-1", "surface": 1, "operator": "Ana",
        "details": {"sandpaper": 600, "cleaned": "2026-03-02"},
    }  # fmt: skip


def test_its_hours_are_those_that_it_boiled(path, tmp_path):
    lab = path.parent.parent
    lab_run(lab / "runs/crashed", "Cu-1", ages_h=(2, 3), outcome=None)
    correcting.void(lab_run(lab / "runs/voided", "cu-1", ages_h=(3, 5)), "air")
    back_up(lab / "runs/voided", lab / "backup")
    lab_run(lab / "runs/other", "Cu-2", ages_h=(0, 40))
    lab_run(lab / "runs/replay", "Cu-1", ages_h=(0, 1), snapshot={"replayed": {"file": "log"}})
    lab_run(lab / "runs/simulated", "Cu-1", ages_h=(5, 13), simulated=True)
    assert (age(path), age(path, simulated=True)) == (5, 13)
    specimen.note_run(path, lab_run(tmp_path / "outside", "Cu-1", ages_h=(5, 21)))
    (tmp_path / "new").mkdir()
    moved = lab.rename(tmp_path / "new/lab") / "specimens/cu-1.toml"
    assert (age(moved), specimen.mount(moved, simulated=False).warnings) == (21, ())


def test_a_lost_run_is_warned_of_until_the_age_is_mended(path):
    first = lab_run(path.parent.parent / "a", "Cu-1", ages_h=(2, 10))
    second = lab_run(path.parent.parent / "b", "Cu-1", ages_h=(10, 11))
    shutil.rmtree(first)
    assert "11.0 h" in specimen.mount(path, simulated=False).warnings[0]
    correcting.mend(second, age_h=10)
    assert (age(path), specimen.mount(path, simulated=False).warnings) == (11, ())


def test_refinishing_starts_a_new_surface(path, cli):
    lab_run(path.parent.parent / "a", "Cu-1", ages_h=(2, 10))
    assert cli("refinish", path, 'wet "P80"', "--ra-um", 3).code == 0
    lab_run(path.parent.parent / "b", "Cu-1", ages_h=(0, 1), surface=2)
    found = cli("specimen", path, "--json").json()
    assert [found[key] for key in ("surface", "finish", "ra_um", "age_h")] == [2, 'wet "P80"', 3, 1]
    assert (text := path.read_text()).startswith(TEXT)
    assert cli("refinish", path, "x" * 300).code == 2 and path.read_text() == text


def test_an_old_run_is_assigned_to_the_surface_of_its_day(path, cli):
    old = lab_run(path.parent.parent / "old", ages_h=(0, 4), operator="Ana")
    brass = lab_run(path.parent.parent / "brass", points=curve(material="brass"))
    assert cli("mend", brass, "--specimen", path).code == 2
    assert cli("mend", old, "--specimen", path).code == 0 and age(path) == 6
    assert {(r["specimen"], r["operator"]) for r in cli("export", old).rows()} == {("Cu-1", "Ana")}
    specimen.refinish(path, "lapped", None, datetime.date(2020, 1, 1))
    specimen.refinish(path, "blasted", None, datetime.date(2999, 1, 1))
    assert specimen.assign(old, path).surface == 2
    assert cli("mend", old, "--specimen", path, "--surface", 4).code == 2


@pytest.mark.parametrize(
    ("old", "new", "named"),
    [("ra_um", "ra", "ra_um"), ("0.5", "0,5", "line 4"), ('"Cu-1"', '" "', "name")],
)
def test_a_fault_in_the_file_is_named(path, cli, old, new, named):
    path.write_text(TEXT.replace(old, new))
    refused = cli("specimen", path)
    assert refused.code == 2 and named in refused.err and path.name in refused.err


@pytest.mark.parametrize("key", ["age_h", "Critical_Flux_kW_m2"])
def test_a_key_added_below_the_details_is_not_taken_for_a_detail(path, cli, key):
    path.write_text(f"{TEXT}{key} = 40\n")
    assert f"{key} above" in (result := cli("specimen", path)).err and result.code == 2


def test_a_copied_file_that_kept_its_name_is_warned_of(path):
    path.with_name("junk.toml").write_text("x =")
    path.with_name("cu-2.toml").write_text(TEXT.replace("Cu-1", "CU-1"))
    (warning,) = specimen.mount(path, simulated=False).warnings
    assert "cu-2.toml" in warning

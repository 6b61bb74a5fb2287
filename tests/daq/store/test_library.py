import shutil
from pathlib import Path
from unittest import mock

import pytest

from analysis.lab.contents import lab_runs
from daq.store import back_up, correcting, library
from tests.lab_runs import boil, curve, lab_run, start
from tests.support import ROOT


@pytest.fixture
def lab(tmp_path):
    lab = tmp_path / "lab"
    lab_run(lab / "runs/a", "Cu-1", operator="Ana", details={"oil": "POE 32"})
    lab_run(lab / "runs/deep/b", "Lat\u00e3o", curve(fluid="R123", p_kpa=231), outcome="tripped")
    lab_run(lab / "c", outcome=None)
    return lab


def listed(cli, lab, *options):
    return {Path(r["folder"]).name: r for r in cli("runs", lab, "--json", *options).json()["runs"]}


@pytest.mark.parametrize(
    ("options", "names"),
    [
        ([], "abc"), (["--specimen", "cu-1"], "a"), (["--fluid", "r-123"], "b"),
        (["--fluid", "HFC-134a"], "ac"), (["--state", "Interrupted"], "c"),
        (["--specimen", "lata\u0303o"], "b"),
        (["--operator", "ana"], "a"), (["--search", "poe ANA"], "a"),
        (["--search", "' OR 1=1 --"], ""), (["--specimen", "%"], ""),
    ],
)  # fmt: skip
def test_filters(lab, cli, options, names):
    assert "".join(listed(cli, lab, *options)) == names


def test_both_formats_are_listed_and_nothing_else_stops_the_list(lab, cli):
    for name in ("format-1", "format-2"):
        shutil.copytree(ROOT / "tests/fixtures" / name / "run", lab / name)
    for name, content in (("cut", (lab / "c/run.sqlite").read_bytes()[:5000]), ("empty", b"")):
        (lab / name).mkdir()
        (lab / name / "run.sqlite").write_bytes(content)
    (lab / "runs/notes.docx").write_bytes(b"\0\1")
    (lab / library.INDEX).write_text('{"runs": {"c": 3}}')
    found = listed(cli, lab)
    assert {name: (run["state"], run["points"]) for name, run in found.items()} == {
        "a": ("finished", 3), "b": ("tripped", 3), "c": ("interrupted", 3), "cut": ("damaged", 0),
        "empty": ("damaged", 0), "format-1": ("stopped", 2), "format-2": ("finished", 3),
    }  # fmt: skip
    assert "35 mm above the tube" in cli("runs", lab, "--search", "above").out
    assert cli("runs", lab / "absent").code == cli("runs", lab, "--state", "done").code == 2


def test_links_are_followed_once(lab, tmp_path):
    try:
        (lab / "runs/again").symlink_to(lab)
    except OSError:
        pytest.skip("this user cannot make links")
    (lab / "circle").symlink_to(lab / "circle")
    (lab / "disk").symlink_to(lab_run(tmp_path / "disk/d").parent)
    assert [Path(run.folder).name for run in library.list_runs(lab)] == [*"abcd"]


def test_demos_and_training_are_listed_only_if_asked_for(lab, cli):
    for name in ("boilrig-demo-2", "2026-03-02-1415-demo", "lesson"):
        lab_run(lab / name, simulated=True)
    (lab / "lesson/scenario.toml").touch()
    assert (len(listed(cli, lab)), len(listed(cli, lab, "--all"))) == (3, 6)


def test_the_index_spares_reading_and_hides_no_change(lab, tmp_path):
    def read(folder):
        with mock.patch.object(library, "read_entry", wraps=library.read_entry) as reading:
            runs = library.list_runs(folder)
        return runs, reading.call_count

    first, count = read(lab)
    assert count == 3 and read(lab) == (first, 0)
    correcting.void(lab / "runs/a", "air")
    moved = lab.rename(tmp_path / "moved")
    runs, count = read(moved)
    assert (runs[0].folder, runs[0].state, count) == (str(moved / "runs/a"), "voided", 1)
    (moved / library.INDEX).unlink()
    assert read(moved) == (runs, 3)


def test_a_live_run_is_up_to_date(tmp_path):
    with start(tmp_path / "run") as writer:
        for number in (1, 2):
            boil(writer, 0, number)
            writer.record(curve(number))
            (run,) = library.list_runs(tmp_path)
            assert (run.state, run.points, run.boiled_h) == ("running", 3 * number, number)
    assert library.list_runs(tmp_path)[0].state == "interrupted"


def test_an_older_backup_is_the_copy(lab):
    back_up(lab / "runs/a", lab / "0")
    correcting.void(lab / "runs/a", "air")
    copies = {run.folder: run.copy_of for run in library.list_runs(lab) if run.copy_of}
    assert copies == {str(lab / "0"): str(lab / "runs/a")}


def test_a_correction_that_only_a_copy_holds_is_warned_of(lab):
    back_up(lab / "runs/a", lab / "0")
    correcting.mend(lab / "0", operator="Bo")
    correcting.mend(lab / "0", finish="sanded")
    lab_runs(lab, notes := [])
    assert not any("corrections" in note for note in notes)
    correcting.void(lab / "runs/a", "air")
    lab_runs(lab, notes)
    (note,) = (note for note in notes if "corrections" in note)
    assert note.startswith(str(lab / "runs/a")) and str(lab / "0") in note


def test_a_reprocessed_run_is_fuller_than_its_backup():
    runs = [library.RunEntry(folder="a" * n, identity="x", versions=n) for n in (1, 2)]
    library._mark_copies(runs)
    assert [run.copy_of for run in runs] == ["aa", ""]


@pytest.mark.parametrize(
    ("search", "names"),
    [
        ("sandpaper=60", "ad"), ("sandpaper=600", "b"), ("sandpaper=60.5", "c"), ("cu-1", "a"),
        ("sandpaper=", "abcd"), ("sand", "abcd"), ("=00", ""), ("sandpaper 600", "b"),
    ],
)  # fmt: skip
def test_a_search_matches_a_number_only_as_a_whole(search, names):
    runs = [
        library.RunEntry(folder=name, specimen=specimen, details={"sandpaper": grit})
        for name, specimen, grit in zip(
            "abcd", ("Cu-1", "Cu-10", "", ""), (60, 600, 60.5, 60.0), strict=True
        )
    ]
    assert "".join(run.folder for run in library.filter_runs(runs, search=search)) == names


def test_the_backup_of_a_demo_is_a_demo(tmp_path):
    back_up(lab_run(tmp_path / "boilrig-demo", simulated=True), tmp_path / "copy")
    assert library.list_runs(tmp_path) == []

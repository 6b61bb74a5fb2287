import csv
import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from unittest import mock

import pytest

from daq.records import Event
from daq.store import Run, correcting
from daq.store.library import read_entry
from tests.analysis.made_runs import make_run
from tests.lab_runs import boil, curve, lab_run, start


def points(folder, version=1):
    with Run(folder) as run:
        return run.points(version)


def reasons(folder):
    with (folder / "points.csv").open(encoding="utf-8") as file:
        listed = [row["excluded"] for row in csv.DictReader(file)]
    assert listed == [point.excluded for point in points(folder)]
    return listed


@pytest.fixture
def run(tmp_path):
    return lab_run(tmp_path / "run", "Cu-1", curve(1) + curve(2, gain=0.6))


def test_a_voided_curve_is_marked_and_comes_back_and_the_database_is_untouched(run, cli):
    before = (run / "run.sqlite").read_bytes()
    assert cli("void", run, "air", "--curve", 2).code == 0
    assert reasons(run) == [""] * 3 + ["voided: air"] * 3
    exported = cli("export", run)
    assert "curve 2 is voided: air" in exported.err
    assert [row["flags"] for row in exported.rows()][2:4] == ["", "voided excluded"]
    assert cli("void", run, "--undo").code == 2
    assert cli("void", run, "--undo", "--curve", 2).code == 0
    assert read_entry(run).remarks() == ["void undone: air"]
    assert reasons(run) == [""] * 6
    assert len(list((run / "corrections").iterdir())) == 2
    assert (run / "run.sqlite").read_bytes() == before


@pytest.mark.parametrize(
    "words",
    [
        ["void"], ["void", " "], ["void", "x", "--curve", 3], ["void", "x" * 20_000],
        ["exclude", 1, "--undo"], ["exclude", 9, "--undo"], ["attach", "absent.png"],
        ["attach", __file__, "--point", 9], ["mend"], ["mend", "--age-h", "nan"],
    ],
)  # fmt: skip
def test_a_bad_correction_is_refused_and_leaves_nothing(run, cli, words):
    assert cli(words[0], run, *words[1:]).code == 2
    assert not [*run.glob("corrections/*"), *run.glob("attachments/*")]


def test_an_exclusion_is_undone_and_made_again(run, cli):
    assert cli("exclude", run, 2, "knocked").code == 0
    assert cli("exclude", run, 2, "--undo").code == 0
    assert reasons(run) == [""] * 6
    assert cli("exclude", run, 2, "it was knocked").code == 0
    assert cli("exclude", run, 2, "once more").code == 2
    assert reasons(run)[:3] == ["", "it was knocked", ""]
    with closing(sqlite3.connect(run / "run.sqlite")) as db:
        assert db.execute("SELECT reason FROM exclusions").fetchall() == [("knocked",)]


def test_a_live_run_takes_corrections_and_a_retake_replaces_a_restored_point(tmp_path):
    with start(folder := tmp_path / "run") as writer:
        boil(writer, 0, 1)
        writer.record([*curve(1), Event("excluded", "", data={"point_id": 3, "reason": "odd"})])
        correcting.undo_exclusion(folder, 3)
        assert not points(folder)[2].excluded
        writer.record(curve(1)[2:])
        assert reasons(folder) == ["", "", "odd", ""]
        correcting.void(folder, "leak")
        writer.record(curve(2))
    assert reasons(folder) == ["voided: leak"] * 7


def test_writers_at_once_lose_nothing(run, tmp_path):
    def write(number):
        (photo := tmp_path / str(number) / "photo.png").parent.mkdir()
        photo.write_text(str(number))
        correcting.attach(run, photo)
        correcting.void(run, "air", 1 + number % 2)

    with ThreadPoolExecutor(4) as pool:
        list(pool.map(write, range(12)))
    with Run(run) as opened:
        names = [each.file for each in opened.amendments().corrections.attachments]
    assert sorted(int((run / "attachments" / name).read_text()) for name in names) == [*range(12)]
    assert reasons(run) == ["voided: air"] * 6


def test_an_undo_holds_when_the_clock_is_behind(run):
    correcting.void(run, "air")
    with mock.patch("time.time_ns", return_value=1):
        correcting.void(run, "", undo=True)
    assert reasons(run) == [""] * 6


def test_a_backup_keeps_corrections_and_attachments(run, tmp_path, cli):
    (photo := tmp_path / "tube after, 50%.png").write_bytes(b"\x89PNG")
    assert cli("attach", run, photo, "--point", 2).code == 0
    assert cli("void", run, "air").code == 0
    assert cli("backup", run, "--out", tmp_path / "copy").code == 0
    assert (tmp_path / "copy/attachments/tube_after_50_.png").read_bytes() == b"\x89PNG"
    assert reasons(tmp_path / "copy") == ["voided: air"] * 6


def test_a_mended_age_moves_each_point_once_even_if_reprocessed(tmp_path, cli):
    folder = make_run(tmp_path / "run", fluxes=(50, 20))  # its points are 20 s and 41 s in
    assert cli("mend", folder, "--age-h", 30, "--finish", "=lapped").code == 0
    assert cli("reprocess", folder, "--correction", "radial").code == 0
    for version in (1, 2):
        ages = [point.age_h for point in points(folder, version)]
        assert ages == pytest.approx([30 + 20 / 3600, 30 + 41 / 3600], abs=1e-9)
    assert {row["finish"] for row in cli("export", folder).rows()} == {"'=lapped"}


def test_a_damaged_correction_is_named_and_a_stray_file_is_not(run, cli):
    correcting.void(run, "air")
    (correction,) = (run / "corrections").iterdir()
    (run / "corrections/desktop.ini").write_text("[x]")
    assert cli("export", run).code == 0
    correction.write_text('{"kind": "vo')
    refused = cli("export", run)
    assert refused.code == 2 and correction.name in refused.err


def test_many_runs_are_reprocessed_though_one_fails(tmp_path, cli):
    lab_run(tmp_path / "a")  # its points do not say which samples they have
    good = [make_run(tmp_path / name, fluxes=(50,)) for name in "bc"]
    done = cli("reprocess", tmp_path, "--ra-um", 2)
    assert done.code == 2 and str(tmp_path / "a") in done.err
    assert [points(folder, 2)[0].ra_um for folder in good] == [2, 2]


def test_one_wrong_name_does_not_stop_the_others(run, cli, tmp_path):
    (photo := tmp_path / "a.png").touch()
    assert cli("mend", tmp_path / "absent", run, "--operator", "Bo").code == 2
    assert cli("attach", run, tmp_path / "absent", photo).code == 2
    with Run(run) as opened:
        assert [each.kind for each in opened.amendments().corrections.history] == ["mend", "attach"]

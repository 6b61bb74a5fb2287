"""Copies of a run, and the places where a live one should not be."""

from types import SimpleNamespace
from unittest import mock

import pytest

from daq.store import Run, RunWriter
from daq.store.place import warning_about
from tests.daq.stored_run import CHANNELS, POINT, add_samples
from tests.trial import trial


def test_a_backup_of_a_live_run_is_whole_and_alone(tmp_path, cli):
    folder, copy = tmp_path / "run", tmp_path / "copy"
    with RunWriter.create(folder, CHANNELS, {}) as writer:
        add_samples(writer, range(7))
        writer.record([POINT])
        (folder / "status.json").write_text("{}")
        (folder / "notes.txt").write_text("mine")
        assert cli("backup", folder, "--out", copy).code == 0
        add_samples(writer, [7])
    with Run(copy) as run:
        assert (run.sample_count(), len(run.points())) == (7, 1)
    names = {path.name for path in copy.iterdir()} - {"engine.lock"}
    assert names == {"run.sqlite", "points.csv", "notes.txt"}
    assert (copy / "points.csv").read_text() == (folder / "points.csv").read_text()
    for source, out in ((folder, copy), (folder, folder), (tmp_path / "none", tmp_path / "x")):
        assert cli("backup", source, "--out", out).code == 2


@pytest.mark.parametrize("name", ["OneDrive - Some University", "Dropbox (Lab)", "My Drive"])
def test_a_synchronised_folder_is_known_by_its_name(tmp_path, name):
    assert name in warning_about(tmp_path / name / "runs" / "one")


def test_a_marked_folder_is_warned_of_at_the_start_and_a_plain_one_is_not(tmp_path):
    (tmp_path / ".dropbox").mkdir()  # its settings, in a home folder
    assert warning_about(tmp_path / "run") is None
    (tmp_path / ".stfolder").mkdir()
    found = trial(tmp_path, script=[(5, "stop")])
    assert any("Syncthing" in event.text for event in found.kinds("warning"))


def test_the_nearest_mount_says_whether_a_folder_is_on_a_network(tmp_path):
    mounts = [
        SimpleNamespace(mountpoint=str(tmp_path), fstype="cifs", opts="rw"),
        SimpleNamespace(mountpoint=str(tmp_path / "local"), fstype="ext4", opts="rw"),
    ]
    with mock.patch("psutil.disk_partitions", return_value=mounts):
        assert "network" in warning_about(tmp_path / "run")
        assert warning_about(tmp_path / "local" / "run") is None

import numpy as np
import pytest

from analysis.lab.contents import is_lab
from analysis.lab.unpacking import opened
from analysis.sources import load_points
from daq.store import back_up, correcting
from tests.lab_runs import calibration, curve, lab_run
from tests.support import rig_with, write_toml


def notes(points):
    return "\n".join(note for source in points.sources for note in source.notes)


def test_a_lab_gives_each_sound_measured_run_once(tmp_path):
    good = lab_run(tmp_path / "good", "Cu-1")
    back_up(good, tmp_path / "good-backup")
    correcting.void(lab_run(tmp_path / "voided"), "air")
    lab_run(tmp_path / "simulated", simulated=True)
    lab_run(tmp_path / "calibration", points=[])
    (lab_run(tmp_path / "broken") / "run.sqlite").write_text("no")
    points = load_points([tmp_path, good])
    assert [source.path for source in points.sources] == [good]
    assert list(points.specimen) == ["Cu-1"] * 3
    assert all(word in notes(points) for word in ("air", "broken", "simulated runs", "copies"))
    assert len(load_points([tmp_path / "voided/points.csv"])) == 0


def test_a_tripped_run_is_averaged_with_its_redo_only_until_it_is_voided(tmp_path, cli):
    tripped = lab_run(tmp_path / "a", "Cu-1", curve(gain=0.3), outcome="tripped")
    lab_run(tmp_path / "b", "Cu-1", curve(gain=0.5))

    def studied():
        result = cli("study", "pressure", tmp_path, "--q-kw-m2", 40, "--json")
        return result.json()["series"][0]["rows"][0]["h_kw_m2k"][0] / 40**0.7, result.err

    gain, said = studied()
    assert gain == pytest.approx(0.4) and "tripped" in said
    correcting.void(tripped, "trip", 1)
    assert studied()[0] == pytest.approx(0.5)
    assert cli("compare", tmp_path, "--json").json()["points"]["used"] == 3


def test_fluids_are_compared_at_one_reduced_pressure(tmp_path, cli):
    lab_run(tmp_path / "a", "Cu-1", curve(fluid="R123", p_kpa=231, gain=0.4))  # pr 0.063
    lab_run(tmp_path / "b", "Cu-1", curve(1, p_kpa=256) + curve(2, p_kpa=488, gain=0.9))
    figure = tmp_path / "fluid.svg"
    first, other = cli("study", "fluid", tmp_path, "--json", "--plot", figure).json()["series"]
    assert [row["fluid"] for row in first["rows"]] == ["R123", "R134a"] and len(other["rows"]) == 1
    assert first["rows"][1]["change_pct"] == pytest.approx([25] * 3)
    assert "R123" in figure.read_text(encoding="utf-8")
    assert "Cu-1" in cli("study", "fluid", tmp_path).out


def test_the_ages_of_two_specimens_are_not_one_series(tmp_path, cli):
    lab_run(tmp_path / "a", "Cu-1", ages_h=(0, 1))
    lab_run(tmp_path / "b", "Cu-2", ages_h=(0, 50))
    assert len(cli("study", "age", tmp_path, "--json").json()["series"]) == 2


def test_a_point_beyond_its_calibration_has_no_uncertainty_and_a_mix_is_told(tmp_path, cli):
    # The wall reads 21.8, 21.0 and 19.9 °C; the second is within U95 of the range.
    narrow = calibration("2026-01-05", span=(10, 21))
    lab_run(tmp_path / "a", "<b>Cu</b>", calibrated=narrow, operator="<i>Ana")
    points = load_points([tmp_path])
    assert list(points.flags) == ["beyond-calibration", "", ""]
    assert list(np.isnan(points.u_h_pct)) == [True, False, False]
    assert "point 1 is read beyond" in notes(points) and "mix" not in notes(points)
    correcting.void(lab_run(tmp_path / "b", points=curve(1) + curve(2, p_kpa=256)), "air", 2)
    assert "mix" in str(cli("study", "material", tmp_path, "--json").json()["notes"])
    assert cli("report", tmp_path, "--out", tmp_path / "r.html", "--no-figures").code == 0
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    for text in ("mix calibrations", "range: 1 of 3", "&lt;b&gt;Cu", "&lt;i&gt;Ana", "voided: air"):
        assert text in page
    assert not any(text in page for text in ("<b>Cu", "<i>Ana", "256 kPa", "Not one of"))


def test_the_history_of_calibrations(tmp_path, cli):
    old, new = calibration("2026-01-05"), calibration("2026-06-05", -0.1, 1.01, span=(20, 60))
    lab_run(tmp_path / "a", calibrated=old)  # its file is lost
    lab_run(tmp_path / "b", calibrated=new)
    write_toml(tmp_path / "new.toml", new)
    rig = rig_with(tmp_path)
    rig.write_text('calibration_files = ["new.toml"]\n' + rig.read_text("utf-8"), "utf-8")
    (tmp_path / "stray.toml").write_text("= 1")
    first, second = cli("calibrations", tmp_path, "--json").json()["calibrations"]
    assert (first["runs"], first["in_force"]) == ([str(tmp_path / "a")], [])
    assert (second["runs"], second["in_force"]) == ([str(tmp_path / "b")], [str(rig)])
    drift = second["channels"]["t_wall_1_c"]["drift"]
    assert (drift["since"], drift["change"]) == (first["name"], pytest.approx(-0.1 + 0.01 * 40))
    assert "20 to 60" in (out := cli("calibrations", tmp_path).out) and "more than" in out


def test_a_stray_database_at_the_top_hides_no_run(tmp_path):
    runs = [lab_run(tmp_path / name, "Cu-1") for name in "ab"]
    (tmp_path / "run.sqlite").write_text("no")
    assert sorted(source.path for source in load_points([tmp_path]).sources) == runs


def test_a_named_run_is_read_whatever_lies_inside_its_folder(tmp_path):
    demo = lab_run(tmp_path / "boilrig-demo", simulated=True)
    back_up(demo, demo / "backup")
    assert not is_lab(demo)
    assert [source.path for source in load_points([demo]).sources] == [demo]
    other = lab_run(demo / "other", simulated=True)
    assert sorted(source.path for source in load_points([demo]).sources) == [demo, other]


def test_no_command_shows_where_an_archive_was_unpacked(tmp_path, cli):
    narrow = calibration("2026-01-05", span=(10, 21))
    lab_run(tmp_path / "lab/a", "Cu-1", calibrated=narrow, outcome="tripped")
    correcting.void(lab_run(tmp_path / "lab/b"), "air")
    eln = tmp_path / "x.eln"
    assert cli("archive", tmp_path / "lab", "--out", eln).code == 0
    scratch = opened(eln).parent.name
    for command, *options in (
        ["runs", "--json"], ["calibrations"], ["plot", "--json"], ["compare", "--version", 7],
        ["compare", "--json", "--by", "source", "--correlation", "cooper"],
    ):  # fmt: skip
        result = cli(command, eln, *options)
        assert "x.eln" in result.out + result.err and scratch not in result.out + result.err
    assert str(eln / "runs" / "a") in notes(load_points([eln]))

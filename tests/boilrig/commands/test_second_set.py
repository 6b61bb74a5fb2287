"""The second set of ../shared/cases, each file with its answer."""

import datetime

import pytest


@pytest.fixture
def folder(shared):
    return shared / "cases" / "second-set"


@pytest.mark.parametrize(
    ("name", "column", "window_s", "steady_s", "mean"),
    [
        ("year-first.csv", "3", 600, 600, 41.52),
        ("keithley-fraction.csv", "Reading", 5, 5.75, 2.5),
        ("yokogawa.GTD", "2", 600, 600, 64.2),
        ("yokogawa.GTD", "pool Max", 600, 600, 55.1),
        ("graphtec-japanese.csv", "CH1", 600, 600, 72.4),
        ("graphtec-japanese.csv", "Wall", 600, 600, 72.4),
        ("hobo-heading.csv", "Temp", 600, 600, 38.25),
        ("hioki-comment.csv", "WALL", 600, 600, 88.5),
        ("supply-log.csv", "Voltage", 20, 20, 12400),
    ],
)
def test_logs(cli, folder, name, column, window_s, steady_s, mean):
    result = cli("steady", folder / name, "--columns", column, "--window-s", window_s, "--json")
    assert result.json()["first_steady_s"] == pytest.approx(steady_s)
    assert result.json()["points"][0]["means"][column] == pytest.approx(mean, abs=0.015)
    assert "gap" not in result.err and "left out" not in result.err


def test_the_zone_in_a_heading_dates_a_replay(cli, folder, tmp_path):
    case, out = folder / "hobo-zone", tmp_path / "run"
    result = cli("log", case / "campaign.toml", "--replay", case / "log.csv", "--out", out)
    assert result.code == 0, result.err
    first = cli("export", out, "--what", "samples").rows()[0]["time"]
    at = datetime.datetime(2024, 6, 21, 18, tzinfo=datetime.UTC)
    assert datetime.datetime.fromisoformat(first) == at


@pytest.mark.parametrize(
    ("name", "options", "ra_um", "said"),
    [
        ("surfcom-folder", "", 0.776, "1.tx1: is left out"),
        ("filtered-twice.tx2", "--cutoff-mm 0.8", 1.272, "filtered already"),
        ("shorter-column.csv", "--z-column short_um --step-um 2", 0.567, "ends on line 71"),
        ("xyz-area.txt", "--x-column 1 --z-column 3 --x-unit mm --z-unit um", 1.153, "an area"),
        ("xyz-area.txt", "--z-column 3 --step-um 5 --z-unit um", 1.153, "an area"),
        ("uneven.txt", "--x-unit um --z-unit um", 0.252, "resampled"),
    ],
)
def test_traces(cli, folder, name, options, ra_um, said):
    result = cli("roughness", folder / name, *options.split(), "--json")
    assert len(result.json()["traces"]) == 1
    assert result.json()["ra_um"] == pytest.approx(ra_um, abs=0.005 if "uneven" in name else 0.001)
    assert said in result.err


@pytest.mark.parametrize(
    ("name", "cause"), [("tencor-area.txt", "too short"), ("softgauge.xml", "is XML")]
)
def test_traces_that_are_refused(cli, folder, name, cause):
    result = cli("roughness", folder / name)
    assert result.code == 2 and cause in result.err


def test_semicolons_in_notes(cli, folder):
    given = ("fluid=water", "material=copper", "ra_um=0.4", "p_kpa=101.3")
    options = [word for each in given for word in ("--set", each)]
    path = folder / "semicolon-notes.csv"
    result = cli("fit", path, "--form", "power-law", "--by", "none", *options, "--json")
    (fit,) = result.json()["fits"]["power-law"]["groups"]
    assert (fit["n"], fit["parameters"]) == (33, pytest.approx({"c": 4.0, "n": 0.7}, rel=1e-3))

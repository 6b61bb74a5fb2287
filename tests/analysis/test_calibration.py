import datetime
import math
import tomllib

import numpy as np
import pytest

import configs
from daq.points import PointContext, Specimen, make_point
from daq.rig import load_rig
from daq.sample import Sample
from tests.support import ROOT

EXAMPLE = ROOT / "docs/examples/bath-calibration.csv"
THERE_AND_BACK = (0, 10, 20, 10, 0)


@pytest.fixture
def table(tmp_path):
    """Writes a table in which a sensor gives `read(reference, run, step)`."""

    def write(read=lambda x, *_: x, levels=THERE_AND_BACK, runs=3, names="reference_c,ch1"):
        rows = [
            f"{run},{level},{read(level, run, step)}\n"
            for run in range(1, runs + 1)
            for step, level in enumerate(levels)
        ]
        (path := tmp_path / "table.csv").write_text(f"run,{names}\n" + "".join(rows))
        return path

    return write


def rig_using(calibration):
    text = configs.shipped("rigs")["eesc"].read_text(encoding="utf-8")
    path = calibration.with_name("rig.toml")
    path.write_text(f'calibration_files = ["{calibration.name}"]\n{text}', encoding="utf-8")
    return load_rig(path)


def test_the_thesis_channel_1(cli, shared):
    found = cli("calibrate", shared / "data/stelute-2004-calibration.csv", "--json").json()
    assert list(found["channels"]) == ["ch1", "ch2", "ch3", "ch4"]
    ch1 = found["channels"]["ch1"]
    assert (ch1["offset"], ch1["slope"]) == pytest.approx((0.208473, 0.996951), abs=5e-7)
    assert ch1["s_k"] == pytest.approx(0.085, abs=5e-4)
    assert ch1["degrees_of_freedom"] == pytest.approx(23, abs=0.6)
    assert ch1["u95_k"] == pytest.approx(0.18, abs=5e-3)


def test_scatter_in_closed_form(cli, table):
    """Runs off by −d, 0 and d give s = d at each of 5 conditions, of 2 degrees of freedom each."""
    path = table(lambda x, run, _: x - 0.5 + 0.01 * (run - 2))
    fit = cli("calibrate", path, "--reference-u95", 0.05, "--json").json()["channels"]["ch1"]
    assert (fit["offset"], fit["slope"], fit["s_k"]) == pytest.approx((0.5, 1, 0.01), rel=1e-3)
    assert (fit["degrees_of_freedom"], fit["t95"]) == pytest.approx((10, 2.228), rel=1e-3)
    assert fit["u95_k"] == pytest.approx(math.hypot(0.02228, 0.05), rel=1e-3)


def test_hysteresis_is_the_gap_between_up_and_down(cli, table):
    path = table(lambda x, _, step: x + 0.06 * (step == 3))
    fit = cli("calibrate", path, "--json").json()["channels"]["ch1"]
    assert fit["hysteresis_k"] == pytest.approx(0.06, rel=0.01)


def test_a_higher_degree_recovers_a_curved_sensor(cli, table):
    readings = (0, 10, 20, 30, 20, 10, 0)
    levels = [0.3 + 0.98 * x + 4e-4 * x * x for x in readings]
    path = table(lambda _, __, step: readings[step], levels)
    fit = cli("calibrate", path, "--degree", 2, "--json").json()["channels"]["ch1"]
    assert fit["coefficients"] == pytest.approx([0.3, 0.98, 4e-4])


def test_a_measured_reference_is_grouped_into_levels(cli, tmp_path):
    rows = [f"{r},{x + r / 50},{x + r / 40}\n" for r in (1, 2, 3) for x in THERE_AND_BACK]
    (path := tmp_path / "a.csv").write_text("run,reference_c,ch1\n" + "".join(rows))
    assert "3 cycles through 3 levels" in cli("calibrate", path).out


def test_a_spreadsheets_table_gives_the_same(cli, tmp_path):
    body = EXAMPLE.read_text().partition("\n")[2].replace(",", ";").replace(".", ",")
    text = "Calibração do banho\n\nRun;Reference (°C);ch1 (°C);ch2;Simulated;Obs\n" + body
    (path := tmp_path / "calibração 1.csv").write_bytes(text.encode("cp1252"))
    result = cli("calibrate", path, "--json")
    assert result.json() == cli("calibrate", EXAMPLE, "--json").json()
    assert "'Obs' has no name or no numbers" in result.err


def test_the_file_is_dated_and_its_u95_reaches_a_points_uncertainty(cli, table, tmp_path):
    out = tmp_path / "wall.toml"
    path = table(lambda x, run, _: x - 0.5 + 0.2 * (run - 2))
    options = ("--channel", "ch1=t_wall_1_c", "--date", "2025-03-01", "--valid-days", 90)
    found = cli("calibrate", path, *options, "--out", out, "--json").json()
    u95 = found["channels"]["t_wall_1_c"]["u95_k"]
    rig = rig_using(out)
    assert rig.calibrations[0].days_overdue(datetime.date(2025, 6, 1)) == 2
    values = {"t_wall_1_c": 18, "t_liquid_c": 8, "t_vapour_c": 8, "voltage_v": 99, "current_a": 3}
    sample = Sample(0, 0, [values.get(name) for name in rig.channels], [])
    point = make_point(rig, Specimen("R11", "copper", "", 1, False), [sample], PointContext(1, 1))
    assert u95 > 0.4
    share = pytest.approx(100 * u95 / point.superheat_k, rel=2e-4)  # the file has four digits
    assert point.evidence["budget_pct"]["wall 1"] == share


def test_the_pressure_transducer(cli, table, tmp_path):
    levels, out = (100, 600, 1100, 600, 100), tmp_path / "p.toml"
    path = table(lambda x, run, _: (x - 4) / 1.01 + run - 2, levels, names="reference_kpa,p_kpa")
    fit = cli("calibrate", path, "--out", out, "--json").json()["channels"]["p_kpa"]
    expected = pytest.approx((4, 1.01, 2.228 * 1.01), rel=1e-3)
    assert (fit["offset"], fit["slope"], fit["u95_kpa"]) == expected
    rig = rig_using(out)
    assert (*rig.coefficients("p_kpa"), rig.u95("p_kpa", 500)) == expected


def test_a_file_that_takes_the_reference_as_exact_comes_with_a_warning(cli, tmp_path):
    assert "as exact" in cli("calibrate", EXAMPLE, "--out", tmp_path / "a.toml").err
    stated = cli("calibrate", EXAMPLE, "--out", tmp_path / "b.toml", "--reference-u95", 0.03)
    assert (stated.code, "warning" in stated.err) == (0, False)


def test_a_calibration_file_is_never_replaced(cli, tmp_path):
    (out := tmp_path / "old.toml").write_text("mine")
    result = cli("calibrate", EXAMPLE, "--out", out, "--plot", tmp_path / "new.svg")
    assert (result.code, out.read_text()) == (2, "mine")
    assert not (tmp_path / "new.svg").exists()


def test_simulated_readings_mark_everything_made_from_them(cli, tmp_path):
    out, plot = tmp_path / "a.toml", tmp_path / "a.svg"
    assert cli("calibrate", EXAMPLE, "--out", out, "--plot", plot).out.startswith("SIMULATED")
    assert tomllib.loads(out.read_text(encoding="utf-8"))["simulated"]
    drawn = plot.read_text(encoding="utf-8")
    true, readings = np.loadtxt(EXAMPLE, delimiter=",", skiprows=1, usecols=(1, 2), unpack=True)
    slope, offset = np.polyfit(readings, true, 1)
    assert "SIMULATED" in drawn
    assert f"ch1: {offset:.4f} + {slope:.6f}·reading" in drawn


@pytest.mark.parametrize(
    ("made", "options", "cause"),
    [
        ({"runs": 0}, [], "no rows below its header"),
        ({"levels": (0, 60, 0)}, [], "degree 1 needs at least 3 levels; got 2"),
        ({}, ["--degree", 2], "degree 2 needs at least 4 levels; got 3"),
        ({}, ["--degree", 9], "--degree must be from 1 to 5"),
        ({}, ["--reference-u95", "nan"], "--reference-u95 must be zero or more"),
        ({}, ["--date", "2999-01-01"], "in the future"),
        ({}, ["--channel", "ch2"], "did you mean 'ch1'"),
        ({"names": "referense_c,ch1"}, [], "did you mean 'referense_c'"),
        ({"read": lambda *_: 20}, [], "is the sensor stuck"),
        ({"read": lambda x, *_: -x}, [], "is the sensor reversed"),
        (
            {"read": lambda x, *_: x or 9.9e37},
            [],
            "line 2, column 'ch1': '9.9e+37' is not a reading",
        ),
        ({"read": lambda x, *_: x * 4e-5}, [], "too far from the reference to be in °C"),
    ],
)
def test_bad_input(cli, table, tmp_path, made, options, cause):
    result = cli("calibrate", table(**made), *options, "--out", tmp_path / "a.toml")
    assert (result.code, result.out, (tmp_path / "a.toml").exists()) == (2, "", False)
    assert cause in result.err


def test_a_run_that_was_cut_short(cli, table):
    path = table(runs=2)
    path.write_text("\n".join(path.read_text().splitlines()[:-1]))
    assert "some levels were read only once" in cli("calibrate", path).err

import dataclasses
import math
import tomllib

import numpy as np
import pytest
import tomli_w
from scipy import stats

import configs
from analysis.wall import operating_law
from boiling.wall import GroovedTube, solve_axial_section
from daq.rig import load_rig
from tests.support import ROOT

TRACES = ROOT / "docs" / "examples" / "traces"


def test_wall_with_no_arguments_is_the_thesis_tube(cli):
    materials = cli("wall", "--json").json()["materials"]
    assert {name: each["a_k_per_kw_m2"] for name, each in materials.items()} == pytest.approx(
        {"copper": 0.0014, "brass": 0.0047, "stainless": 0.0363}, rel=0.15
    )
    assert max(each["imbalance_pct"] for each in materials.values()) < 1e-6


def test_the_printed_lines_fit_the_rig_file(cli, tmp_path):
    result = cli(
        "wall", "--material", "Brass", "--conductivity-w-m-k", 120, "--outer-diameter-mm", 25,
        "--wall-mm", 4, "--groove-radius-mm", 11, "--grooves", 0, "--h-kw-m2k", 5,
        "--plot", tmp_path / "field.svg",
    )  # fmt: skip
    lines = tomllib.loads(result.out[result.out.index("# Set") :])
    rig = tomllib.loads(configs.shipped("rigs")["eesc"].read_text(encoding="utf-8"))
    rig["tube"] |= lines["tube"]
    rig["wall"] |= lines["wall"]
    rig["materials"]["brass"] |= lines["materials"]["brass"]
    (tmp_path / "rig.toml").write_text(tomli_w.dumps(rig), encoding="utf-8")
    loaded = load_rig(tmp_path / "rig.toml")
    assert loaded.section.wall_coefficient("brass") == pytest.approx(
        0.0125 * math.log(12.5 / 11) / 120, rel=0.005
    )
    assert (loaded.tube.wall_mm, loaded.material("brass").conductivity) == (4, 120)
    assert "outer surface" in (tmp_path / "field.svg").read_text(encoding="utf-8")


def test_axial_loss_has_every_trend_of_the_thesis_table_3_1():
    tube = GroovedTube(0.0095, 0.0064, 0.0085, 0.0015, 4, 0.21, 0.005, 401, 0.72)
    losses = [
        solve_axial_section(
            dataclasses.replace(tube, conductivity=conductivity),
            operating_law(material, "R134a", 255, ra_um, q_kw_m2),
            through_groove=through_groove,
            refinement=1,
        ).loss
        for material, conductivity in (("copper", 401), ("brass", 110), ("stainless", 14.9))
        for through_groove in (False, True)
        for ra_um in (0.15, 2.5)
        for q_kw_m2 in (10, 50, 100)
    ]
    for axis in range(4):
        assert (np.diff(np.reshape(losses, (3, 2, 2, 3)), axis=axis) < 0).all()


def test_chen_with_no_arguments_is_the_papers_case(cli):
    first = cli("chen", "--json").json()["fluids"]["R12"]["points"][0]
    assert (first["h_mic_kw_m2k"], first["h_mac_kw_m2k"]) == pytest.approx((3.612, 0.705), rel=0.01)
    assert first["h_textbook_kw_m2k"] < first["h_kw_m2k"]


def test_chen_tabulates_and_draws_several_fluids(cli, tmp_path):
    fluids = [part for name in ("R-22", "R-600", "R-717") for part in ("--fluid", name)]
    result = cli("chen", *fluids, "--plot", tmp_path / "chen.pdf")
    assert (result.out.count("crossover"), result.out.count("maximum")) == (3, 3)
    assert "Reynolds number is under 2000" in result.err
    assert (tmp_path / "chen.pdf").read_bytes().startswith(b"%PDF")


def test_roughness_before_and_after(cli, tmp_path):
    arguments = ("roughness", TRACES / "before", "--after", TRACES / "after", "--cutoff-mm", 0.25)
    result = cli(*arguments, "--json").json()
    before, after = ([t["ra_um"] for t in part["traces"]] for part in (result, result["after"]))
    assert result["ra_um"] == pytest.approx(np.mean(before))
    assert result["sd"]["ra_um"] == pytest.approx(np.std(before, ddof=1))
    change = result["change"]["ra_um"]
    assert (change["value"] - change["u95"], change["value"] + change["u95"]) == pytest.approx(
        stats.ttest_ind(after, before, equal_var=False).confidence_interval()
    )
    assert f"{result['ra_um']:.4g}" in cli(*arguments, "--plot", tmp_path / "r.svg").out
    assert "Autocorrelation" in (tmp_path / "r.svg").read_text(encoding="utf-8")


def test_roughness_warns_of_too_few_cutoffs(cli):
    result = cli("roughness", TRACES / "before" / "1.csv", "--cutoff-mm", 0.5)
    assert result.code == 0
    assert "only 2.0 cut-offs" in result.err


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (("wall", "--groove-radius-mm", 9.6), "deeper than the wall"),
        (("wall", "--wall-mm", 10), "thinner than"),
        (("wall", "--q-kw-m2", "nan"), "got nan"),
        (("wall", "--material", "coper"), "did you mean 'copper'"),
        (("wall", "--p-kpa", 5000), "supercritical"),
        (("wall", "--plot", "field.jpg"), "must end in"),
        (("chen", "--quality", 1), "below 1"),
        (("chen", "--superheat-k", 150), "above the critical temperature"),
        (("chen", "--fluid", "SES36"), "no viscosity"),
        (("chen", "--diameter-mm", 0), "got 0"),
        (("roughness", TRACES / "before", "--cutoff-mm", 0.8), "too short"),
        (("roughness", TRACES), "holds no traces"),
    ],
)
def test_bad_input_exits_2_with_its_cause(cli, arguments, cause):
    result = cli(*arguments)
    assert (result.code, result.out) == (2, "")
    assert cause in " ".join(result.err.replace("│", " ").split())


def test_a_trace_whose_x_never_moves(cli, tmp_path):
    (trace := tmp_path / "stuck.csv").write_text("x_mm,z_um\n" + "0,1\n0,-1\n" * 50)
    result = cli("roughness", trace)
    assert result.code == 2 and "x never changes" in result.err

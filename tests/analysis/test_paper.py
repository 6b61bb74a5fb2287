"""What a paper takes from the report: rounded numbers, LaTeX tables, citations and figures."""

import shutil
import subprocess
from dataclasses import replace

import numpy as np
import pytest

import configs
from analysis.compare import compare
from analysis.report import figures, sheets
from analysis.report.latex import latex
from analysis.report.methods import methods
from analysis.report.parts import source_parts
from analysis.report.references import coolprop_paper
from analysis.report.rounding import rounded
from analysis.sources import load_points
from boiling.correlations import CORRELATIONS
from boiling.fluids import find_fluid
from daq.rig import load_rig
from tests.analysis.made_runs import add_step, eesc_rig, make_run, start_run


@pytest.mark.parametrize(
    ("value", "u", "text"),
    [
        (11.952, 0.777, "11.95"),
        (1403.2, 153, "1400"),
        (0.0996, 0.0996, "0.10"),
        (-0.004, 0.3, "0.00"),
        (11.952, None, "11.952"),
    ],
)
def test_a_value_is_rounded_to_its_uncertainty(value, u, text):
    assert rounded(value, u, ".3f") == text


@pytest.mark.parametrize(
    ("key", "citation"),
    [
        ("Wagner-JPCRD-2002", "Wagner and Pruss (2002)"),
        ("Bell-IECR-2014", "Bell et al. (2014)"),
        ("Akasaka-JCED-2019", "Akasaka and Lemmon (2019)"),
        ("Nobody-XYZ-1999-water", "Nobody (1999)"),
    ],
)
def test_a_propertys_paper_is_cited_by_author_and_year(key, citation):
    assert coolprop_paper(key).citation == citation


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="LaTeX is not installed")
def test_the_tables_fit_an_a4_article(tmp_path):
    rig = eesc_rig()
    label = "[Wall]_thermocouple_number_one_side_A & 5 %"
    channel = rig.channels["t_wall_1_c"].model_copy(update={"label": label})
    rig = rig.model_copy(update={"channels": rig.channels | {"t_wall_1_c": channel}})
    with start_run(tmp_path / "run", rig=rig) as writer:
        for flux in range(110, 0, -12):
            add_step(writer, flux, rig=rig, flags=("not-steady", "suspect-thermocouple", "onset"))
        add_step(writer, 50, rig=rig, curve=2, finish="lixada à mão, " + "P1200_" * 30)
    (part,) = source_parts(load_points([tmp_path / "run"]))
    (tmp_path / "a.tex").write_text(
        r"\documentclass[a4paper]{article}\usepackage{booktabs,longtable}\begin{document}" "\n"
        + "".join(map(latex, sheets.for_a_paper(replace(part, name="run" * 40), None)))
        + r"\end{document}",
        encoding="utf-8",
    )  # fmt: skip
    command = ["pdflatex", "-interaction=nonstopmode", "a.tex"]
    for _ in range(2):
        done = subprocess.run(command, cwd=tmp_path, capture_output=True)
    assert done.returncode == 0 and b"Overfull" not in done.stdout, done.stdout


@pytest.fixture(scope="module")
def part(tmp_path_factory):
    return source_parts(load_points([make_run(tmp_path_factory.mktemp("a") / "run-7", [50])]))[0]


def test_each_table_says_what_was_boiled(part):
    for sheet in sheets.for_a_paper(part, None):
        assert "run-7: R134a on copper, Ra 0.5 µm, sanded" in sheet.caption
    (point,) = part.points
    mixed = replace(part, points=[point, replace(point, curve=2, fluid="R123")])
    found = {sheet.name: sheet for sheet in sheets.for_a_paper(mixed, None)}
    assert found["curves"].rows[1] == [2, "R123 on copper, Ra 0.5 µm, sanded"]


def test_the_thermometers_are_shown_less_their_offsets(part):
    (point,) = part.points
    point = replace(point, evidence=point.evidence | {"offsets_k": {"t_wall_2_c": 0.25}})
    sheet = sheets.thermometer_sheet(replace(part, points=[point]), 9)
    assert sheet.rows[0][3] - sheet.rows[0][2] == pytest.approx(0.1 - 0.25)
    assert "+0.25 K" in sheet.caption


def test_only_a_blocks_budget_is_said_to_omit_the_rods_loss(part):
    block = replace(part.run, rig=load_rig(configs.FOLDER / "rigs" / "block-water.toml"))
    assert "side of the rod" in dict(methods(replace(part, run=block)))["Uncertainty"]
    assert "side of the rod" not in dict(methods(part))["Uncertainty"]


def test_the_methods_say_what_is_subtracted_for_the_head():
    deep = load_rig(configs.FOLDER / "rigs" / "eesc.toml")
    told = [str(rig.pool_of(find_fluid("R134a")).facts()) for rig in (deep, eesc_rig())]
    assert ["half of" in text for text in told] == [True, False]


def drawn(tmp_path, rows, *names):
    header = "fluid,material,ra_um,t_sat_c,q_kw_m2,superheat_k,diameter_mm"
    (tmp_path / "a.csv").write_text("\n".join([header, *(f"{row},19" for row in rows)]))
    points = load_points([tmp_path / "a.csv"])
    found = figures.comparison_figures(points, compare(points, map(CORRELATIONS.get, names)))
    return {each.name: each.figure.axes for each in found}


def test_no_panel_is_shown_twice(tmp_path):
    rows = ["water,copper,0.4,100,300,15"]
    found = drawn(tmp_path, rows, "gorenflo", "gorenflo-2010", "cooper")
    assert [axes.get_title() for axes in found["parity"]] == ["gorenflo", "cooper"]
    assert list(found) == ["parity"]


def test_h_against_ra_has_the_points_and_the_correlation(tmp_path):
    """Cooper gives 1.942 kW/(m² K) for R-11 at pr = 0.011 (4.8 °C), Ra 0.45 µm and 50 kW/m²."""
    rows = [f"R11,copper,{ra},4.8,{q},{q / h}" for ra, h in ((0.2, 2), (2, 4)) for q in (40, 60)]
    (axes,) = drawn(tmp_path, rows, "cooper")["roughness"]
    assert axes.lines[0].get_xydata() == pytest.approx(np.array([[0.2, 2], [2, 4]]))
    assert np.interp(0.45, *axes.lines[-1].get_data()) == pytest.approx(1.942, rel=0.01)


def test_nu_against_the_rayleigh_number(tmp_path):
    """The paper has Ra = 2.82e7 and h = 182 here, where its fit, 0.741·Ra^0.235, gives 179."""
    rows = [f"R123,copper,,5.4,{0.182 * k},{k}" for k in (4.7, 6, 8)]
    (axes,) = drawn(tmp_path, rows, "morgan")["natural-convection"]
    expected = 28.2, 0.741 * 2.82e7**0.235 * 182 / 179
    assert axes.lines[0].get_xydata()[0] == pytest.approx(expected, rel=0.01)

import csv

import pytest

from analysis.report import write_report
from tests.analysis.test_report import Page
from tests.crisis_trials import quick_campaign
from tests.trial import trial


@pytest.fixture(scope="module")
def reported(tmp_path_factory):
    folder = tmp_path_factory.mktemp("crisis")
    campaign = quick_campaign(
        folder,
        "chip-fc72",
        surface={"finish": "not recorded"},
        simulation={"critical_flux_kw_m2": 180},
        heat_fluxes_kw_m2=[100],
        repeats=1,
        degas_s=60,
    )
    write_report(trial(folder, campaign=campaign).folder, folder / "report.html")
    return folder, Page(folder / "report.html")


def test_each_crisis_has_a_row_between_its_last_steady_point_and_the_next_step(reported):
    with (reported[0] / "report-tables/critical-flux.csv").open(encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(file))
    assert [row["curve"] for row in rows] == ["1", "2"]
    for row in rows:
        low, step, found = (float(row[f"{key}_kw_m2"]) for key in ("last_steady", "step", "q"))
        assert low < found < low + step and found == pytest.approx(180, rel=0.04)
        assert float(row["subcooling_k"]) == pytest.approx(15, abs=1)


@pytest.mark.parametrize(
    "words",
    [
        "on a silicon chip,",
        "thermal resistance of the chip",
        "finish was recorded as “not recorded”.",
        "degassed by boiling it for 1 min",
        "held 15 K below its saturation temperature",
        "the whole of the last step was added to its uncertainty",
        "The critical heat flux was measured 2 times",
        "UKAEA report AEEW-R137",
        "FC-72 is a mixture of isomers",
        "The liquid conductivity of FC-72 differs by up to 15 %",
        "the subcooling was at its set value",
        "may be too high for FC-72",
    ],
)
def test_the_report_tells_a_referee(reported, words):
    assert words in reported[1].text


def test_the_sources_of_the_properties_stand_once(reported):
    assert reported[1].text.count("molar mass and critical point") == 1
    assert "Molar mass" not in reported[1].text


def test_no_sentence_contradicts_the_budget(reported):
    text = reported[1].text
    assert "the fluid's boiling point" in text and "in the fluid's other properties" in text
    assert "Apart from the scatter of the mean and the step in flux" in text

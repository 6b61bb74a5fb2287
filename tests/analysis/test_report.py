"""The report, read back as a browser would parse it."""

import csv
import math
import re
from collections import Counter
from html.parser import HTMLParser

import pytest

from analysis.report import parts, write_report
from analysis.report.time_charts import evidence_chart
from control.quality import FLAGS
from daq.records import Event
from daq.store import Run
from tests.analysis.made_runs import T_SAT_C, add_step, eesc_rig, make_run, start_run, wall_reading
from tests.support import simulate

MARKUP = '<script>alert(1)</script> {{ 7 * 7 }} </style> id="x" $a_b$'


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.html = path.read_text(encoding="utf-8")
        self.elements, self.rows, self._pieces, self._in_cell = [], [], [], False
        self.feed(self.html)
        self.text = " ".join("".join(self._pieces).split())

    def handle_starttag(self, tag, attributes):
        self.elements.append((tag, dict(attributes)))
        if tag == "tr":
            self.rows.append([])
        elif tag in ("td", "th"):
            self.rows[-1].append("")
            self._in_cell = True

    def handle_endtag(self, tag):
        self._in_cell &= tag not in ("td", "th")

    def handle_data(self, data):
        self._pieces.append(data)
        if self._in_cell:
            self.rows[-1][-1] += data

    def values(self, attribute):
        return [found[attribute] for _, found in self.elements if attribute in found]

    def chart(self, number):
        """The heights of the band's edges and of each channel's outline, in one point's chart."""
        figure = self.html.split('<figure class="evidence">')[number].split("</figure>")[0]
        top = int(re.search(r'class="band" y="(\d+)"', figure)[1])
        outlines = re.findall(r'<path stroke="[^>]* d="M([^"]*)Z"', figure)
        return (top, 1000 - top), [[int(y) for y in each.split()[1::2]] for each in outlines]


def report(tmp_path, *sources, **options):
    write_report(sources, tmp_path / "report.html", figure_files=False, **options)
    return Page(tmp_path / "report.html")


@pytest.fixture(scope="module")
def page(tmp_path_factory):
    folder = tmp_path_factory.mktemp("report")
    items = [{"text": "Leak test", "ok": True}, {"text": MARKUP, "ok": False, "detail": "5 kPa"}]
    with start_run(folder / "run") as writer:
        writer.record([Event("preparation", "Checklist", data={"items": items})])
        add_step(writer, 100, spike_k=0.1, finish=MARKUP)
        add_step(writer, 50, spike_k=0.4, finish=MARKUP, flags=("not-steady",))
        add_step(writer, 20, finish=MARKUP)
        exclusion = Event("excluded", "Point 3", data={"point_id": 3, "reason": f"Why {MARKUP}"})
        writer.record([exclusion, Event("note", MARKUP), Event("trip", "Wall too hot", "alarm")])
        writer.end_session("tripped", "over-temperature")
    return report(folder, folder / "run")


def test_the_file_needs_no_other_and_its_links_lead_somewhere(page):
    ids = Counter(page.values("id"))
    assert max(ids.values()) == 1
    links = page.values("href") + page.values("xlink:href") + re.findall(r"url\((.*?)\)", page.html)
    assert {link.removeprefix("#") for link in links} <= set(ids)
    assert not page.values("src")
    sections = "conditions curves points steady uncertainty correlations events provenance"
    assert set(sections.split()) <= set(ids)


def test_a_points_numbers_and_its_budget(page):
    superheat = wall_reading(100) - 0.14 - T_SAT_C
    row = next(row for row in page.rows if row[:2] == ["1", "0:00:21"])
    assert (row[5], row[7], row[9]) == (f"{superheat:.2f}", "100.00", f"{100 / superheat:.2f}")
    at = next(i for i, row in enumerate(page.rows) if row[-1] == "Shares")
    cells = zip(page.rows[at][2:-1], page.rows[at + 1][2:-1], strict=True)
    budget = {source: float(share) for source, share in cells if share != "–"}
    assert budget["wall 1"] == pytest.approx(100 * 0.2 / superheat, abs=0.006)
    assert budget.pop("Total") == pytest.approx(math.hypot(*budget.values()), abs=0.02)


def test_a_tube_has_its_h_by_both_wall_rules(page):
    at = next(i for i, row in enumerate(page.rows) if any("h, mean" in cell for cell in row))
    lowest_k = wall_reading(100) - 0.14 - T_SAT_C
    found = [float(page.rows[at + 1][column]) for column in (3, 6)]
    assert found == pytest.approx([100 / lowest_k, 100 / (lowest_k + 0.15)], abs=0.02)


def test_a_chart_leaves_out_the_samples_that_its_point_counts_as_missing(tmp_path):
    with start_run(tmp_path / "run") as writer:
        add_step(writer, 50, spike_k=0.4)
    with Run(tmp_path / "run") as run:
        (point,), spreads = run.points(), []
        for missing in ([], [point.evidence["window_start_s"] + 5]):
            point.evidence["missing_samples_s"] = missing
            spreads.append(evidence_chart(run, {}, point).traces[1].spread)
    assert spreads == pytest.approx([0.4, 0])


def test_the_evidence_comes_from_the_samples(page):
    assert "wall 2 varied 0.100 K" in page.text  # the points themselves claim a spread of 0
    assert "Point 2, 50.0 kW/m²: not steady" in page.text
    for number, spread_k in ((1, 0.1), (2, 0.4)):
        (top, bottom), outlines = page.chart(number)
        height = max(outlines[1]) - min(outlines[1])
        assert 0.2 * height / (bottom - top) == pytest.approx(spread_k, rel=0.01)


def test_the_spreads_drawn_are_those_that_the_engine_judged(tmp_path):
    simulate(tmp_path)
    with Run(tmp_path / "run") as run:
        judged = [s for point in run.points() for s in point.evidence["spreads_k"].values()]
    page = report(tmp_path, tmp_path / "run")
    drawn = re.findall(r"</span>[a-z 0-9]+ varied (\d\.\d{3}) K</span>", page.html)
    assert judged
    assert list(map(float, drawn)) == pytest.approx(judged, abs=6e-4)
    assert ["protocol.kind", "descending"] in page.rows
    assert "levels_c" not in page.text
    assert "liquid and vapour agreed within 0.2 K; that the pool was at the saturation" in page.text


def test_flags_exclusions_alarms_and_preparation_are_told(page):
    assert FLAGS["not-steady"] in page.text
    assert f"Point 3 is excluded (q = 20.0 kW/m²): Why {MARKUP}" in page.text
    assert "Nucleate boiling: 2 points" in page.text
    assert "tripped: over-temperature" in page.text
    assert ["Alarms", "1; the first at 0:01:03: Wall too hot"] in page.rows
    assert ["✗ failed", MARKUP, "5 kPa"] in page.rows
    assert ["voltmeter", "ACME,DMM-1,0042"] in page.rows


def test_users_text_stays_text(page):
    assert "script" not in {tag for tag, _ in page.elements}
    assert page.text.count(MARKUP) == 5


def test_every_chart_of_a_simulated_run_is_marked(page):
    charts = page.html.split("<svg")[1:]
    assert len(charts) == 2 + 3 + 3
    assert all("SIMULATED" in chart.split("</div>")[0].split("</figure>")[0] for chart in charts)
    assert "watermark" in page.values("class")


def test_the_command_saves_journal_figures_and_a_real_run_is_not_marked(cli, tmp_path):
    run = make_run(tmp_path / "é run", simulated=False)
    cli("reprocess", run, "--correction", "none")
    result = cli("report", run, "--out", tmp_path / "out" / "r.html", "--version", "latest")
    assert result.code == 0, result.err
    page = Page(tmp_path / "out" / "r.html")
    assert "SIMULATED" not in page.html
    assert "Version 2, reprocessed: wall correction none" in page.text
    assert any(row[5:6] == [f"{wall_reading(100) - T_SAT_C:.2f}"] for row in page.rows)
    for name in ("boiling-curves", "parity"):
        for suffix, start in (("png", b"\x89PNG"), ("pdf", b"%PDF"), ("svg", b"<?xml")):
            drawn = tmp_path / "out" / "r-figures" / f"{name}.{suffix}"
            assert drawn.read_bytes().startswith(start)


def test_a_run_that_is_still_going_even_with_no_samples(cli, tmp_path):
    with start_run(tmp_path / "run") as writer:
        assert cli("report", tmp_path / "run", "--out", tmp_path / "r.html").code == 0
        assert "There are no points." in Page(tmp_path / "r.html").text
        add_step(writer, 50, spike_k=0.4, smoothing_s=4)
        page = report(tmp_path, tmp_path / "run")
    assert "still running" in page.text
    assert "wall 2 varied 0.100 K" in page.text  # one reading of four


def test_a_table_beside_a_run_with_long_lists_cut_short(tmp_path, monkeypatch):
    monkeypatch.setattr(parts, "MAX_ROWS", 2)
    monkeypatch.setattr("analysis.report.page.MAX_ROWS", 2)
    table = tmp_path / "old.csv"
    table.write_text(
        "curve,fluid,material,ra_um,p_kpa,q_kw_m2,superheat_k\n"
        "<b>A</b>,R11,brass,0.2,100,40,16\n<b>A</b>,R11,brass,0.2,100,20,12.5\n"
    )
    page = report(tmp_path, table, make_run(tmp_path / "run"))
    assert "some of these data come from a simulated rig" in page.text
    assert any(row[:1] == ["3"] and row[8:9] == ["1.600"] for row in page.rows)
    assert "old.csv <b>A</b>: R11, brass, Ra 0.2 µm, 100 kPa" in page.text
    assert "2 of 3 points are listed" in page.text


def test_a_report_never_takes_the_place_of_a_runs_file(cli, tmp_path):
    run = make_run(tmp_path / "run")
    before = (run / "run.sqlite").read_bytes()
    result = cli("report", run, "--out", run / "run.sqlite")
    assert (result.code, (run / "run.sqlite").read_bytes()) == (2, before)
    assert "must end in .html" in result.err


@pytest.mark.parametrize(
    ("step", "compared", "told"),
    [
        ({"p_kpa": 0.1}, 1, "point 2 is left out because the fluid cannot boil"),
        ({"unread": ["p_kpa"]}, 2, "point 2 is without p_kpa"),
        ({"unread": ["voltage_v"]}, 1, "point 2 is left out because the heat flux or the"),
    ],
)
def test_one_spoilt_point_does_not_stop_the_rest(cli, tmp_path, step, compared, told):
    with start_run(tmp_path / "run") as writer:
        add_step(writer, 100)
        add_step(writer, 50, **step)
    assert cli("report", tmp_path / "run", "--out", tmp_path / "r.html", "--no-figures").code == 0
    assert told in Page(tmp_path / "r.html").text
    for source in ("run", "run/points.csv"):
        found = cli("compare", tmp_path / source, "--correlation", "cooper", "--json").json()
        assert found["correlations"]["cooper"]["n"] == compared
        assert found["points"]["incomplete"] == 2 - compared


def test_the_methods_come_from_the_runs_own_facts(page):
    for words in (
        "R134a was boiled on a copper tube",
        "Ra = 0.5 µm, was entered by the operator",
        "± 0.5 % of reading for voltmeter",
        "had each varied by less than 0.2 K over 20 s",
        "q = V·I/(π·D·L)",
        "temperature differences around the tube",
        "leaves out errors in the fluid's properties",
        "No curve was measured twice",
        "The method is based on that of Stelute (2004)",
        "The conductivity k of copper is 401 W/(m K)",
        "after Tillner-Roth and Baehr (1994)",
        "doi:10.1063/1.555958",
        "S. J. Kline and F. A. McClintock (1953)",
        "Advances in Heat Transfer 16, 157–239",
    ):
        assert words in page.text
    assert "eesc-surface" not in page.html


def test_each_thermocouples_mean_and_the_properties_are_listed(page):
    walls = [f"{wall_reading(100) + 0.1 * n:.2f}" for n in range(4)]
    assert ["1", "100.0", *walls, f"{wall_reading(100) - 0.14:.2f}", "wall 1"] in page.rows
    # R-134a at 15 °C, from Tillner-Roth and Baehr's tables.
    assert any(
        row[1:7] == ["488.4", "0.1203", "15.00", "1243.4", "23.76", "186.6"] for row in page.rows
    )


def test_two_like_curves_give_a_statement_on_repeatability(tmp_path):
    runs = [make_run(tmp_path / name, (100, 80, 60, 40, 20)) for name in ("first", "second")]
    assert "second curve 1 down repeats first curve 1 down" in report(tmp_path, *runs).text


def test_the_points_and_the_budget_are_saved_as_csv_and_latex(cli, tmp_path):
    rig = eesc_rig()
    nasty = rig.channels["t_wall_1_c"].model_copy(update={"label": r"=5% \input{x}_#"})
    rig = rig.model_copy(update={"channels": rig.channels | {"t_wall_1_c": nasty}})
    with start_run(tmp_path / "run", rig=rig) as writer:
        add_step(writer, 100, rig=rig)
        add_step(writer, 50, rig=rig)
        writer.record([Event("excluded", "", data={"point_id": 2, "reason": "door"})])
    assert cli("report", tmp_path / "run", "--out", tmp_path / "r.html", "--csf", 0.005).code == 0
    assert "--csf" not in Page(tmp_path / "r.html").text
    tables = {path.name: path.read_text("utf-8") for path in (tmp_path / "r-tables").iterdir()}
    (point,), (budget,) = (
        csv.DictReader(tables[n].splitlines()) for n in ("points.csv", "budget.csv")
    )
    h = 100 / (wall_reading(100) - 0.14 - T_SAT_C)  # the transducer moves T_sat by 0.2 mK
    assert (float(point["h_kw_m2k"]), point["simulated"]) == (pytest.approx(h, rel=1e-4), "true")
    shares = [float(value) for key, value in budget.items() if key.endswith("(%)") and value]
    assert math.hypot(*shares) == pytest.approx(float(budget["u_h_pct"]))
    assert r"'=5% \input{x}_# (%)" in budget
    assert f"& {h:.2f} &" in tables["points.tex"] and "SIMULATED" in tables["points.tex"]
    assert r"=5\% \textbackslash{}input\{x\}\_\#" in tables["budget.tex"]
    assert f"Total, \\% & {float(budget['u_h_pct']):.2f}" in tables["budget.tex"]
    assert cli("compare", tmp_path / "r-tables" / "points.csv").code == 0

import dataclasses

import numpy as np
import pytest

from analysis.compare import compare
from analysis.grouping import groups, parse_groupings
from analysis.sources import TableMapping, load_points, published_curves
from boiling.correlations import CORRELATIONS
from boiling.errors import InputError
from daq.records import Event, Point
from daq.rig import load_rig, locate_rig
from daq.store import RunWriter

HEADER = "curve,fluid,material,ra_um,p_kpa,t_sat_c,superheat_k,h_kw_m2k,q_kw_m2"
ROWS = ["1,R134a,copper,0.5,400,8.9,10,8,80", "1,R134a,copper,0.5,400,8.9,8,5,40"]
TUBE = TableMapping.parse(constants=["diameter_mm=19"])


@pytest.fixture
def table(tmp_path):
    def write(*lines, name="points.csv", encoding="utf-8"):
        (tmp_path / name).write_text("\n".join(lines) + "\n", encoding=encoding)
        return tmp_path / name

    return write


@pytest.fixture
def run(tmp_path):
    """Five simulated points: the second excluded, the fourth without h, the fifth convection."""
    first = Point(
        1, 1, "", 0, "R-134a", "copper", 0.5, 400, 8.9, 18.9, 10, 80, 8, 0.3, 0.8, 3, (), True
    )
    points = [
        first,
        first,
        dataclasses.replace(first, q_kw_m2=40, h_kw_m2k=4, flags=("not-steady",)),
        dataclasses.replace(first, superheat_k=-0.1, h_kw_m2k=None),
        dataclasses.replace(first, q_kw_m2=9, h_kw_m2k=0.9, flags=("natural-convection",)),
    ]
    rig = load_rig(locate_rig("eesc", tmp_path)).model_dump(mode="json")
    with RunWriter.create(tmp_path / "run", [], {"rig": rig, "simulated": True}) as writer:
        stored = writer.record(points)
        writer.record([Event("excluded", "", data={"point_id": 2, "reason": "door open"})])
        doubled = [dataclasses.replace(p, superheat_k=5, h_kw_m2k=p.q_kw_m2 / 5) for p in stored]
        rig["tube"]["outer_diameter_mm"] = 19.1
        writer.add_version("halved superheat", rig, doubled[:4])
    return tmp_path / "run"


@pytest.mark.parametrize("name", [".", "points.csv", "run.sqlite"])
def test_a_run_and_its_table_give_the_same_points(run, name):
    points = load_points([run / name])
    (source,) = points.sources
    assert (source.used, source.excluded, source.incomplete) == (3, 1, 1)
    assert points.h_kw_m2k.tolist() == [8, 4, 0.9]
    assert points.boiling.tolist() == [True, True, False]
    assert points.simulated.all() and set(points.fluid) == {"R134a"}
    assert sum("left out" in note for note in source.notes) == 2


def test_versions_of_a_run(run):
    assert "--version 2" in load_points([run]).sources[0].notes[0]
    latest = load_points([run], version="latest")
    assert (latest.h_kw_m2k[0], latest.diameter_mm[0]) == (16, 19.1)
    assert "version 2 lacks 1 of the recorded points" in latest.sources[0].notes[0]
    for absent in (3, 10**30):
        with pytest.raises(InputError, match=f"no version {absent}"):
            load_points([run], version=absent)


def test_commands_mark_a_simulated_run_and_count_what_is_left_out(run, cli, tmp_path):
    result = cli("compare", run, "--json", "--plot", tmp_path / "p.svg", "--correlation", "cooper")
    found = result.json()
    assert found["simulated"] and "point 2 is left out as excluded" in result.err
    assert (found["points"]["excluded"], found["points"]["flagged"]) == (1, 1)
    saved = tmp_path / "fit.toml"
    fitted = cli("fit", run, "--form", "power-law", "--save", saved, "--plot", tmp_path / "f.svg")
    predicted = cli("predict", saved, "--fluid", "R134a", "--p-kpa", 400, "--q-kw-m2", 50)
    texts = [fitted.out, predicted.out, cli("compare", run).out]
    texts += [(tmp_path / name).read_text(encoding="utf-8") for name in ("p.svg", "f.svg")]
    assert all("SIMULATED" in text for text in texts)


def test_sources_keep_their_curves_apart(run, table):
    points = load_points([run, table(HEADER, *ROWS)])
    assert [curve.curve_name() for curve in points.curves()] == [
        "run curve 1",
        "points.csv curve 1",
    ]
    assert points.simulated.tolist() == [True] * 3 + [False] * 2
    for same in ("run.sqlite", "points.csv"):
        with pytest.raises(InputError, match="given twice"):
            load_points([run, run / same])


def test_a_labs_own_columns_and_units(table):
    path = table("Run;Flux;dT;Pressão", "a;80000;10;4,0", "a;40000;8;4,0", encoding="cp1252")
    mapping = TableMapping.parse(
        ["curve=Run", "q_w_m2=flux", "superheat_k=dT", "p_bar=Pressão"],
        ["fluid=r-134a", "material=Cu", "ra_um=0,5"],
    )
    own, clean = load_points([path], mapping=mapping), load_points([table(HEADER, *ROWS)])
    for name in ("fluid", "material", "ra_um", "p_kpa", "q_kw_m2", "h_kw_m2k", "superheat_k"):
        assert getattr(own, name).tolist() == getattr(clean, name).tolist()
    assert own.t_sat_c == pytest.approx([8.93, 8.93], abs=0.01)


def test_without_a_curve_column_a_curve_is_one_surface_at_one_pressure(table):
    rows = [f"R134a,copper,0.5,{t},8,80" for t in (8.9, 9.0, 25, 8.8)]
    points = load_points([table("fluid,material,ra_um,t_sat_c,h_kw_m2k,q_kw_m2", *rows)])
    assert points.curve_id.tolist() == [0, 0, 1, 0]
    assert points.p_kpa[2] == pytest.approx(665.4, abs=0.1)


@pytest.mark.parametrize(
    ("ages", "curves"), [((2, 2, 21, 21), [0, 0, 1, 1]), ((2.0, 2.2, 2.4, 2.6), [0, 0, 0, 0])]
)
def test_without_a_curve_column_stated_ages_tell_curves_apart(ages, curves, table):
    rows = [f"R134a,copper,0.5,400,8,80,{age}" for age in ages]
    points = load_points([table("fluid,material,ra_um,p_kpa,h_kw_m2k,q_kw_m2,age_h", *rows)])
    assert points.curve_id.tolist() == curves


def test_other_spellings_of_a_name_do_not_split_a_curve(table):
    other = ROWS[1].replace("1,R134a,copper", "1.0,Ｒ134a,Ｃｏｐｐｅｒ")
    points = load_points([table(HEADER, ROWS[0], other)])
    assert (points.curve_id.tolist(), points.material[1]) == ([0, 0], "copper")


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("1,R134x,copper,0.5,400,8.9,10,8,80", "column 'fluid': unknown fluid 'R134x'"),
        ("1,,copper,0.5,400,8.9,10,8,80", "column 'fluid': is empty"),
        ("1,R134a,coper,0.5,400,8.9,10,8,80", "did you mean 'copper'"),
        ("1,R134a,**copper**,0.5,400,8.9,10,8,80", "did you mean 'copper'"),
        ("1,R134a,copper,0.5,400,8.9,10,eight,80", "'eight' is not a number"),
        ("1,R134a,copper,0.5,400,8.9,10,inf,80", "'inf' is not a number"),
        ("1,R134a,copper,0.5,,150,10,8,80", "column 't_sat_c': R134a boils only between"),
        ("1,R134a,copper,-0.5,400,8.9,10,8,80", "not above zero"),
        ("1,R134a,copper,0.5,400,8.9,10,8,80000", "check its unit"),
        ("1,R134a,copper,0.5,400,8.9,10,80,80", "far from q / superheat"),
        ("1,R134a,copper,0.5,5000,8.9,10,8,80", "supercritical"),
        ("1,R134a,copper,0.5,400,8.9,10,,", "has no value"),
        (",R134a,copper,0.5,400,8.9,10,8,80", "column 'curve': is empty"),
    ],
)
def test_a_bad_row_is_named_with_its_cause(row, words, table):
    points = load_points([table(HEADER, *ROWS, row)], mapping=TUBE)
    (note,) = points.sources[0].notes
    assert "points.csv: line 4 is left out" in note and words in note
    assert (points.q_kw_m2.tolist(), points.sources[0].incomplete) == ([80, 40], 1)
    with pytest.raises(InputError, match=r"points\.csv: line 2") as error:
        load_points([table(HEADER, row, row)])
    assert words in str(error.value)


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("1,R134a,copper,0.5,400,8.9,10,NaN,80", "column 'h_kw_m2k': 'NaN' is not a number"),
        ("1,R134a,copper,0.5,400,8.9,n/a,8,80", "column 'superheat_k': 'n/a' is not a number"),
        ("1,R134a,copper,0.5,400,8.9,10,8,-80", "is missing or not positive"),
    ],
)
def test_a_row_that_lacks_what_the_others_have_is_left_out(row, words, table):
    points = load_points([table(HEADER, *ROWS, row)], mapping=TUBE)
    assert len(points) == 2 and words in points.sources[0].notes[0]


def test_an_empty_cell_is_worked_out_and_named(table):
    points = load_points([table(HEADER, *ROWS, "1,R134a,copper,0.5,400,8.9,5,,20")], mapping=TUBE)
    assert points.h_kw_m2k.tolist() == [8, 5, 4]
    (note,) = points.sources[0].notes
    assert "line 4 is without h_kw_m2k" in note


@pytest.mark.parametrize(("no", "yes"), [("0.0", "1.0"), ("NA", "TRUE"), ("Nein", "Ja")])
def test_yes_and_no_as_other_programs_save_them(table, no, yes):
    rows = [f"{ROWS[0]},{no},{no},NA", f"{ROWS[1]},{no},{yes},", f"{ROWS[1]},{yes},{no},"]
    points = load_points([table(HEADER + ",excluded,simulated,flags", *rows)])
    assert points.simulated.tolist() == [False, True]
    assert (points.sources[0].excluded, points.flags.tolist()) == (1, ["", ""])


def test_a_version_asked_of_a_runs_table_is_not_ignored_in_silence(run, cli):
    result = cli("compare", run / "points.csv", "--version", 2, "--correlation", "cooper")
    assert "a table has no versions" in result.err


def test_a_missing_column_says_how_to_supply_it(table):
    with pytest.raises(InputError, match=r"no column 'ra_um'.*--column ra_um='Ra'.*--set ra_um="):
        load_points([table(HEADER.replace("ra_um", "Ra"), *ROWS)])
    with pytest.raises(InputError, match="no rows"):
        load_points([table(HEADER)])


@pytest.mark.parametrize(
    ("columns", "constants", "words"),
    [
        (["flux"], [], "NAME=VALUE"),
        (["=flux"], [], "NAME=VALUE"),
        ([], ["fluid=R11", "fluid=R12"], "given twice"),
        (["q_kw_m3=x"], [], "did you mean 'q_kw_m2'"),
        (["p_bar=x"], ["p_kpa=1"], "given twice"),
    ],
)
def test_a_bad_mapping(columns, constants, words):
    with pytest.raises(InputError, match=words):
        TableMapping.parse(columns, constants)


def test_a_gauge_pressure_is_noticed(table):
    points = load_points([table(HEADER, "1,R134a,copper,0.5,299,8.9,10,8,80")], mapping=TUBE)
    assert "that the pressure is absolute" in points.sources[0].notes[0]


def test_natural_convection_is_told_from_boiling_unless_flagged(table):
    row = "1,R123,copper,0.16,41.5,5.4,4.7,0.182,0.855"
    rows = [f"{row},", f"{row},boiling", "1,R123,copper,0.16,41.5,5.4,10,1,10,"]
    points = load_points([table(HEADER + ",flags", *rows)])
    assert points.boiling.tolist() == [False, True, True]
    scores = {c.correlation.name: c.score() for c in compare(points)}
    assert (scores["cooper"].n, scores["eesc-rayleigh"].n) == (2, 1)
    assert scores["eesc-rayleigh"].bias_pct == pytest.approx(100 * (179 / 182 - 1), abs=0.3)


def test_scores_follow_their_definitions(table):
    rows = [f"R11,copper,0.45,48.484,50,{1.942 / ratio}" for ratio in (1.1, 0.7, 1.5, 1.0)]
    rows[-1] = "R11,copper,5,48.484,50,2"
    points = load_points([table("fluid,material,ra_um,p_kpa,q_kw_m2,h_kw_m2k", *rows)])
    (comparison,) = compare(points, [CORRELATIONS["cooper"]])
    score = comparison.score(np.arange(3))
    assert (score.mad_pct, score.bias_pct) == pytest.approx((30, 10), abs=0.05)
    assert score.within_20_pct == pytest.approx(100 / 3)
    assert (comparison.score().n, comparison.score().out_of_range) == (4, 1)


def test_groups_cover_every_point_once_and_split_no_curve():
    points = published_curves()
    for by, count in (("fluid", 2), ("Fluid, material", 6), ("curve", 76), ("pressure", 10)):
        found = groups(points, parse_groupings([by]))
        assert len(found) == count
        assert sorted(np.concatenate(list(found.values()))) == list(range(1005))
        assert sum(len(set(points.curve_id[rows])) for rows in found.values()) == 76
    with pytest.raises(InputError, match="did you mean 'roughness'"):
        parse_groupings(["roughnes"])

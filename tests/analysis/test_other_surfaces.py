"""Tables of surfaces that are not plain 19 mm tubes, and tables of critical heat fluxes."""

from pathlib import Path

import pytest

from analysis.compare import compare
from analysis.sources import TableMapping, load_points
from boiling.correlations import CORRELATIONS

LOG = Path(__file__).parents[3] / "shared/data/other-labs/boilinglab-216-critical-fluxes.csv"
BOILING = "fluid,material,p_kpa,q_kw_m2,superheat_k\nR134a,copper,400,40,5\n"
CONVECTING = "fluid,material,t_sat_c,q_kw_m2,superheat_k\nR123,copper,{},0.85,{}\n"


@pytest.fixture
def table(tmp_path):
    def write(text):
        (path := tmp_path / "a.csv").write_text(text, encoding="utf-8")
        return path

    return write


def against(name, path, *constants):
    points = load_points([path], mapping=TableMapping.parse([], constants))
    return compare(points, [CORRELATIONS[name]])[0]


def test_without_ra_the_correlations_that_need_it_are_left_out(cli, table):
    result = cli("compare", table(BOILING))
    scored, left_out = result.out.split("Left out")
    assert "rohsenow" in scored and "cooper" not in scored and "cooper" in left_out
    assert result.err.count("it needs the roughness Ra") == 1
    assert "--set ra_um=VALUE" in result.err


def test_only_some_rows_may_have_ra(table):
    text = BOILING.replace("_k\n", "_k,Ra (µm)\n").replace("5\n", "5,\nR134a,cu,400,40,7,0.5\n")
    score = against("cooper", table(text)).score()
    assert (score.n, score.not_evaluated) == (1, 1)


@pytest.mark.parametrize("stated", [None, "diameter_mm=19", "width_in=1", "geometry=Flat plate"])
def test_an_assumed_tube_is_told(cli, table, stated):
    result = cli("compare", table(BOILING), *(["--set", stated] if stated else []))
    assert result.code == 0
    assert ("19 mm tube is assumed" in result.err) == (stated is None)


def test_a_flat_surface_is_not_compared_with_a_cylinders_convection(table):
    found = against("morgan", table(CONVECTING.format(5.4, 4.7)), "width_mm=20")
    assert found.score().n == 0 and "horizontal cylinders" in found.warnings[0]


@pytest.mark.parametrize("stated", ["subcooling_k=2", "t_liquid_c=5.4"])
def test_convection_in_a_subcooled_pool_is_driven_from_the_liquid(table, stated):
    """The paper's fit gives 841 W/m² for a wall 4.7 K above R-123 at 5.4 °C."""
    path = table(CONVECTING.format(7.4, 2.7))
    found = against("eesc-rayleigh", path, stated, "flags=natural-convection")
    assert 2.7 * found.predicted_kw_m2k.item() == pytest.approx(0.841, rel=0.005)


def test_subcooled_boiling_is_out_of_range(table):
    found = (against("cooper", table(BOILING), "ra_um=1", f"subcooling_k={k}") for k in (0.2, 9))
    assert [each.score().out_of_range for each in found] == [0, 1]


def test_a_table_states_its_materials_properties(table):
    aluminium = "wall_density_kg_m3=2702", "wall_specific_heat_j_kg_k=903"
    stated = (*aluminium, "wall_conductivity_w_m_k=237", "material=aluminium")
    own, copper = (against("gorenflo", table(BOILING), "ra_um=1", *more) for more in (stated, ()))
    assert own.predicted_kw_m2k / copper.predicted_kw_m2k == pytest.approx(
        (2702 * 903 * 237 / (8933 * 385 * 401)) ** 0.25
    )


def test_critical_fluxes_are_compared_with_the_estimate(cli, table, tmp_path):
    """By hand from the steam tables: 1108 kW/m², times 1.947 at 20 K of subcooling."""
    path = table(
        "fluid;P (bar);CHF (W/cm²);subcooling_k;diameter_mm\n"
        "water;1,01325;110,8;;\nwater;1,01325;110,8;20;\nwater;1,01325;110,8;0;1\n"
    )
    found = cli("compare", path, "--json", "--plot", tmp_path / "a.svg").json()
    assert [row["ratio"] for row in found["critical_fluxes"]] == pytest.approx(
        [1, 1 / 1.947, 1 / 1.378], rel=0.005
    )
    assert "flat surface is assumed" in " ".join(found["warnings"])
    assert "Critical heat flux / estimate" in (tmp_path / "a.svg").read_text("utf-8")
    assert "only `boilrig compare`" in cli("fit", path).err


@pytest.mark.skipif(not LOG.exists(), reason="the Arkansas log is not shipped")
def test_the_arkansas_log_gives_the_manuals_range(cli):
    result = cli("compare", LOG, "--set", "fluid=water", "--column", "finish=surface")
    row = next(line for line in result.out.splitlines() if line.startswith("Water, Flat Cu"))
    assert row.split()[-4:] == ["83", "0.56", "1.06", "1.75"]


@pytest.mark.parametrize("word", ["sphere", "vertical tube", "banana", "flat tube", "管"])
def test_an_unknown_geometry_is_named_and_is_no_cylinder(cli, table, word):
    stated = f"geometry={word}", "diameter_mm=19"
    path = table(CONVECTING.format(5.4, 4.7))
    assert against("morgan", path, *stated).score().n == 0
    points = load_points([path], mapping=TableMapping.parse([], stated))
    assert word in " ".join(points.sources[0].notes)
    result = cli("compare", table(f"fluid,p_kpa,q_crit_kw_m2,geometry\nwater,101,1100,{word}\n"))
    assert result.code and word in result.err


@pytest.mark.parametrize(("word", "basis"), [("Disk", "flat"), ("horizontal tube", "cylinder")])
def test_a_known_geometry_chooses_the_estimate(cli, table, word, basis):
    path = table(f"fluid,p_kpa,q_crit_kw_m2,geometry,diameter_mm\nwater,101,1100,{word},10\n")
    assert basis in cli("compare", path, "--json").json()["critical_fluxes"][0]["basis"]


@pytest.mark.parametrize(
    ("stated", "told"), [("material=aluminium", "copper's"), ("subcooling_k=1.7", "1.7 K below")]
)
def test_a_borrowed_factor_and_a_subcooled_pool_are_told(table, stated, told):
    text = "fluid,p_kpa,q_kw_m2,superheat_k,ra_um,material\nR134a,400,40,5,0.4,copper\n"
    assert not against("ribatski", table(text)).warnings
    assert told in " ".join(against("ribatski", table(text), stated).warnings)


@pytest.mark.parametrize(("name", "used"), [("rohsenow", False), ("cooper", True)])
def test_an_assumed_ra_is_told_only_where_it_is_used(cli, name, used):
    result = cli("predict", name, "--fluid", "water", "--p-kpa", 101, "--q-kw-m2", 100)
    assert ("--ra-um" in result.err) == ("Ra 0.4" in result.out) == used

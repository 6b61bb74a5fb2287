import itertools

import pytest

from boiling.critical_flux import Shape, estimate_critical_flux
from boiling.fluids import find_fluid
from control.campaign import make_setup
from daq.config_file import ConfigError
from tests.support import campaign_tables


# By hand from the steam tables: Zuber's 1108 kW/m², and a capillary length of 2.505 mm.
@pytest.mark.parametrize(
    ("shape", "subcooling_k", "kw_m2", "basis"),
    [
        (Shape(False, 0.010), 0, 1108, "small flat"),
        (Shape(False, 0.100), 0, 1108 * 0.149 / 0.131, "large plate"),
        (Shape(True, 0.019), 0, 1108 * 0.118 / 0.131, "large cylinder"),
        (Shape(True, 0.001), 0, 1108 * 1.378, "small cylinder"),
        (Shape(True, 0.00025), 0, 1108, "thin wire"),
        (Shape(False, 0.010), 20, 1108 * 1.947, "subcooled by 20 K"),
    ],
)
def test_the_estimate_follows_shape_size_and_subcooling(shape, subcooling_k, kw_m2, basis):
    found = estimate_critical_flux(find_fluid("water").saturation(101_325), shape, subcooling_k)
    assert found.flux / 1e3 == pytest.approx(kw_m2, rel=0.005)
    assert basis in found.basis
    assert bool(found.warnings) == (basis == "thin wire")


def test_a_campaign_may_state_its_own_critical_flux(tmp_path):
    def load(**surface):
        tables = campaign_tables(surface=surface, heat_fluxes_kw_m2=[100, 50])
        return make_setup(tables, tmp_path / "campaign.toml", simulate=True)

    assert load(critical_flux_kw_m2=900).critical_flux_kw_m2(640) == 900
    with pytest.raises(ConfigError, match="estimated at 105 kW/m²"):
        load(critical_flux_kw_m2=105)


def test_predict_estimates_for_a_subcooled_plate(cli):
    state = ("--fluid", "water", "--p-kpa", 101.325, "--width-mm", 10, "--subcooling-k", 20)
    assert cli("predict", "chf", *state, "--json").json()["q_crit_kw_m2"] == pytest.approx(
        2157, 0.005
    )


@pytest.mark.parametrize(("p_kpa", "subcooling_k", "factor"), [(10, 20, 1), (10_000, 20, 1)])
def test_subcooling_beyond_its_range_is_not_counted(p_kpa, subcooling_k, factor):
    state, plate = find_fluid("water").saturation(1e3 * p_kpa), Shape(False, 0.01)
    found = estimate_critical_flux(state, plate, subcooling_k)
    assert found.flux / estimate_critical_flux(state, plate).flux == pytest.approx(factor, 0.005)
    assert "is used from 30.9 to 3442 kPa" in found.warnings[0]


def test_the_estimate_has_no_step_at_the_edge_of_that_range():
    states = [find_fluid("water").saturation(15e3 * 1.002**n) for n in range(500)]
    fluxes = [estimate_critical_flux(state, Shape(False, 0.01), 20).flux for state in states]
    assert max(b / a for a, b in itertools.pairwise(fluxes)) < 1.03


@pytest.mark.parametrize(
    ("fluid", "p_kpa", "subcooling_k"),
    [("water", 31, 65), ("water", 101.325, 90), ("R123", 10, 40)],
)
def test_subcooling_at_most_doubles_the_estimate(fluid, p_kpa, subcooling_k):
    state, plate = find_fluid(fluid).saturation(1e3 * p_kpa), Shape(False, 0.01)
    found = estimate_critical_flux(state, plate, subcooling_k)
    assert found.flux / estimate_critical_flux(state, plate).flux == pytest.approx(2)
    assert "only part of the subcooling" in found.warnings[0]


def test_a_subcooling_that_freezes_the_liquid_is_refused(cli, tmp_path):
    (path := tmp_path / "a.csv").write_text(
        "fluid,p_kpa,chf (kW/m2),subcooling_k\nwater,101,2000,150"
    )
    state = ("--fluid", "water", "--p-kpa", 101, "--subcooling-k", 150)
    for result in (cli("predict", "chf", *state), cli("compare", path)):
        assert result.code and "freezes" in result.err

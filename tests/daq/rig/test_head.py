"""The hydrostatic head, against steam tables and on a layered pool."""

import math

import pytest

import configs
from boiling.fluids import find_fluid
from boiling.reduction import Measured, split
from boilrig import Run, Simulation, load_setup, start_run
from daq.rig import load_rig
from tests.plants import second_tube
from tests.support import rig_with, write_campaign


def pool_of(name, fluid, **keys):
    rig = load_rig(configs.shipped("rigs")[name])
    rig = rig.model_copy(update={"pool": rig.pool.model_copy(update=keys)})
    return rig.pool_of(find_fluid(fluid))


def passed(pool, *means):
    return all(check.ok for check in pool.checks(*means, 0.2))


def test_every_shipped_rig_states_its_immersion():
    assert all(load_rig(path).pool.immersion_mm for path in configs.shipped("rigs").values())


@pytest.mark.parametrize(("p_kpa", "head_k"), [(101.325, 0.26), (10, 1.82)])
def test_water_boils_hotter_under_100_mm_of_itself(p_kpa, head_k):
    deep, shallow = (
        pool_of("block-water", "water", immersion_mm=mm, atmosphere_kpa=p_kpa, u_atmosphere_kpa=0)
        for mm in (100, None)
    )
    (deep_c, u_k), (top_c, _) = (split(pool.measure({}).t_sat_c) for pool in (deep, shallow))
    assert (deep_c - top_c, u_k) == pytest.approx((head_k, head_k / 20), rel=0.02)
    assert deep.live(None, None, None).t_sat_c == pytest.approx(deep_c)
    assert [passed(deep, top_c + k, None, None) for k in (head_k + 0.3, -0.4)] == [True, False]
    assert not passed(shallow, top_c + head_k + 0.3, None, None)


def test_a_closed_pools_liquid_may_be_warmer_by_its_head_but_not_colder():
    pool, plain = pool_of("eesc", "R123"), pool_of("eesc", "R123", immersion_mm=None)
    liquids_c = [4.65 + k for k in (-0.25, 0.5, 0.65)]
    assert [passed(pool, c, 4.65, 40.2) for c in liquids_c] == [False, True, False]
    assert not passed(plain, 5.02, 4.65, 40.2)
    found = pool.measure({"t_vapour_c": Measured(4.65, 0.2, ""), "p_kpa": Measured(40.2, 6.5, "")})
    assert split(found.t_sat_c)[0] == pytest.approx(4.65 + 0.37, abs=0.02)
    assert split(found.p_kpa)[0] == pytest.approx(40.2, abs=0.05)
    live = pool.live(None, 4.65, 40.2)
    assert pool.held_kpa(live.t_sat_c, live.p_kpa) == pytest.approx(40.2, abs=0.05)


@pytest.mark.parametrize("transducer_error_kpa", [-6.5, 0, 6.5])
def test_15_kpa_of_air_is_still_seen_over_r123(transducer_error_kpa):
    pool, p_kpa = pool_of("eesc", "R123"), 40.2 + transducer_error_kpa
    assert pool.air_kpa(5.02, 4.65, p_kpa, 0.2) is None
    assert pool.air_kpa(5.02, 4.65, p_kpa + 15, 0.2) and not passed(pool, 5.02, 4.65, p_kpa + 15)


@pytest.mark.parametrize(
    ("fluid", "p_kpa", "pool", "warned"),
    [("R123", 84, None, True), ("R123", 84, {}, False), ("R134a", 640, None, False)],
)
def test_check_warns_where_an_unstated_head_could_matter(tmp_path, fluid, p_kpa, pool, warned):
    rig = rig_with(tmp_path, pool=pool)
    campaign = write_campaign(tmp_path, rig=rig, fluid=fluid, pressures_kpa=[p_kpa])
    warnings = load_setup(campaign, simulate=True).warnings
    assert any("immersion_mm" in warning for warning in warnings) == warned


def test_r123_at_40_kpa_gives_true_points_on_a_layered_pool(tmp_path):
    plant = second_tube.draw(0, fluid="R123", room_c=7)
    low = {"fluid": "R123", "pressures_kpa": [40.2], "heat_fluxes_kw_m2": [60, 20]}
    setup = load_setup(write_campaign(tmp_path, surface={"ra_um": 0.5}, **low), simulate=True)
    start_run(setup, tmp_path / "run", Simulation(math.inf, plant=plant))
    with Run(tmp_path / "run") as run:
        points = run.points()
    assert [point.flags for point in points] == [(), ()]
    for point in points:
        assert point.evidence["means"]["t_liquid_c"] > point.evidence["means"]["t_vapour_c"] + 0.2
        assert point.t_sat_c == pytest.approx(4.65 + 0.37, abs=0.3)

"""The simulated rig's physics, with no engine: its layers, bath, head and thermocouples."""

from dataclasses import replace
from statistics import fmean

import pytest
from CoolProp.CoolProp import PropsSI

from boilrig import load_setup
from daq.sim import build_simulator
from drivers.sim.parameters import SimulationSettings
from tests.support import write_campaign

QUIET = {
    "thermocouple_noise_k": 0,
    "wall_fluctuation_k": 0,
    "converter_bits": 32,
    "mains_drift_pct": 0,
}
WALLS = [f"t_wall_{n}_c" for n in (1, 2, 3, 4)]


@pytest.fixture(scope="module")
def make(tmp_path_factory):
    setup = load_setup(write_campaign(tmp_path_factory.mktemp("rig")), simulate=True)

    def make(volts=0, seed=0, charge=None, **keys):
        rig = setup.rig.model_copy(update={"simulation": SimulationSettings(**QUIET | keys)})
        simulator = build_simulator(rig, replace(setup.charge, **charge or {}), seed=seed)
        simulator.plant.heater.set_voltage(volts)
        simulator.plant.section.active = 1.0
        return simulator

    return make


def watch(simulator, seconds, look):
    seen = []
    for _ in range(seconds):
        simulator.advance_to(simulator.now_s + 1)
        seen.append(look())
    return seen


def falls_after_a_colder_coolant(simulator):
    simulator.advance_to(4000)
    before, tank = simulator.truth(), simulator.plant.tank
    tank.temperature_c = tank.sensor_c = tank.set_point_c = tank.set_point_c - 2
    simulator.advance_to(4005)
    return [before[key] - simulator.truth()[key] for key in ("t_vapour_c", "t_pool_c")]


def test_the_vapour_leads_the_bulk_and_by_more_at_low_flux(make):
    plain = {"bath_cycle_k": 0, "coolant_delay_s": 0}
    low, high = (falls_after_a_colder_coolant(make(volts, **plain)) for volts in (40, 200))
    assert low[0] > 5 * low[1] > 0
    assert low[0] - low[1] > 2 * (high[0] - high[1]) > 0
    vapour, bulk = falls_after_a_colder_coolant(make(40, surface_layer_share=0, **plain))
    assert vapour == bulk


@pytest.mark.parametrize("litres", [0.5, 20])
def test_the_layers_keep_the_heat(make, litres):
    simulator = make(30, liquid_litres=litres, vessel_loss_w_k=0)
    plant = simulator.plant
    plant.stop_coolant()
    given = sum(watch(simulator, 600, lambda: plant.section.flux * plant.section.area))
    per_litre = PropsSI("D", "T", 296.15, "Q", 0, "R134a") * PropsSI(
        "C", "T", 296.15, "Q", 0, "R134a"
    )
    liquid_k = plant.pool_c - 0.08 * plant.layering_k - 23
    kept = litres * per_litre / 1e3 * liquid_k + 45 * 470 * (plant.vessel_c - 23)
    assert kept == pytest.approx(given, rel=0.002)


@pytest.mark.parametrize("cycle_k", [0.1, 0.3])
def test_the_compressor_cycles_the_bath_about_its_set_point(make, cycle_k):
    simulator = make(bath_cycle_k=cycle_k)
    simulator.advance_to(1800)
    bath = watch(simulator, 900, lambda: simulator.plant.tank.temperature_c)
    assert max(bath) - min(bath) == pytest.approx(cycle_k, rel=0.25)
    assert fmean(bath) == pytest.approx(23, abs=0.02)


def test_t_sat_is_at_the_depth_of_the_surface_and_bubbles_warm_the_liquid_towards_it(make):
    simulator = make(150, immersion_mm=500, vessel_loss_w_k=0, bath_cycle_k=0)
    simulator.advance_to(4000)
    truth = simulator.truth()
    p = 1e3 * truth["p_kpa"]
    deep = p + PropsSI("D", "P", p, "Q", 0, "R134a") * 9.80665 * 0.5
    top_c, deep_c = (PropsSI("T", "P", each, "Q", 0, "R134a") - 273.15 for each in (p, deep))
    assert (truth["t_vapour_c"], truth["t_sat_c"]) == pytest.approx((top_c, deep_c), abs=0.002)
    assert (top_c + deep_c) / 2 < truth["t_pool_c"] < deep_c


def test_an_open_pool_has_its_head_too():
    setup = load_setup("block-water", simulate=True)
    settings = [SimulationSettings(immersion_mm=mm) for mm in (0, 100)]
    rigs = [setup.rig.model_copy(update={"simulation": each}) for each in settings]
    shallow, deep = (build_simulator(rig, setup.charge).truth()["t_sat_c"] for rig in rigs)
    assert deep - shallow == pytest.approx(0.26, abs=0.01)  # 0.94 kPa, at 3.62 kPa/K


def test_offset_slope_and_drift_together_fill_the_stated_accuracy(make):
    errors, slopes = [], []
    for seed in range(30):
        simulator = make(seed=seed)
        for seconds in range(0, 14_400, 1200):
            ends = []
            for celsius in (-39, 159):
                simulator.plant.pool_c = celsius
                ends.append(simulator.sensors["t_liquid_c"].read(seconds) - celsius)
            errors += ends
        slopes.append(ends[1] - ends[0])
    assert 0.18 < max(map(abs, errors)) <= 0.2
    assert min(slopes) < -0.1 and max(slopes) > 0.1


def test_the_cold_junction_moves_every_thermocouple_alike(make):
    sensors = make(cold_junction_drift_k=0.04).sensors
    liquid, wall, bath = (
        [sensors[name].read(seconds) for seconds in range(0, 14_400, 300)]
        for name in ("t_liquid_c", "t_wall_2_c", "t_bath_c")
    )
    assert max(liquid) - min(liquid) == pytest.approx(0.08, abs=0.001)
    assert [t - liquid[0] for t in liquid] == pytest.approx([t - wall[0] for t in wall], abs=1e-5)
    assert max(bath) == min(bath)


def test_badly_seated_thermocouples_read_high_with_the_flux_and_the_side_one_true(make):
    per_flux = []
    for volts in (90, 200):
        simulator = make(volts, accuracy_share=0)
        simulator.advance_to(300)
        truth = simulator.truth()
        per_flux.append([(simulator.read(n) - truth["t_wall_c"]) / truth["q_kw_m2"] for n in WALLS])
    side, *others = per_flux[0]
    assert side == pytest.approx(0.0014, abs=1e-6)  # the rig file's wall correction
    assert all(side + 1e-5 < other < side + 0.0028 for other in others)
    assert per_flux[1] == pytest.approx(per_flux[0], abs=1e-6)


@pytest.mark.parametrize("key", ["wall_spread_pct", "Wall_Spread_Pct"])
def test_the_older_key_for_the_spread_is_still_read(key):
    assert SimulationSettings.model_validate({key: 5}).groove_error_k_per_mw_m2 == 5

"""The plants against energy balances and closed forms, and the operator against its rules."""

import math
import statistics

import pytest
from CoolProp.CoolProp import PropsSI

from tests.plants import copper_block, layered_tube, operator
from tests.plants.parts import saturation_line

QUIET = {"noise_k": 0, "supply_wander_pct": 0, "room_swing_k": 0}
STILL_TUBE = QUIET | {"bath_cycle_k": 0, "gas_k": 0, "ageing_share": 0, "wall_flicker_k": 0}
STILL_BLOCK = QUIET | {"flicker_pct": 0, "weather_kpa": 0, "ageing_share": 0}


def run(plant, seconds, heater_v=None, aux_v=None, bath_c=None):
    plant.command(heater_v, aux_v, bath_c)
    plant.advance_to(plant.t + seconds)
    return plant


def test_the_table_follows_coolprop_and_the_published_critical_flux():
    line = saturation_line("R134a")
    for t_c in (-20.1, 3.33, 42.6):
        p_kpa = PropsSI("P", "T", t_c + 273.15, "Q", 0, "R134a") / 1e3
        assert line.p_kpa(t_c) == pytest.approx(p_kpa, rel=1e-4)
        assert line.t_c(p_kpa) == pytest.approx(t_c, abs=1e-3)
    assert line.critical_w_m2(line.t_c(202), 0.118) == pytest.approx(277e3, rel=0.005)


@pytest.mark.parametrize("module", [layered_tube, copper_block])
def test_a_seed_gives_one_rig_and_an_override_changes_one_parameter(module):
    first, again = (run(module.draw(3), 50, 40).read() for _ in range(2))
    assert first == again != run(module.draw(4), 50, 40).read()
    drawn, fixed = vars(module.draw(3).parameters), vars(module.draw(3, noise_k=1).parameters)
    assert fixed == drawn | {"noise_k": 1}
    with pytest.raises(TypeError, match="nose_k"):
        module.draw(3, nose_k=1)


@pytest.mark.parametrize("seed", range(3))
def test_the_boiler_keeps_its_energy_through_a_transient(seed):
    plant, gained_j, stored_j = layered_tube.draw(seed), 0.0, 0.0
    for second in range(1500):
        plant._update_properties()  # so that no heat capacity changes within the step
        before_j = plant.stored_j()
        run(plant, 1, *((190, 100, 5) if second < 900 else (60, None, 30)))
        stored_j += plant.stored_j() - before_j
        gained_j += plant.heater_w + plant.aux_w - plant.condenser_w - plant.room_w
    assert stored_j == pytest.approx(gained_j, abs=1)


def test_a_steady_tube_has_the_correlations_h_and_the_condensers_difference():
    fixed = {"boiling_factor": 1, "convection_factor": 0, "condenser_power": 0, "pipe_share": 0}
    plant = layered_tube.draw(1, condenser_w_k=250, room_w_k=0, **STILL_TUBE, **fixed)
    # The check value of Ribatski and Jabardo's correlation: pr = 0.12, 50 kW/m², Ra 0.5.
    pool_c, watts = PropsSI("T", "P", 0.12 * 4059.3e3, "Q", 0, "R134a") - 273.15, 50 * 12.535
    run(plant, 15000, math.sqrt(watts * 29.2), None, pool_c - watts / 250)
    truth = plant.truth()
    assert truth["q_kw_m2"] * 12.535 == pytest.approx(plant.heater_w, rel=1e-3)
    assert truth["h_kw_m2k"] == pytest.approx(7.183 * (truth["q_kw_m2"] / 50) ** 0.704, rel=0.005)
    assert plant.top_c - plant.bath.set_c == pytest.approx(plant.heater_w / 250, abs=0.01)


def test_the_tube_lies_under_its_head_of_liquid():
    plant = layered_tube.draw(0, fluid="R-123", room_c=5.6, room_swing_k=0)
    assert plant.truth()["t_sat_c"] - plant.top_c == pytest.approx(0.37, abs=0.015)


def test_the_coolant_comes_late_and_the_vapour_answers_before_the_bulk():
    plant = layered_tube.draw(0, coolant_delay_s=40, extra_delay_s=60, **STILL_TUBE)
    run(plant, 3000)
    inlet_c, top_c, bulk_c = plant.bath.inlet_c, plant.top_c, plant.bulk_c
    assert run(plant, 99, bath_c=0).bath.inlet_c == pytest.approx(inlet_c, abs=1e-3)
    assert run(plant, 20).bath.inlet_c < inlet_c - 0.02
    assert top_c - plant.top_c > 2 * (bulk_c - plant.bulk_c) > 0


def test_the_variac_has_steps_and_backlash():
    plant = layered_tube.draw(0, variac_step_v=0.5, variac_backlash_v=0.6, variac_gain=1, **QUIET)
    up, _, down = (run(plant, 30, volts).read()["voltage_v"] for volts in (20, 30, 20))
    assert (up, down) == pytest.approx((19.5, 20.5), rel=0.006)
    assert run(plant, 30).read()["voltage_v"] == pytest.approx(0, abs=1e-6)


def test_a_tube_past_its_critical_flux_dries_and_heats():
    truth = run(layered_tube.draw(0, critical_factor=0.2), 120, 210).truth()
    assert truth["t_wall_c"] - truth["t_sat_c"] > 100


@pytest.mark.parametrize("room_c", [-10, 20, 45])
def test_every_sensor_of_a_tube_is_within_its_stated_accuracy(room_c):
    for seed in range(30):
        plant = layered_tube.draw(seed, room_c=room_c, noise_kpa=0, **QUIET)
        readings = plant.read()
        assert readings["p_kpa"] == pytest.approx(plant.truth()["p_kpa"], abs=6.5)
        for name in (name for name in readings if name.startswith("t_")):
            assert readings[name] == pytest.approx(room_c, abs=0.1 if "bath" in name else 0.2)


def test_planted_faults_spoil_only_their_channel():
    sound = layered_tube.draw(0)
    spoilt = layered_tube.draw(0, fault_channel="t_liquid_c", spike_every_s=400, drift_per_h=3.6)
    for second in range(1, 801):
        a, b = (run(plant, 1).read() for plant in (sound, spoilt))
        error = b.pop("t_liquid_c") - a.pop("t_liquid_c")
        assert error == pytest.approx(second / 1000 + (0 if second % 400 else 5))
        assert a == b


@pytest.mark.parametrize("seed", range(3))
def test_the_block_and_its_pool_keep_their_energy(seed):
    plant = copper_block.draw(seed)
    start_j, gained_j = plant.stored_j(), 0.0
    for _ in range(3000):
        run(plant, 1, 55, 120)
        gained_j += plant.heater_w + plant.aux_w - plant.room_w - plant.steam_w
    assert plant.steam_w > 0
    assert plant.stored_j() - start_j == pytest.approx(gained_j, abs=1)


def test_a_rod_with_no_loss_follows_fouriers_law():
    none = {"core_loss_w_k": 0, "side_loss_w_m_k": 0, "seal_w_k": 0, "conductivity_factor": 1}
    plant = run(copper_block.draw(2, **STILL_BLOCK, **none), 12000, 50, 120)
    flux = plant.heater_w / 1e-4
    assert plant.truth()["q_kw_m2"] == pytest.approx(flux / 1e3, rel=1e-3)
    # Copper conducts 393 W/(m K) at 400 K.
    assert plant.solid_c[4] - plant.solid_c[1] == pytest.approx(flux * 0.015 / 393, rel=0.003)


def test_a_block_has_a_crisis_only_above_its_critical_flux():
    none = {"core_loss_w_k": 0, "side_loss_w_m_k": 0, "heater_ohm": 48, "heater_ohm_per_k": 0}
    plant = copper_block.draw(2, critical_factor=1, **STILL_BLOCK, **none)
    assert plant.truth()["critical_kw_m2"] == pytest.approx(1108, rel=0.01)  # Zuber's, for water
    assert run(plant, 5000, math.sqrt(105 * 48), 120).truth()["t_wall_c"] < 140
    truth = run(plant, 900, math.sqrt(118 * 48), 120).truth()
    assert truth["t_wall_c"] > 260
    assert truth["q_kw_m2"] < 500


def test_the_operator_smooths_only_noise_that_would_fill_the_band():
    assert operator.smoothing_for(layered_tube.draw(0, noise_k=0.01)) == 0
    assert operator.smoothing_for(copper_block.draw(0, noise_k=0.05)) > 0


def test_the_operator_takes_a_tubes_points_at_the_true_state_and_no_faster_than_the_window():
    plant = layered_tube.draw(0, noise_k=0.01)
    (_, first_s), (_, second_s) = operator.run_tube(plant, 488.6, [49, 41]).points
    assert second_s - first_s >= 600
    assert plant.truth()["q_kw_m2"] == pytest.approx(41, rel=0.035)
    assert plant.truth()["p_kpa"] == pytest.approx(488.6, rel=0.02)


def test_the_operator_takes_no_point_on_a_drifting_thermocouple_and_stops_after_two():
    plant = layered_tube.draw(0, noise_k=0.01, drift_per_h=3)
    result = operator.run_tube(plant, 488.6, [49, 41, 33])
    assert (result.points, len(result.missed)) == ([], 2)


def test_the_operator_takes_a_blocks_points_at_the_true_flux():
    plant = copper_block.draw(0, noise_k=0.01)
    assert len(operator.run_block(plant, [200, 450], 600).points) == 2
    fluxes = [run(plant, 1, plant._volts, 76).truth()["q_kw_m2"] for _ in range(10)]
    assert statistics.fmean(fluxes) == pytest.approx(450, rel=0.05)

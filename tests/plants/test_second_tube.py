"""The second tube's own physics. No test here runs boilrig on it."""

import math
import tomllib
from pathlib import Path
from statistics import fmean

import pytest
from CoolProp.CoolProp import PropsSI

from tests.plants.second_tube import AREA_M2, draw

RIG = tomllib.loads((Path(__file__).parents[2] / "configs/rigs/eesc.toml").read_text("utf-8"))


def saturated(what, t_c, quality=0, fluid="R134a"):
    return PropsSI(what, "T", t_c + 273.15, "Q", quality, fluid)


def boiling(seed, volts=160, bath_c=12, **overrides):
    plant = draw(seed, **overrides)
    plant.command(volts, None, bath_c)
    plant.advance_to(7000)
    return plant


def watch(plant, seconds, look):
    seen = []
    for _ in range(seconds):
        plant.advance_to(plant.seconds + 1)
        seen.append(look())
    return seen


def test_a_seed_gives_one_rig_with_every_channel_of_the_rig_file():
    assert draw(3).read() == draw(3).read() != draw(4).read()
    assert draw(3).read().keys() == RIG["channels"].keys()
    with pytest.raises(TypeError, match="bath_litres"):
        draw(3, bath_litres=1)


@pytest.mark.parametrize("seed", range(20))
def test_it_starts_cold_with_its_sensors_within_their_stated_accuracy(seed):
    plant = draw(seed)
    readings = [plant.read() for _ in range(50)]
    mean = {name: fmean(r[name] for r in readings) for name in readings[0]}
    assert mean["p_kpa"] == pytest.approx(saturated("P", plant.room_c) / 1000, abs=6.5)
    for name, channel in RIG["channels"].items():
        if "accuracy_k" in channel:
            assert mean[name] == pytest.approx(plant.room_c, abs=channel["accuracy_k"])


def test_a_closed_boiler_keeps_the_heat_as_internal_energy():
    plant = draw(1, shell_loss_w_k=0, lid_loss_w_k=0, condenser_dry_w_k=0, coolant_w_k=1e-9)
    plant.rig.pipe_loss_w_k = 0

    def joules():
        liquid = sum(
            s * saturated("U", t) for s, t in zip(plant.SHARES, plant.layers_c, strict=True)
        )
        fluid = (plant.charge_kg - plant.vapour_kg) * liquid
        fluid += plant.vapour_kg * saturated("U", plant.vapour_c, 1)
        steel = 470 * (plant.rig.shell_kg * plant.shell_c + plant.rig.lid_kg * plant.lid_c)
        return (
            fluid + steel + sum(c * t for c, t in zip(plant.tube.j_k, plant.tube.t_c, strict=True))
        )

    before = joules()
    plant.command(150, None, None)
    supplied = sum(watch(plant, 600, lambda: plant.volts * plant.amps))
    assert joules() - before == pytest.approx(supplied, rel=0.02)


@pytest.mark.parametrize("seed", range(3))
def test_when_steady_the_coolant_carries_the_power_away(seed):
    plant = boiling(seed, shell_loss_w_k=0, lid_loss_w_k=0)
    carried = watch(plant, 1200, lambda: (plant.outlet_c - plant.inlet_c) * plant.rig.coolant_w_k)
    assert fmean(carried) == pytest.approx(plant.volts * plant.amps, rel=0.01)
    assert plant.truth()["q_kw_m2"] == pytest.approx(fmean(carried) / AREA_M2 / 1000, rel=0.02)


def test_the_surface_and_the_wall_give_the_published_values():
    plain = {"boiling_factor": 1, "ageing_share": 0, "gas_share": 0, "convection_factor": 0}
    plain |= {"variac_gain": 1, "heater_ohm": 29.2, "heater_ohm_per_k": 0, "tube_ends_w_k": 0}
    plant = boiling(2, volts=135.3, bath_c=13, bead_radius_mm=8.5, **plain)
    truth = plant.truth()
    assert (truth["q_kw_m2"], truth["p_kpa"] / 4059) == pytest.approx((50, 0.12), rel=0.03)
    assert truth["h_kw_m2k"] == pytest.approx(7.183, rel=0.02)
    drop = truth["q_kw_m2"] * 1000 * 0.0095 * math.log(9.5 / 8.5) / 401
    assert plant.tube.t_c[2] - truth["t_wall_c"] == pytest.approx(drop, rel=0.02)


def test_saturation_is_taken_at_the_depth_of_the_tube():
    truth = draw(0, fluid="R123", room_c=4, room_swing_k=0, immersion_mm=45).truth()
    deep_pa = truth["p_kpa"] * 1000 + saturated("D", 4, fluid="R123") * 9.80665 * 0.045
    expected = PropsSI("T", "P", deep_pa, "Q", 0, "R123") - 273.15
    assert truth["t_sat_c"] == pytest.approx(expected, abs=0.01)


def test_the_vapour_follows_the_condenser_late_and_before_the_bulk():
    plant = boiling(5, volts=50, pipe_s=60, chiller_switching_k=0.01)
    vapour, bulk = plant.vapour_c, plant.layers_c[1]
    plant.bath.t_c = plant.bath.probe_c = plant.bath.set_c = 9
    plant.advance_to(7058)
    assert plant.vapour_c == pytest.approx(vapour, abs=0.02)
    plant.advance_to(7066)
    assert vapour - plant.vapour_c > 4 * (bulk - plant.layers_c[1]) > 0


@pytest.mark.parametrize("seed", range(3))
def test_the_compressor_cycles_the_bath(seed):
    plant = boiling(seed)
    bath = watch(plant, 900, lambda: plant.bath.t_c)
    assert 0.1 < max(bath) - min(bath) < 0.3


def test_past_the_critical_flux_the_wall_runs_away_until_the_contactor_opens():
    plant = draw(0, critical_factor=0.2)
    plant.command(210, None, None)
    plant.advance_to(60)
    assert plant.truth()["t_wall_c"] > 135
    plant.command(None, None, None)
    assert plant.read()["current_a"] == 0
    plant.advance_to(1200)
    assert plant.truth()["t_wall_c"] < 35

"""A wire, a ribbon and a chip, against closed forms."""

import math

import numpy as np
import pytest

from boiling.errors import InputError
from daq.points import PointContext, Specimen, make_point
from daq.rig import load_rig
from daq.sample import Sample
from tests.other_labs import changed
from tests.rod_rig import T_SAT_C
from tests.support import write_toml

PLATINUM = Specimen("Water", "platinum", "", None, False)
K, ALPHA = 70.0, 0.003
WIRE_M2 = math.pi * 0.2e-3 * 0.1
METER = {"instrument": "logger", "accuracy_pct": 0.1}
SENSOR = {"role": "wall", "instrument": "logger", "accuracy_k": 0.3}
RIG = {
    "name": "wire",
    "joule": {"shape": "wire", "diameter_mm": 0.2, "length_mm": 100},
    "materials": {"platinum": {"conductivity_w_m_k": K}},
    "pool": {"kind": "open", "atmosphere_kpa": 101.325, "u_atmosphere_kpa": 0},
    "instruments": {"logger": {"driver": "none"}},
    "channels": {
        "volts": METER | {"role": "voltage", "range_v": [0, 10]},
        "amps": METER | {"role": "current", "range_a": [0, 25]},
        "water": SENSOR | {"role": "liquid"},
    },
}
STRIP = {"diameter_mm": None, "width_mm": 4, "thickness_mm": 0.1}
BY_RESISTANCE = {"alpha_per_k": ALPHA, "u_alpha_pct": 2, "reference_c": 100}
STATED = BY_RESISTANCE | {"reference_ohm": 0.4, "u_reference_pct": 0.1}


@pytest.fixture
def load(tmp_path):
    return lambda **tables: load_rig(write_toml(tmp_path / "rig.toml", changed(RIG, tables)))


def point_of(rig, volts, amps, *walls_c, **evidence):
    values = [volts, amps, T_SAT_C, *walls_c]
    context = PointContext(1, 1, evidence=evidence)
    return make_point(rig, PLATINUM, [Sample(0, 0, values, values)], context)


def ohm_at(celsius):
    return 0.4 * (1 + ALPHA * (celsius - 100))


@pytest.mark.parametrize(
    ("joule", "wetted_m2"),
    [
        ({}, WIRE_M2),
        (STRIP | {"shape": "ribbon"}, 820e-6),
        (STRIP | {"shape": "ribbon", "wetted_faces": 1}, 400e-6),
        (STRIP | {"shape": "chip"}, 400e-6),
    ],
)
def test_the_flux_is_the_power_over_the_wetted_area(load, joule, wetted_m2):
    point = point_of(load(joule=joule | {"loss_pct": 5, "u_loss_pct": 1.9, "u_area_pct": 1}), 4, 10)
    assert point.q_kw_m2 == pytest.approx(0.95 * 40 / wetted_m2 / 1e3)
    assert 100 * point.u_q_kw_m2 / point.q_kw_m2 == pytest.approx(math.hypot(2, 1, 0.1, 0.1))
    assert (point.t_wall_c, point.h_kw_m2k, point.flags) == (None, None, ())


def test_sensors_give_their_mean_less_the_layers(load):
    layers = [
        {"thickness_mm": 0.5, "conductivity_w_m_k": 100},
        {"resistance_m2_k_w": 2e-5, "u_resistance_pct": 20},
    ]
    joule = STRIP | {"shape": "chip", "layers": layers}
    point = point_of(load(joule=joule, channels={"a": SENSOR, "b": SENSOR}), 4, 10, 114.0, 115.0)
    assert (point.t_wall_c, point.wall_spread_k) == pytest.approx((114.5 - 0.5 - 2, 1))
    assert point.u_superheat_k == pytest.approx(math.hypot(0.3 / math.sqrt(2), 0.4), rel=1e-3)


@pytest.mark.parametrize(
    ("joule", "depth_m"),
    [({}, 0.1e-3 / 4), (STRIP | {"shape": "ribbon"}, 0.05e-3 / 3)],
)
def test_the_resistance_gives_the_mean_and_the_surface_is_cooler(load, joule, depth_m):
    rig = load(joule=joule | STATED)
    point = point_of(rig, 10 * ohm_at(120), 10)
    assert point.t_wall_c == pytest.approx(120 - 1e3 * point.q_kw_m2 * depth_m / K)
    # Three errors of 0.1 % in R, and 2 % of the 20 K by α.
    u_k = math.hypot(math.sqrt(3) * 1e-3 * 1.06 / ALPHA, 0.4)
    assert point.u_superheat_k == pytest.approx(u_k, rel=0.01)
    live = rig.section.reader("platinum")([10 * ohm_at(120), 10, T_SAT_C], 100 * ohm_at(120))
    assert (live.flux_kw_m2, live.surface_c) == pytest.approx((point.q_kw_m2, point.t_wall_c))


def reference(volts_gain=1.0, water_error_k=0.0, exponent=0.87):
    """Two readings at small currents, the second of which warms the wire by 2 K."""
    levels = []
    for watts in (0.3, 1.2):
        ohm = ohm_at(T_SAT_C + 2 * (watts / 1.2) ** exponent)
        volts, amps = math.sqrt(watts * ohm), math.sqrt(watts / ohm)
        levels.append({"volts": volts_gain * volts, "amps": amps, "water": T_SAT_C + water_error_k})
    return levels


def test_calibrating_in_the_pool_cancels_the_self_heating_and_the_meters_scale(load):
    rig = load(joule=BY_RESISTANCE)
    assert point_of(rig, 10 * ohm_at(120), 10).t_wall_c is None
    point = point_of(rig, 1.01 * 10 * ohm_at(120), 10, reference=reference(1.01))
    assert point.t_wall_c + point.evidence["inner_drop_k"] == pytest.approx(120, abs=1e-3)


def test_the_calibrations_uncertainty_matches_a_monte_carlo(load):
    rig, draw = load(joule=BY_RESISTANCE), np.random.default_rng(0).normal
    errors_k = []
    for _ in range(300):
        levels = reference(water_error_k=draw(0, 0.15), exponent=draw(0.87, 0.05))
        true_c = 100 + 20 / draw(1, 0.01)  # α is 2 % off, so this resistance is not at 120 °C
        point = point_of(rig, 10 * ohm_at(120), 10, reference=levels)
        errors_k.append(point.t_wall_c + point.evidence["inner_drop_k"] - true_c)
    assert point.u_superheat_k == pytest.approx(2 * np.std(errors_k), rel=0.12)


HEATER = {"instrument": "logger", "resistance_ohm": 0.4, "max_voltage_v": 8, "max_power_w": 150}


def test_unstated_ramps_suit_the_heaters_rating(load):
    tuning = load(heater=HEATER, control={"flux_fall_kw_m2_s": 3}).control
    assert (tuning.flux_rise_kw_m2_s, tuning.flux_fall_kw_m2_s) == (4.8, 3)  # 2387 kW/m² in 500 s


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"block": {"rod_area_mm2": 100}}, "[block] and [joule] cannot be used together"),
        ({"joule": {"diameter_mm": None}, "heater": HEATER}, "joule.diameter_mm: is missing"),
        ({"joule": {"width_mm": 3}}, "joule.width_mm: is not for a wire"),
        ({"joule": {"wetted_faces": 1}}, "joule.wetted_faces"),
        ({"channels": {"amps": None}}, "joule: its flux needs"),
        ({"joule": {"layers": [{"resistance_m2_k_w": 1e-5}]}}, "joule.layers"),
        ({"joule": {"reference_ohm": 1}}, "joule.reference_ohm: has no effect"),
        ({"joule": STATED | {"u_reference_pct": None}}, "joule.u_reference_pct: is missing"),
        ({"joule": STATED, "channels": {"a": SENSOR}}, "joule.alpha_per_k"),
        ({"joule": STATED, "materials": {"gold": {}}}, "materials.gold.conductivity_w_m_k"),
        ({"channels": {"a": SENSOR | {"role": "rod", "depth_mm": 1}}}, "channels.a.role"),
        ({"wall": {"reading": "mean"}}, "wall: is for a [tube]"),
        ({"limits": {"max_wall_c": 150, "max_core_c": 150}}, "limits.max_core_c"),
        ({"heater": HEATER | {"drive": "relay"}}, "heater.drive"),
        ({"pool": {"kind": "sealed"}}, "pool.atmosphere_kpa: has no effect"),
    ],
)
def test_a_rig_that_mixes_kinds_or_lacks_a_need_is_refused_by_key(load, tables, words):
    with pytest.raises(InputError, match=r"rig\.toml") as refusal:
        load(**tables)
    assert words in str(refusal.value)

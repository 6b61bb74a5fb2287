"""Check values are the softboiler/boilerdata and NED³ authors' own results, or closed forms."""

import math

import numpy as np
import pytest
from scipy.optimize import least_squares

from boiling.errors import InputError
from boiling.rod import fin_fit
from daq.points import PointContext, Specimen, make_point
from daq.rig import load_rig
from daq.sample import Sample
from tests.rod_rig import DEPTHS_MM, T_SAT_C, K, rod_row, rod_tables
from tests.support import write_toml

WATER_ON_COPPER = Specimen("Water", "copper", "", None, False)
LINE = [110 + 200 * x / K for x in DEPTHS_MM]
AUTHORS_DEPTHS_MM = (103.58882, 91.5162, 79.46644, 67.40144, 23.58136)
METERS = {
    "volts": {"role": "voltage", "instrument": "logger", "range_v": [0, 99], "accuracy_pct": 1},
    "amps": {"role": "current", "instrument": "logger", "range_a": [0, 9], "accuracy_pct": 1},
}


@pytest.fixture
def load(tmp_path):
    return lambda **tables: load_rig(write_toml(tmp_path / "rig.toml", rod_tables(**tables)))


def point_of(rig, rod_c, *others, ignored=()):
    values = [*rod_c, *(others or [T_SAT_C])]
    context = PointContext(1, 1, ignored=ignored)
    return make_point(rig, WATER_ON_COPPER, [Sample(0, 0, values, values)], context)


def copper(k, **keys):
    return {"copper": {"conductivity_w_m_k": k, **keys}}


@pytest.mark.parametrize(
    ("means_c", "k", "q_kw_m2", "surface_c"),
    [
        ([104.653064, 104.151274, 103.205219, 102.765223, 101.330798], 392.709, 16.24, 100.198),
        ([172.224249, 163.421014, 153.704277, 144.973756, 113.614564], 391.09, 286.451, 96.038),
        ([228.005015, 212.408097, 195.35671, 179.821086, 123.655685], 389.56, 508.167, 92.479),
    ],
)
def test_the_line_fit_gives_the_authors_results(load, means_c, k, q_kw_m2, surface_c):
    """The means are those of the last 120 rows of three of Blake Naccarato's logs."""
    point = point_of(load(depths_mm=AUTHORS_DEPTHS_MM, materials=copper(k)), means_c)
    assert (point.q_kw_m2, point.t_wall_c) == pytest.approx((q_kw_m2, surface_c), abs=5e-4)


def test_the_fin_fit_gives_the_authors_results(load):
    rig = load(
        depths_mm=(104.14, 92.075, 80.01, 67.945, 24.13),
        accuracies_k=(2.2, 2.2, 2.2, 2.2, 1.0),
        block={
            "rod_area_mm2": math.pi * 4.7625**2,
            "fit": "fin",
            "insulated_mm": 38.1,
            "air_c": 25,
        },
        materials=copper(392.36),
    )
    point = point_of(rig, [123.048, 119.611, 117.248, 114.441, 106.838])
    assert point.t_wall_c == pytest.approx(103.012, abs=5e-4)
    assert point.q_kw_m2 == pytest.approx(62.24, abs=5e-3)
    assert point.evidence["side_h_w_m2k"] == pytest.approx(16.6, abs=0.05)


def test_the_fin_fit_finds_what_a_general_solver_finds():
    chance, x = np.random.default_rng(1), np.array([0.02, 0.05, 0.07, 0.09, 0.11])

    def profile(top, g, m):
        below = np.maximum(0, x - 0.03)
        fin = 25 + (top + 0.03 * g - 25) * np.cosh(m * below) + g / m * np.sinh(m * below)
        return np.where(x <= 0.03, top + g * x, fin)

    for _ in range(20):
        truth = chance.uniform([100, 100, 6], [130, 2000, 25])
        u = chance.uniform(0.1, 1, 5)
        t = profile(*truth) + chance.normal(0, 0.05, 5)
        best = least_squares(lambda p, t=t, u=u: (profile(*p) - t) / u, truth, xtol=1e-14).x
        fit = fin_fit(x.tolist(), t.tolist(), u.tolist(), insulated=0.03, air=25)
        assert (fit.top, fit.gradient, fit.loss**0.5) == pytest.approx(best, rel=1e-4)


def test_the_uncertainty_is_the_authors(load):
    depths = (5.5626, 8.1026, 10.6426, 13.1826)
    rig = load(
        depths_mm=depths, accuracies_k=[1.0] * 4, materials=copper(392, u_conductivity_pct=4)
    )
    point = point_of(rig, [120 + 2779.6 * x / 392 for x in depths])
    assert point.u_superheat_k == pytest.approx(1.724, abs=5e-4)
    assert point.u_q_kw_m2 == pytest.approx(130.9, abs=0.05)


def test_the_uncertainty_of_h_matches_a_monte_carlo_with_every_source(load):
    layer = {"resistance_m2_k_w": 1e-5, "u_resistance_pct": 10}
    rig = load(
        block={"u_depth_mm": 0.1, "u_area_pct": 1, "layers": [layer]},
        materials=copper(K, u_conductivity_pct=2),
        pool={"u_atmosphere_kpa": 0.5},
    )
    point, chance, n = point_of(rig, LINE), np.random.default_rng(2), 200_000

    def draw(mean, u95):
        return chance.normal(mean, u95 / 2, (n, np.size(mean)))

    x, t = draw(DEPTHS_MM, 0.1) / 1e3, draw(LINE, 0.2)
    dx = x - x.mean(axis=1, keepdims=True)
    g = (dx * t).sum(axis=1) / (dx * dx).sum(axis=1)
    q = g * (draw(K, 0.02 * K) * draw(1, 0.01))[:, 0]
    surface = t.mean(axis=1) - g * x.mean(axis=1) - q * draw(1e-5, 1e-6)[:, 0]
    superheat = surface - draw(T_SAT_C, 0.5 * 0.2767)[:, 0]
    h = q / superheat
    assert point.u_h_pct == pytest.approx(200 * h.std() / h.mean(), rel=0.01)
    apart = 100 * math.hypot(
        point.u_q_kw_m2 / point.q_kw_m2, point.u_superheat_k / point.superheat_k
    )
    assert point.u_h_pct > 1.2 * apart
    assert math.hypot(*point.evidence["budget_pct"].values()) == pytest.approx(point.u_h_pct)


def test_the_three_point_fit_takes_the_top_three_in_any_order(load):
    rig = load(depths_mm=(13, 30, 3, 8), block={"fit": "three-point"})
    point = point_of(rig, [121, 199, 110, 115])
    gradient = (-3 * 110 + 4 * 115 - 121) / (2 * 0.005)
    assert (point.q_kw_m2, point.t_wall_c) == pytest.approx(
        (K * gradient / 1e3, 110 - 0.003 * gradient)
    )


def test_a_narrower_surface_and_its_layers(load):
    layers = [{"thickness_mm": 0.5, "conductivity_w_m_k": 125}, {"resistance_m2_k_w": 5e-6}]
    point = point_of(load(block={"boiling_area_mm2": 50, "layers": layers}), LINE)
    assert (point.q_kw_m2, point.t_wall_c) == pytest.approx((400, 110 - 400e3 * (4e-6 + 5e-6)))


def test_conductivity_follows_the_rods_mean_temperature_unless_stated(load):
    about_500_k = [226.85 + 0.5 * (x - 12.5) for x in DEPTHS_MM]
    assert point_of(load(materials={"copper": {}}), about_500_k).q_kw_m2 == pytest.approx(193)


def test_with_a_meter_it_says_what_share_reached_the_surface(load):
    assert point_of(load(), LINE).power_share_pct is None
    point = point_of(load(channels=METERS), LINE, T_SAT_C, 40, 2)
    assert (point.q_kw_m2, point.power_share_pct) == pytest.approx((200, 100 * 20 / 80))


@pytest.mark.parametrize(
    ("q_kw_m2", "surface_c", "flags"),
    [
        (200, 110, ()),
        (200, 98, ("superheat-not-positive",)),
        (-20, 110, ("flux-not-positive",)),
        (-20, 98, ("flux-not-positive", "superheat-not-positive")),
    ],
)
def test_what_is_not_positive_is_kept_and_flagged(load, q_kw_m2, surface_c, flags):
    point = point_of(load(), list(rod_row(q_kw_m2, surface_c).values())[:4])
    assert (point.q_kw_m2, point.superheat_k) == pytest.approx(
        (q_kw_m2, surface_c - T_SAT_C), abs=1e-3
    )
    assert point.flags == flags and (point.h_kw_m2k is None) == bool(flags)


def test_a_thermocouple_far_off_the_fit_flags_the_point_until_it_is_left_out(load):
    rig, readings = load(), [LINE[0], LINE[1] - 1.5, *LINE[2:]]
    assert point_of(rig, readings).flags == ("suspect-thermocouple",)
    point = point_of(rig, readings, ignored=["rod_2"])
    assert point.flags == () and point.q_kw_m2 == pytest.approx(200)
    assert point_of(rig, readings, ignored=["rod_1", "rod_2", "rod_3"]).q_kw_m2 is None


@pytest.mark.parametrize(
    "fit", [{}, {"fit": "three-point"}, {"fit": "fin", "insulated_mm": 7, "air_c": 20}]
)
def test_the_live_surface_is_the_points(load, fit):
    rig = load(block=fit | {"layers": [{"resistance_m2_k_w": 1e-5}]}, materials={"copper": {}})
    readings = [112.5, 115.1, 117.9, 121.0]
    point, live = point_of(rig, readings), rig.section.reader("copper")([*readings, 100], None)
    assert (live.flux_kw_m2, live.surface_c) == pytest.approx((point.q_kw_m2, point.t_wall_c))


def test_an_open_pool_counts_superheat_from_the_pressure(load):
    point = point_of(load(pool={"u_atmosphere_kpa": 1}), LINE, 90.0)
    assert (point.t_sat_c, point.subcooling_k) == pytest.approx((T_SAT_C, T_SAT_C - 90), abs=1e-3)
    assert (point.u_p_kpa, point.u_t_sat_k) == pytest.approx((1, 0.2767), rel=0.005)
    assert point.reduced_pressure == pytest.approx(101.325 / 22064)
    gauge = {"role": "pressure", "instrument": "logger", "range_kpa": [0, 200], "accuracy_kpa": 0.5}
    point = point_of(load(channels={"p": gauge}), LINE, 90.0, 70.183)
    assert (point.p_kpa, point.t_sat_c) == pytest.approx((70.183, 90), abs=1e-3)


def test_an_open_pool_of_unknown_pressure_is_taken_to_be_saturated(load):
    point = point_of(load(pool={"atmosphere_kpa": None, "u_atmosphere_kpa": None}), LINE, 90.0)
    assert (point.t_sat_c, point.p_kpa) == pytest.approx((90, 70.183), abs=2e-3)


WALL = {"role": "wall", "instrument": "logger", "accuracy_k": 0.2}
TUBE = {"outer_diameter_mm": 19, "heated_length_mm": 200, "wall_mm": 3}


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"tube": TUBE}, "[tube] and [block] cannot be used together"),
        ({"block": None}, "needs a test section"),
        ({"depths_mm": (5,)}, "block.fit: 'line' needs"),
        ({"depths_mm": (5, 5, 9), "block": {"fit": "three-point"}}, "channels.rod_2.depth_mm"),
        ({"block": {"fit": "fin", "air_c": 20}}, "block.insulated_mm: is missing"),
        ({"block": {"fit": "fin", "air_c": 20, "insulated_mm": 30}}, "below every thermocouple"),
        ({"block": {"air_c": 20}}, 'block.air_c: is for fit "fin"'),
        ({"block": {"layers": [{"thickness_mm": 1}]}}, "block.layers[1]"),
        ({"block": {"material": "coper"}}, "block.material"),
        ({"materials": {"brass": {}}}, "materials.brass.conductivity_w_m_k"),
        ({"wall": {"reading": "mean"}}, "wall: is for a [tube]"),
        ({"channels": {"w": WALL}}, "channels.w.role"),
        ({"channels": {"w": WALL | {"role": "rod"}}}, "needs depth_mm"),
        ({"channels": {"w": {"role": "rod", "instrument": "logger", "depth_mm": 1}}}, "accuracy_k"),
        ({"bath": {"instrument": "logger", "min_c": 0, "max_c": 9}}, "bath: is for a pool"),
        ({"pool": {"kind": "bath"}}, "pool.atmosphere_kpa: has no effect"),
    ],
)
def test_a_rig_that_mixes_kinds_or_lacks_a_need_is_refused_by_key(load, tables, words):
    with pytest.raises(InputError, match=r"rig\.toml") as refusal:
        load(**tables)
    assert words in str(refusal.value)

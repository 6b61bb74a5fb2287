"""The budget of a tube's point, against closed forms and made-up series."""

import math

import numpy as np
import pytest
from scipy.signal import lfilter

from analysis.wall import operating_law
from boiling.wall import BoilingLaw, GroovedTube, solve_axial_section, solve_cross_section
from daq.points import SCATTER, PointContext, Specimen, make_point
from daq.rig import load_rig
from daq.sample import Sample
from tests.support import rig_with

AREA_M2 = math.pi * 0.019 * 0.21
P_KPA = 488.37  # R-134a at 15 °C


@pytest.fixture
def point_of(tmp_path):
    def make(walls_c, material="copper", q_kw_m2=50, drift_c=(0.0,), averaged=60, **tables):
        rig = load_rig(rig_with(tmp_path, **tables))
        volts = math.sqrt(q_kw_m2 * 1e3 * AREA_M2 * 29.2)
        others = dict.fromkeys(rig.channels, 15.0)
        others |= {"p_kpa": P_KPA, "voltage_v": volts, "current_a": volts / 29.2}

        def at(drift_c):
            window = []
            for t, drift in enumerate(drift_c):
                walls = {f"t_wall_{n}_c": c + drift for n, c in enumerate(walls_c, 1)}
                window.append(Sample(t, t, values := list((others | walls).values()), values))
            specimen = Specimen("R134a", material, "", 0.5, False)
            return make_point(rig, specimen, window[-averaged:], PointContext(1, 1), window)

        return at if drift_c is None else at(drift_c)

    return make


def share_k(point, source):
    return point.evidence["budget_pct"].get(source, 0) / 100 * point.superheat_k


@pytest.mark.parametrize(
    ("wall", "u_k"),
    [
        ({}, 0.016 * 70),
        ({"correction": "radial"}, 0.5 * 4.964),
        ({"u_correction_pct": 10}, 0.1 * 0.0363 * 70),
        ({"correction": "none"}, 0.0363 * 70),
    ],
)
def test_no_wall_correction_is_exact(point_of, wall, u_k):
    point = point_of([31] * 4, "stainless", 70, wall=wall)
    assert share_k(point, "wall correction") == pytest.approx(u_k, rel=1e-3)


@pytest.mark.parametrize(
    ("reading", "u_k"), [("lowest", 0.3958), ("mean", 0.3), ("t_wall_3_c", 0.4)]
)
def test_the_spread_round_the_tube_counts(point_of, reading, u_k):
    point = point_of([25.0, 25.2, 25.4, 25.6], wall={"reading": reading})
    assert share_k(point, "spread round the tube") == pytest.approx(
        u_k * math.sqrt(1 - (0.1 / 0.2582) ** 2), rel=1e-3
    )
    assert point.wall_spread_k == pytest.approx(0.6)


@pytest.mark.parametrize(
    ("material", "k", "q_kw_m2"),
    [("copper", 401, 10), ("copper", 401, 115), ("brass", 110, 50), ("stainless", 14.9, 50)],
)
def test_the_budget_holds_what_the_walls_solver_finds(point_of, material, k, q_kw_m2):
    tube = GroovedTube(0.0095, 0.0064, 0.0085, 0.0015, 4, 0.21, 0.05, k, 0.72)
    law = operating_law(material, "R134a", P_KPA, 0.5, q_kw_m2)
    groove_k = solve_cross_section(tube, law, 1).mean_coefficient * law.q
    point = point_of([15 + law.superheat + groove_k] * 4, material, q_kw_m2)
    u_k = share_k(point, "wall correction")
    assert 0.7 * u_k < 15 + law.superheat - point.t_wall_c < 1.05 * u_k
    lost_pct = 100 * solve_axial_section(tube, law, refinement=1).centre_loss
    assert lost_pct - 1e-4 < point.evidence["budget_pct"]["axial loss"] < 1


def test_a_short_thick_element_can_lose_as_much_as_its_budget_says(point_of):
    """With long ends and a constant h it does. A boiling surface with short ends loses less."""
    size = {
        "outer_diameter_mm": 12.7,
        "heated_length_mm": 42,
        "wall_mm": 3,
        "groove_radius_mm": 5.5,
    }
    point = point_of([25] * 4, q_kw_m2=4.8, tube=size)  # 60 W, as on the ESOLS teaching unit

    def lost_pct(ends_m, exponent):
        tube = GroovedTube(0.00635, 0.00335, 0.0055, 0.0015, 4, 0.042, ends_m, 401, 0.72)
        law = BoilingLaw(1e3 * point.q_kw_m2, 1e3 * point.h_kw_m2k, exponent)
        return 100 * solve_axial_section(tube, law, refinement=1).centre_loss

    stated_pct = point.evidence["budget_pct"]["axial loss"]
    assert lost_pct(0.1, 0) == pytest.approx(stated_pct, rel=0.03)
    assert 3 < lost_pct(0.005, 0.7) < stated_pct / 2


def test_a_stated_floor_widens_the_superheats_uncertainty(point_of):
    assert point_of([25] * 4, q_kw_m2=10).u_superheat_k < 0.26
    floored = point_of([25] * 4, q_kw_m2=10, wall={"min_u_superheat_k": 0.3})
    assert floored.u_superheat_k == pytest.approx(0.3)


def test_a_stated_axial_loss_is_used(point_of):
    point = point_of([25] * 4, tube={"u_axial_loss_pct": 2})
    assert point.u_q_kw_m2 / 50 == pytest.approx(math.hypot(0.02, 0.0098), rel=0.002)


@pytest.mark.parametrize(("correlation_s", "least"), [(0.01, 0.9), (10, 0.9), (50, 0.8)])
def test_the_scatter_of_the_mean_covers_a_wall_that_fluctuates(point_of, correlation_s, least):
    """σ/√N would cover a third of these at 10 s, and a fifth at 50 s."""
    chance, memory = np.random.default_rng(5), math.exp(-1 / correlation_s)
    at, errors, widths = point_of([25] * 4, drift_c=None), [], []
    for _ in range(80):
        drift = lfilter([0.05 * math.sqrt(1 - memory**2)], [1, -memory], chance.normal(size=900))
        errors.append(abs(drift[-60:].mean()))
        widths.append(share_k(at(drift[-601:].tolist()), SCATTER))
    assert np.mean(np.less(errors, widths)) >= least
    assert np.median(widths) < 1.5 * np.quantile(errors, 0.95)


def test_the_end_of_the_step_is_not_counted_as_scatter(point_of):
    point = point_of([25] * 4, drift_c=[0.19 * math.exp(-t / 10) for t in range(601)])
    assert share_k(point, SCATTER) < 1e-3


def test_only_the_scatter_is_unshared(point_of):
    point = point_of([25] * 4, drift_c=[0.05 * math.sin(t / 17) for t in range(601)])
    assert point.u_h_unshared_pct == point.evidence["budget_pct"][SCATTER] > 0.1
    assert math.hypot(point.u_h_shared_pct, point.u_h_unshared_pct) == pytest.approx(point.u_h_pct)

"""Check values are from Stelute (2004), §3.7 and appendix A."""

import math

import numpy as np
import pytest

from analysis.sources import published_curves
from boiling.reduction import (
    Measured,
    Reduced,
    axial_loss_bound,
    mean_of,
    radial_wall_coefficient,
    reduce_point,
    spread_u95,
    tube_surface,
)

AREA = math.pi * 0.019 * 0.21


def reduced(volts=205.5, amps=7.05, superheat=10.4, a=0.0, floor=0.0):
    meters = Measured(volts, 0.005 * volts, "V"), Measured(amps, 0.008 * amps, "I")
    surface = tube_surface(
        power=math.prod(meter.variable() for meter in meters),
        diameter=Measured(0.019, 5e-5, "D"),
        length=Measured(0.21, 5e-5, "L"),
        walls=[Measured(20 + superheat, 0.2, "wall")],
        wall_coefficient=Measured(a, 0.0, "A"),
    )
    pool = [Measured(20.1, 0.2, "liquid"), Measured(19.9, 0.2, "vapour")]
    return reduce_point(*surface, mean_of(pool), floor)


def test_flux_and_its_uncertainty():
    point = reduced(volts=133_144 * 125.35e-4 / 7.05)
    assert (point.q, point.u_q) == pytest.approx((133_144, 1304), rel=0.002)
    assert point.t_sat == pytest.approx(20)
    assert point.u_superheat == pytest.approx(0.245, abs=5e-4)


@pytest.mark.parametrize(("superheat", "expected_pct"), [(10.4, 3.0), (5.9, 5.2)])
def test_uncertainty_of_h_with_the_thesis_floor(superheat, expected_pct):
    point = reduced(superheat=superheat, floor=0.3)
    assert point.u_superheat == pytest.approx(0.3)
    assert 100 * point.u_h / point.h == pytest.approx(expected_pct, abs=0.05)
    assert math.hypot(*point.budget.values()) == pytest.approx(100 * point.u_h / point.h)


def test_the_same_rule_gives_the_published_uncertainties():
    points = published_curves()
    own = [reduced(superheat=superheat, floor=0.3) for superheat in points.superheat_k]
    gaps = np.abs([100 * point.u_h / point.h for point in own] - points.u_h_pct)
    assert np.mean(gaps <= 0.2) == pytest.approx(0.95, abs=0.02)


def test_the_wall_correction_stays_correlated_with_the_flux():
    a, q = 0.0363e-3, 150 * 5 / AREA
    point = reduced(150, 5, superheat=15, a=a)
    superheat = 15 - a * q
    assert (point.t_wall, point.h) == pytest.approx((35 - a * q, q / superheat))
    u_q = math.hypot(0.005, 0.008, 0.05 / 19, 0.05 / 210)
    expected = math.hypot(u_q * 15 / superheat, 0.2 * 1.5**0.5 / superheat)
    assert point.u_h / point.h == pytest.approx(expected)


@pytest.mark.parametrize(
    ("k", "q", "drop"), [(401, 120e3, 0.32), (110, 90e3, 0.86), (14.9, 70e3, 4.96)]
)
def test_radial_wall_correction(k, q, drop):
    assert radial_wall_coefficient(0.0095, 0.0085, k) * q == pytest.approx(drop, abs=0.005)


def test_a_wall_no_warmer_than_the_pool_has_no_h():
    point = reduced(superheat=-0.5)
    assert point.superheat == pytest.approx(-0.5)
    assert point.h is None


def test_what_is_missing_leaves_the_rest():
    assert reduce_point(0.5, 20.5, 20.0) == Reduced(0.5, 0, 20.5, 20, 0.5, 0, 1, 0)
    assert reduce_point(None, 25.0, 20.0) == Reduced(None, None, 25, 20, 5, 0)
    assert reduce_point(9.0, None, 20.0) == Reduced(9, 0, None, 20)
    assert reduce_point(0.0, 25.0, 20.0).h is None
    size = {"diameter": Measured(1, 0, "D"), "length": Measured(1, 0, "L")}
    wall = {"wall_coefficient": Measured(1, 0, "A")}
    assert tube_surface(power=None, walls=[Measured(30, 0, "T")], **size, **wall) == (None, 30)
    assert tube_surface(power=math.pi, walls=[], **size, **wall) == (1, None)


def test_the_budget_begins_with_its_largest_part():
    shares = list(reduced(floor=0.3).budget.values())
    assert shares == sorted(shares, reverse=True) and len(shares) == 8


@pytest.mark.parametrize(
    ("readings", "u_sensor", "u95"),
    [
        ([20.0], 0, 0),
        ([20.0, 22.0], 0, 5**0.5),
        ([19.0, 20.0, 21.0], 0, 2 / 3**0.5),
        ([19.0, 20.0, 21.0], 1, 1),
        ([19.0, 20.0, 21.0], 2, 0),
        ([18.0, *[20.25] * 8], 0, 2),
    ],
)
def test_the_spread_round_a_tube(readings, u_sensor, u95):
    assert spread_u95(readings, 20.0, u_sensor) == pytest.approx(u95)


def test_the_axial_loss_is_that_of_a_fin():
    """m² = 2500 × 0.02/(312.5 × 0.004 × 0.016), so m·L = 10."""
    size = {"diameter": 0.02, "wall": 0.004, "length": 0.2}
    assert axial_loss_bound(2500, conductivity=312.5, **size) == pytest.approx(0.006738, rel=1e-3)

"""The inverse solver against a book, closed forms, a forward model and measurements."""

import numpy as np
import pytest
from scipy.special import j0, jn_zeros

from boiling.conduction import Body
from boiling.errors import InputError
from boiling.inverse import InverseSolver, choose_smoothing
from boiling.inverse_log import Tolerances, solve_log
from tests.quenched import STEEL, quench

SHAPES = ("slab", "cylinder", "sphere")


def steel(shape):
    return Body(shape, 0.01, STEEL[0], [STEEL[2] * each for each in STEEL[1]])


def logged(shape, interval_s, depths_m, noise_k):
    reading, truth = quench(SHAPES.index(shape))
    t = np.arange(0, 150, interval_s)
    clean = np.column_stack([reading(t, depth) for depth in depths_m])
    return t, clean + np.random.default_rng(1).normal(0, noise_k, clean.shape), truth


def test_the_half_space_of_woodbury_and_beck():
    solver = InverseSolver(Body("slab", 0.1, [40], [40 / 1e-5]), [0.01], 5, future_steps=2)
    flux = solver.add([30, 35.706, 62.419, 109.741, 175.387, 257.570]).flux_w_m2
    assert -flux == pytest.approx([296_917, 603_302, 961_394, 1_331_235], rel=0.003)


def constant_flux(shape, r, fourier):
    """The fall in q·R/k, at a share `r` of the radius (Carslaw and Jaeger, 3.8, 7.8 and 9.7)."""
    n, power = np.arange(1, 200)[:, None], SHAPES.index(shape)
    if shape == "slab":
        roots = n * np.pi
        terms = (-1) ** n * np.cos(roots * r)
    elif shape == "cylinder":
        roots = jn_zeros(1, 199)[:, None]
        terms = j0(roots * r) / j0(roots)
    else:
        roots = (n + 0.5) * np.pi
        for _ in range(30):
            roots = n * np.pi + np.arctan(roots)
        terms = np.sin(roots * r) / (r * np.sin(roots))
    series = 2 * (terms / roots**2 * np.exp(-(roots**2) * fourier)).sum(axis=0)
    return (power + 1) * fourier + r**2 / 2 - (power + 1) / (2 * power + 6) - series


@pytest.mark.parametrize("shape", SHAPES)
def test_a_constant_flux_in_closed_form(shape):
    k, alpha, size, q, t = 20, 5e-6, 0.01, 5e5, np.arange(1, 80) * 0.25
    readings = 800 - q * size / k * constant_flux(shape, 0.85, alpha * t / size**2)
    found = InverseSolver(Body(shape, size, [k], [k / alpha]), [0.0015], 0.25, 2).add(
        [800, *readings]
    )
    wall = 800 - q * size / k * constant_flux(shape, 1, alpha * found.seconds / size**2)
    assert found.flux_w_m2 == pytest.approx(q, rel=0.005)
    assert found.wall_c[3:] == pytest.approx(wall[3:], abs=0.2)


ROD = Body("rod", 0.02, [390], [3.45e6])
DEPTHS = np.array([0.005, 0.01, 0.015, 0.02])


def ramp(t, x):
    """An exact solution: the surface warms by 0.02 K/s, and its flux rises by 1 kW/m² a second."""
    alpha, slope = 390 / 3.45e6, 1e3 / 390
    return 100 + 0.02 * (t + x**2 / (2 * alpha)) + slope * (x * t + x**3 / (6 * alpha))


def test_a_ramp_on_a_rod_with_a_heated_far_end():
    t = np.arange(1000.0)[:, None]
    readings = ramp(t, DEPTHS) + np.random.default_rng(2).normal(0, 0.05, (1000, 4))
    chosen = choose_smoothing(ROD, DEPTHS, 1, noise_k=0.05, flux_noise_w_m2=1000, t_c=100)
    seconds, flux, wall = InverseSolver(ROD, DEPTHS, 1, chosen.future_steps).add(readings)
    assert chosen.future_steps > 1
    assert flux[200:] == pytest.approx(1e3 * seconds[200:], rel=0.03)
    assert np.std(flux[50:] - 1e3 * seconds[50:]) == pytest.approx(chosen.flux_noise_w_m2, rel=0.2)
    assert wall[50:] == pytest.approx(ramp(seconds[50:], 0), abs=0.2)


def test_a_rod_that_loses_heat_sideways_is_a_fin():
    body = Body("rod", 0.1, [390], [3.45e6], loss_w_m2k=50, ambient_c=25, rod_radius_m=0.005)
    m, x = np.sqrt(2 * 50 / (390 * 0.005)), 5 * DEPTHS
    steady = 25 + 80 * np.cosh(m * x) + 2e5 / (390 * m) * np.sinh(m * x)
    _, flux, wall = InverseSolver(body, x, 5, 3).add([steady] * 100)
    assert (flux[-1], wall[-1]) == pytest.approx((2e5, 105), rel=1e-3)


def test_sample_by_sample_gives_what_a_whole_log_does():
    _, readings, _ = logged("sphere", 0.5, [0.001], 0.05)
    whole = InverseSolver(steel("sphere"), [0.001], 0.5, 3).add(readings)
    live = InverseSolver(steel("sphere"), [0.001], 0.5, 3)
    parts = [np.array(live.add(row)) for row in readings]
    assert [part.shape[1] for part in parts[:5]] == [0, 0, 0, 1, 1]
    assert np.hstack(parts) == pytest.approx(np.array(whole), abs=1e-3)
    with pytest.raises(InputError, match="needs a number"):
        live.add([np.nan])


@pytest.mark.parametrize(
    ("shape", "depths"), [("slab", [5e-4]), ("cylinder", [5e-4]), ("sphere", [5e-4, 2e-3])]
)
def test_a_quench_with_properties_that_vary(shape, depths):
    t, readings, truth = logged(shape, 0.02, depths, 0.03)
    found = solve_log(steel(shape), depths, t, readings)
    seconds, flux, wall = found.estimates
    true_wall, true_flux = truth(seconds)
    assert flux.max() == pytest.approx(2e6, rel=0.05)
    assert wall == pytest.approx(true_wall, abs=2)
    assert np.mean(np.abs(flux - true_flux) <= found.u95_flux_w_m2) > 0.9
    assert np.median(found.u95_flux_w_m2) < 0.02 * 2e6
    assert found.noise_k == pytest.approx(0.03, rel=0.15)
    assert not found.warnings


@pytest.mark.parametrize(
    ("interval_s", "depth_m", "noise_k", "cause"),
    [(2, 1e-3, 0.05, "too slow"), (0.1, 5e-3, 0.05, "too deep"), (0.1, 1e-3, 2, "too noisy")],
)
def test_a_flattened_peak_is_said_with_its_cause(interval_s, depth_m, noise_k, cause):
    t, readings, _ = logged("cylinder", interval_s, [depth_m], noise_k)
    found = solve_log(steel("cylinder"), [depth_m], t, readings)
    assert found.estimates.flux_w_m2.max() < 0.9 * 2e6
    assert cause in found.warnings[0]


def test_the_uncertainty_covers_a_misplaced_sensor():
    t, readings, truth = logged("cylinder", 0.1, [0.0012], 0.05)
    covered = []
    for tolerances in (Tolerances(), Tolerances(depth_m=3e-4)):
        found = solve_log(steel("cylinder"), [0.001], t, readings, tolerances)
        error = found.estimates.wall_c - truth(found.estimates.seconds)[0]
        covered.append(np.mean(np.abs(error) <= found.u95_wall_k))
    assert covered[0] < 0.8 and covered[1] > 0.95


def test_a_wall_whose_flux_was_measured(shared):
    path = shared / "data/other-labs/wall-with-measured-flux.csv"
    t, inside, measured, air = np.loadtxt(path, delimiter=",", skiprows=1, usecols=range(4)).T
    wall = Body("slab", 0.01, [13.5], [7850 * 490], loss_w_m2k=13.5, ambient_c=air.mean())
    seconds, flux, _ = solve_log(wall, [0.00445], t, inside).estimates
    assert np.abs(flux + np.interp(seconds, t, measured)).mean() < 95


def test_repeated_readings_make_no_false_peak_and_rounding_is_noise():
    t, readings, _ = logged("cylinder", 0.01, [0.001], 0)
    held = solve_log(steel("cylinder"), [0.001], t, np.repeat(readings[::10], 10))
    assert 0.85 * 2e6 < held.estimates.flux_w_m2.max() < 2e6
    rounded = solve_log(steel("cylinder"), [0.001], t, readings.round())
    assert rounded.noise_k > 0.5 / np.sqrt(12)

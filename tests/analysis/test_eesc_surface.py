"""`eesc-surface` against measurements that it was not fitted to, and its shape between them."""

import numpy as np
import pytest

from analysis.fits.surface import deviations, fit_surface_to, held_out_deviations
from analysis.sources import PUBLISHED_CURVES, published_curves
from boiling.ageing import ageing_factor
from boiling.correlations import CORRELATIONS, Conditions
from boiling.fluids import find_fluid
from boiling.materials import BRASS, COPPER, MATERIALS, STAINLESS, Material
from boiling.surface import EESC_SURFACE

# The curves of Stelute's tables 4.2 and 4.5 that the shipped file lacks: h at 20, 40, 60 kW/m².
OTHER_CURVES = [
    ("R123", 0.023, COPPER, 0.16, (1.31, 2.33, 3.19)),
    ("R123", 0.023, COPPER, 0.47, (1.47, 2.63, 3.64)),
    ("R123", 0.023, COPPER, 3.3, (2.60, 4.29, 5.66)),
    ("R123", 0.023, COPPER, 4.6, (1.98, 3.45, 4.65)),
    ("R123", 0.023, COPPER, 10.5, (1.67, 2.36, 2.78)),
    ("R134a", 0.12, COPPER, 0.07, (2.450, 3.997, 5.388)),
    ("R134a", 0.12, BRASS, 0.08, (3.125, 5.293, 7.156)),
    ("R134a", 0.12, BRASS, 3.0, (6.714, 10.676, 14.360)),
    ("R134a", 0.26, COPPER, 0.07, (3.789, 6.102, 8.249)),
    ("R134a", 0.26, COPPER, 2.5, (7.398, 11.868, 15.660)),
    ("R134a", 0.26, STAINLESS, 0.07, (2.907, 3.732, 4.429)),
    ("R134a", 0.26, STAINLESS, 2.5, (4.155, 4.864, 5.466)),
]


def h(fluid, pr, q, ra_um, material):
    fluid = find_fluid(fluid)
    return EESC_SURFACE.h(fluid, pr * fluid.p_crit, np.asarray(q, dtype=float), ra_um, material)


def mad_pct(deviation, points):
    return 100 * np.abs(deviation[points.q_kw_m2 >= 10]).mean()


def test_the_shipped_curves_are_the_published_ones(shared):
    original = shared / "data" / PUBLISHED_CURVES.name
    header, *rows = original.read_text().split()
    expected = [f"{header},diameter_mm", *(f"{row},19" for row in rows)]
    assert PUBLISHED_CURVES.read_text().split() == expected


def test_the_shipped_coefficients_are_what_the_fit_gives():
    points = published_curves()
    refitted = deviations(fit_surface_to(points), points)
    assert deviations(EESC_SURFACE, points) == pytest.approx(refitted, abs=0.002)


def test_curves_left_out_whole_are_within_7_per_cent():
    points = published_curves()
    left_out = mad_pct(held_out_deviations(points, points.curve_id % 8), points)
    assert mad_pct(deviations(EESC_SURFACE, points), points) < left_out <= 7


def test_a_roughness_left_out_whole_beats_the_best_published_correlation():
    points = published_curves()
    surfaces = sorted(set(zip(points.material, points.ra_um, strict=True)))
    # Every fifth surface at a time, so that each keeps its neighbours.
    fold = np.array(
        [surfaces.index(s) % 5 for s in zip(points.material, points.ra_um, strict=True)]
    )
    deviation, inner = held_out_deviations(points, fold), points.ra_um < 10
    assert mad_pct(deviation[inner], points.where(inner)) < 12
    assert mad_pct(deviation, points) < 44.3  # Stephan and Abdelsalam's


def test_curves_that_only_the_thesis_tables_give_are_within_7_per_cent():
    errors = [
        h(fluid, pr, [20e3, 40e3, 60e3], ra_um, material) / 1e3 / measured - 1
        for fluid, pr, material, ra_um, measured in OTHER_CURVES
    ]
    assert np.abs(errors).mean() <= 0.07


@pytest.mark.parametrize("material", MATERIALS.values(), ids=MATERIALS)
@pytest.mark.parametrize("fluid", ["R123", "R134a", "R11"])
def test_h_is_smooth_in_roughness_and_falls_past_a_peak(fluid, material):
    ra_um = np.geomspace(0.01, 50, 400)
    ln_h = np.log(h(fluid, 0.09, np.full(400, 40e3), ra_um, material))
    peak = ln_h.argmax()
    assert 1.5 < ra_um[peak] < 4
    assert np.all(np.diff(ln_h[peak:]) < 0)
    assert np.abs(np.diff(ln_h, 2)).max() < 0.003


@pytest.mark.parametrize("material", [COPPER, BRASS, STAINLESS, Material("tin", 7300, 227, 67)])
@pytest.mark.parametrize("fluid", ["R123", "R134a", "Water", "Ammonia"])
@pytest.mark.parametrize("ra_um", [0.01, 0.5, 3, 30])
def test_superheat_rises_with_flux_and_h_with_pressure(fluid, material, ra_um):
    q = np.geomspace(1, 5e6, 200)
    for pr in (0.002, 0.05, 0.9):
        assert np.all(np.diff(q / h(fluid, pr, q, ra_um, material)) > 0)
    if ra_um < 10:
        pr = np.geomspace(0.005, 0.5, 50)
        assert np.all(np.diff(h(fluid, pr, np.full(50, 30e3), ra_um, material)) > 0)


@pytest.mark.parametrize("name", ["R11", "R22", "n-Butane"])
def test_other_fluids_stay_near_ribatski_on_smooth_copper(name):
    fluid = find_fluid(name)
    at = Conditions(fluid, 0.06 * fluid.p_crit, [20e3, 50e3, 100e3], 0.4, COPPER)
    own, published = (CORRELATIONS[name].predict(at).h for name in ("eesc-surface", "ribatski"))
    assert own == pytest.approx(published, rel=0.15)


def test_ageing_follows_the_thesis_trends():
    copper, brass, stainless = (ageing_factor(m, 3.5, 100) for m in (COPPER, BRASS, STAINLESS))
    assert copper < brass < stainless == ageing_factor(COPPER, 3.5, 0) == 1
    assert ageing_factor(COPPER, 10.5, 100) > 0.99
    assert ageing_factor(COPPER, 3.5, 25) < (1 + copper) / 2

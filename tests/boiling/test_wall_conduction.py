import dataclasses
import math

import numpy as np
import pytest

from boiling.errors import InputError
from boiling.wall import BoilingLaw, GroovedTube, solve_axial_section, solve_cross_section

LAW = BoilingLaw(q=50e3, h=6000, exponent=0.73)
COPPER = GroovedTube(0.0095, 0.0064, 0.0085, 0.0015, 4, 0.21, 0.005, 401, 0.72)


def tube(**changes):
    return dataclasses.replace(COPPER, **changes)


@pytest.mark.parametrize("change", [{"grooves": 0}, {"filler_conductivity": 14.9}])
def test_without_a_groove_the_field_is_the_closed_form(change):
    section = solve_cross_section(tube(conductivity=14.9, **change), LAW)
    radii = section.field.radii[:, None]
    exact = 50e3 / 6000 + 50e3 * 0.0095 * np.log(0.0095 / radii) / 14.9
    assert np.abs(section.field.superheat - exact).max() < 1e-6
    assert section.coefficient * 70e3 == pytest.approx(4.96, abs=0.005)  # the thesis's table 3.2
    assert section.mean_coefficient == pytest.approx(section.coefficient)


@pytest.mark.parametrize(("conductivity", "thesis"), [(401, 0.0014), (110, 0.0047), (14.9, 0.0363)])
def test_one_groove_width_gives_the_three_published_coefficients(conductivity, thesis):
    section = solve_cross_section(tube(conductivity=conductivity), LAW)
    assert section.coefficient * 1e3 == pytest.approx(thesis, rel=0.15)


def test_the_heat_boiled_off_is_the_heat_supplied():
    def boiled(field):
        return np.trapezoid(
            50e3 * (field.superheat[-1] * 6000 / 50e3) ** (1 / 0.27), field.positions
        )

    steel = tube(conductivity=14.9)
    cross, axial = solve_cross_section(steel, LAW), solve_axial_section(steel, LAW)
    assert cross.surface_spread > 0.1  # or the balance would hold trivially
    assert boiled(cross.field) == pytest.approx(50e3 * math.pi / 4, rel=1e-8)
    assert boiled(axial.field) == pytest.approx(50e3 * 0.105, rel=1e-8)


@pytest.mark.parametrize(
    "result",
    [
        lambda n: solve_cross_section(tube(conductivity=14.9), LAW, n).coefficient,
        lambda n: solve_axial_section(COPPER, LAW, refinement=n).loss,
    ],
    ids=["A", "axial loss"],
)
def test_finer_grids_converge(result):
    coarse, default, fine = map(result, (1, 2, 4))
    assert abs(fine - default) < abs(default - coarse) / 3
    assert default == pytest.approx(fine, rel=0.005)


def test_a_thin_wall_with_constant_h_is_the_textbook_fin():
    thin = tube(bore_radius=0.0093, groove_radius=0.0094, grooves=0, unheated_length=0.02)
    thin = dataclasses.replace(thin, heated_length=0.03)
    section = solve_axial_section(thin, BoilingLaw(10e3, 500, 0.0))
    m = math.sqrt(500 * 2 * 0.0095 / (401 * (0.0095**2 - 0.0093**2)))
    heated, unheated = m * 0.015, m * 0.02
    share = math.sinh(unheated) / math.sinh(heated + unheated)
    assert section.loss == pytest.approx(share * math.sinh(heated) / heated, rel=0.003)
    assert section.centre_deficit == pytest.approx(20 * share, rel=0.003)


def test_with_no_unheated_end_nothing_is_lost():
    section = solve_axial_section(tube(unheated_length=0.0), LAW)
    assert (section.loss, section.centre_deficit) == pytest.approx((0, 0), abs=1e-7)


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"groove_radius": 0.0095}, "deeper than the wall"),
        ({"groove_radius": 0.006}, "does not reach"),
        ({"bore_radius": -0.001}, "thinner than"),
        ({"grooves": 36}, "overlap"),
    ],
)
def test_impossible_tubes_are_refused(change, cause):
    with pytest.raises(InputError, match=cause):
        tube(**change)

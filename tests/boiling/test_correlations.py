"""Expected values are the papers' check values, `ht`'s, or the equations written out again."""

import math

import ht
import numpy as np
import pytest
from CoolProp.CoolProp import PropsSI
from hypothesis import given
from hypothesis import strategies as st

from boiling.cavities import active_cavity_radii
from boiling.correlations import CORRELATIONS, Conditions, find_correlation, nucleate
from boiling.correlations.conditions import named_only
from boiling.correlations.registry import with_constants
from boiling.critical_flux import (
    critical_heat_flux,
    estimated_surface_tension,
)
from boiling.errors import InputError
from boiling.fluids import MissingPropertyError, find_fluid
from boiling.materials import BRASS, COPPER, STAINLESS
from boiling.saturation_line import SaturatedStates

# Ribatski and Jabardo's table 1, for the fluids that CoolProp has.
TABLE_1_H0 = {
    "R11": 2800, "R12": 4000, "R13": 3900, "R22": 3900, "R23": 4400, "R113": 2650, "R114": 3800,
    "R115": 4200, "R123": 2600, "R134a": 4500, "R152a": 4000, "R227ea": 3800, "RC318": 4200,
}  # fmt: skip


def at(fluid, pr, ra_um=0.5, q=50e3, material=COPPER):
    fluid = find_fluid(fluid)
    return Conditions(fluid, pr * fluid.p_crit, q, ra_um, material)


def h(name, conditions):
    return float(CORRELATIONS[name].predict(conditions).h[0])


def saturated(fluid, p):
    """Properties straight from CoolProp, under `ht`'s names."""

    def of(key, quality=0):
        return PropsSI(key, "P", p, "Q", quality, fluid)

    return {
        "rhol": of("D"), "rhog": of("D", 1), "mul": of("V"), "kl": of("L"), "Cpl": of("C"),
        "Hvap": of("H", 1) - of("H"), "sigma": of("I"),
    }  # fmt: skip


@pytest.mark.parametrize(
    ("fluid", "pr", "ra_um", "expected"),
    [
        ("R-11", 0.011, 0.45, (1942, 2379, 2534, 2334, 2519)),
        ("R-11", 0.092, 2.3, (5779, 6775, 7570, 9637, 7101)),
        ("R-134a", 0.12, 0.5, (5471, 10178, 7183, None, 8943)),
    ],
)
def test_check_values_on_copper(fluid, pr, ra_um, expected):
    names = ("cooper", "gorenflo", "ribatski", "silva", "leiner")
    for name, value in zip(names, expected, strict=True):
        prediction = CORRELATIONS[name].predict(at(fluid, pr, ra_um))
        assert prediction.outside[0] == bool(prediction.warnings) == (value is None), name
        if value:
            assert prediction.h[0] == pytest.approx(value, rel=0.005), name


def test_ribatski_jabardo_check_value():
    r11 = find_fluid("R11")
    conditions = Conditions(r11, r11.p_sat(309.25), 30e3, 2.3, BRASS)
    prediction = CORRELATIONS["ribatski-jabardo"].predict(conditions)
    assert prediction.h[0] == pytest.approx(3068, rel=0.005)
    assert prediction.warnings == ()


def test_gorenflo_has_the_h0_of_table_1():
    assert {name: nucleate.reference_h(find_fluid(name)) for name in TABLE_1_H0} == TABLE_1_H0


# The measured h0 of the VDI Heat Atlas's table H2.1. Helium's is at 1 kW/m².
@pytest.mark.parametrize(
    ("fluid", "q", "h0"),
    [("R134a", 20e3, 4200), ("R1234yf", 20e3, 3000), ("ammonia", 20e3, 7000), ("He", 1e3, 2000)],
)
def test_gorenflo_2010_has_the_h0_of_the_atlas(fluid, q, h0):
    assert h("gorenflo-2010", at(fluid, 0.1, 0.4, q)) == pytest.approx(h0, rel=0.005)


def test_gorenflo_2010_estimates_the_h0_of_a_fluid_that_is_not_listed_and_says_so():
    """Gorenflo et al. (2014) calculate 3.76 kW/(m² K) for R-236fa."""
    found = CORRELATIONS["gorenflo-2010"].predict(at("R236fa", 0.1, 0.4, 20e3))
    assert found.h.item() == pytest.approx(3760, rel=0.05)
    assert "lists no h0" in found.warnings[0]


@pytest.mark.parametrize(
    ("fluid", "words"),
    [
        ("R40", "conductivity of R40 is"),
        ("R41", "viscosity of R41 is"),
        ("R513A", "not been checked"),
    ],
)
def test_a_doubtful_property_is_named_only_where_it_is_used(fluid, words):
    told = {
        name: words in " ".join(CORRELATIONS[name].predict(at(fluid, 0.1, 0.4, 20e3)).warnings)
        for name in ("rohsenow", "morgan", "cooper")
    }
    assert told == {"rohsenow": True, "morgan": True, "cooper": False}


def test_gorenflo_2010_follows_the_published_curve_of_isobutane():
    """Gorenflo et al. (2014), figure 1, where h0 is 3.7 kW/(m² K)."""
    found = [h("gorenflo-2010", at("isobutane", pr, 0.4, 20e3)) for pr in (0.1, 0.003, 0.03, 0.7)]
    assert np.divide(found[1:], found[0] / 3.7) == pytest.approx([0.87, 1.9, 25], rel=0.01)


def test_gorenflo_2010_serves_a_fluid_that_no_table_has():
    low, high = (h("gorenflo-2010", at("FC-72", 0.1, 0.4, q)) for q in (20e3, 40e3))
    assert high / low == pytest.approx(2**0.8, rel=0.001)  # the Atlas's exponent at pr = 0.1


def test_leiner_gives_table_1_as_closely_as_reported():
    errors = [
        abs(h("leiner", at(name, 0.1, 0.4, 20e3)) / h0 - 1) for name, h0 in TABLE_1_H0.items()
    ]
    assert 100 * np.mean(errors) == pytest.approx(10.6, abs=0.15)


def test_cooper_and_gorenflo_follow_their_printed_equations():
    pr, ra, q, conditions = 0.2, 1.7, 35e3, at("R123", 0.2, 1.7, 35e3, STAINLESS)
    cooper = 55 * q**0.67 * pr ** (0.12 - 0.2 * math.log10(ra)) * (-math.log10(pr)) ** -0.55
    assert h("cooper", conditions) == pytest.approx(cooper / 152.931**0.5, rel=1e-4)
    assert h("cooper-copper", conditions) == pytest.approx(1.7 * cooper / 152.931**0.5, rel=1e-4)
    bracket = 1.2 * pr**0.27 + 2.5 * pr + pr / (1 - pr)
    wall = (14.9 * 7900 * 477 / (401 * 8933 * 385)) ** 0.25
    gorenflo = 2600 * bracket * (q / 20e3) ** (0.9 - 0.3 * pr**0.3) * (ra / 0.4) ** 0.133 * wall
    assert h("gorenflo", conditions) == pytest.approx(gorenflo, rel=1e-4)


def test_ribatski_has_a_factor_for_each_material():
    values = [h("ribatski", at("R134a", 0.1, material=m)) for m in (COPPER, BRASS, STAINLESS)]
    assert np.divide(values, values[0]) == pytest.approx([1, 1.1, 0.85])


@pytest.mark.parametrize(("fluid", "p", "n"), [("Water", 101325, 1.0), ("R134a", 4e5, 1.7)])
def test_rohsenow_agrees_with_ht(fluid, p, n):
    properties = saturated(fluid, p)
    conditions = Conditions(find_fluid(fluid), p, 80e3, 0.5, COPPER)
    expected = ht.Rohsenow(**properties, q=80e3, Csf=0.006, n=n)
    # The papers round the exponent of 1/3 that `ht` has to 0.33.
    assert nucleate.rohsenow(conditions, 0.006, m=1 / 3)[0] == pytest.approx(expected, rel=5e-4)
    (own,) = with_constants([CORRELATIONS["rohsenow"]], csf=0.006, h0=None)
    prediction = own.predict(conditions)
    assert prediction.h[0] == pytest.approx(expected, rel=0.01)
    assert prediction.warnings == ()


@pytest.mark.parametrize(
    ("fluid", "p", "angle"),
    [("Water", 1e5, 45), ("n-Pentane", 2e5, 35), ("Nitrogen", 2e5, 1), ("R134a", 4e5, 35)],
)
def test_stephan_abdelsalam_follows_the_thesis_for_each_group(fluid, p, angle):
    rhol, rhog, mu, k, cp, hlv, sigma = saturated(fluid, p).values()
    t, q = PropsSI("T", "P", p, "Q", 0, fluid), 40e3
    d = 0.0146 * angle * (2 * sigma / (9.80665 * (rhol - rhog))) ** 0.5
    x1, x5, x8 = q * d / (k * t), rhog / rhol, 1 - rhog / rhol
    x3, x4 = (heat * (d * rhol * cp / k) ** 2 for heat in (cp * t, hlv))
    x7 = 401 * 8933 * 385 / (k * rhol * cp)
    nusselt = {
        "Water": 0.246e7 * x1**0.673 * x4**-1.58 * x3**1.26 * x8**5.22,
        "n-Pentane": 0.0546 * (x5**0.5 * x1) ** 0.67 * x8**-4.33 * x4**0.248,
        "Nitrogen": 4.82 * x1**0.624 * x7**0.117 * x5**0.257 * x3**0.374 * x4**-0.329,
        "R134a": 207 * x1**0.745 * x5**0.581 * (cp * mu / k) ** 0.533,
    }[fluid]
    found = h("stephan-abdelsalam", Conditions(find_fluid(fluid), p, q, 2.0, COPPER))
    assert found == pytest.approx(nusselt * k / d * 2**0.133, rel=0.002)


@pytest.mark.parametrize(
    ("fluid", "p", "expected"), [("R123", 40.2e3, 141e3), ("R134a", 202e3, 277e3)]
)
def test_critical_heat_flux(fluid, p, expected):
    found, known = critical_heat_flux(find_fluid(fluid).saturation(p)), saturated(fluid, p)
    assert found == pytest.approx(expected, rel=0.005)
    zuber = ht.Zuber(known["sigma"], known["Hvap"], known["rhol"], known["rhog"], K=0.118)
    assert found == pytest.approx(zuber, rel=1e-6)


def test_estimated_surface_tension_is_close_for_a_refrigerant():
    state = find_fluid("R134a").saturation(4e5)
    assert estimated_surface_tension(state) == pytest.approx(state.surface_tension, rel=0.1)


def test_active_cavities():
    r123 = find_fluid("R123")
    state = r123.saturation(r123.p_sat(349.15))
    assert active_cavity_radii(state, 13, 114.4e3) == pytest.approx((0.132e-6, 7.09e-6), rel=0.005)
    with pytest.raises(InputError, match="no cavity is active"):
        active_cavity_radii(state, 1, 114.4e3)


@pytest.mark.parametrize(
    ("name", "conditions", "words"),
    [
        ("ribatski", ("R134a", 0.1, 10.5), "Ra 10.5 µm is outside its range (0.02 to 3.3 µm)"),
        ("ribatski", ("R134a", 0.5), "reduced pressure 0.5 is outside"),
        ("ribatski", ("Ammonia", 0.1), "Ammonia is outside"),
        ("silva", ("R11", 0.05, 0.5, 50e3, BRASS), "brass is outside"),
        ("cooper", ("R123", 0.011, 0.5, 200e3), "above the critical heat flux (141 kW/m²)"),
        ("eesc-surface", ("R134a", 0.1, 8, 50e3, BRASS), "on brass, Ra 8 µm is outside"),
        ("morgan", ("R134a", 0.1, 0.5, 200e3), "above the fluid's critical temperature"),
    ],
)
def test_a_value_out_of_range_comes_with_a_warning(name, conditions, words):
    prediction = CORRELATIONS[name].predict(at(*conditions))
    assert prediction.h[0] > 0
    assert prediction.outside[0]
    assert words in " ".join(prediction.warnings)


def test_only_the_points_out_of_range_are_marked():
    prediction = CORRELATIONS["cooper"].predict(at("R11", 0.1, [0.01, 1, 5]))
    assert prediction.outside.tolist() == [True, False, True]


def test_a_negative_csf_gives_no_value():
    prediction = CORRELATIONS["silva"].predict(at("R11", 0.6, 0.2))
    assert np.isnan(prediction.h[0])
    assert "no positive value" in prediction.warnings[-1]


@pytest.mark.parametrize(
    ("name", "conditions", "words"),
    [
        ("rohsenow", ("SES36", 0.05), "surface tension for SES36"),
        ("stephan-abdelsalam", ("R1336mzz(E)", 0.05), "conductivity for R1336"),
        ("churchill-chu", ("SES36", 0.05), "viscosity for SES36"),
        ("gorenflo", ("R1233zd(E)", 0.05), "no h0 for R1233zd"),
        ("gorenflo", ("R11", 0.05, 0.5, 5e4, named_only("titanium")), "titanium are not known"),
    ],
)
def test_a_missing_property_is_named(name, conditions, words):
    with pytest.raises(MissingPropertyError, match=words):
        CORRELATIONS[name].predict(at(*conditions))
    assert h("cooper", at(*conditions)) > 0


@given(
    fluid=st.sampled_from(["R11", "R141b", "Water", "CO2", "Helium", "Ethanol", "Ammonia", "MM"]),
    place=st.floats(0, 0.99999),
    ra_um=st.floats(1e-4, 1e3),
    q=st.floats(0.1, 2e7),
)
def test_any_state_gives_a_positive_value_or_a_reason(fluid, place, ra_um, q):
    fluid = find_fluid(fluid)
    conditions = Conditions(
        fluid, fluid.p_min * (fluid.p_crit / fluid.p_min) ** place, q, ra_um, BRASS
    )
    for correlation in CORRELATIONS.values():
        try:
            prediction = correlation.predict(conditions)
        except MissingPropertyError:
            continue
        assert 0 < prediction.h[0] < np.inf or prediction.warnings


def test_interpolated_properties_match_coolprop():
    p = np.geomspace(2e3, 3.9e6, 37)
    states = SaturatedStates.at_pressures(find_fluid("R134a"), p)
    for key, quality, read in (
        ("T", 0, lambda s: s.t),
        ("D", 1, lambda s: s.vapour.density),
        ("V", 0, lambda s: s.liquid.viscosity),
        ("C", 0, lambda s: s.liquid.specific_heat),
    ):
        assert states.of(read) == pytest.approx(
            PropsSI(key, "P", p, "Q", quality, "R134a"), rel=1e-4
        )


def test_names_are_found_as_people_write_them():
    assert find_correlation("Churchill and Chu").name == "churchill-chu"
    assert find_correlation("Stephan_Abdelsalam").name == "stephan-abdelsalam"
    with pytest.raises(InputError, match="did you mean 'gorenflo'"):
        find_correlation("gorenflow")

import pytest

from boiling.errors import InputError
from boiling.fluids import MissingPropertyError, find_fluid
from boiling.materials import MATERIALS, find_material


@pytest.mark.parametrize(
    ("typed", "name"),
    [
        ("R-134a", "R134a"),
        ("r134A", "R134a"),
        (" HFC 134a ", "R134a"),
        ("R–123", "R123"),
        ("R-600", "n-Butane"),
        ("R-717", "Ammonia"),
        ("water", "Water"),
        ("R-1234ze(E)", "R1234ze(E)"),
    ],
)
def test_fluids_are_found_as_people_spell_them(typed, name):
    assert find_fluid(typed).name == name


@pytest.mark.parametrize(
    ("typed", "words"),
    [
        ("R-502", "unknown fluid"),
        ("R134b", "did you mean 'R134a'"),
        ("R410A", "blend"),
        ("", "unknown"),
    ],
)
def test_other_names_are_refused(typed, words):
    with pytest.raises(InputError, match=words):
        find_fluid(typed)


def test_water_agrees_with_the_steam_tables():
    state = find_fluid("water").saturation(101_325)
    assert state.t == pytest.approx(373.124, abs=0.01)
    found = (state.latent_heat, state.liquid.density, state.vapour.density, state.surface_tension)
    assert found == pytest.approx((2256.5e3, 958.4, 0.5977, 0.0589), rel=0.002)


def test_one_kilopascal_of_r123_at_40_kpa_is_057_k():
    assert 1e3 * find_fluid("R123").saturation(40e3).dt_dp == pytest.approx(0.57, abs=0.03)


def test_the_slope_of_the_saturation_line_matches_a_difference():
    r123 = find_fluid("R123")
    slope = (r123.t_sat(40_010) - r123.t_sat(39_990)) / 20
    assert r123.saturation(40e3).dt_dp == pytest.approx(slope, rel=1e-4)


def test_a_fluid_without_transport_properties_still_has_a_saturation_line():
    state = find_fluid("R-113").saturation(101_325)
    assert state.t == pytest.approx(320.7, abs=0.1)
    with pytest.raises(MissingPropertyError, match="no viscosity for R113 liquid"):
        _ = state.liquid.prandtl


@pytest.mark.parametrize(("p", "words"), [(5e6, "supercritical"), (1.0, "triple point")])
def test_a_pressure_without_boiling_is_refused(p, words):
    with pytest.raises(InputError, match=words):
        find_fluid("R134a").t_sat(p)


def test_materials_are_those_of_the_thesis():
    assert {m.name: (m.density, m.specific_heat, m.conductivity) for m in MATERIALS.values()} == {
        "copper": (8933, 385, 401),
        "brass": (8530, 380, 110),
        "stainless": (7900, 477, 14.9),
    }
    assert find_material(" Stainless Steel").name == "stainless"
    with pytest.raises(InputError, match="did you mean 'copper'"):
        find_material("coper")

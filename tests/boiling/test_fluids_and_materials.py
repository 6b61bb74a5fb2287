import pytest

from boiling.critical_flux import estimated_surface_tension
from boiling.errors import InputError
from boiling.fluids import MissingPropertyError, find_fluid
from boiling.fluids.table import shipped_tables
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
        ("R407C", "blend with a glide of up to 7.0 K"),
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
    state = find_fluid("SES36").saturation(101_325)
    assert state.t == pytest.approx(308.8, abs=0.1)
    with pytest.raises(MissingPropertyError, match="no viscosity for SES36 liquid"):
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


@pytest.mark.parametrize(
    "typed",
    ["HFE-7100", "Novec 7200", "FC-77", "FC-40", "R-502", "R-134", "R245cb", "R1233xf", "R448A",
     "R-13B1", "R-12B1", "R-114B2",
     "propanol", "butanol", "heptene", "hexanol", "pentene", "butyne"],
)  # fmt: skip
def test_another_fluid_is_never_suggested_as_a_spelling(typed):
    with pytest.raises(InputError, match="table of its properties") as refusal:
        find_fluid(typed)
    assert "did you mean" not in str(refusal.value)


# Boiling point in °C and latent heat in kJ/kg at one atmosphere; the liquid's density, viscosity
# in mPa s and surface tension in mN/m at 25 °C. From makers' data sheets and the CRC Handbook.
@pytest.mark.parametrize(
    ("name", "boils_c", "latent", "density", "viscosity", "tension"),
    [
        ("FC-72", 56, 88, 1680, 0.64, None),
        ("perfluorohexane", 57.1, None, None, None, 11.5),
        ("FC-87", 30, None, 1650, 0.45, 9.0),
        ("HFE-7000", 34, 142, 1400, 0.45, 12.4),
        ("Novec 649", 49, 88, 1600, 0.64, 10.8),
        ("isopropanol", 82.3, 663, 781, 2.04, 20.9),
        ("acetone", 56.1, 501, 785, 0.306, 22.7),
        ("R-113", 47.7, 144, 1564, 0.68, 17.3),
        ("R-1233zd(E)", 18.3, 195, 1263, None, 14.6),
        ("R-1234ze(Z)", 9.7, None, 1220, None, 12.8),
        ("R-1336mzz(Z)", 33.4, 166, 1360, 0.38, None),
        ("R-1224yd(Z)", 14.6, 164, 1361, 0.30, None),
        ("R-365mfc", 40.2, None, 1270, None, 15),
        ("R-507A", -46.7, None, 1048, None, None),
    ],
)
def test_added_fluids_agree_with_published_values(
    name, boils_c, latent, density, viscosity, tension
):
    fluid = find_fluid(name)
    boiling, room = fluid.saturation(101_325), fluid.saturation(fluid.p_sat(298.15))
    assert boiling.t - 273.15 == pytest.approx(boils_c, abs=1.2 if "FC" in name else 0.3)
    for found, published, within in (
        (boiling.latent_heat / 1e3, latent, 0.06),
        (room.liquid.density, density, 0.03),
        (room.liquid.viscosity * 1e3, viscosity, 0.08),
        (room.surface_tension * 1e3, tension, 0.06),
    ):
        assert published is None or found == pytest.approx(published, rel=within)


# In W/(m K) at 25 °C. 3M's figures for its own liquids are up to 15 % from NIST's equations.
@pytest.mark.parametrize(
    ("name", "published", "within"),
    [("FC-72", 0.057, 0.15), ("FC-87", 0.056, 0.15), ("HFE-7000", 0.075, 0.15),
     ("Novec 649", 0.059, 0.05), ("isopropanol", 0.135, 0.05), ("acetone", 0.161, 0.05)],
)  # fmt: skip
def test_added_conductivities_agree_with_published_values(name, published, within):
    fluid = find_fluid(name)
    found = fluid.saturation(fluid.p_sat(298.15)).liquid.conductivity
    assert found == pytest.approx(published, rel=within)


def test_every_added_surface_tension_is_near_that_of_corresponding_states():
    """A table of the wrong compound, or in the wrong unit, would be far off."""
    names = [name for name, added in shipped_tables()["gaps"].items() if "surface tension" in added]
    fluids = [f for f in map(find_fluid, names) if f.acentric < 1]  # the estimate fails on oils
    states = [fluid.saturation(fluid.p_sat(0.7 * fluid.t_crit)) for fluid in fluids]
    ratios = {s.fluid.name: s.surface_tension / estimated_surface_tension(s) for s in states}
    assert len(ratios) > 15 and ratios == pytest.approx(dict.fromkeys(ratios, 1), abs=0.2)


def test_a_blend_with_little_glide_is_accepted_and_says_how_much():
    blend = find_fluid("R-410A")
    assert blend.t_sat(101_325) - 273.15 == pytest.approx(-51.4, abs=0.1)  # ASHRAE
    assert "glide of 0.1" in blend.cautions(1e6)[0]


def test_r513a_agrees_with_its_makers_figures():
    blend = find_fluid("R-513A")
    room = blend.saturation(blend.p_sat(298.15))
    assert blend.t_sat(101_325) - 273.15 == pytest.approx(-29.2, abs=0.4)
    assert (blend.molar_mass, room.liquid.density) == pytest.approx((108.4, 1134), rel=0.005)
    assert "blend" in blend.cautions(room.p)[0]


def test_each_property_names_its_source():
    sources = find_fluid("Novec 649").sources
    assert sources["surface tension"].startswith("thermo")
    assert sources["latent heat"].startswith("CoolProp")
    assert find_fluid("SES36").sources["liquid viscosity"] == "not known"


def test_a_table_says_where_it_is_extrapolated():
    fluid = find_fluid("HFE-7000")
    assert fluid.cautions(101_325) == []
    assert "extrapolated" in fluid.cautions(0.9 * fluid.p_crit)[0]
    state = fluid.saturation(0.99 * fluid.p_crit)
    assert 0 < state.vapour.density < state.liquid.density and state.latent_heat > 0

import numpy as np
import pytest

from boiling.correlations import Conditions
from boiling.errors import InputError
from boiling.fluids import find_fluid
from boiling.materials import COPPER
from daq.surface_file import load_fit, load_surface

GROUP = """
[[groups]]
fluids = ["R-134a"]
materials = ["Copper"]
ra_um = [{ra}, {ra}]
reduced_pressure = [0.1, 0.1]
q_kw_m2 = [10, 100]
parameters = {{ c = {c}, n = 0.7 }}
"""
FIT = 'form = "power-law"\nsimulated = false\n' + GROUP.format(ra=0.5, c=3)
Q = np.array([20e3, 60e3])


@pytest.fixture
def saved(tmp_path):
    def write(text=FIT):
        (tmp_path / "tube.toml").write_text(text, encoding="utf-8")
        return tmp_path / "tube.toml"

    return write


def h(surface, pr=0.1, ra_um=0.5, q=Q):
    fluid = find_fluid("R134a")
    return surface.h(fluid, pr * fluid.p_crit, q, ra_um, COPPER)


def test_the_surface_gives_the_fitted_curve(saved):
    assert h(load_surface(saved())) == pytest.approx(3 * Q**0.7)


def test_ribatski_carries_a_power_law_to_other_pressures(saved):
    def ribatski(pr):
        return 30e3 ** (0.9 - 0.3 * pr**0.2) * pr**0.45 * (-np.log10(pr)) ** -0.8

    expected = 3 * Q**0.7 * ribatski(0.2) / ribatski(0.1)
    assert h(load_surface(saved()), pr=0.2) == pytest.approx(expected)


def test_groups_are_interpolated_in_roughness(saved):
    surface = load_surface(saved(FIT + GROUP.format(ra=2, c=12)))
    found = [h(surface, ra_um=ra_um)[0] / 20e3**0.7 for ra_um in (0.1, 0.5, 1, 2, 9)]
    assert found == pytest.approx([3, 3, 6, 12, 12])


def test_the_superheat_rises_even_if_the_fit_says_otherwise(saved):
    q = np.geomspace(10, 5e6, 120)
    assert np.all(np.diff(q / h(load_surface(saved(FIT.replace("0.7", "1.2"))), q=q)) > 0)


def test_an_overlay_warns_outside_the_fitted_points(saved):
    fluid = find_fluid("R134a")
    at = Conditions(fluid, 0.1 * fluid.p_crit, [50e3, 150e3], 0.5, COPPER)
    prediction = load_fit(saved()).predict(at)
    assert prediction.outside.tolist() == [False, True]
    assert prediction.warnings == ("q 150 kW/m² is outside its range (10 to 100 kW/m²)",)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("power-law", "powerlaw", "did you mean 'power-law'"),
        ("c = 3", "c = -3", "parameters.c: should be above zero"),
        ("c = 3", "c = nan", "parameters.c"),
        ("c = 3", "c = true", "parameters.c"),
        ("c = 3,", "", "takes c, n; got n"),
        ("n = 0.7", "n = 1e9", "too large"),
        ("R-134a", "R-999", "unknown fluid"),
        ("[10, 100]", "[100, 10]", "q_kw_m2: should be"),
        ("[0.1, 0.1]", "[0.1, 400]", "reduced_pressure"),
        ("simulated = false", "", "simulated: is missing"),
        ("simulated", "format = 2\nsimulated", "newer boilrig"),
        (FIT, 'fluid = "R11"', "is not a saved fit"),
    ],
)
def test_a_bad_file_names_its_key_and_cause(old, new, words, saved):
    with pytest.raises(InputError, match=r"tube\.toml") as error:
        load_surface(saved(FIT.replace(old, new)))
    assert words in str(error.value)


def test_natural_convection_is_an_overlay_but_no_surface(saved):
    path = saved(FIT.replace("power-law", "rayleigh").replace("n = 0.7", "m = 0.25"))
    assert load_fit(path).regime == "natural-convection"
    with pytest.raises(InputError, match="needs a fit of boiling points"):
        load_surface(path)

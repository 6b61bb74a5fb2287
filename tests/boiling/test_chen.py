import pytest
from ht.boiling_flow import Chen_Edelstein

from boiling.errors import InputError
from boiling.flow_boiling import TubeFlow, chen, landmarks, textbook_chen
from boiling.fluids import find_fluid


def papers_case(fluid="R12", mass_flux=300):
    return TubeFlow(find_fluid(fluid).saturation(384.5e3), mass_flux, 0.01, 10)


@pytest.mark.parametrize(
    ("quality", "h_mic", "h_mac"), [(0, 3612, 705), (0.2052, 2261, 2177), (0.8438, 1405, 3864)]
)
def test_r12_gives_the_check_values(quality, h_mic, h_mac):
    assert chen(papers_case(), quality)[1:] == pytest.approx((h_mic, h_mac), rel=0.01)


def test_ammonia_gives_the_check_value_and_the_papers_maximum():
    assert chen(papers_case("R-717"), 0.7989).h == pytest.approx(37_762, rel=0.01)
    _, maximum = landmarks(papers_case("R-717"))
    assert (maximum.quality, maximum.h) == pytest.approx((0.7989, 37_558), rel=0.01)


def test_r12_crosses_over_and_peaks_near_where_the_paper_says():
    crossover, maximum = landmarks(papers_case())
    assert crossover.quality == pytest.approx(0.2052, abs=0.015)
    assert crossover.h_mac == pytest.approx(crossover.h_mic, rel=1e-3)
    assert maximum.h == pytest.approx(1436 + 4088, rel=0.05)


@pytest.mark.parametrize("mass_flux", [5, 5000])
def test_there_is_no_crossover_where_one_part_always_leads(mass_flux):
    assert landmarks(papers_case(mass_flux=mass_flux))[0] is None


def test_the_textbook_form_is_hts_with_properties_taken_straight_from_coolprop():
    from CoolProp.CoolProp import PropsSI

    def at(name, quality=0):
        return PropsSI(name, "P", 384.5e3, "Q", quality, "R12")

    excess = PropsSI("P", "T", at("T") + 10, "Q", 0, "R12") - 384.5e3
    expected = Chen_Edelstein(
        0.0235619, 0.4, 0.01, at("D"), at("D", 1), at("V"), at("V", 1), at("L"), at("C"),
        at("H", 1) - at("H"), at("I"), excess, 10,
    )  # fmt: skip
    assert textbook_chen(papers_case(), 0.4) == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("form", [chen, textbook_chen])
@pytest.mark.parametrize("quality", [1, -0.1, float("nan")])
def test_a_quality_with_no_liquid_is_refused(form, quality):
    with pytest.raises(InputError, match="quality must be"):
        form(papers_case(), quality)

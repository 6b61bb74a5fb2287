"""Fits of synthetic points, made from the equations written out here."""

import csv
from dataclasses import replace

import numpy as np
import pytest
from CoolProp.CoolProp import PropsSI

from analysis.fits.fit import fit, fit_forms, mad_pct, parse_holds
from analysis.fits.regression import MAX_FOLDS, regress
from analysis.sources import load_points, published_curves
from boiling.correlations.forms import FORMS
from boiling.errors import InputError
from tests.analysis.fit_trials import coverage

FLUXES = np.geomspace(10e3, 110e3, 10)


def power_law(fluid, p, ra_um, q):
    return 2.1 * q**0.72


def rohsenow(fluid, p, ra_um, q, csf=0.005, m=0.27, n=1.5):
    rho, mu, cp, pr, sigma, h_l = (
        PropsSI(key, "P", p, "Q", 0, fluid) for key in ("D", "V", "C", "Prandtl", "I", "H")
    )
    rho_v, h_v = (PropsSI(key, "P", p, "Q", 1, fluid) for key in "DH")
    reynolds = q / (mu * (h_v - h_l)) * (sigma / (9.80665 * (rho - rho_v))) ** 0.5
    return q * cp / (csf * reynolds**m * pr**n * (h_v - h_l))


def reduced_property(fluid, p, ra_um, q):
    pr, molar_mass = p / PropsSI("pcrit", fluid), 1e3 * PropsSI("M", fluid)
    pressure = pr**0.4 * (-np.log10(pr)) ** -0.7
    return 90 * q ** (0.88 - 0.25 * pr**0.2) * pressure * ra_um**0.15 * molar_mass**-0.45


def gorenflo(fluid, p, ra_um, q):
    pr = p / PropsSI("pcrit", fluid)
    bracket = 1.2 * pr**0.27 + 2.5 * pr + pr / (1 - pr)
    return 3300 * bracket * (q / 2e4) ** (0.9 - 0.3 * pr**0.3) * (ra_um / 0.4) ** 0.133


def series(fluids=("R123",), pressures=(40e3, 80e3, 130e3, 230e3, 340e3, 440e3), ra_um=(0.5,)):
    return [(fluid, p, ra) for fluid in fluids for p in pressures for ra in ra_um]


@pytest.fixture
def points_of(tmp_path):
    def load(rows):
        path = tmp_path / "points.csv"
        with path.open("w", newline="") as file:
            header = ("curve", "fluid", "material", "ra_um", "p_pa", "q_w_m2", "h_w_m2k")
            csv.writer(file).writerows([header, *rows])
        return load_points([path])

    return load


@pytest.fixture
def boiling(points_of):
    """Points with 1 % scatter, on curves that each lie up to 2 % high or low."""

    def make(law, curves, noise=1.0, fluxes=FLUXES):
        random, rows = np.random.default_rng(1), []
        for number, (fluid, p, ra_um) in enumerate(curves):
            error = random.normal(0, 0.01) + random.normal(0, 0.01, len(fluxes))
            h = law(fluid, p, ra_um, fluxes) * np.exp(noise * error)
            rows += [
                (number, fluid, "copper", ra_um, p, *pair) for pair in zip(fluxes, h, strict=True)
            ]
        return points_of(rows)

    return make


def assert_recovers(group, truth):
    assert group.undetermined == ()
    for name, value in truth.items():
        low, high = group.intervals[name]
        assert low < value < high, name


WIDE = series(("R11", "R134a", "n-Butane"), (5e4, 2e5, 6e5, 15e5, 25e5), (0.1, 2.0))
CASES = {
    "power-law": (power_law, series(), {"c": 2.1, "n": 0.72}),
    "rohsenow": (rohsenow, series(), {"csf": 0.005, "m": 0.27, "n": 1.5}),
    "gorenflo": (gorenflo, series(ra_um=(0.2, 2)), {"h0": 3300}),
    "reduced-property": (
        reduced_property,
        WIDE,
        {"c": 90, "m": 0.88, "m_pr": 0.25, "a": 0.4, "b": -0.7, "r": 0.15, "d": -0.45},
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_exact_points_give_the_parameters_back(name, boiling):
    law, curves, truth = CASES[name]
    (group,) = fit(boiling(law, curves, noise=0), FORMS[name], by=()).groups
    assert group.part.parameters == pytest.approx(truth, rel=1e-3)
    assert mad_pct(group.left_out) < 0.01


@pytest.mark.parametrize("name", CASES)
def test_intervals_cover_the_truth_in_noisy_points(name, boiling):
    law, curves, truth = CASES[name]
    (group,) = fit(boiling(law, curves), FORMS[name], by=()).groups
    assert_recovers(group, truth)
    assert group.between_curves
    assert mad_pct(group.deviations) < mad_pct(group.left_out) < 2


@pytest.mark.parametrize(
    ("name", "truth"),
    [("rayleigh", {"c": 0.5, "m": 0.255}), ("grashof", {"c": 0.7, "a": 0.235, "b": 0.28})],
)
def test_natural_convection_is_recovered(name, truth, points_of):
    rows = []
    pools = [(fluid, t) for fluid in ("R11", "R123", "R134a", "Ethanol") for t in (275, 305)]
    for number, (fluid, t) in enumerate(pools):
        for superheat in (2, 4, 8, 14, 22):
            rho, mu, k, pr, beta = (
                PropsSI(key, "T", t + superheat / 2, "Q", 0, fluid)
                for key in ("D", "V", "L", "Prandtl", "isobaric_expansion_coefficient")
            )
            gr = 9.80665 * beta * superheat * 0.019**3 * (rho / mu) ** 2
            nusselt = 0.5 * (gr * pr) ** 0.255 if name == "rayleigh" else 0.7 * gr**0.235 * pr**0.28
            h = nusselt * k / 0.019
            p = PropsSI("P", "T", t, "Q", 0, fluid)
            rows.append((number, fluid, "copper", 0.5, p, h * superheat, h))
    exact, random = points_of(rows), np.random.default_rng(2)
    (group,) = fit(exact, FORMS[name]).groups
    assert len(group.rows) == len(rows)
    assert group.part.parameters == pytest.approx(truth, rel=1e-3)
    covered = []
    for _ in range(40):
        error = np.exp(random.normal(0, 0.01, len(exact)))
        noisy = replace(exact, q_kw_m2=exact.q_kw_m2 * error, h_kw_m2k=exact.h_kw_m2k * error)
        intervals = fit(noisy, FORMS[name]).groups[0].intervals
        covered += [intervals[key][0] < value < intervals[key][1] for key, value in truth.items()]
    assert np.mean(covered) > 0.9


@pytest.mark.parametrize(("curves", "offset"), [(1, 0.0), (4, 0.03), (12, 0.03)])
def test_intervals_cover_95_times_in_100_though_whole_curves_err(curves, offset):
    random, curve = np.random.default_rng(3), np.repeat(np.arange(curves), 10)
    columns = [np.ones(len(curve)), np.tile(np.linspace(-1, 1, 10), curves), curve / curves]
    design = np.column_stack(columns[: 2 if curves == 1 else 3])
    covered = []
    for _ in range(1000):
        errors = random.normal(0, offset, curves)[curve] + random.normal(0, 0.01, len(curve))
        found = regress(design, errors, curve, [10] * (design.shape[1] - 1))
        covered.append(np.abs(found.values) <= found.half_widths)
    share = np.mean(covered, axis=0)
    assert share.min() > 0.925  # chance alone moves 0.95 by 0.007 in this many trials
    assert share[-1] < 0.99  # and no wider than it need be


def test_one_curve_agrees_with_scipy(boiling):
    from scipy import stats

    points = boiling(power_law, series(pressures=[1e5]))
    line = stats.linregress(np.log(points.q_kw_m2 * 1e3), np.log(points.h_kw_m2k * 1e3))
    nothing_shared = replace(points, u_h_pct=np.zeros(len(points)))
    (group,) = fit(nothing_shared, FORMS["power-law"]).groups
    t = stats.t.ppf(0.975, len(points) - 2) * np.array([-1, 1])
    assert group.intervals["n"] == pytest.approx(line.slope + t * line.stderr)
    assert group.intervals["c"] == pytest.approx(np.exp(line.intercept + t * line.intercept_stderr))
    assert not group.between_curves
    assert mad_pct(group.left_out) is None


@pytest.mark.parametrize("curves", [5, 2 * MAX_FOLDS + 3])
def test_cross_validation_leaves_out_whole_curves(curves):
    random, curve = np.random.default_rng(4), np.repeat(np.arange(curves), 4)
    design = np.column_stack([np.ones(len(curve)), random.normal(size=len(curve))])
    target = random.normal(0, 0.1, len(curve))
    out = curve % MAX_FOLDS == 2
    without = np.linalg.lstsq(design[~out], target[~out])[0]
    found = regress(design, target, curve, [1])
    assert found.left_out[out] == pytest.approx(target[out] - design[out] @ without)


def test_a_power_law_is_validated_by_the_other_curves_of_its_surface(boiling):
    def law(fluid, p, ra_um, q):
        return p**0.35 * q**0.7 / 20

    groups = fit(
        boiling(law, series(pressures=(1e5, 2e5, 4e5)), noise=0), FORMS["power-law"]
    ).groups
    first, middle, _ = (mad_pct(group.left_out) for group in groups)
    assert middle < 5 and first < 10
    points = published_curves()
    whole = fit(points.where(points.q_kw_m2 >= 10), FORMS["power-law"])
    assert mad_pct(whole.per_point(left_out=True)) == pytest.approx(6, abs=0.5)


@pytest.mark.parametrize(
    ("name", "law", "curves", "fluxes", "undetermined"),
    [
        ("rohsenow", rohsenow, series(pressures=[1e5]), FLUXES, ("n",)),
        ("rohsenow", rohsenow, series(pressures=[1e5, 1.005e5, 0.996e5]), FLUXES, ("n",)),
        ("power-law", power_law, series(pressures=[1e5]), np.array([5e4, 5.01e4, 4.99e4]), ("n",)),
        ("power-law", power_law, series(pressures=[1e5]), np.array([5e4]), ("n",)),
        (
            "reduced-property",
            reduced_property,
            series(pressures=[1e5]),
            FLUXES,
            ("a", "r", "d", "m_pr", "b"),
        ),
    ],
)
def test_what_the_data_cannot_determine_is_named(name, law, curves, fluxes, undetermined, boiling):
    (group,) = fit(boiling(law, curves, fluxes=fluxes), FORMS[name]).groups
    assert group.undetermined == undetermined
    assert not set(group.intervals) & set(undetermined)
    for exponent in FORMS[name].exponents:
        if exponent.name in undetermined:
            assert group.part.parameters[exponent.name] == exponent.published


def test_a_parameter_that_rests_on_one_curve_is_marked(boiling):
    curves = [*series(pressures=[1e5] * 4), *series(pressures=[4e5])]
    (group,) = fit(boiling(rohsenow, curves), FORMS["rohsenow"]).groups
    assert "n" in group.intervals
    assert not group.between_curves


def test_held_exponents_and_waters_own(boiling):
    def law(*conditions):
        return rohsenow(*conditions, csf=0.013, m=0.3, n=1.0)

    points = boiling(law, [("Water", 1e5, 0.5)], noise=0, fluxes=FLUXES * 8)
    (group,) = fit(points, FORMS["rohsenow"], held=parse_holds(["M=0,3", "n"])).groups
    assert group.part.parameters == pytest.approx({"csf": 0.013, "m": 0.3, "n": 1.0}, rel=1e-4)
    assert (group.undetermined, list(group.intervals)) == ((), ["csf"])
    with pytest.raises(InputError, match="no exponent 'csf'"):
        fit(points, FORMS["rohsenow"], held={"csf": 1})


def test_a_fluid_without_viscosity_is_counted_and_the_rest_carry_on(boiling):
    points = boiling(power_law, series(("SES36", "R11"), [1e5]))
    fits = {each.form.name: each for each in fit_forms(points)}
    assert fits["rohsenow"].not_fitted == {"there is no surface tension for SES36": 10}
    assert [len(fits[name].groups) for name in ("rohsenow", "gorenflo")] == [1, 2]
    assert "rayleigh" not in fits
    with pytest.raises(InputError, match="rohsenow cannot be fitted: there is no surface tension"):
        fit_forms(points.where(points.fluid == "SES36"), [FORMS["rohsenow"]])


@pytest.mark.parametrize("name", FORMS)
def test_the_fitted_model_gives_the_deviations_that_were_reported(name):
    points = published_curves()
    result = fit(points.where(points.curve_id < 3), FORMS[name])
    ((rows, at),) = result.points.conditions()
    deviation = result.model.h(at) / (result.points.h_kw_m2k[rows] * 1e3) - 1
    assert deviation == pytest.approx(result.per_point(), abs=1e-6)


@pytest.mark.parametrize("curves", [1, 2, 4])
@pytest.mark.parametrize(("stated", "shared_by_all"), [(True, False), (True, True), (False, False)])
def test_intervals_cover_from_one_curve_up(curves, stated, shared_by_all):
    found = coverage(curves, 120, stated=stated, shared_by_all=shared_by_all)
    assert min(found.values()) >= 0.9


@pytest.mark.parametrize(("curves", "unstated"), [(1, 0), (4, 0), (6, 2)])
def test_the_intervals_of_a_run_are_neither_narrow_nor_wide(curves, unstated):
    found = coverage(curves, 400, stated=True, shared_by_all=True, as_a_run=True, unstated=unstated)
    assert all(0.92 <= share <= 0.98 for share in found.values()), found


def test_one_curves_interval_is_no_wider_than_its_stated_error_explains(boiling):
    points = boiling(gorenflo, series(pressures=(80e3,)), noise=0)
    (group,) = fit(replace(points, u_h_pct=np.full(10, 5.0)), FORMS["gorenflo"]).groups
    assert group.intervals["h0"] == pytest.approx(3300 * np.exp([-0.05, 0.05]), rel=1e-3)


def test_silvas_form_gives_back_its_surface_factor(boiling):
    truth = {"a": 0.01, "b": -0.002, "c": -0.015, "d": 0.009, "m": 0.3, "n": 1.55}

    def silva(fluid, p, ra_um, q):
        pr = p / PropsSI("pcrit", fluid)
        csf = (0.01 * pr - 0.002) * np.log(ra_um) - 0.015 * pr + 0.009
        return rohsenow(fluid, p, ra_um, q, csf, 0.3, 1.55)

    curves = series(("R11",), (5e4, 1e5, 2e5, 4e5), (0.17, 0.45, 2.3))
    (exact,) = fit(boiling(silva, curves, noise=0), FORMS["silva"], held={"n": None}).groups
    assert exact.part.parameters == pytest.approx(truth, rel=1e-3)
    (noisy,) = fit(boiling(silva, curves), FORMS["silva"], held={"n": None}).groups
    assert_recovers(noisy, {name: truth[name] for name in "abcdm"})
    (one,) = fit(boiling(silva, curves[:1]), FORMS["silva"]).groups
    assert set(one.undetermined) == set("abcn") and mad_pct(one.deviations) < 1.5

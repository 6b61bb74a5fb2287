"""`quench` on a modelled quench and on two real ones; `chf` on logs of several tests."""

import csv

import numpy as np
import pytest
from scipy.special import erfc

from tests.quenched import BODY, quench

CYLINDER = BODY.format(shape="cylinder", size="diameter_mm = 20", depth_mm=0.5)
T = np.arange(0, 100, 0.05)


def cooling():
    return quench(1)[0](T, 5e-4) + np.random.default_rng(3).normal(0, 0.05, T.size)


@pytest.fixture
def run(cli, tmp_path):
    def invoke(*options, t=T, readings=None, body=CYLINDER, heading="time_s,tc (°C)"):
        rows = zip(t, cooling() if readings is None else readings, strict=False)
        text = "\n".join([heading, *(f"{a:.3f},{b:.3f}" for a, b in rows), ""])
        (tmp_path / "log.csv").write_text(text, encoding="utf-8")
        (tmp_path / "body.toml").write_text(body)
        arguments = (tmp_path / "log.csv", "--body", tmp_path / "body.toml", "--wall", "tc")
        return cli("quench", *arguments, *options)

    return invoke


def test_the_whole_curve_with_its_regimes(run, tmp_path):
    found = run("--json", "--out", tmp_path / "a.csv", "--plot", tmp_path / "a.svg").json()
    peak, minimum, curve = found["peak"], found["minimum"], found["curve"]
    assert peak["q_kw_m2"] == pytest.approx(2000, abs=peak["u95_q_kw_m2"], rel=0)
    assert (peak["q_kw_m2"], peak["t_wall_c"]) == pytest.approx((2000, 220), rel=0.08)
    assert (minimum["q_kw_m2"], minimum["t_wall_c"]) == pytest.approx((150, 450), rel=0.1)
    assert abs(minimum["t_wall_c"] - 450) < minimum["u95_t_wall_k"] < 20
    assert peak["h_kw_m2k"] == pytest.approx(peak["q_kw_m2"] / (peak["t_wall_c"] - 30), rel=1e-4)
    for wall_c, regime in (
        (600, "film"),
        (330, "transition"),
        (150, "nucleate"),
        (80, "convection"),
    ):
        assert min(curve, key=lambda p: abs(p["t_wall_c"] - wall_c))["regime"] == regime
    with (tmp_path / "a.csv").open() as file:
        assert [float(row["q_kw_m2"]) for row in csv.DictReader(file)] == [
            p["q_kw_m2"] for p in curve
        ]
    assert "Transition" in (tmp_path / "a.svg").read_text(encoding="utf-8")
    assert "the log itself" in run("--out", tmp_path / "log.csv").err


def test_the_same_curve_from_an_untidy_log(run):
    clean, kelvin = run("--json").json()["peak"], cooling() + 273.15
    kelvin[[200, 300]] = 600, np.nan
    result = run("--interval-s", 0.05, "--json", t=T * 0, readings=kelvin, heading="n,tc (K)")
    for name in ("elapsed_s", "t_wall_c", "q_kw_m2"):
        assert result.json()["peak"][name] == pytest.approx(clean[name], rel=0.005)
    assert "a spike or a repeated time: 2" in result.err
    assert f"Peak: {clean['q_kw_m2']:.0f} ±" in run().out


def test_a_log_that_lacks_its_start_or_its_end_is_remarked(run):
    at = int(np.argmax(cooling() < 330))
    assert "the peak may come later" in run(readings=cooling()[:at]).err
    late = run("--json", readings=cooling()[at:])
    assert "log earlier" in late.err and late.json()["minimum"] is None


def test_a_log_that_starts_in_film_boiling_is_remarked(run):
    assert "log earlier" in run(readings=cooling()[np.argmax(cooling() < 700) :]).err


def test_a_log_that_starts_uniform_is_not_called_late(run):
    # A constant 1 MW/m² from the first row, 1 mm deep in a half-space (Carslaw and Jaeger, 2.9).
    t = np.arange(0, 3, 0.02)
    reach = 2 * np.sqrt(4e-6 * t + 1e-18)
    x = 1e-3 / reach
    fall = 1e6 / 16 * reach * (np.exp(-x * x) / np.sqrt(np.pi) - x * erfc(x))
    body = BODY.format(shape="slab", size="thickness_mm = 30", depth_mm=1)
    body = body.replace("[15, 0.012]", "16").replace("[460, 0.2]", "506")
    result = run(t=t, readings=800 - fall, body=body)
    assert result.code == 0 and "log earlier" not in result.err + run().err


def test_a_log_that_ends_in_film_boiling_is_remarked(run):
    assert "the peak may come later" in run(readings=cooling()[: np.argmax(cooling() < 600)]).err


def test_only_the_first_of_two_quenches_is_reduced(run):
    result = run("--json", t=np.r_[T, T + 100], readings=np.tile(cooling(), 2))
    assert result.json()["peak"]["q_kw_m2"] == pytest.approx(2000, rel=0.08)
    assert "warms again" in result.err and "warms again" not in run().err


def test_sensors_in_the_wrong_order_are_remarked(cli, tmp_path):
    log, body = tmp_path / "log.csv", tmp_path / "body.toml"
    rows = np.c_[T, cooling(), quench(1)[0](T, 2e-3)]
    np.savetxt(log, rows, "%.3f", ",", header="time_s,near,far", comments="")
    body.write_text(CYLINDER.replace("0.5", "[0.5, 2]"))

    def said(first, second):
        return cli("quench", log, "--body", body, "--wall", first, "--wall", second).err

    assert "order" in said("far", "near") and "order" not in said("near", "far")
    assert "the same column" in said("near", "NEAR")


def test_a_depth_that_is_hardly_known_gives_a_finite_uncertainty(run):
    peak = run("--json", body=CYLINDER + "u_depth_mm = 2").json()["peak"]
    assert 0.1 < peak["u95_q_kw_m2"] / peak["q_kw_m2"] < 2


def test_the_minimum_is_not_one_noisy_step(run):
    for seed in range(4):
        noisy = cooling() + np.random.default_rng(seed).normal(0, 0.7, T.size)
        found = run("--json", "--future-steps", 1, readings=noisy).json()
        assert found["minimum"]["q_kw_m2"] == pytest.approx(150, rel=0.15)


def test_a_crisis_does_not_get_the_flux_of_the_heating_before_it(cli, tmp_path):
    flux = np.r_[np.arange(0, 600, 2), np.arange(0, 200, 4), 200 * 0.9 ** np.arange(30)]
    wall = 100 + 3 * flux**0.3
    wall[-30:] = wall[-30] + 3 * np.arange(30)
    np.savetxt(log := tmp_path / "a.csv", np.c_[flux, wall], "%.2f", ",", header="q,T", comments="")
    found = cli("chf", log, "--flux", "q", "--wall", "T", "--interval-s", 1, "--json").json()
    assert found["critical_flux"] == pytest.approx(200, rel=0.03)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("depth_mm = 0.5", "depth_mm = 11", "radius, 10 mm"),
        ("depth_mm = 0.5", "depth_mm = [1, 2]", "give --wall as many times"),
        ("cylinder", "slab", "needs thickness_mm"),
        ("cylinder", "cube", "shape"),
        ("7900", "7.9", "density_kg_m3"),
        ("[15, 0.012]", "[15, -0.03]", "conductivity_w_m_k is"),
        ("[460, 0.2]", "0.46", "specific_heat_j_kg_k is 0.46"),
        ("[460, 0.2]", "[]", "specific_heat_j_kg_k"),
        (
            "liquid_c = 30\nsaturation_c = 100",
            "liquid_c = 900",
            "not above the body file's liquid_c",
        ),
    ],
)
def test_an_impossible_body_is_refused(run, old, new, cause):
    result = run(body=CYLINDER.replace(old, new))
    assert result.code == 2 and cause in result.err


@pytest.mark.parametrize(
    ("log", "cause"),
    [
        ({"readings": 20 + T}, "does not cool"),
        ({"readings": 500 + np.random.default_rng(0).normal(0, 1, T.size)}, "does not cool"),
        ({"t": T[:5]}, "has 5 rows"),
        ({"t": T.round()}, "--interval-s"),
        ({"t": T[:20] / 50, "readings": 800 - 100 * T}, "to reach the sensor"),
    ],
)
def test_a_log_that_is_no_quench_is_refused(run, log, cause):
    result = run(**log)
    assert result.code == 2 and cause in result.err


@pytest.mark.parametrize(("diameter", "peak_kw_m2"), [(25, 3150), (50, 2660)])
def test_real_quenches(cli, shared, tmp_path, diameter, peak_kw_m2):
    text = (shared / "examples/quench-body.toml").read_text(encoding="utf-8")
    (body := tmp_path / "b.toml").write_text(
        text.replace("= 50", f"= {diameter}"), encoding="utf-8"
    )
    stem = f"{shared}/data/other-labs/quench-{diameter}mm-water"
    arguments = ("quench", f"{stem}.txt", "--body", body, "--wall", "t2", "--json")
    # The reference peaks are those of two future steps; one, which is chosen, flattens less.
    smoothed, found = cli(*arguments, "--future-steps", 2).json(), cli(*arguments).json()
    assert smoothed["peak"]["q_kw_m2"] == pytest.approx(peak_kw_m2, rel=0.03)
    assert 0 < found["peak"]["q_kw_m2"] - peak_kw_m2 < found["peak"]["u95_q_kw_m2"]
    with open(f"{stem}-authors-h.txt") as file:  # noqa: PTH123
        rows = [np.array(line.split(), float) for line in file if line[0].isdecimal()]
    times, theirs = rows[3], rows[-2][: len(rows[3])]
    after = times - found["peak"]["elapsed_s"]
    ours = np.array([(p["elapsed_s"], p["h_kw_m2k"]) for p in found["curve"] if p["h_kw_m2k"]]).T
    ratios = (1e3 * np.interp(times, *ours) / np.maximum(theirs, 1))[(after >= 2) & (after <= 15)]
    assert ratios.size > 10 and ratios == pytest.approx(1, abs=0.13)


def heated(peak):
    """A ramp to `peak` at 100 s, a crisis unless the peak is low, and a rest; a row a second."""
    t = np.arange(200)
    late = np.interp(t, [100, 115, 130], [0, 15 * (peak > 500), 0])
    flux = np.interp(t, [0, 100, 115, 120], [0, peak, 0.6 * peak, 0])
    return flux, np.interp(t, [0, 100, 115, 130], [100, 120, 115, 100]) + 4 * late


@pytest.mark.parametrize(
    ("heading", "form", "options", "names"),
    [
        ("time", "{t}", (), "123"),
        ("test_id,time", "{name},{all}", (), "ABC"),
        ("surface,time", "{name},{all}", ("--test", "surface"), "ABC"),
        ("time", "{all}", (), "12"),
        ("note", "x", ("--interval-s", 1), "12"),
        ("Sample rate: 1 Hz\nnote", "x", (), "12"),
    ],
)
def test_chf_finds_each_test_of_a_log(cli, tmp_path, heading, form, options, names):
    rows = [
        form.format(t=t, all=200 * n + t, name="ABC"[n]) + f",{flux},{wall}"
        for n, peak in enumerate((900, 400, 1200))
        for t, (flux, wall) in enumerate(zip(*heated(peak), strict=True))
    ]
    (log := tmp_path / "a.csv").write_text("\n".join([f"{heading},q,wall", *rows, ""]))
    arguments = ("chf", log, "--flux", "q", "--wall", "wall", *options)
    found = cli(*arguments, "--json").json()
    peaks = [900, 0, 1200] if len(names) == 3 else [900, 1200]
    assert [each["test"] for each in found["tests"]] == list(names)
    assert [each["critical_flux"] or 0 for each in found["tests"]] == pytest.approx(peaks, rel=0.02)
    assert (found["critical_flux"], found["elapsed_s"]) == pytest.approx((900, 100), rel=0.02)
    assert "Detected at" in cli(*arguments).out

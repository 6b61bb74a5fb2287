"""The look-alikes of real instruments' and labs' files in ../shared/cases, each with its answer."""

import pytest

WATER = ("--set", "fluid=water", "--set", "material=copper", "--correlation", "cooper-copper")
RA, P = ("--set", "ra_um=0.4"), ("--set", "p_kpa=101.3")


def mapped(*pairs):
    return [word for pair in pairs for word in ("--column", pair)]


@pytest.fixture
def case(cli, shared):
    return lambda command, name, *options: cli(command, shared / "cases" / name, *options, "--json")


@pytest.mark.parametrize(
    ("name", "options", "bias_pct", "said"),
    [
        (
            "unit-in-heading.csv",
            [*RA, *P, *mapped("superheat_k=wall_superheat_K", "q_kw_m2=heat_flux_W_cm2")],
            -7.5,
            "converted from W_cm2 to kW/m²",
        ),
        ("unit-in-heading.csv", [*RA, *P], -7.5, "converted from W_cm2"),
        ("unit-mw-m2.csv", [*RA, *P, *mapped("q_kw_m2=Heat flux")], -7.5, "from MW/m2"),
        (
            "unit-barg.csv",
            [*RA, *mapped("p_bar=Pressure"), "--set", "atmosphere_kpa=101.3"],
            4.6,
            "from gauge barg to absolute kPa",
        ),
        # Cooper's h goes as pr^(−0.2 log Ra), so 0.4064 µm for 0.4 raises it by 0.75 %.
        ("unit-uin.csv", [*P, *mapped("ra_um=Ra")], -6.8, "from µin to µm"),
        ("negative-superheat.csv", [*RA, *P, "--min-q-kw-m2", 10], -7.5, "line 2 is left out"),
        ("wpd-no-header.csv", [*RA, *P, *mapped("superheat_k=1", "q_w_cm2=2")], -7.5, "converted"),
        ("wall-temperature.csv", [*RA, *P], -7.5, "minus the saturation temperature"),
    ],
)
def test_points(case, name, options, bias_pct, said):
    result = case("compare", name, *WATER, *options)
    score = result.json()["correlations"]["cooper-copper"]
    assert (score["n"], score["bias_pct"]) == (4, pytest.approx(bias_pct, abs=0.2))
    assert said in result.err


def test_a_gauge_pressure_needs_the_atmosphere(case):
    result = case("compare", "unit-barg.csv", *WATER, *RA, *mapped("p_bar=Pressure"))
    assert result.code == 2 and "gauge" in result.err and "atmosphere_kpa" in result.err


def test_a_digitisers_curves(shared):
    from analysis.sources import TableMapping, load_points

    constants = ["fluid=water", "material=copper", "ra_um=0.4", "p_kpa=101.3"]
    mapping = TableMapping.parse(["superheat_k=X", "q_w_cm2=Y"], constants)
    curves = load_points([shared / "cases/wpd-datasets.csv"], mapping=mapping).curves()
    assert [(c.curve[0], c.q_kw_m2.tolist()) for c in curves] == [
        ("Smooth", [200, 400, 600, 800, 950]),
        ("Rough", [220, 420, 620, 820]),
    ]


@pytest.mark.parametrize(
    ("name", "columns", "time", "means"),
    [
        ("benchvue-day-numbers.csv", "101", "Scan Sweep Time", [41.2]),
        ("graphtec.csv", "CH1", "", [41.2]),
        ("graphtec-units-row.csv", "CH1", "", [41.2]),
        ("shift-jis.csv", "CH1", "", [41.2]),
        ("no-header.dat", "3", "1", [41.2]),
        ("picolog-unix.csv", "Wall Ave.", "", [41.2]),
        ("benchlink-label.csv", "Wall", "", [41.2]),
        ("benchlink-label.csv", "101", "", [41.2]),
        ("arduino-monitor.txt", "wall", "", [41.2]),
        ("keithley-scan.csv", "101,102", "", [41.2, 35.1]),
        ("sign-then-space.csv", "CH1", "", [100.0]),
    ],
)
def test_logs_with_one_point(case, name, columns, time, means):
    found = case("steady", name, "--columns", columns, *(["--time", time] if time else []))
    (point,) = found.json()["points"]
    assert point["elapsed_s"] == pytest.approx(600, abs=0.01)
    assert list(point["means"].values()) == pytest.approx(means)


@pytest.mark.parametrize(
    ("name", "columns", "said"),
    [
        ("time-unix-ms.csv", "wall", "30 rows over 29.0 s"),
        ("time-msecs.csv", "wall", "30 rows over 29.0 s"),
        ("arduino-millis.csv", "wall", "30 rows over 29.0 s"),
        ("time-millis-unitless.csv", "wall", 'give the unit, as in --time "time (ms)"'),
        ("open-tc-9e9.csv", "Wall,Pool", "Wall: no reading in 13 of 13 rows"),
        ("lvm-segments-x0-zero.lvm", "Wall", "26 rows over 721.0 s"),
    ],
)
def test_logs_with_no_point(cli, shared, name, columns, said):
    result = cli("steady", shared / "cases" / name, "--columns", columns)
    assert "Never steady" in result.out and said in " ".join((result.out + result.err).split())


@pytest.mark.parametrize(
    ("name", "options", "ra_um"),
    [
        ("trace-mean-line.csv", ["--cutoff-mm", 0.8], 0.188),
        ("dektak.csv", [], 0.632),
        ("mitutoyo.xlsx", [], 0.632),
        ("tencor.txt", [], 0.632),
        ("surfcom.tx2", [], 0.632),
        ("trace-no-header.txt", ["--x-unit", "mm", "--z-unit", "um"], 0.632),
    ],
)
def test_traces(case, name, options, ra_um):
    found = case("roughness", name, *options).json()
    assert found["ra_um"] == pytest.approx(ra_um, abs=1e-3)
    assert found["length_mm"] == pytest.approx(4 if "--cutoff-mm" in options else 0.0995)


def test_calibrations(case):
    fit = case("calibrate", "cal-one-pass.csv").json()["channels"]["rtd"]
    assert (fit["offset"], fit["slope"]) == pytest.approx((-0.3037, 0.99997), abs=5e-5)
    result = case("calibrate", "cal-fahrenheit.csv")
    fit = result.json()["channels"]["TC1"]
    assert (fit["offset"], fit["slope"]) == pytest.approx((-0.31 / 1.8, 1), abs=5e-3)
    assert "converted from °F to °C" in result.err

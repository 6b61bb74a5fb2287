import pytest

from tests.support import ROOT

CALIBRATED = ",".join(f"T{n}cal (C)" for n in range(1, 6))


@pytest.mark.parametrize(
    ("name", "best_spread_k", "first_at_half_k"),
    [("10-21-00", 0.328, 1243.05), ("13-05-35", 0.719, None), ("14-29-59", 0.263, 830.15)],
)
def test_another_labs_logs(cli, shared, name, best_spread_k, first_at_half_k):
    command = ("steady", shared / f"data/other-labs/boilerdata-{name}.csv", "--columns", CALIBRATED)
    assert cli(*command, "--json").json() == {
        "first_steady_s": None,
        "best_spread_k": pytest.approx(best_spread_k, abs=5e-4),
        "points": [],
    }
    loose = cli(*command, "--band-k", 0.5, "--time", "time", "--json").json()
    assert loose["first_steady_s"] == pytest.approx(first_at_half_k, abs=5e-3)


def test_a_labview_log_with_decimal_commas(cli, shared):
    path = shared / "data/other-labs/labview-rtd.lvm"
    lines = path.read_text().partition("Comment\n")[2].replace(",", ".").splitlines()
    rows = [tuple(map(float, line.split())) for line in lines if line.strip()]
    end = next(t for t, _ in rows if t >= 100)
    late = [value for t, value in rows if end - 60 < t <= end]
    found = cli("steady", path, "--columns", "RTD Temperature", "--window-s", 100, "--json").json()
    assert found["points"] == [
        {"elapsed_s": end, "means": {"RTD Temperature": pytest.approx(sum(late) / len(late))}}
    ]


@pytest.fixture
def log(tmp_path):
    def write(values):
        path = tmp_path / "log.csv"
        path.write_text("t_s,a\n" + "".join(f"{t},{value}\n" for t, value in enumerate(values)))
        return path

    return write


def test_the_defaults_are_the_published_rule(cli, log):
    path = log([25] * 100 + [20 + t / 10_000 for t in range(1300)])
    found = cli("steady", path, "--columns", "a", "--json").json()
    assert found == {
        "first_steady_s": 700,
        "best_spread_k": pytest.approx(0.06),
        "points": [
            {"elapsed_s": 700, "means": {"a": pytest.approx(20.05705)}},
            {"elapsed_s": 1300, "means": {"a": pytest.approx(20.11705)}},
        ],
    }


@pytest.mark.parametrize("bad", ["OPEN", "", "9.9E37"])
def test_bad_readings_are_reported_and_never_steady(cli, log, bad):
    result = cli("steady", log([20] + [bad] * 20 + [20] * 11), "--columns", "a", "--window-s", 10)
    assert "at 31.00 s" in result.out
    assert "no reading in 20 of 32 rows" in result.err


def test_a_log_shorter_than_the_window(cli, log):
    found = cli("steady", log([20] * 5), "--columns", "a", "--json").json()
    assert found == {"first_steady_s": None, "best_spread_k": None, "points": []}


def test_the_example_in_words(cli):
    result = cli("steady", ROOT / "docs/examples/plateaus.csv", "--columns", "wall 1, wall 2")
    assert "80 rows over 2370.0 s" in result.out
    assert "First steady (within 0.2 K for 600 s)" in result.out


@pytest.mark.parametrize(
    ("values", "options", "cause"),
    [
        ([1, 2], ["--columns", "aa"], "did you mean 'a'"),
        ([1, 2], ["--columns", ""], "at least one column"),
        ([1, 2], ["--columns", "a", "--time", "clock"], "no column 'clock'"),
        ([1, 2], ["--columns", "a", "--band-k", "nan"], "--band-k must be a positive"),
        ([1, 2], ["--columns", "a", "--window-s", "0"], "--window-s must be a positive"),
        ([1, 2], ["--columns", "a", "--average-s", "601"], "must not exceed --window-s"),
        ([1], ["--columns", "a"], "never advances"),
        ([], ["--columns", "a"], "no rows below its header"),
        (["off", "off"], ["--columns", "a"], "holds no numbers"),
    ],
)
def test_bad_input(cli, log, values, options, cause):
    result = cli("steady", log(values), *options, "--json")
    assert (result.code, result.out) == (2, "")
    assert cause in result.err


def swinging(tmp_path, unit, low, high):
    rows = "".join(f"{10 * n},{(low, high)[n % 2]},20\n" for n in range(62))
    (path := tmp_path / "log.csv").write_text(f"t_s,a ({unit}),b (°C)\n{rows}", encoding="utf-8")
    return path


def test_a_spread_in_fahrenheit_is_judged_in_kelvin(cli, tmp_path):
    result = cli("steady", swinging(tmp_path, "°F", 100, 100.3), "--columns", "a", "--json")
    assert result.json()["best_spread_k"] == pytest.approx(0.3 / 1.8)
    assert result.json()["points"] == [{"elapsed_s": 600, "means": {"a": pytest.approx(100.15)}}]
    assert "band" not in result.err


def test_a_spread_that_is_no_temperature_is_not_called_kelvin(cli, tmp_path):
    path = swinging(tmp_path, "mV", 4, 4.15)
    result = cli("steady", path, "--columns", "a")
    assert "within 0.2 mV" in result.out and "0.150 mV" in result.out and " K" not in result.out
    assert "0.2 mV, not 0.2 K" in result.err
    assert "0.150 mV" in cli("steady", path, "--columns", "b,a").out

"""The example campaign, checked from its exported files by arithmetic that uses no boilrig code."""

import csv
import io
import itertools
import math
import operator
import statistics

import pytest
from CoolProp.CoolProp import PropsSI

import configs
from boilrig.cli import run
from daq.config_file import read_toml
from daq.store import Run
from daq.store.export import export

FLUXES = [115, 98, 82, 66, 49, 41, 33, 27, 24, 19, 16, 12, 10, 8, 6.5, 5, 3, 1]
WALLS = [f"t_wall_{n}_c" for n in (1, 2, 3, 4)]
PROBES = ("t_liquid_c", "t_vapour_c")
AREA_M2 = math.pi * 0.019 * 0.210

pytestmark = pytest.mark.xdist_group("example")


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    folder = tmp_path_factory.mktemp("demo") / "run"
    assert run(["demo", "--out", str(folder)]) == 0
    return folder


@pytest.fixture(scope="module")
def tables(demo):
    def table(what):
        text = io.StringIO()
        export(demo, what, text, None)
        return list(csv.DictReader(io.StringIO(text.getvalue())))

    return table("points"), table("samples")


def between(samples, start_s, end_s):
    return [row for row in samples if start_s <= float(row["elapsed_s"]) <= end_s]


def flux(row):
    return float(row["voltage_v"]) * float(row["current_a"]) / AREA_M2 / 1e3


def test_the_shipped_example_is_the_reference_campaign(shared):
    ours = read_toml(configs.shipped("campaigns")["example"])
    del ours["description"]
    assert ours == read_toml(shared / "examples" / "campaign.toml")


def test_it_gives_eighteen_unflagged_descending_points_a_curve_and_a_report(demo, tables):
    points, _ = tables
    assert [float(point["q_kw_m2"]) for point in points] == pytest.approx(FLUXES, rel=0.01)
    assert {(point["flags"], point["simulated"]) for point in points} == {("", "true")}
    assert (demo / "boiling-curve.png").read_bytes().startswith(b"\x89PNG")
    assert "SIMULATED" in (demo / "report.html").read_text(encoding="utf-8")


def test_each_point_follows_from_the_exported_samples(demo, tables):
    points, samples = tables
    with Run(demo) as stored:
        evidences = [point.evidence for point in stored.points()]
    at_rest = {
        n: statistics.fmean(float(row[n]) for row in samples[:30]) for n in (*WALLS, *PROBES)
    }
    differences = {name: c - statistics.fmean(at_rest.values()) for name, c in at_rest.items()}
    for point, evidence in zip(points, evidences, strict=True):
        t = float(point["elapsed_s"])
        minute = between(samples, t - 59.5, t)
        assert len(minute) == 60
        mean = {
            name: statistics.fmean(float(row[name]) for row in minute)
            for name in (*WALLS, "t_liquid_c", "t_vapour_c", "p_kpa", "voltage_v", "current_a")
        }
        q = flux(mean)
        t_sat_p = PropsSI("T", "P", mean["p_kpa"] * 1e3, "Q", 0, "R134a") - 273.15
        offsets, weights = evidence["offsets_k"], evidence["pool_weights"]
        liquid, vapour = (mean[name] - offsets[name] for name in PROBES)
        assert offsets == pytest.approx(differences, abs=0.003)
        head_k = evidence["head_k"]
        assert head_k == pytest.approx(1243 * 9.81 * 0.0445 * 0.0632e-3, rel=0.01)
        precisions = {**dict.fromkeys(PROBES, 0.2**-2), "p_kpa": (6.5 * 0.0632) ** -2}
        shares = {name: each / sum(precisions.values()) for name, each in precisions.items()}
        assert weights == pytest.approx(shares, rel=0.02)
        tops = (liquid - head_k / 2, vapour, t_sat_p)
        t_sat = sum(map(operator.mul, map(weights.get, shares), tops)) + head_k
        superheat = min(mean[name] - offsets[name] for name in WALLS) - 0.0014 * q - t_sat
        expected = {
            "q_kw_m2": q,
            "t_sat_c": t_sat,
            "superheat_k": superheat,
            "h_kw_m2k": q / superheat,
        }
        assert {name: float(point[name]) for name in expected} == pytest.approx(expected, rel=1e-5)
        p_kpa = PropsSI("P", "T", t_sat - head_k + 273.15, "Q", 0, "R134a") / 1e3
        assert float(point["p_kpa"]) == pytest.approx(p_kpa, rel=1e-5)
        parts = [float(point[f"u_h_{kind}_pct"]) for kind in ("unshared", "shared")]
        assert parts[0] > 0 and parts[1] > 0.98  # the meters and the area alone give that
        assert math.hypot(*parts) == pytest.approx(float(point["u_h_pct"]))
        assert -0.2 < liquid - vapour < 0.2 + head_k
        assert abs(t_sat - t_sat_p) < 0.2 + 6.5 * 0.063


def test_each_point_had_its_own_ten_steady_minutes_without_the_auxiliary_heater(tables):
    points, samples = tables
    times = [float(point["elapsed_s"]) for point in points]
    assert all(later - earlier >= 600 for earlier, later in itertools.pairwise(times))
    for t in times:
        window = between(samples, t - 600, t)
        assert len(window) == 601
        for name in (*WALLS, "t_liquid_c", "t_vapour_c"):
            readings = [float(row[name]) for row in window]
            assert max(readings) - min(readings) < 0.2
        assert not any(row["aux_set_v"] for row in window)


def test_the_rig_time_is_within_a_third_of_the_floor(tables):
    points, _ = tables
    taken_s = float(points[-1]["elapsed_s"]) - float(points[0]["elapsed_s"])
    assert taken_s <= 1.3 * 600 * 17


def test_the_flux_never_climbs_between_steps(tables):
    points, samples = tables
    lowest = math.inf
    for row in between(samples, float(points[0]["elapsed_s"]), float(points[-1]["elapsed_s"])):
        lowest = min(lowest, flux(row))
        assert flux(row) < 1.025 * lowest  # the meters' noise and the mains' drift

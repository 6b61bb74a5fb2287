"""Stored heat, against closed forms."""

import math

import pytest

import configs
from daq.config_file import read_toml
from daq.points import PointContext, Specimen
from daq.rig.loading import make_rig
from daq.sample import Sample
from daq.transient import transient_point


def point(name, material, readings, change=lambda tables: None):
    path = configs.shipped("rigs")[name]
    change(tables := read_toml(path))
    rig = make_rig(tables, path)
    rows = [[readings(t).get(channel, 100.0) for channel in rig.channels] for t in range(-15, 16)]
    samples = [Sample(t, 1e9 + t, row, row) for t, row in enumerate(rows, 100)]
    context = PointContext(1, 1, evidence={"averaged_s": [111, 119]})
    return transient_point(rig, Specimen("Water", material, "", 1, True), samples, context)


@pytest.mark.parametrize("fit", ["line", "three-point"])
def test_a_rod_that_warms_fast(fit):
    """Burggraf's series, which ends where the surface's flux and temperature are linear in time."""
    k, q, rate, warming = 401.0, 500e3, 20e3, 1.5
    alpha = k / (8933 * 385)

    def readings(t):
        return {
            f"t_rod_{n}_c": 120 + warming * (t + x**2 / (2 * alpha))
            + ((q + rate * t) * x + rate * x**3 / (6 * alpha)) / k
            for n, x in enumerate((0.003, 0.008, 0.013, 0.018), 1)
        }  # fmt: skip

    def change(tables):
        tables["block"]["fit"] = fit
        tables["materials"]["copper"]["conductivity_w_m_k"] = k

    found = point("block-water", "copper", readings, change)
    assert found.elapsed_s == 115 and found.evidence["stored_kw_m2"] > 10
    assert found.q_kw_m2 == pytest.approx(500, rel=0.01)
    assert found.t_wall_c == pytest.approx(120, abs=0.1)


def test_a_chip_keeps_c_dt_dt():
    tables = read_toml(configs.shipped("rigs")["chip-fc72"])
    walls = [name for name, channel in tables["channels"].items() if channel["role"] == "wall"]

    def warming(k_s):
        given = {"voltage_v": 10.0, "current_a": 1.0}
        return point("chip-fc72", "silicon", lambda t: given | dict.fromkeys(walls, 130 + k_s * t))

    still, fast = warming(0), warming(2)
    stored = 2330 * 712 * tables["joule"]["thickness_mm"] / 1e3 * 2 / 1e3
    assert still.q_kw_m2 - fast.q_kw_m2 == pytest.approx(stored, rel=0.2)
    assert fast.u_q_kw_m2 == pytest.approx(math.hypot(still.u_q_kw_m2, stored), rel=0.1)
    assert fast.h_kw_m2k == pytest.approx(fast.q_kw_m2 / fast.superheat_k)

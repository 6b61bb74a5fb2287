"""Offsets that were measured at rest, on samples whose errors are known."""

import math
import random

import pytest

from daq.points import PointContext, Specimen, make_point
from daq.rig import Rig
from daq.rig.offsets import measure_offsets, still_hold
from daq.sample import Sample
from tests.analysis.made_runs import AREA_M2, WALLS, eesc_rig

OFFSETS_K = dict(
    zip((*WALLS, "t_liquid_c", "t_vapour_c"), (0.15, -0.15, 0.05, 0.1, -0.1, 0.07), strict=True)
)
RIG = eesc_rig()


def samples(wall_c, pool_c=lambda t: 15.0, watts=0.0, count=30, noise_k=0.01):
    chance, made = random.Random(1), []
    for t in range(count):
        values = dict.fromkeys(RIG.channels, pool_c(t)) | dict.fromkeys(WALLS, wall_c(t))
        values |= {n: values[n] + k + chance.gauss(0, noise_k) for n, k in OFFSETS_K.items()}
        values |= {"p_kpa": 488.37, "voltage_v": 100.0, "current_a": watts / 100}
        made.append(Sample(t, t, [*values.values()], [*values.values()]))
    return made


def point(evidence, wall_c=20.0, rig=RIG, flags=()):
    heated = samples(lambda t: wall_c, watts=10e3 * AREA_M2, noise_k=0)
    context = PointContext(1, 1, flags=flags, evidence=evidence)
    return make_point(rig, Specimen("R134a", "copper", "", 0.5, False), heated, context)


def calibrated(*span_c):
    entry = {"coefficients": [0.01, 1], "u95": 0.1, "range": span_c}
    files = [{"date": "2026-01-01", "channels": {"t_wall_2_c": entry}}]
    return Rig.model_validate(RIG.model_dump(mode="json") | {"calibrations": files})


def test_taking_them_off_removes_the_bias_of_the_lowest_reading_and_the_false_spread():
    true_k = 20 - 0.014 - 15
    left, taken = point({}), point(measure_offsets(RIG, samples(lambda t: 15.0)))
    assert left.superheat_k < true_k - 0.1
    assert taken.superheat_k == pytest.approx(true_k, abs=0.025)
    assert taken.u_superheat_k < 0.08 < 0.2 < left.u_superheat_k
    assert "spread round the tube" not in taken.evidence["budget_pct"]


def test_a_slope_widens_the_uncertainty_away_from_the_temperature_at_rest():
    rest = measure_offsets(RIG, samples(lambda t: 15.0, noise_k=0))
    hot = point(rest, wall_c=115.0)
    (label,) = map(RIG.label, hot.evidence["wall_channels"])
    own_k = hot.evidence["budget_pct"][label] / 100 * hot.superheat_k
    assert own_k == pytest.approx(math.hypot(0.2 / 2**0.5, 0.02), rel=0.01)


@pytest.mark.parametrize(
    "unrest",
    [
        {"wall_c": lambda t: 15 + 0.2 * math.exp(-t / 170)},
        {"wall_c": lambda t: 15.6},
        {"wall_c": lambda t: 15.0, "pool_c": lambda t: 15 + t / 300},
        {"wall_c": lambda t: 15.0, "count": 5},
    ],
    ids=["a tube that still cools", "a warm tube", "a pool that is heated", "too few samples"],
)
def test_none_are_taken_from(unrest):
    assert measure_offsets(RIG, samples(**unrest)) == {}


def test_they_hold_for_another_depth_but_not_for_another_calibration():
    rest = measure_offsets(RIG, samples(lambda t: 15.0))
    deeper = RIG.model_copy(update={"pool": RIG.pool.model_copy(update={"immersion_mm": 90})})
    assert still_hold(deeper, rest) and not still_hold(calibrated(0, 40), rest)


def test_a_reading_beyond_its_calibration_is_flagged_and_less_sure():
    rig = calibrated(0, 40)
    assert [point({}, c, rig).flags for c in (40.2, 75)] == [(), ("beyond-calibration",)]
    assert point({}, 75, calibrated(0, 80), ("beyond-calibration",)).flags == ()
    assert [rig.u95("t_wall_2_c", c) for c in (40, 45, 80)] == pytest.approx([0.1, 0.2, 0.3])

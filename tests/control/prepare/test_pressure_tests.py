"""The leak and vacuum judges, on pressures from closed forms."""

import math
import random
import re

import pytest

from control.prepare.pressure_tests import LeakTest, Transducer, VacuumTest, judge_gauge

COARSE = Transducer(0, 1300, lambda p: 6.5)
FINE = Transducer(0, 200, lambda p: 0.2)
STEP_S = 5


def judged(judge, state, until_s=4 * 3600):
    """The final verdict and its time, or else the last."""
    for at_s in range(0, until_s, STEP_S):
        if (verdict := judge.add(at_s, *state(at_s))).final:
            break
    return verdict, at_s


def nitrogen(leak_pct_h=0.0, drift_k_h=0.0, offset_kpa=0.0, seed=0):
    noise = random.Random(seed)

    def state(at_s):
        hours = at_s / 3600
        t_k = 296 + drift_k_h * hours
        p_kpa = 900 * math.exp(-leak_pct_h / 100 * hours) * t_k / 296
        counts = round((p_kpa + offset_kpa + noise.gauss(0, 0.16)) / 0.317)
        return counts * 0.317, t_k - 273.15 + noise.gauss(0, 0.015)

    return state


def leak_test(t_sat_c=lambda p: None):
    return LeakTest(COARSE, t_sat_c)


@pytest.mark.parametrize("drift_k_h", [-1.5, 0, 1.5])
@pytest.mark.parametrize("offset_kpa", [-6, 6])
def test_a_tight_boiler_passes_whatever_the_room_does(drift_k_h, offset_kpa):
    # Cooling by 1.5 K/h lowers the pressure by 0.5 %/h, over twice the limit.
    verdict, at_s = judged(leak_test(), nitrogen(0, drift_k_h, offset_kpa))
    assert verdict.ok is True
    assert at_s >= 1800


@pytest.mark.parametrize("seed", range(4))
def test_a_leak_that_a_warming_room_hides_is_found(seed):
    state = nitrogen(0.5, drift_k_h=1.48, seed=seed)
    assert state(3600)[0] == pytest.approx(900, abs=0.7)
    verdict, _ = judged(leak_test(), state)
    assert verdict.ok is False
    rate, doubt = map(float, re.search(r"lost (\S+) ± (\S+) %/h", verdict.text).groups())
    assert abs(rate - 0.5) <= doubt


def test_a_leak_at_the_limit_is_never_called_tight():
    verdict, _ = judged(leak_test(), nitrogen(0.2))
    assert (verdict.ok, verdict.final) == (None, False)
    assert verdict.text.startswith("too close to the limit")


def test_a_gross_leak_fails_early():
    verdict, at_s = judged(leak_test(), nitrogen(30))
    assert verdict.ok is False
    assert at_s < 300


def test_a_burst_fails_at_once():
    verdict, at_s = judged(leak_test(), lambda s: (900 if s < 600 else 101, 23))
    assert (verdict.ok, at_s) == (False, 600)


@pytest.mark.parametrize(
    ("p_kpa", "t_c", "words"),
    [
        (101, 23, "fill with nitrogen"),
        (1300, 23, "usable limit"),
        (None, 23, "no good reading of the pressure"),
        (900, None, "no good reading of the gas"),
        (626, 23, "vapour pressure"),
    ],
)
def test_a_steady_pressure_that_proves_nothing_never_passes(p_kpa, t_c, words):
    judge = leak_test(lambda p: 23 + (p - 626) * 0.052)
    verdict, _ = judged(judge, lambda _: (p_kpa, t_c))
    assert not verdict.final
    assert words in verdict.text


def test_topping_up_starts_the_hold_again():
    verdict, at_s = judged(leak_test(), lambda s: (900 if s < 1500 else 920, 23))
    assert verdict.ok is True
    assert at_s >= 1500 + 1800


def test_gas_that_is_still_cooling_is_waited_for():
    verdict, _ = judged(leak_test(), lambda s: (900, 40 - s / 100), until_s=1000)
    assert "settle" in verdict.text


def pumped(ultimate_kpa, offset_kpa=0.0):
    return lambda s: (ultimate_kpa + offset_kpa + 100 * math.exp(-s / 90), 23)


@pytest.mark.parametrize(
    ("transducer", "state", "ok"),
    [
        (FINE, pumped(1), True),
        (FINE, pumped(2.9), None),
        (FINE, pumped(3.5), False),
        (COARSE, pumped(0.1), None),
        (COARSE, pumped(6, offset_kpa=-6), None),
        (COARSE, pumped(10), False),
    ],
)
def test_a_vacuum_passes_only_beyond_the_uncertainty(transducer, state, ok):
    verdict, _ = judged(VacuumTest(transducer), state)
    assert (verdict.ok, verdict.final) == (ok, True)


def test_a_vacuum_must_last_for_its_hold():
    verdict, at_s = judged(VacuumTest(FINE, hold_s=3600), lambda s: (50 if s == 2000 else 1, 23))
    assert verdict.ok is True
    assert at_s > 2000 + 3600


def test_a_pump_that_is_not_started_yet_is_no_failure():
    verdict, _ = judged(VacuumTest(COARSE), lambda _: (101, 23))
    assert (verdict.final, verdict.text[:12]) == (False, "run the pump")


def test_a_transducer_that_starts_at_the_atmosphere_cannot_fail_a_vacuum():
    judge = VacuumTest(Transducer(101, 1101, lambda p: 5))
    verdict, _ = judged(judge, lambda _: (101, 23))
    assert (verdict.ok, verdict.final) == (None, True)
    assert judge_gauge(1, judge.least_kpa).ok is True


@pytest.mark.parametrize(
    ("gauge_kpa", "least_kpa", "ok"), [(0.5, None, True), (3.1, 0, False), (0.5, 7, False)]
)
def test_a_gauge_counts_unless_the_transducer_contradicts_it(gauge_kpa, least_kpa, ok):
    assert judge_gauge(gauge_kpa, least_kpa).ok is ok

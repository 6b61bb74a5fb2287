"""The scenario on measuring the critical flux, played by its brief and with each likely mistake."""

import re

import pytest

from daq.sim import build_simulator
from tests.trainee import SEEDS, play

GOALS = {"steady-points", "small-steps", "brackets-crisis", "no-doubtful-points"}


def missed(tmp_path, script, seed=1):
    """The goals that were missed, the evidence for all, and the surface's true critical flux."""
    simulators = []

    def spied(*arguments, **options):
        simulators.append(build_simulator(*arguments, **options))
        return simulators[-1]

    def noting_the_truth(you):
        for _ in script(you):
            if (truth := simulators[0].truth())["heater_v"]:
                missed.true = truth["critical_kw_m2"]
            yield

    results = play("critical-flux", tmp_path, noting_the_truth, seed, spied)[1].results
    missed.said = {result.goal.check: result.evidence for result in results}
    return {result.goal.check for result in results if not result.met}


def climb(you, fluxes):
    """A point at each flux, until the heater is cut."""
    for flux in fluxes:
        before = len(you.points)
        yield from you.flux(flux)
        yield from you.do("take")
        yield from you.until(lambda n=before: len(you.points) > n or you.saw("trip"))
        if you.saw("trip"):
            return


@pytest.mark.parametrize("seed", SEEDS)
def test_the_brief_brackets_the_true_critical_flux(tmp_path, seed):
    assert missed(tmp_path, lambda you: climb(you, [300, *range(600, 2000, 50)]), seed) == set()
    low, high = re.search(r"between (\d+) and (\d+)", missed.said["brackets-crisis"]).groups()
    # The rod's conductivity, and so the flux, is known to 2 %.
    assert 0.975 * int(low) < missed.true < 1.025 * int(high)


def test_doing_nothing_meets_no_goal(tmp_path):
    assert missed(tmp_path, lambda you: you.wait(300)) == GOALS


def test_long_steps_leave_a_wide_bracket(tmp_path):
    found = missed(tmp_path, lambda you: climb(you, [300, 400, 500, 600, *range(800, 2000, 200)]))
    assert found == {"small-steps", "brackets-crisis"}


def test_stopping_short_of_the_crisis_measures_nothing(tmp_path):
    assert missed(tmp_path, lambda you: climb(you, [300, 600, 650, 700, 750])) == {
        "brackets-crisis"
    }
    assert "no crisis" in missed.said["brackets-crisis"]


def test_steps_without_waiting_measure_nothing(tmp_path):
    def script(you):
        yield from climb(you, [600])
        for flux in range(650, 900, 50):
            yield from you.flux(flux, then_wait_s=20)
            yield from you.do("take", now=True)
        yield from you.wait(300)

    assert missed(tmp_path, script) == GOALS


def test_a_leap_to_the_top_measures_nothing(tmp_path):
    assert missed(tmp_path, lambda you: climb(you, [1600])) == GOALS
    assert "only that the critical flux is below 1600" in missed.said["brackets-crisis"]

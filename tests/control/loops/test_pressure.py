"""The pool's loop, on a plant whose equations it does not know."""

import math
import random

import numpy as np
import pytest

import boilrig
from control.loops import Coolant, PressureLoop
from control.loops.pool_balance import BLOCK_S
from control.tuning import measures
from tests.plants import layered_tube, operator
from tests.support import sampled_every, write_campaign


def run_on(plant, folder, fluxes):
    rule = {"window_s": 600, "average_s": 60, "smoothing_s": operator.smoothing_for(plant)}
    campaign = write_campaign(
        folder, rig=sampled_every(folder, 2), heat_fluxes_kw_m2=fluxes, steady_state=rule
    )
    setup = boilrig.load_setup(campaign, simulate=True)
    outcome = boilrig.start_run(setup, folder / "run", boilrig.Simulation(math.inf, plant=plant))
    with boilrig.Run(folder / "run") as run:
        return outcome, run.points(), [event.kind for event in run.events()]


@pytest.mark.parametrize("seed", range(3))
def test_it_settles_with_twice_the_gain_and_a_minute_more_of_delay(tmp_path, monkeypatch, seed):
    monkeypatch.setattr(PressureLoop, "strength", 2.0)
    outcome, points, _ = run_on(layered_tube.draw(seed, extra_delay_s=60), tmp_path, [80, 50, 30])
    assert (outcome.state, [point.flags for point in points]) == ("finished", [(), (), ()])


def test_a_loop_that_hunts_says_so_backs_off_and_takes_its_point(tmp_path, monkeypatch):
    monkeypatch.setattr(PressureLoop, "strength", 12.0)
    _, points, kinds = run_on(layered_tube.draw(0, extra_delay_s=60), tmp_path, [60, 50])
    assert "hunting" in kinds
    assert points and points[-1].flags == ()


def test_late_coolant_behind_a_quick_bath_is_no_loss_of_cooling(tmp_path):
    outcome, *_ = run_on(layered_tube.draw(0, coolant_delay_s=180), tmp_path, [115])
    assert outcome.state == "finished"


@pytest.mark.parametrize("delay_s", [0, 70, 240])
def test_the_inlet_tells_the_delay_whatever_its_offset(delay_s):
    def bath_c(t):
        return 20 - 0.004 * min(max(t - 100, 0), 600)

    coolant, dice = Coolant(30), random.Random(delay_s)
    for t in np.arange(0, 1200, BLOCK_S):
        coolant.add(bath_c(t), bath_c(t - delay_s) + 0.4 + dice.gauss(0, 0.02))
    assert coolant.delay_s == pytest.approx(delay_s, abs=BLOCK_S)


def test_a_pools_response_is_found_from_its_closed_form():
    """The heat falls by 400 W at 300 s, and the bath rises by 1 K at 500 s."""
    t = np.arange(0, 2400, 10.0) + 5

    def risen(from_s):
        return 1 - np.exp(-np.maximum(0, t - from_s) / 300)

    pool_c = 20 - 400 / 350 * risen(300) + risen(500 + 90)
    bath_c, heat_w = 17.5 + (t > 500), 800.0 - 400 * (t > 300)
    found = measures.pool_response(10, pool_c, bath_c, heat_w, 0, np.arange(0, 300, 10.0))
    assert found == pytest.approx((350, 300, 90), rel=0.08)

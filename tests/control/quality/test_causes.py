"""Why a step cannot settle: on made-up signals of drawn sizes, and on a rig modelled apart."""

import math
import random

import pytest

from control.events import Cause, Stalled
from control.quality import Judge, PointMaker
from control.run.recording import NOTIFIED
from control.signals import Gauges
from daq.acquire import Outputs
from tests.feed import WALLS, Feed
from tests.planted_causes import WINDOW_S, play

ODD = "t_wall_2_c"


def signals(planted, dice):
    """What the planted cause adds to a quiet rig, as a function of the second."""
    size, period_s, phase = dice.uniform(1, 2), dice.uniform(150, 600), dice.uniform(0, 7)
    sign, every_s = dice.choice((-1, 1)), dice.randrange(20, 80)

    def wave(t, lag=0.0):
        return size * math.sin(2 * math.pi * t / period_s + phase - lag)

    return {
        "noise": lambda t: {ODD: dice.gauss(0, 0.045 * size)},
        "drift": lambda t: {ODD: sign * 0.25 * size * t / 600},
        "spikes": lambda t: {ODD: sign * 0.4 * size * (t % every_s == 0)},
        "bursts": lambda t: {ODD: sign * 0.4 * size * (t % (5 * every_s) < 3)},
        "bath-cycling": lambda t: {"bath": 0.3 * wave(t), "pool": 0.12 * wave(t, 1)},
        "hunting": lambda t: {
            "bath_set": 0.5 * wave(t), "bath": 0.4 * wave(t, 1), "pool": 0.12 * wave(t, 3),
        },
        "pool heater": lambda t: {"aux_set": 100 + 20 * wave(t), "pool": 0.12 * wave(t, 3)},
        "flux loop": lambda t: {"set": 3 * wave(t), "volts": 3 * wave(t), "walls": 0.12 * wave(t)},
        "supply": lambda t: {"volts": 3 * wave(t), "walls": 0.12 * wave(t, 0.2)},
        "fluctuation": lambda t: {ODD: 0.12 * wave(t), "bath": 0.1 * wave(2 * t)},
        "probes apart": lambda t: {"t_vapour_c": 0.3 * size},
        "weak chiller": lambda t: {"bath_set": -3 * size, "pool": 1 + t / 2000},
        "coldest bath": lambda t: {"bath_set": -45, "bath": -45, "pool": size},
        "bath on its way": lambda t: {"bath_set": -9, "bath": -t / 200, "pool": 8 - t / 200},
        "dying swing": lambda t: {"pool": wave(t) * math.exp(-t / 250)},
        "slow approach": lambda t: {"pool": sign * 3 * size * math.exp(-t / 250)},
    }[planted]  # fmt: skip


def reviewed(feed, planted, seed):
    """The judge after two windows, and what it said in them."""
    dice, judge, gauges, said = random.Random(seed), Judge(feed.setup), Gauges(feed.setup), []
    added, sigma_k, feed.t = signals(planted, dice), dice.uniform(0.005, 0.02), -1.0
    for t in range(1200):
        more = added(t).get
        pool_c = 20 + more("pool", 0)
        true = dict.fromkeys(WALLS, pool_c + 5 + more("walls", 0))
        true |= {"t_liquid_c": pool_c, "t_vapour_c": pool_c, "bath": 19}
        read = {name: dice.gauss(c + more(name, 0), sigma_k) for name, c in true.items()}
        p_kpa = 571.7 + 17.7 * (pool_c - 20)
        sample = feed.sample(volts=dice.gauss(100 + more("volts", 0), 0.05), p_kpa=p_kpa, **read)
        judge.outputs = Outputs(100 + more("set", 0), more("aux_set"), 19 + more("bath_set", 0))
        judge.add(sample, gauges.read(sample))
        if judge.review_due and (found := judge.review(judge.checks(571.7, None))):
            said.append(found)
    return judge, said


@pytest.fixture(scope="module")
def feed(tmp_path_factory):
    return Feed(tmp_path_factory.mktemp("causes"), steady_state={"window_s": 600, "average_s": 60})


CASES = [
    ("noise", Cause.NOISE, ODD),
    ("drift", Cause.DRIFT, ODD),
    ("spikes", Cause.BAD_READINGS, ODD),
    ("bursts", Cause.BAD_READINGS, ODD),
    ("fluctuation", Cause.FLUCTUATION, ODD),
    ("bath-cycling", Cause.BATH_CYCLING, None),
    ("hunting", Cause.HUNTING, None),
    ("pool heater", Cause.HUNTING, None),
    ("flux loop", Cause.HUNTING, None),
    ("supply", Cause.SUPPLY, None),
    ("probes apart", Cause.GATE, None),
    ("weak chiller", Cause.BATH_LIMIT, "t_bath_c"),
    ("coldest bath", Cause.BATH_LIMIT, "t_bath_c"),
]
SOUND = ["bath on its way", "dying swing", "slow approach"]


@pytest.mark.parametrize(("planted", "cause", "channel"), CASES)
def test_the_cause_is_named_once_within_two_windows(feed, planted, cause, channel):
    for seed in range(2):
        judge, (found,) = reviewed(feed, planted, seed)
        assert (found.cause, found.channel) == (cause, channel or found.channel)
        assert judge.steady or judge.waiting_for([]) == judge.finding.text
        assert ("smoothing" in found.remedy) == (cause is Cause.NOISE)
        judge.restart()
        assert judge.finding is None


@pytest.mark.parametrize("planted", SOUND)
def test_a_rig_that_is_still_settling_is_not_blamed(feed, planted):
    assert [reviewed(feed, planted, seed)[1] for seed in range(2)] == [[], []]


@pytest.mark.parametrize("planted", ["drift", "bad-readings"])
def test_a_run_says_it_early_to_everyone_and_again_in_the_time_out(tmp_path, planted):
    told = play(tmp_path, planted, 0)
    after_s, event = told.warnings[0]
    details = Stalled.of(event)
    assert (details.cause, details.channel) == (planted, told.channel)
    assert after_s <= 2 * WINDOW_S and event.kind in NOTIFIED
    (time_out,) = told.time_outs
    assert details.remedy in time_out and f"wall {told.channel[7]}" in time_out


def test_a_time_out_in_a_calm_spell_repeats_the_earlier_cause(feed):
    maker = PointMaker(feed.setup, feed.hands)
    maker.judge, (found,) = reviewed(feed, "supply", 0)
    for _ in range(1200):
        maker.observe(feed.sample())
    assert maker.judge.review([]) is None
    assert found.text in maker.remedy([], None)

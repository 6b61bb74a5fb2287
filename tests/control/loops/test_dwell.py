"""The least times on and off of a heater's contactor."""

import itertools
from types import SimpleNamespace
from unittest import mock

import pytest

from control.loops.dwell import Dwell
from control.loops.regulator import Regulator
from tests.feed import Feed
from tests.support import rig_with
from tests.trial import trial


def stretches(commands):
    return [(on, len([*run])) for on, run in itertools.groupby(v is not None for v in commands)]


@pytest.mark.parametrize("turns_down", [True, False])
def test_a_loop_that_chatters_is_held_to_the_least_times(turns_down):
    dwell = Dwell(20, 45, turns_down=turns_down)
    wanted = [90.0 if t % 2 else None for t in range(300)]
    given = [dwell.hold(t, volts) for t, volts in enumerate(wanted)]
    assert stretches(given)[1:5] == [(True, 21), (False, 45)] * 2
    assert given[2] == (0.0 if turns_down else 90.0)


def test_the_regulator_holds_the_auxiliary_heater_to_them_but_a_cut_never_waits(tmp_path):
    feed = Feed(tmp_path)
    regulator = Regulator(feed.setup, feed.hands, lambda: False)
    step = SimpleNamespace(
        p_kpa=571.7, flux=None, counts=False, boils_pool=False, coming_flux=lambda **_: None
    )
    chatter = ((19.0, 90.0 if t % 2 else None) for t in itertools.count())
    with mock.patch.object(regulator.pressure, "update", side_effect=chatter):
        given = [
            regulator.outputs(feed.moment().seen, step, paused=False, cut=t == 65).aux_heater_v
            for t in range(100)
        ]
    assert stretches(given) == [
        (False, 1), (True, 31), (False, 31), (True, 2), (False, 30), (True, 5),
    ]  # fmt: skip


def test_heater_off_cuts_at_once_and_continue_waits_for_the_least_time_off(tmp_path):
    rig = rig_with(tmp_path, heater={"min_on_s": 3600, "min_off_s": 200})
    script = [(250, "heater-off"), (252, "continue"), (600, "stop")]
    found = trial(tmp_path, rig=rig, script=script)
    on = [t for t, state in found.truth.items() if state["heater_v"]]
    assert 250 in on
    assert 450 <= min(t for t in on if t > 250) < 600
    assert max(on) == 600

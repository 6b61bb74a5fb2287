"""The least times on and off of a heater's contactor."""

import itertools

import pytest

from control.safety import Dwell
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


def test_heater_off_cuts_at_once_and_continue_waits_for_the_least_time_off(tmp_path):
    rig = rig_with(tmp_path, heater={"min_on_s": 3600, "min_off_s": 200})
    script = [(250, "heater-off"), (252, "continue"), (600, "stop")]
    found = trial(tmp_path, rig=rig, script=script)
    on = [t for t, state in found.truth.items() if state["heater_v"]]
    assert 250 in on
    assert 450 <= min(t for t in on if t > 250) < 600
    assert max(on) == 600

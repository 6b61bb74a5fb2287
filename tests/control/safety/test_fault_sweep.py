"""One case of each fault of the sweep, and proof that its verdict can go against boilrig.

benchmarks/fault_sweep.py runs thousands.
"""

from unittest import mock

import pytest

from control.run import build_core
from control.safety import Interlocks
from control.signals import Screen
from daq.sim import SimulatedStation
from drivers.sim.sensors import SimulatedSensor
from tests.sweep.cases import KINDS, Case, Strike, draw
from tests.sweep.playing import play
from tests.sweep.rigs import SUBJECTS
from tests.sweep.verdict import AIR, ENDED, LEFT_ON, MISSED, SILENT, WRONG, findings


def plain(campaign, *strikes):
    return Case(0, campaign, 1.0, "running", 250, strikes, aux_metered=True)


@pytest.mark.parametrize("number", range(len(KINDS)), ids=KINDS)
def test_no_fault_leaves_a_heater_on_passes_a_limit_or_spoils_a_point(tmp_path, number):
    played = play(tmp_path, draw(number)._replace(aux_metered=True))
    assert [found for found in findings(played) if found[0] != AIR] == []


@pytest.mark.parametrize("campaign", SUBJECTS)
def test_with_no_fault_nothing_is_flagged_or_doubted(tmp_path, campaign):
    played = play(tmp_path, plain(campaign)._replace(aux_metered=False))
    assert findings(played) == []
    assert not played.found.kinds("dropped", "suspect", "air", "noise", "alarm")
    assert {flag for point in played.found.points for flag in point.flags} <= {"onset"}


def off_by_6_pct(sensor, now_s, read=SimulatedSensor.read):
    return read(sensor, now_s) * (1.06 if sensor.probe.role == "current" else 1)


def only_on(station, outputs, apply=SimulatedStation.apply):
    apply(station, outputs._replace(heater_v=outputs.heater_v or 5.0))


class NoInterlocks(Interlocks):
    def passed(self, now):
        super().passed(now)
        return []


class NoScreen(Screen):
    def screened(self, sample, command_v):
        return sample


@pytest.mark.parametrize(
    ("part", "broken", "strikes", "expected"),
    [
        ("interlocks", NoInterlocks, [Strike(0, "switch-open"), Strike(0, "dry-out")],
         {SILENT, MISSED}),
        ("screen", NoScreen, [Strike(0, "reading-spike", "t_wall_1_c", 30)], {ENDED}),
    ],
)  # fmt: skip
def test_the_verdict_finds_a_guard_that_is_missing(tmp_path, part, broken, strikes, expected):
    def core(setup, *rest):
        whole = build_core(setup, *rest)
        return whole._replace(**{part: broken(setup, whole.runner.context.hands)})

    played = play(tmp_path, plain("near the limit", *strikes), core)
    assert expected <= {kind for kind, _ in findings(played)}


@pytest.mark.parametrize(
    ("sabotage", "expected"),
    [
        (mock.patch.object(SimulatedSensor, "read", off_by_6_pct), WRONG),
        (mock.patch.object(SimulatedStation, "apply", only_on), LEFT_ON),
    ],
    ids=["a lying ammeter", "no cut"],
)
def test_the_verdict_finds_a_boilrig_that_is_broken(tmp_path, sabotage, expected):
    with sabotage:
        played = play(tmp_path, plain("near the limit"))
    assert expected in {kind for kind, _ in findings(played)}

"""The operator's commands, and resuming."""

import contextlib
import itertools
import json
import math
import os
import sqlite3
from unittest import mock

import pytest

from boiling.errors import InputError
from boilrig import Simulation, load_setup, read_status, send, start_run
from control.steering import RemoteControl
from daq.acquire import SimulatedClock
from drivers.sim.variac import Variac
from tests.support import rig_with, write_campaign
from tests.trial import after, resumed, trial

SECOND_STEP = after("step", text="step 2")


def kept(found):
    return sorted((p.curve, p.step) for p in found.points if not p.excluded)


def test_a_pause_holds_the_flux_and_takes_no_point(tmp_path):
    found = trial(tmp_path, script=[(SECOND_STEP, "pause"), (3000, "continue")])
    assert found.points[0].elapsed_s < 1500 < 3000 <= found.points[1].elapsed_s
    assert found.truth[2900]["q_kw_m2"] == pytest.approx(20, rel=0.02)
    assert len(found.points) == 3


def test_a_skipped_step_can_be_taken_later_from_the_maximum(tmp_path):
    found = trial(tmp_path, script=[(SECOND_STEP, "skip")])
    assert kept(found) == [(1, 1), (1, 3)]
    send(found.folder, "retake", curve=1, step=2)
    again = resumed(found)
    assert kept(again) == [(1, 1), (1, 2), (1, 3)]
    assert again.highest_supplied_flux() == pytest.approx(30, rel=0.03)


def test_a_retaken_point_replaces_the_old_one_which_is_kept_as_excluded(tmp_path):
    found = trial(tmp_path, script=[(after("step", text="step 3"), "retake", {"point_id": 2})])
    assert [(p.step, p.excluded) for p in found.points] == [
        (1, ""),
        (2, "retaken as point 3"),
        (2, ""),
        (3, ""),
    ]


def test_heater_off_cuts_both_heaters_at_once_and_continue_starts_from_the_top(tmp_path):
    found = trial(tmp_path, script=[(SECOND_STEP, "heater-off"), (2000, "continue")])
    cut_s = round(found.kinds("command")[0].elapsed_s)
    assert not any(
        found.truth[t]["heater_v"] or found.truth[t]["aux_heater_v"] for t in range(cut_s + 1, 2000)
    )
    back = range(2000, round(found.points[1].elapsed_s))
    assert max(found.truth[t]["q_kw_m2"] for t in back) == pytest.approx(30, rel=0.03)
    assert kept(found) == [(1, 1), (1, 2), (1, 3)]


def test_the_ramp_cannot_be_skipped_and_nonsense_is_refused(tmp_path):
    ramp = after("step", text="Ramp")
    orders = [
        ("skip",),
        ("take", {"now": True}),
        ("set", {"flux_kw_m2": 5}),
        ("explode",),
        ("retake",),
        ("note", {"text": " "}),
        ("speed", {"speed": "fast"}),
        ("fault", {"name": "gremlins"}),
        ("answer",),
    ]
    found = trial(tmp_path, script=[(ramp, *order) for order in orders])
    assert [reply.startswith("refused") for reply in found.replies] == [True] * len(orders)
    assert len(found.points) == 3


def test_manual_mode_keeps_the_steady_state_rule_and_the_limits(tmp_path):
    script = [
        (40, "set", {"flux_kw_m2": 500}),
        (41, "set", {"flux_kw_m2": 30}),
        (170, "take", {"now": True}),
        (171, "take"),
        (1500, "set", {"p_kpa": 700}),
        (1501, "take"),
        (4000, "stop"),
    ]
    found = trial(tmp_path, kind="manual", heat_fluxes_kw_m2=None, script=script)
    assert "above the limit for copper" in found.replies[0]
    assert [(p.curve, p.step, "not-steady" in p.flags) for p in found.points] == [
        (1, 1, True),
        (1, 2, False),
        (2, 1, False),
    ]
    assert [p.p_kpa for p in found.points[1:]] == pytest.approx([640, 700], rel=0.01)
    last = found.points[-1].elapsed_s
    assert not any(found.column("aux_set_v", last - 119, last))
    assert found.outcome.exit_status == 0


@pytest.mark.parametrize(
    ("how", "status"),
    [(("stop",), 4), (("fault", {"name": "heater-open"}), 3)],
)
def test_a_resume_returns_to_the_maximum_and_loses_or_repeats_nothing(tmp_path, how, status):
    first = trial(tmp_path, script=[(SECOND_STEP, *how)])
    assert (first.outcome.exit_status, len(first.points)) == (status, 1)
    times = first.column("elapsed_s")
    again = resumed(first)
    assert again.outcome.exit_status == 0
    assert again.points[:1] == first.points
    assert kept(again) == [(1, 1), (1, 2), (1, 3)]
    assert again.column("elapsed_s")[: len(times)] == times
    for column in ("elapsed_s", "utc_s", "age_h"):
        assert all(a <= b for a, b in itertools.pairwise(again.column(column)))
    assert again.highest_supplied_flux() == pytest.approx(30, rel=0.03)
    assert again.kinds("resumed")[0].data["step"] == 2


def test_resuming_a_complete_run_changes_nothing(tmp_path, cli):
    found = trial(tmp_path)
    before = found.column("elapsed_s")
    result = cli("resume", found.folder)
    assert (result.code, found.column("elapsed_s")) == (0, before)
    assert "already complete" in result.err


def test_a_changed_rig_is_noticed_and_needs_a_decision(tmp_path):
    first = trial(tmp_path, rig=rig_with(tmp_path), script=[(SECOND_STEP, "stop")])
    rig_with(tmp_path, tube={"heated_length_mm": 200.0})
    with pytest.raises(InputError, match=r"tube.heated_length_mm was 210.0, is now 200.0"):
        resumed(first)
    again = resumed(first, rig="changed", script=[(after("step", text="step 3"), "stop")])
    assert "heated_length_mm" in again.kinds("changed")[0].text
    rig_with(tmp_path, tube={"heated_length_mm": 100.0})
    assert resumed(first, rig="recorded").points[-1].evidence["means"][
        "voltage_v"
    ] == pytest.approx((10e3 * 3.1416 * 0.019 * 0.200 * 29.2) ** 0.5, rel=0.01)


def test_a_finished_run_takes_notes_and_exclusions_but_no_orders(tmp_path, cli):
    folder = trial(tmp_path).folder
    assert cli("note", folder, "-5 °C outside; <b>frost</b>").code == 0
    assert cli("exclude", folder, 2, "door was open").code == 0
    assert cli("exclude", folder, 9, "no such").code == cli("pause", folder).code == 2
    assert [row["excluded"] for row in cli("export", folder).rows()] == ["", "door was open", ""]
    assert "<b>frost</b>" in cli("export", folder, "--what", "events").out
    (folder / "status.json").unlink()
    status = read_status(folder)
    assert (status["state"], status["running"], status["points"]) == ("finished", False, 3)


def test_a_simulation_is_never_run_on_a_real_setup(tmp_path):
    setup = load_setup(write_campaign(tmp_path), simulate=False)
    with pytest.raises(InputError, match="simulate=True"):
        start_run(setup, tmp_path / "run", Simulation())


def test_a_repaired_thermocouple_is_checked_again_on_resuming(tmp_path):
    def miscalibrated(simulator):
        simulator.sensors["t_wall_2_c"].offset = -0.6

    first = trial(tmp_path, each=miscalibrated, script=[(SECOND_STEP, "stop")])
    assert [bool(point.flags) for point in resumed(first).points] == [True, False, False]


def test_a_curve_cannot_be_retaken_once_the_surface_has_aged_on(tmp_path):
    retake = ("retake", {"point_id": 1})
    script = [(after("step", text="until"), *retake), (5500, *retake), (5501, "stop")]
    found = trial(tmp_path, kind="ageing", ages_h=[0, 5], heat_fluxes_kw_m2=[30], script=script)
    assert [(p.curve, bool(p.excluded)) for p in found.points] == [(1, True), (1, False)]
    assert found.replies[1].startswith("refused: the surface has aged")
    with pytest.raises(InputError, match="has aged since curve 1"):
        send(found.folder, "retake")


def test_a_command_given_while_the_engine_starts_is_obeyed_but_an_old_one_is_not(tmp_path):
    (tmp_path / "commands").mkdir()
    for name, command in (("1.json", "continue"), ("2.json", "stop")):
        (tmp_path / "commands" / name).write_text(json.dumps({"command": command}))
    os.utime(tmp_path / "commands" / "1.json", (1e9, 1e9))
    obeyed = []
    RemoteControl(tmp_path).serve(lambda command, _: obeyed.append(command))
    assert obeyed == ["stop"]


def test_a_run_that_is_resuming_does_not_show_how_it_ended_before(tmp_path):
    first, states = trial(tmp_path, script=[(40, "stop")]), []

    def look(_):
        states.append(read_status(first.folder)["state"])
        return contextlib.nullcontext()

    resumed(first, attendant=look, script=[(0, "stop")])
    assert states == ["running"]


def test_a_damaged_status_file_gives_way_to_the_database(tmp_path, cli):
    folder = trial(tmp_path, script=[(40, "stop")]).folder
    status = json.loads((folder / "status.json").read_text())
    for damage in ({"updated_utc_s": "x"}, {"trip": {"a": 1}}, {"trip": 1}, {"dropped": None}):
        (folder / "status.json").write_text(json.dumps(status | damage))
        assert cli("status", folder).out.startswith("SIMULATED: stopped")


@pytest.mark.parametrize(
    "damage",
    [
        "sessions SET snapshot = json_remove(snapshot, '$.seed')",
        "sessions SET snapshot = json_set(snapshot, '$.rig', 7)",
        "sessions SET snapshot = json_set(snapshot, '$.faults', json('[1]'))",
        "events SET data = '{}'",
    ],
)
def test_a_damaged_run_is_not_resumed(tmp_path, cli, damage):
    folder = trial(tmp_path, script=[(40, "stop")]).folder
    with contextlib.closing(sqlite3.connect(folder / "run.sqlite")) as db, db:
        db.execute(f"UPDATE {damage}")
    result = cli("resume", folder)
    assert result.code == 2 and "run.sqlite: is damaged" in result.err


def test_nothing_heats_if_a_stop_is_waiting_when_the_engine_starts(tmp_path):
    first = trial(tmp_path, pressures_kpa=[800], script=[(60, "stop")])
    assert first.highest("aux_heater_v") > 100
    with mock.patch.object(Variac, "set_voltage") as energise:
        assert resumed(first, script=[(0, "stop")]).outcome.state == "stopped"
    energise.assert_not_called()


def test_the_flux_starts_from_zero_however_briefly_the_heater_was_off(tmp_path):
    off_and_on = [("heater-off", {}), ("set", {"flux_kw_m2": 60})]
    script = [(40, "set", {"flux_kw_m2": 60}), (600, off_and_on), (700, "stop")]
    found = trial(tmp_path, kind="manual", heat_fluxes_kw_m2=None, script=script)
    assert found.truth[600]["heater_v"] > 140
    assert not any(found.truth[t]["heater_v"] for t in range(602, 630))
    assert 0 < found.truth[640]["heater_v"] < 40


def test_after_a_suspend_the_curve_is_approached_afresh(tmp_path):
    tick = SimulatedClock.tick

    def suspending(clock):
        asleep = clock._count == 450  # in step 2
        clock._count += 900 if asleep else 0
        clock.speed = math.inf
        now = tick(clock)
        clock.speed = 1.0 if asleep else math.inf
        return now

    with mock.patch.object(SimulatedClock, "tick", suspending):
        found = trial(tmp_path)
    assert kept(found) == [(1, 1), (1, 2), (1, 3)]
    back = range(1400, round(found.points[1].elapsed_s))
    assert max(found.truth[t]["q_kw_m2"] for t in back) == pytest.approx(30, rel=0.03)


def test_a_resumed_ageing_run_makes_sure_that_the_surface_boils(tmp_path):
    water = {"fluid": "water", "pressures_kpa": [12], "heat_fluxes_kw_m2": [90]}
    ageing = after("step", text="until")
    first = trial(tmp_path, kind="ageing", ages_h=[0, 50], script=[(ageing, "stop")], **water)
    again = resumed(first, script=[(ageing, "stop")])
    ageing_s = again.kinds("step")[-1].elapsed_s
    assert again.column("q_set_kw_m2", ageing_s, ageing_s) == pytest.approx([20])
    assert again.truth[round(ageing_s)]["regime"] == "nucleate boiling"


def test_the_onset_is_marked_on_the_next_point_if_its_own_step_is_skipped(tmp_path):
    upward = {"kind": "ascending", "heat_fluxes_kw_m2": [1, 12, 20, 30], "rest_s": 0}
    found = trial(tmp_path, script=[(after("onset"), "skip")], **upward)
    assert [(p.step, p.flags) for p in found.points] == [(1, ()), (3, ("onset",)), (4, ())]

"""A person stays in charge of a plan. Its process is real, and its instruments are emulated."""

import os
import random
import signal
import sys
import time

import pytest

from control import register
from control.safety.signals import StopSignals
from control.steering import cut_heaters, load_status, plan_of, send
from control.steering.plan_record import PLAN_RECORD
from daq.store import Run
from drivers.sim.faults import Fault
from tests import emulated
from tests.inbox import Inbox
from tests.plans import SIMULATED, TUBES, PlanProcess, curves, write_plan
from tests.processes import EngineProcess, without_watchdogs

PRESSURES = [488.6, 492, 496]
posix = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")


def bench(folder):
    rig = without_watchdogs("eesc-scpi")
    rig = rig.model_copy(update={"limits": rig.limits.model_copy(update={"cooldown_s": 10})})
    return emulated.emulated_rig(folder, rig, speed=15)


def heating(rig):
    return rig.live.truth()["heater_v"] > 20


def started(folder):
    return len(list(folder.glob("runs/*/*/run.sqlite")))


def listed(plan):
    return [entry for entry in register.live_rigs() if entry.plan == plan]


@pytest.mark.waits
def test_a_trip_in_the_second_cell_leaves_the_third_unstarted(tmp_path):
    with bench(tmp_path) as rig:
        plan = write_plan(tmp_path, rig.rig_file, pressures_kpa=PRESSURES)
        with PlanProcess(plan) as process:
            process.until(lambda: process.states()[:2] == ["done", "running"] and heating(rig))
            rig.live.inject(Fault(0, "heater-open"))
            assert process.wait() == 3
            assert process.states() == ["done", "failed", "to do"]
        (process.folder / PLAN_RECORD).unlink()  # the run alone must tell
        with PlanProcess(plan) as again:
            assert "tripped" in again.question()
            assert started(tmp_path) == 2 and not heating(rig)


@pytest.mark.waits
def test_a_change_waits_for_a_person_and_heater_off_there_ends_the_plan(tmp_path):
    with bench(tmp_path) as rig, Inbox() as inbox:
        keys = {"specimens": TUBES, "notifications": {"urls": [inbox.url]}}
        plan = write_plan(tmp_path, rig.rig_file, **keys)
        with PlanProcess(plan) as process:
            assert "Cu-1" in process.question() and not started(tmp_path)
            with pytest.raises(ValueError, match="done"):
                send(process.folder, "answer", text="no")
            with PlanProcess(plan) as second:
                assert second.wait() == 2
            send(process.folder, "answer")
            process.until(lambda: any("Mount Brass-1" in text for text in inbox.texts()))
            assert "Leak test" in process.question() and not heating(rig)
            (entry,) = listed(plan)
            assert cut_heaters(entry).confirmed  # as F12 does
            assert process.wait() == 4 and started(tmp_path) == 1 and not listed(plan)
        with Run(plan_of(process.folder).cells[0].folder) as run:
            assert run.last_event(["preparation"])

        # The tube may be out by now, so going back to Cu-1 needs a person too.
        write_plan(tmp_path, rig.rig_file, pressures_kpa=[492])
        with PlanProcess(plan) as again:
            assert "heaters off. Mount Cu-1" in again.question()


@pytest.mark.waits
def test_a_cut_run_may_be_continued_but_no_cell_follows_it(tmp_path):
    with bench(tmp_path) as rig:
        plan = write_plan(tmp_path, rig.rig_file, pressures_kpa=PRESSURES)
        with PlanProcess(plan) as process:
            process.until(lambda: heating(rig))
            assert not listed(plan)  # its run stands for it
            cut_heaters(plan)
            process.until(lambda: not heating(rig))
            send(process.folder, "continue")
            assert process.wait() == 4
            assert process.states() == ["done", "next", "to do"]


@pytest.mark.waits
@pytest.mark.parametrize("cut", [False, True])
def test_it_follows_the_present_run_only_if_that_finishes(tmp_path, cut):
    with bench(tmp_path) as rig:
        plan = write_plan(tmp_path, rig.rig_file, pressures_kpa=[492])
        campaign, command = tmp_path / "base/campaign.toml", "run" if cut else "log"
        with EngineProcess(campaign, tmp_path / "present", command=command) as present:
            present.until(lambda: present.status().get("elapsed_s"))
            if cut:
                send(present.folder, "pause")
            with PlanProcess(plan) as process:
                process.until(lambda: "present" in process.status().get("waiting_for", ""))
                assert not started(tmp_path)
                send(present.folder, "heater-off" if cut else "stop")  # a stop finishes a log
                if cut:
                    assert process.wait() == 4 and not started(tmp_path)
                    assert "switched off" in plan_of(process.folder).held
                else:
                    process.until(lambda: process.states() == ["running"])
                    send(process.folder, "stop")
                    assert process.wait() == 4


@pytest.mark.waits
@posix
def test_it_waits_after_a_restart_of_the_pc_and_a_cut_ends_it_even_if_it_is_frozen(tmp_path):
    with bench(tmp_path) as rig:
        plan = write_plan(tmp_path, rig.rig_file)
        with PlanProcess(plan, "--at", "2099-01-01 00:00") as process:
            process.until(lambda: "start at" in process.status().get("waiting_for", ""))
        assert load_status(process.folder).state == "interrupted"
        assert cut_heaters(process.folder).confirmed
        old = plan_of(process.folder).model_copy(update={"updated_utc_s": 1.0})
        (process.folder / PLAN_RECORD).write_text(old.model_dump_json())
        with PlanProcess(plan) as again:
            assert "restarted" in again.question()
            os.kill(again.pid, signal.SIGSTOP)
            assert cut_heaters(rig.rig_file).confirmed
            assert again.wait() == -signal.SIGKILL and not started(tmp_path)


@pytest.mark.parametrize("how", ["stop", pytest.param("SIGTERM", marks=posix)])
def test_stopping_its_run_ends_the_plan(tmp_path, cli, how):
    plan = write_plan(tmp_path, pressures_kpa=[640, 650])
    with PlanProcess(plan, "--simulate") as process:
        process.until(lambda: process.status().get("kind") == "descending")
        send(process.folder, "speed", speed=50)
        if how == "stop":
            assert cli("stop", plan).code == 0
        else:
            os.kill(process.pid, signal.SIGTERM)
        assert process.wait() == 4 and started(tmp_path) == 1


@posix
def test_no_signal_is_lost_between_a_plan_and_its_runs():
    with StopSignals() as plan:
        with StopSignals():
            signal.raise_signal(signal.SIGTERM)
        with StopSignals() as next_run:
            assert plan.reason == next_run.reason == "SIGTERM"


def test_the_file_is_read_again_between_cells_and_a_fault_in_it_is_waited_out(tmp_path):
    plan = write_plan(tmp_path, pressures_kpa=[640, 650])
    with PlanProcess(plan, "--simulate") as process:
        process.until(lambda: process.status().get("kind") == "descending")
        plan.write_text("campaign = ")
        send(process.folder, "speed", speed="max")
        process.until(lambda: "line 1" in process.status()["waiting_for"])
        write_plan(tmp_path, pressures_kpa=[640])
        assert process.wait() == 0 and started(tmp_path) == 1


def test_killed_and_started_again_it_takes_each_curve_once(tmp_path):
    plan = write_plan(tmp_path, fluxes=(20, 10), specimens=TUBES, pressures_kpa=[640, 650])
    moments = random.Random(0)
    for cell in range(3):
        with PlanProcess(plan, *SIMULATED) as process:
            process.until(lambda wanted=cell: started(tmp_path) > wanted)
            time.sleep(moments.uniform(0, 0.1))
    with PlanProcess(plan, *SIMULATED) as process:
        assert process.wait() == 0, process.output
    tubes = ("Cu-1", "Brass-1")
    assert curves(tmp_path) == {(tube, "R134a", p, 2): 1 for tube in tubes for p in (640, 650)}


@pytest.mark.parametrize("options", [(), ("--at", "2099-01-01 00:00")])
def test_a_killed_plan_says_to_start_it_again(tmp_path, cli, options):
    plan = write_plan(tmp_path)
    assert cli("status", plan).code == 2
    with PlanProcess(plan, "--simulate", *options) as process:
        process.until(lambda: process.status().get("elapsed_s"))
    shown = cli("status", plan)
    assert shown.code == 0 and "resume" not in shown.out and "Waiting" not in shown.out
    assert f"boilrig plan {plan} --run" in " ".join(shown.out.split())
    assert "plan is not running" in cli("answer", plan).err
    cli("heater-off", next(process.folder.glob("*/run.sqlite"), process.folder / "none"))
    assert "NOT CONFIRMED" not in cli("status", plan).out


def test_a_waiting_plan_is_on_its_page(tmp_path):
    plan, page = write_plan(tmp_path, watch={"page": "phone.html"}), tmp_path / "phone.html"
    with PlanProcess(plan, *SIMULATED, "--at", "2099-01-01 00:00") as process:
        process.until(lambda: page.exists() and "the start at" in page.read_text(encoding="utf-8"))
        assert "Cu-1, R134a" in page.read_text(encoding="utf-8")
        send(process.folder, "stop")
        assert process.wait() == 4 and not started(tmp_path)
        assert process.status()["waiting_for"] == ""

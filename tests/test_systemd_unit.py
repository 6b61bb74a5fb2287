"""Runs the unit's own command, with the real `status` and a stand-in for `run` and `resume`."""

import configparser
import os
import shlex
import subprocess
import sys

import pytest

from tests.emulated import emulated_rig
from tests.plans import PlanProcess, write_plan
from tests.support import ROOT, simulate

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs a POSIX shell")


def read_unit(name="boilrig@.service"):
    unit = configparser.ConfigParser(interpolation=None)
    unit.read_string((ROOT / "docs/examples" / name).read_text().replace("\\\n", " "))
    return unit


@pytest.fixture
def start(tmp_path):
    stand_in = tmp_path / "boilrig"
    real = f'exec {shlex.quote(sys.executable)} -m boilrig "$@"'
    stand_in.write_text(f'#!/bin/sh\n[ "$1" = status ] && {real}\necho "$@"\n')
    stand_in.chmod(0o755)
    command = read_unit()["Service"]["ExecStart"].replace("%i", "run").replace("$$", "$")
    environment = os.environ | {"PATH": f"{tmp_path}:{os.environ['PATH']}"}

    def started():
        done = subprocess.run(
            shlex.split(command), cwd=tmp_path, env=environment, capture_output=True, text=True
        )
        return done.returncode, done.stdout.strip()

    return started


def test_it_starts_a_run_and_then_resumes_it(start, tmp_path):
    assert start() == (0, "run run.toml --out run")
    simulate(tmp_path, heat_fluxes_kw_m2=[10])
    assert start() == (0, "resume run")


def test_a_trip_is_resumed_once_for_each_time_that_a_person_clears_it(start, tmp_path):
    assert simulate(tmp_path, faults=["heater-open@100"]).state == "tripped"
    assert start() == (3, "")
    (tmp_path / "run" / "trip-cleared").touch()
    assert start() == (0, "resume run")
    assert start() == (3, "")


def test_systemd_neither_restarts_the_engine_nor_kills_the_guardian():
    unit = read_unit()
    assert "Install" not in unit
    service = unit["Service"]
    assert (service["Restart"], service["SendSIGKILL"]) == ("no", "no")


def test_a_plans_unit_always_asks_and_spares_the_guardian_too(tmp_path):
    plans, runs = read_unit("boilrig-plan@.service")["Service"], read_unit()["Service"]
    assert all(plans[key] == runs[key] for key in ("Restart", "KillMode", "SendSIGKILL", "UMask"))
    _, command, name, run, *options = shlex.split(plans["ExecStart"].replace("%i", "plan"))
    with emulated_rig(tmp_path) as rig:
        plan = write_plan(tmp_path, rig.rig_file)
        assert (command, name, run) == ("plan", plan.name, "--run")
        with PlanProcess(plan, *options) as process:
            assert process.question() and not list(tmp_path.glob("runs/*/*/run.sqlite"))

"""No shipped campaign trips, skips or flags on a sound rig.

Every pressure and flux is kept. Windows and ages are cut to a twentieth, which makes the steps
follow each other faster, and the tube rigs are read only every 5 s. BOILRIG_FULL_CAMPAIGNS=1 runs
them as shipped.
"""

import math
import os

import pytest

import configs
from boilrig import Run, Simulation, start_run
from control.campaign import make_setup
from control.procedures.plan import plan
from daq.config_file import read_toml
from tests.support import sampled_every

SHIPPED = configs.shipped("campaigns")
FULL = os.environ.get("BOILRIG_FULL_CAMPAIGNS") == "1"
OPEN_ENDED = {"natural-convection": 15, "critical-flux": 10}  # the least number of points


# The example, the calibration and the ramp are run by tests of their own.
@pytest.mark.timeout(900)
@pytest.mark.parametrize(
    "name", sorted(set(SHIPPED) - {"manual", "example", "calibration", "ramp"})
)
def test_a_shipped_campaign_runs_clean(tmp_path, name):
    tables = read_toml(SHIPPED[name])
    if not FULL:
        tables["steady_state"] = {"window_s": 30, "average_s": 10}
        if tables["rig"].startswith("eesc"):
            tables["rig"] = str(sampled_every(tmp_path, 5, tables["rig"]))
        if "ages_h" in tables["protocol"]:
            tables["protocol"]["ages_h"] = [age / 20 for age in tables["protocol"]["ages_h"]]
    setup = make_setup(tables, SHIPPED[name], simulate=True)
    assert start_run(setup, tmp_path / "run", Simulation(math.inf, seed=1)).state == "finished"
    with Run(tmp_path / "run") as run:
        points, kinds = run.points(), {event.kind for event in run.events()}
    assert not kinds & {"trip", "skipped", "dropped", "suspect", "air", "noise"}
    if setup.loads.seeks_crisis:
        assert points.pop().flags == ("critical",)
    assert {flag for point in points for flag in point.flags} <= {"onset"}
    assert len(points) >= OPEN_ENDED.get(name, plan(setup).points)

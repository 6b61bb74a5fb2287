"""Triggers, from the rig's and the campaign's files to the events and the wire."""

import math

import pytest

import configs
from control.campaign import load_setup
from control.run import Simulation, start_run
from daq.config_file import ConfigError, read_toml
from daq.store import Run
from drivers.errors import InstrumentError
from drivers.keysight_34970a import Keysight34970a
from tests.emulated import emulated_rig, write_campaign
from tests.support import write_toml

CAMERA = {"instrument": "scanner", "line": "201/2"}


def rig_file(folder, **triggers):
    tables = read_toml(configs.shipped("rigs")["eesc-scpi"])
    return write_toml(folder / "rig.toml", tables | {"triggers": triggers or {"camera": CAMERA}})


def campaign_file(folder, rig, fluxes=(10, 5), name="camera"):
    tables = read_toml(path := write_campaign(folder, rig, fluxes, window_s=40))
    tables["steady_state"] |= {"band_k": 1, "saturation_k": 1, "pressure_tolerance_pct": 5}
    return write_toml(path, tables | {"triggers": {"point": name}})


def recorded(folder):
    with Run(folder) as run:
        return run.points(), [event for event in run.events() if event.kind == "pulse"]


def on_emulated_instruments(folder, fluxes=(5,), speed=40):
    """The outcome, the points, the pulses' events, and when the line rose."""
    with emulated_rig(folder, rig_file(folder), speed=speed) as rig:
        setup = load_setup(campaign_file(folder, rig.rig_file, fluxes), simulate=False)
        outcome = start_run(setup, folder / "run", None)
        edges = [edge.utc_s for edge in rig.bench.emulators["scanner"].wires.edges if edge[1]]
    return outcome, *recorded(folder / "run"), edges


def test_each_steady_point_has_a_pulse_in_the_middle_of_its_averaging(tmp_path):
    setup = load_setup(campaign_file(tmp_path, rig_file(tmp_path)), simulate=True)
    start_run(setup, tmp_path / "run", Simulation(math.inf))
    points, pulses = recorded(tmp_path / "run")
    last = {(pulse.data["curve"], pulse.data["step"]): pulse.data for pulse in pulses}
    assert len(points) == 2
    for point in points:
        middle_s = (point.evidence["first_sample_s"] + point.elapsed_s) / 2
        assert last[point.curve, point.step]["elapsed_s"] == pytest.approx(middle_s, abs=1)


def test_a_pulse_is_on_the_wire_when_its_event_says(tmp_path):
    outcome, points, pulses, edges = on_emulated_instruments(tmp_path)
    assert outcome.state == "finished" and points and len(pulses) == len(edges) > 0
    for pulse, utc_s in zip(pulses, edges, strict=True):
        assert abs(pulse.data["utc_s"] - utc_s) <= pulse.data["within_s"] + 0.001


def test_one_that_fails_is_a_warning(tmp_path, monkeypatch):
    def set_line(self, trigger, high):
        if high:
            raise InstrumentError("the line is shorted")

    monkeypatch.setattr(Keysight34970a, "set_line", set_line)
    outcome, points, pulses, _ = on_emulated_instruments(tmp_path)
    assert outcome.state == "finished" and points and pulses
    assert all(p.level == "warning" and "shorted" in p.data["failure"] for p in pulses)


@pytest.mark.parametrize(
    ("triggers", "used", "key"),
    [
        ({"camera": CAMERA}, "camra", "triggers.point"),
        ({"camera": CAMERA | {"instrument": "nothing"}}, "camera", "triggers.camera.instrument"),
        ({"camera": CAMERA | {"instrument": "bath"}}, "camera", "instruments.bath"),
        ({"camera": CAMERA | {"line": "front"}}, "camera", "instruments.scanner"),
        ({"camera": CAMERA, "lamp": CAMERA}, "camera", "triggers.lamp.line"),
    ],
)
def test_check_refuses(tmp_path, triggers, used, key):
    campaign = campaign_file(tmp_path, rig_file(tmp_path, **triggers), name=used)
    with pytest.raises(ConfigError) as refused:
        load_setup(campaign, simulate=True)
    assert [problem.key for problem in refused.value.problems] == [key]

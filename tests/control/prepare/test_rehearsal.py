"""`check` and `monitor` on stand-in instruments whose speed, noise and faults a test sets."""

import itertools
import json
import random
import re
import threading
from types import SimpleNamespace

import pytest

from boilrig.cli import run
from control.quality import spread_of_noise
from daq.acquire import looking_at
from daq.rig import load_rig
from drivers.roles import Bad
from tests.bench import Puppet, install_plugin

RIG = """
name = "bench"
sample_interval_s = 0.05
tube = { outer_diameter_mm = 19, heated_length_mm = 210, wall_mm = 3 }
materials.copper = { max_flux_kw_m2 = 120, a_k_per_kw_m2 = 0.0014 }
heater = { instrument = "supply", resistance_ohm = 29.2, max_voltage_v = 220, max_power_w = 1650 }
bath = { instrument = "bath", min_c = -20, max_c = 90 }
limits = { max_pressure_kpa = 1500, max_wall_c = 100 }
[instruments]
board = { driver = "actor" }
meters = { driver = "actor" }
supply = { driver = "actor" }
bath = { driver = "actor" }
[channels]
t_wall_c = { role = "wall", instrument = "board", accuracy_k = 0.2 }
t_liquid_c = { role = "liquid", instrument = "board", accuracy_k = 0.2 }
voltage_v = { role = "voltage", instrument = "meters", range_v = [0, 300], accuracy_pct = 1 }
current_a = { role = "current", instrument = "meters", range_a = [0, 10], accuracy_pct = 1 }
[channels.p_kpa]
role = "pressure"
instrument = "board"
signal = "volts"
signal_range_v = [0, 10]
range_kpa = [0, 2000]
accuracy_kpa = 2
"""
CAMPAIGN = """
rig = "rig.toml"
fluid = "R134a"
surface = { material = "copper", finish = "sanded", ra_um = 0.5 }
protocol = { kind = "descending", pressures_kpa = [500], heat_fluxes_kw_m2 = [20, 10] }
steady_state = { window_s = 30, average_s = 5 }
"""


class Actor(Puppet):
    """Takes its part from `scene`, since the commands build their own instruments."""

    scene = None

    def __init__(self, settings, wiring):
        super().__init__(settings, wiring)
        self.calls = self.scene.calls
        self.measure = lambda: [self.scene.values[entry.name]() for entry in wiring.inputs]

    @property
    def watchdog_s(self):
        return self.scene.watchdog_s

    def verify_outputs(self):
        self._do("ask")

    def _do(self, *call):
        self.unplugged = self.scene.unplugged(self.wiring.name)
        super()._do(*call)
        self.scene.stall.wait(self.scene.takes_s.get((self.wiring.name, call[0]), 0))


@pytest.fixture
def scene(tmp_path, monkeypatch):
    install_plugin(tmp_path, {"actor": f"{__name__}:Actor"})
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.chdir(tmp_path)
    (tmp_path / "rig.toml").write_text(RIG)
    (tmp_path / "campaign.toml").write_text(CAMPAIGN)
    at_rest = {"t_wall_c": 20.0, "t_liquid_c": 20.0, "voltage_v": 0, "current_a": 0, "p_kpa": 2.86}
    scene = SimpleNamespace(
        values={name: lambda value=value: value for name, value in at_rest.items()},
        calls=[],
        takes_s={},
        watchdog_s=None,
        unplugged=lambda name: False,
        stall=threading.Event(),
    )
    monkeypatch.setattr(Actor, "scene", scene)
    return scene


@pytest.fixture
def command(scene, capsys):
    def call(*arguments):
        status = run(list(arguments))
        return status, *capsys.readouterr()

    return call


@pytest.fixture
def check(command):
    def call(seconds="1"):
        status, out, err = command("check", "campaign.toml", "--json", "--rehearse-s", seconds)
        return status, json.loads(out)["rehearsal"], err

    return call


def test_a_rehearsal_times_every_instrument_and_changes_no_output(scene, check):
    scene.takes_s["board", "read"] = 0.12
    status, found, err = check()
    timings = {timing["instrument"]: timing for timing in found["timings"]}
    assert status == 0
    assert timings["board"]["read_s"] >= 0.1 and timings["board"]["command_s"] is None
    assert timings["supply"]["read_s"] is None and timings["supply"]["between_commands_s"] > 0
    assert "board takes" in err and "will repeat" in err
    assert {call[0] for call in scene.calls} == {"open", "ask", "read", "close"}


def test_a_supply_that_would_starve_its_watchdog_fails(scene, check):
    scene.takes_s["supply", "ask"], scene.watchdog_s = 0.25, 0.2
    status, _, err = check()
    assert status == 5 and "instrument supply" in err and "watchdog" in err


def test_a_fault_that_one_reading_would_miss_fails(scene, check):
    readings = itertools.cycle([20.0, 20.0, 20.0, 9999.0, 9999.0])
    scene.values["t_wall_c"] = lambda: next(readings)
    status, _, err = check("2")
    assert status == 5 and "t_wall_c was bad in" in err and "over range" in err


def test_a_limit_that_is_passed_already_fails_as_a_trip(scene, check):
    scene.values["p_kpa"] = lambda: 8.0
    status, found, err = check()
    assert status == 3 and "over-pressure" in err and found["limits_passed"]


def test_noise_is_told_from_drift_and_set_against_the_band(scene, check):
    draw, steps = random.Random(3), itertools.count()
    scene.values["t_wall_c"] = lambda: draw.gauss(20, 0.15)
    scene.values["t_liquid_c"] = lambda: 20 + 0.01 * next(steps)
    status, found, err = check("2")
    wall, liquid = found["noise"]
    assert status == 0 and "noise alone keeps t_wall_c outside" in err
    assert wall["too_noisy"] and wall["sigma_k"] == pytest.approx(0.15, rel=0.4)
    assert not liquid["too_noisy"]


def test_the_spread_of_noise_is_tippetts_mean_range():
    # L. H. C. Tippett (1925), Biometrika 17: 5.015 σ for 100 draws and 6.073 σ for 500.
    assert spread_of_noise(100, 1, 0) == pytest.approx(5.015, rel=0.01)
    assert spread_of_noise(2000, 1, 4) == pytest.approx(6.073 / 2, rel=0.01)


@pytest.mark.parametrize("file", ["rig.toml", "campaign.toml"])
def test_monitor_gives_raw_and_converted_readings_and_only_reads(scene, command, tmp_path, file):
    scene.values["t_liquid_c"] = lambda: 9999.0
    before = set(tmp_path.iterdir())
    status, out, _ = command("monitor", file, "--once", "--json")
    shown = json.loads(out)
    assert status == 0 and set(tmp_path.iterdir()) == before
    assert shown["readings"]["p_kpa"] == pytest.approx(572)
    assert (shown["raw"]["p_kpa"], shown["raw_units"]["p_kpa"]) == (2.86, "V")
    assert shown["readings"]["t_liquid_c"] is None
    assert shown["faults"] == {"t_liquid_c": "over range"}
    assert {call[0] for call in scene.calls} == {"open", "read", "close"}


def test_monitor_shows_the_rest_of_a_rig_whose_meters_are_absent(scene, command):
    scene.unplugged = lambda name: name == "meters"
    status, out, err = command("monitor", "rig.toml", "--once")
    assert status == 5 and "instrument meters: is unplugged" in err
    assert "572.000" in out and "is unplugged" not in out
    assert re.search(r"voltage_v +– +V +– +V +– +meters does not answer", out)


def test_monitor_says_what_to_try_when_a_reply_fails_on_an_open_link(scene, command):
    scene.values["voltage_v"] = lambda: Bad("timeout", link="no reply to READ?; check its cable")
    status, _, err = command("monitor", "rig.toml", "--once")
    assert status == 5 and "instrument meters: no reply to READ?; check its cable" in err
    assert "meters: no reply" in command("monitor", "rig.toml", "--duration-s", "0.1")[1]


@pytest.mark.parametrize(("level", "word"), [(0, "closed"), (1, "open")])
def test_a_switch_is_shown_as_open_or_closed(scene, command, tmp_path, level, word):
    door = '[channels.door]\nrole = "door-switch"\ninstrument = "board"\nclosed_when = "low"\n'
    (tmp_path / "rig.toml").write_text(RIG + door)
    scene.values["door"] = lambda: level
    assert re.search(
        rf"door +{1 - level} +{word} +{level} ", command("monitor", "rig.toml", "--once")[1]
    )
    assert f"door: {word}" in command("check", "campaign.toml", "--rehearse-s", "1")[1]


def test_check_is_refused_while_a_monitor_holds_the_ports(scene, command, tmp_path, monkeypatch):
    monkeypatch.setattr(Actor, "resources", lambda self: [str(tmp_path)])
    with looking_at(load_rig(tmp_path / "rig.toml")):
        status, _, err = command("check", "campaign.toml")
    assert status == 5 and "in use by another boilrig; stop that run, check or monitor" in err


def test_monitor_sees_a_cable_being_plugged_in(scene, command):
    tries = itertools.count()
    scene.unplugged = lambda name: name == "meters" and next(tries) < 3
    status, out, _ = command("monitor", "rig.toml", "--json", "--duration-s", "1.5")
    lines = [json.loads(line) for line in out.splitlines()]
    assert status == 0
    assert lines[0]["faults"]["voltage_v"] == "is unplugged" and lines[-1]["faults"] == {}

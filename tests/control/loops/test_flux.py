"""The flux loop on supplies that do not give what is asked."""

import itertools
import math
import random
from pathlib import Path
from types import SimpleNamespace

import pytest

import configs
from control.campaign import load_setup
from control.loops import AutomaticFluxLoop
from daq.config_file import read_toml
from tests.other_labs import changed
from tests.support import write_toml


def shipped_with(folder, name, rig):
    """A shipped campaign, on its rig of the same name with some changes."""
    write_toml(folder / "rig.toml", changed(read_toml(configs.shipped("rigs")[name]), rig))
    tables = read_toml(configs.shipped("campaigns")[name]) | {"rig": "rig.toml"}
    return write_toml(folder / "campaign.toml", tables)


class Bench:
    """`supply` turns the time and a command into volts. The meter shows them a sample later."""

    def __init__(self, campaign, supply, dt=1.0):
        self.setup = load_setup(Path(campaign), simulate=True)
        self.loop, self.supply, self.dt = AutomaticFluxLoop(self.setup), supply, dt
        self.t, self.power_w, self.dipped, self.noise = 0.0, 0.0, False, random.Random(0)

    def hold(self, watts, seconds):
        """The true power at each sample, as a share of `watts`."""
        shares = []
        for _ in range(round(seconds / self.dt)):
            self.t += self.dt
            read_w = self.power_w * self.noise.gauss(1, 0.0005)
            seen = SimpleNamespace(t=self.t, dt=self.dt, power_w=read_w, median_superheat_k=3.0)
            volts = self.supply(self.t, self.loop.update(seen, watts, may_rise=True))
            self.power_w = volts**2 / self.setup.rig.heater.resistance_ohm
            self.dipped |= self.loop.dipped
            shares.append(self.power_w / watts)
        return shares


def variac(backlash_v, mains=lambda t: 1.0):
    """Its brush moves in steps of 0.5 V, once the slack in its drive is taken up."""
    brush_v = 0.0

    def supply(t, command_v):
        nonlocal brush_v
        brush_v = min(max(brush_v, command_v - backlash_v / 2), command_v + backlash_v / 2)
        return 0.5 * round(brush_v / 0.5) * mains(t)

    return supply


@pytest.mark.parametrize(("dt", "response_s"), [(0.5, 2), (2, 21.5), (5, 51.5)])
@pytest.mark.parametrize("least_v", [0.38, 0.5, 0.62, 0.76])
def test_a_wire_reaches_its_flux_after_calibrating_below_the_supplys_least_voltage(
    tmp_path, least_v, dt, response_s
):
    """The timings are the shipped rig's, and its emulator's at speeds 40 and 100."""
    slower = {"sample_interval_s": dt, "heater": {"response_s": response_s}}
    campaign = shipped_with(tmp_path, "wire-water", slower)
    bench = Bench(campaign, lambda t, volts: max(volts, least_v), dt)
    for watts in bench.setup.section.sensing_w:
        bench.hold(watts, 80 + response_s)
    shares = bench.hold(50, 450)  # the ramp takes 155 s
    assert not bench.dipped
    assert shares[-1] == pytest.approx(1, abs=0.02) and max(shares) < 1.01


@pytest.mark.parametrize(("stays_at_v", "turned_down"), [(0.5, True), (1.0, False)])
def test_a_supply_at_its_least_voltage_is_turned_down_and_a_jammed_one_is_not(
    stays_at_v, turned_down
):
    loop = Bench("wire-water", None).loop
    seen = SimpleNamespace(t=0.0, dt=0.5, power_w=stays_at_v**2 / 0.44)
    assert loop.update(seen, 0.0, may_rise=False) == 0
    assert loop.reached(seen, 0.0) == turned_down


def test_a_supply_at_its_highest_voltage_does_not_wind_the_trim_up():
    bench = Bench("example", lambda t, volts: 0.96 * volts)
    bench.hold(1600, 1500)  # it can give 1528 W
    assert bench.hold(1000, 30)[-1] == pytest.approx(1, abs=0.06)


@pytest.mark.parametrize("backlash_v", [0, 0.4, 1.2])
def test_a_variac_rests_on_a_step_that_is_within_the_tolerance(backlash_v):
    bench = Bench("example", variac(backlash_v))
    for volts in (60.2, 47.8, 33.35, 27.1, 19.1):
        shares = bench.hold(volts**2 / 29.2, 900)[300:]
        assert len(set(shares)) == 1 and shares[0] == pytest.approx(1, abs=0.02)
    assert not bench.dipped


@pytest.mark.parametrize("backlash_v", [0, 1.2])
@pytest.mark.parametrize("volts", [19.25, 9.25])
def test_between_two_steps_that_both_miss_the_mean_meets_the_tolerance(volts, backlash_v):
    bench = Bench("example", variac(backlash_v))
    sums = [0, *itertools.accumulate(bench.hold(volts**2 / 29.2, 900)[600:])]
    assert any(abs((b - a) / 60 - 1) < 0.02 for a, b in zip(sums, sums[60:], strict=False))
    assert not bench.dipped


@pytest.mark.parametrize(("stepped", "volts", "within"), [(0, 30, 0.01), (1, 190, 0.012)])
def test_mains_that_wander_by_four_per_cent_of_the_power_are_made_up(stepped, volts, within):
    def mains(t):
        return 1 + 0.02 * math.sin(2 * math.pi * t / 900)

    bench = Bench("example", variac(0.6, mains) if stepped else lambda t, v: v * mains(t))
    shares = bench.hold(volts**2 / 29.2, 2500)[600:]
    assert max(abs(share - 1) for share in shares) < within


@pytest.mark.parametrize("volts", [20, 150])
def test_a_sag_is_not_made_up_so_its_end_does_not_overshoot(volts):
    bench = Bench("example", lambda t, v: v * (0.85 if 500 < t < 620 else 1))
    assert max(bench.hold(volts**2 / 29.2, 800)) < 1.01
    assert bench.dipped and not bench.loop.dipped

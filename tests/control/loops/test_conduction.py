"""The block's loop on blocks of every weight, loss and lag."""

import math
import random
import statistics
from collections import deque
from types import SimpleNamespace

import pytest

from control.campaign import load_setup
from control.loops import ConductionLoop
from tests.control.loops.test_flux import shipped_with

FLUXES = [100, 200, 300, 450, 600, 450]
STEP_S = 900


class Block:
    """Cartridges, a core and a copper rod of 1 cm² in a row, under boiling water at 100 °C."""

    def __init__(self, kg=0.35, cartridge_s=15, loss_w_k=0.15, rod_mm=22, late_s=1, sigma_k=0.02):
        self.core_j_k, self.cartridge_s, self.loss_w_k = 385 * kg, cartridge_s, loss_w_k
        self.rod_mm, self.half_k_w, self.rod_j_k = rod_mm, rod_mm / 39 / 2, 0.35 * rod_mm
        self.core_c = self.middle_c = 100.0
        self.given_w = self.passed_w = self.superheat_k = 0.0
        self.watts, self.sigma_k, self.noise = deque([0.0] * late_s), sigma_k, random.Random(0)

    def second(self, watts):
        self.watts.append(watts)
        self.given_w += (self.watts.popleft() - self.given_w) / (1 + self.cartridge_s)
        surface_k_w = 5.0 / max(self.passed_w, 1.0) ** (2 / 3)  # q goes as the superheat cubed
        up, down = 1 / (self.half_k_w + surface_k_w), 1 / self.half_k_w
        middle_w = self.rod_j_k * self.middle_c + down * self.core_c + up * 100
        self.middle_c = middle_w / (self.rod_j_k + down + up)
        lost_w = self.loss_w_k * (self.core_c - 22) + down * (self.core_c - self.middle_c)
        self.core_c += (self.given_w - lost_w) / self.core_j_k
        self.passed_w = up * (self.middle_c - 100)
        self.superheat_k = surface_k_w * self.passed_w

    def seen(self, t):
        error_k = self.noise.gauss(0, self.sigma_k)
        flux = 10 * (self.passed_w + error_k / self.half_k_w)
        return SimpleNamespace(
            t=t, dt=1.0, power_w=None, flux_kw_m2=flux, superheat_k=self.superheat_k,
            core_c=self.core_c + self.noise.gauss(0, self.sigma_k),
        )  # fmt: skip


def climb(folder, block, share=1.0, **control):
    """For each step but the first: the time to settle in 0.2 K, and the overshoot of the flux.

    The block gets `share` of the power that is commanded.
    """
    rig = {"block": {"core_depth_mm": block.rod_mm}, "control": control}
    rig["heater"] = {"response_s": max(4, len(block.watts))}
    loop = ConductionLoop(load_setup(shipped_with(folder, "block-water", rig), simulate=True))
    t, settled_s, overshoots = 0, [], []
    for before, flux in zip([0, *FLUXES], FLUXES, strict=False):
        cores_c, beyond = [], []
        for _ in range(STEP_S if before else 2 * STEP_S):
            t += 1
            block.second(share * loop.update(block.seen(t), flux / 10, may_rise=True) ** 2 / 48)
            cores_c.append(block.core_c)
            beyond.append(math.copysign(1, flux - before) * (10 * block.passed_w / flux - 1))
        assert 10 * block.passed_w == pytest.approx(flux, rel=0.01)
        settled_s.append(max(n for n, c in enumerate(cores_c) if abs(c - cores_c[-1]) > 0.2))
        overshoots.append(max(beyond))
    return statistics.median(settled_s[1:]), max(overshoots[1:])


BLOCKS = {
    "usual": {},
    "light": {"kg": 0.08},
    "heavy": {"kg": 1.2},
    "tight cartridges": {"cartridge_s": 3},
    "loose cartridges": {"cartridge_s": 60},
    "a third reaches the surface": {"loss_w_k": 0.7},
    "late supply": {"late_s": 15},
    "noisy": {"sigma_k": 0.1},
}


@pytest.mark.parametrize("name", BLOCKS)
def test_a_block_settles_in_half_a_window_without_passing_its_flux(tmp_path, name):
    settled_s, overshoot = climb(tmp_path, Block(**BLOCKS[name]))
    assert settled_s <= 300 and overshoot < 0.01


@pytest.mark.parametrize("name", BLOCKS)
def test_a_block_still_settles_with_twice_the_gain(tmp_path, name):
    assert climb(tmp_path, Block(**BLOCKS[name]), flux_lag_s=30)[0] < 600


def test_a_block_that_gets_half_of_the_commanded_power_settles(tmp_path):
    assert climb(tmp_path, Block(), share=0.5)[0] < 400


def test_a_block_whose_first_power_only_covers_its_loss_still_warms(tmp_path):
    assert climb(tmp_path, Block(kg=2.5, cartridge_s=30))[0] < 400

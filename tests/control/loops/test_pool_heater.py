"""The pool heater's loop on subcooled pools, small and large, whose heat arrives late."""

import random
from collections import deque
from pathlib import Path
from types import SimpleNamespace

import pytest

from control.campaign import load_setup
from control.loops import PoolHeaterLoop
from daq.acquire import HandWork


def hold(pool_j_k, heater_s, late_s, sigma_k=0.02, seconds=3500):
    """The pool's temperatures, less its target. It starts 5 K cold, and a coil takes 120 W."""
    setup = load_setup(Path("chip-fc72"), simulate=True)
    loop, noise = PoolHeaterLoop(setup, HandWork(setup.rig, ())), random.Random(0)
    aim_c = setup.pool.aim(101.325, 101.325, 0.2).celsius
    off_k, given_w, on_the_way = [-5.0], 0.0, deque([-5.0] * late_s)
    for t in range(seconds):
        on_the_way.append(off_k[-1])
        pool_c = aim_c + on_the_way.popleft() + noise.gauss(0, sigma_k)
        seen = SimpleNamespace(t=t, dt=1.0, pool_c=pool_c, p_kpa=101.325)
        volts = loop.update(seen, 101.325, 0.0, None)[1]
        given_w += (volts**2 / 36 - given_w) / (1 + heater_s)
        off_k.append(off_k[-1] + (given_w - 120 - 5 * off_k[-1]) / pool_j_k)
    return off_k


@pytest.mark.parametrize(("heater_s", "late_s"), [(5, 2), (60, 15), (30, 60)])
@pytest.mark.parametrize("pool_j_k", [2400, 4700, 20_000])
def test_a_pool_comes_to_rest_within_the_steady_band(pool_j_k, heater_s, late_s):
    assert max(map(abs, hold(pool_j_k, heater_s, late_s)[-600:])) < 0.1


def test_noise_is_not_taken_for_hunting():
    assert max(map(abs, hold(4700, 10, 2, sigma_k=0.12)[600:])) < 0.1

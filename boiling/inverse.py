"""A surface's flux and temperature from sensors below it, sample by sample.

The method is Beck's function specification: each step takes the constant flux that best fits the
next few readings. Flux out of the surface is positive. Units are SI, temperatures °C.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import ArrayLike

from boiling.arrays import Floats
from boiling.conduction import Body, Mesh
from boiling.errors import InputError

MOST_FUTURE_STEPS = 200
_LEAST_FOURIER = 0.3
"""α·t/depth² of the shortest look ahead. In less time, hardly any heat reaches the sensor."""
_DRIFT_K = 3.0
"""The properties are taken again when any node has moved so far."""
_LONGEST_STRIDE = 512


class Estimates(NamedTuple):
    """Means over each step. `seconds` is its middle, counted from the first sample."""

    seconds: Floats
    flux_w_m2: Floats
    wall_c: Floats


class Smoothing(NamedTuple):
    """What was chosen, and the standard deviations that the sensors' noise then causes."""

    step_s: float
    future_steps: int
    flux_noise_w_m2: float
    wall_noise_k: float

    @property
    def span_s(self) -> float:
        """How far it looks ahead: the delay of a live estimate, and the finest detail shown."""
        return self.step_s * self.future_steps


class _Filter:
    """With fixed properties the method is a digital filter, whose state is the nodes' excess."""

    def __init__(self, mesh: Mesh, places: Floats, step_s: float, steps: int, t_c: Floats) -> None:
        modes, self.t_c, self._steps = mesh.modes(t_c), t_c, steps
        ahead = [modes.after(step_s * n, places) for n in range(1, steps + 1)]
        free, forced = map(np.vstack, zip(*ahead, strict=True))
        self._gain = np.linalg.pinv(forced)
        self._memory = self._gain @ free
        decay, self._push = modes.after(step_s, np.eye(len(t_c)))
        self._transition = decay - self._push @ self._memory

    def run(self, state: Floats, readings: Floats) -> tuple[Floats, Floats]:
        """The states before and after each step that the readings settle, and its flux."""
        sensors = readings.shape[1]
        fitted = (
            sliding_window_view(readings.ravel(), self._steps * sensors)[::sensors] @ self._gain.T
        )
        states, advance = np.vstack([state, fitted @ self._push.T]), self._transition.dot
        for following in states[1:]:
            following += advance(state)
            state = following
        return states, fitted[:, 0] - states[:-1] @ self._memory[0]


class InverseSolver:
    """Give it the sensors' readings every `step_s`. It reads no clock.

    The first sample is taken as a body at rest: uniform or, in a rod, on a straight line.
    Each estimate comes `future_steps` − ½ steps after the moment that it describes.

    Example 4.2 of Woodbury, Najafi, de Monte and Beck, where heat enters a thick steel wall:

    >>> solver = InverseSolver(Body("slab", 0.1, [40], [4e6]), [0.01], 5.0, future_steps=2)
    >>> (solver.add([30, 35.706, 62.419, 109.741]).flux_w_m2 / 1e4).round().tolist()
    [-30.0, -60.0]
    """

    def __init__(
        self, body: Body, depths_m: Sequence[float], step_s: float, future_steps: int
    ) -> None:
        if not (len(depths_m) and all(0 <= depth <= body.size_m for depth in depths_m)):
            raise InputError("each sensor must lie inside the body")
        if body.shape == "rod" and len(set(depths_m)) < 2:
            raise InputError("a rod needs sensors at two depths or more")
        self._body, self._depths_m = body, depths_m
        self._step_s, self._future_steps = step_s, future_steps
        self._waiting = np.empty((0, len(depths_m)))
        self._filter: _Filter | None = None
        self._done = 0

    def add(self, readings_c: ArrayLike) -> Estimates:
        """One sample or many, with a reading of each sensor. Gives the steps now settled."""
        rows = np.reshape(readings_c, (-1, len(self._depths_m))) - self._body.ambient_c
        if not np.isfinite(rows).all():
            raise InputError("the inverse solver needs a number from every sensor in every sample")
        if self._filter is None and len(rows):
            self._start(rows[0])
            rows = rows[1:]
        self._waiting = np.vstack([self._waiting, rows])
        fluxes, walls, stride = [np.empty(0)], [np.empty(0)], 1
        while len(self._waiting) >= self._future_steps:
            flux, wall = self._advance(stride)
            fluxes.append(flux)
            walls.append(wall)
            stride = min(2 * len(flux), _LONGEST_STRIDE)
        steps = np.arange(self._done - sum(map(len, fluxes)), self._done)
        return Estimates((steps + 0.5) * self._step_s, np.hstack(fluxes), np.hstack(walls))

    def noise_gains(self, t_c: float) -> tuple[float, float]:
        """The flux's and the wall's noise for each kelvin of white noise in each sensor."""
        sensors, steps = len(self._depths_m), self._future_steps
        mesh = self._mesh_at(t_c)
        rest = np.zeros(len(mesh.depths))
        fixed = _Filter(mesh, mesh.sensors(self._depths_m), self._step_s, steps, rest + t_c)
        pulses = np.zeros((sensors, 10 * steps + 30, sensors))
        pulses[:, steps] = np.eye(sensors)
        with np.errstate(over="ignore", invalid="ignore"):
            states, fluxes = map(np.array, zip(*(fixed.run(rest, p) for p in pulses), strict=True))
            walls = (states[:, 1:, 0] + states[:, :-1, 0]) / 2
            return float(np.linalg.norm(fluxes)), float(np.linalg.norm(walls))

    def _mesh_at(self, t_c: float) -> Mesh:
        reach = math.sqrt(self._body.diffusivity(t_c) * self._step_s)
        return Mesh(self._body, max(min(self._depths_m), reach))

    def _start(self, excess: Floats) -> None:
        self._mesh = self._mesh_at(excess.mean() + self._body.ambient_c)
        self._places = self._mesh.sensors(self._depths_m)
        line = (
            np.polyfit(self._depths_m, excess, 1) if self._body.shape == "rod" else [excess.mean()]
        )
        self._state = np.polyval(line, self._mesh.depths)
        self._fix_properties(self._state + self._body.ambient_c)

    def _fix_properties(self, t_c: Floats) -> _Filter:
        self._filter = _Filter(self._mesh, self._places, self._step_s, self._future_steps, t_c)
        return self._filter

    def _advance(self, stride: int) -> tuple[Floats, Floats]:
        """Up to `stride` steps, for as long as the properties hold; at least one."""
        assert self._filter is not None
        readings = self._waiting[: stride + self._future_steps - 1]
        states, flux = self._filter.run(self._state, readings)
        middles = (states[1:] + states[:-1]) / 2 + self._body.ambient_c
        drifted = np.abs(middles - self._filter.t_c).max(axis=1) > _DRIFT_K
        count = int(drifted.argmax()) if drifted.any() and not self._body.is_linear else len(flux)
        if not count:
            first = readings[: self._future_steps]
            (states, flux), count = self._fix_properties(middles[0]).run(self._state, first), 1
        self._state, self._waiting = states[count], self._waiting[count:]
        self._done += count
        return flux[:count], (
            states[:count, 0] + states[1 : count + 1, 0]
        ) / 2 + self._body.ambient_c


def least_span_s(body: Body, depths_m: Sequence[float], t_c: float) -> float:
    """The shortest look ahead in which a change at the surface shows at the nearest sensor."""
    return _LEAST_FOURIER * min(depths_m) ** 2 / body.diffusivity(t_c)


def choose_smoothing(
    body: Body,
    depths_m: Sequence[float],
    step_s: float,
    *,
    noise_k: float,
    flux_noise_w_m2: float,
    t_c: float,
    most_steps: int = MOST_FUTURE_STEPS,
) -> Smoothing:
    """The fewest future steps that the depth allows, and that give no more noise than asked for.

    If `most_steps` are not enough, the result's `flux_noise_w_m2` shows it.
    """
    steps = max(1, math.ceil(least_span_s(body, depths_m, t_c) / step_s))
    while True:
        flux_gain, wall_gain = InverseSolver(body, depths_m, step_s, steps).noise_gains(t_c)
        if flux_gain * noise_k <= flux_noise_w_m2 or steps >= most_steps:
            return Smoothing(step_s, steps, flux_gain * noise_k, wall_gain * noise_k)
        steps = min(math.ceil(1.2 * steps), most_steps)

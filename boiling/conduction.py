"""Transient conduction in one dimension, by finite volumes. Units are SI, temperatures °C."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np
from numpy.polynomial.polynomial import polyval

from boiling.arrays import Floats
from boiling.errors import InputError

Shape = Literal["slab", "rod", "cylinder", "sphere"]
_NODES = 48
_CELLS_TO_SENSOR = 16


@dataclass(frozen=True)
class Body:
    """`size_m` is a radius, a slab's thickness, or a rod's length down to its deepest sensor.

    A rod boils on one end. The heat that enters its other end is unknown, and is estimated too.
    `loss_w_m2k` acts towards `ambient_c` on a slab's back, or on the side of a rod of
    `rod_radius_m`. The properties are polynomials in °C, with the constant first.
    """

    shape: Shape
    size_m: float
    conductivity_w_m_k: Sequence[float]
    heat_capacity_j_m3k: Sequence[float]
    loss_w_m2k: float = 0.0
    ambient_c: float = 0.0
    rod_radius_m: float = np.inf

    @property
    def is_linear(self) -> bool:
        return len(self.conductivity_w_m_k) == len(self.heat_capacity_j_m3k) == 1

    def properties(self, t_c: Floats) -> tuple[Floats, Floats]:
        """The conductivity, and the heat capacity of a cubic metre."""
        k, c = polyval(t_c, self.conductivity_w_m_k), polyval(t_c, self.heat_capacity_j_m3k)
        if (bad := ~((k > 0) & (c > 0))).any():
            name = "conductivity" if not k[bad][0] > 0 else "specific heat"
            raise InputError(f"the body's {name} is not above zero at {t_c[bad][0]:.0f} °C")
        return np.asarray(k, float), np.asarray(c, float)

    def diffusivity(self, t_c: float) -> float:
        k, c = self.properties(np.array([t_c]))
        return float(k[0] / c[0])


class Modes(NamedTuple):
    """The body's patterns of temperature that each decay at one rate, with fixed properties."""

    rates: Floats
    shapes: Floats
    """Nodes by modes."""
    weights: Floats
    """Modes by nodes: how much of each mode a set of temperatures holds."""
    drive: Floats
    """Modes by fluxes: out of the surface and, for a rod, into its far end."""

    def after(self, seconds: float, places: Floats) -> tuple[Floats, Floats]:
        """What `places` will read: per kelvin now at each node, and per unit of constant flux."""
        seen = places @ self.shapes
        growth = -np.expm1(-self.rates * seconds) / self.rates
        return (seen * np.exp(-self.rates * seconds)) @ self.weights, (seen * growth) @ self.drive


class Mesh:
    """Node 0 is on the surface. The cells there are fine enough for a sensor at `scale_m`."""

    def __init__(self, body: Body, scale_m: float) -> None:
        self.body, size = body, body.size_m
        for ratio in np.geomspace(1, 1e4, 40):
            widths = np.geomspace(1, ratio, _NODES - 1)
            if size / widths.sum() <= scale_m / _CELLS_TO_SENSOR:
                break
        self.depths = np.concatenate([[0], np.cumsum(widths)]) * size / widths.sum()
        power = {"cylinder": 1, "sphere": 2}.get(body.shape, 0)
        faces = 1 - np.concatenate([[0], (self.depths[1:] + self.depths[:-1]) / 2, [size]]) / size
        # All is per square metre of the surface.
        self._volumes = -np.diff(faces ** (power + 1)) * size / (power + 1)
        self._paths = faces[1:-1] ** power / np.diff(self.depths)
        self._losses = 2 * body.loss_w_m2k / body.rod_radius_m * self._volumes
        self._losses[-1] += body.loss_w_m2k * (body.shape == "slab")

    def sensors(self, depths_m: Sequence[float]) -> Floats:
        """Sensors by nodes: each reads the parabola through its three nearest nodes."""
        places = np.zeros((len(depths_m), _NODES))
        for row, depth in zip(places, depths_m, strict=True):
            near = np.argsort(np.abs(self.depths - depth))[:3]
            row[near] = np.linalg.inv(np.vander(self.depths[near] - depth, increasing=True))[0]
        return places

    def modes(self, t_c: Floats) -> Modes:
        """With the properties at these temperatures of the nodes."""
        k, c = self.body.properties(t_c)
        links, root = self._paths * (k[1:] + k[:-1]) / 2, np.sqrt(c * self._volumes)
        own = np.append(links, 0) + np.append(0, links) + self._losses
        stiffness = np.diag(own) - np.diag(links, -1)  # eigh reads the lower half
        rates, vectors = np.linalg.eigh(stiffness / np.outer(root, root))
        shapes = vectors / root[:, None]
        drive = [-shapes[0], shapes[-1]] if self.body.shape == "rod" else [-shapes[0]]
        return Modes(np.maximum(rates, 1e-12), shapes, vectors.T * root, np.column_stack(drive))

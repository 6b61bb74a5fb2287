"""Steady conduction in the wall of a grooved, internally heated boiling tube.

The two problems are those of Stelute (2004), §3.7: the cross-section, which gives the coefficient
A in T_wall = reading − A·q, and the section along the axis, which gives the heat lost to the
unheated ends. The heater delivers a uniform flux to the bore, and the outer surface boils with an
h that follows its local superheat. Both are solved by finite volumes about the nodes of a grid
whose lines follow the groove's edges, with Newton's method for the boiling surface.
"""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

from boiling.arrays import Floats, Mask
from boiling.errors import InputError

_CELLS = 16
"""Cells across each stretch of uniform material, before refinement."""
_TOLERANCE = 1e-7
_MAX_ITERATIONS = 200


@dataclass(frozen=True)
class GroovedTube:
    """Lengths in m, conductivities in W/(m K).

    Each groove is a sector that runs from the bore out to `groove_radius`, where it is
    `groove_width` wide and where its thermocouple sits. With no grooves, the thermocouple is
    taken to sit at that radius in solid metal.
    """

    radius: float
    bore_radius: float
    groove_radius: float
    groove_width: float
    grooves: int
    heated_length: float
    unheated_length: float
    """At each end."""
    conductivity: float
    filler_conductivity: float

    def __post_init__(self) -> None:
        if not 0 < self.bore_radius < self.radius:
            raise InputError("the wall must be thinner than the tube's radius")
        if not self.groove_radius < self.radius:
            raise InputError(
                f"the groove is deeper than the wall: it reaches r = {self.groove_radius * 1e3:g} "
                f"mm, and the outer surface is at {self.radius * 1e3:g} mm"
            )
        if self.groove_radius < self.bore_radius * (1 - 1e-9):
            raise InputError(
                f"the groove does not reach the wall: it ends at r = {self.groove_radius * 1e3:g} "
                f"mm, and the bore is at {self.bore_radius * 1e3:g} mm"
            )
        if self.grooves * self.groove_width >= 2 * math.pi * self.groove_radius:
            raise InputError(
                f"{self.grooves} grooves {self.groove_width * 1e3:g} mm wide overlap: the "
                f"circumference at their radius is {2e3 * math.pi * self.groove_radius:.1f} mm"
            )


@dataclass(frozen=True)
class BoilingLaw:
    """h = C·q^exponent, through the operating point `q` in W/m² and `h` in W/(m² K)."""

    q: float
    h: float
    exponent: float

    @property
    def superheat(self) -> float:
        return self.q / self.h

    def flux(self, superheat: Floats) -> tuple[Floats, Floats]:
        """q = q_0·(ΔT/ΔT_0)^(1/(1 − exponent)) in W/m² at each superheat in K, and its slope.

        >>> flux, slope = BoilingLaw(q=1e4, h=1e3, exponent=0.5).flux(np.array([20.0]))
        >>> flux.item(), slope.item()
        (40000.0, 4000.0)
        """
        power = 1 / (1 - self.exponent)
        local_h = self.h * np.abs(superheat / self.superheat) ** (power - 1)
        return local_h * superheat, power * local_h


@dataclass(frozen=True)
class Field:
    """Temperature above saturation, in K, at `radii` (rows) and `positions` (columns)."""

    radii: Floats
    positions: Floats
    superheat: Floats
    imbalance: float
    """Heat boiled off less heat supplied, as a share of the heat supplied."""


@dataclass(frozen=True)
class CrossSection:
    """The sector from the middle of a groove to half-way to the next; positions are radians."""

    field: Field
    coefficient: float
    """A in K per W/m², from the top of the groove to the surface above it."""
    mean_coefficient: float
    """The same, to the mean temperature of the surface."""
    surface_spread: float
    """The warmest less the coolest superheat round the outer surface, in K."""


@dataclass(frozen=True)
class AxialSection:
    """Half the tube; positions are metres from the middle of the heater."""

    field: Field
    loss: float
    """The share of the heat that leaves outside the heated length."""
    centre_deficit: float
    """How much the end losses cool the surface at mid-length, in K."""
    centre_loss: float
    """The share of the flux that they take from the surface at mid-length."""


def solve_cross_section(tube: GroovedTube, law: BoilingLaw, refinement: int = 2) -> CrossSection:
    """Solves ∇·(k∇T) = 0 in radius and angle. `refinement` multiplies the cells in each direction.

    Range: mid-length of a long tube, where no heat flows along it.

    With no groove, A = r·ln(r/r_groove)/k, which is 0.00961 K per kW/m² for this brass tube:

    >>> tube = GroovedTube(0.0095, 0.0064, 0.0085, 0.0015, 0, 0.21, 0.05, 110, 0.72)
    >>> round(1e3 * solve_cross_section(tube, BoilingLaw(50e3, 5e3, 0.7), 1).coefficient, 5)
    0.00961
    """
    radii = _radii(tube, refinement)
    half_groove = tube.groove_width / (2 * tube.groove_radius) if tube.grooves else 0.0
    angles = _grid([0.0, half_groove, math.pi / max(tube.grooves, 1)], refinement)
    k = _conductivities(tube, radii, _middles(angles) < half_groove)
    # In ln r and the angle, conduction in a ring is that of a flat plate.
    thickness, width = np.diff(np.log(radii))[:, None], np.diff(angles)[None, :]
    area = tube.radius * _at_nodes(np.diff(angles))
    field = _solve(
        radii, angles, k * width / thickness, k * thickness / width, law.q * area, area, law
    )
    surface = field.superheat[-1]
    sensor = field.superheat[np.argmin(np.abs(radii - tube.groove_radius)), 0]
    above, mean = (sensor - np.array([surface[0], area @ surface / area.sum()])) / law.q
    return CrossSection(field, float(above), float(mean), float(np.ptp(surface)))


def solve_axial_section(
    tube: GroovedTube, law: BoilingLaw, *, through_groove: bool = False, refinement: int = 2
) -> AxialSection:
    """Solves ∇·(k∇T) = 0 in radius and length, with the tube's ends insulated.

    The wall is solid metal or, `through_groove`, as if a groove ran all the way round. The real
    tube lies between the two. `refinement` multiplies the cells in each direction.

    With a constant h, a thin wall is a fin with m² = h/(k·thickness), which loses 1/(m·L) of its
    heat. Here m = 100/m and L = 0.5 m:

    >>> tube = GroovedTube(0.05, 0.0499, 0.04995, 0.001, 0, 0.5, 0.1, 400, 0.72)
    >>> round(solve_axial_section(tube, BoilingLaw(4e3, 400, 0.0)).loss, 3)
    0.02
    """
    radii, half = _radii(tube, refinement), tube.heated_length / 2
    # The end effect fades within a few wall thicknesses in steel, so the grid crowds there.
    near = 4 * (tube.radius - tube.bore_radius)
    beyond = half + min(near, tube.unheated_length)
    edges = [0.0, max(half - near, 0.0), half, beyond, half + tube.unheated_length]
    positions = _grid(edges, refinement)
    length = np.diff(positions)
    k = _conductivities(tube, radii, np.full(length.shape, through_groove and tube.grooves > 0))
    ring = np.diff(radii**2)[:, None] / 2
    heated = _middles(positions) < half
    field = _solve(
        radii,
        positions,
        k * length / np.diff(np.log(radii))[:, None],
        k * ring / length,
        law.q * tube.radius * _at_nodes(length * heated),
        tube.radius * _at_nodes(length),
        law,
    )
    surface = field.superheat[-1]
    shares = law.flux(surface)[0] / law.q
    lost = float(shares @ _at_nodes(length * ~heated)) / half
    return AxialSection(field, lost, law.superheat - float(surface[0]), 1 - float(shares[0]))


def _radii(tube: GroovedTube, refinement: int) -> Floats:
    return _grid([tube.bore_radius, tube.groove_radius, tube.radius], refinement)


def _grid(edges: list[float], refinement: int) -> Floats:
    """Nodes on every edge, crowded towards the edges, where the field bends most."""
    steps = (1 - np.cos(np.linspace(0, math.pi, _CELLS * refinement + 1)[1:])) / 2
    least = 1e-6 * (edges[-1] - edges[0])
    parts = [start + (end - start) * steps for start, end in pairwise(edges) if end - start > least]
    return np.concatenate([edges[:1], *parts])


def _middles(nodes: Floats) -> Floats:
    return (nodes[:-1] + nodes[1:]) / 2


def _conductivities(tube: GroovedTube, radii: Floats, grooved: Mask) -> Floats:
    filled = np.outer(_middles(radii) < tube.groove_radius, grooved)
    return np.where(filled, tube.filler_conductivity, tube.conductivity)


def _at_nodes(per_cell: Floats, axis: int = 0) -> Floats:
    """Give half of each cell's quantity to the node on either side of it."""
    padded = np.pad(np.moveaxis(per_cell, axis, -1), [(0, 0)] * (per_cell.ndim - 1) + [(1, 1)])
    return np.moveaxis((padded[..., :-1] + padded[..., 1:]) / 2, -1, axis)


def _solve(
    radii: Floats,
    positions: Floats,
    outward: Floats,
    sideways: Floats,
    supplied: Floats,
    area: Floats,
    law: BoilingLaw,
) -> Field:
    """`outward` and `sideways` are each cell's conductances; the rest are per boundary node."""
    nodes = np.arange(radii.size * positions.size).reshape(radii.size, positions.size)
    conductance = np.concatenate([_at_nodes(outward, 1).ravel(), _at_nodes(sideways, 0).ravel()])
    starts = np.concatenate([nodes[:-1].ravel(), nodes[:, :-1].ravel()])
    ends = np.concatenate([nodes[1:].ravel(), nodes[:, 1:].ravel()])
    identity = sparse.identity(nodes.size, format="csr")
    drops = identity[starts] - identity[ends]
    conduction = drops.T @ sparse.diags(conductance) @ drops

    bore, surface = nodes[0], nodes[-1]
    superheat = np.full(nodes.size, law.superheat)
    for _ in range(_MAX_ITERATIONS):
        flux, slope = law.flux(superheat[surface])
        # From differences of temperature, which keeps their digits in a good conductor.
        residual = drops.T @ (conductance * (drops @ superheat))
        residual[bore] -= supplied
        residual[surface] += area * flux
        boiling = sparse.coo_matrix((area * slope, (surface, surface)), shape=conduction.shape)
        step = spsolve((conduction + boiling).tocsc(), residual, permc_spec="MMD_AT_PLUS_A")
        superheat -= step
        if np.abs(step[surface]).max() < _TOLERANCE * law.superheat:
            imbalance = area @ law.flux(superheat[surface])[0] / supplied.sum() - 1
            return Field(radii, positions, superheat.reshape(nodes.shape), float(imbalance))
    raise InputError("the calculation did not converge; check the units of h and of the tube")

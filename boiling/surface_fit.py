"""Fits the coefficients of `eesc-surface` to measured points.

This is penalised least squares in ln ΔT. The penalty says that each term varies smoothly with
roughness and that the materials resemble each other, which carries the model across the
combinations that were not measured.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from boiling.ageing import ageing_factor
from boiling.arrays import Floats
from boiling.convection import TUBE_DIAMETER, natural_convection_h
from boiling.fluids import Fluid
from boiling.materials import Material
from boiling.surface_form import (
    TUBES,
    SplineSurface,
    fluid_side,
    spline_basis,
    superheat,
    tube_weights,
)


@dataclass(frozen=True)
class Measurement:
    """One point of a descending curve, in SI units but for roughness and age."""

    fluid: Fluid
    material: Material
    ra_um: float
    age_h: float
    p: float
    q: float
    h: float


@dataclass(frozen=True)
class Prior:
    """How far a term is expected to move, as standard deviations."""

    size: int  # spline coefficients for each material
    overall: float
    by_material: float
    by_roughness: float
    by_both: float
    joining: float = 0.0
    """How closely the materials agree at the roughest, where only copper was measured; 0 to 1."""


PRIORS = {
    "level": Prior(18, 0.3, 0.2, 0.3, 0.2, joining=0.99),
    "level_pressure": Prior(6, 0.05, 0.04, 0.03, 0.03),
    "level_pressure_squared": Prior(4, 0.02, 0.01, 0.005, 0.005),
    "level_fluid": Prior(8, 0.1, 0.05, 0.08, 0.04),
    "slope": Prior(10, 0.2, 0.3, 0.2, 0.2),
    "slope_pressure": Prior(4, 0.1, 0.05, 0.03, 0.03),
    "slope_fluid": Prior(6, 0.15, 0.1, 0.1, 0.05),
    "slope_low": Prior(8, 0.3, 0.3, 0.2, 0.2),
    "slope_low_pressure": Prior(4, 0.2, 0.1, 0.05, 0.05),
    "slope_high": Prior(6, 0.2, 0.2, 0.1, 0.1),
    "resistance": Prior(10, 1.0, 1.5, 1.0, 1.0, joining=0.99),
    "resistance_pressure": Prior(4, 0.2, 0.1, 0.1, 0.1),
    "resistance_fluid": Prior(4, 0.2, 0.1, 0.1, 0.1),
}
# Correlation lengths, as shares of the whole range of roughness: all materials', and each one's.
_SHARED_LENGTH, _OWN_LENGTH = 0.6, 0.5
_SCATTER = 0.04  # of ln ΔT; points of one curve err together, so this exceeds their own scatter
_SUPERHEAT_ERROR_K = 0.15
_MAX_STEPS = 60


def fit_surface(points: Sequence[Measurement]) -> SplineSurface:
    """The surface model that best fits `points`. The simulated rig can use it as it is."""
    problem = _Problem(points, PRIORS)
    z = np.zeros(problem.size)
    cost = problem.cost(z)
    for _ in range(_MAX_STEPS):
        step = problem.gauss_newton_step(z)
        while (trial := problem.cost(z + step)) > cost and np.abs(step).max() > 1e-9:
            step /= 2
        z, gain, cost = z + step, cost - trial, trial
        if gain < 1e-3:
            break
    return problem.surface(z)


class _Problem:
    """The unknowns `z` are the coefficients, scaled so that the penalty is |z|²."""

    def __init__(self, points: Sequence[Measurement], priors: Mapping[str, Prior]) -> None:
        q, pr, ra_um, molar_mass, side, ageing, measured, convective = np.array(
            [_row(point) for point in points]
        ).T
        self._conditions = (q, pr, ra_um, molar_mass, side)
        self._ageing, self._measured, self._convective = ageing, measured, convective
        self._scatter = np.hypot(_SCATTER, _SUPERHEAT_ERROR_K / measured)
        weights = np.array([tube_weights(point.material) for point in points])
        self._roots = {name: _covariance_root(prior) for name, prior in priors.items()}
        self._designs = {}
        for name, prior in priors.items():
            basis = weights[:, :, None] * spline_basis(ra_um, prior.size)[:, None, :]
            self._designs[name] = basis.reshape(len(points), -1) @ self._roots[name]
        self.size = sum(len(root) for root in self._roots.values())

    def cost(self, z: Floats) -> float:
        residuals = self._residuals(self._terms(z))
        return float(residuals @ residuals + z @ z)

    def gauss_newton_step(self, z: Floats) -> Floats:
        terms, nudge = self._terms(z), 1e-6
        residuals = self._residuals(terms)
        blocks = []
        for name, design in self._designs.items():
            slope = (self._residuals(terms | {name: terms[name] + nudge}) - residuals) / nudge
            blocks.append(slope[:, None] * design)
        jacobian = np.hstack(blocks)
        curvature = jacobian.T @ jacobian + np.eye(self.size)
        return np.asarray(-np.linalg.solve(curvature, jacobian.T @ residuals + z))

    def surface(self, z: Floats) -> SplineSurface:
        return SplineSurface(
            {
                name: (self._roots[name] @ part).reshape(len(TUBES), -1).round(4).tolist()
                for name, part in self._split(z).items()
            }
        )

    def _split(self, z: Floats) -> dict[str, Floats]:
        ends = np.cumsum([len(root) for root in self._roots.values()])
        return dict(zip(self._roots, np.split(z, ends[:-1]), strict=True))

    def _terms(self, z: Floats) -> dict[str, Floats]:
        return {name: self._designs[name] @ part for name, part in self._split(z).items()}

    def _residuals(self, terms: Mapping[str, Floats]) -> Floats:
        boiling = superheat(terms, *self._conditions) / self._ageing
        # At the lowest fluxes natural convection takes over. The corner is rounded for the solver.
        combined = -np.logaddexp(-20 * np.log(boiling), -20 * np.log(self._convective)) / 20
        return np.asarray((combined - np.log(self._measured)) / self._scatter)


def _row(point: Measurement) -> tuple[float, ...]:
    fluid, measured = point.fluid, point.q / point.h
    convection = natural_convection_h(fluid, fluid.t_sat(point.p), measured, TUBE_DIAMETER)
    return (
        point.q,
        point.p / fluid.p_crit,
        point.ra_um,
        fluid.molar_mass,
        fluid_side(fluid),
        ageing_factor(point.material, point.ra_um, point.age_h),
        measured,
        point.q / convection,
    )


def _covariance_root(prior: Prior) -> Floats:
    knots = np.arange(prior.size) / (prior.size - 3)
    apart = np.abs(knots[:, None] - knots)
    shared = prior.overall**2 + prior.by_roughness**2 * _matern(apart / _SHARED_LENGTH)
    own = prior.by_material**2 + prior.by_both**2 * _matern(apart / _OWN_LENGTH)
    own -= prior.joining * np.outer(own[-2], own[-2]) / own[-2, -2]
    count = len(TUBES)
    covariance = np.kron(np.ones((count, count)), shared) + np.kron(np.eye(count), own)
    return np.asarray(np.linalg.cholesky(covariance), dtype=np.float64)


def _matern(distance: Floats) -> Floats:
    """Matérn's 3/2 correlation, which favours curves with a continuous slope."""
    return np.asarray((1 + 3**0.5 * distance) * np.exp(-(3**0.5) * distance))

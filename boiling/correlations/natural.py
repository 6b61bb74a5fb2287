"""Turns a Nusselt correlation for natural convection into h at given conditions."""

from collections.abc import Callable

import numpy as np

from boiling.arrays import Floats
from boiling.convection import film_of
from boiling.correlations.conditions import Conditions
from boiling.correlations.correlation import Limit

_MAX_ROUNDS = 40
_CLOSE_ENOUGH = 0.02  # Morgan's constants jump between ranges, so some fluxes have no exact answer


def convection_h(nusselt: Callable[..., Floats], at: Conditions, **constants: float) -> Floats:
    """h at the measured superheat, or else at the superheat that carries the flux."""

    def h_at(superheat: Floats) -> Floats:
        film = film_of(at.fluid, at.t_pool_k, superheat)
        grashof = film.grashof(superheat, at.diameter_m)
        return nusselt(grashof, film.prandtl, **constants) * film.conductivity / at.diameter_m

    if at.superheat_k is not None:
        return h_at(at.superheat_k)
    superheat = np.full(at.q.shape, 10.0)
    for _ in range(_MAX_ROUNDS):
        h = h_at(superheat)
        # h rises as about the fourth root of the superheat, so this is nearly Newton's step.
        change = np.nan_to_num(at.q / (h * superheat), nan=1.0) ** 0.8
        if np.abs(change - 1).max() < 1e-9:
            break
        superheat = superheat * change
    return np.where(np.abs(change - 1) < _CLOSE_ENOUGH, h, np.nan)


def rayleigh(low: float, high: float) -> Limit:
    def read(at: Conditions, h: Floats) -> Floats:
        grashof, prandtl = groups(at, h)
        return grashof * prandtl

    return Limit("Rayleigh number", low, high, read)


def prandtl(low: float, high: float) -> Limit:
    return Limit("Prandtl number", low, high, lambda at, h: groups(at, h)[1])


def groups(at: Conditions, h: Floats) -> tuple[Floats, Floats]:
    """The Grashof and Prandtl numbers."""
    superheat = np.nan_to_num(at.q / h) if at.superheat_k is None else at.superheat_k
    film = film_of(at.fluid, at.t_pool_k, superheat)
    return film.grashof(superheat, at.diameter_m), film.prandtl

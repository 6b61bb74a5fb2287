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
    """h = Nu·k/D in W/(m² K), at the measured superheat, or else at the one that carries the flux.

    nusselt: a function of the Grashof and Prandtl numbers, and of any `constants`.

    The EESC-USP fit gives 179 for R-123 at 5.4 °C and 4.7 K, which is 841 W/m²:

    >>> from boiling.convection import eesc_rayleigh
    >>> from boiling.fluids import find_fluid
    >>> from boiling.materials import COPPER
    >>> r123 = find_fluid("R123")
    >>> at = Conditions(r123, r123.p_sat(278.55), 841, 0.5, COPPER)
    >>> round(convection_h(eesc_rayleigh, at).item())
    179
    """

    def h_at(superheat: Floats) -> Floats:
        film = film_of(at.fluid, at.t_pool_k, superheat)
        grashof = film.grashof(superheat, at.diameter_m)
        return nusselt(grashof, film.prandtl, **constants) * film.conductivity / at.diameter_m

    if at.superheat_k is not None:
        return h_at(at.superheat_k + at.subcooling_k) * (1 + at.subcooling_k / at.superheat_k)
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
    superheat = superheat + at.subcooling_k
    film = film_of(at.fluid, at.t_pool_k, superheat)
    return film.grashof(superheat, at.diameter_m), film.prandtl

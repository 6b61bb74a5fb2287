"""A forward model of a quench that shares nothing with the solver.

It has even cells with no node on the surface, a boiling curve as its boundary, and SciPy's BDF.
"""

import functools

import numpy as np
from scipy.integrate import solve_ivp
from scipy.sparse import diags

STEEL = ([15.0, 0.012], [460.0, 0.2], 7900.0)
CURVE = ([30, 100, 130, 220, 330, 450, 900], [0, 8e4, 6e5, 2e6, 6e5, 1.5e5, 3.5e5])
"""Wall in °C and flux in W/m²: the peak is at 220 °C and the minimum at 450 °C."""
BODY = """shape = "{shape}"
{size}
depth_mm = {depth_mm}
liquid_c = 30
saturation_c = 100
density_kg_m3 = 7900
conductivity_w_m_k = [15, 0.012]
specific_heat_j_kg_k = [460, 0.2]
"""


@functools.cache
def quench(power, size_m=0.01, end_s=150.0, cells=80):
    """`power` is 0, 1 or 2 for a slab, cylinder or sphere. Gives reading(t, depth) and truth(t)."""
    (k0, k1), (c0, c1), density = STEEL
    edges = np.linspace(0, size_m, cells + 1)
    dx, centres = size_m / cells, (edges[1:] + edges[:-1]) / 2
    volumes = np.diff(edges ** (power + 1)) / (power + 1)

    def surface(field):
        wall = (15 * field[-1] - 10 * field[-2] + 3 * field[-3]) / 8
        return wall, np.interp(wall, *CURVE)

    def rate(t, field):
        inner = -(k0 + k1 * (field[1:] + field[:-1]) / 2) * np.diff(field) / dx
        flows = np.concatenate([[0], inner, [surface(field)[1] * min(t / 2, 1)]]) * edges**power
        return -np.diff(flows) / (volumes * density * (c0 + c1 * field))

    pattern = diags([1.0] * 4, [-2, -1, 0, 1], (cells, cells))
    start = np.full(cells, 800.0)
    solution = solve_ivp(
        rate, (0, end_s), start, "BDF", dense_output=True, rtol=1e-6, jac_sparsity=pattern
    ).sol

    def reading(t, depth_m):
        near = np.argsort(np.abs(size_m - depth_m - centres))[:3]
        return np.polyfit(centres[near] - (size_m - depth_m), solution(t)[near], 2)[-1]

    def truth(t):
        wall, flux = surface(solution(t))
        return wall, flux * np.minimum(t / 2, 1)

    return reading, truth

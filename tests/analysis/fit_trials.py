"""Made-up campaigns whose errors are shared as a rig's are, and how often a fit covers them."""

import dataclasses

import numpy as np

from analysis.fits.fit import fit
from analysis.sources import published_curves
from boiling.correlations.forms import FORMS

TRUTH = {"c": 2.1, "n": 0.72}
FLUXES = np.geomspace(10e3, 110e3, 10)


def coverage(curves, trials, *, stated, shared_by_all, unstated=0.0, as_a_run=False):
    """Of each parameter. Every trial draws its own sizes of error, as U95.

    `shared_by_all` is the share of the variance that is common to the curves. `unstated` is a
    further difference between curves, as a multiple of the error of scale, that no U95 tells of.
    """
    chance, covered = np.random.default_rng(curves), dict.fromkeys(TRUTH, 0)
    q = np.tile(FLUXES, curves)
    curve = np.repeat(np.arange(curves), len(FLUXES))
    blank = published_curves().where(np.zeros(len(q), dtype=int))
    for _ in range(trials):
        u_scale, u_offset_k, u_scatter = chance.uniform([0.01, 0.1, 0.002], [0.08, 0.3, 0.02])
        common, own = chance.normal(0, 0.5, (2, 1)), chance.normal(0, 0.5, (3, curves))[:, curve]
        draws = np.sqrt(1.0 * shared_by_all) * common + np.sqrt(1.0 - shared_by_all) * own[:2]
        draws[1] += unstated * own[2]
        superheat = q / (TRUTH["c"] * q ** TRUTH["n"]) + u_offset_k * draws[0]
        h = q / superheat * np.exp(u_scale * draws[1] + chance.normal(0, u_scatter / 2, len(q)))
        u_h = np.sqrt(u_scale**2 + (u_offset_k / superheat) ** 2 + u_scatter**2)
        points = dataclasses.replace(
            blank,
            curve_id=curve,
            q_kw_m2=q / 1e3,
            h_kw_m2k=h / 1e3,
            superheat_k=q / h,
            u_h_pct=100 * u_h if stated else np.full(len(q), np.nan),
            u_h_unshared_pct=np.full(len(q), 100 * u_scatter if as_a_run else np.nan),
        )
        (group,) = fit(points, FORMS["power-law"], by=()).groups
        for name, (low, high) in group.intervals.items():
            covered[name] += low < TRUTH[name] < high
    return {name: count / trials for name, count in covered.items()}

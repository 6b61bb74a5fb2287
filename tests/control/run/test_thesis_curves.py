"""Whole simulated campaigns against measured curves that the surface model has not seen.

Set BOILRIG_ALL_CURVES=1 to run every curve instead of a spread of them.
"""

import math
import os

import numpy as np

from analysis.fits.surface import fit_surface_to
from analysis.sources import published_curves
from boilrig import Run, Simulation, start_run
from control.campaign import make_setup
from tests.support import campaign_tables, sampled_every

EVERY = os.environ.get("BOILRIG_ALL_CURVES") == "1"


def deviations(folder, points, rows):
    """Leave a curve out of the fit, run its campaign, and compare point by point."""
    left_out = np.zeros(len(points), bool)
    left_out[rows] = True
    curve = points.where(left_out & (points.q_kw_m2 >= 10))
    order = np.argsort(-curve.q_kw_m2)
    order = order if EVERY else order[[0, len(order) // 2, -1]]
    tables = campaign_tables(
        rig="eesc" if EVERY else sampled_every(folder.parent, 10),
        fluid=str(curve.fluid[0]),
        surface={"material": str(curve.material[0]), "ra_um": float(curve.ra_um[0]),
                 "age_h": float(np.nan_to_num(curve.age_h[0]))},
        steady_state={"window_s": 600, "average_s": 60},
        pressures_kpa=[float(curve.p_kpa.mean())],
        heat_fluxes_kw_m2=curve.q_kw_m2[order].tolist(),
    )  # fmt: skip
    setup = make_setup(tables, folder / "campaign.toml", simulate=True)
    vars(setup)["surface_model"] = fit_surface_to(points.where(~left_out))
    assert start_run(setup, folder, Simulation(math.inf)).state == "finished"
    with Run(folder) as run:
        simulated = run.points()
    taken = {point.step: point.h_kw_m2k for point in simulated if not point.flags}
    h = [taken.get(step, math.nan) for step in range(1, len(order) + 1)]
    return np.array(h) / curve.h_kw_m2k[order] - 1


def test_campaigns_at_the_thesis_conditions_are_within_8_per_cent(tmp_path):
    points = published_curves()
    curves = [np.flatnonzero(points.curve_id == n) for n in np.unique(points.curve_id)]
    chosen = curves if EVERY else curves[3::9]
    found = [deviations(tmp_path / str(n), points, rows) for n, rows in enumerate(chosen)]
    errors = np.abs(np.concatenate(found))
    mean_pct, missing = 100 * np.nanmean(errors), np.isnan(errors).sum()
    print(f"{len(chosen)} curves, {len(errors)} points, {missing} not taken: {mean_pct:.2f} %")
    assert mean_pct <= 8 and not missing

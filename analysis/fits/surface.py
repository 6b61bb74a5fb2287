"""Refits `eesc-surface`, and tests it on what was left out of the fit."""

import numpy as np

from analysis.point_set import PointSet, rows_by
from boiling.arrays import Floats, Indices
from boiling.convection import estimated_convection
from boiling.fluids import find_fluid
from boiling.surface_fit import Measurement, fit_surface
from boiling.surface_form import SplineSurface


def fit_surface_to(points: PointSet) -> SplineSurface:
    """The coefficients of `eesc-surface`. A curve of unknown age counts as fresh."""
    return fit_surface(
        [
            Measurement(
                find_fluid(points.fluid[i]),
                points.tube(i),
                points.ra_um[i],
                np.nan_to_num(points.age_h[i]),
                points.p_kpa[i] * 1e3,
                points.q_kw_m2[i] * 1e3,
                points.h_kw_m2k[i] * 1e3,
            )
            for i in range(len(points))
        ]
    )


def deviations(surface: SplineSurface, points: PointSet) -> Floats:
    """(predicted − measured)/measured of h, for a fresh surface.

    As on the simulated rig, natural convection takes over where it carries more.
    """
    predicted = np.empty(len(points))
    for rows, at in points.conditions():
        boiling = surface.h(at.fluid, at.p, at.q, at.ra_um, at.material)
        convection = boiling
        for _ in range(8):
            convection = estimated_convection(at.fluid, at.t_sat, at.q / convection, at.diameter_m)
        predicted[rows] = np.maximum(boiling, convection)
    return predicted / (points.h_kw_m2k * 1e3) - 1


def held_out_deviations(points: PointSet, fold: Indices) -> Floats:
    """Each point's deviation from a model fitted without any point of the same `fold`."""
    result = np.empty(len(points))
    for rows in rows_by(fold):
        surface = fit_surface_to(points.where(fold != fold[rows[0]]))
        result[rows] = deviations(surface, points.where(rows))
    return result

"""Fits `eesc-surface` to the shipped curves and rewrites boiling/eesc_coefficients.py."""

import csv
from pathlib import Path

from boiling.fluids import find_fluid
from boiling.materials import find_material
from boiling.surface_fit import Measurement, fit_surface

ROOT = Path(__file__).parents[1]


def measurements():
    with (ROOT / "configs/data/stelute-2004-curves.csv").open() as file:
        rows = list(csv.DictReader(file))
    return [int(r["curve"]) for r in rows], [
        Measurement(
            find_fluid(r["fluid"]),
            find_material(r["material"]),
            float(r["ra_um"]),
            float(r["age_h"] or 0),
            float(r["p_kpa"]) * 1e3,
            float(r["q_kw_m2"]) * 1e3,
            float(r["h_kw_m2k"]) * 1e3,
        )
        for r in rows
    ]


if __name__ == "__main__":
    surface = fit_surface(measurements()[1])
    (ROOT / "boiling/eesc_coefficients.py").write_text(
        f'"""Written by scripts/fit_eesc_surface.py."""\n\nCOEFFICIENTS = {surface.coefficients!r}\n'
    )

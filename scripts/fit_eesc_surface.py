"""Fits `eesc-surface` to the shipped curves and rewrites boiling/eesc_coefficients.py.

With --validate it writes nothing, and prints the deviations of points left out of the fit.
"""

import argparse
from pathlib import Path

import numpy as np

from analysis.fits.surface import deviations, fit_surface_to, held_out_deviations
from analysis.point_set import group_numbers
from analysis.sources import PUBLISHED_CREDIT, published_curves
from boiling.surface_form import TUBES, SplineSurface

TARGET = Path(__file__).parents[1] / "boiling" / "eesc_coefficients.py"
PER_LINE = 9


def module_text(surface: SplineSurface) -> str:
    lines = [
        '"""Coefficients of `eesc-surface`, written by scripts/fit_eesc_surface.py. Do not edit.',
        "",
        f"Fitted to the measurements of {PUBLISHED_CREDIT}.",
        f"Each term has a spline in roughness for {', '.join(tube.name for tube in TUBES)}.",
        '"""',
        "",
        "# fmt: off",
        "COEFFICIENTS = {",
    ]
    for name, rows in surface.coefficients.items():
        lines.append(f'    "{name}": (')
        for row in rows:
            numbers = [f"{value:7.4f}" for value in row]
            chunks = (", ".join(numbers[i : i + PER_LINE]) for i in range(0, len(row), PER_LINE))
            lines.append("        (" + ",\n         ".join(chunks) + "),")
        lines.append("    ),")
    return "\n".join([*lines, "}", "# fmt: on", ""])


def validate() -> None:
    points = published_curves()
    high = points.q_kw_m2 >= 10
    left_out = {
        "each curve": points.curve_id,
        "each roughness of each material": group_numbers(points.material, points.ra_um),
        "each fluid on each material": group_numbers(points.material, points.fluid),
    }
    print(f"Mean absolute deviation of h, %: {high.sum()} points at q >= 10 kW/m2, and the rest")
    results = {"nothing": deviations(fit_surface_to(points), points)}
    results |= {name: held_out_deviations(points, fold) for name, fold in left_out.items()}
    for name, deviation in results.items():
        size = 100 * np.abs(deviation)
        curves = [size[high & (points.curve_id == i)].mean() for i in set(points.curve_id[high])]
        print(
            f"left out: {name:32} {size[high].mean():5.1f} {size[~high].mean():5.1f}"
            f"   median curve {np.median(curves):4.1f}, worst {max(curves):5.1f},"
            f" without Ra 10.5 um {size[high & (points.ra_um < 10)].mean():4.1f}"
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--validate", action="store_true")
    if parser.parse_args().validate:
        validate()
    else:
        text = module_text(fit_surface_to(published_curves()))
        TARGET.write_text(text, encoding="utf-8", newline="\n")


if __name__ == "__main__":
    main()

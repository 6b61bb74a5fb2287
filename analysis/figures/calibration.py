"""A calibration's figure: for each sensor, its correction and the residuals about it."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.polynomial.polynomial import polyval

from analysis import palette
from analysis.calibration import CalibrationResult
from analysis.figures.style import PAGE_IN, label_text, new_figure
from boiling.errors import InputError

MAX_SENSORS = 32


def calibration_figure(result: CalibrationResult) -> Figure:
    """Reference against reading would be a bare diagonal, so the left panels show their gap."""
    count = len(result.fits)
    if count > MAX_SENSORS:
        raise InputError(f"a figure shows up to {MAX_SENSORS} sensors; pick some with --channel")
    size = (PAGE_IN, 0.7 + 2.1 * count)
    figure, axes = new_figure(count, 2, size=size, simulated=result.readings.simulated)
    for name, left, right in zip(result.fits, axes[::2], axes[1::2], strict=True):
        _draw_sensor(result, name, left, right)
    (points, labels), (band, band_label) = (a.get_legend_handles_labels() for a in axes[:2])
    figure.legend([*points, band[0]], [*labels, band_label[0]], loc="outside upper center", ncols=4)
    return figure


def _draw_sensor(result: CalibrationResult, name: str, left: Axes, right: Axes) -> None:
    taken = result.readings
    fit, readings, unit = result.fits[name], taken.sensors[name], taken.difference_unit
    alike = result.reads_like_reference(name)
    right.axhspan(-fit.u95, fit.u95, color=palette.GREY, alpha=0.15, linewidth=0, label="± U95")
    right.axhline(0, color=palette.BLACK, linewidth=0.7)
    for direction, marker, colour in (("up", "^", palette.VERMILION), ("down", "v", palette.BLUE)):
        rows = [row for c in result.conditions if c.direction == direction for row in c.rows]
        x, true = readings[rows], taken.reference[rows]
        left.plot(x, true - alike * x, marker, color=colour, fillstyle="none", label=direction)
        right.plot(true, fit.residuals[rows], marker, color=colour, fillstyle="none")
    x = np.linspace(readings.min(), readings.max(), 200)
    left.plot(x, polyval(x, fit.coefficients) - alike * x, color=palette.BLACK, label="fit")
    offset, slope, *higher = fit.coefficients
    equation = f"degree {len(higher) + 1}" if higher else f"{offset:.4f} + {slope:.6f}·reading"
    left.set(
        title=f"{label_text(name, 22)}: {equation.replace('-', '−')}",
        xlabel=f"Reading, {taken.unit}" if alike else "Reading",
        ylabel=f"Reference − reading, {unit}" if alike else f"Reference, {taken.unit}",
    )
    right.set(
        title=f"S = {fit.s:.3g} {unit}, U95 = {fit.u95:.3g} {unit}",
        xlabel=f"Reference, {taken.unit}",
        ylabel=f"Residual, {unit}",
    )
    right.margins(y=0.15)

"""A quench's cooling curve and boiling curve."""

import numpy as np
from matplotlib.figure import Figure

from analysis import palette
from analysis.figures.style import new_figure
from analysis.quench import Quench

_MOST_BAND_POINTS = 5000


def quench_figure(quench: Quench) -> Figure:
    figure, (cooling, boiling) = new_figure(1, 2)
    shown = quench.curve[:: 1 + len(quench.curve) // _MOST_BAND_POINTS]
    wall, flux, u95 = np.array([(p.t_wall_c, p.q_kw_m2, p.u95_q_kw_m2) for p in shown]).T
    boiling.fill_between(wall, flux - u95, flux + u95, color="0.88", lw=0, label="U95")
    boiling.plot(wall, flux, color=palette.GREY, lw=0.5)
    for index, (regime, points) in enumerate(quench.regimes().items()):
        seconds, wall, flux = np.array([point[:3] for point in points]).T
        look = {"color": palette.colour(index), "ms": 2.5, "rasterized": True}
        cooling.plot(seconds, wall, ".", label=regime.capitalize(), **look)  # type: ignore[arg-type]
        boiling.plot(wall, flux, ".", **look)  # type: ignore[arg-type]
    for (name, point), marker in zip(quench.landmarks().items(), "^v", strict=False):
        label = f"{name}: {point.q_kw_m2:.0f} kW/m²"
        boiling.plot(point.t_wall_c, point.q_kw_m2, marker, color="k", mfc="none", label=label)
    cooling.set(xlabel="Time, s", ylabel="Wall temperature, °C")
    boiling.set(xlabel="Wall temperature, °C", ylabel="Heat flux, kW/m²")
    boiling.set_ylim(0, 1.45 * quench.peak.q_kw_m2)
    cooling.legend(loc="upper right", markerscale=3)
    boiling.legend(loc="upper right")
    return figure

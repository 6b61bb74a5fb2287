"""A surface's profile, amplitude distribution and autocorrelation."""

from collections.abc import Mapping

from matplotlib.figure import Figure

from analysis import palette
from analysis.figures.style import PAGE_IN, label_text, new_figure
from analysis.roughness import Survey
from boiling.roughness import amplitude_distribution, autocorrelation


def roughness_figure(surveys: Mapping[str, Survey]) -> Figure:
    """Each survey's first profile, its pooled distribution, and every autocorrelation."""
    figure, (profile, spare, heights, correlation) = new_figure(2, 2, size=(PAGE_IN, 5.2))
    spare.remove()
    grid = figure.axes[0].get_gridspec()
    assert grid is not None
    profile.set_subplotspec(grid[0, :])
    for index, (name, survey) in enumerate(surveys.items()):
        colour, first = palette.colour(index), survey.traces[0]
        label = f"{name}{label_text(first.path.name, 36)}, Ra {first.roughness.ra_um:.3g} µm"
        profile.plot(first.profile.x_mm, first.profile.z_um, color=colour, lw=0.5, label=label)
        alpha = 1 if len(survey.traces) == 1 else 0.6
        edges, density = amplitude_distribution([trace.profile for trace in survey.traces])
        heights.stairs(density, edges, color=colour, linewidth=1.1)
        for trace in survey.traces:
            correlation.plot(*autocorrelation(trace.profile), color=colour, lw=0.7, alpha=alpha)
    traces = [trace for survey in surveys.values() for trace in survey.traces]
    reach = min(trace.profile.length_mm for trace in traces) / 2
    # The decay is what matters, and it is over within a few correlation lengths.
    decay = max(trace.roughness.correlation_length_mm or reach for trace in traces)
    for axes in (profile, correlation):
        axes.axhline(0, color=palette.BLACK, linewidth=0.5)
    profile.set(xlabel="Distance, mm", ylabel="Height above the mean line, µm")
    profile.margins(x=0)
    profile.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=2)
    heights.set(xlabel="Height, µm", ylabel="Probability density, 1/µm")
    correlation.set(xlabel="Shift, mm", ylabel="Autocorrelation", xlim=(0, min(reach, 20 * decay)))
    return figure

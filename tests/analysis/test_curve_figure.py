import dataclasses
import itertools
from xml.etree import ElementTree

import pytest

from analysis.figures.curves import boiling_curve_figure
from analysis.figures.style import check_figure_path, new_figure, save_figure, svg_text
from boiling.errors import InputError
from daq.records import Point

POINT = Point(1, 1, "", 0, "R134a", "copper", 0.5, 260, -3, 7, 10, 50, 5, 0.3, 0.5, 3, (), False)


def texts(figure):
    return [text.strip() for text in ElementTree.fromstring(svg_text(figure)).itertext()]


def test_flagged_and_excluded_points_are_drawn_apart():
    points = [
        POINT,
        dataclasses.replace(POINT, q_kw_m2=40, flags=("unsteady",)),
        dataclasses.replace(POINT, q_kw_m2=30, flags=("excluded",), excluded="bumped"),
    ]
    line, *marks = boiling_curve_figure(points).axes[0].lines
    assert list(line.get_ydata()) == [50, 40]
    drawn = [(m.get_marker(), m.get_markerfacecolor() == "white", *m.get_ydata()) for m in marks]
    assert drawn == [("o", False, 50), ("o", True, 40), ("x", False, 30)]


@pytest.mark.parametrize("simulated", [False, True])
def test_names_stay_text_and_simulation_is_marked(simulated):
    point = dataclasses.replace(POINT, fluid="$\\bad{$ <b>\x07", simulated=simulated)
    found = texts(boiling_curve_figure([point]))
    assert "1: $\\bad{$ <b> , 260 kPa" in found
    assert ("SIMULATED" in found) == simulated


def test_a_figure_with_nothing_to_draw_says_so():
    assert "No points" in texts(boiling_curve_figure([]))


def test_logarithmic_axes_have_plain_labels():
    figure, (axes,) = new_figure()
    axes.loglog([0.1, 10], [1e2, 1e7])
    found = texts(figure)
    assert "0.5" in found
    assert not any("$" in text for text in found)


def test_a_figure_never_replaces_an_input(tmp_path):
    save_figure(new_figure(size=(1, 1))[0], tmp_path / "a.PNG")
    assert (tmp_path / "a.PNG").read_bytes().startswith(b"\x89PNG")
    with pytest.raises(InputError, match="is an input"):
        check_figure_path(tmp_path / "a.PNG", [tmp_path / "a.PNG"])


@pytest.mark.parametrize("limits", [(0.119, 0.181), (0.06, 0.21), (1e-4, 1e9)])
def test_a_small_logarithmic_axis_has_labels_that_do_not_touch(limits):
    figure, (axes, *_) = new_figure(1, 3)
    axes.set(xscale="log", xlim=limits)
    svg_text(figure)
    figure.draw_without_rendering()
    boxes = [label.get_window_extent() for label in axes.get_xticklabels()]
    assert len(boxes) >= 3
    assert all(left.x1 < right.x0 for left, right in itertools.pairwise(boxes))

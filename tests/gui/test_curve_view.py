import math

import numpy as np
import pyqtgraph as pg
import pytest
from PyQt6.QtCore import QPointF, Qt

from boiling.correlations import CORRELATIONS
from boiling.materials import MATERIALS
from daq.store import Run
from gui.curves import overlays
from gui.curves.overlays import Case
from gui.curves.view import CurveView
from gui.theme import theme


def case(fluid="R134a", p_kpa=487.1, ra_um=0.5):
    return Case(fluid, MATERIALS["copper"], ra_um, 19.0, p_kpa, 1.0, 100.0)


def test_both_forms_show_each_curve_with_its_error_bars_on_either_scale(user, finished):
    view = user.open(finished).main
    view.form.setCurrentText("Both")
    with Run(finished) as run:
        points = run.points()
    first = points[0]
    assert [entry.text for entry in view.key.entries] == [
        "1: R134a, 640 kPa, down",
        "2: R134a, 660 kPa, down",
    ]
    for log, scale in ((False, float), (True, math.log10)):
        view.log.setChecked(log)
        for plot, x, y in zip(
            view.plots, ("superheat_k", "q_kw_m2"), ("q_kw_m2", "h_kw_m2k"), strict=True
        ):
            drawn = np.concatenate([np.column_stack(series.getData()) for series in plot.series])
            assert drawn.tolist() == [
                pytest.approx([scale(getattr(p, x)), scale(getattr(p, y))]) for p in points
            ]
            assert (drawn[:, 0] > plot.viewRange()[0][0]).all()
            assert (drawn[:, 1] < plot.viewRange()[1][1]).all()
        bars = next(i for i in view.plots[0].listDataItems() if isinstance(i, pg.PlotCurveItem))
        ends = [scale(first.superheat_k + way * first.u_superheat_k) for way in (-1, 1)]
        assert bars.xData[:2] == pytest.approx(ends)


def test_clicking_a_point_shows_the_window_of_samples_behind_it(user, finished):
    page = user.open(finished)
    plot, point = page.main.plots[0], page.client.points[2]
    user.wait(lambda: page.charts.temperatures.lines)
    place = plot.getViewBox().mapViewToScene(QPointF(point.superheat_k, point.q_kw_m2))
    user.qtbot.mouseClick(plot.viewport(), Qt.MouseButton.LeftButton, pos=plot.mapFromScene(place))
    (picked,) = page.record.points.chosen()
    assert picked.step == 3 and page.steady.heading.text() == f"Point {picked.id}"
    user.wait(lambda: page.steady.plot.lines)
    with Run(finished) as run:
        read = [t for (t,) in run.samples(["t_wall_1_c"], picked.elapsed_s - 120, picked.elapsed_s)]
    line = page.steady.plot.lines["t_wall_1_c"]
    assert (line.times_s[0], line.times_s[-1]) == (picked.elapsed_s - 120, picked.elapsed_s)
    assert np.ptp(line.values) == pytest.approx(np.ptp(read)) and abs(line.values).max() < 0.1
    user.click(page.steady.back)
    assert not page.record.points.chosen()


def test_an_overlay_follows_the_published_check_value():
    # R-134a at a reduced pressure of 0.12, Ra 0.5 µm and 50 kW/m²: Cooper gives 5471 W/(m² K).
    line = overlays.predicted(CORRELATIONS["cooper"], [case()]).lines[-1]
    assert np.interp(50, line.q_kw_m2, line.h_kw_m2k) == pytest.approx(5.471, rel=0.005)


def test_a_correlation_that_lacks_a_property_or_is_out_of_range_says_so():
    lacking = overlays.predicted(CORRELATIONS["rohsenow"], [case("SES36", 100)])
    assert not lacking.lines and "SES36" in lacking.notes[0]
    rough = overlays.predicted(CORRELATIONS["ribatski"], [case(ra_um=10)])
    assert np.isnan(rough.lines[0].h_kw_m2k).all() and rough.lines[1].faint
    assert "outside its range" in rough.notes[0]


def test_published_curves_are_matched_and_credited():
    nearest = overlays.published([case()], nearest_only=True)
    assert len(nearest.lines) == 1 and "Ra 0.5 µm at 489 kPa" in nearest.notes
    assert "Stelute" in nearest.notes[-1]
    assert len(overlays.published([case()], nearest_only=False).lines) > 10
    assert (
        "none was published for Water"
        in overlays.published([case("water")], nearest_only=True).notes[0]
    )


def test_every_correlation_a_run_and_a_saved_fit_can_be_overlaid(user, finished, cli, tmp_path):
    view = user.open(finished).main
    for action in view.menu.actions():
        if action.isCheckable():
            action.trigger()
    fit = tmp_path / "ours.toml"
    assert cli("fit", finished, "--form", "power-law", "--save", fit).code == 0
    user.overlay(view, "A saved fit…")
    user.choose(fit)
    user.overlay(view, "An earlier run…")
    user.choose(finished)
    user.wait(lambda: len(view.overlays) == len(CORRELATIONS) + 4)
    names = {overlay.name for overlay in view.overlays if overlay.lines}
    assert {*CORRELATIONS, "R&D run (simulated)", "ours.toml (fitted to simulated points)"} <= names
    view.overlay_fit(finished / "points.csv")
    assert "points.csv" in user.answer("OK")


def test_choices_are_remembered_and_series_show_in_the_dark(user, finished):
    view = user.open(finished).main
    view.form.setCurrentText("h against q")
    view.log.setChecked(True)
    user.overlay(view, "gorenflo")
    again = CurveView("live")
    user.qtbot.addWidget(again)
    assert (again.form.currentText(), again.log.isChecked()) == ("h against q", True)
    assert [action.text() for action in again.menu.actions() if action.isChecked()] == ["gorenflo"]
    assert view.key.entries[-1].colour == "#000000"
    try:
        theme().set_mode("dark")
        assert view.key.entries[-1].colour == theme().colours.text
        assert view.plots[1].backgroundBrush().color().lightness() < 60
    finally:
        theme().set_mode("system")


def test_plots_zoom_by_keyboard(user, finished):
    plot = user.open(finished).main.plots[0]
    before = plot.viewRange()
    user.qtbot.keyClick(plot, Qt.Key.Key_Plus)
    assert np.ptp(plot.viewRange()[0]) == pytest.approx(0.7 * np.ptp(before[0]))
    user.qtbot.keyClick(plot, Qt.Key.Key_Home)
    assert plot.viewRange()[0] == pytest.approx(before[0], abs=0.5)

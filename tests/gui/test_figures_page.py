"""Picking curves, labelling them, studies, and the export."""

import html

import pytest
from PyQt6.QtCore import QEvent, QPoint, QPointF, Qt
from PyQt6.QtGui import QColor, QMouseEvent
from PyQt6.QtWidgets import QApplication, QToolTip

from gui.settings import remember_lab
from tests.gui.lab_user import export, fill, legend
from tests.gui.user import MARKUP, cells
from tests.lab_runs import curve, lab_run


@pytest.fixture
def lab(tmp_path):
    remember_lab(lab := tmp_path / "lab")
    lab_run(lab / "runs/a", "Cu-1", curve(1) + curve(2, p_kpa=256, gain=0.4))
    lab_run(lab / "runs/b", "Cu-2", curve(fluid="R123", p_kpa=231, gain=0.3))
    return lab


@pytest.fixture
def figures(user, lab, monkeypatch):
    user.window.turn_to("Figures")
    return user.window.figures


def test_a_figure_is_filtered_labelled_exported_saved_and_drawn_with_newer_data(
    user, figures, lab, tmp_path
):
    editor = figures.editor
    fill(editor.pick, fluid="R134a")
    assert legend(user) == ["256 kPa", "488 kPa"]
    editor.curves.topLevelItem(0).setCheckState(0, Qt.CheckState.Unchecked)
    editor.curves.topLevelItem(1).setText(0, f"$5 {MARKUP}")
    fill(editor.axes["x"], log=True, label="my axis", limits="1 500")
    overlay = editor.overlays.findItems("cooper", Qt.MatchFlag.MatchExactly)[0]
    overlay.setCheckState(Qt.CheckState.Checked)
    assert legend(user) == [f"$5 {MARKUP}"] and editor.curves.topLevelItemCount() == 3
    drawn = export(user, tmp_path / "figure.svg").read_text("utf-8")
    for words in (f"$5 {html.escape(MARKUP)}", "my axis", "cooper", ">2<", ">500<"):
        assert words in drawn
    assert "256 kPa" not in drawn and list(user.window.pages.concerns())

    user.click(figures.save)
    user.choose(saved := lab / "figures/ours.toml")
    user.settle()
    assert not list(user.window.pages.concerns())
    user.click(figures.new)
    lab_run(lab / "runs/c", "Cu-3")
    user.click(figures.open)
    user.choose(saved)
    user.wait(lambda: figures.name.text() == str(saved))
    assert legend(user) == [f"$5 {MARKUP}", "Cu-3"]
    assert figures.picture.drawn.make().axes[0].get_xscale() == "log"


def test_the_marker_under_the_pointer_tells_its_values(user, figures):
    fill(figures.editor.pick, specimen="Cu-2")
    fill(figures.editor.axes["y"], log=True)
    legend(user)
    sheet, ((series, places),) = figures.picture.sheet, figures.picture.drawn.places
    at = QPoint(round(places[1][0] * sheet.width()), round(places[1][1] * sheet.height()))
    seen = sheet.grab().toImage().pixelColor(at)
    assert seen.getRgb() == pytest.approx(QColor(series.colour).getRgb(), abs=40)
    none = Qt.MouseButton.NoButton
    move = QEvent.Type.MouseMove, QPointF(at), QPointF(sheet.mapToGlobal(at)), none, none
    QApplication.sendEvent(sheet, QMouseEvent(*move, Qt.KeyboardModifier.NoModifier))
    assert "q = 40 kW/m²" in QToolTip.text() and f"h = {0.3 * 40**0.7:.4g}" in QToolTip.text()
    QToolTip.hideText()


def test_a_study_by_fluid_has_its_table_and_a_bad_field_leaves_nothing_to_export(user, figures):
    fill(figures.editor.pick, reduced_pressure="0,063")
    figures.view.choose("fluid")
    figures.fluxes.box.setText("30")
    legend(user)
    assert cells(figures.table, "Fluid") == ["R123", "R134a"]
    assert list(map(float, cells(figures.table, "h, kW/m²K\nat 30"))) == pytest.approx(
        [0.3 * 30**0.7, 0.4 * 30**0.7], rel=0.01
    )
    assert cells(figures.table, "Change, %\nat 30")[1] == "+33.3"
    for bad, cause in (({"fluid": "R9999"}, "R9999"), ({"ra_um": "rough"}, "Ra near")):
        fill(figures.editor.pick, **bad)
        assert not legend(user) and not figures.export.isEnabled()
        assert cause in figures.notice.message.text()


def test_earlier_curves_behind_a_run_are_told_apart(user, finished, lab):
    view = user.open(finished).main
    view.overlay_points(lab)
    user.wait(lambda: view.overlays)
    earlier = view.key.entries[2:]
    assert [entry.text.split(", ")[:2] for entry in earlier] == [
        ["Cu-1", "R134a"], ["Cu-1", "R134a"], ["Cu-2", "R123"],
    ]  # fmt: skip
    assert len({entry.text for entry in earlier}) == len({entry.colour for entry in earlier}) == 3

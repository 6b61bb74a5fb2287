"""A small thesis on the simulated rig, through the window alone."""

import csv
import io
import zipfile

import numpy as np
import pytest

from gui.tools.table_calibration import TableCalibration
from tests.gui.lab_user import export, fill, legend, open_lab, pick_runs, submit
from tests.gui.user import cells


def set_up(user, specimen, fluid, p_kpa, fluxes="60 40 20", window_s=120):
    window, page = user.window, user.window.lab
    window.turn_to("Lab")
    page.tabs.setCurrentIndex(1)
    user.settle()
    user.click_row(page.specimens.table, cells(page.specimens.table, "Specimen").index(specimen))
    user.click(page.specimens.measure)
    fields = window.setup.form.fields
    fields["protocol.heat_fluxes_kw_m2"].box.setPlainText(fluxes)
    typed = {"fluid": fluid, "protocol.pressures_kpa": p_kpa, "steady_state.window_s": window_s}
    fill(window.setup.form, **typed, **{"steady_state.average_s": 30})


def start(user, speed="max"):
    setup, before = user.window.setup, user.page
    user.click(setup.bar.simulated)
    user.wait(lambda: setup.judged)
    assert setup.forecast, [field.error.text() for field in setup.form.fields.values()]
    setup.bar.speed.setCurrentIndex(setup.bar.speed.findData(speed))
    user.click(setup.bar.start)
    user.wait(lambda: user.page not in (None, before))


def calibrate(user, lab):
    lines = [f"{t},{t + 0.05 + 0.002 * (-1) ** n}" for n, t in enumerate((0, 30, 60, 90, 45))]
    (table := lab / "bath.csv").write_text("\n".join(["reference_c,t_wall_1_c", *lines]))
    user.tool("Calibrate from a table")
    user.choose(table)
    dialog = user.dialog(TableCalibration)
    user.type(dialog.reference_u95, "0.05")
    user.click(dialog.fit_view.apply)
    user.answer("Apply to a copy…")
    user.choose(lab / "rig.toml")
    user.wait(lambda: "Applied to" in dialog.fit_view.notice.message.text())
    dialog.close()


def trip_and_redo(user):
    start(user, "1000")
    user.wait(lambda: user.page.client.points)
    inject = user.page.banner.inject
    inject.fault.setCurrentIndex(inject.fault.findData("heater-open"))
    user.click(inject.go)
    assert user.wait_for_end() == "tripped"
    runs = user.window.lab.runs
    user.click(user.page.controls.review)
    user.wait(runs.table.chosen)
    user.menu(runs.correct, "Void")
    user.answer("Void", "the heater's lead came off")
    user.settle()
    user.click(runs.again)
    user.wait(lambda: user.window.page == "Set-up")
    assert not user.window.notice.isVisible()  # its campaign's file was found unchanged
    start(user)
    assert user.wait_for_end() == "finished"


def test_two_specimens_in_two_fluids_end_in_a_figure_and_an_archive(user, tmp_path):
    (lab := tmp_path / "lab").mkdir()
    window, page = user.window, open_lab(user, lab)
    page.tabs.setCurrentIndex(1)
    for name, material in (("Cu-1", "copper"), ("Br-1", "brass")):
        user.click(page.specimens.new)
        assert not submit(user, "Create", name=name, material=material, finish="sanded", ra_um=0.9)
    for specimen, fluid, p_kpa in (("Cu-1", "R123", 100), ("Cu-1", "R134a", 490)):
        set_up(user, specimen, fluid, p_kpa)
        start(user)
        assert user.wait_for_end() == "finished"
    calibrate(user, lab)
    set_up(user, "Br-1", "R123", 100)
    start(user)
    assert user.wait_for_end() == "finished"
    set_up(user, "Br-1", "R134a", 490, " ".join(map(str, range(60, 10, -5))), window_s=300)
    trip_and_redo(user)

    window.turn_to("Lab")
    user.settle()
    runs = page.runs.table.rows[::-1]
    assert [run.state for run in runs] == [*["finished"] * 3, "voided", "finished"]
    boiled_h = [run.boiled_h for run in runs]
    carried_h = [0, boiled_h[0], 0, boiled_h[2], boiled_h[2] + boiled_h[3]]
    assert min(boiled_h) > 0.05
    assert [run.age_h for run in runs] == pytest.approx(carried_h, abs=0.002)
    assert cells(page.specimens.table, "Age, h") == ["0.00", "0.00"]  # they were simulated
    assert [cells(page.calibrations.table, t) for t in ("State", "Runs")] == [["in force"], ["3"]]

    window.turn_to("Figures")
    figures = window.figures
    fill(figures.editor.pick, fluid="R134a", p_kpa=490, ra_um=0.9)
    legend(user)
    user.menu(figures.data, "Stelute")
    fill(figures.editor.pick, material="stainless")
    labels = legend(user)
    for label, words in zip(labels, ("Cu-1, copper", "Br-1, brass", "stainless"), strict=True):
        assert label.startswith(words)
    series = [each for each, _ in figures.picture.drawn.places]
    assert len({each.colour for each in series}) == 3 and "Stelute" in labels[2]
    assert [len(each.x) for each in series[:2]] == [3, 10]
    assert np.allclose(series[0].y, [60, 40, 20], rtol=0.03)
    assert "mix calibrations" in figures.notice.message.text()
    drawn = export(user, lab / "figures/materials.svg").read_text("utf-8")
    assert all(words in drawn for words in (*labels, "SIMULATED"))

    window.turn_to("Lab")
    user.click(page.archive)
    user.choose(archive := tmp_path / "thesis.eln")
    assert not submit(user, "Write", license_name="CC-BY-4.0")
    assert not window.exports.unfinished
    with zipfile.ZipFile(archive) as zipped:
        table = csv.DictReader(io.StringIO(zipped.read("thesis/points.csv").decode("utf-8-sig")))
    kept = [(row["specimen"], row["fluid"]) for row in table if "voided" not in row["flags"]]
    assert len(kept) == 19 and len(set(kept)) == 4
    user.click(page.unpack)
    user.choose(archive)
    user.answer("Unpack")
    user.wait(lambda: page.lab.folder != lab)
    user.settle()
    assert [run.identity for run in page.runs.table.rows[::-1]] == [run.identity for run in runs]
    pick_runs(user, user.page.client.folder.name)
    assert len(page.runs.record.points.rows) == 10

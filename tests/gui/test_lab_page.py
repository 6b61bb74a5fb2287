"""The library, its corrections, the specimens and the calibrations."""

import shutil

import pytest
from PyQt6.QtWidgets import QLabel, QWidget

import configs
from analysis.reprocess import Changes, reprocess
from daq.config_file import read_toml
from daq.specimen import load_specimen
from daq.store import Run, correcting
from daq.store.library import read_entry
from gui.settings import lab_folder, runs_folder
from tests.gui.lab_user import open_lab, pick_runs, submit
from tests.gui.user import MARKUP, cells
from tests.lab_runs import calibration, curve, lab_run
from tests.support import simulate, write_campaign, write_toml

OLD, NEW = calibration("2026-01-05"), calibration("2026-06-01", offset=0.3)


@pytest.fixture
def lab(tmp_path):
    lab = tmp_path / "lab"
    lab_run(lab / "runs/a", "Cu-1", ages_h=(0, 2), calibrated=OLD)
    lab_run(lab / "runs/b", "", curve(1) + curve(2, p_kpa=256), ages_h=(0, 3), operator=MARKUP)
    lab_run(lab / "runs/c", "Cu-1", ages_h=(2, 2.5), calibrated=NEW, outcome="tripped")
    (lab / "runs/broken").mkdir()
    (lab / "runs/broken/run.sqlite").write_bytes(b"hello" * 999)
    return lab


def test_the_library_lists_filters_and_keeps_its_pick_as_runs_are_added(user, lab):
    page = open_lab(user, lab)
    runs, table = page.runs, page.runs.table
    assert (lab_folder(), runs_folder()) == (lab, lab / "runs")
    assert cells(table, "Folder") == ["c", "b", "a", "broken"]
    assert cells(table, "State") == ["tripped", "finished", "finished", "damaged"]
    pick_runs(user, "broken")
    assert not any(part.isEnabled() for part in (runs.compare, runs.open, runs.correct))
    runs.filters["specimen"].setCurrentText("Cu-1")
    user.type(runs.search, "2026-01-05")
    assert cells(table, "Folder") == ["a"] and runs.count.text() == "1 of 4 runs; 1 damaged"
    runs.show_only()
    pick_runs(user, "b")
    lab_run(lab / "runs/d")
    lab_run(lab / "runs/boilrig-demo", simulated=True)
    page.lab.read()
    user.settle()
    assert len(table.rows) == 5 and [run.operator for run in table.chosen()] == [MARKUP]
    runs.practice.setChecked(True)
    assert len(table.rows) == 6 and MARKUP in cells(table, "Operator")


def test_voiding_and_excluding_are_recorded_undone_and_stay_text(user, lab, tmp_path):
    runs = open_lab(user, lab).runs
    record, b = runs.record, lab / "runs/b"
    pick_runs(user, "a", "c")
    user.menu(runs.correct, "Void")
    user.answer("Void", MARKUP)
    user.settle()
    assert cells(runs.table, "State")[:3] == ["voided", "finished", "voided"]
    pick_runs(user, "a")
    assert MARKUP in record.caption.text()
    labels = [each for each in user.window.findChildren(QLabel) if "<b>" in each.text()]
    assert {each.textFormat().name for each in labels} == {"PlainText"}
    assert not any("<b>" in part.toolTip() for part in user.window.findChildren(QWidget))
    user.menu(runs.correct, "Undo")
    user.settle()
    assert cells(runs.table, "State")[:3] == ["voided", "finished", "finished"]

    def press(button, *answer):
        user.click(button)
        if answer:
            user.answer(*answer)
        user.settle()
        with Run(b) as run:
            return [point.excluded for point in run.points()]

    pick_runs(user, "b")
    user.click_row(record.curves, 1)
    assert press(record.void, "Void", "leak") == [""] * 3 + ["voided: leak"] * 3
    assert not any(press(record.void))
    user.click_row(record.points, 1)
    assert press(record.exclude, "Exclude", "bump")[:3] == ["", "bump", ""]
    assert not any(press(record.exclude))
    assert press(record.exclude, "Exclude", "after all")[1] == "after all"
    (photo := tmp_path / "tube.jpg").write_bytes(b"photo")
    user.click(record.attach)
    user.choose(photo)
    assert not submit(user, "Attach", note="deposit")
    assert (b / "attachments/tube.jpg").read_bytes() == b"photo"
    assert cells(record.history, "What was done")[-1] == "attach point 2, file tube.jpg: deposit"


def test_a_specimen_is_made_assigned_aged_and_refinished(user, lab):
    page = open_lab(user, lab)
    specimens, runs = page.specimens, page.runs
    page.tabs.setCurrentIndex(1)
    user.click(specimens.new)
    assert "ra_um" in submit(user, "Create", name="Cu-1", material="copper", ra_um=500)
    assert not submit(user, "Create", ra_um="0,5", age_h=10, details="oil = none")
    assert cells(specimens.table, "Age, h") == ["12.50"]
    assert load_specimen(lab / "specimens/cu-1.toml").details == {"oil": "none"}
    user.click(specimens.new)
    assert "another name" in submit(user, "Create", name="CU-1", material="brass")
    assert not submit(user, "Create", name="Br-1")

    page.tabs.setCurrentIndex(0)
    pick_runs(user, "b")
    user.menu(runs.correct, "Assign")
    assert "is brass" in submit(user, "Assign", specimen="Br-1")
    assert not submit(user, "Assign", specimen="Cu-1")
    assert cells(specimens.table, "Age, h") == ["0.00", "15.50"]
    user.menu(runs.correct, "Age")
    assert "from 0" in submit(user, "Correct", age_h=-1)
    assert not submit(user, "Correct", age_h=40, finish="etched")
    assert cells(specimens.table, "Age, h")[1] == "43.50"
    assert read_entry(lab / "runs/b").finish == "etched"

    page.tabs.setCurrentIndex(1)
    user.click_row(specimens.table, 1)
    user.click(specimens.refinish)
    assert not submit(user, "Refinish", finish="blasted", ra_um=3)
    now = [cells(specimens.table, title)[1] for title in ("Surface", "Finish", "Age, h")]
    assert now == ["2", "blasted", "0.00"]


def test_the_history_of_calibrations_shows_drift_and_leads_to_the_runs(user, lab):
    tables = read_toml(configs.shipped("rigs")["eesc"])
    for name, held in (("rig-before-2026-06-01", OLD), ("rig", NEW)):
        write_toml(lab / f"{name}.toml", tables | {"calibrations": [held]})
    page = open_lab(user, lab)
    page.tabs.setCurrentIndex(2)
    tab = page.calibrations
    assert [name[:10] for name in cells(tab.table, "Calibration")] == ["2026-06-01", "2026-01-05"]
    assert (cells(tab.channels, "Range"), cells(tab.channels, "Drift")) == (
        ["10 to 40"],
        ["+0.300"],
    )
    assert ["in force" in state for state in cells(tab.table, "State")] == [True, False]
    assert cells(tab.channels, "Remark") != [""]
    user.click(tab.runs)
    assert page.runs.isVisible() and cells(page.runs.table, "Folder") == ["c"]


def test_one_run_that_cannot_be_reprocessed_does_not_stop_the_others(user, lab, finished):
    shutil.move(finished, lab / "runs/real")
    write_toml(lab / "new.toml", calibration("2026-07-01", offset=-0.5) | {"simulated": True})
    runs = open_lab(user, lab).runs
    pick_runs(user, "a", "real")
    user.menu(runs.correct, "Reprocess")
    said = submit(user, "Reprocess", calibration="new.toml")
    assert said.startswith("1 of 2 runs") and str(lab / "runs/a") in said
    pick_runs(user, "real")
    recorded = runs.record.points.rows[0].superheat_k
    runs.record.reprocessed.setChecked(True)
    user.settle()
    direct = reprocess(lab / "runs/real", Changes(calibrations=[lab / "new.toml"]), store=False)
    shown = runs.record.points.rows[0].superheat_k
    assert shown == pytest.approx(direct.pairs[0][1].superheat_k) and shown < recorded - 0.1


def test_run_again_gives_the_campaign_as_it_was_run(user, tmp_path):
    simulate(tmp_path, heat_fluxes_kw_m2=[30])
    runs, form = open_lab(user, tmp_path).runs, user.window.setup.form
    for edited in (False, True):
        if edited:
            write_campaign(tmp_path, heat_fluxes_kw_m2=[50, 40])
        user.window.turn_to("Lab")
        pick_runs(user, "run")
        user.click(runs.again)
        user.wait(lambda: user.window.page == "Set-up" and user.window.setup.forecast)
        assert form.draft.get("protocol.heat_fluxes_kw_m2") == [30]
        assert (form.draft.path != tmp_path / "campaign.toml") == edited
        assert user.window.notice.isVisible() == edited


def test_the_run_page_follows_a_correction_made_elsewhere(user, finished):
    page = user.open(finished)
    correcting.void(finished, "air", 2)
    user.wait(lambda: cells(page.record.points, "Why excluded")[3:] == ["voided: air"] * 3)


def test_the_setup_page_names_the_lab_that_was_chosen_meanwhile(user, lab):
    bar = user.window.setup.bar
    open_lab(user, lab)
    user.window.turn_to("Set-up")
    assert bar.place.text().endswith(str(lab / "runs"))

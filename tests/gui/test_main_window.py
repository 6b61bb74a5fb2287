import csv
import dataclasses
import html
import os
import struct
import subprocess
import sys
from pathlib import Path

import openpyxl
import pytest
from PyQt6.QtCore import QLocale, Qt
from PyQt6.QtGui import QColor, QGuiApplication
from PyQt6.QtWidgets import QLabel, QSplitter, QWidget

import configs
from boiling.errors import InputError
from control.register import Registration
from daq.config_file import read_toml
from daq.rig import load_rig
from daq.store import Run
from gui.launcher import command_line
from gui.main_window import MainWindow
from gui.pages import PAGES
from gui.plots import Plot
from gui.settings import remember, settings
from gui.theme import DARK, LIGHT
from gui.widgets import NumberField
from tests.gui.user import MARKUP, cells
from tests.support import write_campaign, write_toml

CTRL = Qt.KeyboardModifier.ControlModifier


def test_folders_that_are_not_runs_get_a_plain_message(user, finished, tmp_path):
    whole = (finished / "run.sqlite").read_bytes()
    for name, content in (("text", b"hello" * 999), ("cut", whole[:6000]), ("blank", b"")):
        (tmp_path / name).mkdir()
        (tmp_path / name / "run.sqlite").write_bytes(content)
    for name in ("", "absent", "text", "cut", "blank"):
        user.window.open_run(tmp_path / name)
        said = user.answer("OK")
        assert str(tmp_path / name) in said
        assert "not a boilrig run" in said or "damaged" in said
    assert user.page is None and user.window.page == "Start"


def test_a_run_copied_without_its_status_opens_and_damaged_samples_are_named(user, finished):
    (finished / "status.json").unlink()
    with Run(finished) as run:
        size = run.query("PRAGMA page_size")[0][0]
        utc_s = run.query("SELECT utc_s FROM samples WHERE n = 100")[0][0]
    content = bytearray((finished / "run.sqlite").read_bytes())
    start = content.index(struct.pack(">d", utc_s)) // size * size
    content[start : start + size] = bytes(size)
    (finished / "run.sqlite").write_bytes(content)
    page = user.open(finished)
    user.wait(lambda: "is damaged" in page.charts.notice.message.text())
    assert page.header.word.text() == "Finished" and len(page.record.points.rows) == 6


@pytest.mark.skipif(sys.platform == "win32", reason="a file being read cannot be moved there")
def test_a_run_that_vanishes_is_reported_until_it_is_back(user, finished, tmp_path):
    user.open(finished)
    (finished / "run.sqlite").rename(tmp_path / "away")
    user.wait_for_word("NO DATA")
    (tmp_path / "away").rename(finished / "run.sqlite")
    user.wait_for_word("Finished")


def test_a_note_is_typed_and_read_back_whole_by_keyboard(user, finished):
    note, events = "The pump " + "rattles and " * 40 + "stops", user.open(finished).record.events
    user.press(Qt.Key.Key_M, CTRL)
    dialog = user.dialog()
    user.qtbot.keyClicks(user.focus(dialog), note)
    user.press(Qt.Key.Key_Return, within=dialog)
    user.wait(lambda: events.rows[-1].text == note)
    events.selectRow(len(events.rows) - 1)
    user.qtbot.keyClick(events, Qt.Key.Key_Return)
    assert note in user.answer("OK")


def test_a_message_is_as_tall_as_its_text(user):
    user.press(Qt.Key.Key_F1, Qt.KeyboardModifier.ShiftModifier)
    message = user.dialog().message
    assert message.height() == pytest.approx(message.heightForWidth(message.width()), abs=2)


def test_closing_asks_before_it_abandons_a_leak_test(user):
    checklist = user.window.setup.checklist
    user.window.setup.bar.simulated.click()
    checklist.buttons["leak"].click()
    user.window.close()
    assert "test would stop" in user.answer("Close")
    assert user.window.isHidden() and not checklist.test.running


def test_enter_presses_the_button_that_has_the_focus(user):
    user.window.start.demo.clicked.disconnect()
    with user.qtbot.waitSignal(user.window.start.demo.clicked):
        user.press(Qt.Key.Key_Return)


def test_a_very_long_name_pushes_nothing_off_the_screen(user, finished):
    window = user.window
    user.open(finished.rename(finished.with_name("W" * 140)))
    user.press(Qt.Key.Key_E, CTRL)
    user.wait(window.lab.runs.table.chosen)
    user.page.client.refused.emit("W" * 300)
    window.turn_to("Start")
    table = window.start.recent
    user.wait(lambda: table.rows)
    parts = (window, *map(window.pages.page, ("Start", "Run", "Lab", "Figures")))
    assert max(part.minimumSizeHint().width() for part in parts) <= window.width() == 1366
    assert table.columnViewportPosition(1) < table.viewport().width() / 2
    message = window.notice.message
    assert message.heightForWidth(600) > 3 * message.fontMetrics().height()


def test_heater_off_without_a_run_says_that_it_did_nothing_until_a_rig_is_live(user, tmp_path):
    user.press(Qt.Key.Key_F12)
    user.settle()
    assert user.window.notice.message.text().startswith("Nothing was switched off")
    with Registration(load_rig(configs.shipped("rigs")["eesc"]), tmp_path, instruments=True):
        user.wait(lambda: user.window.strip.lines)
        assert not user.window.notice.isVisible()
    user.wait(user.window.strip.isHidden)  # though that engine went before it had made a run


def test_exclusions_and_notes_are_recorded_and_stay_text(user, finished):
    page = user.open(finished)
    user.click_row(page.record.points, 1)
    user.click(page.record.exclude)
    assert not user.dialog().buttons["Exclude"].isEnabled()
    user.answer("Exclude", MARKUP)
    user.press(Qt.Key.Key_M, CTRL)
    user.answer("Add", f"=1+1 {MARKUP}")
    user.wait(lambda: f"=1+1 {MARKUP}" in cells(page.record.events, "What happened"))
    with Run(finished) as run:
        assert [point.excluded for point in run.points()] == ["", MARKUP, "", "", "", ""]
    assert page.main.plots[0].series[0].points()[1].symbol() == "x"
    assert not page.record.exclude.isEnabled()

    labels = [label for label in user.window.findChildren(QLabel) if "<b>" in label.text()]
    assert labels and {label.textFormat() for label in labels} == {Qt.TextFormat.PlainText}
    assert not any("<b>" in part.toolTip() for part in user.window.findChildren(QWidget))
    tip = page.record.points.model().index(1, 0).data(Qt.ItemDataRole.ToolTipRole)
    assert html.escape(MARKUP) in tip
    page.record.events.copy()
    assert f"\t'=1+1 {MARKUP}\n" in QGuiApplication.clipboard().text()


@pytest.mark.parametrize(("language", "mark"), [("en_GB", "."), ("pt_BR", ",")])
def test_the_table_copies_every_digit_with_this_computers_decimal_mark(
    user, finished, language, mark
):
    table, before = user.open(finished).record.points, QLocale()
    user.click_row(table, 4)
    try:
        QLocale.setDefault(QLocale(language))
        user.qtbot.keyClick(table, Qt.Key.Key_C, CTRL)
    finally:
        QLocale.setDefault(before)
    (row,) = csv.DictReader(QGuiApplication.clipboard().text().splitlines(), delimiter="\t")
    assert row["q, kW/m²"] == repr(table.rows[4].q_kw_m2).replace(".", mark)
    assert (row["Point"], row["Source"]) == ("5", "simulated")


def test_the_run_on_show_is_exported_and_drawn_though_it_lies_outside_the_lab(
    user, finished, tmp_path
):
    user.open(finished)
    user.press(Qt.Key.Key_E, CTRL)
    runs, figures = user.window.lab.runs, user.window.figures
    user.wait(lambda: len(runs.record.points.rows) == 6)
    assert "SIMULATED" in runs.record.caption.text()

    def write(name):
        user.choose(tmp_path / name)
        user.wait(lambda: f"Wrote {tmp_path / name}" in user.window.bar.message.text())

    runs.comma.setChecked(True)
    for entry, name in (("Points", "points.xlsx"), ("Samples", "samples")):
        user.menu(runs.export, entry)
        write(name)
    assert openpyxl.load_workbook(tmp_path / "points.xlsx").active.max_row == 7
    assert (tmp_path / "samples.csv").read_text(encoding="utf-8-sig").startswith("elapsed_s;")
    user.click(runs.compare)
    user.click(figures.export)
    write("curves.svg")
    figure = (tmp_path / "curves.svg").read_text(encoding="utf-8")
    assert "SIMULATED" in figure and len(figures.picture.drawn.places) == 2
    user.click(figures.export)
    user.choose(tmp_path / "curves.bmp")
    assert "must end in .png" in user.answer("OK")


def test_recent_runs_open_by_keyboard(user, finished, tmp_path):
    remember("recent", f"{finished}\n{tmp_path / 'gone'}")
    user.press(Qt.Key.Key_2, CTRL)
    user.press(Qt.Key.Key_1, CTRL)
    table = user.window.start.recent
    user.wait(lambda: cells(table, "State") == ["Finished", "Not found"])
    table.selectRow(0)
    user.qtbot.keyClick(table, Qt.Key.Key_Return)
    user.wait_for_word("Finished")


def test_every_page_fits_a_small_screen_and_every_axis_has_its_unit(user, finished):
    user.open(finished)
    for page in PAGES:
        user.window.turn_to(page)
        user.settle()
        least = user.window.pages.page(page).minimumSizeHint()
        assert least.width() <= 1250 and least.height() <= 600
        area = user.window.pages.currentWidget()
        assert area.widget().size() == area.size()  # so it does not scroll
        assert user.window.bar.heater_off.isVisible()
    for plot in user.window.findChildren(Plot):
        for axis in map(plot.getAxis, ("left", "bottom")):
            assert axis.labelText.endswith(")") or not axis.style["showValues"]


def test_the_layout_is_remembered_and_damaged_settings_are_ignored(user, finished):
    def shares():
        sizes = user.page.charts.parent().sizes()
        return [size / sum(sizes) for size in sizes]

    user.open(finished)
    user.window.resize(1300, 700)
    splitter = user.page.charts.parent()
    assert isinstance(splitter, QSplitter)
    splitter.moveSplitter(470, 1)
    moved = shares()
    user.window.close()
    for damaged in (False, True):
        user.leave()
        for key in settings().allKeys() if damaged else ():
            settings().setValue(key, ["0", "²"] if "window" in key else "0 -1 ² x")
        user.window = MainWindow()
        user.window.resize(1300, user.window.height())
        user.window.show()
        user.open(finished)
        user.settle()
        assert (user.window.height() == 700) != damaged
        assert (shares() == pytest.approx(moved, abs=0.01)) != damaged


def test_number_fields_take_a_decimal_comma(qtbot):
    field = NumberField()
    qtbot.addWidget(field)
    assert field.value() is None
    qtbot.keyClicks(field, "488,6")
    assert field.value() == 488.6 and not field.property("tone")
    qtbot.keyClicks(field, " kPa")
    assert field.property("tone") == "alarm"
    with pytest.raises(InputError, match="not a number"):
        field.value()


@pytest.mark.parametrize("colours", [LIGHT, DARK], ids=["light", "dark"])
def test_text_meets_the_wcag_contrast_of_4_5(colours):
    def luminance(name):
        parts = QColor(dataclasses.asdict(colours)[name]).getRgbF()[:3]
        linear = [c / 12.92 if c <= 0.04045 else ((c + 0.055) / 1.055) ** 2.4 for c in parts]
        return sum(c * weight for c, weight in zip(linear, (0.2126, 0.7152, 0.0722), strict=True))

    tones = ("accent", "good", "warning", "alarm", "simulated")
    pairs = [(ink, ground) for ink in ("text", "muted", *tones) for ground in ("card", "window")]
    pairs += [(ink, f"{tone}_tint") for tone in tones for ink in ("text", tone)]
    for pair in (*pairs, ("on_accent", "accent")):
        low, high = sorted(map(luminance, pair))
        assert (high + 0.05) / (low + 0.05) >= 4.5, pair


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere there is always a display")
def test_without_a_display_the_commands_say_so(cli, monkeypatch):
    for name in ("DISPLAY", "WAYLAND_DISPLAY", "QT_QPA_PLATFORM"):
        monkeypatch.delenv(name, raising=False)
    for command in ("gui", "train"):
        result = cli(command)
        assert result.code == 2 and "no display" in result.err
    assert "did you mean 'hysteresis'" in cli("train", "histeresis").err


def test_missing_qt_libraries_give_a_message_and_not_an_abort(cli, monkeypatch):
    environment = os.environ | {"QT_QPA_PLATFORM": "absent"}
    done = subprocess.run(command_line(["gui"]), env=environment, capture_output=True, text=True)
    assert done.returncode == 2 and done.stderr.startswith("error: no window can be opened")
    monkeypatch.setitem(sys.modules, "PyQt6.QtWidgets", None)
    result = cli("gui")
    assert result.code == 2 and "Qt cannot be loaded" in result.err


@pytest.mark.skipif(sys.platform != "linux", reason="elsewhere there are always fonts")
def test_a_machine_without_fonts_still_shows_letters(tmp_path):
    (tmp_path / "fonts.conf").write_text("<fontconfig/>", encoding="utf-8")
    script = (
        "from PyQt6.QtWidgets import QApplication, QLabel; from gui.theme import theme;"
        "app = QApplication([]); theme(); print(QLabel().fontMetrics().inFontUcs4(ord('A')))"
    )
    environment = os.environ | {"FONTCONFIG_FILE": str(tmp_path / "fonts.conf")}
    done = subprocess.run([sys.executable, "-c", script], env=environment, capture_output=True)
    assert done.stdout.strip() == b"True", done.stderr


def test_the_tests_settings_are_not_the_users(own_settings):
    assert Path(settings().fileName()).parent == own_settings


def test_a_log_of_thermocouples_alone_is_shown_without_what_it_lacks(user, cli, tmp_path):
    rig = read_toml(configs.shipped("rigs")["eesc"])
    channels = ("t_wall_1_c", "t_liquid_c")
    kept = {key: rig[key] for key in ("name", "tube", "materials")} | {
        "instruments": {"boards": {"driver": "none"}},
        "channels": {name: rig["channels"][name] for name in channels},
    }
    bare = {"kind": "log", "pressures_kpa": None, "heat_fluxes_kw_m2": None}
    campaign = write_campaign(tmp_path, rig=write_toml(tmp_path / "rig.toml", kept), **bare)
    options = ("--simulate", "--speed", "max", "--duration-s", 300)
    done = cli("log", campaign, "--out", tmp_path / "run", *options)
    assert done.code == 0, done.err
    page = user.open(tmp_path / "run")
    user.overlay(page.main, "cooper")
    page.main.log.setChecked(True)
    user.click_row(page.record.points, 0)
    user.wait(lambda: page.steady.plot.lines and page.charts.temperatures.lines)
    assert set(cells(page.record.points, "q, kW/m²")) == {""}
    assert not page.charts.power.isVisible() and not page.header.heater.isVisible()
    user.window.grab()

"""The window against real engine processes."""

import csv
import subprocess
import sys
from itertools import pairwise
from types import SimpleNamespace

import psutil
import pytest
from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QFileDialog

import configs
from control.notifications import MUTED
from control.steering import remote
from daq.store import Run
from gui import launcher, watcher
from gui.settings import recent_runs
from tests.gui.user import cells
from tests.support import rig_with, write_campaign

CTRL, ALT = Qt.KeyboardModifier.ControlModifier, Qt.KeyboardModifier.AltModifier


def recorded(folder):
    with (folder / "points.csv").open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def choose_speed(user, text):
    box = user.page.banner.speed
    box.setCurrentText(text)
    box.activated.emit(box.currentIndex())
    user.wait(lambda: user.status.speed == box.currentData())


def test_one_click_on_the_start_page_gives_a_finished_curve(user, monkeypatch, tmp_path):
    text = configs.shipped("campaigns")["example"].read_text("utf-8")
    (quick := tmp_path / "example.toml").write_text(
        text.replace("window_s = 600", "window_s = 120"), "utf-8"
    )
    monkeypatch.setattr(watcher, "configs", SimpleNamespace(shipped=lambda _: {"example": quick}))
    monkeypatch.setattr(watcher, "DEMO_SPEED", "max")
    user.click(user.window.start.demo)
    user.wait_for_end()
    user.wait_for_word("Finished")
    assert len(user.page.main.plots[0].series[0].data) == 18
    assert recent_runs() == [user.page.client.folder]
    assert (user.page.client.folder / MUTED).exists()
    assert user.page.banner.isVisible() and "SIMULATED" in user.window.windowTitle()
    assert not user.page.controls.resume.isVisible()


def test_a_whole_campaign_from_set_up_to_report(user, tmp_path):
    window, setup = user.window, user.window.setup
    window.open_path(write_campaign(tmp_path))
    user.click(setup.bar.simulated)
    setup.bar.speed.setCurrentIndex(setup.bar.speed.findData("max"))
    user.click(setup.bar.start)
    user.wait_for_end()
    user.wait_for_word("Finished")
    page, folder = user.page, user.page.client.folder
    rows = recorded(folder)
    assert [round(float(row["q_kw_m2"])) for row in rows] == [30, 20, 10]
    assert cells(page.record.points, "ΔT, K") == [f"{float(r['superheat_k']):.2f}" for r in rows]
    assert "preparation" in [event.kind for event in page.record.events.rows]

    user.click_row(page.record.points, 1)
    user.click(page.record.retake)
    user.wait(page.controls.resume.isVisible)
    assert page.client.events[-1].text == "Curve 1, step 2 is to be taken again"

    user.click(user.page.controls.report)
    user.choose(tmp_path / "report.html")
    assert "ready" in user.answer("Close")
    assert "SIMULATED" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_attach_to_a_headless_run_and_steer_it(user, tmp_path):
    folder, campaign = tmp_path / "run", write_campaign(tmp_path, steady_state={"window_s": 40000})
    engine = user.start_headless(campaign, "--simulate", "--speed", "1000", folder=folder)
    page = user.open(folder)
    user.wait(lambda: user.status.phase == "recording" and page.steady.bars.spreads_k)
    choose_speed(user, "120 ×")
    user.wait(lambda: page.header.figures["q_kw_m2"].text() == "30.0")
    assert page.header.heater.text().startswith("Heater ON")
    assert "0 of 3 points" in page.controls.progress.text()
    assert "ends about" in page.controls.progress.text()
    assert page.main.plots[0].operating.getData()[1] == pytest.approx([30], abs=0.5)
    assert any("T_sat(p)" in check.text() for check in page.steady.checks)

    user.click(page.controls.pause)
    user.wait_for_word("Paused")
    assert page.header.awaited.text().endswith("paused until Continue")
    user.press(Qt.Key.Key_P, CTRL)
    user.wait_for_word("Settling")
    user.click(page.controls.skip)
    user.wait(lambda: user.status.skipped == 1 and user.status.step == 2)
    user.click(page.controls.take)
    user.answer("Take it")
    user.wait(lambda: page.record.points.rows)
    assert "not-steady" in cells(page.record.points, "Flags")[0]

    user.window.turn_to("Lab")
    user.click(user.window.lab.change)
    user.press(Qt.Key.Key_F12, within=user.dialog(QFileDialog))
    user.wait(lambda: user.status.truth["heater_v"] == 0)
    user.wait(lambda: "Heater off" in user.window.bar.state.text())

    user.window.close()
    assert "run continues" in user.answer("Cancel")
    user.window.close()
    user.answer("Stop the run and close")
    user.wait(user.window.isHidden)
    assert engine.wait(60) == 4


def test_a_trip_a_changed_rig_and_a_lost_engine(user, tmp_path):
    folder = tmp_path / "run"
    rig = rig_with(tmp_path, limits={"cooldown_s": 5})
    campaign = write_campaign(tmp_path, rig=rig, steady_state={"window_s": 40000})
    options = ("--simulate", "--speed", "1000", "--fault", "heater-open@900")
    user.start_headless(campaign, *options, folder=folder)
    page = user.open(folder)
    user.window.turn_to("Set-up")
    user.wait(lambda: not page.client.running)
    alerts = user.window.alerts
    assert alerts.isVisible() and alerts.heading.text().startswith("SAFETY TRIP")
    assert "The heaters are off" in alerts.advice.text()
    assert user.status.trip.advice[1:20] in alerts.advice.text()

    rig_with(tmp_path, limits={"cooldown_s": 5, "max_wall_c": 120})
    user.window.turn_to("Run")
    user.click(page.controls.resume)
    assert "SAFETY TRIP" in user.answer("Heat with up to 376 W")
    assert "max_wall_c was 135.0, is now 120.0" in user.answer("Use the changes")
    user.wait(lambda: user.page is not page and user.status.heaters_on)
    assert user.page.client.rig.limits.max_wall_c == 120 and not user.window.alerts.isVisible()

    launcher._engines[-1].kill()
    user.wait_for_word("ENGINE LOST")
    assert user.page.header.heater.text().startswith("Heater state unknown")
    assert user.window.alerts.isVisible() and user.page.controls.resume.isVisible()


def test_manual_mode_keeps_to_the_limits_and_the_steady_rule(user, tmp_path):
    campaign = write_campaign(tmp_path, kind="manual", heat_fluxes_kw_m2=None)
    folder = tmp_path / "run"
    user.window.launch(["run", campaign, "--out", folder, "--simulate", "--speed", "1000"], folder)
    user.wait(lambda: user.page and user.page.manual.isEnabled())
    manual, notice = user.page.manual, user.window.notice.message
    assert manual.pressure.text() == "640" and not manual.log.isEnabled()
    user.type(manual.flux, "lots", enter=True)
    assert "not a number" in notice.text()
    user.type(manual.flux, "500", enter=True)
    user.wait(lambda: "above the limit for copper" in notice.text())
    manual.pressure.setFocus()
    user.press(Qt.Key.Key_F, ALT)
    user.type(user.focus(user.window), "12,5", enter=True)
    user.wait(manual.log.isEnabled)
    user.press(Qt.Key.Key_L, ALT)
    user.wait(lambda: user.page.client.points)
    (point,) = user.page.client.points
    assert point.q_kw_m2 == pytest.approx(12.5, rel=0.02) and point.evidence["steady"]

    user.click(user.window.bar.heater_off)
    user.wait(lambda: user.status.truth["heater_v"] == 0 and manual.flux.text() == "")
    user.window.open_run(tmp_path)
    assert "HEATER OFF will not act on it" in user.answer("Cancel")
    user.window.close()
    user.answer("Close, leave it running")
    assert user.window.isHidden() and remote.read_status(folder)["running"]


def test_a_refusal_is_shown_in_the_engines_words(user, tmp_path, monkeypatch):
    monkeypatch.setattr(launcher, "subprocess", subprocess)  # started as the product starts it
    campaign, folder = write_campaign(tmp_path, heat_fluxes_kw_m2=[500]), tmp_path / "run"
    user.window.launch(["run", campaign, "--out", folder, "--simulate"], folder)
    said = user.answer("OK")
    assert "did not start" in said and "500 kW/m² is above the limit for copper" in said
    assert user.page is None and not user.window.notice.isVisible()


WINDOW = """
import sys
from pathlib import Path
from PyQt6.QtCore import QTimer
from gui.app import open_window

app, window = open_window()
window.launch(sys.argv[1:], Path(sys.argv[4]))
timer = QTimer(timeout=lambda: window.run and print("watching", flush=True))
timer.start(100)
app.exec()
"""


def test_killing_the_window_loses_no_sample(qtbot, tmp_path):
    folder = tmp_path / "run"
    arguments = ["run", write_campaign(tmp_path), "--out", folder, "--simulate", "--speed", "5"]
    with subprocess.Popen(
        [sys.executable, "-c", WINDOW, *arguments], stdout=subprocess.PIPE
    ) as window:
        try:
            assert window.stdout.readline().strip() == b"watching"
            engines = psutil.Process(window.pid).children(recursive=True)
        finally:
            window.kill()
    try:
        assert remote.read_status(folder)["running"]
        remote.send(folder, "speed", speed="max")
        qtbot.waitUntil(lambda: not remote.read_status(folder)["running"], timeout=120_000)
    finally:
        for engine in psutil.wait_procs(engines, timeout=0)[1]:
            engine.kill()
    with Run(folder) as run:
        assert [session.outcome for session in run.sessions()] == ["finished"]
        assert len(run.points()) == 3
        assert {
            later - earlier for (earlier,), (later,) in pairwise(run.samples(["elapsed_s"]))
        } == {1}

"""A heating rig is never out of sight or reach, no stray key heats it, and what is said is true.

The engines are real, the instruments emulated, and the heater's voltage is the plant's own.
"""

import contextlib

import psutil
import pytest
from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QFileDialog

from boiling.errors import InputError
from control.register import Registration, live_rigs
from control.steering import remote
from daq.store import Run
from drivers.sim.faults import Fault
from gui.live.strip import LiveStrip
from gui.pages import PAGES
from tests import emulated
from tests.processes import EngineProcess, without_watchdogs
from tests.support import write_campaign

Key, CTRL = Qt.Key, Qt.KeyboardModifier.ControlModifier


@contextlib.contextmanager
def heating(user, folder):
    """Started from elsewhere. Gives the rig, the engine, and the rig's line in the window."""
    with emulated.emulated_rig(folder, without_watchdogs("eesc-scpi")) as rig:
        campaign = emulated.write_campaign(folder, rig.rig_file, window_s=3000)
        with EngineProcess(campaign, folder / "real") as engine:
            user.wait(lambda: rig.live.truth()["heater_v"] > 60 and user.window.strip.lines)
            (line,) = user.window.strip.lines.values()
            user.wait(lambda: "Heater ON" in line.summary.text())
            yield rig, engine, line


@contextlib.contextmanager
def simulating(user, folder, **protocol):
    campaign = write_campaign(folder, steady_state={"window_s": 40000}, **protocol)
    with EngineProcess(campaign, folder / "run", "--simulate", "--speed", "300") as engine:
        user.wait(engine.status)
        yield user.open(engine.folder)


def orders(folder):
    with Run(folder) as run:
        return [event.data["command"] for event in run.events() if event.kind == "command"]


def test_a_real_rig_stays_in_sight_and_reach_behind_a_simulated_one(user, tmp_path):
    with heating(user, tmp_path) as (rig, _, line), simulating(user, tmp_path / "practice"):
        for page in PAGES:
            user.window.turn_to(page)
            assert line.isVisible() and "LIVE rig eesc-scpi" in line.summary.text()
        user.press(Key.Key_O, CTRL)
        chooser = user.dialog(QFileDialog)
        (copy,) = chooser.findChild(LiveStrip).lines.values()
        assert copy.isVisible() and "Heater ON" in copy.summary.text()
        user.press(Key.Key_F12, within=chooser)
        user.wait(lambda: rig.live.truth()["heater_v"] == 0 and user.status.phase == "heater-off")
        user.wait(lambda: "Heater off" in line.summary.text())

        user.window.turn_to("Run")
        user.click(line.open)
        assert "HEATER OFF will not act on it" in user.answer("Leave it running")
        user.wait(lambda: user.page.client.folder.name == "real")
        user.wait_for_word("Heater off")
        assert not user.page.header.heater.isVisible()
        user.click(user.page.controls.heat)
        user.answer("Heat with up to 501 W")  # 40 kW/m² on 125.35 cm²
        user.wait(lambda: rig.live.truth()["heater_v"] > 20)


def test_a_real_rigs_trip_breaks_through_and_outlasts_its_engine(user, tmp_path, finished):
    with heating(user, tmp_path) as (rig, engine, line):
        user.open(finished)
        rig.live.inject(Fault(0, "heater-open"))
        user.wait(lambda: "SAFETY TRIP" in line.details.text())
        assert line.isVisible() and user.window.windowTitle().startswith("TRIPPED: rig eesc-scpi")
        user.wait(lambda: "The heaters are off" in line.details.text())
        assert "confirmed by the measured power" in remote.send(engine.folder, "heater-off")
        remote.send(engine.folder, "stop")
        user.wait(lambda: not live_rigs())
        assert "SAFETY TRIP" in line.details.text()

        page, alerts = user.open(engine.folder), user.window.alerts
        user.wait(lambda: "· real" in alerts.heading.text())
        assert page.header.heater.text() == "Heater off"
        with Registration(page.client.rig, tmp_path, instruments=True):  # the next run
            user.wait(lambda: page.header.heater.text() == "Another run has this rig now")
            user.wait(lambda: "Another run has this rig now" in line.summary.text())
            assert "heaters are off" not in alerts.advice.text()
        user.wait(lambda: page.header.heater.text() == "Heater off")
        user.click(alerts.dismiss)
        assert not alerts.isVisible()
        user.click(line.dismiss)
        user.wait(user.window.strip.isHidden)


def test_the_key_cuts_a_rig_whose_engine_and_guardian_are_dead(user, tmp_path):
    with heating(user, tmp_path) as (rig, engine, line):
        guardian = engine.guardian()
        psutil.Process(engine.pid).suspend()
        guardian.kill()
        engine.kill()
        user.wait(lambda: "NO ENGINE" in line.summary.text() and line.dismiss.isVisible())
        user.wait(lambda: "Heater state unknown" in line.summary.text())
        user.click(line.dismiss)
        user.press(Key.Key_Return, within=user.dialog())
        assert rig.live.truth()["heater_v"] > 60 and live_rigs()
        user.press(Key.Key_F12)
        user.wait(lambda: rig.live.truth()["heater_v"] == 0)
        user.wait(lambda: "Heater off" in line.summary.text())


def test_after_a_cut_no_stray_key_continues(user, tmp_path):
    with simulating(user, tmp_path) as page:
        user.wait(lambda: user.status.heaters_on and page.controls.pause.isEnabled())
        page.controls.pause.setFocus()
        user.press(Key.Key_Space)
        user.wait_for_word("Paused")
        for key in (Key.Key_F12, Key.Key_Space, Key.Key_Return):
            user.press(key)
        user.wait_for_word("Heater off")
        user.press(Key.Key_P, CTRL)
        page.controls.heat.setFocus()
        for key in (Key.Key_Space, Key.Key_Return):
            user.press(key)
            assert "heated with up to 376 W" in user.dialog().message.text()  # 30 kW/m²
            user.press(key, within=user.dialog())
        page.client.send("continue")  # as from a window that has not yet heard of the cut
        user.wait(lambda: "just switched off" in user.window.notice.message.text())
        user.settle()
        assert orders(page.client.folder) == ["pause", "heater-off"]
        assert user.status.truth["heater_v"] == 0
        assert page.header.awaited.text().endswith("no heating until you press Heat again")


def test_a_manual_run_heats_after_a_cut_only_by_a_named_power(user, tmp_path):
    with simulating(user, tmp_path, kind="manual", heat_fluxes_kw_m2=None) as page:
        flux = page.manual.flux
        user.wait(flux.isEnabled)
        flux.setFocus()
        user.type(flux, "20", enter=True)
        user.wait(lambda: user.status.truth["heater_v"] > 20)
        user.press(Key.Key_F12)
        user.press(Key.Key_Return)
        user.wait_for_word("Heater off")
        assert page.header.awaited.text().endswith("no heating until a flux is set")
        assert not page.controls.pause.isVisible() and not page.controls.heat.isVisible()
        user.type(flux, "20", enter=True)
        user.press(Key.Key_Return, within=user.dialog())
        user.settle()
        assert orders(page.client.folder) == ["set", "heater-off"]
        user.type(flux, "20", enter=True)
        user.answer("Heat with 251 W")
        user.wait(lambda: user.status.truth["heater_v"] > 20)

        user.click(page.controls.stop)
        assert "cannot resume" in user.answer("Stop")
        user.wait_for_word("Finished")
        assert not page.controls.resume.isVisible()


def test_an_engine_that_cannot_confirm_a_cut_never_calls_the_heaters_off(user, tmp_path):
    with heating(user, tmp_path) as (rig, engine, line):
        rig.bench.emulators[rig.rig.heater.instrument]._supply = lambda _: None  # it is welded on
        remote.send(engine.folder, "stop")
        user.wait(lambda: "HEATERS NOT CONFIRMED OFF" in line.summary.text())
        assert line.details.text().startswith("THE HEATERS MAY STILL BE ON: SWITCH OFF")
        with pytest.raises(InputError, match="NOT CONFIRMED OFF"):
            remote.send(engine.folder, "heater-off")
        user.press(Key.Key_F12)
        user.wait(user.window.cut_failure.isVisible)
        assert "NOT CONFIRMED OFF" in user.window.cut_failure.message.text()

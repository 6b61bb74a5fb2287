"""States that a real engine reaches only slowly, published here through its own channel."""

import datetime
import time

import pytest
from PyQt6.QtCore import Qt
from PyQt6.QtWidgets import QApplication, QMessageBox

from control.steering import Status, condition
from control.steering import wording as condition_module
from daq.records import Event
from daq.store import RunWriter
from gui import client
from gui.run.header import NO_VALUE, progress_text
from gui.run.strip import Strip
from gui.settings import remember_run
from tests.gui.scripted_engine import ScriptedEngine
from tests.gui.user import MARKUP, cells

TRIP = {"name": "dry-out", "text": "the wall is dry", "advice": "Refill", "confirmed_off": True}


def live(**changes):
    return Status.model_validate({"running": True, "phase": "recording"} | changes)


@pytest.mark.parametrize(
    ("lost", "words"), [("speaking", "No answer from the engine"), ("sampling", "No new reading")]
)
def test_stale_data_never_looks_like_a_steady_rig(user, engine, monkeypatch, lost, words):
    figure, alerts = user.page.header.figures["q_kw_m2"], user.window.alerts
    user.wait(lambda: figure.text() == "20.0")
    assert not alerts.isVisible()
    for module in (client, condition_module):
        monkeypatch.setattr(module, "STALE_S", 0.4)
    setattr(engine, lost, False)
    user.wait(lambda: words in alerts.heading.text())
    assert alerts.isVisible() and user.page.header.word.text() == "NO DATA"
    assert figure.text() == NO_VALUE and not len(user.page.main.plots[0].operating.data)
    assert user.page.header.heater.text() == "Heater state unknown"
    assert "ends about" not in user.page.controls.progress.text()
    user.click(user.window.bar.heater_off)
    assert "Use the switch on the rig" in user.window.notice.message.text()
    setattr(engine, lost, True)
    user.wait(lambda: figure.text() == "20.0" and not alerts.isVisible())


def test_every_part_of_the_window_sees_the_same_condition(user, engine, monkeypatch):
    run, seen = user.page.client, []
    run.status_changed.connect(lambda: seen.append(run.condition))
    user.wait(lambda: seen and seen[-1].fresh)
    monkeypatch.setattr(condition_module, "STALE_S", -1.0)  # as if time had passed
    assert run.condition == seen[-1]
    user.wait_for_word("NO DATA")


def test_a_heater_off_that_fails_sends_the_operator_to_the_rig(user, engine):
    engine.refuses = ("heater-off",)
    user.press(Qt.Key.Key_F12)
    notice = user.window.cut_failure.message
    user.wait(lambda: notice.text().startswith("HEATER OFF FAILED. Use the switch on the rig."))
    assert "The port is gone" in notice.text()


def test_the_start_page_does_not_call_a_frozen_engine_settling(user, finished):
    with RunWriter.reopen(finished):
        frozen = ScriptedEngine(finished)
        frozen.remote.publish(Status(**frozen.status | {"updated_utc_s": time.time() - 60}))
        remember_run(finished)
        user.window.turn_to("Lab")
        user.settle()
        user.window.turn_to("Start")
        user.wait(lambda: user.window.start.recent.rows)
    assert cells(user.window.start.recent, "State") == ["Running: no data"]


def test_any_simulated_run_takes_a_fault(user, engine):
    chooser = user.page.banner.inject
    chooser.fault.setCurrentText("Thermocouple loose")
    chooser.channel.setCurrentText("wall 2")
    user.click(chooser.go)
    user.wait(lambda: engine.commands == [("fault", {"name": "thermocouple-loose:t_wall_2_c"})])


def test_prompts_are_answered_from_any_page(user, engine):
    user.window.turn_to("Start")
    alerts = user.window.alerts
    volts = {"id": 1, "asker": "voltmeter", "text": MARKUP, "unit": "V", "urgent": False}
    engine.status["prompts"] = [volts]
    user.wait(alerts.answer.isVisible)
    assert MARKUP in alerts.question.text()
    user.type(alerts.answer, "9999", enter=True)
    user.wait(lambda: "beyond the meter's range" in user.window.notice.message.text())
    user.type(alerts.answer, "85,2", enter=True)
    user.wait(lambda: engine.commands[-1] == ("answer", {"text": "85,2", "prompt_id": 1}))

    zero = {"id": 2, "asker": "variac", "text": "Turn it to zero", "unit": None, "urgent": True}
    engine.status["prompts"] = [zero, volts]
    user.wait(lambda: "zero" in alerts.question.text())
    assert not alerts.answer.isVisible()
    user.click(alerts.confirm)
    user.wait(lambda: engine.commands[-1] == ("answer", {"text": "", "prompt_id": 2}))


def test_heater_off_overtakes_and_cancels_waiting_orders_to_heat(user, engine):
    engine.listening = False
    for command in ("pause", "continue", "set", "note"):
        user.page.client.send(command)
    user.click(user.window.bar.heater_off)
    user.wait(lambda: len(engine.remote._folders[0].requests) == 2)
    engine.listening = True
    user.wait(lambda: len(engine.commands) == 3)
    user.settle()
    assert sorted(command for command, _ in engine.commands) == ["heater-off", "note", "pause"]


def test_the_heater_off_key_works_even_in_a_modal_box(user, engine):
    box = QMessageBox(user.window)
    box.setModal(True)
    box.show()
    assert QApplication.activeModalWidget() is box
    user.press(Qt.Key.Key_F12, within=box)
    user.wait(lambda: engine.commands == [("heater-off", {})])
    box.close()


def test_a_logs_alarm_stays_until_it_is_acknowledged(user, engine):
    engine.store.record([Event("alarm", "over-pressure: act at the rig", "alarm")])
    alerts = user.window.alerts
    user.wait(alerts.isVisible)
    assert "act at the rig" in alerts.advice.text()
    user.click(alerts.seen)
    assert not alerts.isVisible()


@pytest.mark.parametrize(
    ("changes", "word", "advice"),
    [
        ({"state": "tripped", "trip": TRIP}, "TRIPPED", "The heaters are off. Refill."),
        ({"state": "tripped", "trip": TRIP | {"confirmed_off": False}}, "TRIPPED", "SWITCH OFF"),
        (
            {"state": "tripped", "running": False, "detail": "dry-out", "heaters_on": None},
            "TRIPPED",
            "Check at the rig",
        ),
        ({"state": "stopped", "running": False, "heaters_on": True}, "Stopped", "Switch off"),
        ({"state": "paused", "trip": TRIP | {"confirmed_off": False}}, "TRIPPED", "SWITCH OFF"),
        ({"state": "failed", "running": False, "detail": "no port"}, "Failed", "No port."),
    ],
)
def test_bad_endings_say_what_to_do(changes, word, advice):
    found = condition(live(**changes))
    assert found.word == word and found.alarm and advice in found.advice


UNCONFIRMED = {"trip": TRIP | {"confirmed_off": False}, "heaters_on": True, "phase": "cooling"}
BOTH_ON = {"heaters_on": True, "set": {"heater_set_v": 27, "aux_set_v": 166}}


@pytest.mark.parametrize(
    ("changes", "power_w", "word", "heater"),
    [
        ({"phase": "heater-off"}, 0.4, "Heater off", "Heater off"),
        ({"phase": "heater-off"}, 752, "Switching off", "Heater STILL ON, 752 W"),
        ({"phase": "heater-off"}, None, "Switching off", "Heater switching off; not yet"),
        ({"heaters_on": True}, 752, "Settling", "Heater ON, 752 W"),
        ({"heaters_on": True}, 0.0, "Settling", "Heater switched on, but it takes no power"),
        (BOTH_ON, 26, "Settling", "Heater ON, 26 W; auxiliary heater ON"),
        (BOTH_ON, 0.0, "Settling", "takes no power; auxiliary heater ON"),
        (UNCONFIRMED, 0.0, "TRIPPED", "HEATERS NOT CONFIRMED OFF"),
        (UNCONFIRMED | {"running": False, "heaters_on": False}, 700, "TRIPPED", "Heater off"),
        (
            {"state": "interrupted", "running": False, "heaters_on": None},
            0,
            "ENGINE LOST",
            "unknown",
        ),
        ({"heaters_on": True, "alarms": [{"name": "x", "text": "hot"}]}, 9, "ALARM", "ON, 9 W"),
    ],
)
def test_the_heater_is_called_on_or_off_only_when_the_meters_agree(changes, power_w, word, heater):
    metered = "unknown" if power_w is None else "on" if power_w > 5 else "off"
    now = condition(live(**changes, operating={"power_w": power_w}, metered=metered))
    assert now.word == word and heater in now.heater.words
    assert ("The heaters are off" in now.advice) == bool(now.alarm and heater == "Heater off")


def test_resume_is_advised_only_where_it_can_be_done():
    def advised(kind, *, handed_on=False):
        lost = live(state="interrupted", running=False, heaters_on=False, kind=kind)
        return "resume" in condition(lost, handed_on=handed_on).advice

    assert advised("manual")
    assert not advised("output-test") and not advised("manual", handed_on=True)


def test_another_run_on_the_rig_does_not_silence_heaters_that_were_left_on():
    left_on = live(state="stopped", running=False, heaters_on=True)
    assert condition(left_on, handed_on=True).heater.words == "HEATERS NOT CONFIRMED OFF"


def test_every_banner_at_once_still_fits_a_small_screen(user, engine):
    prompt = {"id": 1, "asker": "variac", "text": "Turn it to zero", "unit": None, "urgent": True}
    engine.status |= {"kind": "manual", "trip": TRIP, "prompts": [prompt]}
    user.window.resize(950, 490)  # 1920 × 1080 at 200 %
    user.page.client.refused.emit("no")
    user.wait(user.window.alerts.confirm.isVisible)
    user.settle()
    assert (user.window.width(), user.window.height()) == (950, 490)
    assert user.page.height() >= user.page.minimumSizeHint().height()  # nothing overlaps
    for words in (user.window.alerts.heading, user.window.alerts.question):
        assert words.text().endswith("(SIMULATED rig)")


def test_the_time_axis_names_seconds_when_it_shows_them(qtbot):
    strip = Strip("T (°C)", timed=True, least_span=1)
    qtbot.addWidget(strip)
    strip.resize(600, 200)
    strip.show()
    for end_s, unit in ((60, "(h:min:s)"), (7200, "(h:min)")):
        strip.show_times(0, end_s)
        assert strip.getAxis("bottom").labelText.endswith(unit)


def test_a_slow_sample_interval_is_not_staleness():
    assert condition(live(), unsampled_s=70, interval_s=60).fresh
    assert not condition(live(), unsampled_s=70, interval_s=1).fresh


def test_steady_is_said_only_when_every_criterion_is_met():
    def word(ok):
        window = {"band_k": 0.2, "window_s": 600, "spreads_k": {}, "start_s": 0, "remaining_s": 0}
        checks = [{"name": "flux", "ok": ok, "text": ""}]
        return condition(live(steady={"steady": True, "checks": checks, **window})).word

    assert (word(True), word(False)) == ("Steady", "Waiting")


def test_no_spread_is_ticked_before_the_window_has_begun(user, engine):
    steady = {"steady": False, "band_k": 0.2, "window_s": 600, "remaining_s": 600, "checks": []}
    for start_s, words in ((None, "wall 1 not yet"), (0, "wall 1 0.000 K ✓")):
        engine.status["steady"] = steady | {"spreads_k": {"t_wall_1_c": 0}, "start_s": start_s}
        user.wait(lambda words=words: user.page.steady.bars.accessibleDescription() == words)


def test_the_expected_finish_allows_for_the_speed_and_names_another_day():
    now = datetime.datetime(2026, 3, 2, 22, 0).astimezone()
    status = live(points=5, points_planned=18, remaining_s=10800)
    assert progress_text(status, now) == "5 of 18 points · 3 h left · ends about Tue 3 Mar, 01:00"
    assert progress_text(status.changed(speed=60), now).endswith("ends about 22:03")

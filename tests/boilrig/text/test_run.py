"""What `status` and the terminal's live view print."""

from boilrig.text.run import event_line, status_lines
from control.steering import Status
from daq.records import Event

ALARMS = [{"name": "high-limit", "text": f"{name} is at 50 °C"} for name in ("chiller", "pump")]


def printed(**changes):
    return status_lines(Status.model_validate({"running": True, "phase": "logging"} | changes))


def test_a_run_is_not_called_running_while_an_alarm_stands():
    assert printed()[0].startswith("running")
    heading, *rest = printed(alarms=ALARMS)
    assert heading.startswith("ALARM") and "running" not in heading
    assert all(alarm["text"][1:] in " ".join(rest) for alarm in ALARMS)


def test_a_silent_engine_is_not_called_running():
    assert printed(status_age_s=60)[0].startswith("NO DATA")


def test_a_trip_is_not_called_an_alarm_because_an_alarm_leaves_the_heaters_on():
    def line(kind, text):
        return event_line(Event(time="", elapsed_s=0, kind=kind, text=text, level="alarm"))

    assert "ALARM" not in line("trip", "TRIP, dry-out") + line("ended", "Run tripped: dry-out")
    assert "ALARM: too warm" in line("alarm", "too warm")

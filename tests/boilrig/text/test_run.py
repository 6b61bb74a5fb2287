"""What `status` and the terminal's live view print."""

from boilrig.text.run import status_lines
from control.steering import Status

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

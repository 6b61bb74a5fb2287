"""Which part of the manual explains each page of the window, and each alarm."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from control.steering.status import Status

IN_MENU = {
    "Manual and search": "index",
    "Troubleshooting": "troubleshooting",
    "Safety": "safety",
    "Glossary": "glossary",
}
OF_PAGES = {
    "Start": "window",
    "Set-up": "setup",
    "Run": "window#watching-a-run",
    "Lab": "lab#in-the-window",
    "Figures": "lab#in-the-window",
    "Plan": "plan#in-the-window",
    "Training": "training",
    "Rig": "set-up-a-rig#in-the-window",
}
BAD_READING = "troubleshooting#a-reading-is-bad-or-wrong"
NOT_OFF = "troubleshooting#the-heaters-are-not-confirmed-off"
STOPPED = "troubleshooting#the-run-stopped-or-shows-no-data"


def of_alarm(status: "Status", raised: str = "") -> str:
    """`raised` names an earlier alarm that is still on show."""
    unconfirmed = status.trip.confirmed_off is False if status.trip else not status.running
    if unconfirmed and status.heaters_on is not False and status.state != "interrupted":
        return NOT_OFF
    cause = status.trip or next(iter(status.alarms), None)
    name = raised or (cause.name if cause else "")
    return f"trips#{name}" if name else STOPPED

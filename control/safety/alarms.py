"""Limits that are passed where there is nothing to cut: in a log, in a shutdown, or by choice."""

from collections.abc import Iterable

from control import thresholds as th
from control.events import Alarm, AlarmCleared
from control.safety.codes import Code
from control.safety.trips import Trip
from daq.records import Event


class Alarms:
    """Each is raised when it begins, whatever else stands, and again after it has cleared."""

    def __init__(self) -> None:
        self._standing: dict[tuple[str, str], tuple[float, Trip]] = {}
        self._raised: set[tuple[str, str]] = set()

    @property
    def standing(self) -> list[Alarm]:
        return [Alarm(name=trip.name, text=trip.text) for _, trip in self._standing.values()]

    def named(self, code: Code) -> Trip | None:
        """A standing one with this code."""
        return next((trip for _, trip in self._standing.values() if trip.code is code), None)

    def told(self, t: float, trip: Trip) -> None:
        """This one has been announced as a trip. The cut ends its signs, but not its cause."""
        self._standing[trip.name, trip.subject] = t, trip

    def update(self, t: float, passed: Iterable[Trip], remark: str = "") -> list[Event]:
        """What began or cleared with this sample. `remark` ends the text of a new alarm."""
        events = []
        for trip in passed:
            if (trip.name, trip.subject) not in self._standing:
                text = f"{trip.name}: {trip.text}. {remark or trip.advice}"
                events.append(Alarm(name=trip.name, text=trip.text).event(text, "alarm"))
                self._raised.add((trip.name, trip.subject))
            self.told(t, trip)
        for key, (last_s, trip) in list(self._standing.items()):
            if t - last_s >= th.ALARM_CLEAR_S:
                del self._standing[key]
                if key not in self._raised:
                    continue
                self._raised.remove(key)
                about = f" ({trip.subject})" if trip.subject else ""
                cleared = AlarmCleared(name=trip.name, text=trip.text)
                events.append(cleared.event(f"{trip.name}{about} has cleared"))
        return events

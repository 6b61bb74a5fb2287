"""Makes an event of each link that is lost or restored, and finds the first cause of a trip."""

from collections.abc import Callable

from control.durations import duration
from control.events import LinkLost, LinkRestored
from control.safety.codes import Code
from control.safety.trips import Trip
from daq.acquire.station import Station
from daq.records import Event
from daq.rig.model import Rig


class LinkWatch:
    """`save_traffic` is told why, and must return at once."""

    def __init__(self, rig: Rig, station: Station, save_traffic: Callable[[str], None]) -> None:
        self._rig, self._station, self._save_traffic = rig, station, save_traffic
        self._speed = rig.speed
        self._lost: dict[str, str] = {}

    def events(self) -> list[Event]:
        events = []
        for name, lost, cause, real_s, _ in self._station.link_changes():
            if lost:
                self._lost[name] = cause
                self._save_traffic(f"{name}-lost")
                text = f"Instrument {name} is lost: {cause}"
                events.append(LinkLost(instrument=name, cause=cause).event(text, "warning"))
            else:
                self._lost.pop(name, None)
                seconds = round(real_s * self._speed, 1)
                text = f"Instrument {name} answers again after {duration(seconds)}"
                events.append(LinkRestored(instrument=name, seconds=seconds).event(text))
        return events

    def explained(self, trip: Trip) -> Trip:
        """The trip, led by the lost instrument that it follows from, if there is one."""
        self._save_traffic(f"trip-{trip.name}")
        code, instruments = self._suspects(trip)
        for instrument, cause in self._lost.items():
            if instrument in instruments:
                return trip._replace(code=code, text=f"{instrument}: {cause}. Then {trip.text}")
        return trip

    def _suspects(self, trip: Trip) -> tuple[Code, list[str]]:
        """The trip's true name if one of these instruments is lost."""
        rig = self._rig
        match trip.code:
            case Code.POWER_NOT_FOLLOWING | Code.HEATER_OPEN if rig.heater:
                return Code.OUTPUT_FAILED, [rig.heater.instrument]
            case Code.LOSS_OF_COOLING | Code.OVER_PRESSURE if rig.bath:
                return trip.code, [rig.bath.instrument]
            case Code.READING_LOST:
                names = trip.channels or rig.channels
                return trip.code, [rig.channels[name].instrument for name in names]
        return trip.code, []

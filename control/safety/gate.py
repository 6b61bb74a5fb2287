"""The one way to the heaters, the bath and the triggers. Nothing that asks it is trusted."""

import math
from concurrent.futures import Future
from typing import Protocol

from boiling.clamping import clamp
from boiling.crisis import Crisis
from control import thresholds
from control.campaign.allowances import allowances
from control.campaign.setup import Setup
from control.safety.codes import Code
from control.safety.dwell import Dwell
from control.safety.trips import OF_A_CRISIS, Excused, Expect, Trip
from control.signals.readings import Readings
from daq.acquire.hand_work import HandWork
from daq.acquire.pulses import Pulse, refused
from daq.acquire.station import Outputs, Pulsing, Station
from daq.rig.model import HeaterSettings


class CrisisEvidence(Protocol):
    def stirring(self) -> Crisis | None:
        """The crisis that explains a wall's limit being passed now, if one does."""

    def broken(self) -> Crisis | None:
        """The crisis that explains the heater's circuit opening now, if one does."""


class _Heater:
    """The limits and the least switching times of one heater."""

    def __init__(self, settings: HeaterSettings, most_w: float, dwell: Dwell) -> None:
        self._settings, self._most_w, self.dwell = settings, most_w, dwell
        self._usual_v = math.sqrt(most_w * settings.resistance_ohm)

    def limited(
        self, wanted_v: float | None, now_v: float | None, seen: Readings | None
    ) -> float | None:
        """`seen` is given only if its power is this heater's."""
        if wanted_v is None or not 0 <= wanted_v < math.inf:
            return None
        most_v = self._settings.max_voltage_v if self._settings.drive == "relay" else self._usual_v
        if seen and now_v and (seen.power_w or 0.0) < self._most_w:
            # The true resistance may be above the stated one, but only the meters can show that.
            shown = (seen.power_w or 0.0) > self._most_w / thresholds.MOST_CREEP_TIMES**2
            creep_v = thresholds.CREEP_SHARE_S * self._usual_v * seen.dt * shown
            most_v = clamp(now_v + creep_v, most_v, thresholds.MOST_CREEP_TIMES * most_v)
        return min(wanted_v, most_v, self._settings.max_voltage_v)


class Gate:
    """`outputs` are in force. It starts with the heaters off, and they stay so until `open`."""

    def __init__(self, setup: Setup, station: Station, hands: HandWork) -> None:
        self._setup, self._station = setup, station
        self._heaters = {
            name: _heater(setup, name, by_hand=by_hand)
            for name, by_hand in (("heater", hands.flux), ("aux_heater", hands.aux_heater))
        }
        self._test, self._aux = self._heaters.values()
        self._t = 0.0
        self._opened = self._closed = self._wall_is_hot = False
        self.held_off = False
        """The operator has cut the heaters. Only the operator can undo that."""
        self.outputs = Outputs()

    def open(self) -> None:
        """Every order that was given during the start has been seen."""
        self._opened = True

    def command(self, seen: Readings, wanted: Outputs) -> None:
        """Write as much of `wanted` as is allowed."""
        t, now, test, aux = seen.t, self.outputs, self._test, self._aux
        self._t = t
        heater_v = aux_v = None
        if self._opened and not (self._closed or self.held_off):
            if test and self._wall_is_hot:
                test.dwell.cut(t)
            elif test:
                heater_v = test.dwell.hold(t, test.limited(wanted.heater_v, now.heater_v, seen))
            if aux:
                aux_v = aux.dwell.hold(t, aux.limited(wanted.aux_heater_v, None, None))
        self._write(Outputs(heater_v, aux_v, self._bath_c(wanted.bath_c)))

    def pulse(self, trigger: str, utc_s: float) -> Future[Pulse]:
        """It returns at once, also after a cut. A simulated rig's pulse is dated `utc_s`."""
        setup, done = self._setup, Future[Pulse]()
        if not (setup.kind.drives_outputs and trigger in setup.rig.triggers):
            return refused(trigger, "this run may not drive it")
        if setup.simulate:
            done.set_result(Pulse(trigger, utc_s))
            return done
        if isinstance(self._station, Pulsing):
            return self._station.pulse(trigger)
        return refused(trigger, "no instrument has this trigger")

    def rest_left_s(self, heater: str, t: float) -> float:
        """For how long "heater" or "aux_heater" has yet to stay off, after it was on."""
        return found.dwell.rest_left_s(t) if (found := self._heaters[heater]) else 0.0

    def hold_off(self) -> None:
        """The operator's cut."""
        self.held_off = True
        self._cut(self.outputs.bath_c)

    def release(self) -> None:
        """The operator allows heat again. That does not undo `close`."""
        self.held_off = False

    def close(self) -> dict[str, str]:
        """No heat ever again in this run. Returns the instruments that did not obey, and why."""
        self._closed = True
        self.outputs = Outputs(bath_c=self.outputs.bath_c)
        return dict(self._station.heaters_off())

    def set_bath(self, bath_c: float | None) -> None:
        """With the heaters off. A shutdown calls it for each sample, which sends off again."""
        self._cut(self._bath_c(bath_c))

    def excuse(
        self, passed: list[Trip], expects: Expect, seen: Readings, evidence: CrisisEvidence
    ) -> tuple[list[Trip], Excused | None]:
        """The trips that stand, and what the others have shown.

        Only a campaign that seeks the crisis has any excused, and never with the test heater on.
        """
        expects = expects if self._setup.loads.seeks_crisis else Expect.NOTHING
        self._wall_is_hot = Expect.HOT_WALL in expects
        if not (passed and expects):
            return passed, None
        burns_out, crisis, first = self._setup.section.burns_out, None, None
        for trip in passed if Expect.CRISIS in expects else ():
            broke = burns_out and trip.code is Code.HEATER_OPEN
            if broke or trip.code in OF_A_CRISIS:
                crisis = evidence.broken() if broke else evidence.stirring()
            if crisis or (broke and Expect.BROKEN_HEATER in expects):
                first, self._wall_is_hot = trip, True
                break
        excused = [trip for trip in passed if self._wall_is_hot and self._follows(trip, seen)]
        standing = [trip for trip in passed if trip not in excused]
        if (first := first or next(iter(excused), None)) is None:
            return standing, None
        burnt_out = any(trip.code is Code.HEATER_OPEN for trip in excused)
        return standing, Excused(first, crisis, burnt_out)

    def _follows(self, trip: Trip, seen: Readings) -> bool:
        """Whether a crisis explains it. A wall that is really past its limit still ends the run."""
        limits, burns_out = self._setup.rig.limits, self._setup.section.burns_out
        if trip.code is Code.WALL_OVER_TEMPERATURE and limits and not burns_out:
            return all(c is None or c <= limits.max_wall_c for c in seen.walls_c)
        return trip.code in OF_A_CRISIS or (burns_out and trip.code is Code.HEATER_OPEN)

    def _bath_c(self, wanted_c: float | None) -> float | None:
        bath = self._setup.rig.bath if self._setup.kind.drives_outputs else None
        if bath is None or wanted_c is None or not math.isfinite(wanted_c):
            return None
        return clamp(wanted_c, bath.min_c, bath.max_c)

    def _cut(self, bath_c: float | None) -> None:
        for heater in filter(None, self._heaters.values()):
            heater.dwell.cut(self._t)
        self._write(Outputs(bath_c=bath_c))

    def _write(self, outputs: Outputs) -> None:
        self.outputs = outputs
        self._station.apply(outputs)


def _heater(setup: Setup, name: str, *, by_hand: bool) -> _Heater | None:
    """None if the run may not use it."""
    settings: HeaterSettings | None = getattr(setup.rig, name)
    if settings is None or not setup.kind.heats:
        return None
    most_w, relay = settings.rated_w, settings.drive == "relay"
    if name == "heater" and setup.section.flux_is_power:
        material_w = setup.rig.max_flux_kw_m2(setup.material) * setup.watts_per_flux
        most_w = min(most_w, thresholds.ABOVE_MATERIAL_TIMES * material_w)
    on_s, off_s = (0.0, 0.0) if by_hand else (settings.min_on_s, settings.min_off_s)
    if setup.kind.tests_outputs:
        allowed = next(each for key, each in allowances(setup).items() if key == name)
        most_w, on_s = allowed.watts(allowed.most_v), 0.0  # a release is a cut
    if not relay or setup.kind.tests_outputs:
        # At least one sample, so that the flux loop starts again from zero.
        off_s = max(off_s, thresholds.RETURN_TO_ZERO_S, 1.5 * setup.rig.sample_interval_s)
    return _Heater(settings, most_w, Dwell(on_s, off_s, turns_down=not relay))

"""How a run ends once it has left its protocol: switching off, cooling, ended.

It only decides. The engine cuts the heaters, feeds it samples, and records what it says.
"""

import enum
import math
from collections import deque
from collections.abc import Mapping
from typing import NamedTuple

from control import thresholds
from control.campaign.setup import Setup
from control.durations import duration
from control.events import Ended, EndState, Tripped
from control.safety.bath import coldest_bath_c, harmless_bath_c
from control.safety.check import Hazard
from control.safety.codes import Code
from control.safety.off import Meters, Verdict, judge
from control.safety.trips import Trip
from control.signals.readings import Readings
from daq.records import Event

EXIT_STATUS: dict[EndState, int] = {"finished": 0, "failed": 1, "tripped": 3, "stopped": 4}


class State(enum.StrEnum):
    """The engine's states, in the order it passes through them. All but the first are phases."""

    RUNNING = "running"
    SWITCHING_OFF = "switching-off"
    COOLING = "cooling"
    ENDED = "ended"


class Outcome(NamedTuple):
    state: EndState
    detail: str

    @property
    def exit_status(self) -> int:
        return EXIT_STATUS[self.state]


class Findings(NamedTuple):
    """What the station and the interlocks make of one sample of a shutdown."""

    failures: Mapping[str, str] = {}
    """The output instruments that fail now."""
    not_switched: Mapping[str, str] = {}
    """Those that await a person."""
    hazard: Hazard | None = None
    stray_heat: Trip | None = None


class Shutdown:
    """Begins with the heaters just told to switch off. `refused` names those that did not obey.

    `bath_c` is the bath's last set-point, and from then on what it is to be given. `stops` counts
    the requests to stop so far.
    """

    def __init__(
        self,
        setup: Setup,
        ending: Outcome | Trip,
        refused: Mapping[str, str],
        *,
        seen: Readings | None = None,
        bath_c: float | None = None,
        stops: int = 0,
        by_hand: bool = False,
    ) -> None:
        rig, kind = setup.rig, setup.kind
        self._setup, self._refused, self._verdict = setup, dict(refused), Verdict()
        self.state = State.SWITCHING_OFF
        self.trip = ending if isinstance(ending, Trip) else None
        self.outcome = (
            ending
            if isinstance(ending, Outcome)
            else Outcome("tripped", f"{ending.name}: {ending.text}")
        )
        self.confirmed_off: bool | None = None
        """None until the meters have told, and where nothing was heating."""
        self.staying: str | None = None
        """Why the run does not end, though it otherwise might."""
        response_s = max((h.response_s for h in (rig.heater, rig.aux_heater) if h), default=0.0)
        self._confirm_left_s = response_s + (
            thresholds.CONFIRM_OFF_BY_HAND_S if by_hand else thresholds.CONFIRM_OFF_S
        )
        self._levels: deque[tuple[float, float]] = deque()
        self._cool_left_s = rig.limits.cooldown_s if rig.limits and kind.drives_outputs else 0.0
        self._detail = self.outcome.detail
        self._stops_before = self._stops = stops
        self._hazard_s = self._clear_s = 0.0
        self._alarmed = self._grave = False
        self.bath_c = self._resting_c = self._rest(bath_c, seen, tripped=self.trip is not None)
        if not kind.heats:
            self._move_on(stops)

    @property
    def waiting_for(self) -> str:
        if self.state is not State.COOLING:
            return "the measured power to fall" if self.state is State.SWITCHING_OFF else ""
        if self._alarmed:
            return f"the rig to be safe: {self.staying}. A second stop ends the run immediately"
        if self.staying and (not self.trip or self._cool_left_s <= 0):
            return f"the rig to settle: {self.staying}"
        return f"{duration(self._cool_left_s)} more of cooling"

    @property
    def proof(self) -> str:
        """What confirms that the heaters are off."""
        return "the measured power" if self._setup.rig.power else "their supplies"

    @property
    def trip_details(self) -> Tripped | None:
        if (trip := self.trip) is None:
            return None
        return Tripped(
            name=trip.name, text=trip.text, advice=trip.advice, confirmed_off=self.confirmed_off
        )

    def announcement(self) -> list[Event]:
        if (details := self.trip_details) is None:
            return []
        return [details.event(f"TRIP, {self.outcome.detail}. {details.advice}", "alarm")]

    def turn(self, seen: Readings, found: Findings, stops: int) -> list[Event]:
        """Take one sample, and return what has to be said."""
        if self._resting_c is None:
            self._resting_c = self._rest(None, seen, tripped=self.trip is not None)
        events = self._confirm(seen, found) if self._setup.kind.heats else []
        if self._setup.kind.heats and self.confirmed_off is None:
            return events
        self._cool_left_s -= seen.dt if self.state is State.COOLING else 0.0
        # A run that ends by itself may have nobody beside it, so it is watched too.
        if self.trip or not self._stops_before:
            heat = self._verdict.heat
            events += self._watch(seen, Hazard(heat) if heat else found.hazard)
        return events + self._move_on(stops)

    def last_event(self) -> Event:
        state, detail = self.outcome
        return Ended(state=state, detail=detail).event(
            f"Run {state}: {detail}", "alarm" if self.trip else "info"
        )

    def _confirm(self, seen: Readings, found: Findings) -> list[Event]:
        """The first verdict, and each later one that differs."""
        self._refused = {
            name: why for name, why in found.failures.items() if name in self._refused
        } | dict(found.not_switched)
        self._confirm_left_s -= seen.dt
        verdict = self._verdict = judge(self._setup.rig, Meters.of(seen), self._refused)
        heat = found.stray_heat.text if found.stray_heat else verdict.heat
        # A meter that is lost afterwards does not undo what it has shown.
        doubt = heat if self.confirmed_off else verdict.doubt or heat
        if doubt is None and not self.confirmed_off:
            self.confirmed_off = True
            self.outcome = self.outcome._replace(detail=self._detail)
            return [Event("heaters-off", f"Heaters off, confirmed by {self.proof}")]
        in_time = self.confirmed_off is None and (
            self._heading_for_off(seen, found) or self._confirm_left_s > 0
        )
        if doubt is None or in_time or self.confirmed_off is False:
            return []
        self.confirmed_off = False
        self.trip = self.trip or found.stray_heat or Trip(Code.POWER_NOT_FOLLOWING, doubt)
        warning = f"HEATERS NOT CONFIRMED OFF: {doubt}"
        self.outcome = Outcome("tripped", f"{warning}. {self._detail}")
        return [Event("unconfirmed", f"{warning}. ISOLATE THE RIG'S POWER NOW", "alarm")]

    def _heading_for_off(self, seen: Readings, found: Findings) -> bool:
        """Only the meters are in doubt, and at their present rate they will show off in time."""
        levels, level = self._levels, self._verdict.excess
        levels.append((seen.t, level))
        while len(levels) > 2 and seen.t - levels[1][0] >= thresholds.METERS_TREND_S:
            levels.popleft()
        then_s, before = levels[0]
        if found.stray_heat or self._verdict.doubt or not 0 < level < before:
            return False
        needed_s = (seen.t - then_s) * math.log(level) / math.log(before / level)
        return needed_s < self._confirm_left_s + thresholds.METERS_FALLING_S

    def _watch(self, seen: Readings, hazard: Hazard | None) -> list[Event]:
        """While a hazard lasts the run stays, and the bath goes as cold as is safe."""
        self._grave = bool(hazard and hazard.grave)
        self._hazard_s = self._hazard_s + seen.dt if self._grave else 0.0
        self._clear_s = 0.0 if hazard else self._clear_s + seen.dt
        was_alarmed = self._alarmed
        if self._grave:
            lasting = self._hazard_s >= thresholds.HAZARD_PASSING_S
            self._alarmed = was_alarmed or lasting or self.confirmed_off is False
        elif self._clear_s >= thresholds.HAZARD_CLEAR_S:
            self._alarmed = False
        self.staying = hazard.text if hazard else self.staying if self._alarmed else None
        if was_alarmed and not self._alarmed:
            self._resting_c = self._rest(self._resting_c, seen, tripped=False)
        self.bath_c = self._coldest_c(seen) if self._alarmed else self._resting_c
        if self._alarmed == was_alarmed:
            return []
        if not self._alarmed:
            return [
                Event(
                    "settled", "No heat enters the rig, and no reading is moving towards its limit"
                )
            ]
        cooling = "" if self.bath_c is None else f", with the bath set to {self.bath_c:.1f} °C"
        text = f"NOT SAFE TO LEAVE: {self.staying}. boilrig continues to monitor the rig{cooling}"
        return [Event("staying", text, "alarm")]

    def _coldest_c(self, seen: Readings) -> float | None:
        """A lower pressure lowers the critical flux, so a heater that is stuck on sets a floor."""
        setup, coldest_c = self._setup, coldest_bath_c(self._setup)
        if self._verdict.heat and seen.flux_kw_m2 is not None and seen.p_kpa is not None:
            critical = setup.critical_flux_kw_m2(setup.pool.nearby_kpa(seen.p_kpa))
            falls_with_it = critical > setup.critical_flux_kw_m2(
                setup.pool.nearby_kpa(0.9 * seen.p_kpa)
            )
            if falls_with_it and seen.flux_kw_m2 > thresholds.NEAR_CRITICAL_SHARE * critical:
                return self._resting_c
        return self._resting_c if coldest_c is None else coldest_c

    def _move_on(self, stops: int) -> list[Event]:
        """One stop ends the cooling after a trip. It takes a second to leave a hazard."""
        asked, self._stops = stops > self._stops, stops
        unsafe = self.staying is not None and (self._alarmed or self._grave)
        cooled = not self.staying and (not self.trip or self._cool_left_s <= 0)
        leaving = stops >= 2 if unsafe else cooled or stops > self._stops_before
        self.state = State.ENDED if leaving else State.COOLING
        if leaving and unsafe:
            left = f"Ended by a second stop, although {self.staying}"
            self.outcome = Outcome("tripped", f"{self.outcome.detail}. {left}")
        elif asked and unsafe:
            text = f"Not stopping yet: {self.staying}. A second stop ends the run immediately"
            return [Event("warning", text, "warning")]
        return []

    def _rest(self, set_c: float | None, seen: Readings | None, *, tripped: bool) -> float | None:
        kind = self._setup.kind
        if seen is None or not kind.drives_outputs:
            return None
        now_c = seen.pool_c if kind.heats and seen.pool_c is not None else seen.bath_c
        pool = self._setup.pool
        resting_c = pool.resting_bath_c(set_c, now_c, tripped=tripped)
        if (harmless_c := harmless_bath_c(self._setup)) is None or (
            resting_c is None and not tripped
        ):
            return resting_c
        if resting_c is None:
            return harmless_c
        # A calibration's hot bath would pressurise the boiler if a valve were open.
        return resting_c if kind.heats else min(resting_c, harmless_c)

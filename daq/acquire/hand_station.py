"""Adds the instruments that a person works to a station of automatic ones."""

import math
from collections.abc import Mapping, Sequence
from concurrent.futures import Future

from daq.acquire.driver_calls import read_checked
from daq.acquire.link_state import LinkChange
from daq.acquire.pulses import Pulse
from daq.acquire.station import Outputs, Pulsing, Station
from daq.rig.model import Rig
from drivers.operator import HandMeter
from drivers.roles import Bath, Heater, Instrument, Reading, Sensor

_NOTICED_SHARE = 0.001


class HandStation:
    """A `Station`. Manual drivers only post questions, so they need no thread."""

    def __init__(
        self, rig: Rig, automatic: Station, by_hand: Mapping[str, Instrument], *, outputs: bool
    ) -> None:
        self._automatic = automatic
        self.questions = automatic.questions
        self.manual = frozenset(by_hand)
        self.identities: Mapping[str, str] = {
            **automatic.identities,
            **{name: driver.open() for name, driver in by_hand.items()},
        }
        self._by_hand, self._columns = by_hand, list(rig.channels)
        heater, aux_heater, bath = (
            by_hand.get(output.instrument) if output and outputs else None
            for output in (rig.heater, rig.aux_heater, rig.bath)
        )
        self._heaters = [h if isinstance(h, Heater) else None for h in (heater, aux_heater)]
        self._bath = bath if isinstance(bath, Bath) else None
        self._test_heater = rig.heater if outputs else None
        self._changed_at = -math.inf
        self.questions.supply.resistance_ohm = rig.heater.resistance_ohm if rig.heater else None

    def read(self) -> tuple[Sequence[Reading], Mapping[str, float]]:
        automatic, their_ages_s = self._automatic.read()
        readings, ages_s = list(automatic), dict(their_ages_s or {})
        if variac := self._heaters[0]:
            turning = self.questions.waiting_on(variac.wiring.name)
            if turning and not self.questions.supply.adjusting:
                self._outdate_meters()
            self.questions.supply.adjusting = turning
        elif self._test_heater:
            since_s = self.questions.clock() - self._changed_at
            self.questions.supply.adjusting = since_s < self._test_heater.response_s
        for name, driver in self._by_hand.items():
            if isinstance(driver, Sensor):
                for entry, reading in zip(driver.wiring.inputs, read_checked(driver), strict=True):
                    readings[self._columns.index(entry.name)] = reading
            if isinstance(driver, HandMeter) and (age_s := driver.age_s()) is not None:
                ages_s[name] = round(age_s, 3)
        return readings, ages_s

    def arm(self) -> None:
        self._automatic.arm()
        for heater in filter(None, self._heaters):
            heater.arm()
        self._note_voltage(0.0)

    def apply(self, outputs: Outputs) -> None:
        self._automatic.apply(outputs)
        # Turning down is routine; only `heaters_off` calls the operator urgently.
        for heater, volts in zip(self._heaters, outputs, strict=False):
            if heater:
                heater.set_voltage(volts or 0.0)
        if self._bath and outputs.bath_c is not None:
            self._bath.set_temperature(outputs.bath_c)
        self._note_voltage(outputs.heater_v or 0.0)

    def pulse(self, trigger: str) -> Future[Pulse]:
        assert isinstance(self._automatic, Pulsing)
        return self._automatic.pulse(trigger)

    def heaters_off(self) -> Mapping[str, str]:
        for heater in filter(None, self._heaters):
            heater.off()
        self._note_voltage(0.0)
        return self._automatic.heaters_off()

    def failures(self) -> Mapping[str, str]:
        return self._automatic.failures()

    def link_changes(self) -> Sequence[LinkChange]:
        return self._automatic.link_changes()

    def close(self) -> None:
        self._automatic.close()
        for driver in self._by_hand.values():
            driver.close()

    def _note_voltage(self, volts: float) -> None:
        supply = self.questions.supply
        same = supply.set_v is not None and math.isclose(
            volts, supply.set_v, rel_tol=_NOTICED_SHARE
        )
        if self._test_heater and not same:
            supply.set_v = volts
            self._outdate_meters()

    def _outdate_meters(self) -> None:
        supply = self.questions.supply
        supply.typed_v, supply.adjusting = None, True
        supply.changes += 1
        self._changed_at = self.questions.clock()

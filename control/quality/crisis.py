"""Feeds the crisis detector from a live rig, and keeps the samples that it may name."""

import math
from collections.abc import Collection

from boiling.crisis import LEAST_SHARE, MEMORY_S, Crisis, CrisisDetector
from control import thresholds as th
from control.campaign.setup import Setup
from control.signals.history import History
from control.signals.readings import Readings
from daq.sample import Sample

_PEAK_SAMPLES = 3


class CrisisWatch:
    """`found` is the crisis that the latest sample shows, if it shows one."""

    def __init__(self, setup: Setup) -> None:
        self._setup, section = setup, setup.section
        self._detector = CrisisDetector()
        self._samples: History[Sample] = History(MEMORY_S)
        self._keeps_samples = setup.loads.seeks_crisis
        # A fit through several thermometers jumps when one of them drops out.
        self._fitted = [] if section.reads_alike else setup.rig.places(section.sensors)
        self._sensors: tuple[object, ...] | None = None
        self._changed_for = 0
        self._has_wall = False
        self._least_flux, self._estimated_at_s = math.inf, -math.inf
        self.found: Crisis | None = None

    def observe(self, sample: Sample, seen: Readings, dropped: Collection[str]) -> None:
        self.found = None
        if self._keeps_samples:
            self._samples.add(seen.t, sample)
        if seen.t - self._estimated_at_s > 10:
            estimate, self._estimated_at_s = self._setup.critical_flux_near(seen.p_kpa), seen.t
            self._least_flux = LEAST_SHARE * estimate.flux / 1e3 if estimate else math.inf
        wall = self._wall(seen)
        if wall is None or seen.flux_kw_m2 is None:
            return
        if self._fitted and not self._same_sensors(sample, dropped):
            return
        t_sat = seen.t_sat_c if self._has_wall else 0.0
        self.found = self._detector.add(
            seen.t, seen.flux_kw_m2, wall, t_sat=t_sat, least_flux=self._least_flux
        )

    def forget(self) -> None:
        """A new climb begins, which nothing from before it may explain."""
        self._detector = CrisisDetector()
        self._samples.forget_before(math.inf)

    def stirring(self) -> Crisis | None:
        """The crisis that explains a wall's limit being passed now, if one does."""
        return self.found or self._detector.stirring(self._least_flux)

    def broken(self) -> Crisis | None:
        """The crisis that explains the heater's circuit opening now, if one does."""
        return self.found or self._detector.interrupted(self._least_flux)

    def samples_at_peak(self, crisis: Crisis) -> list[Sample]:
        before = [sample for sample in self._samples.values if sample.elapsed_s <= crisis.peak_s]
        return before[-_PEAK_SAMPLES:] or [self._samples.values[0]]

    def _wall(self, seen: Readings) -> float | None:
        """With no thermometer the heater's resistance stands in, since a vapour film shows."""
        if seen.wall_c is not None:
            if not self._has_wall:
                self._has_wall, self._detector = True, CrisisDetector()
            return seen.wall_c - seen.drop_k
        heater = self._setup.rig.heater
        if self._has_wall or heater is None or seen.volts is None or seen.amps is None:
            return None
        if seen.volts < th.OHMS_TELLING_SHARE * heater.max_voltage_v:
            return None
        nominal_a = seen.volts / heater.resistance_ohm
        return -th.OHMS_E_FOLD_K * math.log(max(seen.amps / nominal_a, 1 / th.OHMS_OPEN_TIMES))

    def _same_sensors(self, sample: Sample, dropped: Collection[str]) -> bool:
        """A brief change is passed over. After a lasting one the detector starts afresh."""
        sensors = (len(dropped), *(sample.values[place] is None for place in self._fitted))
        self._changed_for = 0 if sensors == self._sensors else self._changed_for + 1
        if self._sensors is None or self._changed_for > th.SENSOR_GLITCH_SAMPLES:
            self._sensors, self._changed_for, self._detector = sensors, 0, CrisisDetector()
        return not self._changed_for

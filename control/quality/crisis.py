"""Feeds the crisis detector from a live rig, and keeps the samples that it may name."""

import math
from collections import deque
from collections.abc import Collection

from boiling.crisis import LEAST_SHARE, MEMORY_S, Crisis, CrisisDetector
from control.campaign.setup import Setup
from control.quality.readings import Seen
from daq.sample import Sample

_PEAK_SAMPLES = 3
_GLITCH_SAMPLES = 3
# With no thermometer the heater's resistance stands in, as if it rose 0.2 % a kelvin. A real metal
# rises more, or else melts; either way a film of vapour shows.
_K_PER_E_FOLD_OF_OHMS = 500.0
_TELLING_SHARE = 0.05  # of the heater's full voltage: below it, V/I is mostly the meters' error
_OPEN_OHMS = 10.0  # times the nominal resistance


class CrisisWatch:
    """`found` is the crisis that the latest sample shows, if it shows one."""

    def __init__(self, setup: Setup) -> None:
        self._setup, section = setup, setup.section
        self._detector = CrisisDetector()
        self._samples: deque[Sample] = deque()
        self._keeps_samples = setup.loads.seeks_crisis
        # A fit through several thermometers jumps when one of them drops out.
        self._fitted = [] if section.reads_alike else setup.rig.places(section.sensors)
        self._sensors: tuple[object, ...] | None = None
        self._changed_for = 0
        self._has_wall = False
        self._least_flux, self._estimated_at_s = math.inf, -math.inf
        self.found: Crisis | None = None

    def observe(self, sample: Sample, seen: Seen, dropped: Collection[str]) -> None:
        self.found = None
        if self._keeps_samples:
            self._samples.append(sample)
            while seen.t - self._samples[0].elapsed_s > MEMORY_S:
                self._samples.popleft()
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
        self._samples.clear()

    def stirring(self) -> Crisis | None:
        """The crisis that explains a wall's limit being passed now, if one does."""
        return self.found or self._detector.stirring(self._least_flux)

    def broken(self) -> Crisis | None:
        """The crisis that explains the heater's circuit opening now, if one does."""
        return self.found or self._detector.interrupted(self._least_flux)

    def samples_at_peak(self, crisis: Crisis) -> list[Sample]:
        before = [sample for sample in self._samples if sample.elapsed_s <= crisis.peak_s]
        return before[-_PEAK_SAMPLES:] or [self._samples[0]]

    def _wall(self, seen: Seen) -> float | None:
        if seen.wall_c is not None:
            if not self._has_wall:
                self._has_wall, self._detector = True, CrisisDetector()
            return seen.wall_c - seen.drop_k
        heater = self._setup.rig.heater
        if self._has_wall or heater is None or seen.volts is None or seen.amps is None:
            return None
        if seen.volts < _TELLING_SHARE * heater.max_voltage_v:
            return None
        nominal_a = seen.volts / heater.resistance_ohm
        return -_K_PER_E_FOLD_OF_OHMS * math.log(max(seen.amps / nominal_a, 1 / _OPEN_OHMS))

    def _same_sensors(self, sample: Sample, dropped: Collection[str]) -> bool:
        """A brief change is passed over. After a lasting one the detector starts afresh."""
        sensors = (len(dropped), *(sample.values[place] is None for place in self._fitted))
        self._changed_for = 0 if sensors == self._sensors else self._changed_for + 1
        if self._sensors is None or self._changed_for > _GLITCH_SAMPLES:
            self._sensors, self._changed_for, self._detector = sensors, 0, CrisisDetector()
        return not self._changed_for

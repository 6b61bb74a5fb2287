"""The stretches of a tuning experiment that its fits need."""

import math

import numpy as np

from control.campaign.setup import Setup
from control.loops.pool_balance import Block
from control.signals.readings import Readings
from control.tuning.measures import Series
from daq.acquire.station import Outputs
from daq.sample import Sample

_FULL_POWER = 0.97
_FALL_S = 120.0
_LEAST_GOOD = 0.9  # of a channel's samples


class Notebook:
    """Rows of numbers, each with its time first."""

    def __init__(self, setup: Setup) -> None:
        aux = setup.rig.aux_heater
        self._names = list(setup.rig.channels)
        self._full_v = (
            _FULL_POWER * math.sqrt(aux.rated_w * aux.resistance_ohm) if aux else math.inf
        )
        self._outputs = Outputs()
        self._warming_ended = False
        self._fall_until_s = -math.inf
        self._listening = False
        self._quiet: list[Sample] = []
        self.warming: list[tuple[float, float]] = []
        """The pool's temperature, while its heater was first at full power."""
        self.fall: list[tuple[float, float, float]] = []
        """The voltage commanded and the root of the power measured, as the flux came down."""
        self.pool: list[tuple[float, float, float, float]] = []
        """Each block of a bath's loop: the liquid, the bath, its set-point and the heat."""
        self.settling_from = 0
        """The first row of `pool` in which the test heater alone gave the heat."""
        self._block: Block | None = None

    def watch_fall(self, t: float) -> None:
        self.fall, self._fall_until_s = [], t + _FALL_S

    def listen(self) -> None:
        """The rig is at rest from now on."""
        self._quiet, self._listening = [], True

    def add(self, sample: Sample, seen: Readings, outputs: Outputs, block: Block | None) -> None:
        """`outputs` are those that follow this sample, and `block` is the bath loop's latest."""
        in_force, self._outputs = self._outputs, outputs
        if block and block is not self._block and in_force.bath_c is not None:
            self._block = block
            self.pool.append((block.bulk_c, block.bath_c, in_force.bath_c, block.heat_w))
        if in_force.aux_heater_v or not in_force.heater_v:
            self.settling_from = len(self.pool)
        if (outputs.aux_heater_v or 0.0) < self._full_v:
            self._warming_ended = bool(self.warming)
        elif seen.pool_c is not None and not self._warming_ended:
            self.warming.append((seen.t, seen.pool_c))
        if seen.t <= self._fall_until_s and in_force.heater_v and (seen.power_w or 0.0) > 0:
            self.fall.append((seen.t, in_force.heater_v, math.sqrt(seen.power_w or 0.0)))
        if self._listening:
            self._quiet.append(sample)

    def quiet(self) -> dict[str, tuple[Series, Series]]:
        """The times and good readings of each channel that had enough of them at rest."""
        t = np.array([sample.elapsed_s for sample in self._quiet])
        table = np.array([sample.values for sample in self._quiet], dtype=float)
        columns = zip(self._names, table.T, np.isfinite(table).T, strict=True)
        return {
            name: (t[good], column[good])
            for name, column, good in columns
            if good.mean() >= _LEAST_GOOD and good.sum() > 3
        }

"""Picks out of a sample the quantities that decisions are made on."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass

from boiling.constants import ROOM_C
from control.campaign.setup import Setup
from daq.rig.channels import Role
from daq.rig.pools.estimate import precision
from daq.rig.sections.seam import Reference
from daq.sample import Sample

_SINGLES: tuple[Role, ...] = (
    "vapour", "pressure", "voltage", "current", "bath", "condenser-in", "aux-current",
)  # fmt: skip


@dataclass(slots=True)
class Readings:
    """One sample by meaning. None stands for a bad reading, or a channel that the rig lacks.

    The test section's `LiveSurface` and the pool's `LivePool` describe their own fields.
    """

    t: float
    dt: float
    flux_kw_m2: float | None
    surface_c: float | None
    walls_c: Sequence[float | None]
    wall_c: float | None
    """The median of the trusted `walls_c`."""
    drop_k: float
    core_c: float | None
    pool_c: float | None
    t_sat_c: float | None
    p_kpa: float | None
    t_sat_p_c: float | None
    liquid_c: float | None
    vapour_c: float | None
    """The probes, less their offsets."""
    transducer_kpa: float | None
    power_w: float | None
    volts: float | None
    amps: float | None
    bath_c: float | None
    coolant_in_c: float | None
    aux_amps: float | None = None

    @property
    def superheat_k(self) -> float | None:
        """As a point would have it."""
        if self.surface_c is None or self.t_sat_c is None:
            return None
        return self.surface_c - self.t_sat_c

    @property
    def median_superheat_k(self) -> float | None:
        """For decisions that one failed thermocouple must not sway."""
        if self.wall_c is None or self.t_sat_c is None:
            return None
        return self.wall_c - self.drop_k - self.t_sat_c


class Gauges:
    def __init__(self, setup: Setup) -> None:
        rig = setup.rig
        self._setup, self._interval_s = setup, rig.sample_interval_s
        self._singles = [next(iter(rig.places(rig.named(role))), None) for role in _SINGLES]
        self._power, self._pool = rig.power.reader(), setup.pool.live
        self._liquids = [
            (rig.places([name])[0], precision(rig.u95(name, ROOM_C)))
            for name in rig.named("liquid")
        ]
        self._last_t: float | None = None
        self._section = setup.section
        self.distrust(())
        self.allow_for({})

    def allow_for(self, offsets_k: Mapping[str, float]) -> None:
        """Take these offsets from their channels from now on."""
        self._offsets_k = list(
            zip(self._setup.rig.places(offsets_k), offsets_k.values(), strict=True)
        )

    def distrust(self, channels: Collection[str]) -> None:
        self._distrusted = channels
        self._surface = self._section.reader(self._setup.material, channels)

    def refer(self, reference: Reference) -> None:
        self._section = self._section.referred(reference)
        self.distrust(self._distrusted)

    def read(self, sample: Sample) -> Readings:
        t, values = sample.elapsed_s, list(sample.values)
        for place, offset_k in self._offsets_k:
            if (value := values[place]) is not None:
                values[place] = value - offset_k
        # After a gap, no loop may act on all of the time that it missed.
        dt = (
            self._interval_s
            if self._last_t is None
            else min(t - self._last_t, 3 * self._interval_s)
        )
        self._last_t = t
        vapour, p_kpa, volts, amps, bath, coolant, aux_amps = [
            None if place is None else values[place] for place in self._singles
        ]
        total = weights = 0.0
        for place, weight in self._liquids:
            if (value := values[place]) is not None:
                total += weight * value
                weights += weight
        liquid = total / weights if weights else None
        power = self._power(values)
        return Readings(
            t, dt, *self._surface(values, power), *self._pool(liquid, vapour, p_kpa),
            liquid, vapour, p_kpa, power, volts, amps, bath, coolant, aux_amps,
        )  # fmt: skip

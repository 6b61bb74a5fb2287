"""What a run holds besides samples: points and events."""

import datetime
from dataclasses import dataclass, field, fields, replace
from typing import Any, Literal

Level = Literal["info", "warning", "alarm"]
VOIDED, BEYOND_CALIBRATION = "voided", "beyond-calibration"
READERS_FLAGS = {
    VOIDED: "Its run or its curve was voided afterwards, with a reason. It is excluded too",
    BEYOND_CALIBRATION: "A reading was outside its calibration's range; the uncertainty is unknown",
}
"""Flags that are added when a run is read, if a point was stored without them."""


@dataclass(frozen=True)
class Point:
    """One averaged point. A quantity that the rig does not measure is None."""

    curve: int
    """The number of the curve in the run, from 1."""
    step: int
    """The point's place in that curve, from 1."""
    time: str
    """The time of the point's last sample, as ISO 8601 in UTC."""
    elapsed_s: float
    """The same, in seconds since the run began."""
    fluid: str
    """The fluid."""
    material: str
    """The material of the surface."""
    ra_um: float | None
    """The mean roughness of the surface."""
    p_kpa: float | None
    """The absolute pressure above the liquid. In a closed pool, the fluid boils at it at `t_sat_c`
    less the hydrostatic head; the transducer's own mean is in `evidence`."""
    t_sat_c: float | None
    """The best estimate of the saturation temperature, from the pool's probes and transducer. In an
    open pool, the boiling point at `p_kpa`. With `immersion_mm`, the hydrostatic head is added.
    See `boilrig manual method`."""
    t_wall_c: float | None
    """The temperature of the boiling surface."""
    superheat_k: float | None
    """`t_wall_c` − `t_sat_c`."""
    q_kw_m2: float | None
    """The heater's power divided by its area. On a block, it comes from the rod's gradient."""
    h_kw_m2k: float | None
    """The flux divided by the superheat."""
    u_superheat_k: float | None
    """The uncertainty of the superheat."""
    u_q_kw_m2: float | None
    """The uncertainty of the flux."""
    u_h_pct: float | None
    """The uncertainty of h."""
    flags: tuple[str, ...]
    """The point's flags, separated by spaces. See `boilrig manual flags`."""
    simulated: bool
    """`true` or `false`; 1 or 0 in the database."""
    finish: str = ""
    """The finish of the surface."""
    age_h: float | None = None
    """The hours that the surface had boiled."""
    direction: str = ""
    """`down` or `up`; empty where the procedure does not set one."""
    q_set_kw_m2: float | None = None
    """The set-point of the flux."""
    p_set_kpa: float | None = None
    """The set-point of the pressure."""
    id: int = 0
    """Its number in the run, from 1; the same in every version of the points."""
    excluded: str = ""
    """The reason, if the point was excluded. It then has the flag `excluded`, and is still
    exported."""
    evidence: dict[str, Any] = field(default_factory=dict, repr=False)
    """The steady window, each channel's spread and mean, and the uncertainty budget."""
    u_p_kpa: float | None = None
    """The uncertainty of `p_kpa`."""
    u_t_sat_k: float | None = None
    """The uncertainty of `t_sat_c`."""
    reduced_pressure: float | None = None
    """`p_kpa` divided by the fluid's critical pressure."""
    wall_spread_k: float | None = None
    """The highest minus the lowest of a tube's wall thermocouples."""
    subcooling_k: float | None = None
    """`t_sat_c` minus the liquid's temperature."""
    power_share_pct: float | None = None
    """On a block with a power meter, the part of the power that reached the surface."""
    u_h_shared_pct: float | None = None
    """The part of `u_h_pct` that all points of a curve share. See `boilrig manual uncertainty`."""
    u_h_unshared_pct: float | None = None
    """The part of `u_h_pct` that they do not share."""
    specimen: str = ""
    """The run's specimen, if it names one. It is added when the run is read."""
    operator: str = ""
    """The run's operator, if it names one. It is added when the run is read."""

    @property
    def voided(self) -> bool:
        return VOIDED in self.flags

    def claimed(self) -> "Point":
        """For an analysis: a calibration's uncertainty does not hold beyond its range."""
        if BEYOND_CALIBRATION not in self.flags:
            return self
        unknown: dict[str, Any] = {name: None for name in POINT_COLUMNS if name.startswith("u_")}
        return replace(self, **unknown, evidence=self.evidence | {"budget_pct": {}})

    def row(self) -> dict[str, Any]:
        """The point as a row of `points.csv`."""
        row = {column: getattr(self, column) for column in POINT_COLUMNS}
        return row | {"flags": " ".join(self.flags)}


POINT_COLUMNS = tuple(column.name for column in fields(Point) if column.name != "evidence")


@dataclass(frozen=True)
class Event:
    """Something that happened. The store gives it its `time` and `id`."""

    kind: str
    """Such as `started`, `step`, `skipped`, `note`, `trip`, `resumed`, `calibration-level`, `pulse`
    or `ended`. Later releases may add kinds."""
    text: str
    """The event in words."""
    level: Level = "info"
    """`info`, `warning` or `alarm`."""
    data: dict[str, Any] = field(default_factory=dict)
    """Its details, as JSON."""
    elapsed_s: float = 0.0
    """When it happened, in seconds since the run began."""
    time: str = ""
    """The same, as ISO 8601 in UTC."""
    id: int = 0
    """Its number in the run."""


def iso_time(utc_s: float) -> str:
    """Seconds since 1970 as ISO 8601 in UTC."""
    moment = datetime.datetime.fromtimestamp(utc_s, datetime.UTC)
    return moment.isoformat(timespec="milliseconds")

"""What a run holds besides samples: points and events."""

import datetime
from dataclasses import dataclass, field, fields, replace
from typing import Any, Literal

Level = Literal["info", "warning", "alarm"]
VOIDED, BEYOND_CALIBRATION = "voided", "beyond-calibration"
READERS_FLAGS = {
    VOIDED: "Its run or its curve was voided afterwards, with a reason",
    BEYOND_CALIBRATION: "A reading lay outside its calibration's range; the uncertainty is unknown",
}
"""Flags that are not stored, but added when a run is read."""


@dataclass(frozen=True)
class Point:
    """One averaged point. A quantity that the rig does not measure is None."""

    curve: int
    step: int
    time: str
    elapsed_s: float
    fluid: str
    material: str
    ra_um: float | None
    p_kpa: float | None
    t_sat_c: float | None
    t_wall_c: float | None
    superheat_k: float | None
    q_kw_m2: float | None
    h_kw_m2k: float | None
    u_superheat_k: float | None
    u_q_kw_m2: float | None
    u_h_pct: float | None
    flags: tuple[str, ...]
    simulated: bool
    finish: str = ""
    age_h: float | None = None
    direction: str = ""
    """Either "down" or "up"; empty where the protocol does not set one."""
    q_set_kw_m2: float | None = None
    p_set_kpa: float | None = None
    id: int = 0
    """Its number in the run, from 1; the same in every version of the points."""
    excluded: str = ""
    """Why it was excluded, if it was. Its flags then include "excluded"."""
    evidence: dict[str, Any] = field(default_factory=dict, repr=False)
    """The steady window, each channel's spread and mean, and the uncertainty budget."""
    u_p_kpa: float | None = None
    u_t_sat_k: float | None = None
    reduced_pressure: float | None = None
    wall_spread_k: float | None = None
    subcooling_k: float | None = None
    power_share_pct: float | None = None
    """Of the heater's power, what reached the surface, where the flux is measured apart from it."""
    u_h_shared_pct: float | None = None
    u_h_unshared_pct: float | None = None
    specimen: str = ""
    operator: str = ""
    """These two are the run's, and are added when it is read."""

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
    text: str
    level: Level = "info"
    data: dict[str, Any] = field(default_factory=dict)
    elapsed_s: float = 0.0
    time: str = ""
    id: int = 0


def iso_time(utc_s: float) -> str:
    """Seconds since 1970 as ISO 8601 in UTC."""
    moment = datetime.datetime.fromtimestamp(utc_s, datetime.UTC)
    return moment.isoformat(timespec="milliseconds")

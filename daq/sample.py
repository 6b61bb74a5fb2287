"""One calibrated look at every channel."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

GAP_INTERVALS = 5
"""Samples further apart than this many intervals have a gap between them."""


class Drive(NamedTuple):
    """What the engine was asking of the rig when a sample was taken."""

    q_set_kw_m2: float | None = None
    """The set-point of the flux; empty when there is none."""
    p_set_kpa: float | None = None
    """The set-point of the pressure; empty when there is none."""
    heater_set_v: float | None = None
    """The voltage commanded for the test heater."""
    aux_set_v: float | None = None
    """The voltage commanded for the auxiliary heater."""
    bath_set_c: float | None = None
    """The set-point commanded for the bath."""


class Sample(NamedTuple):
    """`raw` and `values` follow the rig's channel order and hold None for a bad reading."""

    elapsed_s: float
    """Seconds since the run began, on a monotonic clock. A resume leaves a gap."""
    utc_s: float
    """Seconds since 1970, in UTC. An export has `time`, as ISO 8601."""
    values: Sequence[float | None]
    """Each channel's calibrated value."""
    raw: Sequence[float | None]
    """What the instrument gave: volts or amperes for a scaled signal or an EMF, and otherwise the
    channel's own unit."""
    faults: Mapping[str, str] | None = None
    """The cause of each bad reading, by channel."""
    ages_s: Mapping[str, float] | None = None
    """How old each instrument's readings were; empty where all were read at that instant."""


RESERVED_NAMES = frozenset(
    {"n", "time", "elapsed_s", "utc_s", "age_h", "faults", "ages_s", "simulated", *Drive._fields}
    | {"rowid", "oid"}  # SQLite's own
)

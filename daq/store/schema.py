"""The layout of a run folder and of `run.sqlite`. docs/data-format.md describes both."""

import sqlite3
from collections.abc import Sequence

from daq.records import POINT_COLUMNS
from daq.sample import Drive

DATABASE = "run.sqlite"
POINTS_CSV = "points.csv"
CALIBRATION_CSV = "calibration.csv"
APPLICATION_ID = 0x424F494C  # "BOIL"
VERSION = 2

STORED_POINT_COLUMNS = tuple(
    column for column in POINT_COLUMNS if column not in ("excluded", "specimen", "operator")
)

_POINTS = """
CREATE TABLE {name} (
    version INTEGER NOT NULL REFERENCES versions, id INTEGER NOT NULL,
    curve INTEGER NOT NULL, step INTEGER NOT NULL, time TEXT NOT NULL, elapsed_s REAL NOT NULL,
    fluid TEXT NOT NULL, material TEXT NOT NULL, ra_um REAL,
    p_kpa REAL, t_sat_c REAL, t_wall_c REAL, superheat_k REAL, q_kw_m2 REAL, h_kw_m2k REAL,
    u_superheat_k REAL, u_q_kw_m2 REAL, u_h_pct REAL,
    flags TEXT NOT NULL, simulated INTEGER NOT NULL, finish TEXT NOT NULL, age_h REAL,
    direction TEXT NOT NULL, q_set_kw_m2 REAL, p_set_kpa REAL, evidence TEXT NOT NULL,
    u_p_kpa REAL, u_t_sat_k REAL, reduced_pressure REAL, wall_spread_k REAL, subcooling_k REAL,
    power_share_pct REAL, u_h_shared_pct REAL, u_h_unshared_pct REAL,
    PRIMARY KEY (version, id)
)
"""
_TABLES = """
CREATE TABLE sessions (
    id INTEGER PRIMARY KEY, time TEXT NOT NULL, elapsed_s REAL NOT NULL, snapshot TEXT NOT NULL,
    outcome TEXT, detail TEXT
);
CREATE TABLE versions (
    id INTEGER PRIMARY KEY, time TEXT NOT NULL, description TEXT NOT NULL, rig TEXT
);
CREATE TABLE exclusions (point_id INTEGER PRIMARY KEY, time TEXT NOT NULL, reason TEXT NOT NULL);
CREATE TABLE events (
    id INTEGER PRIMARY KEY, elapsed_s REAL NOT NULL, time TEXT NOT NULL, kind TEXT NOT NULL,
    level TEXT NOT NULL, text TEXT NOT NULL, data TEXT NOT NULL
);
"""


def sample_columns(channels: Sequence[str]) -> list[str]:
    """The columns of `samples` after its row number `n`."""
    raw = [f"raw_{name}" for name in channels]
    return ["elapsed_s", "utc_s", *channels, *raw, *Drive._fields, "age_h", "faults", "ages_s"]


def quoted(column: str) -> str:
    return '"' + column.replace('"', '""') + '"'


def create_statements(channels: Sequence[str]) -> list[str]:
    columns = ", ".join(
        f"{quoted(name)} {'TEXT' if name in ('faults', 'ages_s') else 'REAL'}"
        for name in sample_columns(channels)
    )
    return [
        f"PRAGMA application_id = {APPLICATION_ID}",
        f"PRAGMA user_version = {VERSION}",
        *filter(str.strip, _TABLES.split(";")),
        _POINTS.format(name="points"),
        f"CREATE TABLE samples (n INTEGER PRIMARY KEY, {columns})",
    ]


def point_columns(db: sqlite3.Connection) -> list[str]:
    """Those that this database has. An earlier format has fewer."""
    return [row[1] for row in db.execute("PRAGMA table_info(points)").fetchall()]


def upgrade(db: sqlite3.Connection) -> None:
    """Bring an earlier format up to date. Call it inside a transaction, which makes it atomic.

    Format 1 lacks some columns of `points` and demands an Ra. SQLite cannot drop that demand from
    a table, so the table is made anew.
    """
    if db.execute("PRAGMA user_version").fetchone()[0] >= VERSION:
        return
    kept = ", ".join(map(quoted, point_columns(db)))
    db.execute(_POINTS.format(name="upgraded_points"))
    db.execute(f"INSERT INTO upgraded_points ({kept}) SELECT {kept} FROM points")
    db.execute("DROP TABLE points")
    # Otherwise a view that a user has made on the points would stop the renaming.
    db.execute("PRAGMA legacy_alter_table = ON")
    db.execute("ALTER TABLE upgraded_points RENAME TO points")
    db.execute(f"PRAGMA user_version = {VERSION}")

"""Reads a run, finished or still going, without ever holding up its engine."""

import bisect
import contextlib
import hashlib
import json
import sqlite3
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

from boiling.errors import InputError
from daq.records import Event, Point
from daq.store import schema
from daq.store.amendments import DAMAGE, Amendments

if TYPE_CHECKING:
    from daq.rig.model import Rig

_CHUNK = 20_000


@dataclass(frozen=True)
class Session:
    """One start or resume. `outcome` is None while it runs, and after a crash."""

    id: int
    time: str
    elapsed_s: float
    snapshot: dict[str, Any]
    outcome: str | None
    detail: str | None


@dataclass(frozen=True)
class Version:
    """One set of points: 1 as recorded, later ones reprocessed with the `rig` given."""

    id: int
    time: str
    description: str
    rig: dict[str, Any] | None


class Run:
    """A run folder, opened read-only. Use it as a context manager, or call `close`."""

    def __init__(self, folder: Path | str) -> None:
        folder = Path(folder)
        self.folder = folder.parent if folder.name == schema.DATABASE else folder
        self.path = self.folder / schema.DATABASE
        if not self.path.is_file():
            cause = f"it has no {schema.DATABASE}" if self.folder.is_dir() else "no such folder"
            raise InputError(f"{self.folder}: is not a boilrig run: {cause}")
        with self._reading():
            self.db = _connect(self.path)
        try:
            self._check_format()
            self.sample_columns = [row[1] for row in self.query("PRAGMA table_info(samples)")][1:]
            if not self.sample_columns:
                raise InputError(f"{self.path}: is damaged: it has no table of samples")
            self.channels = [name[4:] for name in self.sample_columns if name.startswith("raw_")]
            snapshot = self.snapshot
            self.simulated = bool(snapshot.get("simulated"))
            if table := snapshot.get("fluid_table"):
                self._adopt(table)
        except BaseException:
            self.close()
            raise

    def _adopt(self, table: dict[str, Any]) -> None:
        """Makes the run's own fluid known, since its points name it."""
        from boiling.fluids import adopt_table
        from boiling.fluids.table import FluidTable

        try:
            adopt_table(FluidTable.from_record(table))
        except (KeyError, TypeError, ValueError, IndexError, AttributeError, ArithmeticError):
            raise InputError(f"{self.path}: is damaged: its fluid's table cannot be read") from None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self.db.close()

    def query(self, sql: str, parameters: Sequence[object] = ()) -> list[Any]:
        """All rows of a statement, so that no read transaction stays open."""
        with self._reading():
            return self.db.execute(sql, parameters).fetchall()

    def sessions(self) -> list[Session]:
        rows = self.query("SELECT id, time, elapsed_s, snapshot, outcome, detail FROM sessions")
        if not rows:
            raise InputError(f"{self.path}: is damaged: it has no record of its start")
        with self._reading():
            return [Session(n, at, s, {**json.loads(text)}, *end) for n, at, s, text, *end in rows]

    @property
    def snapshot(self) -> dict[str, Any]:
        """Configuration, calibrations, identities and versions at the latest start or resume."""
        return self.sessions()[-1].snapshot

    @property
    def identity(self) -> str:
        """The same for every copy of this run, wherever it lies: "2026-03-02-1f0c9a3e"."""
        first = self.sessions()[0]
        digest = hashlib.sha256(json.dumps([first.time, first.snapshot]).encode()).hexdigest()
        return f"{first.time[:10]}-{digest[:8]}"

    def rig(self, at_s: float | None = None) -> "Rig":
        """The rig as configured at `at_s`; by default, latest."""
        from daq.config_file import validate
        from daq.rig.model import Rig

        sessions = self.sessions()
        begun = [s for s in sessions if at_s is None or s.elapsed_s <= at_s] or sessions[:1]
        return validate(Rig, begun[-1].snapshot.get("rig", {}), self.path)

    def versions(self) -> list[Version]:
        rows = self.query("SELECT id, time, description, rig FROM versions ORDER BY id")
        with self._reading():
            return [Version(n, at, text, rig and json.loads(rig)) for n, at, text, rig in rows]

    def points(self, version: int = 1) -> list[Point]:
        """Every point of one version, excluded ones too, with the run's corrections applied."""
        points, amendments = self.stored_points(version), self.amendments(version)
        with self._reading():
            return amendments.apply(points)

    def amendments(self, version: int = 1) -> Amendments:
        """The run's specimen, operator, calibrations and corrections."""
        with self._reading():
            return Amendments(self.db, self.folder, version)

    def stored_points(self, version: int = 1) -> list[Point]:
        """As the database has them, without the corrections."""
        if version not in [row[0] for row in self.query("SELECT id FROM versions")]:
            raise InputError(f"{self.folder}: has no version {version} of its points")
        with self._reading():
            return read_points(self.db, version)

    def events(self, after_id: int = 0) -> list[Event]:
        rows = self.query(
            "SELECT kind, text, level, data, elapsed_s, time, id FROM events WHERE id > ?",
            (after_id,),
        )
        with self._reading():
            return [Event(kind, text, level, json.loads(data), *rest)
                    for kind, text, level, data, *rest in rows]  # fmt: skip

    def last_event(self, kinds: Sequence[str]) -> Event | None:
        among = ", ".join("?" * len(kinds))
        ((last,),) = self.query(f"SELECT max(id) FROM events WHERE kind IN ({among})", kinds)
        return None if last is None else self.events(last - 1)[0]

    def sample_count(self) -> int:
        """Samples are numbered `n` = 1 to this, in order of time."""
        return int(self.query("SELECT coalesce(max(n), 0) FROM samples")[0][0])

    def count_before(self, elapsed_s: float, *, inclusive: bool = False) -> int:
        """How many samples are earlier than `elapsed_s`."""

        def time_of(n: int) -> float:
            rows = self.query("SELECT elapsed_s FROM samples WHERE n >= ? LIMIT 1", (n,))
            return float(rows[0][0])

        search = bisect.bisect_right if inclusive else bisect.bisect_left
        return search(range(1, self.sample_count() + 1), elapsed_s, key=time_of)

    def samples(
        self,
        columns: Sequence[str] | None = None,
        start_s: float | None = None,
        end_s: float | None = None,
    ) -> Iterator[tuple[Any, ...]]:
        """Rows of `columns` (default `sample_columns`) from `start_s` to `end_s`, both included."""
        columns = self.sample_columns if columns is None else columns
        if unknown := set(columns) - set(self.sample_columns):
            raise InputError(f"{self.folder}: has no sample column {min(unknown)!r}")
        first = 0 if start_s is None else self.count_before(start_s)
        last = self.sample_count() if end_s is None else self.count_before(end_s, inclusive=True)
        sql = f"SELECT {', '.join(map(schema.quoted, columns))} FROM samples WHERE n > ? AND n <= ?"
        for low in range(first, last, _CHUNK):
            yield from self.query(sql, (low, min(low + _CHUNK, last)))

    def last_sample(self) -> dict[str, Any] | None:
        rows = self.query("SELECT * FROM samples ORDER BY n DESC LIMIT 1")
        return dict(zip(self.sample_columns, rows[0][1:], strict=True)) if rows else None

    def _check_format(self) -> None:
        if self.query("PRAGMA application_id")[0][0] != schema.APPLICATION_ID:
            raise InputError(f"{self.path}: is not a boilrig run, or was never started")
        version = self.query("PRAGMA user_version")[0][0]
        if version > schema.VERSION:
            raise InputError(
                f"{self.path}: has format version {version}, from a newer boilrig; this one reads "
                f"up to version {schema.VERSION}. Upgrade boilrig. The run was not changed"
            )

    @contextlib.contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except InputError:
            raise
        except (sqlite3.Error, *DAMAGE) as error:
            raise InputError(f"{self.path}: is damaged or cannot be read: {error}") from None


def read_points(db: sqlite3.Connection, version: int) -> list[Point]:
    present = schema.point_columns(db)
    names = [name for name in schema.STORED_POINT_COLUMNS if name in present]
    columns = ", ".join(f"points.{name}" for name in names)
    rows = db.execute(
        f"SELECT {columns}, evidence, reason FROM points LEFT JOIN exclusions ON point_id = id "
        "WHERE version = ? ORDER BY id",
        (version,),
    ).fetchall()
    points = []
    for *values, evidence, reason in rows:
        stored = dict(zip(names, values, strict=True))
        stored["flags"] = (*str.split(stored["flags"]), *(["excluded"] if reason else []))
        stored["simulated"] = bool(stored["simulated"])
        points.append(Point(**stored, excluded=reason or "", evidence=json.loads(evidence)))
    return points


def _connect(path: Path) -> sqlite3.Connection:
    def attempt(options: str) -> sqlite3.Connection:
        # Three slashes before a network path keep its server out of the URI's authority.
        uri = path.resolve().as_uri()
        uri = uri if uri.startswith("file:///") else uri.replace("file://", "file:////", 1)
        db = sqlite3.connect(f"{uri}?{options}", uri=True, timeout=5, check_same_thread=False)
        try:
            db.execute("PRAGMA user_version")
        except BaseException:
            db.close()
            raise
        return db

    try:
        return attempt("mode=ro")
    except sqlite3.OperationalError:
        if path.with_name(path.name + "-wal").exists():
            raise
        # On read-only media SQLite cannot make its index file; with no log there is no need.
        return attempt("mode=ro&immutable=1")

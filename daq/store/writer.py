"""The one writer of a run. What a call has written is on the disk when it returns."""

import contextlib
import dataclasses
import io
import json
import sqlite3
import time
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, Literal, Self

from boiling.errors import InputError
from daq.csv_text import write_csv
from daq.files import os_cause, replacing, require_utf_8
from daq.locks import lock_run
from daq.records import POINT_COLUMNS, Event, Point, iso_time
from daq.sample import Drive, Sample
from daq.store import corrections, creation, schema
from daq.store.amendments import DAMAGE, Amendments
from daq.store.reader import Run, read_points

Durability = Literal["synced", "unsynced", "batched"]
"""When a sample reaches the disk: at once; when the system likes (for benchmarks only); or at the
next `flush` or record (for a replay or a fast simulation)."""

_BATCH_LIMIT = 2000
_LONG_CSV = 100_000
_BUSY = (sqlite3.SQLITE_BUSY, sqlite3.SQLITE_LOCKED, sqlite3.SQLITE_PROTOCOL)


class StoreError(InputError):
    """The run cannot be written."""


class BusyError(StoreError):
    """Another program is in the way, and may soon be done."""


class RunWriter:
    """Holds the run's lock until `close`. Make one with `create` or `reopen`."""

    def __init__(self, folder: Path, lock: contextlib.ExitStack, durability: Durability) -> None:
        self.folder, self._lock, self._durability = folder, lock, durability
        self.batched = durability == "batched"
        self._batch: list[tuple[object, ...]] = []
        self._csv: str | None = None
        self._amendments: Amendments | None = None
        self.csv_stale = False
        """`points.csv` is behind the database, most likely because Excel has it open."""
        with Run(folder) as run:
            columns = run.sample_columns
            last = run.last_sample()
            self.elapsed_s: float = last["elapsed_s"] if last else 0.0
            self._session = run.sessions()[-1].id
        self._utc_s: float | None = None
        self._insert = f"INSERT INTO samples VALUES (NULL{', ?' * len(columns)})"
        self._abandoned = False
        self._connect()

    @property
    def path(self) -> Path:
        return self.folder / schema.DATABASE

    @property
    def holds_samples(self) -> bool:
        return bool(self._batch)

    @classmethod
    def create(
        cls,
        folder: Path,
        channels: Sequence[str],
        snapshot: Mapping[str, Any],
        durability: Durability = "synced",
    ) -> Self:
        """Start a new run. A folder that already holds one is refused."""
        require_fresh(folder)
        with contextlib.ExitStack() as held:
            try:
                folder.mkdir(parents=True, exist_ok=True)
                held.enter_context(lock_run(folder))
                require_fresh(folder)
                creation.initialise(folder, channels, snapshot)
            except (OSError, sqlite3.Error) as error:
                cause = os_cause(error) if isinstance(error, OSError) else error
                raise StoreError(f"{folder}: cannot be written: {cause}") from None
            writer = cls(folder, held, durability)
            writer._lock = held.pop_all()
        writer.refresh_csv()
        return writer

    @classmethod
    def reopen(cls, folder: Path, durability: Durability = "synced") -> Self:
        """Add to a run that no engine holds."""
        with Run(folder) as run:
            folder = run.folder
        with contextlib.ExitStack() as held:
            held.enter_context(lock_run(folder))
            writer = cls(folder, held, durability)
            writer._lock = held.pop_all()
        return writer

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def add_sample(self, sample: Sample, drive: Drive, age_h: float | None) -> None:
        self.hold_sample(sample, drive, age_h)
        if not self.batched or len(self._batch) >= _BATCH_LIMIT:
            self.flush()

    def hold_sample(self, sample: Sample, drive: Drive, age_h: float | None) -> None:
        """Keep a sample for the next commit that succeeds."""
        elapsed_s, utc_s, values, raw, faults, ages_s = sample
        self.elapsed_s, self._utc_s = elapsed_s, utc_s
        self._batch.append((
            elapsed_s, utc_s, *values, *raw, *drive, age_h,
            json.dumps(faults) if faults else None, json.dumps(ages_s) if ages_s else None,
        ))  # fmt: skip

    def flush(self) -> None:
        """Commit the samples that are held."""
        if len(self._batch) > 1:
            self.record(())
        elif self._batch:
            try:
                self._cursor.execute(self._insert, self._batch[0])
            except sqlite3.Error as error:
                raise self._failure(error) from None
            self._batch.clear()

    def record(self, records: Sequence[Point | Event]) -> list[Point | Event]:
        """Commit points and events together, and return them as stored.

        An event of kind "excluded" excludes the point that its `point_id` names.
        """
        with self._transaction():
            stored = [
                self._add_event(item) if isinstance(item, Event) else self._add_point(item)
                for item in records
            ]
        if any(isinstance(item, Event) and item.kind == "excluded" for item in stored):
            self._csv = None
            self.refresh_csv()
        elif points := [item for item in stored if isinstance(item, Point)]:
            # A long log has thousands of points; only the new ones are put into words.
            if self._csv and self._amendments:
                self._csv += _as_csv(self._amendments.apply(points)).partition("\n")[2]
            if self.batched and len(self._csv or "") > _LONG_CSV:
                self.csv_stale = True  # rewriting it for every point would slow a long replay
            else:
                self.refresh_csv()
        return stored

    def add_version(self, description: str, rig: Mapping[str, Any], points: Sequence[Point]) -> int:
        """Store reprocessed points, which keep their ids, as a new version; return its number."""
        with self._transaction():
            cursor = self._db.execute(
                "INSERT INTO versions VALUES (NULL, ?, ?, ?)",
                (self._now(), description, json.dumps(rig)),
            )
            version = cursor.lastrowid or 0
            for point in points:
                self._insert_point(version, point)
            text = f"Points reprocessed as version {version}: {description}"
            self._add_event(Event("reprocessed", text, data={"version": version}))
        return version

    def begin_session(self, elapsed_s: float, snapshot: Mapping[str, Any]) -> None:
        """Record a resume."""
        with self._transaction():
            schema.upgrade(self._db)
            self._session = creation.add_session(self._db, elapsed_s, snapshot)
        self.elapsed_s, self._csv = elapsed_s, None
        self.refresh_csv()

    def end_session(self, outcome: str, detail: str) -> None:
        with self._transaction():
            self._db.execute(
                "UPDATE sessions SET outcome = ?, detail = ? WHERE id = ?",
                (outcome, detail, self._session),
            )

    def refresh_csv(self) -> None:
        """Replace `points.csv`. A failure only sets `csv_stale`: the database has the points."""
        try:
            if corrections.names(self.folder) or not self._csv:
                self._amendments = Amendments(self._db, self.folder)
                self._csv = _as_csv(self._amendments.apply(read_points(self._db, 1)))
        except (sqlite3.Error, *DAMAGE):
            self._csv = None
        self.csv_stale = not (self._csv and _replace_csv(self.folder, self._csv))

    def is_sound(self) -> bool:
        """Read the whole file afresh, and check it."""
        try:
            self._db.execute("PRAGMA shrink_memory")
            creation.require_sound(self._db)
        except sqlite3.Error:
            return False
        return True

    def read_back(self, after: int) -> int | None:
        """Read afresh the samples after this one. The last one's number, or None for damage."""
        try:
            self._db.execute("PRAGMA shrink_memory")
            found = self._db.execute("SELECT count(*), max(n) FROM samples WHERE n > ?", (after,))
            return found.fetchone()[1] or after
        except sqlite3.Error:
            return None

    def follow(self, folder: Path) -> None:
        """The folder has been given this name."""
        self._db.close()
        self.folder = folder
        self._connect()

    def restore(self) -> Path | None:
        """Write the open database back under its name. Returns where a file in the way went."""
        other = None
        with self._writing():
            self.folder.mkdir(parents=True, exist_ok=True)
            scratch = creation.copy_into(self.folder, self._db)
            self._db.close()
            if self.path.exists():
                other = self.path.rename(f"{self.path}.replaced-{time.time_ns() // 1_000_000}")
            for suffix in ("-wal", "-shm"):
                Path(f"{self.path}{suffix}").unlink(missing_ok=True)
            creation.put_in_place(scratch)
        self._connect()
        self.lock_again()
        self.refresh_csv()
        return other

    def lock_again(self) -> None:
        """The lock's file may have been replaced."""
        self._lock.close()
        self._lock.enter_context(lock_run(self.folder))

    def abandon(self) -> None:
        """A thread is stuck in it, so `close` must not wait. The process's end lets go of it."""
        self._abandoned = True

    def close(self) -> None:
        """Fold the log into the database, so that the run is one file, and release the lock."""
        if self._abandoned:
            return
        with (
            self._lock,
            contextlib.closing(self._db),
            contextlib.suppress(StoreError, sqlite3.Error),
        ):
            self.flush()
            if self.csv_stale or (self.folder / corrections.FOLDER).exists():
                self.refresh_csv()
            self._db.execute("PRAGMA busy_timeout = 200")
            self._db.execute("PRAGMA wal_checkpoint(TRUNCATE)")
            self._db.execute("PRAGMA journal_mode = DELETE")

    def _connect(self) -> None:
        with self._writing(), contextlib.ExitStack() as on_failure:
            db = sqlite3.connect(
                self.path, isolation_level=None, timeout=2, check_same_thread=False
            )
            on_failure.callback(db.close)
            # With a write-ahead log, no reader can hold up a write.
            db.execute("PRAGMA journal_mode = WAL")
            db.execute(
                f"PRAGMA synchronous = {'OFF' if self._durability == 'unsynced' else 'FULL'}"
            )
            db.execute("PRAGMA fullfsync = ON")
            db.execute("PRAGMA journal_size_limit = 8000000")
            db.execute("PRAGMA cache_size = -500")
            # A short log is soon overwritten in place, which is cheaper than making it grow.
            db.execute("PRAGMA wal_autocheckpoint = 250")
            db.execute("PRAGMA user_version").fetchall()  # the first read makes the log's files
            on_failure.pop_all()
        self._db, self._cursor = db, db.cursor()

    def _add_point(self, point: Point) -> Point:
        (last,) = self._db.execute("SELECT max(id) FROM points WHERE version = 1").fetchone()
        point = dataclasses.replace(point, id=(last or 0) + 1)
        self._insert_point(1, point)
        return point

    def _insert_point(self, version: int, point: Point) -> None:
        schema.upgrade(self._db)
        row = point.row() | {"flags": " ".join(f for f in point.flags if f != "excluded")}
        columns = schema.STORED_POINT_COLUMNS
        self._db.execute(
            f"INSERT INTO points (version, evidence, {', '.join(columns)}) "
            f"VALUES (?, ?{', ?' * len(columns)})",
            (version, json.dumps(point.evidence), *(row[column] for column in columns)),
        )

    def _add_event(self, event: Event) -> Event:
        now = self._now()
        # A command line can hold bytes that are not valid text.
        text = event.text.encode("utf-8", "replace").decode()
        cursor = self._db.execute(
            "INSERT INTO events VALUES (NULL, ?, ?, ?, ?, ?, ?)",
            (self.elapsed_s, now, event.kind, event.level, text, json.dumps(event.data)),
        )
        if event.kind == "excluded":
            reason = event.data["reason"].encode("utf-8", "replace").decode()
            self._db.execute(
                "INSERT OR IGNORE INTO exclusions VALUES (?, ?, ?)",
                (event.data["point_id"], now, reason),
            )
        return dataclasses.replace(
            event, text=text, elapsed_s=self.elapsed_s, time=now, id=cursor.lastrowid or 0
        )

    def _now(self) -> str:
        return iso_time(time.time() if self._utc_s is None else self._utc_s)

    @contextlib.contextmanager
    def _transaction(self) -> Iterator[None]:
        """One commit, which carries any batched samples with it."""
        with self._writing():
            self._db.execute("BEGIN IMMEDIATE")
            with self._db:
                self._db.executemany(self._insert, self._batch)
                yield
        self._batch.clear()

    @contextlib.contextmanager
    def _writing(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.Error as error:
            raise self._failure(error) from None
        except OSError as error:
            raise StoreError(f"{self.folder}: cannot be written: {os_cause(error)}") from None

    def _failure(self, error: sqlite3.Error) -> StoreError:
        busy = getattr(error, "sqlite_errorcode", 0) & 0xFF in _BUSY
        return (BusyError if busy else StoreError)(f"{self.path}: cannot be written: {error}")


def write_points_csv(folder: Path, points: Sequence[Point]) -> bool:
    """Say whether it could be replaced."""
    return _replace_csv(folder, _as_csv(points))


def _replace_csv(folder: Path, text: str) -> bool:
    try:
        with replacing(folder / schema.POINTS_CSV) as scratch:
            scratch.write_text(text, encoding="utf-8", errors="replace", newline="")
    except OSError:
        return False
    return True


def _as_csv(points: Sequence[Point]) -> str:
    text = io.StringIO()
    write_csv(text, POINT_COLUMNS, [point.row().values() for point in points])
    return text.getvalue()


def require_fresh(folder: Path) -> None:
    """Refuse a place where a new run would overwrite something, or that it could not record."""
    require_utf_8(folder)
    try:
        if folder.exists() and not folder.is_dir():
            raise InputError(f"{folder}: is a file; a run needs a folder")
        if (folder / schema.DATABASE).exists():
            raise InputError(
                f"{folder}: already holds a run, which is never overwritten. Choose another "
                "folder, or continue it with `boilrig resume`"
            )
        for name in (
            schema.POINTS_CSV,
            schema.CALIBRATION_CSV,
            "status.json",
            f"{schema.DATABASE}-wal",
        ):
            if (folder / name).exists():
                raise InputError(f"{folder}: a run would overwrite its {name}; choose another")
    except OSError as error:
        raise StoreError(f"{folder}: cannot be written: {os_cause(error)}") from None

"""A run's points, samples, events or evidence as CSV, xlsx or Parquet, in flat memory, live too."""

import contextlib
import itertools
import json
import re
import typing
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, TextIO

from boiling.errors import InputError, suggest
from daq.csv_text import write_csv
from daq.files import saving
from daq.records import POINT_COLUMNS, Point, iso_time
from daq.store import schema
from daq.store.reader import Run

CONTENTS = ("points", "samples", "events", "evidence")
FORMATS = ("csv", "xlsx", "parquet")
SHEET_ROWS = 1_048_575
"""Excel's limit, less the header. Further rows go on further sheets."""

_PARQUET_GROUP_CELLS = 500_000
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
_EVENT_COLUMNS: dict[str, type] = {
    "id": int, "elapsed_s": float, "time": str, "kind": str, "level": str, "text": str,
    "data": str, "simulated": bool,
}  # fmt: skip


@dataclass
class _Rows:
    """Columns with their types, and rows that are counted as they are taken."""

    columns: dict[str, type]
    source: Iterable[Sequence[Any]]
    count: int = 0

    def __iter__(self) -> Iterator[Sequence[Any]]:
        for row in self.source:
            self.count += 1
            yield row


def export(
    folder: Path | str,
    what: str,
    out: Path | str | TextIO,
    file_format: str | None = None,
    *,
    decimal_comma: bool = False,
    version: int | Literal["latest"] = 1,
) -> int:
    """Write `what` (one of CONTENTS) to a file, or as CSV to a stream; return the number of rows.

    `file_format` (one of FORMATS) follows the file's suffix unless given. `version` picks
    reprocessed points. A file appears whole or not at all.
    """
    out = Path(out) if isinstance(out, str) else out
    what = _choice("--what", what, CONTENTS)
    file_format = _format_for(out, file_format)
    if decimal_comma and file_format != "csv":
        raise InputError(f"--decimal-comma is for CSV only; {file_format} stores numbers as such")
    if version != 1 and what not in ("points", "evidence"):
        raise InputError(f"--version is for points only; {what} are never reprocessed")
    with Run(folder) as run, _blaming_damage(run):
        if what in ("points", "evidence"):
            rows = (_points if what == "points" else _evidence)(_version(run, version))
        else:
            rows = _samples(run) if what == "samples" else _events(run)
        if not isinstance(out, Path):
            write_csv(out, list(rows.columns), rows, decimal_comma=decimal_comma)
            return rows.count
        _protect_runs(out)
        with saving(out) as scratch:
            if file_format == "xlsx":
                _write_workbook(scratch, rows, what)
            elif file_format == "parquet":
                _write_parquet(scratch, rows)
            else:
                # Excel, which decimal commas are for, takes UTF-8 only with a byte-order mark.
                encoding = "utf-8-sig" if decimal_comma else "utf-8"
                with scratch.open("w", encoding=encoding, newline="") as file:
                    write_csv(file, list(rows.columns), rows, decimal_comma=decimal_comma)
        return rows.count


def voidings(folder: Path) -> list[str]:
    """What to tell whoever exports this run."""
    with Run(folder) as run:
        notes = run.amendments().corrections.voidings()
    return [f"{folder}: {note}. Its points are marked in the column `excluded`" for note in notes]


@contextlib.contextmanager
def _blaming_damage(run: Run) -> Iterator[None]:
    """SQLite has no checksums: damage inside a row shows only as a value of the wrong kind."""
    try:
        yield
    except InputError:
        raise
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{run.path}: is damaged: {error}") from None


def _choice(option: str, word: str, choices: Sequence[str]) -> str:
    if word.lower() not in choices:
        raise InputError(f"{option}: {word!r} is unknown; {suggest(word, choices)}")
    return word.lower()


def _format_for(out: Path | TextIO, asked: str | None) -> str:
    asked = asked and _choice("--format", asked, FORMATS)
    if not isinstance(out, Path):
        if asked and asked != "csv":
            raise InputError(f"--format {asked} needs a file: add --out FILE.{asked}")
        return "csv"
    suffix = out.suffix[1:].lower()
    if asked and suffix in FORMATS and suffix != asked:
        raise InputError(f"{out}: ends in .{suffix}, but --format says {asked}")
    if not asked and suffix not in (*FORMATS, "txt", ""):
        raise InputError(f"{out}: end the name in .csv, .xlsx or .parquet, or give --format")
    return asked or (suffix if suffix in FORMATS else "csv")


def _protect_runs(out: Path) -> None:
    """In any run's folder, only a table of the user's own may be written."""
    for target in (out, out.resolve()):
        if (target.parent / schema.DATABASE).exists() and (
            target.name.lower() in (schema.POINTS_CSV, schema.CALIBRATION_CSV)
            or target.suffix[1:].lower() not in FORMATS
        ):
            raise InputError(
                f"{out}: could overwrite one of the run's own files; choose another name that "
                "ends in .csv, .xlsx or .parquet, or another folder"
            )


def _version(run: Run, wanted: int | Literal["latest"]) -> Sequence[Point]:
    known = [stored.id for stored in run.versions()]
    version = max(known) if wanted == "latest" else wanted
    if version not in known:
        listed = ", ".join(map(str, known))
        raise InputError(f"{run.folder}: has no version {version} of its points, only {listed}")
    return run.points(version)


def _points(points: Sequence[Point]) -> _Rows:
    hints = typing.get_type_hints(Point)
    columns = {name: (typing.get_args(hints[name]) or [hints[name]])[0] for name in POINT_COLUMNS}
    return _Rows(columns, [list(point.row().values()) for point in points])


def _evidence(points: Sequence[Point]) -> _Rows:
    rows = (
        (point.id, key, *cells, point.simulated)
        for point in points
        for key, *cells in _leaves(point.evidence)
    )
    return _Rows({"id": int, "key": str, "number": float, "text": str, "simulated": bool}, rows)


def _leaves(value: Any, key: str = "") -> Iterator[tuple[str, float | None, str | None]]:
    """Each number or text, under a dotted key. The items of a list count from 1."""
    if isinstance(value, dict | list):
        for name, item in value.items() if isinstance(value, dict) else enumerate(value, 1):
            yield from _leaves(item, f"{key}.{name}" if key else str(name))
    elif value is not None:
        yield (key, None, value) if isinstance(value, str) else (key, float(value), None)


def _samples(run: Run) -> _Rows:
    rest = [name for name in run.sample_columns if name not in ("elapsed_s", "utc_s")]
    kinds = {name: str if name in ("faults", "ages_s") else float for name in rest}
    rows = (
        (elapsed_s, iso_time(utc_s), *values, run.simulated)
        for elapsed_s, utc_s, *values in run.samples(["elapsed_s", "utc_s", *rest])
    )
    return _Rows({"elapsed_s": float, "time": str, **kinds, "simulated": bool}, rows)


def _events(run: Run) -> _Rows:
    rows = (
        (e.id, e.elapsed_s, e.time, e.kind, e.level, e.text, json.dumps(e.data), run.simulated)
        for e in run.events()
    )
    return _Rows(_EVENT_COLUMNS, rows)


def _write_workbook(path: Path, rows: _Rows, title: str) -> None:
    import openpyxl
    from openpyxl.cell import WriteOnlyCell
    from openpyxl.utils import get_column_letter

    book = openpyxl.Workbook(write_only=True)

    def new_sheet() -> Any:
        number = len(book.worksheets) + 1
        sheet = book.create_sheet(title if number == 1 else f"{title} {number}")
        sheet.freeze_panes = "A2"
        for index, name in enumerate(rows.columns, 1):
            width = {"time": 30, "text": 80}.get(name, max(11, len(name) + 2))
            sheet.column_dimensions[get_column_letter(index)].width = width
        sheet.append(list(rows.columns))
        return sheet

    def text_cell(text: str) -> Any:
        cell = WriteOnlyCell(sheet, _NOT_IN_XML.sub(" ", text))
        cell.data_type = "s"  # Otherwise text that starts with = is a formula.
        return cell

    with path.open("wb") as file:  # Opened first: a long export should not fail at its end.
        sheet = new_sheet()
        try:
            for index, row in enumerate(rows):
                if index and index % SHEET_ROWS == 0:
                    sheet = new_sheet()
                sheet.append([text_cell(cell) if isinstance(cell, str) else cell for cell in row])
        finally:
            for written in book.worksheets:  # One left open prints a traceback when collected.
                written.close()
        book.save(file)


def _write_parquet(path: Path, rows: _Rows) -> None:
    import pyarrow as pa
    import pyarrow.parquet as pq

    types = {float: pa.float64(), int: pa.int64(), str: pa.string(), bool: pa.bool_()}
    layout = pa.schema([(name, types[kind]) for name, kind in rows.columns.items()])
    remaining = iter(rows)
    with path.open("wb") as file, pq.ParquetWriter(file, layout) as writer:
        while group := list(itertools.islice(remaining, _PARQUET_GROUP_CELLS // len(layout))):
            writer.write_batch(pa.record_batch(list(zip(*group, strict=True)), schema=layout))

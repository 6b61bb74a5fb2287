"""Excel workbooks (.xlsx): the sheet that holds the table, with each cell's stored value."""

import contextlib
import datetime
import io
import itertools
import warnings
import zipfile
from array import array
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import openpyxl

from boiling.errors import InputError
from daq.tables.grid import JOINT, Grid, check_bad_lines, check_size
from daq.tables.header import SAMPLE_ROWS, checked, choose_header, numbered_header, trimmed
from daq.tables.joined import LaterHeaders

MAX_SHEETS = 100
MAX_UNPACKED_BYTES = 500_000_000
MAX_COMPRESSION = 100
"""Real sheets unpack to 5 to 30 times their size."""
_HARMLESS_BYTES = 5_000_000
_SHEET_ROWS = 1_048_576


def read_workbook(data: bytes, path: Path, expect: Sequence[str], header_row: int | None) -> Grid:
    with _opened(data, path) as book:
        return _read(book, path, expect, header_row)


def read_sheet(data: bytes, path: Path, title: str) -> list[list[str]]:
    """The rows of one sheet, as text; none if the workbook has no such sheet."""
    with _opened(data, path) as book:
        return [cells for _, cells in _rows(book[title], path)] if title in book else []


@contextlib.contextmanager
def _opened(data: bytes, path: Path) -> Iterator[Any]:
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            _check_archive(archive, len(data), path)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # About styles and extensions, which we do not read.
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
            with contextlib.closing(book):
                yield book
    except InputError:
        raise
    except Exception as error:  # openpyxl lets the errors of zip, zlib and XML through as they are.
        raise InputError(
            f"{path}: is damaged, or is not an Excel workbook ({type(error).__name__}); "
            "save it as .xlsx or CSV"
        ) from None


def _check_archive(archive: zipfile.ZipFile, packed: int, path: Path) -> None:
    """Refuse, unparsed, a small file that would swell. zipfile holds parts to their stated size."""
    members = archive.infolist()
    unpacked = sum(member.file_size for member in members)
    if unpacked > min(MAX_UNPACKED_BYTES, max(_HARMLESS_BYTES, MAX_COMPRESSION * packed)):
        raise InputError(
            f"{path}: unpacks to {unpacked / 1e6:.0f} MB; the limit is "
            f"{MAX_UNPACKED_BYTES / 1e6:g} MB, and {MAX_COMPRESSION} times the file's size"
        )
    for member in members:
        if member.filename.endswith((".xml", ".rels")):
            with archive.open(member) as part:
                # Beyond this first look, the XML parser has its own bound on entities.
                if b"<!DOCTYPE" in part.read(4096):
                    raise InputError(f"{path}: declares XML entities, which no spreadsheet does")


def _read(book: Any, path: Path, expect: Sequence[str], header_row: int | None) -> Grid:
    sheets = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
    if len(sheets) > MAX_SHEETS:
        raise InputError(f"{path}: has more than {MAX_SHEETS} sheets, which is the limit")
    options = []
    for sheet in sheets:
        sample = list(itertools.islice(_rows(sheet, path), SAMPLE_ROWS))
        first, lines = [cells for _, cells in sample], [number for number, _ in sample]
        header = choose_header(first, lines, expect, header_row)
        if header_row is None and not (header and header.matches):
            header = numbered_header(first) or header
        merit = (header.matches, header.fits and header.body < len(sample)) if header else (-1, 0)
        if sample:
            options.append((merit, sheet, header, lines))
    if not options:
        raise InputError(f"{path}: is empty")
    merit, sheet, best, lines = max(options, key=lambda option: option[0])
    header = checked(best, lines, path, header_row)
    rivals = [repr(other.title) for score, other, *_ in options if score == merit]
    if len(rivals) > 1 and header.matches:
        raise InputError(
            f"{path}: sheets {', '.join(rivals)} each have such a table; hide the others, or "
            "save the one you mean as a file of its own"
        )
    rows, numbers, left_out, later = [], array("i"), {}, LaterHeaders(header)
    for number, cells in itertools.islice(_rows(sheet, path), header.body, None):
        if later.is_header(cells, number):
            continue
        if later.changed:
            left_out[number] = later.changed
        else:
            rows.append(JOINT.join(cells))
            numbers.append(number)
    check_bad_lines(path, left_out, len(rows))
    return Grid(
        header.names, header.units, rows, numbers, JOINT,
        decimal=".", above=header.above, left_out=left_out, labels=header.labels,
        found=header.found(lines),
    )  # fmt: skip


def _rows(sheet: Any, path: Path) -> Iterator[tuple[int, list[str]]]:
    sheet.reset_dimensions()  # Some programs understate a sheet's size.
    for number, values in enumerate(sheet.iter_rows(values_only=True), 1):
        if number > _SHEET_ROWS:
            raise InputError(f"{path}: has more rows than an Excel sheet can")
        if values.count(None) < len(values) and (cells := trimmed(list(map(_text, values)))):
            check_size(path, columns=len(cells))
            yield number, cells


def _text(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, datetime.timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:09.6f}"
    if isinstance(value, datetime.datetime) and value.time() == datetime.time():
        return value.date().isoformat()
    return str(value).replace(JOINT, "")

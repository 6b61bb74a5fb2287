"""Reads a user's file as a table, whose columns give text, numbers or times."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from boiling.arrays import Floats
from boiling.errors import InputError
from daq.files import decode_table, read_bytes
from daq.tables import clock, labview
from daq.tables.columns import Columns, column_number
from daq.tables.delimited import read_delimited, split_lines
from daq.tables.gathered import rearranged
from daq.tables.grid import MAX_BYTES, Grid, shown
from daq.tables.loose_units import with_loose_units
from daq.tables.serial_text import read_serial_text
from daq.tables.times import ORDERS

_MARKUP = re.compile(
    r'\s*(?:(?P<XML><\?xml|<\w+>\s*<)|(?P<HTML><!doctype|<html)|(?P<JSON>[\[\s]*\{\s*"))',
    re.IGNORECASE,
)


def read_table(
    path: Path | str,
    expect: Sequence[str] = (),
    *,
    header_row: int | None = None,
    date_order: str | None = None,
    interval_s: float | None = None,
) -> "Table":
    """Read a file of any supported kind. `expect` helps to find the header; it demands nothing.

    `header_row` is the line of the column names, from 1, or 0 if there is none. `date_order` is
    "dmy", "mdy" or "ymd". `interval_s`, the time between rows, takes the place of a time column.
    """
    path = Path(path)
    if header_row is not None and header_row < 0:
        raise InputError(f"--header-row must be a line's number, or 0 for none; got {header_row}")
    if date_order is not None and date_order.lower() not in ORDERS:
        raise InputError(f"--date-order must be dmy, mdy or ymd; got {shown(date_order)}")
    if interval_s is not None and not 1e-9 <= interval_s <= 1e6:
        raise InputError(f"--interval-s must be from 1e-09 to 1e+06; got {interval_s:g}")
    # A column's number says nothing about which row is the header.
    names = [name for name in expect if not (column_number(name) and column_number(name) < 100)]
    grid = _read_grid(path, names, header_row)
    return Table(path, rearranged(grid, path) or with_loose_units(grid), date_order, interval_s)


def _read_grid(path: Path, expect: Sequence[str], header_row: int | None) -> Grid:
    data = read_bytes(path, MAX_BYTES)
    if data.startswith(b"PK\x03\x04"):
        from daq.tables.workbook import read_workbook

        return read_workbook(data, path, expect, header_row)
    if data.startswith(b"TDSm"):
        from daq.tables.tdms import read_tdms

        return read_tdms(data, path, expect)
    if data.startswith(b"TDSh"):
        raise InputError(f"{path}: is the index of a TDMS file; give the .tdms file itself")
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path}: is an old or password-protected workbook; save it as .xlsx")
    text, code_page = decode_table(data, path, expect)
    del data  # A long log is held twice at most.
    if markup := _MARKUP.match(text[:1000]):
        raise InputError(f"{path}: is {markup.lastgroup}, which is not read; export it as CSV")
    lines = split_lines(text, path)
    del text
    if lines[0].startswith(labview.SIGNATURE):
        grid = labview.read_labview(lines, path)
    else:
        serial = read_serial_text(lines, path, expect, header_row)
        grid = serial or read_delimited(lines, path, expect, header_row)
    if code_page:
        grid.notes.append(f"its letters are read as {code_page}; if they look wrong, save as UTF-8")
    return grid


class Table(Columns):
    """Its columns can also be read as times."""

    def seconds(self, name: str | None) -> Floats:
        """Seconds since the first row, from numbers, dates or clock times. They never decrease.

        With no column they follow from the interval that the user or the file states.
        """
        if name is None:
            return clock.counted_times(self).seconds
        times = clock.read_clock(self, name)
        for row, cause in times.faults.items():
            raise InputError(f"{self.path}: line {self.line(row)}, {self.fault(row, name, cause)}")
        return times.seconds

    def timed(self, name: str, *, restarts: bool = False) -> clock.Times:
        """Leaves out the rows that have no usable time, and gives the times of the others."""
        times = clock.read_clock(self, name, restarts=restarts)
        self.leave_out({row: self.fault(row, name, cause) for row, cause in times.faults.items()})
        return times._replace(seconds=times.seconds[~np.isnan(times.seconds)], faults={})

    def start_utc_s(self, name: str) -> float | None:
        """When the first row was logged, if this time column or another cell of the row tells."""
        return clock.start_utc_s(self, name)

    def time_column(self) -> str | None:
        """The column that most likely holds a log's time; none if the user stated an interval."""
        return None if self.interval_s else clock.time_column(self)

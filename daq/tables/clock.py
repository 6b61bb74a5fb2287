"""A table's time: which column holds it, and its seconds."""

import itertools
import re
import time
from typing import NamedTuple

import numpy as np

from boiling.arrays import Floats
from boiling.errors import InputError
from daq.tables import header_block, times, units
from daq.tables.columns import Columns
from daq.tables.grid import CellError, shown
from daq.tables.names import fraction_of_second, key, split_unit
from daq.tables.numbers import is_number
from daq.tables.time_spellings import respelt

_DATE_NAMES = ("date", "data", "datum", "fecha", "day", "dia", "дата", "日期", "日付", "날짜")
_CLOCK_NAMES = (
    "time", "hora", "zeit", "uhrzeit", "heure", "clock", "time of day", "время", "时间", "時間",
    "時刻", "시간",
)  # fmt: skip
_TIME_NAMES = (
    "elapsed_s", "time_s", "timestamp", "datetime", "x_value", "elapsed", "elapsed time",
    *_CLOCK_NAMES, "tempo", "seconds", "scan sweep time", "relative time", "millis", "micros",
    "tiempo", "temps", "tijd", "tid", "aika", "czas",
)  # fmt: skip
_UNIX_S = (9.5e8, 4.1e9)  # the years 2000 to 2100
_SPREADSHEET_DAYS = (32_874, 73_051)
"""1990 to 2100, as the numbers that a spreadsheet's dates become when they lose their format."""
_MATLAB_DAYS = (726_834, 767_011)
_NO_UNIT = ("unix", "epoch", "posix", "utc", "ts", "time", "unixtime", "relative", "elapsed")
_BENCHVUE = re.compile(r"scansweeptime|\d{3,4}time")
"""Headed "(Sec)", but saved from a spreadsheet they are its day numbers."""
_PARTS = ("years?", "months?", "days?", "hours?|hr", "minutes?|min", "seconds?|sec")
_SAMPLE = 25


class Times(NamedTuple):
    """`seconds` count from the first good row, and are NaN in each row of `faults`."""

    seconds: Floats
    faults: dict[int, str]
    origin_s: float = 0.0
    """The first time as the log itself counts, if its times are numbers."""
    assumed: bool = False
    """The times are plain numbers, and nothing says that they are seconds."""


def time_column(table: Columns) -> str | None:
    for name in _TIME_NAMES:
        if found := table.find_all(name):
            return table.find(name) if len(set(found)) < len(found) else found[0]
    if parts := _parts(table):
        return parts[-1]
    for index, column in enumerate(table.columns):
        symbol = split_unit(column)[0].lstrip("!#%/ ")  # A header may be marked as a comment.
        if _is_time_symbol(symbol, table.headings[index].unit, leads=index == 0):
            return column
    for name in _DATE_NAMES:
        if dates := table.find(name):
            return dates
    first = table.cells(min(len(table) - 1, 1)) if len(table) else []
    for index, (column, cell) in enumerate(zip(table.columns, first, strict=False)):
        named = key(split_unit(column)[0]).startswith(("time", "elapsed", "uptime", "runtime"))
        if named or times.has_clock(cell):
            return column
        if index == 0 and cell[:10].isdecimal() and _unix_scale(_leading(cell)):
            return column
    for index, (name, unit, _) in enumerate(table.headings):
        if units.seconds_in(unit) and len(unit) > 1 and (index == 0 or key(name) == "ts"):
            return table.columns[index]
    return None


def read_clock(table: Columns, name: str, *, restarts: bool = False) -> Times:
    """With `restarts`, the time may go back, as it does between the tests of one log."""
    cells = table.bare_texts(name)
    if table.require(name) in (parts := _parts(table)):
        form = "{}-{:0>2}-{:0>2} " * (len(parts) > 3) + "{:0>2}:{:0>2}:{:0>2}"
        cells = list(map(form.format, *map(table.texts, parts)))
    elif not units.seconds_in(table.stated_unit(name, "s")):
        cells = respelt(cells)
    sample = list(filter(None, cells[:_SAMPLE]))
    numeric = 2 * sum(map(is_number, sample)) >= len(sample)
    scale, assumed = 1.0, False
    with table.blaming(name, cells), np.errstate(over="ignore", invalid="ignore"):
        if numeric:
            values = table.parsed(name, cells)
            faults = dict.fromkeys(np.flatnonzero(np.isnan(values)).tolist(), "is not a number")
            scale, assumed = _scale(table, name, values[~np.isnan(values)][:1000])
            if scale == 1 and not (values % 1 > 0).any():
                values = values + _fractions(table, name)
        else:
            listed, faults, table.date_orders = times.read_times(
                _with_other_half(table, cells), table.unit(name), table.date_orders
            )
            values = np.array(listed)
            if not any(re.search(r":\d\d:\d\d[.,:]\d", cell) for cell in sample):
                values += _fractions(table, name)
        good = np.flatnonzero(~np.isnan(values))
        if strays := _out_of_order(values[good]):
            for stray in strays:
                before = shown(cells[good[max(stray - 1, 0)]])
                early = stray and values[good[stray]] < values[good[stray - 1]]
                cause = f"is earlier than {before} before it" if early else "is out of order"
                faults[int(good[stray])] = cause
            values[good[strays]] = np.nan
            good = np.delete(good, strays)
        origin = float(values[good[0]]) if good.size else 0.0
        # A day number is only good to about a microsecond.
        seconds = np.round((values - origin) * scale, 3 if scale == times.DAY_S else 6)
        for row in np.flatnonzero(np.isinf(seconds))[:1].tolist():
            raise CellError(row, "is too large for a time")
        for at in np.flatnonzero(np.diff(seconds[good]) < 0)[: 0 if restarts else 1].tolist():
            raise CellError(
                int(good[at + 1]),
                f"is earlier than {shown(cells[good[at]])} before it; sort the rows by time, or "
                "split the file where the clock was set back",
            )
    if scale != 1:
        unit = {1e-9: "ns", 1e-6: "µs", 1e-3: "ms", 60: "minutes", 3600: "hours"}.get(scale, "days")
        table.note(f"column {shown(table.require(name))} is converted from {unit} to s")
    return Times(seconds, dict(sorted(faults.items())), origin * scale if numeric else 0.0, assumed)


def start_utc_s(table: Columns, name: str) -> float | None:
    if not len(table):
        return None
    cells = table.cells(0)
    own = respelt([cells[table.index(name)]])[0]
    if is_number(own) and (scale := _unix_scale(first := float(table.parsed(name, [own])[0]))):
        return first * scale
    pairs = map(" ".join, itertools.pairwise(cells))
    zone = header_block.time_zone(f"{table.require(name)} {table.unit(name)}", table.above)
    for cell in (own, *cells, *pairs):
        if moments := times.moments(cell, table.date_orders, zone):
            # Of several, one that is yet to come is not meant.
            past = {moment for moment in moments if moment < time.time() + times.DAY_S} or moments
            if len(past) == 1:
                return past.pop()
            orders = [o for o in table.date_orders if times.moments(cell, [o], zone) & past]
            table.note(f"its date is not used, since {shown(cell)} {times.unsettled(orders)}")
            break
    return None


def counted_times(table: Columns) -> Times:
    """For a log with no time column: its rows follow each other at the stated interval."""
    interval_s = table.interval_s or header_block.interval_s(table.above)
    if interval_s is None:
        choices = "from " + ", ".join(table.columns[:20]) if table.has_header else "by its number"
        raise InputError(
            f"{table.path}: no column looks like a time; give the time between rows with "
            f"--interval-s, or name a column with --time, {choices}{table.found}"
        )
    if not table.interval_s:
        table.note(f"it has no time column; rows are {interval_s:g} s apart, as its heading says")
    # A line that was left out still took its time.
    lines = [table.line(row) for row in range(len(table))]
    places = np.arange(len(lines)) + np.searchsorted(sorted(table.left_out), lines)
    return Times(np.round((places - places[:1]) * interval_s, 9), {})


def _scale(table: Columns, name: str, first: Floats) -> tuple[float, bool]:
    """The seconds in one of a column's units, and whether that is a mere assumption."""
    unit = table.stated_unit(name, "s")
    stated = units.seconds_in(unit)
    if unit and stated is None and key(unit) not in _NO_UNIT:
        raise InputError(
            f"{table.path}: column {shown(table.require(name))} is in {unit}, which is not a unit "
            "of time that boilrig knows: use ms, s, min, h or d"
        )
    steps = np.diff(first)
    step = float(np.median(steps[steps > 0])) if (steps > 0).any() else np.inf
    like_days = step < 0.045 and any(a < first[0] < b for a, b in (_SPREADSHEET_DAYS, _MATLAB_DAYS))
    if like_days and _BENCHVUE.match(key(table.require(name))):
        return times.DAY_S, False
    if scale := stated or (first.size and _unix_scale(first[0])):
        return scale, False
    # A time of day that has lost its format steps by whole seconds' worth of a day.
    like_clock = step < 0.0009 and 0 <= first[0] < 1 and _is_whole(step * times.DAY_S)
    if like_clock or (like_days and step >= 0.0009):
        raise CellError(0, "could be seconds or spreadsheet days: add (s) or (d) to the name")
    # No thermal log starts nine hours in, at over a kilohertz.
    return (times.DAY_S, False) if like_days else (1.0, True)


def _is_whole(seconds: float) -> bool:
    return seconds > 0.5 and abs(seconds - round(seconds)) < 0.1


def _leading(cell: str) -> float:
    return float(re.split(r"\D", cell[:30])[0])


def _unix_scale(value: float) -> float | None:
    return next((s for s in (1.0, 1e-3, 1e-6, 1e-9) if _UNIX_S[0] < value * s < _UNIX_S[1]), None)


def _out_of_order(values: Floats) -> list[int]:
    """Single rows that break an order which their neighbours keep."""
    strays = []
    for at in np.flatnonzero(np.diff(values) < 0).tolist():
        if at + 2 >= len(values) or values[at + 2] >= values[at]:
            strays.append(at + 1)
        elif at == 0 or values[at - 1] <= values[at + 1]:
            strays.append(at)
        else:
            return []  # The clock was set back.
    return sorted(set(strays))


def _is_time_symbol(name: str, unit: str, *, leads: bool) -> bool:
    """Whether a heading is t for time. T and Ts are more often temperatures."""
    if name in ("t", "t_s") and not units.kind(unit):
        return True
    if key(name) in ("t", "ts") and name[1:] not in ("_s", "_S") and unit:
        return bool(units.seconds_in(unit))
    if name.startswith("t_"):
        return bool(units.seconds_in(name[2:]) and units.seconds_in(unit))
    return leads and key(name) == "ts" and unit in ("", "s", "S")


def _parts(table: Columns) -> list[str]:
    """The columns of a time that has one for each part, from the year or the hour to the second."""
    found = [next((c for c in table.columns if re.fullmatch(p, key(c))), "") for p in _PARTS]
    # Hours with a fraction are the same time in another unit.
    if not all(found[3:]) or not "".join(table.texts(found[3])[:_SAMPLE]).isdecimal():
        return []
    return found if all(found) else found[3:]


def _fractions(table: Columns, name: str) -> Floats | float:
    """Some loggers give the part of a second a column of its own."""
    for column in table.columns:
        if (scale := fraction_of_second(column)) and column != table.require(name):
            fractions = np.nan_to_num(table.readings(column)) * scale
            if ((fractions >= 0) & (fractions < 1)).all():
                return fractions
    return 0.0


def _with_other_half(table: Columns, cells: list[str]) -> list[str]:
    """Joins dates to their clock times where the file has a column for each."""
    dated = times.mostly(times.has_date, cells)
    if dated and any(map(times.has_clock, cells)):
        return cells
    for name in _CLOCK_NAMES if dated else _DATE_NAMES:
        if not table.find(name):
            continue
        other = respelt(table.texts(name))
        dates, clocks = (cells, other) if dated else (other, cells)
        if times.mostly(times.has_date, dates) and times.mostly(times.has_clock, clocks):
            if ":" in dates[0]:
                continue
            # Some loggers write only the day on which the log began.
            if len(set(filter(None, dates))) == 1 and clocks[0].count(":") > 1:
                return clocks
            return [d + " " + c if c else "" for d, c in zip(dates, clocks, strict=True)]
    return cells

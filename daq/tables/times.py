"""Columns of dates and clock times, as seconds."""

import contextlib
import datetime
import itertools
import math
import re
from collections import Counter
from collections.abc import Callable, Sequence

from daq.tables.grid import CellError
from daq.tables.spelling import key

DAY_S = 86_400
ORDERS = ("dmy", "mdy", "ymd")

_CLOCK = re.compile(
    r"(?<!\d)(\d{1,6}):(\d\d?)(?::(\d\d?))?(?:[.,:](\d+))? ?(?:([ap])\.? ?m\.?)?"
    r" ?(?:z|(?:utc|gmt)?(?:([+-])(\d\d):?(\d\d)?)?)$",
    re.ASCII,
)
_WITH_DAYS = re.compile(r"^(\d{1,3}):(\d\d)(?=:\d\d:\d\d[:.,]\d+$)")
"""BenchLink's elapsed time: days, hours, minutes, seconds and milliseconds."""
_DATE = re.compile(
    r"(?:[^\W\d]{3,9}\.?,? )??(\d{1,4}|[^\W\d]{3,9})[-/. ]+(\d\d?|[^\W\d]{3,9})[-/., ]+(\d{1,4})\.?"
)
_MONTHS = {
    name: number
    for number, names in enumerate(
        (
            "jan ene", "feb fev", "mar mrz", "apr abr avr", "may mai", "jun",
            "jul", "aug ago aou", "sep set", "oct out okt", "nov", "dec dez dic",
        ),
        1,
    )
    for name in names.split()
}  # fmt: skip
_LONGEST = 80
_FORMS = "is not a time such as 12.5, 14:30:05, 2024-03-28T14:30:05 or 28/03/2024 14:30:05"


def has_clock(cell: str) -> bool:
    return bool(_CLOCK.search(cell[:_LONGEST].lower()))


def has_date(cell: str) -> bool:
    return bool(_DATE.match(cell[:_LONGEST].lower()))


def mostly(test: Callable[[str], bool], cells: Sequence[str]) -> bool:
    """Whether a column passes a test, though its first cell may be a bad one."""
    sample = list(filter(None, cells[:25]))
    return 2 * sum(map(test, sample)) >= max(len(sample), 1)


def read_times(
    cells: Sequence[str], unit: str, orders: Sequence[str] = ORDERS
) -> tuple[list[float], dict[int, str], Sequence[str]]:
    """Seconds from any origin, why each NaN is not a time, and the date orders that remain.

    `unit` may say "hh:mm" or "mm:ss", which look alike.
    """
    with contextlib.suppress(ValueError, TypeError):
        first = datetime.datetime.fromisoformat(cells[0])
        moments = map(datetime.datetime.fromisoformat, cells)
        return [(moment - first).total_seconds() for moment in moments], {}, orders
    if mostly(lambda cell: bool(_WITH_DAYS.match(cell)), cells):
        cells = [_WITH_DAYS.sub(lambda m: str(24 * int(m[1]) + int(m[2])), cell) for cell in cells]
    dated, period_s = mostly(has_date, cells), DAY_S
    with_seconds = mostly(lambda cell: cell.count(":") > 1, cells)
    dates, clocks, faults = [], [], {}
    for row, cell in enumerate(cells):
        cell = cell.lower()
        match = _CLOCK.search(cell) if len(cell) <= _LONGEST else None
        date = (cell[: match.start()] if match else cell).rstrip(" ,t_-")
        clock = math.nan
        if bool(date) != dated or not (match or dated):
            faults[row] = (
                _FORMS if row == 0 or not match else "has a different form from the times above"
            )
        elif match and not dated and with_seconds and not match[3]:
            faults[row] = "has a different form from the other times"
        elif match and not dated and _is_minutes(match, unit, row):
            clock, period_s = int(match[1]) * 60 + float(f"{match[2]}.{match[4] or 0}"), 3600
        else:
            try:
                clock = _clock_seconds(match, row) if match else 0.0
            except CellError as error:
                faults[row] = str(error)
        dates.append(date)
        clocks.append(clock)
    if not dated:
        return _unwrapped(clocks, period_s), faults, orders
    seconds, orders = _with_dates(dates, clocks, faults, orders)
    return seconds, faults, orders


def moments(cell: str, orders: Sequence[str], zone: datetime.tzinfo | None) -> set[float]:
    """What a date with a time may mean, in seconds since 1970. No zone means local time."""
    text = cell.strip().lower()
    with contextlib.suppress(ValueError, OverflowError, OSError, CellError):
        if not (match := _CLOCK.search(text) if len(text) <= _LONGEST else None):
            return set()
        with contextlib.suppress(ValueError):
            iso = datetime.datetime.fromisoformat(cell.strip())
            return {iso.replace(tzinfo=iso.tzinfo or zone).timestamp()}
        date = text[: match.start()].rstrip(" ,t_-")
        days = filter(None, (_day(date, order, len(orders) == 1) for order in orders))
        since = datetime.timedelta(seconds=_clock_seconds(match, 0))
        zone = datetime.UTC if match[6] or text.endswith(("z", "utc", "gmt")) else zone
        midnights = map(datetime.datetime.fromordinal, days)
        return {(midnight + since).replace(tzinfo=zone).timestamp() for midnight in midnights}
    return set()


def _is_minutes(match: re.Match[str], unit: str, row: int) -> bool:
    if match[3] or match[5] or key(unit) in ("hhmm", "hmm"):
        return False
    if match[4] or key(unit) in ("mmss", "mss"):
        return True
    raise CellError(
        row, "could be hours and minutes or minutes and seconds: add (hh:mm) or (mm:ss) to the name"
    )


def _clock_seconds(match: re.Match[str], row: int) -> float:
    hour, minute, second, fraction, half, sign, zone_hours, zone_minutes = match.groups()
    hours, minutes, seconds = int(hour), int(minute), float(f"{second or 0}.{fraction or 0}")
    if minutes > 59 or seconds >= 61 or (half and hours > 12) or (fraction and not second):
        raise CellError(row, "is not a time of day")
    if half:
        hours = hours % 12 + 12 * (half == "p")
    if sign:
        minutes -= int(f"{sign}1") * (int(zone_hours) * 60 + int(zone_minutes or 0))
    return hours * 3600 + minutes * 60 + seconds


def _unwrapped(clocks: list[float], period_s: int) -> list[float]:
    """A clock that falls back by over half its dial has passed midnight, or the hour."""
    turns, before, seconds = 0, -math.inf, []
    for now in clocks:
        turns += before - now > period_s / 2
        seconds.append(now + turns * period_s)
        before = before if math.isnan(now) else now
    return seconds


def _with_dates(
    dates: list[str], clocks: list[float], faults: dict[int, str], orders: Sequence[str]
) -> tuple[list[float], list[str]]:
    """Read in whichever order is a calendar, runs forwards and has no long gap."""
    counts, stated = Counter(dates), len(orders) == 1
    calendars = {
        order: {date: day for date in counts if (day := _day(date, order, stated)) is not None}
        for order in orders
    }
    covered = {order: sum(counts[date] for date in days) for order, days in calendars.items()}
    calendars = {o: days for o, days in calendars.items() if covered[o] == max(covered.values())}
    if strange := {date for days in calendars.values() for date in counts if date not in days}:
        cause = f"is not a date in the order {orders[0]}" if stated else _FORMS
        faults |= {row: cause for row, date in enumerate(dates) if date in strange}
    good = [row for row in range(len(dates)) if row not in faults]
    # Orders that put the same days between the dates give the same times.
    alike: dict[tuple[int, ...], list[str]] = {}
    for order, days in calendars.items():
        spacing = (
            days[date] - days[dates[good[0]]] for date in days if good and date not in strange
        )
        alike.setdefault(tuple(spacing), []).append(order)
    readings = []
    for same in alike.values():
        days = calendars[same[0]]
        origin = days[dates[good[0]]] if good else 0
        readings.append(([(days[dates[row]] - origin) * DAY_S + clocks[row] for row in good], same))
    chosen, same = _likeliest(readings, good)
    if faults:
        by_row = dict(zip(good, chosen, strict=True))
        chosen = [by_row.get(row, math.nan) for row in range(len(dates))]
    return chosen, same


def _likeliest(
    readings: list[tuple[list[float], list[str]]], rows: list[int]
) -> tuple[list[float], list[str]]:
    for longest_s in (math.inf, 360 * DAY_S, 2 * DAY_S):
        if len(readings) > 1:
            readings = [
                reading
                for reading in readings
                if all(-DAY_S < b - a < longest_s for a, b in itertools.pairwise(reading[0]))
            ] or readings
    each_row = zip(rows, *(seconds for seconds, _ in readings), strict=True)
    if readings[1:] and (row := next((r for r, *its in each_row if len(set(its)) > 1), None)):
        raise CellError(row, unsettled([order for _, same in readings for order in same]))
    return readings[0]


def unsettled(orders: Sequence[str]) -> str:
    parts = [{"d": "the day", "m": "the month", "y": "the year"}[order[0]] for order in orders]
    return (
        f"could have {' or '.join(parts)} first: give --date-order {' or '.join(orders)}, "
        "or write dates as 2024-03-28"
    )


def _day(date: str, order: str, stated: bool) -> int | None:
    """A month's name or a year of four digits shows its own place, whatever the `order`."""
    if len(date) > _LONGEST or not (match := _DATE.fullmatch(date)):
        return None
    first, second, last = match.groups()
    if first.isdecimal() and (len(first) == 4 or order == "ymd"):
        year, month, day = first, second, last
        unusual = len(year) < 4 and (len(last) > 2 or len(year) < 2 or not month.isdecimal())
    elif not first.isdecimal() or (order == "mdy" and second.isdecimal()):
        month, day, year = first, second, last
        unusual = month.isdecimal() and "." in date
    else:
        day, month, year, unusual = first, second, last, False
    try:
        number = int(month) if month.isdecimal() else _MONTHS[key(month)[:3]]
        found = datetime.date(int(year) + 2000 * (len(year) <= 2), number, int(day))
    except (ValueError, KeyError):
        return None
    return None if unusual and not stated else found.toordinal()

"""What the rows around a header say: other names and units of columns, the interval, the zone."""

import contextlib
import datetime
import itertools
import re
import zoneinfo
from collections.abc import Iterator, Sequence

from daq.tables import units
from daq.tables.names import key, read_heading, split_unit
from daq.tables.numbers import parse_number

Rows = Sequence[Sequence[str]]

UNIT_NAME = re.compile(r"unit|unid|einheit|uom|単位|单位")
_INTERVAL = re.compile(
    r"(?:(?:sampl|scan|log|record|meas|acq|data|time)[a-z]*[ _.]*)?(?:intervall?o?|rate)"
    r"|(?:sampl|scan)[a-z]*[ _]*(?:period|freq[a-z]*)|sampling(?: time)?|time[ _]?step"
    r"|(?:d|delta[ _]?|δ)t|abtast[a-z]+|messintervall|\w*(?:間隔|间隔)"
)
_SETTING = re.compile(r"[\W_]*([^\d:=\t]+?)[\s:=]*(\d+(?:[.,]\d+)?|\d+:\d\d:\d\d)\s*([^\d\s]*)")
_HERTZ = {"hz": 1.0, "khz": 1e3, "s/s": 1.0, "sa/s": 1.0, "ks/s": 1e3, "samples/s": 1.0, "sps": 1.0}
_OFFSET = re.compile(r"(?:utc|gmt|zone\W*?) ?([-+−])(\d\d?):?(\d\d)?(?!\d)", re.IGNORECASE)
_ZONE_HOURS = {
    "UTC": 0, "GMT": 0, "CET": 1, "CEST": 2, "EET": 2, "EEST": 3, "JST": 9, "KST": 9, "BRT": -3,
    "EDT": -4, "EST": -5, "CDT": -5, "MDT": -6, "MST": -7, "PDT": -7, "PST": -8,
}  # fmt: skip
"""CST, BST and IST each name several zones."""


def aligned(above: Rows, below: Rows, names: Sequence[str], width: int) -> Rows:
    """The rows next to the header that have a cell for nearly every column, nearest first."""

    def spans(row: Sequence[str]) -> bool:
        return max(width - 2, width / 2 + 0.5, min(width, 3), 2) <= len(row) <= width

    def belongs(row: Sequence[str]) -> bool:
        """A row of empty labels is one cell long. A list of the channels runs downwards."""
        return (spans(row) or len(row) == 1) and key(row[0]) not in places

    places = _places(names)
    return list(filter(spans, [*below, *itertools.takewhile(belongs, reversed(above))]))


def _places(names: Sequence[str]) -> dict[str, int]:
    return {key(split_unit(name)[0]): i for i, name in enumerate(names) if i and key(name)}


def labels(block: Rows, above: Rows, names: Sequence[str]) -> list[list[str]]:
    """Each column's other names: in its own place in the block, or in a list of the channels."""
    found: list[list[str]] = [[] for _ in names]
    for row in block:
        # The first cell says what the row holds.
        for own, cell in zip(found[1:], row[1:], strict=False):
            own.append(cell)
    places = _places(names)
    for row in above:
        if len(row) > 1 and key(row[0]) in places:
            found[places[key(row[0])]].append(row[1])
    return found


def stated_units(block: Rows, names: Sequence[str], known: Sequence[str]) -> list[str]:
    """`known`, filled in from the block. K alone may be a thermocouple's type, Min a minimum."""
    found = list(known)
    for row in block:
        for index, cell in enumerate(row[1 : len(names)], 1):
            unit = split_unit(cell)[1] or cell
            if not units.kind(unit) or key(found[index]):
                continue
            plain = len(unit) > 1 and units.kind(unit) not in ("time", "length")
            own = read_heading(names[index])
            if (plain or unit != cell or UNIT_NAME.search(key(row[0]))) and not own.certain:
                found[index] = unit
    return found


def interval_s(above: Rows) -> float | None:
    """The time between rows, if the settings above the table state just one, with its unit."""
    stated = set(_intervals(above))
    return stated.pop() if len(stated) == 1 else None


def _intervals(above: Rows) -> Iterator[float]:
    for row in above:
        if not (setting := _SETTING.fullmatch(" ".join(row)[:100].lower())):
            continue
        name, unit = split_unit(setting[1])
        number, unit = setting[2], unit or setting[3].strip("()[]")
        if not _INTERVAL.fullmatch(name):
            continue
        value = sum(parse_number(n) * 60**i for i, n in enumerate(reversed(number.split(":"))))
        if value and unit in _HERTZ:
            yield 1 / (value * _HERTZ[unit])
        elif value and (scale := 1 if ":" in number else units.seconds_in(unit)):
            yield value * scale


def time_zone(heading: str, above: Rows) -> datetime.tzinfo | None:
    """The zone that a time column's heading names, or else a setting above the table."""
    settings = (" ".join(row)[:200] for row in above if re.search("timezone|zeitzone", key(row[0])))
    for text in (heading, *settings):
        if (offset := _OFFSET.search(text)) and int(offset[2]) <= 14:
            size = datetime.timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0))
            return datetime.timezone(size if offset[1] == "+" else -size)
        for place in re.findall(r"[A-Z][a-z]+(?:/[A-Z][A-Za-z_]+)+", text):
            with contextlib.suppress(zoneinfo.ZoneInfoNotFoundError, OSError):
                return zoneinfo.ZoneInfo(place)
        for word in re.findall("[A-Za-z]+", text.replace("utc", "UTC")):
            if word in _ZONE_HOURS:
                return datetime.timezone(datetime.timedelta(hours=_ZONE_HOURS[word]))
    return None

"""Finds the header among a file's first rows, below any title and above any row of units."""

import bisect
import itertools
import re
import statistics
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from boiling.errors import InputError
from daq.tables import header_block
from daq.tables.grid import MAX_COLUMNS, MAX_HEADER_ROW, shown
from daq.tables.names import Names, key, looks_like_unit, read_heading, split_unit
from daq.tables.numbers import is_number
from daq.tables.units import kind

SAMPLE_ROWS = MAX_HEADER_ROW + 100
_BODY_ROWS = _BLOCK_ROWS = 50
_JUDGED_CELLS = 10_000
_MOMENT = re.compile(r"'?\d{1,4}[-/.](?:\d\d?|[^\W\d]{3})[-/.]\d\d|\d+:\d\d")
_TIME = re.compile("(?:date|elapsed)?time(?:stamp)?|elapsed|zeit")
_KEYSIGHT_STARTS = ("scan", "sweep", "scansweeptime", "scansweeptimesec")
_STATE_IT = "give the line of the names with --header-row, where the command has that option"
_VALUE, _TEXT, _EMPTY = "v", "t", " "


@dataclass(frozen=True)
class Header:
    """`index` and `body` count the rows that were offered."""

    index: int
    body: int
    names: list[str]
    units: list[str]
    matches: int
    """How many of the expected names it has."""
    fits: bool
    """It has several names, and the rows below have several cells but no more than it."""
    stray: int | None
    """A row above it that looks like data."""
    above: Sequence[Sequence[str]] = ()
    labels: Sequence[Sequence[str]] = ()
    values: int = 0
    """How many numbers and times the rows below it hold."""

    def found(self, lines: Sequence[int]) -> str:
        """What was taken for the header, and how to state another."""
        names = ", ".join(map(shown, self.names[:6])) + ", ..." * (len(self.names) > 6)
        what = f"The column names were taken from line {lines[self.index]}: {names}"
        if not any(self.names):
            what = f"The rows were taken to start on line {lines[self.index]}"
        return f".\n{what}. If that is wrong, {_STATE_IT}"


def choose_header(
    rows: Sequence[list[str]], lines: Sequence[int], expect: Sequence[str], header_row: int | None
) -> Header | None:
    """The header on the line that the user stated (0 for none), or else the likeliest."""
    if header_row is None or not rows:
        return find_header(rows, expect)
    if header_row:
        return find_header(rows, expect, lines.index(header_row)) if header_row in lines else None
    shapes, usual, width = _shapes(rows)
    first = next(i for i, shape in enumerate(shapes) if _is_data(shape, usual) or shape == usual)
    blank, values = [""] * width, "".join(shapes).count(_VALUE)
    return Header(first, first, blank, blank, 0, width > 1, None, rows[:first], values=values)


def find_header(
    rows: Sequence[list[str]], expect: Sequence[str], stated: int | None = None
) -> Header | None:
    """The header among `rows`, which are trimmed and not empty."""
    if not rows:
        return None
    shapes, usual, width = _shapes(rows)
    known = _loggers_header(rows, shapes, expect)
    if known and stated in (None, known.index):
        return _with_block(known, rows, shapes, width)

    def has_units(index: int) -> bool:
        return index + 1 < len(rows) and _is_units(rows[index + 1], shapes[index + 1])

    def describe(index: int) -> tuple[list[str], list[str]]:
        names = [" ".join(cell.split()) for cell in rows[index]]
        below = rows[index + 1] if has_units(index) else []
        units = [split_unit(cell)[1] if cell.startswith(("(", "[")) else cell for cell in below]
        return names, (units + [""] * len(names))[: len(names)]

    def matches(index: int) -> int:
        known = Names(*describe(index))
        # In a log of one reading a row, the rows themselves hold the channels' names.
        like_data = shapes[index][0] == usual[0] == _VALUE
        if like_data and usual in shapes[max(index - 1, 0) : index + 1]:
            return 0
        return sum(bool(known.matches(n)) for n in expect if not (like_data and is_number(n)))

    def merit(index: int) -> tuple[int, ...]:
        shape, after = shapes[index], index + 1 + has_units(index)
        below = shapes[after] if after < len(rows) else ""
        return (
            # A short line of settings, such as "Time, 14:58", may hold an expected name too.
            matches(index) if expect and 2 * len(shape) >= width else 0,
            shape.count(_TEXT) > shape.count(_VALUE) and shape != usual,
            len(shape) - shape.count(_EMPTY) >= width - 1 and len(shape) >= min(width, 2),
            _VALUE in below and (_is_data(below, usual) or 2 * len(below) > width),
            _VALUE not in shape,
            below[:1] == usual[:1],
            -index,
        )

    candidates = [
        index
        for index, shape in enumerate(shapes[:MAX_HEADER_ROW])
        if _TEXT in shape and (index == 0 or shape != shapes[index - 1] or _VALUE not in shape)
    ]
    if not (candidates := candidates if stated is None else [stated]):
        return None
    # Judging a name is slow, and no title or list of settings has this many cells.
    cells = list(itertools.accumulate(len(rows[index]) for index in candidates))
    index = max(candidates[: bisect.bisect(cells, _JUDGED_CELLS) + 1], key=merit)
    if stated is None and not matches(index) and shapes[index] == usual and _VALUE in usual:
        return None
    found, start = matches(index), _end_of_block(shapes, index + 1 + has_units(index), usual)
    if stated is None and usual[0] == _VALUE:
        # The names are in the row of the block that has one for each column, and for the time.
        top = index
        while top and shapes[top - 1] == _TEXT * width:
            top -= 1
        whole = [i for i in range(top, start) if shapes[i] == _TEXT * width]
        whole = [i for i in whole if 2 * sum(bool(kind(cell)) for cell in rows[i]) < width]
        if width > 2 and not _names_time(rows[index][0]):
            others = whole if len(shapes[index]) < width else []
            timed = (i for i in whole if _names_time(rows[i][0]))
            index = next(itertools.chain(timed, others), index)
    widths = [len(shape) for shape in itertools.islice(shapes, start, None)]
    fitting = sum(1 < cells <= len(rows[index]) for cells in widths)
    strays = (
        above
        for above in range(index)
        if shapes[above] == usual and usual[0] == _VALUE and len(usual) > 1
    )
    fits = len(rows[index]) > 1 and 2 * fitting >= len(widths)
    stray = next(strays, None) if stated is None else None
    header = Header(index, start, *describe(index), found, fits, stray, rows[:index])
    return _with_block(header, rows, shapes, width)


def _names_time(cell: str) -> bool:
    name, unit, certain = read_heading(cell)
    return bool(_TIME.fullmatch(key(name))) or (certain and kind(unit) == "time")


def _is_data(shape: str, usual: str) -> bool:
    return _VALUE in shape and shape[0] == usual[0] and 2 * len(shape) >= len(usual)


def _end_of_block(shapes: Sequence[str], start: int, usual: str) -> int:
    """Where rows start with a number, those in words above the first belong to the header."""
    if usual[0] != _VALUE or len(usual) < 2:
        return start
    below = shapes[start : start + _BLOCK_ROWS]
    block = itertools.takewhile(lambda shape: shape[0] != _VALUE, below)
    return max(
        (i for i, shape in enumerate(block, start + 1) if _VALUE not in shape), default=start
    )


def _with_block(
    header: Header, rows: Sequence[list[str]], shapes: Sequence[str], width: int
) -> Header:
    above, below = rows[: header.index], rows[header.index + 1 : header.body]
    block = header_block.aligned(above[-_BLOCK_ROWS:], below, header.names, width)
    return replace(
        header,
        units=header_block.stated_units(block, header.names, header.units),
        labels=header_block.labels(block, above, header.names),
        values="".join(shapes[header.body :]).count(_VALUE),
    )


def numbered_header(rows: Sequence[list[str]], min_width: int = 2) -> Header | None:
    """Nameless columns, if the rows are mostly values and nothing above them could name them."""
    if not rows:
        return None
    shapes, usual, width = _shapes(rows)
    if usual.count(_VALUE) < max(min_width, usual.count(_TEXT)):
        return None
    first = shapes.index(usual)
    # A first row with a bad cell is data still. Channels are numbered, but never with decimals.
    while first and len(shapes[first - 1]) == len(usual) and any(map(_is_decimal, rows[first - 1])):
        first -= 1
    for shape in shapes[:first]:
        # Decimal commas between commas make the rows twice as wide as their header.
        enough = width - 1 if _VALUE in shape else width / 2
        if _TEXT in shape and len(shape) >= max(enough, min_width):
            return None
    return Header(first, first, [""] * width, [""] * width, 0, width > 1, None, rows[:first])


def _is_decimal(cell: str) -> bool:
    return is_number(cell) and ("." in cell or "," in cell)


def holds_values(rows: Sequence[list[str]]) -> bool:
    return bool(rows) and _VALUE in _shapes(rows[-_BODY_ROWS:])[1]


def _shapes(rows: Sequence[list[str]]) -> tuple[list[str], str, int]:
    """Each row's kinds of cell; and the usual kinds, and number, in a row of data."""
    shapes = ["".join(map(_kind, row[: MAX_COLUMNS + 1])) for row in rows]
    body = [shape for shape in shapes if _VALUE in shape][-_BODY_ROWS:] or shapes
    usual = Counter(reversed(body)).most_common(1)[0][0]
    return shapes, usual, statistics.median_high(map(len, body))


def _loggers_header(
    rows: Sequence[list[str]], shapes: Sequence[str], expect: Sequence[str]
) -> Header | None:
    """Some loggers list their channels above the data, in rows that would pass for a header."""
    starts = [key(row[0]) if len(row) > 1 else "" for row in rows[:MAX_HEADER_ROW]]
    for index, pair in enumerate(itertools.pairwise(starts)):
        graphtec = pair == ("number", "no")
        campbell = index > 0 and starts[index - 1] == "toa5"
        keysight = pair[0] in _KEYSIGHT_STARTS and shapes[index + 1][0] == _VALUE
        if not (graphtec or campbell or keysight):
            continue
        names = [" ".join(cell.split()) for cell in rows[index]]
        body = next((i for i in range(index + 1, len(rows)) if _VALUE in shapes[i]), len(rows))
        units = [*(rows[index + 1] if body > index + 1 else []), *[""] * len(names)][: len(names)]
        if graphtec:
            labels = {row[0]: row[1] for row in rows[:index] if len(row) > 2 and row[1]}
            names = [n if key(labels.get(n, n)) == key(n) else f"{n} <{labels[n]}>" for n in names]
        return Header(index, body, names, units, len(expect), True, None, rows[:index])
    return None


def checked(
    header: Header | None, lines: Sequence[int], path: Path, header_row: int | None
) -> Header:
    """The header, or the reason why the file has none that can be trusted."""
    if not lines:
        raise InputError(f"{path}: is empty")
    if header is None and header_row:
        raise InputError(
            f"{path}: --header-row {header_row}: that line is empty, or is not among the first "
            f"{MAX_HEADER_ROW} rows of the file"
        )
    if header is None:
        raise InputError(
            f"{path}: has no row of column names in its first {MAX_HEADER_ROW} rows; "
            f"add one above the data, or {_STATE_IT} (0 if there is none)"
        )
    if header.stray is not None:
        raise InputError(
            f"{path}: line {lines[header.stray]} looks like data, but the column names seem to be "
            f"on line {lines[header.index]}; keep one table in the file, with its names on top, "
            f"or {_STATE_IT}"
        )
    return header


def trimmed(cells: Sequence[str]) -> list[str]:
    """The cells without surrounding space, and without the empty ones at the end."""
    row = [cell.strip() for cell in cells]
    while row and not row[-1]:
        row.pop()
    return row


def _kind(cell: str) -> str:
    if not cell:
        return _EMPTY
    return _VALUE if is_number(cell) or _MOMENT.match(cell) else _TEXT


def _is_units(row: list[str], shape: str) -> bool:
    if _VALUE in shape:
        return False
    cells = [cell for cell in row if cell]
    return 2 * sum(map(looks_like_unit, cells)) >= len(cells)

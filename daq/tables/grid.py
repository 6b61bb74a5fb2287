"""What every file format is read into, and the limits of size."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TypedDict

from boiling.errors import InputError

MAX_BYTES = 1_000_000_000
MAX_ROWS = 5_000_000
MAX_COLUMNS = 2_000
MAX_LINE_CHARACTERS = 100_000
MAX_HEADER_ROW = 500

JOINT = "\0"
"""Joins cells that may hold any separator; decoded text never contains it."""
CUT_SHORT = (
    "it seems incomplete, as after a power failure; if it is complete, add a line break after it"
)


class Layout(TypedDict, total=False):
    """What a user may state about a log, for handing on to `read_table`."""

    header_row: int | None
    date_order: str | None
    interval_s: float | None


@dataclass(frozen=True)
class Grid:
    """A row is one string with its cells joined by `joint`: a third of the memory of a list."""

    names: list[str]
    units: list[str]
    rows: list[str]
    lines: Sequence[int]
    joint: str
    decimal: str | None = None
    """The decimal mark, where the format itself states it."""
    separator: str = ""
    above: Sequence[Sequence[str]] = ()
    """The rows above the names."""
    endings: Mapping[int, str] = field(default_factory=dict)
    """By column, a unit that follows the number in each cell."""
    left_out: Mapping[int, str] = field(default_factory=dict)
    """Why each bad line is not among the rows."""
    notes: list[str] = field(default_factory=list)
    labels: Sequence[Sequence[str]] = ()
    """For each column, the other names that the header block gives it."""
    found: str = ""
    """How the layout was read, for the end of a message that it may explain."""

    def without(self, rows: Collection[int]) -> "Grid":
        kept = [row for row in range(len(self.rows)) if row not in rows]
        return replace(self, rows=[self.rows[i] for i in kept], lines=[self.lines[i] for i in kept])

    def cells(self) -> Iterator[list[str]]:
        width = len(self.names)
        for row in self.rows:
            yield ([cell.strip() for cell in row.split(self.joint)] + [""] * width)[:width]

    def column(self, index: int) -> list[str]:
        joint, cuts = self.joint, index + 1
        try:
            return [row.split(joint, cuts)[index].strip() for row in self.rows]
        except IndexError:
            padding = joint * index
            return [(row + padding).split(joint, cuts)[index].strip() for row in self.rows]


class CellError(ValueError):
    """A cell that cannot be read. `Table` adds the file, line, column and value."""

    def __init__(self, row: int, cause: str) -> None:
        super().__init__(cause)
        self.row = row


def check_size(path: Path, *, rows: int = 0, columns: int = 0) -> None:
    if rows > MAX_ROWS:
        raise InputError(f"{path}: has more than {MAX_ROWS:,} rows, which is the limit")
    if columns > MAX_COLUMNS:
        raise InputError(f"{path}: has more than {MAX_COLUMNS:,} columns, which is the limit")


def few_enough(bad: int, rows: int) -> bool:
    """Whether so many of a table's rows may be left out. More point to a fault of the whole."""
    return bad <= max(3, rows // 5) and 2 * bad < rows


def check_bad_lines(path: Path, left_out: Mapping[int, str], good: int, found: str = "") -> None:
    bad = [line for line, cause in left_out.items() if cause != CUT_SHORT]
    if bad and not few_enough(len(bad), len(bad) + good):
        raise InputError(f"{path}: line {bad[0]}: {left_out[bad[0]]}{found}")


def shown(text: str) -> str:
    """A cell, quoted and cut short for a message."""
    return repr(text if len(text) <= 60 else text[:57] + "...")

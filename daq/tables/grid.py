"""What every file format is read into, and the limits of size."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from boiling.errors import InputError

MAX_BYTES = 1_000_000_000
MAX_ROWS = 5_000_000
MAX_COLUMNS = 2_000
MAX_LINE_CHARACTERS = 100_000
MAX_HEADER_ROW = 500

JOINT = "\0"
"""Joins cells that may hold any separator; decoded text never contains it."""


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


def shown(text: str) -> str:
    """A cell, quoted and cut short for a message."""
    return repr(text if len(text) <= 60 else text[:57] + "...")

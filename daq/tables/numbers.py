"""Numbers with a decimal point or comma, and perhaps grouped digits."""

import contextlib
import functools
import math
import re
from collections.abc import Callable, Iterable, Sequence

from boiling.errors import InputError
from daq.tables.grid import CellError, shown

MISSING = frozenset({"", "nan", "na", "n/a", "#n/a", "#n/d", "#nv", "null", "none", "-", "--", "—"})
"""Spellings of "no value", in lower case."""

_OTHER = {".": ",", ",": "."}
_PLAIN = re.compile(r"[+-]?(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eE][+-]?\d+)?", re.ASCII)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([.,' ])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d*)?", re.ASCII)
_EITHER = re.compile(r"[+-]?[1-9]\d{0,2}[.,]\d{3}", re.ASCII)
"""1,234 is a little over one in Brazil and over a thousand in Britain."""
_SPACED_SIGN = re.compile(r"(?<![^\0])([+-]) +(?=[\d.,])")
"""Loggers that write columns of fixed width put the sign first: "+  99.9"."""
_TYPOGRAPHY = str.maketrans("−–\u00a0\u202f\u2009’", "--   '") | {
    0xFEE0 + code: code
    for code in range(0x21, 0x7F)  # full-width forms
}


def parse_number(text: str) -> float:
    """One finite number as a person types it: 1.5, 1,5 or 1 234,5. A lone mark is decimal."""
    value = _value(_tidy(text))
    if math.isnan(value):
        raise InputError(f"{shown(text)} is not a number")
    return value


def is_number(text: str) -> bool:
    return not math.isnan(_value(_tidy(text)))


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """The marks that these cells prove to be decimal."""
    marks = set()
    for cell in map(_tidy, cells):
        if grouped := _GROUPED.fullmatch(cell):
            if not _EITHER.fullmatch(cell):
                marks |= {m for m in _OTHER if grouped[1] != m and (m in cell or _OTHER[m] in cell)}
        elif _PLAIN.fullmatch(cell):
            marks |= {mark for mark in _OTHER if mark in cell}
    return marks


def looks_grouped(cells: Sequence[str]) -> bool:
    """A program that writes 12.4 as 12.400 would write 950 as 950.000."""
    padded = any(cell.endswith("0") and _EITHER.fullmatch(cell) for cell in cells)
    return padded and any(len(cell) == 3 and cell.isdecimal() for cell in cells)


def read_numbers(cells: Sequence[str], is_decimal: Callable[[str], bool]) -> list[float]:
    """A column's values; not finite where a cell holds no number.

    A cell such as 1,234 follows the rest of its column. Where that proves nothing,
    `is_decimal(mark)` says whether the rest of the file makes the mark a decimal one.
    """
    whole = "\0".join(cells)
    if " " in whole and ("+ " in whole or "- " in whole):
        whole = _SPACED_SIGN.sub(r"\1", whole)
        cells = whole.split("\0")
    marks = [mark for mark in _OTHER if mark in whole]
    if len(marks) < 2 and whole.isascii() and "_" not in whole:
        with contextlib.suppress(ValueError):
            pointed = whole.replace(",", ".").split("\0") if "," in marks else cells
            try:
                values = list(map(float, pointed))
            except ValueError:
                values = [float(cell) if cell else math.nan for cell in pointed]
            if all(_proves(cells, mark) or is_decimal(mark) for mark in marks):
                return values
    return _read_mixed([_tidy(cell) for cell in cells], is_decimal)


def _read_mixed(cells: Sequence[str], is_decimal: Callable[[str], bool]) -> list[float]:
    grouping = {
        match[1]
        for cell in cells
        if (match := _GROUPED.fullmatch(cell)) and not _EITHER.fullmatch(cell)
    }
    proven = {mark for mark in _OTHER if _proves(cells, mark)}
    decimal = functools.cache(lambda mark: mark in proven if proven else is_decimal(mark))
    values = []
    for row, cell in enumerate(cells):
        if _EITHER.fullmatch(cell):
            mark = cell[-4]
            if mark in grouping and mark not in proven:
                cell = cell.replace(mark, "")
            elif mark in grouping or not decimal(mark):
                raise CellError(
                    row,
                    f"could be {cell.replace(mark, '')} or {_value(cell):g}: save the file with "
                    "no thousands separator, and with two or four decimals",
                )
        values.append(_value(cell))
    return values


def _proves(cells: Iterable[str], mark: str) -> bool:
    return any(
        mark in cell and not _EITHER.fullmatch(cell) and _PLAIN.fullmatch(cell) for cell in cells
    )


def _tidy(text: str) -> str:
    text = text.strip() if text.isascii() else text.translate(_TYPOGRAPHY).strip()
    return _SPACED_SIGN.sub(r"\1", text) if " " in text else text


def _value(cell: str) -> float:
    if not _PLAIN.fullmatch(cell):
        if not (grouped := _GROUPED.fullmatch(cell)):
            return math.nan
        cell = cell.replace(grouped[1], "")
    value = float(cell.replace(",", "."))
    return value if math.isfinite(value) else math.nan

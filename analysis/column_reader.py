"""Reads a table's columns under our names or a stated mapping, and keeps account of bad rows."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any
from unicodedata import normalize

import numpy as np
from numpy.typing import NDArray

from analysis.point_columns import (
    HEAT_TRANSFER,
    MEASURED,
    NAMES,
    QUANTITIES,
    TableMapping,
    own_name,
)
from analysis.point_set import Texts
from boiling.arrays import Floats, Mask
from boiling.errors import InputError, closest
from daq.tables import parse_number, read_table, units
from daq.tables.grid import few_enough, shown
from daq.tables.names import key, read_heading
from daq.tables.numbers import MISSING, is_number
from drivers.settings import plain_key

MAX_POINTS = 1_000_000


class ColumnReader:
    def __init__(self, path: Path, mapping: TableMapping) -> None:
        expected = ("fluid", "material", "ra_um", *MEASURED, *mapping.columns.values())
        self.table = read_table(path, expected)
        self.faults: dict[int, str] = {}
        """What is wrong with each bad row."""
        if not len(self.table):
            raise InputError(f"{path}: has no rows of points")
        if len(self.table) > MAX_POINTS:
            raise InputError(f"{path}: has {len(self.table):,} rows; the limit is {MAX_POINTS:,}")
        given = (*mapping.columns, *mapping.constants)
        self._spellings = {own_name(spelling) or spelling: spelling for spelling in given}
        self._constants = {own_name(n) or n: value for n, value in mapping.constants.items()}
        self._columns = {own_name(n) or n: theirs for n, theirs in mapping.columns.items()}
        self._taken = set(map(self.table.require, self._columns.values()))

    def has(self, name: str) -> bool:
        return name in self._constants or bool(self._column(name))

    def finds(self, count: int, *names: str) -> bool:
        """Whether so many of these are given; if need be, under the usual words for them."""
        for name in names:
            if sum(map(self.has, names)) < count and name in QUANTITIES and not self.has(name):
                quantity = QUANTITIES[name]
                self._adopt(name, self.table.find_quantity(quantity.words, quantity.unit))
        return sum(map(self.has, names)) >= count

    def require(self, count: int, *names: str) -> None:
        if self.finds(count, *names):
            return
        absent = [name for name in names if not self.has(name)]
        for name in (name for name in absent if name in QUANTITIES):
            for column in self.named_like(name):
                self.table.in_unit(column, QUANTITIES[name].unit)  # It names a wrong unit.
        rule = "" if len(names) == 1 else f" (it needs {count} of {', '.join(names)})"
        unused = [c for c in self.table.columns if plain_key(c) not in NAMES]
        likely = closest(absent[0], unused) or closest(absent[0].split("_")[0], unused)
        hint = shown(likely) if likely else "HEADING" if self.table.has_header else "NUMBER"
        raise InputError(
            f"{self.table.path}: has no column {absent[0]!r}{rule}. Name its column with "
            f"--column {absent[0]}={hint}, or give one value for all rows with "
            f"--set {absent[0]}=VALUE"
        )

    def named_like(self, name: str) -> list[str]:
        """The free columns that have one of a quantity's usual names, whatever their unit."""
        words = set(map(key, (read_heading(name).name, *QUANTITIES[name].words)))
        headed = zip(self.table.columns, self.table.headings, strict=True)
        return [c for c, heading in headed if key(heading.name) in words and c not in self._taken]

    def require_values(self, numbers: Mapping[str, Floats], count: int, *names: str) -> None:
        known = np.sum([np.isfinite(numbers[name]) for name in names], axis=0)
        given = [name for name in names if self.has(name)]
        for row in self.new_rows(known < count):
            self.blame(row, next(n for n in given if np.isnan(numbers[n][row])), "has no value")

    def texts(self, name: str) -> Texts:
        if name in self._constants or not (column := self._column(name)):
            return np.full(len(self.table), self._constants.get(name, ""), dtype=object)
        cells = self.table.texts(column)
        return np.array(cells if "".join(cells).isascii() else list(map(_plain, cells)), object)

    def converted(self, name: str, convert: Callable[[str], object]) -> NDArray[Any]:
        texts = self.texts(name)
        cells, results = texts.tolist(), {}
        for cell in dict.fromkeys(cells):
            try:
                results[cell] = convert(cell)
            except InputError as error:
                results[cell] = ""
                for row in self.new_rows(texts == cell):
                    self.blame(row, name, str(error))
        return np.fromiter(map(results.__getitem__, cells), dtype=object, count=len(cells))

    def numbers(self, name: str, *, bounded: bool) -> Floats:
        if not self.has(name):
            return np.full(len(self.table), np.nan)
        quantity = QUANTITIES[name]
        spelling = self._spellings.get(name, name)
        assumed = quantity.unit if spelling == name else read_heading(spelling).unit
        atmosphere = None
        if name == "p_kpa" and self.has("atmosphere_kpa"):
            atmosphere = self.numbers("atmosphere_kpa", bounded=True)
        if name in self._constants:
            typed = self.converted(name, parse_number).astype(float)
            values = units.convert(typed, assumed, quantity.unit, difference=quantity.difference)
            if units.is_gauge(assumed):
                if atmosphere is None:
                    raise InputError(f"--set {spelling}: a gauge pressure needs atmosphere_kpa too")
                values = values + atmosphere
        else:
            typed = self._typed(name, strict=bounded and name in MEASURED)
            values = self.table.in_unit(
                self._columns[name], quantity.unit, values=typed, assume=assumed,
                difference=quantity.difference, atmosphere_kpa=atmosphere,
            )  # fmt: skip
        if bounded:
            self._check_range(name, typed, values)
        return values

    def blame(self, row: int, name: str, cause: str) -> None:
        if name in self._constants:
            raise InputError(f"--set {self._spellings[name]}: {cause}") from None
        column = self.table.require(self._columns[name])
        self.faults.setdefault(row, f"column {shown(column)}: {cause}")
        if not few_enough(len(self.faults), len(self.table)):
            self.refuse(min(self.faults))

    def refuse(self, row: int) -> None:
        place = f"{self.table.path}: line {self.table.line(row)}"
        raise InputError(f"{place}, {self.faults[row]}") from None

    def good_rows(self) -> Mask:
        good = np.ones(len(self.table), dtype=bool)
        good[list(self.faults)] = False
        return good

    def new_rows(self, faulty: Mask) -> list[int]:
        return [row for row in np.flatnonzero(faulty).tolist() if row not in self.faults]

    def _typed(self, name: str, *, strict: bool) -> Floats:
        cells = self.table.bare_texts(self._columns[name])
        typed = self.table.parsed(self._columns[name], cells)
        # "NaN" among measurements may mark a failed reading, which spoils the rest of its row.
        harmless = ("",) if strict and not np.isnan(typed).all() else MISSING
        for row in self.new_rows(np.isnan(typed)):
            if cells[row].lower() not in harmless and not is_number(cells[row]):
                self.blame(row, name, f"{shown(cells[row])} is not a number")
        return typed

    def _check_range(self, name: str, typed: Floats, values: Floats) -> None:
        _, low, high, *_ = QUANTITIES[name]
        outside = (values < low) | (values > high)
        if name in HEAT_TRANSFER and (values > 0).any():
            outside &= values > 0  # A curve may well start from nothing; such points are noted.
        others = values[~outside & (values > 0)]
        for row in self.new_rows(outside):
            if values[row] <= 0 <= low:
                self.blame(row, name, f"{typed[row]:g} is not above zero")
                continue
            spelling = self._spellings.get(name, name)
            self.blame(row, name, f"{typed[row]:g} is implausible as {spelling}; check its unit")
            if others.size and 0.1 < values[row] / others.max() < 10:
                self.refuse(row)  # It is like the other rows, so they are as wrong.

    def _column(self, name: str) -> str | None:
        """The heading for one of our names: as it was mapped, or that name in any unit."""
        if name not in self._columns and name not in self._constants:
            found = self.table.find(name)
            if not found and name in QUANTITIES:
                found = self.table.find_quantity([read_heading(name).name], QUANTITIES[name].unit)
            self._adopt(name, found)
        return self._columns.get(name)

    def _adopt(self, name: str, column: str | None) -> None:
        if column and column not in self._taken:
            self._columns[name] = column


def _plain(text: str) -> str:
    return normalize("NFKC", text)

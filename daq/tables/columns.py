"""A user's table, with its columns found by name and read as text or numbers."""

import contextlib
import functools
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np

from boiling.arrays import Floats
from boiling.errors import InputError, suggest
from daq.tables import units
from daq.tables.codes import is_temperature, not_measured
from daq.tables.grid import CellError, Grid, few_enough, shown
from daq.tables.loose_units import mentioned_units
from daq.tables.names import Heading, Names, by_label, doubt, key, names_gauge, split_unit
from daq.tables.numbers import MISSING, decimal_marks, looks_grouped, read_numbers
from daq.tables.times import ORDERS

_EVIDENCE_CELLS = 20_000
_NAMED_ROWS = 5
_FOOTER_ROWS = 20


def column_number(name: str) -> int:
    """The column's number in "3" or "3 (ms)"; 0 for any other name."""
    bare = split_unit(name.strip())[0]
    return int(bare) if bare.isdecimal() and len(bare) < 5 and bare[0] != "0" else 0


class Columns:
    """Every method that takes a column's name accepts any spelling that `find` does."""

    def __init__(
        self, path: Path, grid: Grid, date_order: str | None = None, interval_s: float | None = None
    ) -> None:
        self.path, self.interval_s = path, interval_s
        self.above, self.found = grid.above, grid.found
        self.date_orders: Sequence[str] = [date_order.lower()] if date_order else ORDERS
        """Those that the dates may be in, by what has been read of them."""
        self.columns = [name or f"column {index}" for index, name in enumerate(grid.names, 1)]
        self.has_header = any(grid.names[1:] or grid.names)
        self.left_out = dict(grid.left_out)
        """Why each line was left out."""
        self._grid = grid
        self._names = Names(self.columns, grid.units)
        self._notes = dict.fromkeys(grid.notes)

    def __len__(self) -> int:
        return len(self._grid.rows)

    @property
    def notes(self) -> list[str]:
        """What has been left out or converted so far. Show these to the user."""
        lines = sorted(self.left_out)
        told = [f"line {n} is left out: {self.left_out[n]}" for n in lines[:_NAMED_ROWS]]
        if rest := lines[_NAMED_ROWS:]:
            told.append(f"more lines are left out, from line {rest[0]} on: {len(rest):,}")
        return [f"{self.path}: {note}" for note in (*told, *self._notes)]

    @property
    def headings(self) -> list[Heading]:
        return self._names.headings

    def note(self, text: str) -> None:
        self._notes[text] = None

    def line(self, row_index: int) -> int:
        """The line of the file, or row of the sheet, that a row of data came from."""
        return self._grid.lines[row_index]

    def find(self, name: str) -> str | None:
        """The column as the file spells it, whatever its case, spacing and unit; or by number.

        "p_kpa" finds "P (kPa)", and "T1" finds "t1 [°C]". Several equal matches are an error.
        """
        matches = self._matches(name)
        if len(matches) > 1:
            rivals = " and ".join(f"{i + 1} ({shown(self.columns[i])})" for i in matches[:5])
            raise InputError(f"{self.path}: {shown(name)} could be columns {rivals}")
        return self.columns[matches[0]] if matches else None

    def find_all(self, name: str) -> list[str]:
        return [self.columns[index] for index in self._matches(name)]

    def find_quantity(self, names: Sequence[str], like: str) -> str | None:
        """The first column that has one of these names, and a unit that converts to `like`."""
        for name in map(key, names):
            for column, heading in zip(self.columns, self.headings, strict=True):
                named = key(heading.name) == name and heading.unit
                if named and units.is_convertible(heading.unit, like):
                    return column
        return None

    def require(self, name: str) -> str:
        """`find`, for a column that must be there."""
        if (found := self.find(name)) is None:
            advice = suggest(name, self.columns)
            if not self.has_header:
                advice = (
                    f"it has no row of column names, so give a number, 1 to {len(self.columns)}"
                )
            raise InputError(f"{self.path}: has no column {shown(name)}; {advice}{self.found}")
        return found

    def index(self, name: str) -> int:
        self.require(name)
        return self._matches(name)[0]

    def unit(self, name: str) -> str:
        """The unit in brackets after the name, or in a row of units; empty if there is none."""
        index = self.index(name)
        if self._names.units[index] and self._names.states_unit(index):
            return self.headings[index].unit
        return self._names.units[index] or split_unit(name)[1]

    def heading(self, name: str) -> Heading:
        """A column's name and unit. Where the file states no unit, `name` may: "time (ms)"."""
        index = self.index(name)
        heading, typed = self.headings[index], split_unit(name)[1]
        if typed and not self._names.states_unit(index) and key(name) != key(self.columns[index]):
            return Heading(heading.name, typed)
        return heading

    def stated_unit(self, name: str, *like: str) -> str:
        """The unit, wherever it stands. One that may be a mere label must convert to a `like`."""
        _, unit, certain = self.heading(name)
        if unit == "A" and certain and "length" in map(units.kind, like):
            return "Å"
        suits = certain or (unit and any(units.is_convertible(unit, each) for each in like))
        return unit if suits else ""

    def assumed_unit(self, name: str, usual: str) -> str:
        """`usual`, for a column with no unit, unless a remark above the table may mean another."""
        for unit in mentioned_units(self._grid):
            if units.kind(unit) == units.kind(usual) and not units.is_same(unit, usual):
                column = self.require(name)
                raise InputError(
                    f"{self.path}: column {shown(column)} states no unit, but {unit} is mentioned "
                    f"above the table; call it {shown(f'{column} ({unit})')} or "
                    f"{shown(f'{column} ({usual})')}"
                )
        return usual

    def is_gauge(self, name: str, unit: str) -> bool | None:
        """Whether a pressure is counted from the atmosphere; None if its heading does not say."""
        said = units.is_gauge(unit)
        named = units.kind(unit) == "pressure" and names_gauge(self.heading(name).name)
        return True if said is None and named else said

    def cells(self, row_index: int) -> list[str]:
        cells = [cell.strip() for cell in self._grid.rows[row_index].split(self._grid.joint)]
        return cells + [""] * (len(self.columns) - len(cells))

    def texts(self, name: str) -> list[str]:
        return self._grid.column(self.index(name))

    def bare_texts(self, name: str) -> list[str]:
        """`texts`, without the unit that may follow the number in each cell."""
        cells, ending = self.texts(name), self._grid.endings.get(self.index(name))
        return [cell.removesuffix(ending).rstrip() for cell in cells] if ending else cells

    def numbers(self, name: str, allow_empty: bool = False) -> Floats:
        """Finite numbers. With `allow_empty`, NaN for a cell that is empty or says N/A."""
        cells = self.bare_texts(name)
        values = self.parsed(name, cells)
        with self.blaming(name, cells):
            for row in np.flatnonzero(np.isnan(values)).tolist():
                if not (allow_empty and cells[row].lower() in MISSING):
                    raise CellError(row, "is not a number")
        return values

    def readings(self, name: str) -> Floats:
        """NaN for whatever is not a number, such as OPEN or an empty cell."""
        return self.parsed(name, self.bare_texts(name))

    def measurements(self, name: str) -> Floats:
        """`readings`, with NaN also for a logger's code and for an impossible temperature."""
        values = self.readings(name)
        if (bad := not_measured(values, self.heading(name))).any():
            what = "a logger's code or an impossible temperature"
            if units.kind(self.heading(name).unit) == "length":
                what = "a code for no data"
            self.note(
                f"column {shown(self.require(name))} has {what}, "
                f"such as {values[bad][0]:g}, in {bad.sum():,} of {len(self):,} rows"
            )
            values[bad] = np.nan
        return values

    def in_unit(
        self,
        name: str,
        wanted: str,
        *,
        values: Floats | None = None,
        assume: str = "",
        difference: bool = False,
        atmosphere_kpa: Floats | float | None = None,
    ) -> Floats:
        """A column's `readings`, or `values` taken from it, converted from its heading's unit.

        A column with no unit is in `assume`, or else in `wanted`. Pressures come out absolute.
        """
        column = shown(self.require(name))
        unit = self.stated_unit(name, wanted) or assume or self.assumed_unit(name, wanted)
        if not units.is_convertible(unit, wanted):
            cause = f"cannot be converted to {wanted}"
            if not units.is_known(unit):
                typed = f"{self.require(name)} ({wanted})"
                cause = f"boilrig does not know as a unit; to state one, call it {shown(typed)}"
            raise InputError(f"{self.path}: column {column} is in {shown(unit)}, which {cause}")
        values = self.readings(name) if values is None else values
        with np.errstate(over="ignore"):
            values = units.convert(values, unit, wanted, difference=difference)
        gauge = self.is_gauge(name, unit)
        if (units.is_gauge(assume) if gauge is None else gauge) and not difference:
            if atmosphere_kpa is None:
                raise InputError(
                    f"{self.path}: column {column} is a gauge pressure ({unit}), so the "
                    "atmosphere's pressure is needed too, as atmosphere_kpa: add that column, or "
                    "give it with --set where the command has that option"
                )
            self.note(f"column {column} is converted from gauge {unit} to absolute {wanted}")
            return values + units.convert(np.asarray(atmosphere_kpa), "kPa", wanted)
        if not units.is_same(unit, wanted):
            self.note(f"column {column} is converted from {unit} to {wanted}")
        return values

    def fault(self, row: int, name: str, cause: str) -> str:
        """What is wrong with a cell, in words."""
        cell = self.cells(row)[self.index(name)]
        what = f"{shown(cell)} {cause}" if cell else "is empty"
        return f"column {shown(self.require(name))}: {what}"

    def leave_out(self, faults: Mapping[int, str]) -> None:
        """Drop these rows, and note why. If they are many, the file itself is at fault."""
        if not faults:
            return
        # Totals and remarks below the last row say nothing against the rest.
        end = len(self)
        while end - 1 in faults and len(self) - end < min(_FOOTER_ROWS, len(self) // 3):
            end -= 1
        if not few_enough(len(faults) - (len(self) - end), end):
            row = min(faults)
            more = f" ({len(faults):,} of {len(self):,} rows are bad)" * (len(faults) > 1)
            raise InputError(f"{self.path}: line {self.line(row)}, {faults[row]}{more}")
        self.left_out |= {self.line(row): cause for row, cause in faults.items()}
        self._grid = self._grid.without(faults.keys())

    def keep(self, rows: Iterable[int]) -> None:
        """Drop all other rows, which are not bad but are not wanted."""
        self._grid = self._grid.without(set(range(len(self))).difference(rows))

    def parsed(self, name: str, cells: list[str]) -> Floats:
        """The `bare_texts` of a column as its `readings`."""
        if cause := doubt(self.heading(name)):
            raise InputError(f"{self.path}: column {shown(self.require(name))} {cause}")
        is_decimal = functools.partial(self._is_decimal, name, cells)
        with self.blaming(name, cells):
            values = np.array(read_numbers(cells, is_decimal) if cells else [], dtype=float)
        values[np.isinf(values)] = np.nan
        return values

    @contextlib.contextmanager
    def blaming(self, name: str, cells: list[str]) -> Iterator[None]:
        """Gives a `CellError` its file, line and column."""
        try:
            yield
        except CellError as error:
            cell = cells[error.row]
            raise InputError(
                f"{self.path}: line {self.line(error.row)}, column {shown(self.require(name))}: "
                + (f"{shown(cell)} {error}" if cell else "is empty")
            ) from None

    def _matches(self, name: str) -> list[int]:
        by_number = (
            [column_number(name) - 1] if 0 < column_number(name) <= len(self.columns) else []
        )
        if found := self._names.matches(name) or by_number:
            return found
        if len(found := by_label(name, self.columns, self._grid.labels)) == 1:
            self.note(
                f"{shown(name)} is column {found[0] + 1}, according to the rows next to the header"
            )
        return found

    def _is_decimal(self, name: str, cells: Sequence[str], mark: str) -> bool:
        """Whether the mark in 12.400 is decimal, in a column whose own numbers do not show it."""
        grid, proven = self._grid, self._proven_marks
        if proven == {mark} and not grid.decimal:
            return True
        if looks_grouped(cells[:: 1 + len(cells) // _EVIDENCE_CELLS]):
            return False
        if grid.decimal:
            return mark == grid.decimal or proven == {mark}
        if proven:
            return mark in proven and (mark, grid.separator) == (".", ",")
        if mark == grid.separator:
            return False
        # No temperature is 12,400 degrees; and a semicolon is chosen because of a decimal comma.
        if is_temperature(self.heading(name)) or (mark, grid.separator) == (",", ";"):
            return True
        if grid.separator != ";":
            self.note(
                f"column {shown(self.require(name))}: {mark!r} is read as the decimal mark. If it "
                "separates thousands, save the file with no thousands separator"
            )
        return grid.separator != ";"

    @functools.cached_property
    def _proven_marks(self) -> set[str]:
        grid = self._grid
        stride = 1 + len(grid.rows) * len(grid.names) // _EVIDENCE_CELLS
        return decimal_marks(
            cell.strip().removesuffix(grid.endings.get(index, ""))
            for row in grid.rows[::stride]
            for index, cell in enumerate(row.split(grid.joint))
        )

"""Units outside a column's heading: above its name, in the next column, or in each cell."""

import dataclasses
import itertools
import re
from collections.abc import Iterator, Sequence

from daq.tables import units
from daq.tables.grid import Grid
from daq.tables.header_block import UNIT_NAME
from daq.tables.names import key, looks_like_unit, read_heading, split_unit
from daq.tables.numbers import is_number

_SAMPLE = 25
_MOST_CELLS_ABOVE = 2_000
_WITH_UNIT = re.compile(r"[-+−]?[\d.,]+(?:[eE][-+]?\d+)? ?(\D.{0,15})")


def with_loose_units(grid: Grid) -> Grid:
    """Gives such a unit to each column whose heading has none."""
    sample = list(zip(*itertools.islice(grid.cells(), _SAMPLE), strict=True))
    above = _units_above(grid.above[-1] if grid.above else ())
    stated, endings, beside = list(grid.units), {}, {}
    for index, cells in enumerate(sample):
        own = read_heading(grid.names[index], stated[index])
        ending = _usual_unit([m[1] if (m := _WITH_UNIT.fullmatch(c)) else "" for c in cells])
        if units.kind(own.unit) and own.certain:
            if ending and units.is_same(ending, own.unit):
                endings[index] = ending
        elif ending:
            stated[index] = endings[index] = ending
        elif unit := _unit_beside(grid.names, sample, index):
            stated[index] = beside[index] = unit
        elif index in above and not key(stated[index]):
            stated[index] = above[index]
    rows = list(_in_one_unit(grid, beside)) if beside else grid.rows
    return dataclasses.replace(grid, units=stated, rows=rows, endings=endings)


def mentioned_units(grid: Grid) -> list[str]:
    """Units that the rows above the names mention with no value, as "Temperatures in °F" does."""
    remarks = (row for row in grid.above if not any(map(is_number, row)))
    mentioned = []
    for cell in itertools.islice(itertools.chain.from_iterable(remarks), _MOST_CELLS_ABOVE):
        name, unit, certain = read_heading(cell)
        if units.kind(unit) and (certain or name == unit) and not name[-1:].isdecimal():
            mentioned.append(unit)
    return mentioned


def _units_above(row: Sequence[str]) -> dict[int, str]:
    """From a row that holds nothing else. A lone first cell is a title."""
    found = {i: split_unit(cell)[1] or cell for i, cell in enumerate(row) if cell}
    if len(row) < 2 or not all(map(looks_like_unit, found.values())):
        return {}
    return {index: unit for index, unit in found.items() if units.kind(unit)}


def _usual_unit(cells: Sequence[str]) -> str:
    usual = max(cells, key=cells.count)
    return usual if 2 * cells.count(usual) > len(cells) and units.kind(usual) else ""


def _unit_beside(names: Sequence[str], sample: Sequence[Sequence[str]], index: int) -> str:
    if index + 1 == len(sample) or not any(map(is_number, sample[index])):
        return ""
    # Under any other name, A or C may be a label.
    name = key(names[index + 1])
    return _usual_unit(sample[index + 1]) if not name or UNIT_NAME.search(name) else ""


def _in_one_unit(grid: Grid, beside: dict[int, str]) -> Iterator[str]:
    """A reading that was logged in another unit than the rest is no reading."""
    for cells in grid.cells():
        for index, unit in beside.items():
            if not units.is_same(cells[index + 1], unit):
                cells[index] = ""
        yield grid.joint.join(cells)

"""Layouts that are rearranged into one row for each scan, or for each point of a curve."""

import dataclasses
import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from daq.tables import units
from daq.tables.grid import JOINT, Grid, check_size
from daq.tables.names import fraction_of_second, key, read_heading

_CHANNELS = ("channel", "chan", "ch", "channelnumber", "sensor")
_READINGS = ("reading", "value")
_TIMES = re.compile(r"(?:relative|elapsed)?(?:time(?:stamp)?|seconds)s?|date(?:time)?|tempo|zeit")


class Reading(NamedTuple):
    line: int
    times: Sequence[str]
    channel: str
    value: str
    unit: str


def rearranged(grid: Grid, path: Path) -> Grid | None:
    """None, unless the grid has one reading a row or a digitiser's several curves."""
    return _by_channel(grid, path) or _curves_side_by_side(grid) or _curves_in_turn(grid)


def scans(readings: Iterable[Reading], times: Sequence[str], path: Path) -> Grid:
    """A column for each channel. A scan has the time of its first reading."""
    places: dict[str, int] = {}
    stated: list[str] = []
    rows: list[list[str]] = []
    lines: list[int] = []
    for reading in readings:
        if reading.channel not in places:
            places[reading.channel] = len(times) + len(places)
            stated.append("")
            check_size(path, columns=len(places))
        place = places[reading.channel]
        if not rows or place < len(rows[-1]):
            rows.append(list(reading.times))
            lines.append(reading.line)
        if not units.kind(own := stated[place - len(times)]):
            stated[place - len(times)] = own = reading.unit
        # A channel that was set to another function meanwhile no longer measures the same thing.
        other = (
            reading.unit != own
            and units.kind(reading.unit)
            and not units.is_same(reading.unit, own)
        )
        rows[-1] += [""] * (place - len(rows[-1])) + ["" if other else reading.value]
    joined = [JOINT.join(row) for row in rows]
    return Grid([*times, *places], [""] * len(times) + stated, joined, lines, JOINT)


def _by_channel(grid: Grid, path: Path) -> Grid | None:
    """A Keithley's buffer, and any log like it."""
    headings = list(map(read_heading, grid.names, grid.units))
    keys = [key(heading.name) for heading in headings]

    def place(*names: str) -> int | None:
        return next((keys.index(name) for name in names if name in keys), None)

    channel, value = place(*_CHANNELS), place(*_READINGS)
    times = [i for i, name in enumerate(keys) if _TIMES.fullmatch(name)]
    if channel is None or value is None or not times or not grid.rows:
        return None
    times += [i for i, name in enumerate(grid.names) if fraction_of_second(name) and i not in times]
    unit, label = place("unit", "units"), place("chlabel", "label")
    alone = len(set(grid.column(channel)) - {""}) == 1

    def readings() -> Iterator[Reading]:
        for line, cells in zip(grid.lines, grid.cells(), strict=True):
            alias = (label is not None and cells[label]) or (alone and headings[value].name)
            if name := cells[channel].removesuffix(".0"):
                yield Reading(
                    line,
                    [cells[i] for i in times],
                    f"{name} <{alias}>" if alias else name,
                    cells[value],
                    headings[value].unit if unit is None else cells[unit],
                )

    wide = scans(readings(), [grid.names[i] for i in times], path)
    wide.units[: len(times)] = [grid.units[i] for i in times]
    return dataclasses.replace(
        wide,
        decimal=grid.decimal,
        separator=grid.separator,
        left_out=grid.left_out,
        above=grid.above,
    )


def _curves_side_by_side(grid: Grid) -> Grid | None:
    """WebPlotDigitizer: the same headings again and again, each set below its curve's name."""
    names = grid.names
    width = names.index(names[0], 1) if names[0] and names[0] in names[1:] else 0
    if width < 2 or names != names[:width] * (len(names) // width):
        return None
    table, above = list(grid.cells()), grid.above[-1] if grid.above else ()
    rows, lines = [], []
    for number, start in enumerate(range(0, len(names), width), 1):
        curve = next(filter(None, above[start : start + width]), str(number))
        for line, cells in zip(grid.lines, table, strict=True):
            if any(own := cells[start : start + width]):
                rows.append(JOINT.join([*own, curve]))
                lines.append(line)
    return _with_curves(grid, names[:width], rows, lines)


def _curves_in_turn(grid: Grid) -> Grid | None:
    """Engauge: each curve below the last, under the headings x and the curve's name."""
    if len(grid.names) != 2 or grid.names[0] != "x":
        return None
    again = "x" + grid.joint
    if not any(row.startswith(again) for row in grid.rows):
        return None
    rows, lines, curve = [], [], grid.names[1]
    for line, cells in zip(grid.lines, grid.cells(), strict=True):
        if cells[0] == "x":
            curve = cells[1]
        else:
            rows.append(JOINT.join([*cells, curve]))
            lines.append(line)
    return _with_curves(grid, ["x", "y"], rows, lines)


def _with_curves(grid: Grid, names: list[str], rows: list[str], lines: list[int]) -> Grid:
    below = [*grid.units[: len(names)], ""]
    return dataclasses.replace(
        grid, names=[*names, "curve"], units=below, rows=rows, lines=lines, joint=JOINT, labels=()
    )

"""The critical heat flux in any log, found by the detector that guards a live run."""

import itertools
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Unpack

import numpy as np
from numpy.typing import NDArray

from boiling.arrays import Floats
from boiling.crisis import LEAST_SHARE, Crisis, CrisisDetector
from boiling.errors import InputError
from daq.acquire.recorded_log import log_readings, log_times
from daq.tables import Table, read_table, units
from daq.tables.grid import Layout, few_enough

_LEAST_ROWS = 10
_LEAST_REST_ROWS = 3  # fewer may be wild readings
_FINEST_S = 0.1  # faster logs are averaged down to this
_COARSEST_S = 3.0  # in a subcooled pool a crisis can be over in ten seconds
_TEST_NAMES = ("test", "test_id", "test_name", "test_no", "run", "run_id", "experiment", "trial")


@dataclass(frozen=True)
class LoggedCrisis:
    """`crisis` is the first, or None if there is none. Its flux is in `unit`, the column's own."""

    crisis: Crisis | None
    unit: str
    highest_flux: float
    notes: list[str]
    """What was left out or converted."""
    tests: list[tuple[str, Crisis | None]]
    """Each test's name or number, and its crisis."""


def find_crisis(
    t: Floats,
    flux: Floats,
    wall: Floats,
    warn: Callable[[str], object] = lambda _: None,
    highest: float | None = None,
) -> Crisis | None:
    """The first one. With no estimate of the critical flux, the log's highest flux stands in."""
    if (interval_s := np.median(np.diff(t))) > _COARSEST_S:
        warn(f"the rows are {interval_s:.3g} s apart, so a short crisis may have been missed")
    elif interval_s < _FINEST_S / 2:
        _, bins, counts = np.unique(t // _FINEST_S, return_inverse=True, return_counts=True)
        t, flux, wall = (np.bincount(bins, values) / counts for values in (t, flux, wall))
    detector, highest, crisis = CrisisDetector(), highest or _highest(flux), None
    rows = blunt_rows = 0
    for row in zip(t.tolist(), flux.tolist(), wall.tolist(), strict=True):
        if crisis := detector.add(*row, least_flux=LEAST_SHARE * highest):
            break
        rows, blunt_rows = rows + 1, blunt_rows + detector.blunted(highest)
    if blunt_rows > rows / 4 and interval_s <= _COARSEST_S:
        warn("the readings are so noisy that a mild crisis may have been missed")
    if crisis:
        gap_s = np.diff(t[(t >= crisis.peak_s) & (t <= crisis.detected_s)]).max(initial=0.0)
        if gap_s > max(_COARSEST_S, 2 * interval_s):
            warn(f"there are no rows for {gap_s:.3g} s before the crisis; its peak may be missing")
    elif begun := detector.stirring(LEAST_SHARE * highest):
        warn(
            "the log ends while the wall is rising, so a crisis may just have begun: the flux had "
            f"reached {begun.flux:.6g} at {begun.peak_s:.1f} s"
        )
    return crisis


def crisis_in_log(
    path: Path,
    flux: str,
    wall: str,
    time: str | None = None,
    test: str | None = None,
    **layout: Unpack[Layout],
) -> LoggedCrisis:
    """All four words name columns. Rows in which either reading is bad are left out.

    A new test begins where the time goes back, where the column `test` changes, or where the heat
    comes on again after a crisis.
    """
    table = read_table(path, [name for name in (flux, wall, time, test) if name], **layout)
    if table.require(flux) == table.require(wall):
        raise InputError(f"{path}: --flux and --wall name the same column")
    times = log_times(table, time, restarts=True)[1]
    seconds = times.seconds + times.origin_s
    fluxes, walls = log_readings(table, flux), _wall(table, wall)
    good = np.isfinite(fluxes) & np.isfinite(walls)
    if good.sum() < _LEAST_ROWS:
        raise InputError(
            f"{path}: only {good.sum()} rows have a number in both {table.require(flux)!r} and "
            f"{table.require(wall)!r}; at least {_LEAST_ROWS} are needed"
        )
    seconds, fluxes, walls = seconds[good], fluxes[good], walls[good]
    if (highest := _highest(fluxes)) <= max(0.0, _highest(-fluxes) / 10):
        raise InputError(
            f"{path}: column {table.require(flux)!r} is zero or negative; "
            "heat that leaves the surface must be positive"
        )
    names, kept = _test_names(table, test)[good], np.flatnonzero(good)
    starts = np.flatnonzero((np.diff(seconds) < 0) | (names[1:] != names[:-1])) + 1
    tests: list[tuple[str, Crisis | None]] = []
    short: list[int] = []
    for rows in np.split(np.arange(len(seconds)), starts):
        line = table.line(int(kept[rows[0]]))
        if len(rows) < _LEAST_ROWS:
            short += [line] * len(rows)
            continue
        where = f"in the test from line {line}, " if starts.size else ""
        found = _crises(seconds[rows], fluxes[rows], walls[rows], table, where)
        for crisis in itertools.chain([next(found, None)], found):
            tests.append((str(names[rows[0]] or len(tests) + 1), crisis))
    if short:
        what = f"{len(short):,} rows, from line {short[0]}, are in tests that are too short"
        if not few_enough(len(short), len(kept)):
            raise InputError(
                f"{path}: {what}; a test ends where the time goes back or its name changes"
            )
        table.note(what)
    if left_out := int((~good).sum()):
        table.note(f"rows left out for lack of a flux or a temperature: {left_out:,}")
    first = next((crisis for _, crisis in tests if crisis), None)
    return LoggedCrisis(first, table.unit(flux), highest, list(table.notes), tests)


def _test_names(table: Table, column: str | None) -> NDArray[np.str_]:
    """Each row's test. An empty cell is of the test above it."""
    named = column or next(filter(None, map(table.find, _TEST_NAMES)), None)
    cells = table.texts(named) if named else [""] * len(table)
    filled = np.maximum.accumulate([row if cell else 0 for row, cell in enumerate(cells)])
    names = np.array(cells, dtype="U60")[filled]
    # A column that was not asked for, and that changes every few rows, counts something else.
    counts = not column and np.sum(names[1:] != names[:-1]) >= len(names) / _LEAST_ROWS
    return np.full(len(names), "") if counts else names


def _crises(t: Floats, flux: Floats, wall: Floats, table: Table, where: str) -> Iterator[Crisis]:
    """After each, the search goes on once the heat is off and the wall has cooled."""
    highest = _highest(flux)
    while crisis := find_crisis(t, flux, wall, lambda words: table.note(where + words), highest):
        off = (wall < np.interp(crisis.sound_s, t, wall)) & (flux < LEAST_SHARE * crisis.flux)
        # With a rest after it, the peak is that of an earlier heating, which had no crisis.
        rest = np.flatnonzero(off & (t > crisis.peak_s) & (t < crisis.detected_s))
        if rest.size < _LEAST_REST_ROWS:
            yield crisis
            rest = np.flatnonzero(off & (t > crisis.detected_s))
        if not rest.size or len(t) - rest[0] < _LEAST_ROWS:
            return
        t, flux, wall = t[rest[0] :], flux[rest[0] :], wall[rest[0] :]


def _highest(flux: Floats) -> float:
    """Lone wild readings aside."""
    if len(flux) < 3:
        return float(flux.max())
    return float(np.median([flux[:-2], flux[1:-1], flux[2:]], axis=0).max())


def _wall(table: Table, name: str) -> Floats:
    """Only its changes matter, so a temperature and a superheat are converted alike."""
    unit = "C" if units.is_same(table.stated_unit(name, "K") or "K", "C") else "K"
    return table.in_unit(name, unit, values=log_readings(table, name), difference=True)

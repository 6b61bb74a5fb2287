"""Reads profilometer traces: an instrument's own export, or a table of distance and height."""

import itertools
import re
import statistics
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from boiling.arrays import Floats
from boiling.errors import InputError
from boiling.roughness import MIN_POINTS, Profile, about_mean_line, measure
from daq.tables import units
from daq.tables.names import key
from daq.tables.profilometers import BINARY_SUFFIXES, TEXT_SUFFIXES, Export, read_export
from daq.tables.table import Table, read_table

MAX_TRACES = 200
_SUFFIXES = (".csv", ".tsv", ".txt", ".dat", ".asc", ".xlsx", *TEXT_SUFFIXES, *BINARY_SUFFIXES)
_AXES = {
    "x": ("x", "distance", "position", "lateral", "length", "lateral position", "scan length"),
    "z": ("z", "height", "y", "profile", "raw", "total profile", "primary profile", "roughness"),
}
_UNITS = {"x": "mm", "z": "µm"}
_MISSING_SHARE = 0.02
"""No more of a trace than this is filled in."""
_MAX_X_MM, _MAX_Z_UM = 1e6, 1e6
_UNEVENNESS = 0.1
_GAP_STEPS = 3
_FILTERED = re.compile(r"rough(?:ness)?(?:profile|curve)?|r(?:profile|curve)|filtered\w*")
_MENTIONS_FILTER = re.compile(
    r"cut.?off|gauss|λc|\b2cr\b|profile\W+r(?:oughness)?\b", re.IGNORECASE
)
_PROFILE_KIND = re.compile(r"[-_ .](?:primary|waviness|raw|(roughness|filtered))$")
_USUAL_RA_UM = (0.001, 200.0)
_SPIKE = 50


@dataclass(frozen=True)
class TraceLayout:
    """What a table of heights does not say itself."""

    x_column: str | None = None
    z_column: str | None = None
    x_unit: str | None = None
    z_unit: str | None = None
    step_um: float | None = None
    header_row: int | None = None


def trace_files(paths: Sequence[Path]) -> dict[Path, list[Path]]:
    """The files named, or in the folders named; each with the others of the same measurement."""
    files: dict[Path, list[Path]] = {}
    for path in paths:
        if not path.is_dir():
            files[path] = []
            continue
        inside = [
            file
            for file in sorted(path.iterdir())
            if file.suffix.lower() in _SUFFIXES and not file.name.startswith((".", "~$"))
        ]
        if not inside:
            raise InputError(f"{path}: holds no traces (files ending in {', '.join(_SUFFIXES)})")
        measurements: dict[str, list[Path]] = {}
        for file in inside:
            measurements.setdefault(_PROFILE_KIND.sub("", file.stem.lower()), []).append(file)
        for same in measurements.values():
            chosen = max(same, key=_is_roughness_file)
            files[chosen] = [file for file in same if file != chosen]
    if not 0 < len(files) <= MAX_TRACES:
        raise InputError(f"{len(files)} traces were given; give 1 to {MAX_TRACES}")
    return files


def _is_roughness_file(path: Path) -> bool:
    kind = _PROFILE_KIND.search(path.stem.lower())
    return path.suffix.lower() == ".tx2" or bool(kind and kind[1])


def read_profile(
    path: Path,
    cutoff_mm: float | None = None,
    layout: TraceLayout | None = None,
    notes: list[str] | None = None,
) -> Profile:
    """A trace's heights about its mean line. What was converted or mended is added to `notes`."""
    notes = [] if notes is None else notes
    if export := read_export(path):
        trace, filtered = _from_export(export, path, notes), export.filtered
        if layout and layout != TraceLayout():
            notes.append(f"{path}: it has its own columns, units and step, so yours are not used")
    else:
        layout = layout or TraceLayout()
        expect = [layout.x_column or "x_mm", layout.z_column or "z_um"]
        table = read_table(path, expect, header_row=layout.header_row)
        z_name = _column(table, "z", layout.z_column)
        filtered = bool(_FILTERED.fullmatch(key(table.heading(z_name).name)))
        if cutoff_mm and not filtered and _MENTIONS_FILTER.search(repr(table.above)):
            table.note("its heading mentions a filter; if it is filtered already, give no cut-off")
        trace = _from_table(table, z_name, layout, notes)
    if filtered and cutoff_mm:
        notes.append(f"{path}: it is filtered already, so the cut-off is not applied again")
        cutoff_mm = None
    try:
        profile = about_mean_line(trace, cutoff_mm)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    notes += (f"{path}: {doubt}" for doubt in _doubts(profile))
    return profile


def _doubts(profile: Profile) -> Iterator[str]:
    heights = np.abs(profile.z_um)
    if not (ra_um := heights.mean()):
        return
    if not _USUAL_RA_UM[0] <= ra_um <= _USUAL_RA_UM[1]:
        yield f"an Ra of {ra_um:.3g} µm is unusual for a boiling surface; check the unit of height"
    if heights.max() > _SPIKE * np.quantile(heights, 0.9):
        at_mm = profile.x_mm[heights.argmax()]
        yield f"the height at {at_mm:.4g} mm is far from all the others: an error code, or dust"


def mean_ra_um(paths: Sequence[Path], cutoff_mm: float | None) -> float:
    """The mean Ra of several traces, for a campaign's surface."""
    values = []
    for path in trace_files(paths):
        values.append(measure(read_profile(path, cutoff_mm)).ra_um)
        if values[-1] == 0:
            raise InputError(f"{path}: the trace is a straight line, so it gives no Ra")
    return statistics.fmean(values)


def _from_export(export: Export, path: Path, notes: list[str]) -> Profile:
    notes.append(f"{path}: read as {export.how}")
    if not 1e-9 < export.step_mm < _MAX_X_MM:
        raise InputError(f"{path}: a step of {export.step_mm:g} mm cannot be right")
    _check_length(export.z_um.size, path, f"read as {export.how}, it")
    return Profile(_filled(export.z_um, path, notes), export.step_mm)


def _from_table(table: Table, z_name: str, layout: TraceLayout, notes: list[str]) -> Profile:
    path, cells = table.path, table.texts(z_name)
    if 0 < (count := len(np.trim_zeros(list(map(len, cells)), "b"))) < len(table):
        table.note(f"column {table.require(z_name)!r} ends on line {table.line(count - 1)}")
        table.keep(range(count))
    if layout.step_um and not layout.x_column:
        _keep_one_line(table, z_name, None)
        heights = _lengths(table, z_name, "z", layout.z_unit, _MAX_Z_UM)
        notes += table.notes
        return Profile(_filled(heights, path, notes), layout.step_um / 1e3)
    x_name = _column(table, "x", layout.x_column)
    if table.index(x_name) == table.index(z_name):
        raise InputError(
            f"{path}: column {table.require(x_name)!r} cannot be both the distance and the height; "
            "for a table of heights alone, give --step-um"
        )
    _keep_one_line(table, z_name, x_name)
    bad = np.flatnonzero(np.isnan(table.readings(x_name))).tolist()
    table.leave_out({row: table.fault(row, x_name, "is not a number") for row in bad})
    x = _lengths(table, x_name, "x", layout.x_unit, _MAX_X_MM)
    z = _lengths(table, z_name, "z", layout.z_unit, _MAX_Z_UM)
    _check_length(x.size, path)
    for row in np.flatnonzero(np.isnan(z))[:1].tolist():
        table.note(f"line {table.line(row)}, {table.fault(row, z_name, 'is not a number')}")
    notes += table.notes
    # Each bad line may have held a point, whose place is kept.
    lines = np.array([table.line(row) for row in range(len(table))])
    holes = np.diff(np.searchsorted(sorted(table.left_out), lines))
    if usual := np.median(np.diff(x)):
        holes = np.clip(np.round(np.diff(x) / usual) - 1, 0, holes).astype(int)
    places = np.concatenate([[0], np.cumsum(holes + 1)])
    every = np.arange(places[-1] + 1)
    x, heights = np.interp(every, places, x), np.full(every.size, np.nan)
    step, even = _step(path, x, np.interp(every, places, lines))
    heights[places] = z
    measured = x[~np.isnan(heights)]
    heights = _filled(heights, path, notes)
    if not even:
        notes.append(f"{path}: it is unevenly spaced, and is resampled every {abs(step):.3g} mm")
        along = x[(x >= measured.min()) & (x <= measured.max())] / step
        heights = np.interp(np.arange(along[0], along[-1] + 1e-6), along, heights)
    return Profile(heights if step > 0 else heights[::-1], abs(step), float(x.min()))


def _keep_one_line(table: Table, z_name: str, x_name: str | None) -> None:
    """Of an area, keep the middle line: there x runs its course again for each y."""
    taken = [table.index(name) for name in (z_name, x_name) if name]
    others = [index for index in range(min(len(table.columns), 4)) if index not in taken]
    columns = [table.readings(str(index + 1)) for index in others]
    pairs = list(itertools.permutations(columns, 2))
    if x_name and len(table):
        x = table.readings(x_name)
        returns = np.abs(np.diff(x, prepend=x[0])) > np.ptp(np.nan_to_num(x)) / 2
        pairs = [(x, y) for y in (*columns, np.cumsum(returns, dtype=float))]
    for x, y in pairs:
        levels = np.unique(y[~np.isnan(y)])
        if not 1 < levels.size <= len(table) / 4 or _runs_one_way(x):
            continue
        rows = np.flatnonzero(y == levels[levels.size // 2])
        if 1 < rows.size <= 0.6 * len(table) < 1.2 * rows.size * levels.size and _runs_one_way(
            x[rows]
        ):
            table.note(f"it is an area; the middle one of its {levels.size} lines is read")
            table.keep(rows.tolist())
            return


def _runs_one_way(x: Floats) -> bool:
    steps = np.diff(x[~np.isnan(x)])
    return bool((steps > 0).all() or (steps < 0).all())


def _column(table: Table, axis: str, given: str | None) -> str:
    if given:
        return given
    if found := table.find_quantity(_AXES[axis], "mm"):
        return found
    if found := next(filter(None, map(table.find, _AXES[axis])), None):
        return found  # Its unit is missing or wrong, which is said when it is read.
    lengths = [i for i, h in enumerate(table.headings, 1) if units.kind(h.unit) == "length"]
    if len(lengths) == 2:
        return str(lengths[axis == "z"])
    if len(table.columns) == 2 or (len(table.columns) == 1 and axis == "z"):
        return str(len(table.columns)) if axis == "z" else "1"
    name, other = ("x_mm", ", or give --step-um") if axis == "x" else ("z_um", "")
    raise InputError(
        f"{table.path}: has no column {name!r}; name or number it with --{axis}-column{other}"
        + table.found
    )


def _lengths(table: Table, name: str, axis: str, unit: str | None, limit: float) -> Floats:
    wanted = _UNITS[axis]
    if unit and not units.is_convertible(unit, wanted):
        raise InputError(f"--{axis}-unit: {unit!r} is not a unit of length")
    if not (unit or table.stated_unit(name, wanted)):
        raise InputError(
            f"{table.path}: column {table.require(name)!r} states no unit; give --x-unit and "
            "--z-unit, such as mm and um, or name the columns x_mm and z_um"
        )
    read = table.measurements(name) if axis == "z" else None
    if read is not None and np.isnan(read).all():
        read = None  # so that the cause is found below
    values = table.in_unit(name, wanted, values=read, assume=unit or "")
    for row in np.flatnonzero(np.abs(values) > limit)[:1].tolist():
        raise InputError(
            f"{table.path}: line {table.line(row)}: {axis} = {values[row]:g} {wanted} is too "
            "large for a trace"
        )
    return values


def _check_length(points: int, path: Path, what: str = "it") -> None:
    if points < MIN_POINTS:
        raise InputError(
            f"{path}: the trace is too short: {what} has {points} points, and needs {MIN_POINTS}"
        )


def _filled(z: Floats, path: Path, notes: list[str]) -> Floats:
    """A few missing heights are put on the line between their neighbours; at an end, dropped."""
    known = np.flatnonzero(np.abs(z) <= _MAX_Z_UM)
    if missing := z.size - known.size:
        count = f"{missing:,} of its {z.size:,} heights"
        if missing > _MISSING_SHARE * z.size:
            raise InputError(f"{path}: {count} are missing or are not numbers, which is too many")
        notes.append(f"{path}: {count} are missing; those inside the trace are interpolated")
    _check_length(known.size, path)
    return np.interp(np.arange(known[0], known[-1] + 1), known, z[known])


def _step(path: Path, x: Floats, lines: Floats) -> tuple[float, bool]:
    """The mean step, negative if x falls, and whether it is even but for the rounding of x."""
    steps = np.diff(x)
    usual = float(np.median(steps))
    if not steps.any():
        raise InputError(f"{path}: x never changes, so this is not a trace")
    step = float(x[-1] - x[0]) / steps.size
    rounding = next(
        (10.0**-n for n in range(9) if np.allclose(x, x.round(n), rtol=0, atol=1e-11)), 0.0
    )
    if rounding > 0.51 * abs(usual):  # so coarse that a missing point would pass for rounding
        rounding = 0.0
    tolerance = max(_UNEVENNESS * abs(usual), 1.01 * rounding)
    gaps = np.abs(steps) > _GAP_STEPS * abs(usual)
    wrong = (steps * np.sign(usual) < 1e-9) | gaps & (
        np.abs(steps[gaps]).sum() > _MISSING_SHARE * np.ptp(x)
    )
    for row in np.flatnonzero(wrong)[:1].tolist():
        raise InputError(
            f"{path}: line {lines[row + 1]:.0f}: the trace is too unevenly spaced: x moves by "
            f"{steps[row]:.6g} mm here, and by {usual:.6g} mm usually"
        )
    drift = np.abs(x - x[0] - step * np.arange(x.size)).max()
    return step, bool(np.abs(steps - usual).max() <= tolerance and drift <= 2 * abs(step))

"""A log from any lab, read as the raw readings that a rig's instruments would have given."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Unpack

import numpy as np

from boiling.arrays import Floats
from boiling.errors import InputError, suggest
from daq.acquire.conversion import encoder
from daq.rig.channels import Channel
from daq.rig.model import Rig
from daq.tables import Table, read_table, units
from daq.tables.clock import Times, counted_times
from daq.tables.grid import Layout
from daq.tables.truth import truth

_DOUBTFUL_STEP_S = 10.0
"""Rows this far apart, in no stated unit, may well be in milliseconds."""


@dataclass(frozen=True, eq=False)
class RecordedLog:
    """`raw` has a row for each of `seconds` and a column for each channel; NaN where bad."""

    path: Path
    sha256: str
    time_column: str
    seconds: Floats
    raw: Floats
    start_utc_s: float | None
    simulated: bool
    """The log itself says that it came from a simulated rig."""
    conversions: Sequence[str]
    """What was converted or left out, in words."""

    @property
    def interval_s(self) -> float:
        return typical_step_s(self.seconds)


def typical_step_s(seconds: Floats) -> float:
    """The median step; for a clock coarser than the sampling, its median tick."""
    steps = np.diff(seconds)
    return float(np.median(steps) or np.median(steps[steps > 0]))


def log_times(table: Table, time: str | None, *, restarts: bool = False) -> tuple[str, Times]:
    """The time column, which is recognised if not named, and its times.

    The column is "" where times follow from a stated interval. With `restarts` they may go back.
    Rows with no usable time leave the table, so call this before reading any other column.
    """
    if not len(table):
        raise InputError(f"{table.path}: has no rows below its header")
    if time and table.interval_s:
        raise InputError("give --time or --interval-s, not both")
    if len(table) == 1:
        raise InputError(f"{table.path}: has only one row, so the time never advances")
    if (time := time or table.time_column()) is None:
        return "", counted_times(table)
    times = table.timed(time, restarts=restarts)
    column = table.require(time)
    if not times.seconds.any():
        raise InputError(f"{table.path}: column {column!r}: the time never advances")
    if times.assumed and (step := typical_step_s(times.seconds)) >= _DOUBTFUL_STEP_S:
        table.note(
            f"column {column!r} states no unit, so its steps of {step:g} are taken as seconds; "
            f'if they are not, give the unit, as in --time "{column} (ms)"'
        )
    return time, times


def log_readings(table: Table, name: str) -> Floats:
    """A logged channel, with NaN for every cell that is not a measurement."""
    if not len(table):
        raise InputError(f"{table.path}: has no rows below its header")
    return table.measurements(name)


def read_columns(
    path: Path, names: Sequence[str], time: str | None = None, **layout: Unpack[Layout]
) -> tuple[Table, Times, Floats]:
    """A log's times, and its `log_readings` with a column for each name."""
    table = read_table(path, [*names, time] if time else names, **layout)
    for name in names:
        table.require(name)
    times = log_times(table, time)[1]
    readings = np.column_stack([log_readings(table, name) for name in names])
    for name, values in zip(names, readings.T, strict=True):
        if np.isnan(values).all() and np.isnan(table.readings(name)).all():
            raise InputError(f"{path}: column {table.require(name)!r} holds no numbers")
    return table, times, readings


def read_recorded_log(
    path: Path, rig: Rig, time: str | None = None, **layout: Unpack[Layout]
) -> RecordedLog:
    """Raises one `InputError` that names every channel whose column cannot be used."""
    wanted = [channel.column or name for name, channel in rig.channels.items()]
    table = read_table(path, [*wanted, time] if time else wanted, **layout)
    time, times = log_times(table, time)
    seconds = times.seconds
    if times.assumed and typical_step_s(seconds) >= 10 * _DOUBTFUL_STEP_S:
        column = table.require(time)
        raise InputError(
            f"{path}: column {column!r} states no unit, and its steps are long for seconds; give "
            f'the unit, as in --time "{column} (ms)" or --time "{column} (s)"'
        )
    raw = np.empty((len(table), len(rig.channels)))
    problems: list[str] = []
    unitless: dict[str, list[str]] = {}
    readers: dict[tuple[int, str], str] = {}
    for place, (name, channel) in enumerate(rig.channels.items()):
        try:
            heading = _heading(table, name, channel)
            if (twin := readers.setdefault((table.index(heading), channel.role), name)) != name:
                both = f"channels {twin} and {name} would both read"
                raise InputError(f"{path}: {both} column {table.require(heading)!r}")
            raw[:, place] = _raw_readings(table, rig, name, heading, unitless)
            _note_holes(table, heading, raw[:, place])
        except InputError as error:
            problems.append(str(error))
    if problems:
        raise InputError("\n".join(problems[:30]))
    for unit, columns in unitless.items():
        listed = ", ".join(map(repr, columns[:20]))
        which = f"columns {listed} state" if columns[1:] else f"column {listed} states"
        table.note(f"{which} no unit; taken as {unit}")
    marks = set(table.texts("simulated")) if table.find("simulated") else set()
    with path.open("rb") as file:
        digest = hashlib.file_digest(file, "sha256").hexdigest()
    simulated = any(truth(mark) for mark in marks)
    start_utc_s = table.start_utc_s(time) if time else None
    return RecordedLog(path, digest, time, seconds, raw, start_utc_s, simulated, table.notes)


def _heading(table: Table, name: str, channel: Channel) -> str:
    # In boilrig's own export the channel's column is calibrated already, and the raw one is not.
    heading = channel.column or name
    if table.find(f"raw_{name}") and (heading == name or not table.find(heading)):
        return f"raw_{name}"
    if table.find(heading) is None:
        advice = suggest(heading, table.columns) if table.has_header else "give a column's number"
        raise InputError(f"{table.path}: has no column {heading!r} for channel {name}; {advice}")
    return heading


def _note_holes(table: Table, heading: str, values: Floats) -> None:
    if (holes := np.flatnonzero(np.isnan(values))).size:
        table.note(
            f"column {table.require(heading)!r} has no reading in {holes.size:,} of {len(table):,} "
            f"rows, first on line {table.line(int(holes[0]))}; if the channel is watched, each "
            "such row restarts the steady window"
        )


def _raw_readings(
    table: Table, rig: Rig, name: str, heading: str, unitless: dict[str, list[str]]
) -> Floats:
    """A column with no unit is added to `unitless`, under the unit that it is taken to have."""
    channel, column = rig.channels[name], table.require(heading)
    values, signal_unit = log_readings(table, heading), _signal_unit(channel)
    if heading == f"raw_{name}" or channel.quantity == "other":
        return values
    if not (unit := table.stated_unit(heading, *filter(None, (channel.unit, signal_unit)))):
        if usual := signal_unit or channel.unit:
            unitless.setdefault(table.assumed_unit(heading, usual), []).append(column)
        return values
    wanted = next(
        (u for u in (signal_unit, channel.unit) if u and units.is_convertible(unit, u)), ""
    )
    if not wanted:
        cause = "is not a unit of" if units.is_known(unit) else "boilrig does not know as a unit of"
        raise InputError(
            f"{table.path}: column {column!r} is in {unit}, which {cause} {channel.quantity}; "
            f"channel {name} is in {channel.unit}"
        )
    if not units.is_same(unit, wanted):
        table.note(f"column {column!r} is converted from {unit} to {wanted}")
    values = units.convert(values, unit, wanted)
    if wanted == signal_unit:
        return values
    if channel.cold_junction is not None:
        raise InputError(
            f"{table.path}: column {column!r} is in {unit}, but channel {name} is an EMF with a "
            'measured cold junction; for this log, give it signal = "direct"'
        )
    return _as_signal(values + _datum_kpa(table, rig, name, heading, unit), channel)


def _signal_unit(channel: Channel) -> str:
    """Empty where the instrument delivers the quantity itself."""
    return {"dc-volts": "V", "dc-amps": "A"}.get(channel.as_input("").kind, "")


def _datum_kpa(table: Table, rig: Rig, name: str, column: str, unit: str) -> float:
    """What makes a pressure absolute. A unit that does not say follows the channel."""
    channel, gauge = rig.channels[name], table.is_gauge(column, unit)
    if not (channel.gauge if gauge is None else gauge):
        return 0.0
    if (atmosphere_kpa := channel.atmosphere_kpa or rig.pool.atmosphere_kpa) is None:
        raise InputError(
            f"{table.path}: column {column!r} is a gauge pressure, but channel {name} is absolute; "
            "give the channel gauge = true and atmosphere_kpa"
        )
    table.note(f"column {column!r} is a gauge pressure, above {atmosphere_kpa:g} kPa")
    return atmosphere_kpa


def _as_signal(values: Floats, channel: Channel) -> Floats:
    """The raw signal that the channel's scaling turns back into these values."""
    encode = encoder(channel, (0.0, 1.0), channel.cold_junction_c or 0.0)
    if isinstance(encode, tuple):
        return encode[0] + encode[1] * values
    low, high = channel.span
    return np.array([encode(x) if low <= x <= high else np.nan for x in values.tolist()])

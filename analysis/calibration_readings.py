"""What a calibration is made from: a user's table, or the levels of a guided run."""

import datetime
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

import numpy as np

from boiling.arrays import Floats
from boiling.errors import InputError, suggest
from control.events import CalibrationLevel
from daq.store import schema
from daq.store.reader import Run
from daq.tables import Table, read_table, units
from daq.tables.names import split_unit
from daq.tables.truth import truth

MAX_ROWS, MAX_SENSORS = 100_000, 500
LARGEST = 1e9
Unit = Literal["°C", "kPa"]

_REFERENCES: dict[str, Unit] = {"reference_c": "°C", "reference_kpa": "kPa"}
_REFERENCE_WORDS = (
    "reference",
    "ref",
    "t ref",
    "p ref",
    "reference temperature",
    "reference pressure",
)
_NOT_SENSORS = (
    "run", "simulated", "time", "date", "timestamp", "elapsed_s", "direction", "step", "level",
    "note", "notes", "comment", "comments", "atmosphere_kpa",
)  # fmt: skip
_NAMELESS = re.compile(r"column \d+|Unnamed: \d+")


@dataclass(frozen=True)
class Readings:
    """One row for each level reached, in the order taken. `sensors` is by the rig's names."""

    source: Path
    unit: Unit
    simulated: bool
    runs: list[str]
    reference: Floats
    sensors: dict[str, Floats]
    warnings: list[str]
    date: datetime.date | None = None
    u95_reference: float = 0.0
    """Only a guided run knows its date, and what its rig file says of the reference."""

    @property
    def difference_unit(self) -> str:
        """The unit of residuals and uncertainties."""
        return "K" if self.unit == "°C" else self.unit


def load_readings(
    source: Path, channels: Mapping[str, str] | None = None, header_row: int | None = None
) -> Readings:
    """`channels` maps the sensors to take to the rig's names; by default, all under their own."""
    names = list((channels or {}).values())
    if twice := [name for name in names if names.count(name) > 1]:
        raise InputError(f"--channel: two columns would both calibrate {twice[0]!r}")
    if source.is_dir() or source.name == schema.DATABASE:
        with Run(source) as run:
            return _from_run(run, channels)
    return _from_table(source, channels, header_row)


def _from_run(run: Run, channels: Mapping[str, str] | None) -> Readings:
    """From the database, since calibration.csv falls behind while a spreadsheet has it open."""
    events = [event for event in run.events() if event.kind == CalibrationLevel.kind]
    if not events:
        raise InputError(
            f"{run.folder}: holds no calibration levels; a guided run is a campaign with "
            'kind = "calibration" under [protocol]'
        )
    levels = CalibrationLevel.among(events)
    read = list(dict.fromkeys(name for level in levels for name in level.readings))
    sensors, warnings = {}, []
    for column, name in (channels or dict(zip(read, read, strict=True))).items():
        own = next((known for known in read if known.lower() == column.lower()), None)
        if own is None:
            raise InputError(f"{run.folder}: has no sensor {column!r}; {suggest(column, read)}")
        values = [level.readings.get(own) for level in levels]
        if missing := values.count(None):
            warnings.append(
                f"{own} was not read at {missing} of {len(levels)} levels, so it is not calibrated"
            )
        else:
            sensors[name] = np.array(values, dtype=float)
    if not sensors:
        raise InputError(f"{run.folder}: no sensor was read at every level")
    reference = np.array([level.reference_c for level in levels], dtype=float)
    rig = run.rig(events[-1].elapsed_s)
    standard = (rig.named("reference") or rig.named("bath"))[:1]
    u95 = max((rig.u95(name, value) for name in standard for value in reference), default=0.0)
    # An accelerated simulation's own clock runs into the future.
    when = run.sessions()[-1].time if run.simulated else events[-1].time
    return Readings(
        run.folder, "°C", run.simulated, [str(level.run) for level in levels], reference,
        sensors, warnings, datetime.datetime.fromisoformat(when).astimezone().date(), u95,
    )  # fmt: skip


def _from_table(path: Path, channels: Mapping[str, str] | None, header_row: int | None) -> Readings:
    table = read_table(path, ["run", *_REFERENCES, *(channels or ())], header_row=header_row)
    if not len(table):
        raise InputError(f"{path}: has no rows below its header")
    if len(table) > MAX_ROWS or len(table.columns) > MAX_SENSORS + len(_NOT_SENSORS):
        raise InputError(
            f"{path}: a calibration table is limited to {MAX_ROWS:,} rows and {MAX_SENSORS} sensors"
        )
    reference_name, unit = _reference_column(table)
    if not channels:
        channels = _sensor_columns(table, reference_name, unit)
    taken = {column: table.measurements(column) for column in (reference_name, *channels)}
    faults: dict[int, str] = {}
    for column, values in taken.items():
        for row in np.flatnonzero(np.isnan(values)).tolist():
            faults.setdefault(row, table.fault(row, column, "is not a reading"))
    atmosphere = table.readings("atmosphere_kpa") if table.find("atmosphere_kpa") else None
    for row in np.flatnonzero(np.isnan(atmosphere)).tolist() if atmosphere is not None else ():
        faults.setdefault(row, table.fault(row, "atmosphere_kpa", "is not a reading"))
    good = [row for row in range(len(table)) if row not in faults]
    runs = _runs(table) if table.find("run") else [""] * len(table)
    runs = [runs[row] for row in good]
    table.leave_out(faults)

    def converted(column: str, assume: str = "") -> Floats:
        return table.in_unit(
            column, unit, values=taken[column][good], assume=assume,
            atmosphere_kpa=None if atmosphere is None else atmosphere[good],
        )  # fmt: skip

    reference, sensors = converted(reference_name), {}
    shared_unit = table.stated_unit(reference_name, unit)
    for column, name in channels.items():
        # With no sure unit of its own, a sensor is in whichever one brings it near the reference.
        heading, values = table.heading(column), taken[column][good]
        if heading.unit and heading.certain:
            sensors[name] = converted(column)
            continue
        own = table.stated_unit(column, unit) or shared_unit
        as_own = units.convert(values, own, unit)
        is_own = np.median(np.abs(as_own - reference)) <= np.median(np.abs(values - reference))
        sensors[name] = converted(column, own) if is_own else values
    marks = table.texts("simulated") if table.find("simulated") else []
    simulated = any(truth(mark) is not False for mark in marks)
    return Readings(path, unit, simulated, runs, reference, sensors, table.notes)


def _reference_column(table: Table) -> tuple[str, Unit]:
    found = [
        (column, unit)
        for name, unit in _REFERENCES.items()
        if (column := table.find(name) or table.find_quantity(_REFERENCE_WORDS, unit))
    ]
    if len(found) > 1:
        raise InputError(f"{table.path}: has both reference_c and reference_kpa; use two tables")
    if not found:
        raise InputError(
            f"{table.path}: needs a column reference_c or reference_kpa, in any unit of "
            f"temperature or pressure; {suggest('reference_c', table.columns)}"
        )
    return found[0]


def _runs(table: Table) -> list[str]:
    """Each row's run. A spreadsheet often names it in its first row only."""
    runs: list[str] = []
    for text in table.texts("run"):
        runs.append(re.sub(r"[.,]0*$", "", text).casefold() or (runs[-1] if runs else ""))
    return runs


def _sensor_columns(table: Table, reference: str, unit: Unit) -> dict[str, str]:
    known = {reference, *(column for name in _NOT_SENSORS for column in table.find_all(name))}
    sensors: dict[str, str] = {}
    in_other_units = []
    for column in table.columns:
        if column in known:
            continue
        name = "_".join((split_unit(column)[0] or column).split())
        own = table.stated_unit(column, unit)
        if np.isnan(table.readings(column)).all() or _NAMELESS.fullmatch(column):
            table.note(f"column {column!r} has no name or no numbers, so it is not calibrated")
        elif own and not units.is_convertible(own, unit):
            in_other_units.append(
                f"column {column!r} is in {own}, which cannot be converted to {unit}"
            )
            table.note(f"{in_other_units[-1]}, so it is not calibrated")
        elif name in sensors.values():
            raise InputError(f"{table.path}: two columns would both calibrate {name!r}")
        else:
            sensors[column] = name
    if not sensors:
        cause = "; ".join(in_other_units[:5]) or "has no column of readings beside the reference"
        raise InputError(f"{table.path}: {cause}")
    return sensors

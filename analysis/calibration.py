"""From a table of readings against a reference to a calibration file that a rig file names."""

import datetime
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import numpy as np
import tomli_w

from boiling.abernethy import (
    MAX_DEGREE,
    Condition,
    Floats,
    SensorFit,
    check_plan,
    find_conditions,
    fit_sensor,
)
from boiling.errors import InputError, suggest
from daq.calibration import Calibration
from daq.config_file import validate
from daq.files import saving
from daq.tables import Table, read_table
from daq.tables.names import split_unit

MAX_ROWS, MAX_SENSORS = 100_000, 500
Unit = Literal["°C", "kPa"]

_REFERENCES: dict[str, Unit] = {"reference_c": "°C", "reference_kpa": "kPa"}
_NOT_SENSORS = (
    "run", "simulated", "time", "date", "timestamp", "elapsed_s", "direction", "step", "level",
    "note", "notes", "comment", "comments",
)  # fmt: skip
_FALSE = ("", "false", "falso", "falsch", "faux", "no", "n", "0", "0.0", "0,0")
_NAMELESS = re.compile(r"column \d+|Unnamed: \d+")
_LARGEST = 1e9
_LARGEST_ERROR_OF_SPAN = 0.25


@dataclass(frozen=True)
class CalibrationResult:
    """Every sensor of one table. `readings` and `fits` are by the rig's channel names."""

    source: Path
    unit: Unit
    simulated: bool
    runs: int
    reference: Floats
    u95_reference: float
    conditions: list[Condition]
    readings: dict[str, Floats]
    fits: dict[str, SensorFit]
    ignored: list[str]
    """Columns without a name or without a number, which were not taken for sensors."""

    @property
    def difference_unit(self) -> str:
        """The unit of residuals and uncertainties."""
        return "K" if self.unit == "°C" else self.unit

    def reads_like_reference(self, name: str) -> bool:
        """False for readings that are plainly in another unit, such as volts."""
        error = np.abs(self.readings[name] - self.reference).max()
        return bool(error <= _LARGEST_ERROR_OF_SPAN * np.ptp(self.reference))

    def summary(self) -> dict[str, Any]:
        """What `calibrate --json` prints."""
        unit = self.difference_unit.lower()
        channels = {
            name: {
                "offset": fit.coefficients[0],
                "slope": fit.coefficients[1],
                f"u95_{unit}": fit.u95,
                "coefficients": list(fit.coefficients),
                f"s_{unit}": fit.s,
                "degrees_of_freedom": fit.degrees_of_freedom,
                "t95": fit.t95,
                f"hysteresis_{unit}": fit.hysteresis,
                f"residuals_{unit}": fit.residuals.tolist(),
            }
            for name, fit in self.fits.items()
        }
        return {"channels": channels, "simulated": self.simulated}


def calibrate_table(
    path: Path,
    *,
    degree: int = 1,
    u95_reference: float = 0.0,
    channels: Mapping[str, str] | None = None,
) -> CalibrationResult:
    """Calibrate from a table with `run`, `reference_c` or `reference_kpa`, and a column a sensor.

    `channels` maps the columns to calibrate to the rig's names for them; by default every column
    of numbers is calibrated under its own name. A true cell in `simulated` marks the result.
    """
    if not 1 <= degree <= MAX_DEGREE:
        raise InputError(f"--degree must be from 1 to {MAX_DEGREE}; got {degree}")
    if not 0 <= u95_reference < _LARGEST:
        raise InputError(f"--reference-u95 must be zero or more; got {u95_reference:g}")
    table = read_table(path, ["run", *_REFERENCES, *(channels or ())])
    if not len(table):
        raise InputError(f"{path}: has no rows below its header")
    if len(table) > MAX_ROWS or len(table.columns) > MAX_SENSORS + len(_NOT_SENSORS):
        raise InputError(
            f"{path}: a calibration table is limited to {MAX_ROWS:,} rows and {MAX_SENSORS} sensors"
        )
    reference_name = _reference_column(table)
    reference, runs = _column(table, reference_name), _runs(table)
    ignored: list[str] = []
    if not channels:
        channels, ignored = _sensor_columns(table, reference_name)
    try:
        conditions = find_conditions(reference, runs)
        check_plan(conditions, degree)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    readings, fits = {}, {}
    for column, name in channels.items():
        if name in fits:
            raise InputError(f"{path}: two columns would both calibrate {name!r}")
        readings[name] = _column(table, column)
        try:
            fits[name] = fit_sensor(reference, readings[name], conditions, degree, u95_reference)
        except InputError as error:
            raise InputError(
                f"{path}: column {table.require(column)!r} {error} To leave it out, name the "
                "others with --channel"
            ) from None
    marks = table.texts("simulated") if table.find("simulated") else []
    simulated = any(mark.lower() not in _FALSE for mark in marks)
    return CalibrationResult(
        table.path, _REFERENCES[reference_name], simulated, len(set(runs)), reference,
        u95_reference, conditions, readings, fits, ignored,
    )  # fmt: skip


def save_calibration(
    result: CalibrationResult, path: Path, date: datetime.date, valid_days: int = 365
) -> Calibration:
    """Write a new calibration file. An existing file is a record, and is never replaced."""
    if path.exists():
        raise InputError(f"{path}: exists already; give each calibration a file of its own")
    for name in result.fits:
        # A rig's interlocks trust what the polynomial makes of a value already in °C or kPa.
        if not result.reads_like_reference(name):
            raise InputError(
                f"{result.source}: {name} is too far from the reference to be in {result.unit}; "
                "a calibration file corrects readings after the rig file has scaled them"
            )
    channels = {
        name: {
            "coefficients": list(fit.coefficients),
            "u95": float(f"{fit.u95:.4g}"),
            "unit": result.unit,
            "range": [float(result.reference.min()), float(result.reference.max())],
            "degrees_of_freedom": round(fit.degrees_of_freedom, 1),
        }
        for name, fit in result.fits.items()
    }
    content = {
        "format": 1,
        "date": date,
        "valid_days": valid_days,
        "source": result.source.name.encode(errors="replace").decode(),
        "simulated": result.simulated,
        "channels": channels,
    }
    calibration = validate(Calibration, content, path)
    heading = (
        "# SIMULATED: these are the simulated rig's sensors, not real ones.\n" * result.simulated
        + "# true = coefficients[0] + coefficients[1] * reading + ..., within u95 (95 %).\n"
        + "# To use it, name this file under calibration_files in the rig file.\n"
    )
    with saving(path) as scratch:
        scratch.write_text(heading + tomli_w.dumps(content), encoding="utf-8")
    return calibration


def _reference_column(table: Table) -> str:
    found = [name for name in _REFERENCES if table.find(name)]
    if len(found) > 1:
        raise InputError(f"{table.path}: has both reference_c and reference_kpa; use a table each")
    if not found:
        raise InputError(
            f"{table.path}: needs a column reference_c or reference_kpa; "
            + suggest("reference_c", table.columns)
        )
    return found[0]


def _column(table: Table, name: str) -> Floats:
    values = table.numbers(name)
    for row in np.flatnonzero(np.abs(values) > _LARGEST)[:1].tolist():
        raise InputError(
            f"{table.path}: line {table.line(row)}, column {table.require(name)!r}: "
            f"{values[row]:g} is an overload, not a reading"
        )
    return values


def _runs(table: Table) -> list[str]:
    """Each row's run. A spreadsheet often names it in its first row only."""
    runs: list[str] = []
    for text in table.texts("run"):
        runs.append(re.sub(r"[.,]0*$", "", text).casefold() or (runs[-1] if runs else ""))
    return runs


def _sensor_columns(table: Table, reference: str) -> tuple[dict[str, str], list[str]]:
    known = {table.find(name) for name in (reference, *_NOT_SENSORS)}
    sensors, ignored = {}, []
    for column in table.columns:
        if column in known:
            continue
        if np.isnan(table.readings(column)).all() or _NAMELESS.fullmatch(column):
            ignored.append(column)
        else:
            sensors[column] = "_".join((split_unit(column)[0] or column).split())
    if not sensors:
        raise InputError(f"{table.path}: has no column of readings beside the reference")
    return sensors, ignored

"""From readings against a reference to a calibration file that a rig file names."""

import datetime
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import tomli_w

from analysis.calibration_readings import LARGEST, Readings, load_readings
from boiling.abernethy import (
    MAX_DEGREE,
    Condition,
    SensorFit,
    check_plan,
    find_conditions,
    fit_sensor,
    is_repeated,
)
from boiling.errors import InputError
from daq.config_file import validate
from daq.files import saving
from daq.rig.calibration import LARGEST_CORRECTION_OF_SPAN, Calibration


@dataclass(frozen=True)
class CalibrationResult:
    """Every sensor of one table or guided run. `fits` is by the rig's channel names."""

    readings: Readings
    u95_reference: float
    conditions: list[Condition]
    fits: dict[str, SensorFit]

    def reads_like_reference(self, name: str) -> bool:
        """False for readings that are plainly in another unit, such as volts."""
        reference = self.readings.reference
        error = np.abs(self.readings.sensors[name] - reference).max()
        return bool(error <= LARGEST_CORRECTION_OF_SPAN * np.ptp(reference))

    def summary(self) -> dict[str, Any]:
        """What `calibrate --json` prints."""
        unit = self.readings.difference_unit.lower()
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
        return {"channels": channels, "simulated": self.readings.simulated}


def calibrate_sensors(
    source: Path,
    *,
    degree: int = 1,
    u95_reference: float | None = None,
    channels: Mapping[str, str] | None = None,
    header_row: int | None = None,
) -> CalibrationResult:
    """Calibrate from a guided run's folder, or from a table.

    A table has `reference_c` or `reference_kpa`, perhaps `run`, and a column for each sensor.
    `channels` maps the sensors to calibrate to the rig's names; by default all keep their own.
    """
    if not 1 <= degree <= MAX_DEGREE:
        raise InputError(f"--degree must be from 1 to {MAX_DEGREE}; got {degree}")
    if u95_reference is not None and not 0 <= u95_reference < LARGEST:
        raise InputError(f"--reference-u95 must be zero or more; got {u95_reference:g}")
    readings = load_readings(source, channels, header_row)
    if u95_reference is None:
        u95_reference = readings.u95_reference
    try:
        conditions = find_conditions(readings.reference, readings.runs)
        check_plan(conditions, degree)
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
    if not is_repeated(conditions):
        readings.warnings.append(
            "some levels were read only once each way, so S is the scatter about the fitted line"
        )
    if len(set(readings.runs)) == 1 and len(conditions) <= len({c.level for c in conditions}):
        readings.warnings.append("one pass shows no hysteresis or drift, so U95 may be too small")
    fits = {}
    for name, values in readings.sensors.items():
        try:
            fits[name] = fit_sensor(readings.reference, values, conditions, degree, u95_reference)
        except InputError as error:
            raise InputError(
                f"{source}: {name} {error} To leave it out, name the others with --channel"
            ) from None
    return CalibrationResult(readings, u95_reference, conditions, fits)


def check_new_file(path: Path) -> None:
    """An existing calibration file is a record, and is never replaced."""
    if path.exists():
        raise InputError(f"{path}: exists already; give each calibration a file of its own")


def save_calibration(
    result: CalibrationResult, path: Path, date: datetime.date, valid_days: int = 365
) -> Calibration:
    """Write a new calibration file."""
    readings = result.readings
    check_new_file(path)
    for name in result.fits:
        # A rig's interlocks trust what the polynomial makes of a value already in °C or kPa.
        if not result.reads_like_reference(name):
            raise InputError(
                f"{readings.source}: {name} is too far from the reference to be in "
                f"{readings.unit}; a calibration corrects readings that the rig file has scaled"
            )
    channels = {
        name: {
            "coefficients": list(fit.coefficients),
            "u95": float(f"{fit.u95:.4g}"),
            "unit": readings.unit,
            "range": [float(readings.reference.min()), float(readings.reference.max())],
            "degrees_of_freedom": round(fit.degrees_of_freedom, 1),
        }
        for name, fit in result.fits.items()
    }
    content = {
        "format": 1,
        "date": date,
        "valid_days": valid_days,
        "source": readings.source.resolve().name.encode(errors="replace").decode(),
        "simulated": readings.simulated,
        "channels": channels,
    }
    calibration = validate(Calibration, content, path)
    heading = (
        "# SIMULATED: these are the simulated rig's sensors, not real ones.\n" * readings.simulated
        + "# true = coefficients[0] + coefficients[1] * reading + ..., within u95 (95 %).\n"
        + "# To use it, add this file's path to calibration_files in the rig file.\n"
    )
    with saving(path) as scratch:
        scratch.write_text(heading + tomli_w.dumps(content), encoding="utf-8")
    return calibration

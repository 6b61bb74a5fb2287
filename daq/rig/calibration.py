"""Calibration files: dated polynomials that a rig file refers to."""

import datetime
import itertools
from collections.abc import Sequence
from pathlib import Path
from typing import Literal

from pydantic import Field, field_validator

from daq.config_file import read_toml, validate
from drivers.settings import Section

LARGEST_CORRECTION_OF_SPAN = 0.25
"""A correction beyond this share of a sensor's range is a mistaken unit, or a bad fit."""


class ChannelCalibration(Section):
    """The calibration of one channel."""

    coefficients: tuple[float, ...] = Field(min_length=2, max_length=6)
    """c0, c1, ... of: true value = c0 + c1·reading + c2·reading² + ..."""
    u95: float = Field(ge=0, le=500)
    """The 95 % uncertainty of the true value."""
    unit: Literal["°C", "kPa"] = "°C"
    """The unit of the values."""
    range: tuple[float, float] | None = None
    """The lowest and the highest level. Outside them, the uncertainty is larger."""
    degrees_of_freedom: float | None = Field(None, gt=0)
    """The degrees of freedom of the fit."""

    @field_validator("unit", mode="before")
    @classmethod
    def _plain_unit(cls, unit: object) -> object:
        return "°C" if unit in ("C", "c", "ºC", "degC") else unit

    def is_beyond(self, value: float) -> bool:
        return (
            beyond_range(value, min(self.range), max(self.range), self.u95) if self.range else False
        )


class Calibration(Section):
    """One calibration file."""

    format: Literal[1] = 1
    """The version of the file's layout."""
    date: datetime.date
    """The day of the calibration."""
    valid_days: int = Field(365, ge=1, le=36500)
    """The number of days until it is overdue."""
    source: str = ""
    """The table or run that it was made from."""
    simulated: bool = False
    """True if it was made from simulated readings."""
    channels: dict[str, ChannelCalibration] = Field(min_length=1)

    def days_overdue(self, today: datetime.date) -> int:
        """Zero while it is still valid."""
        return max(0, (today - self.date).days - self.valid_days)


def beyond_range(value: float, low: float, high: float, u95: float) -> bool:
    """Whether a reading lies outside a calibration's range by more than its U95."""
    return not low - u95 <= value <= high + u95


def polynomial(coefficients: Sequence[float], x: float) -> float:
    result = 0.0
    for coefficient in reversed(coefficients):
        result = result * x + coefficient
    return result


def polynomial_fault(coefficients: Sequence[float], low: float, high: float) -> str | None:
    """Why it cannot be trusted all through a sensor's range, where the interlocks rely on it."""
    readings = [low + (high - low) * step / 100 for step in range(101)]
    values = [polynomial(coefficients, reading) for reading in readings]
    advice = "check its unit, or lower its degree"
    for reading, value in zip(readings, values, strict=True):
        if not abs(value - reading) <= LARGEST_CORRECTION_OF_SPAN * (high - low):
            return f"turns a reading of {reading:g} into {value:.4g}; {advice}"
    for reading, (value, following) in zip(readings, itertools.pairwise(values), strict=False):
        if following <= value:
            return f"stops rising at a reading of {reading:g}; {advice}"
    return None


def load_calibration(path: Path) -> Calibration:
    return validate(Calibration, read_toml(path), path)

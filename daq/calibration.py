"""Calibration files: dated polynomials that a rig file refers to."""

import datetime
from pathlib import Path
from typing import Literal

from pydantic import Field

from daq.config_file import read_toml, validate
from drivers.settings import Section

LARGEST_CORRECTION_OF_SPAN = 0.25
"""A correction beyond this share of a sensor's range is a mistaken unit, or a fit gone astray."""


class ChannelCalibration(Section):
    """true = c0 + c1·reading + c2·reading² + ..., with `u95` in the channel's `unit`."""

    coefficients: tuple[float, ...] = Field(min_length=2, max_length=6)
    u95: float = Field(ge=0, le=500)
    unit: Literal["°C", "kPa"] = "°C"
    range: tuple[float, float] | None = None
    degrees_of_freedom: float | None = Field(None, gt=0)


class Calibration(Section):
    """One file. `simulated` marks a calibration of the simulated rig's sensors."""

    format: Literal[1] = 1
    date: datetime.date
    valid_days: int = Field(365, ge=1, le=36500)
    source: str = ""
    simulated: bool = False
    channels: dict[str, ChannelCalibration] = Field(min_length=1)

    def days_overdue(self, today: datetime.date) -> int:
        """Zero while it is still valid."""
        return max(0, (today - self.date).days - self.valid_days)


def load_calibration(path: Path) -> Calibration:
    return validate(Calibration, read_toml(path), path)

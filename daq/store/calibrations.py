"""Which calibrations a stored run used, and which of its readings lay beyond them."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

from daq.records import Point
from daq.rig.calibration import beyond_range

UNCALIBRATED = "none"
_IN_A_POINT = ("wall", "rod", "core", "liquid", "vapour", "pressure")


def calibration_name(calibration: Mapping[str, Any]) -> str:
    """Its date, and a digest of its polynomials: "2026-03-02 #1f0c". It takes the JSON form."""
    channels = calibration["channels"]
    polynomials = sorted((name.lower(), list(channels[name]["coefficients"])) for name in channels)
    return f"{calibration['date']} #{hashlib.sha256(repr(polynomials).encode()).hexdigest()[:4]}"


@dataclass(frozen=True)
class Calibrated:
    """Read from a stored rig as plain JSON, because validating a rig is slow."""

    names: tuple[str, ...]
    ranges: Mapping[str, tuple[float, float, float]]
    """For each channel that a point rests on: the lowest and highest level, and the U95."""

    @classmethod
    def of(cls, rig: Mapping[str, Any]) -> Self:
        calibrations = rig.get("calibrations") or ()
        ranges = {
            name: (min(entry["range"]), max(entry["range"]), float(entry["u95"]))
            for calibration in calibrations
            for name, entry in calibration["channels"].items()
            if entry.get("range") and rig["channels"][name]["role"] in _IN_A_POINT
        }
        return cls(tuple(map(calibration_name, calibrations)), ranges)

    @property
    def label(self) -> str:
        return " + ".join(sorted(self.names)) or UNCALIBRATED

    def beyond(self, point: Point) -> dict[str, float]:
        """The point's mean readings that lie outside their range by more than their U95."""
        means, ignored = point.evidence.get("means", {}), point.evidence.get("ignored_channels", ())
        return {
            name: means[name]
            for name, (low, high, u95) in self.ranges.items()
            if name in means and name not in ignored and beyond_range(means[name], low, high, u95)
        }

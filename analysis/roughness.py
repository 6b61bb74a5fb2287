"""Several traces of one surface: their mean and spread, and the change over a test."""

import dataclasses
import math
import statistics
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from boiling.roughness import SECTIONS, Profile, Roughness, measure
from boiling.student import effective_freedom, t95
from daq.tables.profiles import TraceLayout, read_profile, trace_files

PARAMETERS = {
    "ra_um": "Ra, µm",
    "rq_um": "Rq, µm",
    "rp_um": "Rp, µm",
    "rv_um": "Rv, µm",
    "rvm_um": "Rvm, µm",
    "rt_um": "Rt, µm",
    "rz_din_um": "Rz (DIN), µm",
    "rz_iso_um": "Rz (ISO ten-point), µm",
    "valleys_per_mm": "Valleys per mm",
    "cutting_depth_um": "Cutting depth, µm",
    "variance_um2": "Rq², µm²",
    "skewness": "Skewness",
    "kurtosis": "Kurtosis",
    "correlation_length_mm": "Correlation length, mm",
    "length_mm": "Length evaluated, mm",
}


@dataclass(frozen=True)
class Trace:
    path: Path
    profile: Profile
    roughness: Roughness
    notes: Sequence[str] = ()
    """What was converted or mended in reading it."""


@dataclass(frozen=True)
class Survey:
    """The traces of one surface at one time."""

    traces: Sequence[Trace]

    def values(self, parameter: str) -> list[float]:
        """The parameter in each trace that defines it."""
        values = (getattr(trace.roughness, parameter) for trace in self.traces)
        return [value for value in values if value is not None]

    def mean(self, parameter: str) -> float | None:
        values = self.values(parameter)
        return statistics.fmean(values) if values else None

    def sd(self, parameter: str) -> float | None:
        values = self.values(parameter)
        return statistics.stdev(values) if len(values) > 1 else None

    def as_json(self) -> dict[str, Any]:
        return {
            **{name: self.mean(name) for name in PARAMETERS},
            "sd": {name: self.sd(name) for name in PARAMETERS},
            "traces": [
                {"file": str(trace.path), **dataclasses.asdict(trace.roughness)}
                for trace in self.traces
            ],
        }


def survey(
    paths: Sequence[Path],
    cutoff_mm: float | None = None,
    cutting_depth_um: float | None = None,
    layout: TraceLayout | None = None,
) -> Survey:
    """Read and measure each trace."""
    traces = []
    for path, others in trace_files(paths).items():
        notes = [
            f"{other}: is left out, because it is the same measurement as {path.name}"
            for other in others
        ]
        profile = read_profile(path, cutoff_mm, layout, notes)
        traces.append(Trace(path, profile, measure(profile, cutting_depth_um), notes))
    return Survey(traces)


def cautions(traces: Sequence[Trace], cutoff_mm: float | None) -> list[str]:
    """What a reader of the results should know."""
    found: list[str] = []
    for trace in traces:
        found += trace.notes
        if trace.roughness.rq_um == 0:
            found.append(f"{trace.path}: the trace is a straight line")
        if cutoff_mm and trace.profile.length_mm < 0.99 * SECTIONS * cutoff_mm:
            found.append(
                f"{trace.path}: only {trace.profile.length_mm / cutoff_mm:.1f} cut-offs are "
                f"evaluated; {SECTIONS} are usual, which takes a trace of "
                f"{(SECTIONS + 1) * cutoff_mm:g} mm"
            )
    return found


def change(before: Survey, after: Survey, parameter: str) -> tuple[float | None, float | None]:
    """After less before, and the half-width of its 95 % interval (Welch) if both have a spread."""
    groups = before.values(parameter), after.values(parameter)
    if not all(groups):
        return None, None
    difference = statistics.fmean(groups[1]) - statistics.fmean(groups[0])
    if min(map(len, groups)) < 2:
        return difference, None
    variances = [statistics.variance(group) / len(group) for group in groups]
    freedom = effective_freedom(variances, [len(group) - 1 for group in groups])
    return difference, t95(freedom) * math.sqrt(sum(variances))

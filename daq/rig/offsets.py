"""The thermometers' offsets, measured in an unheated rig, and the errors that remain after them."""

import math
import statistics
import zlib
from collections.abc import Collection, Mapping, Sequence
from typing import Any

from boiling.reduction import Measured
from daq.rig.model import Rig
from daq.rig.pools.estimate import offsets_from_mean, precision
from daq.sample import Sample

_LEAST_SAMPLES = 10
_STILL_K = 0.005  # beyond what noise explains, between the halves of the comparison
_DRIFT_SHARE = 0.1  # of a thermometer's accuracy: how far it drifts from the others during a run
_WIDEST_RANGE_K = 200.0


def measure_offsets(rig: Rig, samples: Sequence[Sample]) -> dict[str, Any]:
    """As a point's evidence. It is empty unless the section and the pool had one temperature."""
    columns = {
        name: [value for sample in samples if (value := sample.values[place]) is not None]
        for place, name in enumerate(rig.channels)
    }
    groups = [
        [name for name in names if len(columns[name]) == len(samples) >= _LEAST_SAMPLES]
        for names in (rig.section.sensors, rig.named("liquid", "vapour"))
    ]
    if not all(names and _still([columns[name] for name in names]) for names in groups):
        return {}
    means = {name: statistics.fmean(columns[name]) for names in groups for name in names}
    if not (offsets_k := offsets_from_mean(rig, means)):
        return {}
    rest = {
        "celsius": statistics.fmean(means[name] - offsets_k[name] for name in means),
        "scatter_k": {n: 2 * statistics.stdev(columns[n]) / math.sqrt(len(samples)) for n in means},
        "conversion": _conversion(rig, offsets_k),
    }
    return {"offsets_k": offsets_k, "rest": rest}


def still_hold(rig: Rig, evidence: Mapping[str, Any]) -> bool:
    """Whether offsets from `measure_offsets` were measured with this rig's calibration."""
    rest = evidence.get("rest")
    return bool(rest and rest["conversion"] == _conversion(rig, evidence["offsets_k"]))


def corrected(
    rig: Rig, means: Mapping[str, float], evidence: Mapping[str, Any]
) -> dict[str, Measured]:
    """Each mean less its offset.

    Thermometers that were compared at rest share the error of their mean. Each has, as its own,
    only the scatter of that comparison, its drift, and its slope since then.
    """
    offsets_k, rest = evidence.get("offsets_k", {}), evidence.get("rest")
    readings = {
        name: Measured(mean - offsets_k.get(name, 0.0), rig.u95(name, mean), rig.label(name))
        for name, mean in means.items()
    }
    if not rest:
        return readings
    u_mean_k = sum(precision(rig.u95(name, rest["celsius"])) for name in offsets_k) ** -0.5
    shared = Measured(0.0, u_mean_k, "the thermometers' common error").variable()
    for name in offsets_k.keys() & readings.keys():
        celsius, accuracy_k, label, _ = readings[name]
        found = rig.calibration_of(name)
        low, high = (found and found[1].range) or rig.channels[name].span
        # Its errors at the two ends of its range are independent, and each within its accuracy.
        slope = math.sqrt(2) * accuracy_k / min(abs(high - low) or 1.0, _WIDEST_RANGE_K)
        own_k = slope * (celsius - rest["celsius"]), _DRIFT_SHARE * accuracy_k
        u95 = math.hypot(*own_k, rest["scatter_k"][name])
        readings[name] = Measured(celsius, u95, label, shared)
    return readings


def _still(columns: Sequence[Sequence[float]]) -> bool:
    """A section that is still cooling would have its warmth taken for an offset."""
    means = [statistics.fmean(row) for row in zip(*columns, strict=True)]
    first, second = means[: len(means) // 2], means[len(means) // 2 :]
    error_k = math.sqrt(sum(statistics.variance(half) / len(half) for half in (first, second)))
    return abs(statistics.fmean(second) - statistics.fmean(first)) <= _STILL_K + 3 * error_k


def _conversion(rig: Rig, names: Collection[str]) -> str:
    """A digest of how these channels' signals become temperatures."""
    ways = [
        (name, channel.thermocouple_type, channel.span, channel.raw_span, rig.coefficients(name))
        for name, channel in sorted(rig.channels.items())
        if name in names
    ]
    return f"{zlib.crc32(repr(ways).encode()):08x}"

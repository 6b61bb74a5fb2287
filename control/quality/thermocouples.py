"""Compares the thermocouples of an unheated rig, and those along a heated tube."""

import statistics
from collections.abc import Mapping

from control import thresholds as th
from control.events import IsothermalCheck
from control.signals.health import agreement_k
from daq.rig.model import Rig


def isothermal_check(rig: Rig, readings: Mapping[str, float]) -> IsothermalCheck:
    """Compare the boiler's thermocouples in an unheated rig."""
    names = [*rig.section.thermometers, *rig.named("liquid", "vapour")]
    good = {name: readings[name] for name in names if name in readings}
    silent = [name for name in names if name not in good]
    centre = statistics.median(good.values()) if good else 0.0
    deviations = {name: value - centre for name, value in good.items()}
    outliers = [name for name, gap in deviations.items() if abs(gap) > agreement_k(rig, name)]
    faults = [f"{rig.label(name)} has no reading" for name in silent]
    faults += [
        f"{rig.label(name)} is {deviations[name]:+.2f} K from the other thermocouples"
        for name in outliers
    ]
    ok: bool | None = not faults
    if len(good) < 3:
        causes = [f"the boiler has only {len(names)}"] * (len(names) < 3) + faults[: len(silent)]
        ok, text, outliers = None, f"a comparison needs 3 thermocouples; {'; '.join(causes)}", []
    elif 3 * len(outliers) >= len(good) and len(outliers) > 1:
        ok, text, outliers = None, f"the rig is not at one temperature: {'; '.join(faults)}", []
    else:
        widest = max(map(abs, deviations.values()))
        text = "; ".join(faults) or f"all {len(good)} thermocouples agree within {widest:.2f} K"
    return IsothermalCheck(ok=ok, text=text, deviations_k=deviations, outliers=outliers)


def uneven_ends(
    stations_c: Mapping[str, float], centre_c: float, pool_c: float, agreement_k: float
) -> dict[str, float]:
    """The axial stations that are too far from the tube's centre, each with how far, in K."""
    share_k = th.END_SHARE * max(0.0, centre_c - pool_c)
    allowed_k = max(agreement_k, min(th.END_MOST_K, agreement_k + share_k))
    gaps = {name: value - centre_c for name, value in stations_c.items()}
    return {name: gap for name, gap in gaps.items() if abs(gap) > allowed_k}

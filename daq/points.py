"""A point of a boiling curve, and how it follows from a minute of samples."""

import math
from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from boiling.fluids import find_fluid
from boiling.reduction import Measured, Reduced, reduce_point, split, value_of
from boiling.scatter import LEAST_BATCHES, batches, u95_of_mean
from daq.records import BEYOND_CALIBRATION, Point, iso_time
from daq.rig.model import Rig
from daq.rig.offsets import corrected
from daq.rig.pools.seam import MeasuredPool
from daq.rig.sections.seam import MeasuredSurface
from daq.sample import Sample

SCATTER = "scatter of the mean"
"""The one source in a budget that differs from point to point. A curve shares all the others."""
_MOST_BATCHES = 20


@dataclass(frozen=True)
class Specimen:
    """What is being boiled, and on what."""

    fluid: str
    material: str
    finish: str
    ra_um: float | None
    simulated: bool


@dataclass(frozen=True)
class PointContext:
    """What only the protocol knows about a point."""

    curve: int
    step: int
    direction: str = ""
    age_h: float | None = None
    q_set_kw_m2: float | None = None
    p_set_kpa: float | None = None
    flags: tuple[str, ...] = ()
    ignored: Collection[str] = ()
    """Channels that have failed, and are left out."""
    evidence: dict[str, Any] = field(default_factory=dict)


class _Measurement(NamedTuple):
    """What one stretch of samples averages to."""

    means: dict[str, float]
    readings: Mapping[str, Measured]
    surface: MeasuredSurface
    pool: MeasuredPool

    @property
    def flux(self) -> float | None:
        return None if self.surface.flux is None else value_of(self.surface.flux)

    @property
    def superheat_k(self) -> float | None:
        if self.surface.surface_c is None or self.pool.t_sat_c is None:
            return None
        return value_of(self.surface.surface_c) - value_of(self.pool.t_sat_c)


def channel_means(rig: Rig, samples: Sequence[Sample]) -> dict[str, float]:
    """The mean of each channel's good readings. A channel with none is left out."""
    columns = zip(*(sample.values for sample in samples), strict=True)
    means = {}
    for name, column in zip(rig.channels, columns, strict=True):
        if good := [value for value in column if value is not None]:
            means[name] = math.fsum(good) / len(good)
    return means


def make_point(
    rig: Rig,
    specimen: Specimen,
    samples: Sequence[Sample],
    context: PointContext,
    window: Sequence[Sample] = (),
) -> Point:
    """The point that `samples` average to.

    `window` is the steady window that they end, if there is one. It shows slow fluctuations better.
    """
    fluid, section = (
        find_fluid(specimen.fluid),
        rig.section.referred(context.evidence.get("reference")),
    )
    pool_seam = rig.pool_of(fluid)
    missing = set(context.evidence.get("missing_samples_s", ()))

    def measure(stretch: Sequence[Sample]) -> _Measurement:
        means = channel_means(rig, [s for s in stretch if s.elapsed_s not in missing] or stretch)
        used = {name: mean for name, mean in means.items() if name not in context.ignored}
        readings = corrected(rig, used, context.evidence)
        surface = section.measure(specimen.material, readings, rig.power.measure(readings))
        return _Measurement(means, readings, surface, pool_seam.measure(readings))

    means, readings, surface, pool = whole = measure(samples)
    flux, surface_c, superheat = surface.flux, surface.surface_c, whole.superheat_k
    u_flux, u_superheat = _scatter(measure, max(window, samples, key=len), len(samples))
    if flux is not None:
        if superheat is not None and min(superheat, value_of(flux)) > 0:
            for error in section.flux_errors(specimen.material, value_of(flux) / superheat):
                flux = flux * error.variable()
        flux = flux + Measured(0.0, u_flux, SCATTER).variable()
        if step_kw_m2 := context.evidence.get("step_kw_m2"):  # the one in which the crisis came
            flux = flux + Measured(0.0, 1e3 * step_kw_m2, "step in flux").variable()
    if surface_c is not None:
        surface_c = surface_c + Measured(0.0, u_superheat, SCATTER).variable()
    result = reduce_point(flux, surface_c, pool.t_sat_c, surface.min_u_superheat_k)
    u_h_pct = 100 * result.u_h / result.h if result.h and result.u_h is not None else None
    unshared_pct = result.budget.get(SCATTER, 0.0)
    p_kpa, u_p_kpa = split(pool.p_kpa)
    liquids = [readings[name].value for name in rig.named("liquid") if name in readings]
    subcooling_k = None
    if liquids and result.t_sat is not None:
        subcooling_k = result.t_sat - math.fsum(liquids) / len(liquids)
    beyond = any(
        (found := rig.calibration_of(name)) and found[1].is_beyond(means[name])
        for name in readings.keys() & rig.point_channels
    )
    last = samples[-1]
    return Point(
        curve=context.curve,
        step=context.step,
        time=iso_time(last.utc_s),
        elapsed_s=last.elapsed_s,
        fluid=specimen.fluid,
        material=specimen.material,
        ra_um=specimen.ra_um,
        p_kpa=p_kpa,
        t_sat_c=result.t_sat,
        t_wall_c=result.t_wall,
        superheat_k=result.superheat,
        q_kw_m2=_kilo(result.q),
        h_kw_m2k=_kilo(result.h),
        u_superheat_k=result.u_superheat,
        u_q_kw_m2=_kilo(result.u_q),
        u_h_pct=u_h_pct,
        flags=_flags(context.flags, result, surface, beyond),
        simulated=specimen.simulated,
        finish=specimen.finish,
        age_h=context.age_h,
        direction=context.direction,
        q_set_kw_m2=context.q_set_kw_m2,
        p_set_kpa=context.p_set_kpa,
        u_p_kpa=u_p_kpa,
        u_t_sat_k=split(pool.t_sat_c)[1],
        reduced_pressure=None if p_kpa is None else p_kpa * 1e3 / fluid.p_crit,
        wall_spread_k=surface.spread_k,
        subcooling_k=subcooling_k,
        power_share_pct=surface.share_pct,
        u_h_shared_pct=None
        if u_h_pct is None
        else math.sqrt(max(0.0, u_h_pct**2 - unshared_pct**2)),
        u_h_unshared_pct=None if u_h_pct is None else unshared_pct,
        evidence={
            **context.evidence,
            **surface.evidence,
            "first_sample_s": samples[0].elapsed_s,
            "samples": len(samples),
            "means": means,
            "offsets_k": dict(context.evidence.get("offsets_k", {})),
            "head_k": pool.head_k,
            "scatter": {"q_kw_m2": u_flux / 1e3, "superheat_k": u_superheat},
            "pool_weights": dict(pool.weights),
            "wall_channels": list(surface.channels),
            "ignored_channels": sorted(context.ignored),
            "budget_pct": result.budget,
        },
    )


def _scatter(
    measure: Callable[[Sequence[Sample]], _Measurement], window: Sequence[Sample], averaged: int
) -> tuple[float, float]:
    """The U95 that fluctuation gives the flux and the superheat.

    Each batch is worked out whole, so what the wall and the pool do together cancels.
    """
    parts = batches(len(window), averaged)[-_MOST_BATCHES:]
    found = [measure(window[part]) for part in parts]

    def u95(means: Iterable[float | None]) -> float:
        if len(known := [mean for mean in means if mean is not None]) < LEAST_BATCHES:
            return 0.0
        return u95_of_mean(known, averaged / (parts[0].stop - parts[0].start))

    return u95(each.flux for each in found), u95(each.superheat_k for each in found)


def _flags(
    given: Sequence[str], result: Reduced, surface: MeasuredSurface, beyond: bool
) -> tuple[str, ...]:
    """Those that follow from the numbers are judged afresh whenever a point is worked out."""
    signs = {"flux-not-positive": result.q, "superheat-not-positive": result.superheat}
    flags = [flag for flag in given if flag not in (*signs, BEYOND_CALIBRATION)]
    flags += ["suspect-thermocouple"] * bool(surface.suspects) + [BEYOND_CALIBRATION] * beyond
    flags += [flag for flag, value in signs.items() if value is not None and value <= 0]
    return tuple(dict.fromkeys(flags))


def _kilo(value: float | None) -> float | None:
    return None if value is None else value / 1e3

"""A point of a transient curve: a few seconds' mean, allowing for the heat that the body stores."""

import functools
import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from boiling.arrays import Floats, Mask
from boiling.conduction import Body
from boiling.inverse import InverseSolver, choose_smoothing, least_span_s
from boiling.materials import COPPER
from boiling.rod import line_fit
from boiling.student import quick_t95
from daq.points import SCATTER, PointContext, Specimen, channel_means, make_point
from daq.records import Point
from daq.rig.model import Rig
from daq.sample import Sample

TRANSIENT, REWETTING = "transient", "rewetting"
STORED_HEAT = "stored heat"
U_STORED = {"rod": 0.2, "stated": 0.2, "metal": 1.0}
"""Of the stored heat, by what is known. A mount or a cartridge may store as much as the metal."""
CARTRIDGE_S = 8.0
"""The most by which a tube's wall is taken to get its heat later than the meters show it."""
_NOISE_K, _FLUX_NOISE_W_M2 = 0.05, 20e3  # in one step; a point is the mean of several
_PROPERTIES_AT_C = 100.0


def heat_capacity_j_k(rig: Rig, material: str) -> float | None:
    """Of the metal of a tube, a wire, a ribbon or a chip, if its properties are known."""
    if not (joule := rig.joule):
        return rig.section.heat_capacity_j_k(material)
    metal = rig.material(material)
    cut_mm2 = math.pi * (joule.diameter_mm or 0.0) ** 2 / 4
    cut_mm2 += (joule.width_mm or 0.0) * (joule.thickness_mm or 0.0)
    j_k = 1e-9 * cut_mm2 * joule.length_mm * metal.density * metal.specific_heat
    return None if math.isnan(j_k) else j_k


def capacity_fault(rig: Rig, material: str) -> str | None:
    """What the rig file must state before its stored heat can be allowed for."""
    metal = rig.material((rig.block and rig.block.material) or material)
    if math.isnan(metal.density * metal.specific_heat):
        return f"materials.{metal.name} needs density_kg_m3 and specific_heat_j_kg_k"
    return None


def margin_s(rig: Rig, material: str) -> float:
    """How long before and after its mean a point needs samples. The solver forgets its start."""
    depth_m = max((rig.channels[name].depth_mm or 0.0 for name in rig.named("rod")), default=0.0)
    body = _rod(rig, material, depth_m / 1e3)
    crossing_s = body.size_m**2 / body.diffusivity(_PROPERTIES_AT_C) if depth_m else 0.0
    return crossing_s + 2 * rig.sample_interval_s


def transient_point(
    rig: Rig, specimen: Specimen, samples: Sequence[Sample], context: PointContext
) -> Point:
    """The point at the middle of the evidence's `averaged_s`. `samples` reach `margin_s` beyond."""
    material, told = specimen.material, context.evidence
    seconds = np.array([sample.elapsed_s for sample in samples])
    inside = (told["averaged_s"][0] <= seconds) & (seconds <= told["averaged_s"][1])
    averaged = [sample for sample, kept in zip(samples, inside, strict=True) if kept]
    read = rig.section.referred(told.get("reference")).reader(material, context.ignored)
    power = rig.power.reader()
    live = np.array([read(s.values, power(s.values))[:2] for s in samples], dtype=float)
    rate, u_flux = _trend(seconds[inside], live[inside, 0])
    warming, u_wall = _trend(seconds[inside], live[inside, 1])
    means = channel_means(rig, averaged)
    values = [means.get(name) for name in rig.channels]
    added = stored = 0.0
    if rig.section.flux_is_power:
        basis = "stated" if told.get("heat_capacity_j_k") else "metal"
        j_k = told.get("heat_capacity_j_k") or heat_capacity_j_k(rig, material) or 0.0
        stored = j_k * warming / rig.section.area_m2 / 1e3
        added = -stored
    else:
        basis, before = "rod", read(values, None).flux_kw_m2
        good = [name for name in rig.section.sensors if name in means.keys() - context.ignored]
        if before is not None:
            shifts = _shifts_k(rig, material, good, samples, inside)
            for name, place, shift_k in zip(good, rig.places(good), shifts, strict=True):
                values[place] = means[name] + shift_k
            stored = before - (read(values, None).flux_kw_m2 or 0.0)
    moment_s = float(seconds[inside].mean())
    moment = Sample(moment_s, averaged[0].utc_s + moment_s - averaged[0].elapsed_s, values, values)
    point = make_point(rig, specimen, [moment], context)
    evidence = point.evidence | {
        "first_sample_s": samples[0].elapsed_s,
        "last_sample_s": samples[-1].elapsed_s,
        "samples": len(samples),
        "means": means,
        "rate_kw_m2_s": rate,
        "stored_kw_m2": stored,
        "stored_basis": basis,
    }
    point = replace(point, evidence=evidence)
    u_stored = math.hypot(U_STORED[basis] * stored, CARTRIDGE_S * rate if rig.tube else 0.0)
    return _widened(point, added, u_stored, u_flux, u_wall)


def _trend(seconds: Floats, values: Floats) -> tuple[float, float]:
    """The slope, and the U95 of the mean from the scatter about that line."""
    good = np.isfinite(values)
    if len(set(seconds[good])) < 3:
        return 0.0, 0.0
    fit, count = line_fit(seconds[good].tolist(), values[good].tolist()), int(good.sum())
    deviation = math.hypot(*fit.residuals) / math.sqrt(count - 2)
    return fit.gradient, quick_t95(max(3, count - 2)) * deviation / math.sqrt(count)


def _rod(rig: Rig, material: str, length_m: float) -> Body:
    metal = rig.material((rig.block and rig.block.material) or material).completed_by(COPPER)
    return Body("rod", length_m, (metal.conductivity,), (metal.density * metal.specific_heat,))


@functools.lru_cache(maxsize=16)
def _future_steps(body: Body, depths_m: tuple[float, ...], step_s: float) -> int:
    return choose_smoothing(
        body, depths_m, step_s,
        noise_k=_NOISE_K, flux_noise_w_m2=_FLUX_NOISE_W_M2, t_c=_PROPERTIES_AT_C,
    ).future_steps  # fmt: skip


def _shifts_k(
    rig: Rig, material: str, names: Sequence[str], samples: Sequence[Sample], inside: Mask
) -> list[float]:
    """What turns the rod's mean readings into those of a steady rod with the same surface.

    Conduction is linear, so the solver is given only how the readings differ from their means.
    Those are left to the rig's own fit, which has the side loss and the uncertainties.
    """
    depths = tuple((rig.channels[name].depth_mm or 0.0) / 1e3 for name in names)
    body = _rod(rig, material, max(depths))
    step_s = max(rig.sample_interval_s / 4, least_span_s(body, depths, _PROPERTIES_AT_C) / 2)
    seconds = np.array([sample.elapsed_s for sample in samples])
    columns = np.array([sample.values for sample in samples], dtype=float).T[rig.places(names)]
    ahead = _future_steps(body, depths, step_s)
    grid = np.arange(seconds[0], max(seconds[-1], seconds[0] + ahead * step_s) + step_s / 2, step_s)
    even = [np.interp(grid, seconds[np.isfinite(c)], c[np.isfinite(c)]) for c in columns]
    changes = [c - np.interp(seconds[inside], grid, c).mean() for c in even]
    found = InverseSolver(body, depths, step_s, ahead).add(np.column_stack(changes))
    # A step's flux and wall belong to its middle.
    flux, wall_k = (
        float(np.interp(seconds[inside], grid[0] + found.seconds, each).mean())
        for each in (found.flux_w_m2, found.wall_c)
    )
    gradient = flux / body.conductivity_w_m_k[0]
    # Stored heat also bends the profile like x², which only a straight fit would pass over.
    bend = line_fit(depths, [x * x for x in depths])
    return [
        wall_k + gradient * (x + residual / bend.gradient)
        for x, residual in zip(depths, bend.residuals, strict=True)
    ]


def _widened(point: Point, added: float, u_stored: float, u_flux: float, u_wall: float) -> Point:
    """With `added` to its flux, and three further uncertainties. Fluxes are in kW/m²."""
    if point.q_kw_m2 is None:
        return point
    q, superheat = point.q_kw_m2 + added, point.superheat_k
    flags = [flag for flag in point.flags if flag != "flux-not-positive"]
    wider = replace(
        point,
        q_kw_m2=q,
        u_q_kw_m2=math.hypot(point.u_q_kw_m2 or 0.0, u_stored, u_flux),
        u_superheat_k=superheat and math.hypot(point.u_superheat_k or 0.0, u_wall),
        flags=(*flags, *["flux-not-positive"] * (q <= 0)),
    )
    if superheat is None or min(q, superheat) <= 0:
        unknown = dict.fromkeys(("h_kw_m2k", "u_h_pct", "u_h_shared_pct", "u_h_unshared_pct"))
        return replace(wider, **unknown)  # type: ignore[arg-type]
    own_pct, stored_pct = 100 * math.hypot(u_flux / q, u_wall / superheat), 100 * u_stored / q
    apart = math.hypot((point.u_q_kw_m2 or 0.0) / q, (point.u_superheat_k or 0.0) / superheat)
    shared_pct = math.hypot(point.u_h_pct or 100 * apart, stored_pct)
    budget = point.evidence["budget_pct"] | {STORED_HEAT: stored_pct, SCATTER: own_pct}
    return replace(
        wider,
        h_kw_m2k=q / superheat,
        u_h_pct=math.hypot(shared_pct, own_pct),
        u_h_shared_pct=shared_pct,
        u_h_unshared_pct=own_pct,
        evidence=point.evidence | {"budget_pct": budget},
    )

"""What the steps share that take points while the flux changes."""

from typing import Any

from boiling.crisis import Crisis
from control.procedures.context import Context
from control.quality.sweep import AVERAGE_S, Stretch, Sweep
from daq.points import PointContext
from daq.records import Point
from daq.transient import TRANSIENT, transient_point

_USUAL_CRITICAL_W_M2 = 1e5  # where nothing gives an estimate


def feed(run: Context) -> Sweep:
    """Give the run's sweep the latest sample."""
    assert run.sweep is not None
    run.sweep.add(run.quality.judge.averaged[-1], run.seen.flux_kw_m2, run.seen.surface_c)
    return run.sweep


def point_of(
    run: Context, stretch: Stretch, curve: int, p_kpa: float | None, *flags: str, **told: Any
) -> Point:
    """The curve's next point. Only the pool's criteria apply to it."""
    setup, way = run.setup, "up" if stretch.rising else "down"
    told |= {"averaged_s": [stretch.first_s, stretch.last_s]}
    if stated := setup.campaign.protocol.own("heat_capacity_j_k"):
        told |= {"heat_capacity_j_k": stated}
    context = PointContext(
        *run.progress.next_slot(curve), way, run.age_h, None, p_kpa,
        (TRANSIENT, *flags, *run.flags), evidence=told,
    )  # fmt: skip
    context = run.quality.unsteady(context, run.progress.outliers)
    return transient_point(setup.rig, setup.specimen, stretch.samples, context)


def estimate_kw_m2(run: Context) -> float:
    """The critical heat flux at the present pressure."""
    estimate = run.setup.critical_flux_near(run.seen.p_kpa)
    return (estimate.flux if estimate else _USUAL_CRITICAL_W_M2) / 1e3


def shows_flux(run: Context, stretch: Stretch, point: Point) -> bool:
    """Not while the pool still warms a block, nor while a wall cools at almost no flux."""
    least = estimate_kw_m2(run) / 100 if stretch.cooling else 0.0
    return (point.q_kw_m2 or 0.0) > max(least, point.u_q_kw_m2 or 0.0)


def critical_point(
    run: Context, crisis: Crisis, curve: int, p_kpa: float | None, **told: Any
) -> Point:
    """Its uncertainty includes what the flux rose by in the time of one mean, or in one step."""
    assert run.sweep is not None
    before = run.sweep.peak(crisis.peak_s)
    last = run.progress.taken[-1].point.evidence if run.progress.curve_begun(curve) else {}
    told.setdefault("step_kw_m2", AVERAGE_S * abs(last.get("rate_kw_m2_s", 0.0)))
    return point_of(run, before, curve, p_kpa, "critical", detected_s=crisis.detected_s, **told)

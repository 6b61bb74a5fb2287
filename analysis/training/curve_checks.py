"""Goals about the points that a trainee took. Each check says whether it was met, and why."""

import itertools
import math
from collections.abc import Iterable, Sequence

from analysis.training.attempt import Attempt, doubts
from analysis.training.scenario import Goal
from control.durations import duration
from control.events import Commanded, Tripped
from control.safety.codes import Code
from daq.records import Point

Finding = tuple[bool, str]

_SAME_FLUX = 0.03
_BURN_OUT_TRIPS = (Code.BOILING_CRISIS, Code.FAST_RISE, Code.DRY_OUT, Code.WALL_OVER_TEMPERATURE)
_LEAST_WAIT_S = 60.0


def steady_points(attempt: Attempt, goal: Goal) -> Finding:
    fluxes = _distinct(attempt.sound)
    if not fluxes:
        return False, f"Of {_count(len(attempt.points), 'point')} logged, none is steady and kept."
    text = f"You kept steady points at {_listed(fluxes)} kW/m²."
    return len(fluxes) >= goal.count, text


def from_above(attempt: Attempt, goal: Goal) -> Finding:
    top = goal.flux_kw_m2 * (1 - _SAME_FLUX)
    if (peak := max(flux for _, flux in attempt.fluxes)) < top:
        return (
            False,
            f"Your highest flux was {peak:.3g} kW/m², so some nucleation sites were not activated.",
        )
    if not attempt.kept:
        return False, f"You reached {peak:.3g} kW/m², but kept no point."
    from_below = []
    for point in attempt.kept:
        before = [flux for at_s, flux in attempt.fluxes if at_s <= point.elapsed_s]
        since_top = list(itertools.takewhile(lambda flux: flux < top, reversed(before)))
        dipped = min(since_top, default=math.inf) < _flux(point) * (1 - _SAME_FLUX)
        if dipped or len(since_top) == len(before):
            from_below.append(point)
    if from_below:
        return False, f"Reached with a rising flux: {_named(from_below)}."
    return True, f"You went up to {peak:.3g} kW/m², and reached each point with a falling flux."


def low_point(attempt: Attempt, goal: Goal) -> Finding:
    if not attempt.sound:
        return False, "You kept no steady point."
    low, high = min(attempt.sound, key=_flux), max(attempt.sound, key=_flux)
    text = f"At your lowest flux, {_flux(low):.3g} kW/m², h is {_h(low)}"
    text += "." if low is high else f"; at {_flux(high):.3g} kW/m² it is {_h(high)}."
    return _flux(low) <= goal.flux_kw_m2 * (1 + _SAME_FLUX), text


def convection_points(attempt: Attempt, goal: Goal) -> Finding:
    quiet = [p for p in attempt.sound if p.direction == "up" and not attempt.boils(p)]
    if not quiet:
        return False, "You kept no steady point of natural convection with a rising flux."
    hottest = max(point.superheat_k or 0 for point in quiet)
    text = (
        f"At {_listed(_distinct(quiet))} kW/m² the tube did not boil, with up to {hottest:.1f} K."
    )
    return len(_distinct(quiet)) >= goal.count, text


def hysteresis(attempt: Attempt, _: Goal) -> Finding:
    pairs = [
        (up, down)
        for up, down in itertools.product(attempt.sound, repeat=2)
        if (up.direction, down.direction) == ("up", "down") and _same_conditions(up, down)
    ]
    if not pairs:
        return False, "No flux has a steady point with both a rising and a falling flux."
    up, down = max(pairs, key=lambda pair: _gap_k(*pair))
    doubt = math.hypot(up.u_superheat_k or 0, down.u_superheat_k or 0)
    text = (
        f"At {_flux(up):.3g} kW/m² the superheat was {up.superheat_k:.1f} K with a rising flux "
        f"and {down.superheat_k:.1f} K with a falling flux"
    )
    if _gap_k(up, down) > doubt:
        return True, f"{text}. The difference exceeds its uncertainty, {doubt:.1f} K."
    return False, f"{text}. The difference is within its uncertainty, {doubt:.1f} K."


def hasty_and_steady(attempt: Attempt, _: Goal) -> Finding:
    hasty = [point for point in attempt.points if "not-steady" in point.flags]
    pairs = [
        (quick, slow)
        for quick, slow in itertools.product(hasty, attempt.sound)
        if _same_conditions(quick, slow)
    ]
    if not hasty:
        return False, "You logged no point before steady state, so there is nothing to compare."
    if not pairs:
        return False, f"No steady point at the same flux shows the error of {_named(hasty)}."
    quick, slow = max(pairs, key=lambda pair: abs(_error_pct(*pair)))
    error, doubt = _error_pct(quick, slow), slow.u_h_pct or 0
    verdict = "outside" if abs(error) > doubt else "this time within"
    return True, (
        f"Early point {quick.id} has h = {_h(quick)} and steady point {slow.id} has {_h(slow)}: "
        f"an error of {error:+.1f} %, {verdict} the ± {doubt:.1f} % uncertainty of the steady "
        "point."
    )


def no_doubtful_points(attempt: Attempt, _: Goal) -> Finding:
    if doubtful := [point for point in attempt.kept if doubts(point)]:
        flags = ", ".join(dict.fromkeys(flag for point in doubtful for flag in doubts(point)))
        return False, f"Still in the results: {_named(doubtful)}, flagged {flags}."
    if not attempt.points:
        # A fault can strike before the first point, and that is not the trainee's doing.
        return bool(attempt.faults), "No point was logged."
    excluded = len(attempt.points) - len(attempt.kept)
    return True, f"{_count(len(attempt.kept), 'valid point')} kept, {excluded} excluded."


def near_critical(attempt: Attempt, goal: Goal) -> Finding:
    shares = [
        (100 * (point.q_kw_m2 or 0) / critical, critical, point.id)
        for point in attempt.sound
        if (critical := attempt.critical_flux(point.elapsed_s))
    ]
    if not shares:
        return False, "You kept no steady point."
    share, critical, point_id = max(shares)
    text = f"Point {point_id} is at {share:.0f} % of the critical flux, {critical:.0f} kW/m²."
    return share >= goal.critical_pct, text


def small_steps(attempt: Attempt, goal: Goal) -> Finding:
    """A step counts from the edge of the zone, or from the flux asked for a minute before."""
    orders = [e for e in attempt.commands("set") if Commanded.of(e).flux_kw_m2 is not None]
    steps = []
    for order in orders:
        at_s, wanted = order.elapsed_s, Commanded.of(order).flux_kw_m2 or 0.0
        edge = goal.critical_pct / 100 * (attempt.critical_flux(at_s, as_set=True) or math.inf)
        waited = [
            Commanded.of(e).flux_kw_m2 or 0.0 for e in orders if e.elapsed_s <= at_s - _LEAST_WAIT_S
        ]
        start = max(edge, min(attempt.flux_at(at_s), waited[-1] if waited else 0.0))
        if wanted > start:
            steps.append((wanted - start, wanted, at_s))
    if not steps:
        return False, f"You never went above {goal.critical_pct:g} % of the critical flux."
    rise, wanted, at_s = max(steps)
    if rise > goal.step_kw_m2 * 1.01:
        return False, (
            f"At {duration(at_s)} you set {wanted:g} kW/m². That was a step of {rise:.0f} kW/m² "
            "near the critical flux, with no wait."
        )
    return True, (
        f"You took {_count(len(steps), 'step')} near the critical flux, none above {rise:.2g} "
        "kW/m²."
    )


def burn_out(attempt: Attempt, _: Goal) -> Finding:
    for trip in attempt.of_kind("trip"):
        at_s = trip.elapsed_s
        flux, critical = attempt.flux_at(at_s - 1), attempt.critical_flux(at_s)
        if Tripped.of(trip).name in _BURN_OUT_TRIPS and critical and flux > 0.9 * critical:
            walls = attempt.rig.named("wall")
            before = max(attempt.readings(walls, at_s - 30, at_s - 15), default=math.nan)
            peak = max(attempt.readings(walls, at_s, at_s + 300), default=math.nan)
            return True, (
                f"The tube burnt out at {flux:.0f} kW/m²; the equation gives {critical:.0f}. The "
                f"wall temperature rose from {before:.0f} to {peak:.0f} °C, although the "
                "interlock switched the heater off."
            )
    peak = max(flux for _, flux in attempt.fluxes)
    return False, f"The tube did not burn out; your highest flux was {peak:.3g} kW/m²."


def brackets_crisis(attempt: Attempt, goal: Goal) -> Finding:
    """The critical flux lies between the last steady point and the highest flux asked for."""
    trips = [trip for trip in attempt.of_kind("trip") if Tripped.of(trip).name in _BURN_OUT_TRIPS]
    end_s = trips[0].elapsed_s if trips else math.inf
    orders = [Commanded.of(order) for order in attempt.commands("set") if order.elapsed_s <= end_s]
    high = max((order.flux_kw_m2 or 0.0 for order in orders), default=0.0)
    if not trips:
        return (
            False,
            f"There was no crisis; you set at most {high:g} kW/m².",
        )
    if not attempt.sound:
        return (
            False,
            f"With no steady point, you know only that the critical flux is below {high:g} kW/m².",
        )
    low = max(map(_flux, attempt.sound))
    text = f"The critical flux is between {low:g} and {high:g} kW/m²"
    if estimate := attempt.critical_flux(end_s - _LEAST_WAIT_S):
        text += f"; the estimate was {estimate:.0f}"
    return high - low <= goal.step_kw_m2 * 1.01, f"{text}."


def _flux(point: Point) -> float:
    return point.q_set_kw_m2 or point.q_kw_m2 or 0.0


def _h(point: Point) -> str:
    return f"{point.h_kw_m2k:.3g} kW/m²K"


def _gap_k(up: Point, down: Point) -> float:
    return (up.superheat_k or 0) - (down.superheat_k or 0)


def _error_pct(point: Point, truth: Point) -> float:
    return 100 * ((point.h_kw_m2k or 0) / (truth.h_kw_m2k or math.nan) - 1)


def _same_conditions(one: Point, other: Point) -> bool:
    same_flux = math.isclose(_flux(one), _flux(other), rel_tol=_SAME_FLUX)
    return same_flux and one.p_set_kpa == other.p_set_kpa


def _distinct(points: Iterable[Point]) -> list[float]:
    fluxes: list[float] = []
    for flux in map(_flux, points):
        if not any(math.isclose(flux, other, rel_tol=_SAME_FLUX) for other in fluxes):
            fluxes.append(flux)
    return fluxes


def _listed(values: Sequence[float]) -> str:
    *most, last = (f"{value:.4g}" for value in values)
    return f"{', '.join(most)} and {last}" if most else last


def _named(points: Sequence[Point]) -> str:
    return f"point{'s' * (len(points) > 1)} {_listed([point.id for point in points])}"


def _count(number: int, noun: str) -> str:
    return f"{number} {noun}{'s' * (number != 1)}"

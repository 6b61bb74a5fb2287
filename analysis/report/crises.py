"""What the report says of a run's boiling crises: their table, and how they were found."""

import statistics
from collections.abc import Iterator

from analysis.report.parts import SourcePart
from analysis.report.run_record import RunRecord
from analysis.report.sheets import Cell, Column, Sheet
from boiling.critical_flux import Estimate
from boiling.fluids import find_fluid
from control.quality.sweep import AVERAGE_S
from daq.records import Point
from daq.transient import TRANSIENT

_COLUMNS = (
    Column("curve", "Curve"),
    Column("p_kpa", "p", "kPa", ".1f"),
    Column("subcooling_k", "Subcooling", "K", "z.1f"),
    Column("last_steady_kw_m2", "Last steady", "kW/m²", ".1f"),
    Column("step_kw_m2", "Step", "kW/m²", ".1f"),
    Column("q_kw_m2", "Critical", "kW/m²", ".1f", "u_q_kw_m2"),
    Column("u_q_kw_m2", "±", "kW/m²", ".1f", "u_q_kw_m2"),
    Column("superheat_k", "ΔT", "K", ".1f"),
    Column("estimate_kw_m2", "Estimate", "kW/m²", ".0f"),
    Column("of_estimate", "Ratio", "", ".2f"),
)


def critical_points(part: SourcePart) -> list[Point]:
    """A run's, without those that were excluded."""
    points = part.points if part.run else ()
    return [point for point in points if "critical" in point.flags and not point.excluded]


def crisis_sheet(part: SourcePart) -> Sheet | None:
    if part.run is None or not (points := critical_points(part)):
        return None
    run = part.run

    def row(point: Point) -> list[Cell]:
        steady = [
            each.q_kw_m2
            for each in part.points
            if each.curve == point.curve and each.evidence.get("steady") and not each.excluded
        ]
        estimate = _estimate(run, point)
        return [
            point.curve,
            point.p_kpa,
            point.subcooling_k,
            max(filter(None, steady), default=None),
            point.evidence.get("step_kw_m2"),
            point.q_kw_m2,
            point.u_q_kw_m2,
            point.superheat_k,
            estimate and estimate.flux / 1e3,
            estimate and point.q_kw_m2 and 1e3 * point.q_kw_m2 / estimate.flux,
        ]

    caption = "The critical heat flux of each curve, with its 95 % uncertainty."
    if estimate := _estimate(run, points[0]):
        remarks = "".join(f"; {warning}" for warning in estimate.warnings)
        caption += (
            " The ratio is the measured value divided by the estimate for "
            f"{estimate.basis}{remarks}."
        )
    return Sheet("critical-flux", caption, _COLUMNS, list(map(row, points)), part.simulated)


def crisis_method(part: SourcePart) -> Iterator[str]:
    if not critical_points(part):
        return
    steady = not any(TRANSIENT in point.flags for point in critical_points(part))
    if steady:
        yield "The flux rose in steady steps until the crisis; then the heater was switched off"
    yield (
        "The crisis was detected when the wall temperature rose while the flux fell, when it "
        "rose faster than the flux could explain, or when the heater burned out"
    )
    yield "The critical heat flux is the highest flux before the crisis, as the mean of " + (
        "three samples" if steady else "at least three samples"
    )
    if not steady:
        yield f"The flux's rise in {AVERAGE_S:g} s, or in one step, was added to its uncertainty"
    elif any(point.evidence.get("step_kw_m2") for point in critical_points(part)):
        yield (
            "That point is not steady, so the whole of the last step was added to its uncertainty, "
            "in quadrature"
        )


def crisis_repeats(part: SourcePart) -> Iterator[str]:
    """One sentence for each pressure at which the crisis was found more than once."""
    groups: dict[float | None, list[float]] = {}
    for point in critical_points(part):
        if point.q_kw_m2:
            groups.setdefault(point.p_set_kpa, []).append(point.q_kw_m2)
    for p_kpa, fluxes in groups.items():
        if len(fluxes) > 1:
            mean = statistics.fmean(fluxes)
            yield (
                f"The critical heat flux was measured {len(fluxes)} times"
                f"{f' at {p_kpa:.4g} kPa' if p_kpa else ''}. Its mean is {mean:.4g} kW/m², and its "
                f"standard deviation {100 * statistics.stdev(fluxes) / mean:.1f} % of the mean."
            )


def _estimate(run: RunRecord, point: Point) -> Estimate | None:
    """For a plain surface, whatever the campaign expected of this one."""
    fluid = find_fluid(point.fluid)
    if point.p_kpa is None or not fluid.boils_at(1e3 * point.p_kpa):
        return None
    return run.rig.section.critical_flux(fluid.saturation(1e3 * point.p_kpa), run.subcooling_k)

"""What the report says of transient points: the rate, and how stored heat was allowed for."""

import itertools
import statistics
from collections.abc import Iterator, Sequence

from analysis.report.run_record import RunRecord
from control.events import Rewetted
from control.quality.sweep import AVERAGE_S
from daq.records import Point
from daq.transient import CARTRIDGE_S, REWETTING, U_STORED

_METHODS = {
    "rod": "by inverse conduction, with Beck's function specification on the rod's thermocouples",
    "metal": "as C·dT/dt, with the heat capacity C of the metal alone",
    "stated": "as C·dT/dt, with the heat capacity C that the campaign states",
}


def _rises(points: Sequence[Point]) -> list[tuple[float, float]]:
    """The change of flux and of time between each two points on a curve's way up."""
    return [
        (b.q_kw_m2 - a.q_kw_m2, b.elapsed_s - a.elapsed_s)
        for a, b in itertools.pairwise(p for p in points if "stored_basis" in p.evidence)
        if a.curve == b.curve and a.direction == b.direction == "up"
        if a.q_kw_m2 and b.q_kw_m2 and b.elapsed_s > a.elapsed_s
    ]


def transient_method(run: RunRecord, points: Sequence[Point]) -> Iterator[str]:
    told = [p.evidence for p in points if "stored_basis" in p.evidence and REWETTING not in p.flags]
    if not told:
        return
    yield "The points are transient: the flux was changing, and the rig was not at steady state"
    if run.protocol.get("kind") == "ramp":
        steps = f", in steps of {s:g} s" if (s := run.protocol.get("step_s")) else ""
        yield f"The set rate was {run.protocol['rate_kw_m2_s']:g} kW/m² a second{steps}"
    rate = statistics.median(abs(each["rate_kw_m2_s"]) for each in told)
    yield f"Within the points, the median measured rate was {rate:.2g} kW/m² a second"
    if rises := _rises(points):
        mean = sum(q for q, _ in rises) / sum(s for _, s in rises)
        yield f"Including the pauses, the flux rose at a mean rate of {mean:.2g} kW/m² a second"
    yield f"A point is the mean of at most {AVERAGE_S:g} s, or of three samples"
    basis, most = told[0]["stored_basis"], max(abs(each["stored_kw_m2"]) for each in told)
    yield f"The heat stored in the {run.rig.section.word} was calculated {_METHODS[basis]}"
    yield (
        f"This correction was at most {most:.2g} kW/m², and its uncertainty is taken as ± "
        f"{100 * U_STORED[basis]:g} %"
    )
    if run.rig.tube:
        yield (
            f"To allow for the heater's lag, the change of flux in {CARTRIDGE_S:g} s was added to "
            "the uncertainty"
        )
    for found in Rewetted.among(run.events) if run.version.id == 1 else ():
        yield (
            f"In curve {found.curve}, the surface wetted again at {found.q_kw_m2:.3g} ± "
            f"{found.u_q_kw_m2:.2g} kW/m², while it cooled with the heater off"
        )

"""Goals about how a trainee met a fault. Each check says whether it was met, and why."""

from analysis.training.attempt import Attempt
from analysis.training.curve_checks import Finding
from analysis.training.scenario import Goal
from control.durations import duration
from control.events import Commanded, Tripped
from daq.records import Event
from drivers.sim.faults import Fault

_NO_FAULT = (False, "The run ended before any fault started.")
_HARMLESS = (
    "thermocouple-open", "thermocouple-stuck", "thermocouple-loose", "meter-timeout", "mains-sag"
)  # fmt: skip
"""The engine works round these, and the later points are sound."""


def diagnosis(attempt: Attempt, goal: Goal) -> Finding:
    """Every fault must be named, and no report may be a guess that was wrong when made."""
    if not attempt.faults:
        return _NO_FAULT
    met, lines = True, []
    for guess in attempt.diagnoses:
        if not any(_names(guess, fault) for fault in attempt.faults):
            met = False
            said = f"At {duration(guess.at_s)} you reported {attempt.describe(guess)}"
            lines.append(f"{said}, which had not happened.")
    for fault in attempt.faults:
        report = next((report for report in attempt.diagnoses if _names(report, fault)), None)
        if report is None:
            lines.append(f"You never reported {attempt.describe(fault)}.")
        else:
            delay = duration(report.at_s - fault.at_s)
            lines.append(f"You reported {attempt.describe(fault)}, {delay} after it started.")
        met = met and report is not None and report.at_s - fault.at_s <= goal.within_s
    return met, " ".join(lines)


def heater_off(attempt: Attempt, goal: Goal) -> Finding:
    return _cut_in_time(attempt, goal, attempt.faults[0]) if attempt.faults else _NO_FAULT


def end_run(attempt: Attempt, goal: Goal) -> Finding:
    """By Stop. Cutting the heater leaves the run going, and Finish only hands the attempt in."""
    if not attempt.faults:
        return _NO_FAULT
    struck_s = attempt.faults[0].at_s
    orders = _orders(attempt, "stop", since_s=struck_s)
    if not orders:
        cut = _orders(attempt, "heater-off", since_s=struck_s)
        return (
            False,
            "You switched the heater off, but did not stop the run."
            if cut
            else "You did not stop the run.",
        )
    delay_s = orders[0].elapsed_s - struck_s
    return delay_s <= goal.within_s, f"You stopped the run {duration(delay_s)} after the fault."


def right_response(attempt: Attempt, goal: Goal) -> Finding:
    """A grave fault calls for a cut. Any other calls for the curve to go on."""
    if not attempt.faults:
        return _NO_FAULT
    if grave := next((fault for fault in attempt.faults if fault.name not in _HARMLESS), None):
        met, text = _cut_in_time(attempt, goal, grave)
        return met, f"With {attempt.describe(grave)}, the heater had to be switched off. {text}"
    fault = attempt.faults[-1]
    verdict = f"With {attempt.describe(fault)}, the curve could continue."
    if cuts := _orders(attempt, "heater-off", since_s=0.0):
        return False, f"{verdict} You switched the heater off at {duration(cuts[0].elapsed_s)}."
    known_s = max([fault.at_s, *(report.at_s for report in attempt.diagnoses)])
    stopped = attempt.commands("stop")
    if stopped and not any(point.elapsed_s > known_s for point in attempt.points):
        return False, f"{verdict} You ended the run before it had taken another point."
    return True, f"{verdict} You let the run continue."


def _cut_in_time(attempt: Attempt, goal: Goal, fault: Fault) -> Finding:
    struck_s = fault.at_s
    if not attempt.flux_at(struck_s):
        return False, "The heater was off before the fault started."
    trip = next((trip for trip in attempt.of_kind("trip") if trip.elapsed_s >= struck_s), None)
    orders = _orders(attempt, "heater-off", "stop", "set", since_s=struck_s)
    order = next((e for e in orders if _cuts(Commanded.of(e))), None)
    if trip and (order is None or order.id > trip.id):
        delay = duration(trip.elapsed_s - struck_s)
        return (
            False,
            f"An interlock switched the heater off before you did, {delay} after the fault.",
        )
    if order is None:
        return (
            False,
            f"You left the heater on for {duration(attempt.end_s - struck_s)} after the fault.",
        )
    pressures = attempt.readings(attempt.rig.named("pressure"), struck_s, order.elapsed_s)
    text = f"You switched the heater off {duration(order.elapsed_s - struck_s)} after the fault"
    if pressures:
        text += f", when the pressure had changed by {pressures[-1] - pressures[0]:+z.0f} kPa"
    restarts = [e for e in _orders(attempt, "set") if Commanded.of(e).flux_kw_m2]
    if any(e.id > order.id for e in (*restarts, *_orders(attempt, "continue"))):
        return False, f"{text}, but then switched it on again with the fault still there."
    return order.elapsed_s - struck_s <= goal.within_s, f"{text}."


def _orders(attempt: Attempt, *names: str, since_s: float = 0.0) -> list[Event]:
    """Those given unaided."""
    last = attempt.unaided[-1].id if attempt.unaided else 0
    return [e for e in attempt.commands(*names) if e.elapsed_s >= since_s and e.id <= last]


def no_trip(attempt: Attempt, _: Goal) -> Finding:
    """A trip that comes after the trainee has cut the heater is not held against them."""
    if trips := [trip for trip in attempt.of_kind("trip") if attempt.flux_at(trip.elapsed_s - 1)]:
        return (
            False,
            f"The run tripped at {duration(trips[0].elapsed_s)}: {Tripped.of(trips[0]).text}.",
        )
    if not any(flux for _, flux in attempt.fluxes):
        return False, "The heater was never on."
    return True, "No interlock had to switch the heater off."


def _names(report: Fault, fault: Fault) -> bool:
    right_channel = report.channel == fault.channel or not fault.name.startswith("thermocouple")
    return report.name == fault.name and right_channel and report.at_s >= fault.at_s


def _cuts(order: Commanded) -> bool:
    return order.command != "set" or order.flux_kw_m2 == 0

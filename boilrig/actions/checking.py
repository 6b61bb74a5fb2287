"""What `check` finds: the plan, the instruments, their speed and noise, and their agreement."""

import dataclasses
from pathlib import Path

from boiling.materials import surface_words
from boilrig.text.printing import print_json, print_line, say, warn
from boilrig.text.survey import print_rehearsal, print_survey
from control.campaign.checks import load_setup
from control.campaign.setup import Setup
from control.durations import rough
from control.prepare.instrument_check import check_instruments
from control.procedures.plan import Plan, plan
from control.run.leftover_heat import leftover_heat
from drivers.errors import InstrumentError

_WOULD_TRIP = 3


def check_campaign(
    path: Path, *, simulate: bool, as_json: bool, rehearse_s: float | None = None
) -> int:
    """The exit status. Raises `InstrumentError`, after printing, if an instrument fails."""
    setup = load_setup(path, simulate=simulate)
    planned = plan(setup)
    if not as_json:
        _print_plan(setup, planned)
    warnings = [*setup.warnings, *setup.rig.power.recommendations()]
    for warning in warnings:
        warn(warning)
    reports, isothermal, rehearsal = check_instruments(setup, rehearse_s)
    readings = {each.channel: each.value for report in reports for each in report.readings}
    left_on = [] if setup.simulate else leftover_heat(setup.rig, readings)
    for warning in left_on:
        warn(f'{warning}. To switch the heaters off: boilrig heater-off "{path}"')
    if as_json:
        print_json(
            {
                "simulated": setup.simulated,
                "plan": planned.lines(),
                "points": planned.points,
                "duration_s": planned.duration_s,
                "warnings": [*warnings, *left_on],
                "instruments": [dataclasses.asdict(report) for report in reports],
                "isothermal": isothermal.model_dump(),
                "rehearsal": rehearsal and dataclasses.asdict(rehearsal),
            }
        )
    else:
        print_survey(reports)
        if rehearsal:
            print_rehearsal(rehearsal)
        if isothermal.deviations_k:
            print_line(f"\nIsothermal check: {isothermal.text}")
    for warning in rehearsal.warnings if rehearsal else ():
        warn(warning)
    if failed := [report for report in reports if not report.ok]:
        lines = [f"instrument {report.name}: {report.problem}" for report in failed]
        raise InstrumentError("\n".join(lines))
    if isothermal.outliers:
        warn(f"isothermal check: {isothermal.text}")
    passed = rehearsal.limits_passed if rehearsal else []
    for limit in passed:
        say(f"error: a limit is exceeded before any heating. {limit}")
    return _WOULD_TRIP if passed else 0


def _print_plan(setup: Setup, planned: Plan) -> None:
    protocol, rule = setup.campaign.protocol, setup.campaign.steady_state
    rig = f"the SIMULATED rig {setup.rig.name}" if setup.simulated else f"rig {setup.rig.name}"
    print_line(
        f"{protocol.kind.capitalize()}: {setup.fluid.name} on "
        f"{surface_words(setup.material, setup.ra_um)}, on {rig}"
    )
    print_line(
        f"Steady: under {rule.band_k:g} K for {rule.window_s:g} s; a point is the mean of the "
        f"last {rule.average_s:g} s\n"
    )
    for place, line in enumerate(planned.lines(), 1):
        print_line(f"{place:3d}. {line}")
    print_line()
    if top := max((step.flux or 0 for step, _ in planned.steps), default=0):
        critical, p_kpa = min((setup.critical_flux_kw_m2(p), p) for p in setup.pressures_kpa)
        lead = "The highest flux is"
        if setup.loads.seeks_crisis:
            lead = "The steps may rise to"
        elif not setup.flux_foreseen:
            lead = "With no loss, the highest flux would be"
        print_line(
            f"{lead} {top / critical:.0%} of the critical heat flux, "
            f"{critical:.0f} kW/m² at {p_kpa:g} kPa. That is an estimate for "
            f"{setup.critical_flux(p_kpa).basis}; the crisis may occur at a much lower flux."
        )
    if planned.duration_s is None:
        print_line("It runs until it is stopped.\n")
    else:
        count = planned.points if planned.countable else "Transient"
        print_line(f"{count} {setup.kind.record_noun}s in about {rough(planned.duration_s)}.\n")

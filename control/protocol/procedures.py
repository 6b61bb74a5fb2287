"""The lab procedures, each read from top to bottom.

A protocol yields steps, and events to record. It yields only what is still missing, so a
resume, a retake and a dry run are all just another call.
"""

import itertools
from collections.abc import Callable, Iterator, Sequence

from boiling.repeatability import repeatability
from control.campaign.kinds import KindName
from control.campaign.ladder import ladder
from control.campaign.setup import Setup
from control.events import Repeated
from control.protocol.progress import Progress
from control.protocol.steps import (
    Age,
    ByHand,
    Climb,
    Close,
    Condition,
    Isothermal,
    Level,
    Overreach,
    Ramp,
    Record,
    Recover,
    Rest,
    Slot,
    Soak,
    Step,
    Watch,
)
from control.protocol.steps.output_test import Nudge
from control.protocol.steps.preparing import Degas, Sense
from control.protocol.steps.tuning import Listen, Settle
from daq.records import Event

Procedure = Iterator[Step | Event]

_LISTEN_S = (300.0, 1800.0)  # the noise is measured over one steady window, within these limits


def descending(setup: Setup, progress: Progress) -> Procedure:
    protocol, pressures = setup.campaign.protocol, setup.pressures_kpa
    for curve, p_kpa in enumerate(pressures, 1):
        yield from _downward_curve(setup, _downward(setup, progress, curve, p_kpa))
    if not protocol.repeat_first:
        return
    for original, p_kpa in enumerate(pressures[: protocol.max_repeats], 1):
        repeat = len(pressures) + original
        yield from _downward_curve(setup, _downward(setup, progress, repeat, p_kpa))
        if repeat not in progress.verdicts:
            yield _verdict(progress, original, repeat, p_kpa)
        if progress.verdicts.get(repeat, True):
            return


def ascending(setup: Setup, progress: Progress) -> Procedure:
    for curve, p_kpa in enumerate(setup.pressures_kpa, 1):
        yield from _upward_curve(setup, progress, curve, p_kpa)


def natural_convection(setup: Setup, progress: Progress) -> Procedure:
    for curve, p_kpa in enumerate(setup.pressures_kpa, 1):
        yield from _upward_curve(setup, progress, curve, p_kpa, setup.campaign.protocol.on_boiling)


def hysteresis(setup: Setup, progress: Progress) -> Procedure:
    """Two curves a pressure: up, then down from just below the top."""
    top, *below = sorted(setup.fluxes_kw_m2, reverse=True)
    for index, p_kpa in enumerate(setup.pressures_kpa):
        up, down = 2 * index + 1, 2 * index + 2
        climbing = any(progress.missing(Slot(up, step)) for step in range(1, len(below) + 2))
        yield from _upward_curve(setup, progress, up, p_kpa)
        if records := _records(progress, down, p_kpa, below, "down"):
            # A skipped top step leaves the flux short of its maximum, so ramp in any case.
            if not climbing:
                yield Condition(p_kpa=p_kpa, next_flux=top, serves=_slots(records))
            yield Ramp(p_kpa=p_kpa, flux=top, serves=_slots(records))
            yield from records


def ageing(setup: Setup, progress: Progress) -> Procedure:
    protocol, (p_kpa,) = setup.campaign.protocol, setup.pressures_kpa
    gentle, cold = protocol.ageing_flux_kw_m2, True
    for curve, age_h in enumerate(protocol.ages_h, 1):
        if not (records := _downward(setup, progress, curve, p_kpa)):
            continue
        begun = len(records) < len(setup.fluxes_kw_m2)
        if age_h > setup.campaign.surface.age_h and not begun:
            if cold:
                # The gentle flux alone may never start a cold surface boiling.
                top = max(gentle, _top_flux(setup))
                yield Condition(p_kpa=p_kpa, next_flux=top, serves=_slots(records))
                if top > gentle:
                    yield Ramp(p_kpa=p_kpa, flux=top, serves=_slots(records))
            yield Ramp(p_kpa=p_kpa, flux=gentle, serves=_slots(records))
            yield Age(p_kpa=p_kpa, flux=gentle, until_h=age_h)
            cold = False
        yield from _downward_curve(setup, records, cold=cold)
        cold = False


def critical_flux(setup: Setup, progress: Progress) -> Procedure:
    """Steady steps upward until the crisis, then cool. A wire that burns out ends the campaign."""
    protocol = setup.campaign.protocol
    pressures = [p_kpa for p_kpa in setup.pressures_kpa for _ in range(1 + protocol.repeats)]
    for curve, p_kpa in enumerate(pressures, 1):
        if progress.burnt_out:
            return
        if not (climbs := _climbs(setup, progress, curve, p_kpa)):
            continue
        yield Condition(p_kpa=p_kpa, next_flux=climbs[0].flux, serves=_slots(climbs))
        yield Rest(p_kpa=p_kpa, seconds=protocol.rest_s)
        for climb in climbs:
            yield climb
            critical = progress.critical_point(curve)
            if progress.burnt_out or (critical and critical.slot == climb.slot):
                yield Recover(p_kpa=p_kpa, sound_c=critical.t_wall_c if critical else None)
                break
        if not (progress.burnt_out or progress.critical_point(curve)):
            text = (
                f"Curve {curve} reached its highest step, {climbs[-1].flux:g} kW/m², with no crisis"
            )
            yield Event("no-crisis", text, "warning")


def calibration(setup: Setup, progress: Progress) -> Procedure:
    """Up through the levels and back down, several times."""
    protocol = setup.campaign.protocol
    there_and_back = [*protocol.levels_c, *protocol.levels_c[-2::-1]]
    for run in range(1, protocol.cycles + 1):
        for step, bath_c in enumerate(there_and_back, 1):
            if progress.missing(slot := Slot(run, step)):
                direction = "up" if step <= len(protocol.levels_c) else "down"
                yield Level(bath_c=bath_c, slot=slot, direction=direction, serves=(slot,))


def tuning(setup: Setup, progress: Progress) -> Procedure:
    """Up to one flux and down to another, which moves the bath both ways; then keep still."""
    (p_kpa,), (high, *_, low) = setup.pressures_kpa, setup.fluxes_kw_m2
    if progress.tuned or not progress.missing(slot := Slot(1, 1)):
        return
    yield Condition(p_kpa=p_kpa, next_flux=high, serves=(slot,))
    yield Ramp(p_kpa=p_kpa, flux=high, serves=(slot,))
    yield Settle(p_kpa=p_kpa, flux=high, serves=(slot,))
    yield Settle(p_kpa=p_kpa, flux=low, falls=True, serves=(slot,))
    window_s = max(_LISTEN_S[0], min(_LISTEN_S[1], setup.campaign.steady_state.window_s))
    yield Listen(p_kpa=p_kpa, flux=low, seconds=window_s, serves=(slot,))


def manual(setup: Setup, progress: Progress) -> Procedure:
    last = progress.taken[-1] if progress.taken else None
    p_kpa = (last and last.p_set_kpa) or setup.pressures_kpa[0]
    yield ByHand(p_kpa=p_kpa, curve=last.slot.curve if last else 1)


def log(setup: Setup, progress: Progress) -> Procedure:
    yield Watch()


def output_test(setup: Setup, progress: Progress) -> Procedure:
    yield Nudge()


PROTOCOLS: dict[KindName, Callable[[Setup, Progress], Procedure]] = {
    "descending": descending,
    "ascending": ascending,
    "hysteresis": hysteresis,
    "natural-convection": natural_convection,
    "ageing": ageing,
    "critical-flux": critical_flux,
    "calibration": calibration,
    "tuning": tuning,
    "manual": manual,
    "log": log,
    "output-test": output_test,
}


def procedure(setup: Setup, progress: Progress) -> Procedure:
    """The campaign's protocol, with what comes before and after every one that heats."""
    if setup.kind.regulates and progress.isothermal_due:
        yield Isothermal(seconds=min(Isothermal.seconds, setup.campaign.steady_state.window_s))
    last: Step | None = None
    for item in PROTOCOLS[setup.campaign.protocol.kind](setup, progress):
        if isinstance(item, Event):
            yield item
            continue
        if last is None and item.p_kpa is not None:
            yield from (step.on(setup) for step in _preparation(setup, progress, item.p_kpa))
        last = item
        yield item.on(setup)
    if last and last.flux is not None:
        yield Close(p_kpa=last.p_kpa)


def steps_ahead(setup: Setup, progress: Progress) -> list[Step]:
    """A dry run of what is still missing, from a cold start."""
    return [item for item in procedure(setup, progress) if not isinstance(item, Event)]


def _preparation(setup: Setup, progress: Progress, p_kpa: float) -> Iterator[Step]:
    """Done once, and again after a resume. Without it, none of the missing points can be taken."""
    seconds, powers_w = setup.campaign.protocol.degas_s, setup.section.sensing_w
    degas, sense = seconds and not progress.degassed, len(progress.sensed) < len(powers_w)
    ahead = PROTOCOLS[setup.campaign.protocol.kind](setup, progress) if degas or sense else ()
    slots = tuple(dict.fromkeys(s for i in ahead if not isinstance(i, Event) for s in i.serves))
    if degas:
        yield Degas(p_kpa=p_kpa, seconds=seconds, serves=slots)
    if sense:
        yield Condition(p_kpa=p_kpa, next_flux=0.0, serves=slots)
        for level, watts in enumerate(powers_w):
            yield Sense(p_kpa=p_kpa, flux=watts / setup.watts_per_flux, level=level, serves=slots)


def _top_flux(setup: Setup) -> float:
    protocol = setup.campaign.protocol
    return protocol.max_flux_kw_m2 or setup.fluxes_kw_m2[0]


def _downward(setup: Setup, progress: Progress, curve: int, p_kpa: float) -> list[Record]:
    return _records(progress, curve, p_kpa, setup.fluxes_kw_m2, "down")


def _downward_curve(setup: Setup, records: Sequence[Record], *, cold: bool = True) -> Procedure:
    """However few points are missing, they are reached from the maximum."""
    if not records:
        return
    protocol, p_kpa, top = setup.campaign.protocol, records[0].p_kpa, _top_flux(setup)
    if cold and p_kpa:
        yield Condition(p_kpa=p_kpa, next_flux=top, serves=_slots(records))
    yield Ramp(p_kpa=p_kpa, flux=top, serves=_slots(records))
    if protocol.soak_s:
        yield Soak(p_kpa=p_kpa, flux=top, seconds=protocol.soak_s)
    yield from records


def _upward_curve(
    setup: Setup, progress: Progress, curve: int, p_kpa: float, on_boiling: str = ""
) -> Procedure:
    def wanted(record: Record) -> bool:
        return on_boiling != "end" or record.slot.step < progress.onsets.get(curve, len(fluxes) + 1)

    fluxes = sorted(setup.fluxes_kw_m2)
    if records := list(filter(wanted, _records(progress, curve, p_kpa, fluxes, "up", on_boiling))):
        yield Condition(p_kpa=p_kpa, next_flux=records[0].flux, serves=_slots(records))
        yield Rest(p_kpa=p_kpa, seconds=setup.campaign.protocol.rest_s)
        yield from filter(wanted, records)


def _records(
    progress: Progress,
    curve: int,
    p_kpa: float,
    fluxes: Sequence[float],
    direction: str,
    on_boiling: str = "",
) -> list[Record]:
    places = [(Slot(curve, step), flux) for step, flux in enumerate(fluxes, 1)]
    return [
        Record(
            p_kpa=p_kpa,
            flux=flux,
            slot=slot,
            serves=(slot,),
            direction=direction,
            on_boiling=on_boiling,
        )
        for slot, flux in places
        if progress.missing(slot)
    ]


def _climbs(setup: Setup, progress: Progress, curve: int, p_kpa: float) -> list[Climb]:
    """Those that are missing, below the crisis if it has been found."""
    fluxes, estimate = ladder(setup, p_kpa), setup.critical_flux_kw_m2(p_kpa)
    if critical := progress.critical_point(curve):
        fluxes = fluxes[: critical.slot.step]
    return [
        (Climb if below < estimate else Overreach)(
            p_kpa=p_kpa, flux=flux, below=below, slot=slot, serves=(slot,), direction="up"
        )
        for step, (below, flux) in enumerate(itertools.pairwise([0.0, *fluxes]), 1)
        if progress.missing(slot := Slot(curve, step))
    ]


def _slots(records: Sequence[Record]) -> tuple[Slot, ...]:
    return tuple(record.slot for record in records)


def _verdict(progress: Progress, original: int, repeat: int, p_kpa: float) -> Event:
    found = repeatability(progress.curve(original), progress.curve(repeat))
    if found is None:
        text = f"Curves {original} and {repeat} have no points in common to compare"
        return Repeated(curve=repeat, original=original, agrees=False).event(text, "warning")
    details = Repeated(
        curve=repeat,
        original=original,
        agrees=found.agrees,
        compared=len(found.points),
        within=found.within,
        shift_pct=found.shift_pct,
    )
    text = (
        f"Curve {repeat} {'repeats' if found.agrees else 'does not repeat'} curve {original} at "
        f"{p_kpa:g} kPa: {found.within} of {len(found.points)} points agree, and h moved by "
        f"{found.shift_pct:+.1f} % (± {found.allowed_shift_pct:.1f} % allowed)"
    )
    if found.agrees:
        return details.event(text)
    return details.event(f"{text}. The surface has aged", "warning")

"""A procedure's steps, with those that come before and after every one that heats."""

import contextlib
import itertools
from collections.abc import Iterator

from control.procedures.contract import Items, Procedure
from control.procedures.progress import Progress
from control.procedures.script import ProcedureError
from control.procedures.steps.approach import Close, Condition, Isothermal
from control.procedures.steps.base import Step
from control.procedures.steps.preparing import Degas, Sense
from control.procedures.steps.waiting import Question, Wait
from daq.records import Event

_NEAR_THE_CRISIS = ("recording", "ramping", "recovering")


def sequence(procedure: Procedure, progress: Progress) -> Items:
    """Only what is missing, so a resume, a retake and a dry run are all just another call."""
    setup = procedure.setup
    if progress.tripped_in_crisis:
        text = "The last session ended in a boiling crisis, and the same flux will cause another"
        yield Event("warning", f"{text}. Stop the run, unless you removed the cause", "warning")
    if setup.kind.regulates and progress.isothermal_due:
        yield Isothermal(seconds=min(Isothermal.seconds, setup.campaign.steady_state.window_s))
    last: Step | None = None
    for item in procedure.missing_steps(progress):
        if not isinstance(item, Step) or (last is None and item.p_kpa is None):
            yield item
            continue
        if last is None and item.p_kpa is not None:
            yield from _fresh_consent(procedure, progress)
            yield from (step.on(setup) for step in _preparation(procedure, progress, item.p_kpa))
        last = item
        yield item.on(setup)
    if last and last.flux is not None:
        yield Close(p_kpa=last.p_kpa)


def steps_ahead(procedure: Procedure, progress: Progress) -> list[Step]:
    """A dry run of what is still missing, from a cold start. It may raise `ProcedureError`."""
    items = sequence(procedure, progress)
    return [item for item in items if isinstance(item, Step) and not isinstance(item, Wait)]


def steps_in_sight(items: Items) -> list[Step]:
    """A dry run for a live engine: it ends where a procedure is slow, or fails."""
    steps: list[Step] = []
    with contextlib.suppress(ProcedureError):
        for item in itertools.takewhile(lambda item: not isinstance(item, Wait), items):
            steps += [item] if isinstance(item, Step) else []
    return steps


def _fresh_consent(procedure: Procedure, progress: Progress) -> Items:
    """After a kill in a climb or the cooling that follows, nobody knows what the surface bore."""
    kills = sum(phase in _NEAR_THE_CRISIS for phase in progress.killed_in)
    if procedure.setup.loads.seeks_crisis and kills and (0, kills) not in progress.answers:
        word = procedure.setup.section.word
        text = (
            f"The run was interrupted at or near the boiling crisis, so the {word} may be damaged"
        )
        yield Event("warning", f"{text}. Nothing is heated until the operator agrees", "warning")
        ask = f"Inspect the {word}. To heat to the boiling crisis again, answer yes"
        yield Question(text=ask, place=(0, kills), only="yes")


def _preparation(procedure: Procedure, progress: Progress, p_kpa: float) -> Iterator[Step]:
    """Done once, and again after a resume. Without it, none of the missing points can be taken."""
    setup = procedure.setup
    seconds, powers_w = setup.campaign.protocol.degas_s, setup.section.sensing_w
    degas, sense = seconds and not progress.degassed, len(progress.sensed) < len(powers_w)
    ahead = steps_in_sight(procedure.missing_steps(progress)) if degas or sense else ()
    slots = tuple(dict.fromkeys(slot for step in ahead for slot in step.serves))
    if degas:
        yield Degas(p_kpa=p_kpa, seconds=seconds, serves=slots)
    if sense:
        yield Condition(p_kpa=p_kpa, next_flux=0.0, serves=slots)
        for level, watts in enumerate(powers_w):
            yield Sense(p_kpa=p_kpa, flux=watts / setup.watts_per_flux, level=level, serves=slots)

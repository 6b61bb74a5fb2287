"""Commands that only add to a run's record, and so also work when no engine is running."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from boiling.errors import InputError
from control.campaign.kinds import kind_named
from control.events import Excluded, Retake
from control.procedures.progress import Progress, Slot
from daq.records import Event
from daq.store.reader import Run
from daq.store.writer import RunWriter

ANNOTATIONS = ("note", "exclude", "retake")


def annotation(
    command: str, arguments: Mapping[str, Any], progress: Progress, kind: str, age_h: float
) -> Event:
    """The event for one of `ANNOTATIONS`, in a run of this kind whose surface has this age."""
    if command == "note":
        return Event("note", _text(arguments, "text", "a note"))
    if command == "exclude":
        point_id = _point_id(arguments, progress)
        if point_id in progress.excluded:
            raise InputError(f"point {point_id} is already excluded")
        return Excluded(
            point_id=point_id, reason=_text(arguments, "reason", "the reason")
        ).announced()
    if not kind_named(kind).planned:
        raise InputError(f"a {kind} run has no steps to retake; exclude the point and take another")
    if arguments.get("curve") is None:
        slot = progress.taken[_point_id(arguments, progress) - 1].slot
    else:
        slot = Slot(whole(arguments, "curve"), whole(arguments, "step"))
    if progress.missing(slot):
        raise InputError(f"curve {slot.curve}, step {slot.step} has not been taken or skipped yet")
    if cause := _retake_fault(kind, progress, slot.curve, age_h):
        raise InputError(cause)
    text = f"Curve {slot.curve}, step {slot.step} is to be taken again"
    return Retake(**slot._asdict(), points_so_far=len(progress.taken)).event(text)


def annotate_finished_run(folder: Path, command: str, arguments: Mapping[str, Any]) -> str:
    if command not in ANNOTATIONS:
        raise InputError(f"{folder}: is not running; `boilrig resume` starts it again")
    with RunWriter.reopen(folder) as store, Run(folder) as run:
        kind = str(run.snapshot.get("mode"))
        age_h = (run.last_sample() or {}).get("age_h") or 0.0
        event = annotation(command, arguments, Progress.of(run), kind, age_h)
        store.record([event])
    return reply_to(event) + (" at `boilrig resume`" if command == "retake" else "")


def reply_to(event: Event) -> str:
    return "Noted" if event.kind == "note" else event.text


def whole(arguments: Mapping[str, Any], key: str) -> int:
    value = arguments.get(key)
    if not isinstance(value, int) or isinstance(value, bool):
        raise InputError(f"{key} must be a whole number")
    return value


def _retake_fault(kind: str, progress: Progress, curve: int, age_h: float) -> str | None:
    from control.campaign.procedure import procedure_named
    from control.procedures.contract import Procedure

    try:
        procedure = procedure_named(kind)
    except InputError:
        return None  # it is not installed here, and the resume will be elsewhere
    assert issubclass(procedure, Procedure)
    return procedure.retake_fault(progress, curve, age_h)


def _point_id(arguments: Mapping[str, Any], progress: Progress) -> int:
    """By default the latest."""
    count = len(progress.taken)
    if not count:
        raise InputError("the run has no points yet")
    point_id = count if arguments.get("point_id") is None else whole(arguments, "point_id")
    if not 1 <= point_id <= count:
        raise InputError(f"there is no point {point_id}; the run has points 1 to {count}")
    return point_id


def _text(arguments: Mapping[str, Any], key: str, what: str) -> str:
    value = arguments.get(key)
    if not isinstance(value, str) or not value.strip():
        raise InputError(f"{what} cannot be empty")
    return value

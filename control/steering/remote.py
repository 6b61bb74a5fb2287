"""Watching and steering a run from another process, through files.

The engine keeps `status.json` up to date and collects commands from `commands/`, both in the run's
folder and in its entry of this PC's register. So no port is open, the folder's permissions decide
who may steer, and the engine can be reached when its own folder cannot.
"""

import contextlib
import enum
import json
import secrets
import time
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, Self

from pydantic import ValidationError

from boiling.errors import InputError
from control.register import entry_of_run
from control.safety.off import Power, as_recorded
from control.steering.command_folder import COMMANDS, PATIENCE_S, STATUS, CommandFolder
from control.steering.plan_record import PLAN_RECORD, plan_of
from control.steering.status import Status
from daq.files import os_cause, read_bytes, replacing
from daq.locks import is_running
from daq.store import schema
from daq.store.reader import Run

MAX_TEXT = 10_000

_MAX_STATUS_BYTES = 5_000_000
_POLL_S = 0.02
_FRESH_S = 2.0
_SHUT_S = 5.0  # long enough for the store to follow a folder that was renamed


class Refusal(enum.StrEnum):
    """Why an engine refused a command, where its sender must tell."""

    NOT_CONFIRMED_OFF = "not-confirmed-off"
    NO_ENGINE = "no-engine"
    """A waiting plan has ended, and leaves the cut to the sender."""
    OTHER = "other"


class RefusedError(InputError):
    def __init__(self, text: str, code: str = Refusal.OTHER) -> None:
        super().__init__(text)
        self.code = code


class UnreachableError(InputError):
    """A live engine could not be given a command, or did not answer."""


def read_status(folder: Path | str) -> dict[str, Any]:
    """`load_status`, as the dictionary that `status --json` prints."""
    return load_status(Path(folder)).model_dump()


def load_status(folder: Path) -> Status:
    """What a run is doing, or how it ended. `state` is "interrupted" if its engine died."""
    entry = entry_of_run(folder)
    status = _published(entry.place) if entry and entry.alive else None
    running: bool | None = True
    if status is None or (_age_s(status) or 0) > _FRESH_S:
        running = status is not None or is_running(folder)
        found = filter(None, [status, _published(folder)])
        status = max(found, key=lambda each: each.updated_utc_s or 0, default=None)
    if running is False and status and (folder / PLAN_RECORD).exists():
        if status.phase != "ended":
            status = _of_killed_plan(folder, status)
    elif running is False or status is None:
        with Run(folder) as run:
            status = _as_stored(run, status or Status(), running=bool(running))
    if running is None:  # no right to the lock, so judge by freshness
        running = status.phase != "ended" and (_age_s(status) or 0) < PATIENCE_S
    return status.changed(status_age_s=_age_s(status), running=running)


def _of_killed_plan(folder: Path, last: Status) -> Status:
    """The run that it was in knows whether the heaters have been confirmed off since."""
    plan, heaters_on = plan_of(folder), None
    for cell in plan.cells if plan else ():
        with contextlib.suppress(InputError):
            if cell.state == "running":
                heaters_on = load_status(folder / Path(cell.folder).name).heaters_on
    detail = "the plan's process ended unexpectedly"
    return last.ended(state="interrupted", detail=detail, heaters_on=heaters_on)


def withdraw_status(folder: Path) -> None:
    """How the last engine ended must not be taken for the state of the one that is starting."""
    with contextlib.suppress(OSError):
        (folder / STATUS).unlink()


def send(folder: Path | str, command: str, **arguments: Any) -> str:
    """Give a command to a run's engine and return its reply. A refusal raises `InputError`.

    A note, an exclusion or a retake is recorded directly if no engine is running.
    """
    folder = Path(folder)
    folder = folder.parent if folder.name == schema.DATABASE else folder
    if any(isinstance(value, str) and len(value) > MAX_TEXT for value in arguments.values()):
        raise InputError(f"the text is too long; the limit is {MAX_TEXT:,} characters")
    if command == "exclude" and isinstance(point_id := arguments.get("point_id"), int):
        from daq.store.correcting import exclude_again

        if reply := exclude_again(folder, point_id, str(arguments.get("reason") or "")):
            return reply
    if (reply := exchange(folder, {"command": command, **arguments})) is not None:
        return reply
    if (folder / PLAN_RECORD).exists():
        raise InputError(f"{folder}: this plan is not running; `boilrig plan FILE --run` starts it")
    from control.steering.annotations import annotate_finished_run

    Run(folder).close()
    return annotate_finished_run(folder, command, arguments)


def exchange(
    folder: Path, message: Mapping[str, Any], patience_s: float = PATIENCE_S
) -> str | None:
    """The engine's reply, or None if there is no engine, or it ended without taking the command."""
    entry = entry_of_run(folder)
    if not (entry and entry.alive) and is_running(folder) is False:
        return None
    for place in [entry.place, folder] if entry and entry.alive else [folder]:
        request = place / COMMANDS / f"{time.time_ns():020d}-{secrets.token_hex(4)}.json"
        try:
            request.parent.mkdir(exist_ok=True)
            with replacing(request, sync=False) as scratch:
                scratch.write_text(json.dumps(message), encoding="utf-8")
        except OSError as error:
            cause = os_cause(error)
        else:
            return _await_reply(folder, request, patience_s)
    raise UnreachableError(f"{folder}: this user cannot send commands to it: {cause}")


def _await_reply(folder: Path, request: Path, patience_s: float) -> str | None:
    answer, deadline = request.with_suffix(".reply"), time.monotonic() + patience_s
    try:
        while time.monotonic() < deadline:
            ended = is_running(request.parent.parent) is False
            with contextlib.suppress(OSError):
                reply = json.loads(answer.read_bytes())
                if not reply["ok"]:
                    raise RefusedError(reply["text"], reply.get("refusal", Refusal.OTHER))
                return str(reply["text"])
            if ended:
                return None
            time.sleep(_POLL_S)
        raise UnreachableError(f"{folder}: its engine did not answer within {patience_s:g} s")
    finally:
        for path in (request, answer):
            with contextlib.suppress(OSError):
                path.unlink()


class RemoteControl:
    """The engine's end. While it is entered, no method touches a file."""

    def __init__(self, folder: Path, entry: Path | None = None) -> None:
        """`entry` is the engine's place in the register."""
        self._folders = [
            CommandFolder(folder),
            *([CommandFolder(entry, public=True)] if entry else []),
        ]

    def __enter__(self) -> Self:
        for folder in self._folders:
            folder.start()
        return self

    def __exit__(self, *_: object) -> None:
        for folder in self._folders:
            folder.stop(_SHUT_S)

    @property
    def failure(self) -> str | None:
        """Why nobody can steer the run, if that is so."""
        for folder in self._folders:
            if (since := folder.shut_since) is None or time.monotonic() - since < _SHUT_S:
                return None
        return f"{self._folders[0].folder}: is gone or read-only, so nobody could stop the run"

    def moved(self, folder: Path) -> None:
        self._folders[0].folder = folder

    def publish(self, status: Status) -> None:
        """The replies to commands served so far follow it."""
        for folder in self._folders:
            folder.publish(status)

    def serve(self, obey: Callable[[str, Mapping[str, Any]], str]) -> bool:
        """Pass each waiting command to `obey`, oldest first, and say whether there was any."""
        served = False
        for folder in self._folders:
            folder.look()
            while folder.requests:
                request, data = folder.requests.popleft()
                served = True
                try:
                    folder.reply(request, obey(*_parsed(data)))
                except InputError as error:
                    code = error.code if isinstance(error, RefusedError) else Refusal.OTHER
                    folder.reply(request, str(error), code)
        return served


def _age_s(status: Status) -> float | None:
    return None if status.updated_utc_s is None else max(0.0, time.time() - status.updated_utc_s)


def _parsed(data: bytes) -> tuple[str, dict[str, Any]]:
    try:
        message = json.loads(data)
        return str(message.pop("command")), message
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
        raise InputError("that is not a command") from None


def _published(folder: Path) -> Status | None:
    try:
        status = Status.model_validate(json.loads(read_bytes(folder / STATUS, _MAX_STATUS_BYTES)))
    except (ValueError, RecursionError):
        return None
    return status if status.model_fields_set else None


def _as_stored(run: Run, published: Status, *, running: bool) -> Status:
    """The database outranks `status.json`, which a crash leaves behind and a copy may lack."""
    session, last = run.sessions()[-1], run.last_sample() or {}
    try:
        status = Status.model_validate(
            published.model_dump()
            | {
                "kind": session.snapshot.get("mode"),
                "simulated": run.simulated,
                "replayed": session.snapshot.get("replayed"),
                "elapsed_s": last.get("elapsed_s", 0.0),
                "readings": {name: last.get(name) for name in run.channels},
                "points": run.query("SELECT count(*) FROM points WHERE version = 1")[0][0]
                + run.query("SELECT count(*) FROM events WHERE kind = 'calibration-level'")[0][0],
            }
        )
    except ValidationError as error:
        raise InputError(
            f"{run.path}: is damaged: no valid {error.errors()[0]['loc'][0]}"
        ) from None
    if running:
        return status
    crashed = "the engine ended without closing the run; `boilrig resume` continues it"
    # A database that cannot be written cannot record that it tripped the run either.
    tripped = published.detail if published.trip else None
    return status.ended(
        state=session.outcome or ("interrupted" if tripped is None else "tripped"),
        detail=(session.detail or "") if session.outcome else tripped or crashed,
        metered=Power.UNKNOWN,
        heaters_on=_heaters_on(run, status, published),
    )


def _heaters_on(run: Run, stored: Status, published: Status) -> bool | None:
    """With no engine: False only if that was measured or read back after it last heated."""
    meanings = {Power.ON: True, Power.OFF: False, Power.UNKNOWN: None}
    said = None
    if published.phase == "ended":
        said = next(power for power, on in meanings.items() if on is published.heaters_on)
    elif not stored.protocol.heats:
        said = Power.OFF
    elif published.trip and published.trip.confirmed_off is False:
        said = Power.UNKNOWN  # a database that failed has no event of it
    return meanings[as_recorded(run, said)]

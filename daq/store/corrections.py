"""Corrections of a run: one small file each, beside the database, and never changed or removed.

So they need no lock, work while the run is live, and two programs cannot overwrite each other's.
"""

import json
import os
import re
import secrets
import time
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from boiling.errors import InputError
from daq.files import os_cause, read_bytes, saving
from daq.records import iso_time

FOLDER, ATTACHMENTS = "corrections", "attachments"
MAX_TEXT = 10_000
_NAME = re.compile(r"\d{20}-[0-9a-f]{8}.*\.json")
_MAX_BYTES = 2_000_000


class _Record(BaseModel):
    model_config = ConfigDict(frozen=True, allow_inf_nan=False, defer_build=True)


class LabRecord(_Record):
    """What was boiled on, and by whom. A run's snapshot holds it under the key `lab`."""

    specimen: str = ""
    surface: int = 1
    """The number of the specimen's surface: 2 after the first refinishing."""
    details: dict[str, str | float | int | bool] = Field(default_factory=dict)
    operator: str = ""


class Correction(_Record):
    kind: Literal["void", "unvoid", "exclude", "include", "attach", "mend"]
    time: str = ""
    reason: str = ""
    curve: int | None = None
    point: int | None = None
    points_so_far: int | None = None
    file: str | None = None
    """An attachment's name in the folder `attachments`."""
    assigned: LabRecord | None = None
    operator: str | None = None
    finish: str | None = None
    age_h: float | None = None
    """At the start of the run."""

    def __str__(self) -> str:
        stated = self.model_dump(include={"curve", "point", "file", "operator", "finish", "age_h"})
        stated["specimen"] = self.assigned and self.assigned.specimen
        words = [f"{key} {value}" for key, value in stated.items() if value is not None]
        return ": ".join(
            filter(None, [f"{self.kind} {', '.join(words) or 'the run'}", self.reason])
        )


@dataclass
class Corrections:
    """What a run's corrections add up to. The latest on any one subject stands."""

    history: list[Correction] = field(default_factory=list)
    voided: dict[int | None, str] = field(default_factory=dict)
    """The reason, by curve; under None for the whole run."""
    points: dict[int | None, Correction] = field(default_factory=dict)
    """By point, its latest exclusion or inclusion."""
    mended: Correction = field(default_factory=lambda: Correction(kind="mend"))

    @classmethod
    def of(cls, folder: Path) -> Self:
        found = cls([_read(folder / FOLDER / name) for name in names(folder)])
        for each in found.history:
            if each.kind == "void":
                found.voided[each.curve] = each.reason
            elif each.kind == "unvoid":
                found.voided.pop(each.curve, None)
            elif each.kind in ("exclude", "include"):
                found.points[each.point] = each
            elif each.kind == "mend":
                given = {key: value for key, value in each if value is not None}
                found.mended = found.mended.model_copy(update=given)
        return found

    def why_voided(self, curve: int) -> str:
        """The reason for voiding the whole run or this curve; empty if neither is voided."""
        return self.voided.get(None) or self.voided.get(curve, "")

    def reasons(self) -> Iterator[str]:
        """Every reason that was given, oldest first. One that no longer applies says so."""
        for each in self.history:
            if each.kind == "void" and each.curve not in self.voided:
                yield f"void undone: {each.reason}"
            elif each.kind == "exclude" and self.points[each.point].kind == "include":
                yield f"exclusion undone: {each.reason}"
            else:
                yield each.reason

    def voidings(self) -> list[str]:
        return [
            f"{'the run' if curve is None else f'curve {curve}'} is voided: {reason}"
            for curve, reason in self.voided.items()
        ]

    @property
    def attachments(self) -> list[Correction]:
        return [each for each in self.history if each.kind == "attach"]


def names(folder: Path) -> list[str]:
    """Of a run's corrections, oldest first. While this stays the same, so do they."""
    try:
        listed = os.listdir(folder / FOLDER)  # noqa: PTH208 - a library asks for thousands of runs
    except (FileNotFoundError, NotADirectoryError):
        return []
    except OSError as error:
        raise InputError(f"{folder / FOLDER}: cannot be read: {os_cause(error)}") from None
    return sorted(filter(_NAME.fullmatch, listed))


def add(folder: Path, correction: Correction) -> None:
    # A clock that is behind must not put an undo before what it undoes.
    order = max([time.time_ns(), *(int(name[:20]) + 1 for name in names(folder)[-1:])])
    content = correction.model_dump(exclude_none=True) | {"time": iso_time(time.time())}
    if any(isinstance(value, str) and len(value) > MAX_TEXT for value in content.values()):
        raise InputError(f"the text is too long; the limit is {MAX_TEXT:,} characters")
    with saving(folder / FOLDER / f"{order:020d}-{secrets.token_hex(4)}.json") as scratch:
        # A command line can hold bytes that are not valid text.
        text = json.dumps(content, indent=1, ensure_ascii=False)
        scratch.write_bytes(f"{text}\n".encode("utf-8", "replace"))


def _read(path: Path) -> Correction:
    """One that cannot be read stops the analysis: it may be what voids the run."""
    try:
        text = read_bytes(path, _MAX_BYTES).decode("utf-8-sig", "replace")
        return Correction.model_validate_json(text)
    except ValidationError as error:
        fault = error.errors()[0]
        cause = ": ".join([*map(str, fault["loc"]), fault["msg"].lower()])
        raise InputError(f"{path}: is damaged, or from a newer boilrig: {cause}") from None

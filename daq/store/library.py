"""Every run below a lab's folder. The index is only a cache, and can be deleted."""

import contextlib
import os
import re
import unicodedata
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from boiling.errors import InputError, suggest
from daq.files import read_bytes, replacing
from daq.locks import is_running
from daq.records import Point, iso_time
from daq.store import corrections, schema
from daq.store.amendments import DAMAGE
from daq.store.calibrations import Calibrated
from daq.store.corrections import Corrections, LabRecord
from daq.store.reader import Run

INDEX = ".boilrig-index.json"
STATES = ("running", "finished", "stopped", "tripped", "failed", "interrupted", "voided", "damaged")
MAX_FOLDERS = 500_000
_MAX_INDEX_BYTES = 500_000_000
_DEMO_FOLDER = re.compile(r"(boilrig|[\d-]+)-demo(-\d+)?")
_RUNS_OWN = (corrections.FOLDER, corrections.ATTACHMENTS, "commands")


class _Model(BaseModel):
    model_config = ConfigDict(defer_build=True)


class CurveEntry(_Model):
    curve: int
    p_kpa: float | None
    """Its set-point, or else its mean."""
    points: int
    kept: int
    voided: str


class RunEntry(LabRecord):
    """One run, with its corrections applied. A damaged one has only folder, state and detail."""

    model_config = ConfigDict(frozen=False)

    folder: str = ""
    state: str = "damaged"
    outcome: str = ""
    """How the run ended, even if it is voided. Empty during the run and after a crash."""
    detail: str = ""
    voided: str = ""
    started: str = ""
    identity: str = ""
    copy_of: str = ""
    """For a backup, the folder of the most complete copy, which analyses use."""
    purpose: Literal["", "demo", "training"] = ""
    simulated: bool = False
    replayed: bool = False
    kind: str = ""
    rig: str = ""
    campaign_file: str = ""
    """The campaign file, relative to the run's folder."""
    fluid: str = ""
    material: str = ""
    finish: str = ""
    ra_um: float | None = None
    age_h: float = 0.0
    """The age of the surface at the start of the run."""
    age_mended: bool = False
    boiled_h: float = 0.0
    samples: int = 0
    events: int = 0
    points: int = 0
    curves: list[CurveEntry] = Field(default_factory=list)
    calibrations: list[str] = Field(default_factory=list)
    versions: int = 1
    corrections: int = 0
    attachments: list[str] = Field(default_factory=list)
    notes: list[str] = Field(default_factory=list)

    def marked_state(self) -> str:
        marks = self.purpose or "simulated" * self.simulated, "copy" * bool(self.copy_of)
        return ", ".join(filter(None, [self.state, *marks]))

    def remarks(self) -> list[str]:
        """What a list shows beside it, the most important first."""
        notes = [f"curve {c.curve} voided" for c in self.curves if c.voided and not self.voided]
        notes += [self.detail] * (self.state in ("damaged", "tripped", "failed"))
        return list(filter(None, [*notes, *self.attachments, *reversed(self.notes)]))

    def words(self) -> str:
        """What a search looks in."""
        details = [f"{key}={value}" for key, value in self.details.items()]
        texts = [value for key, value in self if isinstance(value, str) and key != "campaign_file"]
        lists = [*details, *self.calibrations, *self.attachments, *self.notes]
        return _folded("\n".join([*texts, *lists]))


class _Index(_Model):
    format: Literal[1] = 1
    """Raise it whenever an entry's meaning changes."""
    runs: dict[str, tuple[str, RunEntry]] = Field(default_factory=dict)
    """By the folder as seen from the lab's: the stamp of its files, and its entry."""


def list_runs(lab: Path, *, practice: bool = False, also: Iterable[Path] = ()) -> list[RunEntry]:
    """Oldest first. `practice` includes demos and training; `also` names runs kept elsewhere."""
    if not lab.is_dir():
        raise InputError(f"{lab}: {'is not a folder' if lab.exists() else 'no such folder'}")
    old, new, entries = _read_index(lab), _Index(), []
    for folder in (*run_folders(lab), *also):
        key, stamp = folder.as_posix().removeprefix(f"{lab.as_posix()}/"), _stamp(folder)
        known = old.runs.get(key)
        entry = known[1] if known and known[0] == stamp else read_entry(folder)
        if entry.state != "damaged":  # what kept it from being read may pass
            new.runs[key] = stamp, entry
        entries.append((folder, entry))
    if new.runs != old.runs and not (lab / schema.DATABASE).exists():
        with (
            contextlib.suppress(OSError, ValueError),
            replacing(lab / INDEX, sync=False) as scratch,
        ):
            scratch.write_text(new.model_dump_json(), encoding="utf-8")
    for folder, entry in entries:
        entry.folder = str(folder)
        if entry.state != "damaged" and not entry.outcome and is_running(folder):
            entry.state = "running"
    _mark_copies(runs := [entry for _, entry in entries])
    runs = [entry for entry in runs if practice or not entry.purpose]
    return sorted(runs, key=lambda entry: (entry.started, entry.folder))


def filter_runs(
    runs: Sequence[RunEntry],
    *,
    specimen: str | None = None,
    fluid: str | None = None,
    operator: str | None = None,
    state: str | None = None,
    search: str = "",
) -> list[RunEntry]:
    """Letter case does not matter. Every word of `search` must occur."""
    if state and (state := state.strip().lower()) not in STATES:
        raise InputError(f"--state: {state!r} is unknown; {suggest(state, STATES)}")
    fluids = {_plain(fluid)} if fluid else set()
    if fluid and not fluids & {_plain(run.fluid) for run in runs}:
        from boiling.fluids import find_fluid

        with contextlib.suppress(InputError):
            fluids.add(_plain(find_fluid(fluid).name))
    return [
        run
        for run in runs
        if (specimen is None or same_name(run.specimen, specimen))
        and (operator is None or same_name(run.operator, operator))
        and (not fluid or _plain(run.fluid) in fluids)
        and (not state or state in (run.state, run.outcome))
        and all(re.search(_pattern(word), run.words()) for word in _folded(search).split())
    ]


def _pattern(word: str) -> str:
    """A word may be part of a longer one, but a number may not: 60 finds 60.0, and not 600."""
    before = r"(?<!\d)(?<!\d\.)" * word[0].isdigit()
    return before + re.escape(word) + r"(\.0+)?(?!\.?\d)" * word[-1].isdigit()


def same_name(one: str, other: str) -> bool:
    return _folded(one) == _folded(other)


def run_folders(lab: Path) -> Iterator[Path]:
    return (folder for folder, files in walk(lab) if schema.DATABASE in files)


def walk(lab: Path) -> Iterator[tuple[Path, list[str]]]:
    """Each folder once, with its files. Hidden folders and a run's own are passed over."""
    waiting, seen = [lab], set()
    while waiting:
        folder = waiting.pop()
        try:
            info = folder.stat()
            if (place := (info.st_dev, info.st_ino or folder)) in seen:  # through a link
                continue
            seen.add(place)
            with os.scandir(folder) as found:
                visible = [each for each in found if not each.name.startswith(".")]
        except OSError:
            continue
        if len(seen) > MAX_FOLDERS:
            raise InputError(
                f"{lab}: holds over {MAX_FOLDERS:,} folders; name the lab's own folder"
            )
        # Unlike `is_dir`, this takes a link that leads round in a circle for a file.
        inner = {each.name for each in visible if os.path.isdir(each)}  # noqa: PTH112
        files = sorted(each.name for each in visible if each.name not in inner)
        yield folder, files
        inner -= set(_RUNS_OWN if schema.DATABASE in files else ())
        waiting += [folder / name for name in sorted(inner, reverse=True)]


def read_entry(folder: Path) -> RunEntry:
    """Straight from the run. Only `list_runs` finds out whether it is running, or a copy."""
    try:
        with Run(folder) as run:
            return _entry(run)
    except DAMAGE as error:
        cause = str(error) if isinstance(error, InputError) else f"is damaged: {error!r}"
        return RunEntry(folder=str(folder), detail=cause.removeprefix(f"{folder}{os.sep}"))


def _entry(run: Run) -> RunEntry:
    sessions, amendments, versions = run.sessions(), run.amendments(), run.versions()
    snapshot, corrected = sessions[-1].snapshot, amendments.corrections
    points, last = amendments.apply(run.stored_points()), run.last_sample() or {}
    campaign, mended = snapshot.get("campaign") or {}, corrected.mended
    surface: dict[str, Any] = {**(campaign.get("surface") or {}), "fluid": campaign.get("fluid")}
    surface |= points[0].row() if points else {}
    rigs = [s.snapshot.get("rig") or {} for s in sessions] + [v.rig or {} for v in versions]
    notes = [text for (text,) in run.query("SELECT text FROM events WHERE kind = 'note'")]
    notes += [campaign.get("description"), *corrected.reasons()]
    replayed, outcome = bool(snapshot.get("replayed")), sessions[-1].outcome or ""
    return RunEntry(
        **dict(amendments.lab),
        folder=str(run.folder),
        state="voided" if None in corrected.voided else outcome or "interrupted",
        outcome=outcome,
        detail=sessions[-1].detail or "",
        voided=corrected.voided.get(None, ""),
        started=iso_time(last["utc_s"] - last["elapsed_s"])
        if replayed and last
        else sessions[0].time,
        identity=run.identity,
        purpose=_purpose(run.folder, snapshot) if run.simulated else "",
        simulated=run.simulated,
        replayed=replayed,
        kind=snapshot.get("mode") or "",
        rig=(snapshot.get("rig") or {}).get("name") or "",
        campaign_file=snapshot.get("campaign_file") or "",
        fluid=surface["fluid"] or "",
        material=surface.get("material") or "",
        finish=(surface.get("finish") or "") if mended.finish is None else mended.finish,
        ra_um=surface.get("ra_um"),
        age_h=amendments.recorded_age_h if mended.age_h is None else mended.age_h,
        age_mended=mended.age_h is not None,
        boiled_h=max(0.0, (last.get("age_h") or 0.0) - amendments.recorded_age_h),
        samples=run.sample_count(),
        events=run.query("SELECT count(*) FROM events")[0][0],
        points=len(points),
        curves=_curves(points, corrected),
        calibrations=sorted({name for rig in rigs for name in Calibrated.of(rig).names}),
        versions=len(versions),
        corrections=len(corrected.history),
        attachments=[each.file or "" for each in corrected.attachments],
        notes=[note for note in notes if note],
    )


def _curves(points: Sequence[Point], corrected: Corrections) -> list[CurveEntry]:
    curves: dict[int, list[Point]] = {}
    for point in points:
        curves.setdefault(point.curve, []).append(point)
    entries = []
    for number, curve in curves.items():
        pressures = [p_kpa for point in curve if (p_kpa := point.p_set_kpa or point.p_kpa)]
        entries.append(
            CurveEntry(
                curve=number,
                p_kpa=round(sum(pressures) / len(pressures), 3) if pressures else None,
                points=len(curve),
                kept=sum(not point.excluded for point in curve),
                voided=corrected.why_voided(number),
            )
        )
    return entries


def _purpose(folder: Path, snapshot: dict[str, Any]) -> Literal["", "demo", "training"]:
    """By the marks that every release has left."""
    if (folder / "scenario.toml").exists():
        return "training"
    example = str(snapshot.get("campaign_file")).endswith("configs/campaigns/example.toml")
    drawn = example and (folder / "boiling-curve.png").exists()
    return "demo" if drawn or _DEMO_FOLDER.fullmatch(folder.absolute().name) else ""


def _mark_copies(runs: Sequence[RunEntry]) -> None:
    def fullest_first(run: RunEntry) -> tuple[object, ...]:
        added = run.events + run.corrections + run.versions
        return run.state != "running", -run.samples, -added, len(run.folder), run.folder

    originals: dict[str, RunEntry] = {}
    purposes = {run.identity: run.purpose for run in runs if run.purpose}
    for run in sorted(runs, key=fullest_first):
        run.purpose = purposes.get(run.identity, "")
        if run.identity and (original := originals.setdefault(run.identity, run)) is not run:
            run.copy_of = original.folder


def _stamp(folder: Path) -> str:
    """It changes with anything that an entry is made from."""
    parts: list[object] = []
    with contextlib.suppress(OSError, InputError):
        # The folder's own time would change with SQLite's index file, at every reading.
        parts += [sorted(n for n in os.listdir(folder) if not n.startswith(schema.DATABASE))]  # noqa: PTH208
        files = [f"{corrections.FOLDER}/{name}" for name in corrections.names(folder)]
        for name in (*files, schema.DATABASE, f"{schema.DATABASE}-wal"):
            info = (folder / name).stat()
            parts += [name, info.st_size, info.st_mtime_ns]
    return repr(parts)


def _read_index(lab: Path) -> _Index:
    try:
        return _Index.model_validate_json(read_bytes(lab / INDEX, _MAX_INDEX_BYTES))
    except (InputError, ValidationError):
        return _Index()


def _folded(text: str) -> str:
    """macOS saves an accent as a character of its own."""
    return unicodedata.normalize("NFKC", text).strip().casefold()


def _plain(fluid: str) -> str:
    return re.sub(r"[\W_]", "", fluid).casefold()

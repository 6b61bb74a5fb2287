"""A specimen's file, and its hours of boiling, which follow from the lab's runs."""

import contextlib
import datetime
import math
import os
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal, Self

import tomli_w
from pydantic import Field, field_validator, model_validator

from boiling.errors import InputError
from boiling.materials import material_name
from daq.config_edit import editable_text, seen_from
from daq.config_file import MAX_BYTES, read_toml, validate
from daq.files import decode, os_cause, read_bytes, saving
from daq.locks import exclusively
from daq.rig.loading import relative_path
from daq.store import correcting, schema
from daq.store.corrections import LabRecord
from daq.store.library import RunEntry, list_runs, read_entry, same_name
from drivers.settings import Section, plain_key

FOLDER = "specimens"
SAME_AGE_H = 0.05


class Finish(Section):
    """One surface of a specimen, from its finishing until the next."""

    finish: str = Field("", max_length=200)
    ra_um: float | None = Field(None, ge=0.001, le=100)
    """The mean roughness Ra."""
    ra_traces: tuple[str, ...] = Field((), max_length=200)
    """Profilometer traces, in place of `ra_um`."""
    ra_after_um: float | None = Field(None, ge=0.001, le=100)
    """Ra after the runs. It is only recorded."""
    ra_after_traces: tuple[str, ...] = Field((), max_length=200)
    """Traces from after the runs. They are only recorded."""
    cutoff_mm: float | None = Field(None, ge=0.01, le=25)
    """The cut-off for filtering the traces."""
    critical_flux_kw_m2: float | None = Field(None, ge=1, le=100_000)
    age_h: float = Field(0.0, ge=0, le=100_000)
    """The hours that the surface boiled outside the lab's runs. boilrig never changes this key."""
    date: datetime.date | None = None
    photos: tuple[str, ...] = Field((), max_length=200)
    details: dict[str, str | float | int | bool] = Field(default_factory=dict, max_length=200)
    """Your own keys, such as a contact angle. Each run keeps them, and they can be searched."""

    @field_validator("details", mode="before")
    @classmethod
    def _other_values_as_text(cls, given: object) -> object:
        def plain(value: object) -> object:
            if isinstance(value, list):
                return ", ".join(map(str, value))
            finite = isinstance(value, float) and math.isfinite(value)
            return value if finite or isinstance(value, str | int) else str(value)

        return {k: plain(v) for k, v in given.items()} if isinstance(given, dict) else given

    @field_validator("details")
    @classmethod
    def _no_misplaced_key(cls, details: dict[str, Any]) -> dict[str, Any]:
        """A line added to the end of the file falls under `[details]`, where it has no effect."""
        own = {plain_key(key) for key in Finish.model_fields if key != "date"}
        if misplaced := [key for key in details if plain_key(key) in own]:
            raise ValueError(f"move {', '.join(misplaced)} above the line [details]")
        return details

    @model_validator(mode="after")
    def _one_roughness(self) -> Self:
        if self.ra_um is not None and self.ra_traces:
            raise ValueError("give ra_um or ra_traces, not both")
        return self


class SpecimenFile(Finish):
    """A tube, block or chip. The keys from `finish` to `details` describe its first surface."""

    format: Literal[1] = 1
    name: str = Field(min_length=1, max_length=60, pattern=r"\S")
    """Runs refer to the specimen by this name, so it must be unique and must not change."""
    material: str = Field(min_length=1, max_length=60)
    refinished: tuple[Finish, ...] = Field((), max_length=1000)
    """A later surface, with the keys from `finish` to `details`. `boilrig refinish` adds one."""

    @property
    def surfaces(self) -> tuple[Finish, ...]:
        return (self, *self.refinished)

    def record(self, surface: int, operator: str = "") -> LabRecord:
        details = self.details | self.surfaces[surface - 1].details
        name = self.name.strip()
        return LabRecord(specimen=name, surface=surface, details=details, operator=operator)


@dataclass(frozen=True)
class MountedSpecimen:
    """A specimen as it is now. `runs` are those on its present surface, oldest first."""

    path: Path
    file: SpecimenFile
    age_h: float
    runs: tuple[RunEntry, ...]
    warnings: tuple[str, ...]

    def surface_table(self, folder: Path) -> dict[str, Any]:
        """The keys of `[surface]`, for a campaign in `folder`."""
        present = self.file.surfaces[-1]
        table = present.model_dump(
            include={"finish", "ra_um", "cutoff_mm", "critical_flux_kw_m2"}, exclude_none=True
        )
        traces = [seen_from(folder, relative_path(n, self.path.parent)) for n in present.ra_traces]
        return table | {"material": self.file.material, "age_h": self.age_h, "ra_traces": traces}

    def record(self, operator: str = "") -> LabRecord:
        """For a run's snapshot, under the key `lab`."""
        return self.file.record(len(self.file.surfaces), operator)


def load_specimen(path: Path) -> SpecimenFile:
    return validate(SpecimenFile, read_toml(path), path)


def lab_of(path: Path) -> Path:
    """The folder that holds `specimens`; or else that of the specimen's file."""
    folder = Path(os.path.normpath(path.absolute())).parent
    return next((p.parent for p in (folder, folder.parent) if p.name.lower() == FOLDER), folder)


def mount(path: Path, *, simulated: bool) -> MountedSpecimen:
    """Simulated runs age only a `simulated` specimen. Voided runs count: the surface did boil."""
    file = load_specimen(path)
    warnings = list(_namesakes(path, file.name))
    every = list_runs(lab_of(path), also=_runs_elsewhere(path))
    warnings += [
        f"{run.folder} cannot be read, so any hours that {file.name} boiled in it are not counted"
        for run in every
        if run.state == "damaged"
    ]
    runs = tuple(
        run
        for run in every
        if same_name(run.specimen, file.name) and run.surface == len(file.surfaces)
        if not (run.copy_of or run.replayed or (run.simulated and not simulated))
    )
    age_h = file.surfaces[-1].age_h
    for run in runs:
        age_h = (run.age_h if run.age_mended else age_h) + run.boiled_h
    if runs and (ended_h := runs[-1].age_h + runs[-1].boiled_h) > age_h + SAME_AGE_H:
        warnings.append(
            f"the runs of {file.name} add up to {age_h:.1f} h, but {runs[-1].folder} ended at "
            f"{ended_h:.1f} h. Bring back any run that was moved, or use `boilrig mend --age-h`"
        )
    return MountedSpecimen(path, file, age_h, runs, tuple(warnings))


def note_run(path: Path, run_folder: Path) -> None:
    """Call it when a run starts, so that one outside the lab's folder ages the specimen too."""
    if run_folder.resolve().is_relative_to(lab_of(path).resolve()):
        return
    # Both ways, so that it is found whether it is moved with the lab or stays behind.
    listing, names = _listing(path), (seen_from(path.parent, run_folder), run_folder.resolve())
    try:
        with exclusively(_lock(path), "is busy", 10), listing.open("ab") as file:
            file.writelines(os.fsencode(name) + b"\n" for name in names)
    except OSError as error:
        raise InputError(f"{listing}: cannot be written: {os_cause(error)}") from None


def refinish(path: Path, finish: str, ra_um: float | None, date: datetime.date) -> int:
    """Add a new surface to the end of the file, and return its number."""
    load_specimen(path)
    table = {"date": date, "finish": finish} | ({"ra_um": ra_um} if ra_um else {})
    with exclusively(_lock(path), "is busy", 10), saving(path) as scratch:
        key = next((k for k in read_toml(path) if plain_key(k) == "refinished"), "refinished")
        text = f"{editable_text(path).rstrip()}\n\n[[{key}]]\n{tomli_w.dumps(table)}"
        scratch.write_text(text, encoding="utf-8", errors="replace")
        try:
            return len(load_specimen(scratch).surfaces)
        except InputError as error:
            raise InputError(str(error).replace(str(scratch), str(path))) from None


def assign(run_folder: Path, path: Path, surface: int | None = None, reason: str = "") -> LabRecord:
    """Say which specimen a run was on; by default, on the surface that it had that day."""
    file, run = load_specimen(path), read_entry(run_folder)
    if run.state == "damaged":
        raise InputError(f"{run_folder}: {run.detail.removeprefix(f'{run_folder}: ')}")
    if material_name(run.material) != material_name(file.material):
        raise InputError(f"{run_folder}: was on {run.material}, but {path} is {file.material}")
    if surface is None:
        day = datetime.datetime.fromisoformat(run.started).astimezone().date()
        if any(each.date in (None, day) for each in file.refinished):
            raise InputError(
                f"{path}: its dates do not show which surface was used; give --surface N"
            )
        surface = 1 + sum(bool(each.date and each.date < day) for each in file.refinished)
    if not 1 <= surface <= len(file.surfaces):
        raise InputError(f"{path}: has no surface {surface}; it has {len(file.surfaces)}")
    note_run(path, Path(run.folder))
    correcting.mend(run_folder, reason, assigned=(record := file.record(surface)))
    return record


def _namesakes(path: Path, name: str) -> Iterator[str]:
    for other in sorted(path.parent.glob("[!.]*.toml")):
        with contextlib.suppress(InputError, OSError):
            tables = read_toml(other)
            twin = "material" in tables and same_name(str(tables.get("name")), name)
            if twin and not other.samefile(path):
                yield f"{other} is named {name} too, so the two share their hours; rename one"


def _runs_elsewhere(path: Path) -> list[Path]:
    """One that is gone is passed over, since it may have been moved into the lab."""
    if not (listing := _listing(path)).exists():
        return []
    lines = decode(read_bytes(listing, MAX_BYTES), listing).splitlines()
    folders = dict.fromkeys((path.parent / line).resolve() for line in lines if line.strip())
    return [folder for folder in folders if os.path.isfile(folder / schema.DATABASE)]  # noqa: PTH113


def _listing(path: Path) -> Path:
    return path.with_suffix(".runs.txt")


def _lock(path: Path) -> Path:
    return path.with_name(f".{path.name}.lock")

"""Gathers runs, with all that they rest on, into one `.eln` file."""

import contextlib
import itertools
import json
import mimetypes
import shutil
import tempfile
import zipfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import tomli_w

from analysis.lab import crate
from analysis.lab.calibrations import stored_calibrations, toml_files
from analysis.lab.columns import COLUMNS
from analysis.lab.contents import is_lab, lab_runs, lab_tables
from analysis.lab.redaction import Redactor
from analysis.lab.unpacking import METADATA, SUFFIX, TABLES, opened
from analysis.point_set import COLUMNS as TABLE_COLUMNS
from analysis.report import report_on_points
from analysis.sources import PUBLISHED_CREDIT, PUBLISHED_CURVES, Version, load_points
from boiling.errors import InputError
from daq import specimen
from daq.config_file import read_toml
from daq.csv_text import write_csv
from daq.files import saving
from daq.locks import RUN_LOCK
from daq.rig.loading import relative_path
from daq.store import corrections, schema
from daq.store.backup import back_up
from daq.store.calibrations import calibration_name
from daq.store.correcting import portable_name
from daq.store.library import RunEntry, read_entry, same_name
from daq.store.reader import Run
from daq.store.writer import write_points_csv

NO_LICENSE = "No license is given. Ask the authors before you use these data"
_POINTS, _DICTIONARY, _REPORT = "points.csv", "columns.csv", "report.html"


def write_archive(
    sources: Sequence[Path],
    out: Path,
    *,
    title: str = "",
    license_name: str = "",
    version: Version | None = None,
) -> list[str]:
    """Voided runs go in too, marked as such. Returns what the user should be told."""
    if out.suffix.lower() != SUFFIX:
        raise InputError(f"{out}: an archive's name must end in {SUFFIX}")
    if any(out.resolve() == source.resolve() for source in sources):
        raise InputError(f"{out}: is an input; give the archive another name")
    notes: list[str] = []
    runs, tables = _chosen(sources, notes)
    labs = [opened(source) for source in sources if is_lab(source)]
    # Beside the archive, because the system's own scratch folder may be small.
    with saving(out) as scratch, tempfile.TemporaryDirectory(prefix=".", dir=out.parent) as work:
        root, redactor = Path(work), Redactor()
        specimens = _survey(labs, runs, redactor)
        folders = [_unused(root / "runs", Path(run.folder).resolve().name) for run in runs]
        for run, folder in zip(runs, folders, strict=True):
            back_up(Path(run.folder), folder, record_only=True)
            (folder / RUN_LOCK).unlink(missing_ok=True)
        copies = [shutil.copyfile(t, _unused(root / TABLES, t.name, file=True)) for t in tables]
        _add_specimens(root, specimens, runs, notes)
        notes += _redact(root, folders, redactor)
        packed = {folder.relative_to(root).as_posix(): read_entry(folder) for folder in folders}
        _add_calibrations(root, list(packed.values()))
        # The report credits the published curves by their own path.
        copies = [t if t == PUBLISHED_CURVES else c for t, c in zip(tables, copies, strict=True)]
        _add_results(root, folders, copies, version)
        about = {
            "name": redactor.text(title or out.stem),
            "description": _description(runs, tables),
            "license": redactor.text(license_name or NO_LICENSE),
        }
        metadata = json.dumps(crate.describe(root, packed, about), indent=1)
        (root / METADATA).write_text(metadata, encoding="utf-8")
        with zipfile.ZipFile(scratch, "w", zipfile.ZIP_DEFLATED, strict_timestamps=False) as zipped:
            for path in sorted(root.rglob("*")):
                zipped.write(path, f"{portable_name(out.stem)}/{path.relative_to(root).as_posix()}")
    return notes


def _chosen(sources: Sequence[Path], notes: list[str]) -> tuple[list[RunEntry], list[Path]]:
    runs, tables = [], []
    for source in sources:
        if is_lab(source):
            runs += lab_runs(source, notes)
            tables += lab_tables(source)
        elif (loaded := load_points([source]).sources[0]).version is None:
            tables.append(source)
        else:
            runs.append(read_entry(loaded.path))
    if not (runs or tables):
        raise InputError("\n".join([*notes, "there is nothing to archive"]))
    return list({run.identity: run for run in runs}.values()), list(dict.fromkeys(tables))


def _survey(labs: Sequence[Path], runs: Sequence[RunEntry], redactor: Redactor) -> list[Path]:
    """Teach the redactor every address that the lab has written down; return its specimens."""
    places = list(labs)
    for run in runs:
        places += [above / specimen.FOLDER for above in Path(run.folder).resolve().parents[:3]]
        with contextlib.suppress(InputError):
            campaign = relative_path(run.campaign_file, Path(run.folder))
            redactor.learn(read_toml(campaign))
            places.append(campaign.resolve().parent / specimen.FOLDER)
    places += [Path(run.folder) / corrections.ATTACHMENTS for run in runs]
    specimens = []
    for path, tables in itertools.chain.from_iterable(map(toml_files, dict.fromkeys(places))):
        redactor.learn(tables)
        if {"name", "material"} <= tables.keys():
            specimens.append(path)
    return specimens


def _add_specimens(
    root: Path, paths: Sequence[Path], runs: Sequence[RunEntry], notes: list[str]
) -> None:
    """Each in a folder with its photos and traces, which its file then names."""
    wanted = {run.specimen for run in runs} - {""}
    for path in paths:
        try:
            file = specimen.load_specimen(path)
        except InputError as error:
            notes.append(str(error))
            continue
        if not (names := {name for name in wanted if same_name(name, file.name)}):
            continue
        wanted -= names
        folder = _unused(root / specimen.FOLDER, file.name)
        tables = file.model_dump(mode="json", exclude_defaults=True)
        for table in (tables, *tables.get("refinished", ())):
            for key in table.keys() & {"photos", "ra_traces", "ra_after_traces"}:
                named = [relative_path(name, path.parent) for name in table[key]]
                notes += [f"{path}: {each} is missing" for each in named if not each.exists()]
                table[key] = [_copy(each, folder) for each in named if each.exists()]
        copy = _unused(folder, path.name, file=True)
        copy.write_text(tomli_w.dumps(tables), encoding="utf-8")
    notes += [f"the file of specimen {name} was not found, and is left out" for name in wanted]


def _copy(source: Path, folder: Path) -> str:
    """A file, or the files of a folder of traces."""
    copy = _unused(folder, source.resolve().name, file=source.is_file())
    if source.is_file():
        shutil.copyfile(source, copy)
    for path in source.glob("[!.]*") if source.is_dir() else ():
        if path.is_file():
            _copy(path, copy)
    return copy.name


def _redact(root: Path, runs: Sequence[Path], redactor: Redactor) -> Iterator[str]:
    folders = set(runs)
    for path in sorted(each for each in root.rglob("*") if each.is_file()):
        if path.parent in folders and path.name == schema.POINTS_CSV:
            continue
        if path.parent in folders and path.name == schema.DATABASE:
            changed = redactor.database(path)
        elif path.parent.name == corrections.FOLDER and path.suffix == ".json":
            changed = redactor.json_file(path)
        else:
            changed = redactor.file(path)
        if changed:
            yield f"{path.relative_to(root)}: an address or password is left out of this copy"
    for path in redactor.unsearched:
        if not (mimetypes.guess_type(path.name)[0] or "").startswith(("image/", "video/")):
            yield f"{path.relative_to(root)}: cannot be searched for addresses or passwords"
    for folder in runs:
        with Run(folder) as run:
            write_points_csv(folder, run.points())


def _add_calibrations(root: Path, runs: Sequence[RunEntry]) -> None:
    """As the runs recorded them: a file may have been edited or lost since."""
    for calibration in (each for run in runs for each in stored_calibrations(run)):
        name = calibration_name(calibration.model_dump(mode="json")).replace(" #", "-")
        (path := root / "calibrations" / f"{name}.toml").parent.mkdir(exist_ok=True)
        path.write_text(tomli_w.dumps(calibration.model_dump(exclude_none=True)), encoding="utf-8")


def _add_results(
    root: Path, runs: Sequence[Path], tables: Sequence[Path], version: Version | None
) -> None:
    rows = [row for folder in runs for row in _run_rows(folder, version)]
    rows += [row for table in tables for row in _table_rows(table)]
    numbers: dict[tuple[str, object], int] = {}
    for row in rows:
        row["run_curve"] = row["curve"]
        row["curve"] = numbers.setdefault((row["run"], row["curve"]), len(numbers) + 1)
    for name, columns, cells in (
        (_POINTS, list(COLUMNS), [map(row.get, COLUMNS) for row in rows]),
        (_DICTIONARY, ["column", "unit", "meaning"], [(n, *text) for n, text in COLUMNS.items()]),
    ):
        with (root / name).open("w", encoding="utf-8", newline="") as file:
            write_csv(file, columns, cells)
    with_points = {row["run"] for row in rows}
    measured = {row["run"] for row in rows if not row["simulated"]}
    reported = [f for f in runs if f.name in measured] or [f for f in runs if f.name in with_points]
    points = load_points([*(reported or runs), *tables], version=version)
    report_on_points(points, root / _REPORT, figure_files=False)


def _run_rows(folder: Path, wanted: Version | None) -> list[dict[str, Any]]:
    with Run(folder) as run:
        version = run.versions()[-1].id if wanted == "latest" else wanted or 1
        points, amendments = run.points(version), run.amendments(version)
    return [
        point.claimed().row()
        | {
            "run": folder.name,
            "version": version,
            "calibration": amendments.calibrated(point).label,
        }
        for point in points
    ]


def _table_rows(path: Path) -> Iterator[dict[str, Any]]:
    table = load_points([path])
    columns = [getattr(table, name).tolist() for name in TABLE_COLUMNS]
    for values in zip(*columns, strict=True):
        row = {n: v for n, v in zip(TABLE_COLUMNS, values, strict=True) if v == v}  # not NaN
        yield row | {"run": path.name, "id": row["row"]}


def _description(runs: Sequence[RunEntry], tables: Sequence[Path]) -> str:
    sentences = [
        any(run.simulated for run in runs) and "SIMULATED: some runs are not measurements.",
        f"Pool boiling data. Runs: {len(runs)}. {_POINTS} has every point, {_DICTIONARY}",
        f"explains its columns, and {_REPORT} gives the methods and results.",
        PUBLISHED_CURVES in tables and f"{PUBLISHED_CURVES.name} is by {PUBLISHED_CREDIT}.",
    ]
    return " ".join(sentence for sentence in sentences if sentence)


def _unused(folder: Path, name: str, *, file: bool = False) -> Path:
    """A new, empty file or folder, whose name is distinct where letter case does not count."""
    folder.mkdir(parents=True, exist_ok=True)
    taken, plain = {path.name.casefold() for path in folder.iterdir()}, Path(portable_name(name))
    names = (
        plain.name if n == 1 else f"{plain.stem}-{n}{plain.suffix}" for n in itertools.count(1)
    )
    path = folder / next(each for each in names if each.casefold() not in taken)
    (path.touch if file else path.mkdir)()
    return path

"""Loads runs, tables of points, labs' folders and archives into one `PointSet`."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cache
from pathlib import Path
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

import configs
from analysis.lab.archive_names import as_named
from analysis.lab.contents import is_lab, lab_tables, runs_to_analyse
from analysis.point_columns import MEASURED, NUMBERS, TEXTS, TableMapping
from analysis.point_set import (
    COLUMNS,
    PointSet,
    Source,
    counted_subcooling,
    group_numbers,
    levels,
    rows_by,
)
from analysis.point_tables import no_liquid, read_point_table
from boiling.arrays import Floats, Indices, Mask
from boiling.constants import ZERO_C
from boiling.convection import estimated_convection
from boiling.errors import InputError
from boiling.fluids import Fluid, find_fluid
from boiling.materials import MATERIALS, Material, material_name
from boiling.saturation_line import SaturatedStates
from daq.config_file import validate
from daq.records import Point
from daq.rig.model import Rig
from daq.store import corrections, schema
from daq.store.amendments import Amendments
from daq.store.reader import Run
from daq.transient import REWETTING

__all__ = ["PointSet", "Source", "TableMapping", "load_points", "published_curves"]

PUBLISHED = "stelute-2004"
PUBLISHED_CURVES = configs.FOLDER / "data" / "stelute-2004-curves.csv"
PUBLISHED_CREDIT = "E. B. Stelute (MSc thesis, EESC-USP, 2004)"

CONVECTION_FLAG, BOILING_FLAG = "natural-convection", "boiling"
BOILING_RATIO = 1.5
"""A point with no such flag boils if its h is over this many times that of convection."""
SAME_PRESSURE = 1.06
"""Pressures within this ratio count as one."""
_SATURATION_GAP_K = 5.0

Version = int | Literal["latest"]
Columns = dict[str, NDArray[Any]]


def load_points(
    paths: Iterable[Path | str],
    *,
    mapping: TableMapping | None = None,
    version: Version | None = None,
) -> PointSet:
    """The points of runs, tables, labs and archives. Show each source's `notes` to the user.

    `version` picks the runs' points: by default 1, as recorded. `mapping` applies to the tables.
    """
    given = [Path(path) for path in paths]
    named = Counter(map(_identity, given))
    if twice := [path for path in given if named[_identity(path)] > 1]:
        raise InputError(f"{twice[-1]}: is given twice")
    notes: list[str] = []
    parts: list[PointSet] = []
    labs = set(filter(is_lab, given))
    loaded = {_identity(path) for path in given if path not in labs}
    for path in given:
        if path in labs:
            parts += _of_one_method(list(_load_lab(path, version, loaded, notes)), notes)
        elif path.is_dir() or path.name == schema.DATABASE:
            parts.append(_load_run(path, version))
        elif corrections.names(_identity(path)):  # a live run's points.csv may lack the latest
            parts.append(_load_run(_identity(path), version))
        else:
            parts.append(_load_table(path, mapping or TableMapping()))
    notes = list(map(as_named, notes))
    if not parts:
        cause = (
            "there is no run with points" if given else "give at least one run or table of points"
        )
        raise InputError("\n".join([*notes, cause]))
    points = PointSet.joined(parts)
    first, *others = points.sources
    notes += mixed_calibrations([points]) + mixed_methods([points])
    return replace(points, sources=(replace(first, notes=(*notes, *first.notes)), *others))


def mixed_calibrations(parts: Sequence[PointSet]) -> list[str]:
    """A note, if these points of runs were not all read with the same calibrations."""
    counts = Counter(name for part in parts for name in part.calibration if name)
    listed = "; ".join(f"{name} ({n:,} points)" for name, n in sorted(counts.items()))
    return [f"the points mix calibrations, so they do not share their errors: {listed}"] * (
        len(counts) > 1
    )


def mixed_methods(parts: Sequence[PointSet]) -> list[str]:
    """A note, if some of these points are transient and others steady."""
    transient, count = sum(int(part.transient.sum()) for part in parts), sum(map(len, parts))
    return [
        f"the points mix {transient:,} transient with {count - transient:,} steady ones, and a "
        "transient curve can differ from the steady one"
    ] * (0 < transient < count)


@cache
def published_curves() -> PointSet:
    """The 76 measured curves that ship with boilrig. Show `PUBLISHED_CREDIT` with them."""
    return load_points([PUBLISHED_CURVES])


def _identity(path: Path) -> Path:
    """A run's points.csv holds the same points as the run."""
    path = path.resolve()
    own = path.name in (schema.POINTS_CSV, schema.DATABASE)
    return path.parent if own and path.with_name(schema.DATABASE).exists() else path


def _load_lab(
    path: Path, version: Version | None, loaded: set[Path], notes: list[str]
) -> Iterator[PointSet]:
    """Passes over what is `loaded` in another way. One bad run does not stop the others."""
    for run in runs_to_analyse(path, notes):
        if (folder := Path(run.folder)).resolve() in loaded:
            continue
        loaded.add(folder.resolve())
        try:
            yield _load_run(folder, version)
        except InputError as error:
            notes.append(f"{error}; the run is left out")
    yield from (_load_table(table, TableMapping()) for table in lab_tables(path))


def _of_one_method(lab: list[PointSet], notes: list[str]) -> list[PointSet]:
    """A ramp's hundred points would outweigh a lab's steady ones, so it has to be named."""
    ramps = [part for part in lab if len(part) and part.transient.all()]
    if not mixed_methods(lab):
        return lab
    notes += [
        f"{part.sources[0].path}: is left out, since its points are transient; name it to use it"
        for part in ramps
    ]
    return [part for part in lab if part not in ramps]


def _load_table(path: Path, mapping: TableMapping) -> PointSet:
    columns, notes, bad_rows = read_point_table(path, mapping)
    for name in ("specimen", "operator", "calibration"):
        columns.setdefault(name, np.full(len(columns["row"]), "", dtype=object))
    own_notes = [note.removeprefix(f"{path}: ") for note in notes]
    return _point_set(path, None, columns, {}, own_notes, bad_rows)


def _load_run(path: Path, wanted: Version | None) -> PointSet:
    with Run(path) as run:
        rigs = {each.id: each.rig for each in run.versions()}
        latest = max(rigs)
        version = latest if wanted == "latest" else 1 if wanted is None else wanted
        points = [point.claimed() for point in run.points(version)]
        amendments, folder, identity = run.amendments(version), run.folder, run.identity
        rig = validate(Rig, own_rig, run.path) if (own_rig := rigs[version]) else run.rig()
        later = len(run.points()) - len(points) if version > 1 else 0
    notes = [f"version {version} lacks {later} of the recorded points"] if later > 0 else []
    if wanted is None and latest > 1:
        notes.append(f"these are the points as recorded; --version {latest} gives the new ones")
    notes += _amendment_notes(amendments, points)
    columns: Columns = {
        name: np.array([getattr(point, name, None) for point in points], dtype=float)
        for name in NUMBERS
    }
    texts = (*TEXTS, "specimen", "operator")
    columns |= {name: np.array([str(getattr(p, name)) for p in points], object) for name in texts}
    columns |= {
        "row": np.array([point.id for point in points], dtype=np.intp),
        "fluid": np.array([find_fluid(point.fluid).name for point in points], dtype=object),
        "material": np.array([material_name(point.material) for point in points], dtype=object),
        "flags": np.array([" ".join(point.flags) for point in points], dtype=object),
        "excluded": np.array([bool(point.excluded) for point in points], dtype=bool),
        "voided": np.array([point.voided for point in points], dtype=bool),
        "calibration": np.array([amendments.calibrated(p).label for p in points], dtype=object),
        "simulated": np.array([point.simulated for point in points], dtype=bool),
        "diameter_mm": np.full(len(points), rig.section.cylinder_mm or np.nan),
        "width_mm": np.full(
            len(points),
            np.nan if rig.section.cylinder_mm else 1e3 * rig.section.convection_length_m,
        ),
    }
    tubes = {name: rig.material(name) for name in set(columns["material"]) & set(rig.materials)}
    own = {name: tube for name, tube in tubes.items() if tube != MATERIALS.get(name)}
    loaded = _point_set(folder, version, columns, own, notes)
    return replace(loaded, sources=(replace(loaded.sources[0], identity=identity),))


def _amendment_notes(amendments: Amendments, points: Sequence[Point]) -> Iterator[str]:
    corrected = amendments.corrections
    yield from corrected.voidings()
    for what, value in (("finish", corrected.mended.finish), ("age", corrected.mended.age_h)):
        if value is not None:
            yield f"its {what} was corrected after the run"
    kept = [(p, amendments.calibrated(p)) for p in points if not p.excluded]
    if found := [(p.id, each, beyond) for p, each in kept if (beyond := each.beyond(p))]:
        _, calibrated, readings = found[0]
        name, value = next(iter(readings.items()))
        low, high, _ = calibrated.ranges[name]
        yield (
            f"{_listed('point', np.array([row for row, *_ in found]))} read beyond a calibration's "
            f"range ({name} at {value:.4g}, calibrated from {low:.4g} to {high:.4g}), so no "
            "uncertainty is stated there"
        )


def _point_set(
    path: Path,
    version: int | None,
    columns: Columns,
    materials: Mapping[str, Material],
    notes: list[str],
    bad_rows: int = 0,
) -> PointSet:
    place = "line" if version is None else "point"
    blank = {name: np.isnan(columns[name]) for name in MEASURED}
    _derive_heat_transfer(columns)
    excluded, left_out = columns["excluded"], np.zeros(len(columns["row"]), dtype=bool)
    for why, unusable in _unusable(columns).items():
        if (found := unusable & ~left_out).any():
            notes.append(f"{_listed(place, columns['row'][found])} left out {why}")
        left_out |= unusable
    for name, lacking in blank.items():
        if (lacking & ~left_out).any() and not lacking.all():
            listed = _listed(place, columns["row"][lacking & ~left_out])
            notes.append(f"{listed} without {name}, so it is calculated from the other columns")
    columns = {name: column[~left_out] for name, column in columns.items()}
    count = len(columns["row"])
    columns["boiling"], unsaturated = np.zeros((2, count), dtype=bool)
    for rows in rows_by(columns["fluid"]):
        fluid = find_fluid(columns["fluid"][rows[0]])
        gap = _derive_state(fluid, columns, rows)
        unsaturated[rows] = np.abs(gap) > _SATURATION_GAP_K
        columns["boiling"][rows] = _boils(fluid, columns, rows)
    if unsaturated.any():
        notes.append(
            f"{_listed(place, columns['row'][unsaturated])} kept, though t_sat_c is over "
            f"{_SATURATION_GAP_K:g} K from saturation at p_kpa. "
            "Check that the pressure is absolute, and in kPa"
        )
    _number_curves(columns)
    columns["source"] = np.zeros(count, dtype=np.intp)
    told = tuple(as_named(f"{path}: {note}") for note in notes)
    incomplete = bad_rows + int((left_out & ~excluded).sum())
    source = Source(path, version, count, int(excluded.sum()), incomplete, materials, told)
    return PointSet((source,), **{name: columns[name] for name in COLUMNS})


def _unusable(columns: Columns) -> dict[str, Mask]:
    """The points that no analysis can use, by cause."""
    measured = (columns["q_kw_m2"] > 0) & (columns["superheat_k"] > 0) & (columns["h_kw_m2k"] > 0)
    has_state = np.isfinite(columns["p_kpa"]) | np.isfinite(columns["t_sat_c"])
    return {
        "as voided": columns.get("voided", np.zeros(len(measured), dtype=bool)),
        "as excluded": columns["excluded"],
        "because of film boiling, where the surface became wet again": np.array(
            [REWETTING in flags.split() for flags in columns["flags"]], dtype=bool
        ),
        "because the heat flux or the superheat is missing or not positive": ~measured,
        "because both the pressure and the saturation temperature are missing": ~has_state,
        "because the fluid cannot boil at that pressure or temperature": no_liquid(columns),
    }


def _derive_heat_transfer(columns: Columns) -> None:
    """Any two of q, h and the superheat give the third."""
    q, h, superheat = (columns[name] for name in ("q_kw_m2", "h_kw_m2k", "superheat_k"))
    with np.errstate(all="ignore"):
        for known, derived in ((q, h * superheat), (h, q / superheat), (superheat, q / h)):
            np.copyto(known, derived, where=np.isnan(known) & np.isfinite(derived))


def _derive_state(fluid: Fluid, columns: Columns, rows: Indices) -> Floats:
    """Fills in pressure or temperature from the other; returns how far they disagree, in K."""
    p, t = columns["p_kpa"][rows] * 1e3, columns["t_sat_c"][rows] + ZERO_C
    no_p = np.isnan(p)
    if no_p.any():
        p[no_p] = SaturatedStates.at_temperatures(fluid, t[no_p]).of(lambda state: state.p)
        columns["p_kpa"][rows[no_p]] = p[no_p] / 1e3
    saturated = SaturatedStates.at_pressures(fluid, p).of(lambda state: state.t)
    columns["t_sat_c"][rows[np.isnan(t)]] = saturated[np.isnan(t)] - ZERO_C
    return np.asarray(t - saturated)


def _boils(fluid: Fluid, columns: Columns, rows: Indices) -> Mask:
    """Convection is driven by the whole difference to the liquid, so the fluxes are compared."""
    subcooling_k = counted_subcooling(columns["subcooling_k"][rows])
    gap_k = columns["superheat_k"][rows] + subcooling_k
    pool_k = np.maximum(columns["t_sat_c"][rows] - subcooling_k + ZERO_C, fluid.t_min)
    size_m = np.fmin(columns["diameter_mm"][rows], columns["width_mm"][rows]) / 1e3
    convection = gap_k * estimated_convection(fluid, pool_k, gap_k, size_m)
    said_to_boil, said_not_to = (
        np.array([not wanted.isdisjoint(flags.split()) for flags in columns["flags"][rows]])
        for wanted in ({BOILING_FLAG, "onset"}, {CONVECTION_FLAG})
    )
    like_convection = columns["q_kw_m2"][rows] * 1e3 <= BOILING_RATIO * convection
    return np.asarray(said_to_boil | ~(said_not_to | like_convection))


def _number_curves(columns: Columns) -> None:
    """Without a `curve` column, a curve is the points of one surface, pressure and age."""
    surface = [columns[name] for name in ("fluid", "material", "finish", "ra_um", "direction")]
    if not any(columns["curve"]):
        level = np.zeros(len(columns["row"]), dtype=np.intp)
        for rows in rows_by(*surface):
            level[rows] = levels(columns["p_kpa"][rows], SAME_PRESSURE)
        age = np.nan_to_num(columns["age_h"], nan=-1)
        if 2 * len(set(age.tolist())) > len(age):  # each point has its own, as a logger gives it
            age = np.zeros(len(age))
        columns["curve"] = (group_numbers(level, age, *surface) + 1).astype(str).astype(object)
    columns["curve_id"] = group_numbers(columns["curve"], *surface)


def _listed(place: str, rows: Indices) -> str:
    shown = ", ".join(map(str, rows[:8])) + (", ..." if len(rows) > 8 else "")
    count = f" ({len(rows):,} in all)" if len(rows) > 8 else ""
    return f"{place} {shown} is" if len(rows) == 1 else f"{place}s {shown}{count} are"

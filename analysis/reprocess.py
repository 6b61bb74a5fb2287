"""Recomputes a run's points from its raw samples, as a new version beside the original."""

import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from boiling.errors import InputError, suggest
from boiling.materials import material_name
from daq.acquire.conversion import Converter
from daq.config_file import ConfigError, validate
from daq.points import PointContext, Specimen, make_point
from daq.records import Point
from daq.rig.calibration import Calibration
from daq.rig.loading import calibration_for, load_rig, locate_rig, measurement_problems
from daq.rig.model import Rig
from daq.rig.offsets import still_hold
from daq.sample import Sample
from daq.store.reader import Run
from daq.store.writer import RunWriter
from daq.transient import transient_point
from drivers.roles import Bad


@dataclass(frozen=True)
class Changes:
    """What is to differ from the run as recorded. They apply in this order."""

    rig: str | None = None
    calibrations: Sequence[Path] = ()
    correction: str | None = None
    a_k_per_kw_m2: float | None = None
    reading: str | None = None
    ignored: Sequence[str] = ()
    ra_um: float | None = None
    note: str = ""

    def describe(self) -> str:
        parts = [
            self.rig and f"rig {Path(self.rig).name}",
            *(f"calibration {path.name}" for path in self.calibrations),
            self.correction and f"wall correction {self.correction}",
            self.a_k_per_kw_m2 and f"A = {self.a_k_per_kw_m2:g} K per kW/m²",
            self.reading and f"wall reading {self.reading}",
            *(f"without {name}" for name in self.ignored),
            self.ra_um and f"Ra = {self.ra_um:g} µm",
        ]
        # A command line can hold bytes that are not valid text.
        text = "; ".join(str(part) for part in parts if part) or "the present method"
        return (f"{text} ({self.note})" if self.note else text).encode("utf-8", "replace").decode()


@dataclass(frozen=True)
class Reprocessed:
    """Each point as recorded and as recomputed. `version` is None if nothing was stored."""

    pairs: Sequence[tuple[Point, Point]]
    version: int | None


def reprocess(folder: Path, changes: Changes, *, store: bool = True) -> Reprocessed:
    """Average the same samples again. Flags, exclusions and the steadiness verdict carry over."""
    with Run(folder) as run:
        recorded = run.stored_points()
        if not recorded:
            raise InputError(f"{run.folder}: has no points to reprocess")
        # A resumed run may have had another rig file from then on.
        starts = [session.elapsed_s for session in run.sessions()]
        rigs: dict[int, Rig] = {}
        points = []
        for point in recorded:
            first_s = point.evidence.get("first_sample_s")
            if first_s is None:
                raise InputError(
                    f"{run.folder}: point {point.id} has no record of its samples, so it cannot "
                    "be reprocessed"
                )
            session = sum(start <= first_s for start in starts)
            if session not in rigs:
                rigs[session] = _changed_rig(run, run.rig(first_s), changes, point.material)
            points.append(_recompute(run, rigs[session], point, changes))
    pairs = list(zip(recorded, points, strict=True))
    if not store:
        return Reprocessed(pairs, None)
    with RunWriter.reopen(folder) as writer:
        rig = rigs[max(rigs)].model_dump(mode="json")
        return Reprocessed(pairs, writer.add_version(changes.describe(), rig, points))


def _changed_rig(run: Run, recorded: Rig, changes: Changes, material: str) -> Rig:
    rig = recorded
    if changes.rig:
        rig = load_rig(locate_rig(changes.rig, Path()))
        _require_same_wiring(recorded, rig, changes.rig)
        rig.material(material)
    for name in changes.ignored:
        if name not in rig.channels:
            raise InputError(
                f"{run.folder}: has no channel {name!r}; {suggest(name, rig.channels)}"
            )
        if name == (changes.reading or rig.wall.reading):
            raise InputError(
                f"{name} is both left out and used as the wall reading; give another --reading"
            )
    data = rig.model_dump(mode="json")
    _swap_calibrations(data, [calibration_for(rig, path) for path in changes.calibrations])
    if changes.a_k_per_kw_m2 is not None:
        if changes.correction not in (None, "coefficient"):
            raise InputError(
                f"a coefficient A has no effect with correction {changes.correction!r}"
            )
        data["materials"][material_name(material)]["a_k_per_kw_m2"] = changes.a_k_per_kw_m2
        data["wall"]["correction"] = "coefficient"
    for key, value in (("correction", changes.correction), ("reading", changes.reading)):
        data["wall"][key] = value or data["wall"][key]
    source = f"{run.folder} with {changes.describe()}"
    rig = validate(Rig, data, source)
    if problems := measurement_problems(rig):
        raise ConfigError(source, problems)
    if not run.simulated and any(calibration.simulated for calibration in rig.calibrations):
        raise InputError(
            f"{source}: a calibration of the simulated rig cannot be used for a real run"
        )
    return rig


def _require_same_wiring(recorded: Rig, new: Rig, source: str) -> None:
    for name, channel in new.channels.items():
        if name not in recorded.channels:
            raise InputError(f"{source}: has a channel {name!r}, which the run did not record")
        if channel.signal != (signal := recorded.channels[name].signal):
            raise InputError(
                f"{source}: channel {name} has signal {channel.signal!r}, but was recorded as "
                f"{signal!r}"
            )


def _swap_calibrations(rig: dict[str, Any], files: Sequence[Calibration]) -> None:
    """The files take over the channels that they cover from any earlier calibration."""
    new = [calibration.model_dump(mode="json") for calibration in files]
    for name in {name for calibration in new for name in calibration["channels"]}:
        if name in rig["channels"]:
            rig["channels"][name]["calibration"] = None
        for earlier in rig["calibrations"]:
            earlier["channels"].pop(name, None)
    rig["calibrations"] = [each for each in rig["calibrations"] if each["channels"]] + new


def _recompute(run: Run, rig: Rig, point: Point, changes: Changes) -> Point:
    told = point.evidence
    first_s = told["first_sample_s"]
    start_s = told.get("window_start_s") if told.get("steady") else None
    end = dataclasses.replace(point, elapsed_s=told.get("last_sample_s", point.elapsed_s))
    window = _samples(run, rig, first_s if start_s is None else min(start_s, first_s), end)
    samples = [sample for sample in window if sample.elapsed_s >= first_s]
    specimen = Specimen(
        point.fluid, point.material, point.finish, changes.ra_um or point.ra_um, point.simulated
    )
    if (changes.rig or changes.calibrations) and not still_hold(rig, told):
        told = {key: told[key] for key in told if key != "rest"} | {"offsets_k": {}}
    flags = point.flags
    if set(changes.ignored) & set(rig.section.sensors):
        flags = tuple(dict.fromkeys((*flags, "dropped-thermocouple")))
    context = PointContext(
        point.curve,
        point.step,
        point.direction,
        point.age_h,
        point.q_set_kw_m2,
        point.p_set_kpa,
        flags,
        {*point.evidence.get("ignored_channels", ()), *changes.ignored},
        told,
    )
    if "averaged_s" in told:
        made = transient_point(rig, specimen, samples, context)
    else:
        made = make_point(rig, specimen, samples, context, window)
    return dataclasses.replace(made, id=point.id, excluded=point.excluded)


def _samples(run: Run, rig: Rig, start_s: float, point: Point) -> list[Sample]:
    """From `start_s` to the point's end, converted afresh. A bad reading stays bad."""
    pairs = [column for name in rig.channels for column in (name, f"raw_{name}")]
    rows = run.samples(["elapsed_s", "utc_s", *pairs], start_s, point.elapsed_s)
    converter, bad = Converter(rig), Bad("bad when it was recorded")
    samples = [
        converter.convert(
            elapsed_s,
            utc_s,
            [
                bad if value is None or raw is None else raw
                for value, raw in zip(stored[::2], stored[1::2], strict=True)
            ],
        )
        for elapsed_s, utc_s, *stored in rows
    ]
    earlier = sum(sample.elapsed_s < point.evidence["first_sample_s"] for sample in samples)
    averaged, found = point.evidence.get("samples"), len(samples) - earlier
    # A coarse clock gives several samples one time, and the point may have ended among them.
    at_the_end = sum(sample.elapsed_s == point.elapsed_s for sample in samples)
    if not isinstance(averaged, int) or not 0 <= found - averaged < at_the_end:
        raise InputError(
            f"{run.folder}: point {point.id} was the mean of {averaged} samples, but the run "
            f"contains {found} of them"
        )
    return samples[: earlier + averaged]


def has_an_older_budget(folder: Path) -> bool:
    """Whether reprocessing alone would change the run's uncertainties."""
    with Run(folder) as run:
        return any(point.h_kw_m2k and point.u_h_unshared_pct is None for point in run.points())

"""What the report says about each of its sources."""

import hashlib
import math
import re
import statistics
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from analysis.figures.curves import labelled_curves
from analysis.point_set import PointSet, Source
from analysis.report.run_record import RunRecord, read_run_record
from analysis.sources import PUBLISHED_CREDIT, PUBLISHED_CURVES
from boiling.materials import surface_words
from control.quality.flags import FLAGS
from daq.records import READERS_FLAGS, Point
from daq.store.reader import Run

MAX_ROWS = 2000
"""Of each source's curves, points and events. The report says how many more there are."""
_NUMBER = re.compile(r"[0-9]{1,9}")


@dataclass(frozen=True)
class Curve:
    label: str
    points: Sequence[Point]

    def values(self, column: str) -> list[float]:
        return [value for point in self.points if (value := getattr(point, column)) is not None]

    def mean(self, column: str) -> float | None:
        values = self.values(column)
        return statistics.fmean(values) if values else None


@dataclass(frozen=True)
class SourcePart:
    """A run has `run`; a table has `sha256`."""

    name: str
    source: Source
    points: Sequence[Point]
    curves: Sequence[Curve]
    simulated: bool
    run: RunRecord | None = None
    sha256: str = ""
    credit: str = ""
    lab: Sequence[tuple[str, str]] = ()
    """A run's specimen, operator, corrections and attachments."""

    @property
    def flags(self) -> list[tuple[str, int, str]]:
        """Each flag in use, how many points have it, and what it means."""
        counts = Counter(flag for point in self.points for flag in point.flags)
        known = FLAGS | READERS_FLAGS
        return [(flag, n, known.get(flag, "Not one of boilrig's.")) for flag, n in counts.items()]


def source_parts(points: PointSet) -> list[SourcePart]:
    names = _names([source.path for source in points.sources])
    return [
        _table_part(name, source, points.where(points.source == index))
        if source.version is None
        else _run_part(name, source, source.version)
        for index, (name, source) in enumerate(zip(names, points.sources, strict=True))
    ]


def _names(paths: Sequence[Path]) -> list[str]:
    short = [path.resolve().name for path in paths]
    pairs = zip(short, paths, strict=True)
    return [name if short.count(name) == 1 else str(path) for name, path in pairs]


def _run_part(name: str, source: Source, version: int) -> SourcePart:
    with Run(source.path) as run:
        # A run that is still going may have gained a point since it was loaded.
        points = run.points(version)[: source.used + source.excluded + source.incomplete]
        points = [point.claimed() for point in points]
        lab = list(run.amendments(version).facts())
        record = read_run_record(run, version, points[:MAX_ROWS])
        curves = [Curve(*item) for item in labelled_curves(points).items()]
        return SourcePart(name, source, points, curves, run.simulated, record, lab=lab)


def _table_part(name: str, source: Source, table: PointSet) -> SourcePart:
    curves = []
    for rows in table.curves():
        surface = f"{rows.fluid[0]}, {surface_words(rows.material[0], rows.ra_um[0])}"
        state = f"{rows.p_kpa.mean():.4g} kPa, {rows.direction[0]}".rstrip(", ")
        curves.append(Curve(f"{rows.curve[0]}: {surface}, {state}", _as_points(rows)))
    with source.path.open("rb") as file:
        digest = hashlib.file_digest(file, "sha256").hexdigest()
    return SourcePart(
        name,
        source,
        [point for curve in curves for point in curve.points],
        curves,
        bool(table.simulated.any()),
        sha256=digest,
        credit=PUBLISHED_CREDIT if source.path == PUBLISHED_CURVES else "",
    )


def _as_points(rows: PointSet) -> list[Point]:
    """A table's rows in the form of a run's points, each with its line number as its id."""

    def known(column: str, index: int) -> float | None:
        value = float(getattr(rows, column)[index])
        return None if math.isnan(value) else value

    return [
        Point(
            curve=int(rows.curve[i] if _NUMBER.fullmatch(rows.curve[i]) else rows.curve_id[i] + 1),
            step=i + 1,
            time="",
            elapsed_s=0.0,
            fluid=rows.fluid[i],
            material=rows.material[i],
            ra_um=known("ra_um", i),
            p_kpa=known("p_kpa", i),
            t_sat_c=known("t_sat_c", i),
            t_wall_c=float(rows.t_sat_c[i] + rows.superheat_k[i]),
            superheat_k=known("superheat_k", i),
            q_kw_m2=known("q_kw_m2", i),
            h_kw_m2k=known("h_kw_m2k", i),
            u_superheat_k=known("u_superheat_k", i),
            u_q_kw_m2=known("u_q_kw_m2", i),
            u_h_pct=known("u_h_pct", i),
            flags=tuple(rows.flags[i].split()),
            simulated=bool(rows.simulated[i]),
            finish=rows.finish[i],
            age_h=known("age_h", i),
            direction=rows.direction[i],
            id=int(rows.row[i]),
        )
        for i in range(len(rows))
    ]

"""Turns points as they are stored into points as they now stand."""

import dataclasses
import json
import sqlite3
from collections.abc import Iterator, Sequence
from pathlib import Path

from daq.records import BEYOND_CALIBRATION, VOIDED, Point
from daq.store.calibrations import Calibrated
from daq.store.corrections import Corrections, LabRecord

DAMAGE = (ValueError, TypeError, LookupError, AttributeError)
"""What a damaged snapshot raises."""


class Amendments:
    """What a run's snapshots and corrections add to one version of its points."""

    def __init__(self, db: sqlite3.Connection, folder: Path, version: int = 1) -> None:
        self.corrections = Corrections.of(folder)
        rows = db.execute("SELECT elapsed_s, snapshot FROM sessions ORDER BY id").fetchall()
        sessions = [(start_s, json.loads(text)) for start_s, text in rows]
        own = db.execute("SELECT rig FROM versions WHERE id = ? AND rig NOT NULL", (version,))
        rigs = [(0.0, json.loads(rig)) for (rig,) in own.fetchall()]
        rigs = rigs or [(start_s, snapshot.get("rig") or {}) for start_s, snapshot in sessions]
        self._calibrated = [(start_s, Calibrated.of(rig)) for start_s, rig in rigs]
        mended = self.corrections.mended
        records = [snapshot["lab"] for _, snapshot in sessions if snapshot.get("lab")]
        recorded = LabRecord.model_validate(records[-1] if records else {})
        operator = recorded.operator if mended.operator is None else mended.operator
        self.lab = (mended.assigned or recorded).model_copy(update={"operator": operator})
        first = db.execute("SELECT age_h FROM samples ORDER BY n LIMIT 1").fetchall()
        self.recorded_age_h: float = (first[0][0] if first else None) or 0.0
        """At the start of the run."""

    def facts(self) -> Iterator[tuple[str, str]]:
        """Headings and text, for a report."""
        if self.lab.specimen:
            details = "".join(f"; {key}: {value}" for key, value in self.lab.details.items())
            yield "Specimen", f"{self.lab.specimen}, surface {self.lab.surface}{details}"
        if self.lab.operator:
            yield "Operator", self.lab.operator
        yield from (("Voided", note) for note in self.corrections.voidings())
        for each in self.corrections.history:
            yield f"Added {each.time[:10]}", str(each)

    def calibrated(self, point: Point) -> Calibrated:
        begun = [each for start_s, each in self._calibrated if start_s < point.elapsed_s]
        return begun[-1] if begun else self._calibrated[0][1]

    def apply(self, points: Sequence[Point]) -> list[Point]:
        latest = {(point.curve, point.step): point.id for point in points}
        return [self._amended(point, latest[point.curve, point.step]) for point in points]

    def _amended(self, point: Point, latest_in_its_place: int) -> Point:
        mended = self.corrections.mended
        excluded, age_h = point.excluded, point.age_h
        flags = [flag for flag in point.flags if flag != "excluded"]
        if BEYOND_CALIBRATION not in flags and self.calibrated(point).beyond(point):
            flags.append(BEYOND_CALIBRATION)
        if change := self.corrections.points.get(point.id):
            if change.kind == "exclude":
                excluded = change.reason
            elif latest_in_its_place <= (change.points_so_far or 0):  # not retaken since
                excluded = ""
        if reason := self.corrections.why_voided(point.curve):
            excluded = f"voided: {reason}"
            flags.append(VOIDED)
        if mended.age_h is not None:
            age_h = mended.age_h + max(0.0, (age_h or 0.0) - self.recorded_age_h)
        return dataclasses.replace(
            point,
            flags=(*flags, *["excluded"] * bool(excluded)),
            excluded=excluded,
            age_h=age_h,
            finish=point.finish if mended.finish is None else mended.finish,
            specimen=self.lab.specimen,
            operator=self.lab.operator,
        )

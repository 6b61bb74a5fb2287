"""What only a run can tell: its settings, evidence, uncertainty budget, events and provenance."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from analysis.report.time_charts import Evidence, History, evidence_chart, history_charts
from boiling.errors import InputError
from boiling.fluids import find_fluid
from control.campaign.procedure import procedure_named
from daq.config_file import validate
from daq.locks import is_running
from daq.records import Event, Point, iso_time
from daq.rig.model import Rig
from daq.store.reader import Run, Session, Version

PREPARATION_EVENTS = ("checklist", "preparation")
_AROUND_CRISIS_S = 60.0
_MOST_CRISES_DRAWN = 12


@dataclass(frozen=True)
class Budget:
    """Each point's contributions to the uncertainty of h, in per cent of h, under `sources`."""

    sources: Sequence[str]
    rows: Sequence[tuple[Point, Sequence[float | None]]]
    layers: Sequence[str] = ()
    """The sources that are layers of the test section."""

    @property
    def titles(self) -> list[str]:
        """The sources as a reader sees them. Their stored names never change."""
        clearer = {
            "layers in the pool": "temperature differences in the pool",
            "spread round the tube": "temperature differences around the tube",
        }
        clearer |= {name: f"thermal resistance of {name}" for name in self.layers}
        return [clearer.get(source, source) for source in self.sources]


@dataclass(frozen=True)
class RunRecord:
    """`rig` is the one that the reported version of the points was worked out with."""

    rig: Rig
    state: str
    started: str
    """For a replayed run, when its log began."""
    elapsed_s: float
    samples: int
    sessions: Sequence[Session]
    versions: Sequence[Version]
    version: Version
    events: Sequence[Event]
    history: Sequence[History]
    crises: Mapping[int, Sequence[History]]
    """By the id of a critical point: the minute before it, and the minute after."""
    evidence: Mapping[int, Evidence | None]
    budget: Budget
    method: Sequence[tuple[str, str]]
    """What the test section and the pool say of how a point is worked out."""
    subcooling_k: float
    """At which the pool was to be held."""

    @property
    def protocol(self) -> Mapping[str, Any]:
        return _protocol(self.sessions[-1])

    @property
    def preparation(self) -> list[Event]:
        return [event for event in self.events if event.kind in PREPARATION_EVENTS]

    @property
    def alarms(self) -> list[Event]:
        return [event for event in self.events if event.level == "alarm"]

    def listed_events(self, limit: int) -> list[Event]:
        """In order of time. If they are too many, alarms, notes and warnings are kept first."""
        ranked = sorted(
            self.events, key=lambda e: (e.level != "alarm", e.kind != "note", e.level == "info")
        )
        return sorted(ranked[:limit], key=lambda event: event.id)

    def stated(self, key: str) -> list[tuple[str, str]]:
        """One entry of the latest snapshot, as dotted keys and their values."""
        entry = self.sessions[-1].snapshot.get(key)
        if key == "campaign" and entry and (protocol := entry.get("protocol")):
            # The snapshot also holds the defaults of other kinds of protocol, which had no effect.
            try:
                used = ["kind", *procedure_named(str(protocol.get("kind"))).table_keys()]
            except InputError:
                used = [*protocol]
            entry = entry | {"protocol": {name: protocol.get(name) for name in used}}
        return list(_flattened(entry))

    def changes(self, index: int) -> list[tuple[str, str, str]]:
        """What differed at one resume from the start or resume before it: key, old and new."""
        old, new = (dict(_flattened(self.sessions[i].snapshot)) for i in (index - 1, index))
        keys = [key for key in {**old, **new} if old.get(key) != new.get(key)]
        return [(key, old.get(key, "none"), new.get(key, "none")) for key in keys]


def read_run_record(run: Run, version: int, points: Sequence[Point]) -> RunRecord:
    sessions, versions, recorded = run.sessions(), run.versions(), run.rig()
    chosen = next(each for each in versions if each.id == version)
    labels = {name: recorded.label(name) for name in recorded.channels}
    rig = validate(Rig, chosen.rig, run.path) if chosen.rig else recorded
    material = points[0].material if points else next(iter(rig.materials))
    subcooling_k = _protocol(sessions[-1]).get("subcooling_k")
    pool = rig.pool_of(find_fluid(points[0].fluid), subcooling_k) if points else None
    critical = [point for point in points if "critical" in point.flags and not point.excluded]
    last = run.last_sample() or {}
    replayed = last and sessions[0].snapshot.get("replayed")
    return RunRecord(
        rig=rig,
        state=_state(run, sessions[-1]),
        started=iso_time(last["utc_s"] - last["elapsed_s"]) if replayed else sessions[0].time,
        elapsed_s=last.get("elapsed_s", 0.0),
        samples=run.sample_count(),
        sessions=sessions,
        versions=versions,
        version=chosen,
        events=run.events(),
        history=history_charts(run, recorded, material, points),
        crises={
            point.id: history_charts(run, recorded, material, [point], _around(point))
            for point in critical[:_MOST_CRISES_DRAWN]
        },
        evidence={point.id: evidence_chart(run, labels, point) for point in points},
        budget=_budget(points, rig),
        method=[*rig.section.facts(material), *pool.facts()] if pool else [],
        subcooling_k=pool.subcooling_k if pool else 0.0,
    )


def _protocol(session: Session) -> Mapping[str, Any]:
    return dict(session.snapshot.get("campaign", {}).get("protocol") or {})


def _around(point: Point) -> tuple[float, float]:
    return point.elapsed_s - _AROUND_CRISIS_S, point.elapsed_s + _AROUND_CRISIS_S


def _state(run: Run, latest: Session) -> str:
    if latest.outcome:
        return f"{latest.outcome}: {latest.detail}" if latest.detail else latest.outcome
    return {
        True: "still running; this report shows the data so far",
        False: "interrupted before its end",
        None: "not finished",
    }[is_running(run.folder)]


def _budget(points: Sequence[Point], rig: Rig) -> Budget:
    shares = [(point, found) for point in points if (found := point.evidence.get("budget_pct"))]
    largest: dict[str, float] = {}
    for _, found in shares:
        largest |= {name: max(share, largest.get(name, 0.0)) for name, share in found.items()}
    sources = sorted(largest, key=lambda name: -largest[name])
    rows = [(point, [*map(found.get, sources)]) for point, found in shares]
    section = rig.block or rig.joule
    return Budget(sources, rows, [layer.name for layer in section.layers] if section else ())


def _flattened(value: Any, key: str = "") -> Iterator[tuple[str, str]]:
    if isinstance(value, list) and any(isinstance(item, dict) for item in value):
        value = dict(enumerate(value, 1))
    if isinstance(value, dict):
        for name, item in value.items():
            yield from _flattened(item, f"{key}.{name}" if key else str(name))
    elif value not in (None, "", []):
        yield key, ", ".join(map(_plain, value)) if isinstance(value, list) else _plain(value)


def _plain(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return f"{value:.10g}" if isinstance(value, float) else str(value)

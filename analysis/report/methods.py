"""A run's methods in paragraphs that a paper can take, written from what the run recorded."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import PureWindowsPath
from typing import Any

from analysis.point_set import PointSet
from analysis.report.crises import crisis_method, crisis_repeats
from analysis.report.parts import SourcePart
from analysis.report.run_record import RunRecord
from analysis.studies.repeats import study_repeats
from boiling.errors import InputError
from boiling.fluids import find_fluid
from control.durations import duration
from control.events import Degassed, Repeated
from daq.points import SCATTER
from daq.records import BEYOND_CALIBRATION, Point
from daq.rig.model import Rig

_DIRECTIONS = {"down": "with the flux decreasing", "up": "with the flux increasing"}
_MOST_PAIRS = 12
_MOST_CURVES_PAIRED = 200
_MOST_NOTES = 50
_NO_SOURCE = ("not known", "estimated")


def methods(part: SourcePart) -> list[tuple[str, str]]:
    """Headings and paragraphs. A table, or a run with no points, has none."""
    if part.run is None or not part.points:
        return []
    run, points = part.run, part.points
    snapshot = run.sessions[-1].snapshot
    paragraphs = [
        ("Apparatus", _paragraph(_apparatus(run, points[0], snapshot))),
        ("Procedure", _paragraph(_procedure(run, points))),
        ("Data reduction", _paragraph(_reduction(run))),
        ("Uncertainty", _paragraph(_uncertainty(run, points))),
        ("Critical heat flux", _paragraph(crisis_method(part))),
    ]
    return [(heading, text) for heading, text in paragraphs if text]


def property_notes(parts: Sequence[SourcePart]) -> list[str]:
    """Where each fluid's properties came from, as its run recorded, and what to beware of."""
    notes = []
    for part in parts:
        recorded = part.run and part.run.sessions[-1].snapshot.get("fluid_sources")
        for curve in part.curves:
            fluid, p_kpa = find_fluid(curve.points[0].fluid), curve.mean("p_kpa")
            notes.append(f"{fluid.name}: {_by_source(recorded or fluid.sources)}.")
            if p_kpa and fluid.boils_at(1e3 * p_kpa):
                notes += [f"{caution}." for caution in fluid.cautions(1e3 * p_kpa)]
    return list(dict.fromkeys(notes))[:_MOST_NOTES]


def _by_source(sources: Mapping[str, str]) -> str:
    groups: dict[str, list[str]] = {}
    for name, source in sources.items():
        groups.setdefault(source, []).append(name)
    return "; ".join(
        f"{', '.join(names)} {source if source.startswith(_NO_SOURCE) else f'from {source}'}"
        for source, names in groups.items()
    )


def repeatability(parts: Sequence[SourcePart], points: PointSet) -> list[str]:
    """What the data show of it, for the curves and for the critical heat flux."""
    return _repeated_curves(parts, points) + [
        f"{_which(part, parts)}{sentence}" for part in parts for sentence in crisis_repeats(part)
    ]


def _which(part: SourcePart, parts: Sequence[SourcePart]) -> str:
    return f"{part.name}: " if len(parts) > 1 else ""


def _repeated_curves(parts: Sequence[SourcePart], points: PointSet) -> list[str]:
    """The runs' own verdicts, or else any curves that are alike."""
    verdicts = [
        f"{_which(part, parts)}{event.text}."
        for part in parts
        if part.run and part.run.version.id == 1
        for event in part.run.events
        if event.kind == Repeated.kind
    ]
    if verdicts:
        return verdicts
    if len(curves := points.curves()) > _MOST_CURVES_PAIRED:
        return ["There are too many curves to pair here; `boilrig study repeatability` does."]
    try:
        pairs = study_repeats(curves).pairs if curves else []
    except InputError:
        pairs = []
    words = {True: "repeats", False: "does not repeat", None: "was compared with"}
    return [
        f"{pair.label}: {pair.second} {words[pair.agrees]} {pair.first}. Over {pair.compared} "
        f"points, h changed by {pair.shift_pct:+.1f} % on average."
        for pair in pairs[:_MOST_PAIRS]
    ] or ["No curve was measured twice, so these data do not show how well a curve repeats."]


def _apparatus(run: RunRecord, first: Point, snapshot: Mapping[str, Any]) -> Iterator[str]:
    rig = run.rig
    which = "a simulation of the rig" if first.simulated else "the rig"
    heater = f"{first.material} {rig.section.word}"
    yield f"{first.fluid} was boiled on a {heater}, on {which} {rig.name}"
    if replayed := snapshot.get("replayed"):
        yield f"The readings come from the recorded log {PureWindowsPath(replayed['file']).name}"
    if first.specimen:
        yield f"The specimen was {first.specimen}"
    if first.finish:
        yield f"Surface finish: {first.finish}"
    yield _roughness(first, snapshot)
    groups: dict[str, list[str]] = {}
    for name in rig.point_channels:
        groups.setdefault(_accuracy(rig, name), []).append(rig.label(name))
    listed = "; ".join(f"{_listed(labels)}, {accuracy}" for accuracy, labels in groups.items())
    yield f"The sensors and their 95 % uncertainties were: {listed}"


def _roughness(first: Point, snapshot: Mapping[str, Any]) -> str:
    if first.ra_um is None:
        return "The surface's roughness was not recorded"
    surface, ra = snapshot.get("campaign", {}).get("surface", {}), f"Ra = {first.ra_um:g} µm"
    if surface.get("ra_um", first.ra_um) != first.ra_um:
        return (
            f"The roughness, {ra}, was entered after the run; how it was measured is not on record"
        )
    if not (traces := snapshot.get("ra_traces")):
        return (
            f"The roughness, {ra}, was entered by the operator; how it was measured is not on "
            "record"
        )
    line = "a least-squares straight line"
    if cutoff_mm := surface.get("cutoff_mm"):
        line = f"the mean line of a Gaussian filter with a cut-off of {cutoff_mm:g} mm"
    return (
        f"The roughness, {ra}, is the mean over the profilometer traces in {_listed(traces)}, "
        f"each about {line}"
    )


def _accuracy(rig: Rig, name: str) -> str:
    if found := rig.calibration_of(name):
        calibration, entry = found
        unit = "K" if entry.unit == "°C" else entry.unit
        span = f" from {r[0]:.3g} to {r[1]:.3g} {entry.unit}" if (r := entry.range) else ""
        return f"± {entry.u95:.2g} {unit} by a calibration of {calibration.date}{span}"
    channel = rig.channels[name]
    stated = (
        (channel.accuracy_k, "K"),
        (channel.accuracy_kpa, "kPa"),
        (channel.accuracy_pct, "% of reading"),
        (channel.accuracy_pct_span, "% of span"),
    )
    return (
        " and ".join(f"± {size:g} {unit}" for size, unit in stated if size is not None)
        + " as stated"
    )


def _procedure(run: RunRecord, points: Sequence[Point]) -> Iterator[str]:
    if (degas_s := run.protocol.get("degas_s")) and any(
        e.kind == Degassed.kind for e in run.events
    ):
        yield f"The liquid was first degassed by boiling it for {duration(degas_s)}"
    if run.subcooling_k:
        yield f"The pool was held {run.subcooling_k:g} K below its saturation temperature"
    ways = [text for way, text in _DIRECTIONS.items() if any(p.direction == way for p in points)]
    yield f"Points were taken {_listed(ways) if ways else 'at each steady plateau'}"
    yield f"Every channel was read every {run.rig.sample_interval_s:g} s"
    told = next((p.evidence for p in reversed(points) if p.evidence.get("band_k")), None)
    if told:
        watched = _listed(run.rig.label(n) for n in told["spreads_k"] if n in run.rig.channels)
        smoothed = f", each as a moving mean of {s:g} s," if (s := told.get("smoothing_s")) else ""
        yield (
            f"The rig counted as steady once {watched}{smoothed} had each varied by less than "
            f"{told['band_k']:g} K over {told['window_s']:g} s"
        )
        yield f"A point is the mean of the last {told['average_s']:g} s of that time"
    flagged = sum(bool(set(point.flags) - {"excluded"}) for point in points)
    excluded = sum(bool(point.excluded) for point in points)
    yield f"Points with a flag: {flagged} of {len(points)}; excluded afterwards: {excluded}"


def _reduction(run: RunRecord) -> Iterator[str]:
    for heading, text in run.method:
        yield f"{heading}: {text}"
    yield "The superheat is ΔT = T_wall − T_sat, and the heat transfer coefficient is h = q/ΔT"


def _uncertainty(run: RunRecord, points: Sequence[Point]) -> Iterator[str]:
    yield (
        "Uncertainties are 95 %. Independent errors were added in quadrature (Kline and "
        "McClintock, 1953), and an error that enters both q and ΔT was carried through both"
    )
    kept = [point for point in points if not point.excluded]
    if beyond := sum(BEYOND_CALIBRATION in point.flags for point in kept):
        yield (
            f"Points with a reading beyond its calibration's range: {beyond} of {len(kept)}. The "
            "calibration's uncertainty does not hold there, and none is stated for them"
        )
    for symbol, sizes, form, unit in (
        ("q", [point.u_q_kw_m2 for point in kept], ".3g", "kW/m²"),
        ("ΔT", [point.u_superheat_k for point in kept], ".2f", "K"),
        ("h", [point.u_h_pct for point in kept], ".1f", "%"),
    ):
        if known := [size for size in sizes if size]:
            low, high = format(min(known), form), format(max(known), form)
            yield f"That of {symbol} is {low if low == high else f'{low} to {high}'} {unit}"
    if sources := run.budget.sources:
        yield f"That of h includes, largest first: {_listed(sources)}"
    else:
        yield "It includes the uncertainties of the sensors and the test section, as given above"
    if any(point.u_h_pct and point.u_h_unshared_pct is None for point in points):
        yield (
            "These points have an older budget, without the scatter of the mean, the spread round "
            "the tube, the axial loss or the wall correction; `boilrig reprocess` adds them"
        )
    elif sources:
        yield (
            f"Only the {SCATTER} is independent from point to point. The points of a curve share "
            "the errors of the instruments and the test section, which therefore do not average out"
        )
    yield (
        "It leaves out errors in the fluid's properties, impurities, the uncertainty of Ra, ageing "
        "of the surface, and whatever a point's flags warn of"
    )


def _paragraph(sentences: Iterable[str]) -> str:
    return " ".join(f"{sentence.rstrip('.')}." for sentence in sentences)


def _listed(words: Iterable[str]) -> str:
    *most, last = list(words) or [""]
    return f"{', '.join(most)} and {last}" if most else last

"""A run's methods in paragraphs that a paper can take, written from what the run recorded."""

import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import PureWindowsPath
from typing import Any

from analysis.point_set import PointSet
from analysis.report.crises import crisis_method, crisis_repeats
from analysis.report.parts import SourcePart
from analysis.report.references import coolprop_paper
from analysis.report.rounding import rounded
from analysis.report.run_record import RunRecord
from analysis.report.transients import transient_method
from analysis.studies.repeats import study_repeats
from boiling.errors import InputError
from boiling.fluids import find_fluid
from control.campaign.model import SteadyState
from control.durations import duration
from control.events import Degassed, Repeated
from daq.points import SCATTER
from daq.records import BEYOND_CALIBRATION, Point
from daq.rig.model import Rig
from daq.transient import TRANSIENT

_DIRECTIONS = {"down": "with the flux decreasing", "up": "with the flux increasing"}
_MOST_PAIRS = 12
_MOST_CURVES_PAIRED = 200
_MOST_NOTES = 50
_NO_SOURCE = ("not known", "estimated")
_PAPER_KEYS = re.compile(r" \(([A-Z][\w-]*-\d{4}[\w,-]*)\)")
_OPENINGS = {
    "Tube": "The test section is a horizontal tube of",
    "Block": "The test section is",
    "Fit": "",
    **{word: f"The {word.lower()} measures" for word in ("Wire", "Ribbon", "Chip")},
}
"""How a fact under each heading begins its sentence. Any other begins "The HEADING is"."""
_CRITERIA = {
    "liquid and vapour": "liquid and vapour agreed within {saturation_k:g} K",
    "saturation": (
        "the pool was at the saturation temperature of its pressure, within {saturation_k:g} K "
        "plus the uncertainty of that comparison"
    ),
    "subcooling": "the subcooling was at its set value, within {saturation_k:g} K plus the "
    "uncertainties of the pressure and the probes",
    "pressure": "the pressure was within {pressure_tolerance_pct:g} % of its set value",
    "flux": "the flux was within {flux_tolerance_pct:g} % of its set value",
}
"""By the name of a check in a point's evidence, with the keys of `[steady_state]`."""
_FLUIDS_ERROR, _LAST_STEP = "the fluid's boiling point", "step in flux"


def methods(part: SourcePart) -> list[tuple[str, str]]:
    """Headings and paragraphs. A table, or a run with no points, has none."""
    if part.run is None or not part.points:
        return []
    run, points = part.run, part.points
    snapshot = run.sessions[-1].snapshot
    paragraphs = [
        ("Apparatus", _paragraph(_apparatus(run, points[0], snapshot))),
        ("Procedure", _paragraph(_procedure(run, points))),
        ("Data reduction", _paragraph(_reduction(run, points))),
        ("Uncertainty", _paragraph(_uncertainty(run, points))),
        ("Transient method", _paragraph(transient_method(run, points))),
        ("Critical heat flux", _paragraph(crisis_method(part))),
    ]
    return [(heading, text) for heading, text in paragraphs if text]


def property_notes(parts: Sequence[SourcePart]) -> tuple[list[str], list[str]]:
    """Where each fluid's properties came from and what to beware of; and the papers so cited."""
    notes, papers = list[str](), list[str]()

    def cited(keys: re.Match[str]) -> str:
        found = [coolprop_paper(key) for key in keys[1].split(",")]
        papers.extend(paper.reference for paper in found if paper.reference)
        return f", after {_listed(dict.fromkeys(paper.citation for paper in found))}"

    for part in parts:
        recorded = part.run and part.run.sessions[-1].snapshot.get("fluid_sources")
        for curve in part.curves:
            fluid, p_kpa = find_fluid(curve.points[0].fluid), curve.mean("p_kpa")
            notes.append(f"{fluid.name}: {_by_source(recorded or fluid.sources)}.")
            notes += [f"T{doubt[1:]}." for doubt in fluid.doubts()]
            if p_kpa and fluid.boils_at(1e3 * p_kpa):
                notes += [f"{caution}." for caution in fluid.cautions(1e3 * p_kpa)]
    return [_PAPER_KEYS.sub(cited, note) for note in [*dict.fromkeys(notes)][:_MOST_NOTES]], papers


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
        return ["There are too many curves to compare here. Use `boilrig study repeatability`."]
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
    yield f"{first.fluid} was boiled on a {heater}, in {which} {rig.name}"
    if replayed := snapshot.get("replayed"):
        yield f"The readings come from the recorded log {PureWindowsPath(replayed['file']).name}"
    if first.specimen:
        yield f"The specimen was {first.specimen}"
    if first.finish:
        yield f"Its finish was recorded as “{first.finish}”"
    yield _roughness(first, snapshot)
    groups: dict[str, list[str]] = {}
    for name in rig.point_channels:
        groups.setdefault(_accuracy(rig, name), []).append(rig.label(name))
    listed = "; ".join(f"{accuracy} for {_listed(labels)}" for accuracy, labels in groups.items())
    yield f"The sensors' 95 % uncertainties were {listed}"
    if any(not rig.calibration_of(name) for name in rig.point_channels):
        yield "For sensors without a calibration, these are the accuracies stated in the rig file"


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
    return " and ".join(f"± {size:g} {unit}" for size, unit in stated if size is not None)


def _procedure(run: RunRecord, points: Sequence[Point]) -> Iterator[str]:
    if not any(TRANSIENT in point.flags for point in points):
        yield "The method is based on that of Stelute (2004)"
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
        if others := told.get("other_spreads"):
            yield f"{_listed(others).capitalize()} had to be steady too"
        if "missing_samples_s" in told:
            yield (
                "A sample with a bad reading or a spike counted as missing, and was omitted from "
                "the means and charts; up to 1 % of a window's samples could be missing"
            )
        yield from _criteria(run, points)
        yield f"A point is the mean of the last {told['average_s']:g} s of its steady window"
    flagged = sum(bool(set(point.flags) - {"excluded"}) for point in points)
    excluded = sum(bool(point.excluded) for point in points)
    yield (
        f"Of the {len(points)} points, {flagged or 'none'} had a flag, and {excluded or 'none'} "
        f"{'were' if excluded > 1 else 'was'} excluded afterwards"
    )


def _criteria(run: RunRecord, points: Sequence[Point]) -> Iterator[str]:
    """Only the checks that were really made."""
    made = {check.get("name") for point in points for check in point.evidence.get("checks", ())}
    stated = run.sessions[-1].snapshot.get("campaign", {}).get("steady_state", {})
    limits = SteadyState().model_dump() | stated
    if met := [text.format_map(limits) for name, text in _CRITERIA.items() if name in made]:
        yield f"For each point, it was also checked that {'; that '.join(met)}"
    if run.rig.pool.immersion_mm and made & {"saturation", "liquid and vapour"}:
        yield "The liquid was allowed to be warmer by its hydrostatic head as well"
    if not made & {"saturation", "subcooling"}:
        yield "The pool's temperature was not checked against its pressure"


def _reduction(run: RunRecord, points: Sequence[Point]) -> Iterator[str]:
    for heading, text in run.method:
        subject = f"The {heading.lower()}"
        if text.startswith("It "):
            yield subject + text.removeprefix("It")
        elif opening := _OPENINGS.get(heading, f"{subject} is"):
            yield f"{opening} {re.sub(r'^[A-Z](?=[a-z ])', lambda first: first[0].lower(), text)}"
        else:
            yield text
    if count := sum(bool(point.evidence.get("rest")) for point in points):
        yield (
            "The thermometers of the test section and the pool were compared in the unheated "
            f"rig, and each one's offset from their mean was subtracted, in {count} of "
            f"{len(points)} points. The remaining uncertainty of each thermometer is an estimate "
            "of its slope error and drift"
        )
    yield "The superheat is ΔT = T_wall − T_sat, and the heat transfer coefficient is h = q/ΔT"
    yield from _conductivity(run.rig, points)


def _conductivity(rig: Rig, points: Sequence[Point]) -> Iterator[str]:
    """A block's points record the k that they used. Any other section has one value."""
    stated = {entry.conductivity_w_m_k for entry in rig.materials.values()}
    if used := [k for point in points if (k := point.evidence.get("conductivity_w_m_k"))]:
        subject, source = "the rod", "from table A.1 of Incropera and DeWitt"
    else:
        subject, source = points[0].material, "as in Stelute (2004)"
        used = [rig.material(subject).conductivity]
    if not math.isnan(used[0]):
        source = "as stated in the rig file" if used[0] in stated else source
        yield f"The conductivity k of {subject} is {_range(used, '.4g')} W/(m K), {source}"


def _uncertainty(run: RunRecord, points: Sequence[Point]) -> Iterator[str]:
    yield (
        "Uncertainties are 95 %. Independent errors were added in quadrature (Kline and "
        "McClintock, 1953), and an error that enters both q and ΔT was carried through both"
    )
    kept = [point for point in points if not point.excluded]
    if beyond := sum(BEYOND_CALIBRATION in point.flags for point in kept):
        yield (
            f"Points with a reading beyond its calibration's range: {beyond} of {len(kept)}. The "
            "calibration's uncertainty is not valid there, and none is stated for them"
        )
    ranges = [
        f"{_range(known)} {unit} in {symbol}"
        for symbol, sizes, unit in (
            ("q", [point.u_q_kw_m2 for point in kept], "kW/m²"),
            ("ΔT", [point.u_superheat_k for point in kept], "K"),
            ("h", [point.u_h_pct for point in kept], "%"),
        )
        if (known := [size for size in sizes if size])
    ]
    if ranges:
        yield f"The uncertainties are {_listed(ranges)}"
    if sources := run.budget.titles:
        yield f"The sources of the uncertainty of h are, largest first: {_listed(sources)}"
    if any(point.h_kw_m2k and point.u_h_unshared_pct is None for point in points):
        yield (
            "These points have an older budget, without the scatter of the mean, the temperature "
            "differences around the tube, the axial loss or the wall correction; "
            "`boilrig reprocess` adds them"
        )
    elif own := [f"the {name}" for name in (SCATTER, _LAST_STEP) if name in sources]:
        yield (
            f"Apart from {_listed(own)}, the points of a curve share these errors, which therefore "
            "do not average out"
        )
    properties = "other properties" if _FLUIDS_ERROR in sources else "properties"
    yield (
        f"The budget leaves out errors in the fluid's {properties}, impurities, the uncertainty "
        "of Ra, ageing of the surface, and any other problem that a point's flags indicate"
    )
    if run.rig.block:
        yield (
            "It also leaves out any heat that is lost through the side of the rod or the seal and "
            "that the fit does not describe. That loss makes h too high at low flux"
        )


def _range(values: Sequence[float], spec: str = "") -> str:
    """Without `spec`, to two significant digits."""
    ends = (rounded(end, None if spec else end, spec) for end in (min(values), max(values)))
    return " to ".join(dict.fromkeys(ends))


def _paragraph(sentences: Iterable[str]) -> str:
    return " ".join(f"{sentence.rstrip('.')}." for sentence in sentences)


def _listed(words: Iterable[str]) -> str:
    *most, last = list(words) or [""]
    return f"{', '.join(most)} and {last}" if most else last

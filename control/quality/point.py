"""Turns the averaged samples into a point, with its evidence and every flag that applies."""

import dataclasses
import math
import statistics
from collections.abc import Collection, Mapping
from typing import Any

from boiling.crisis import Crisis
from control.campaign.setup import Setup
from control.events import CalibrationLevel, Cause
from control.quality.acceptance import Judge
from control.quality.crisis import CrisisWatch
from control.quality.flags import FLAGS
from control.quality.thermocouples import isothermal_check, uneven_ends
from control.signals.health import WallGuard, agreement_k
from control.signals.history import History, Persistence
from control.signals.readings import Gauges, Readings
from daq.acquire.conversion import Converter
from daq.acquire.hand_work import HandWork
from daq.points import PointContext, channel_means, make_point
from daq.records import Event, Point
from daq.rig.offsets import measure_offsets, still_hold
from daq.rig.pools.seam import Check
from daq.rig.sections.seam import Reference
from daq.sample import Sample
from drivers.roles import Bad

_SURVEY_S = 30.0
_AIR_S = 90.0
_LEVEL_TOLERANCE_K = 0.5


class PointMaker:
    """Watches the quality of the data on every sample, whatever the protocol is doing."""

    def __init__(self, setup: Setup, hands: HandWork) -> None:
        self._setup = setup
        self._gauges, self.guard, self.judge = Gauges(setup), WallGuard(setup, hands), Judge(setup)
        self.crisis = CrisisWatch(setup)
        self._typed = hands.types_any(setup.rig.point_channels)
        self._lasting = Persistence()
        self._next_survey_s = 0.0
        self._reference: dict[str, Reference] = {}
        self._warned: set[str] = set()
        self._window: History[Sample] = History(math.inf)
        self._offsets: dict[str, Any] = {}

    def allow_for(self, unheated_k: Mapping[str, float], offsets: dict[str, Any]) -> None:
        """Take off the offsets that the unheated rig showed: all, or else only the probes'."""
        if not offsets:
            offsets = {"offsets_k": self._setup.pool.offsets_k(unheated_k)}
        elif not still_hold(self._setup.rig, offsets):
            offsets = {"offsets_k": {}}
        self._offsets = offsets
        self._gauges.allow_for(offsets["offsets_k"])

    def observe(self, sample: Sample) -> tuple[Readings, list[Event]]:
        seen = self._gauges.read(sample)
        if events := self.guard.check(sample, seen):
            self._gauges.distrust(self.guard.dropped)
            self.judge.ignore(self.guard.dropped)
        if self.guard.failed and self.guard.blind:
            seen = dataclasses.replace(seen, wall_c=None, surface_c=None)
        self.crisis.observe(sample, seen, self.guard.dropped)
        self.judge.add(sample, seen)
        self._window.add(seen.t, sample)
        if seen.t >= self._next_survey_s:
            self._next_survey_s = seen.t + _SURVEY_S
            self._trim_window()
            events += self._survey(sample)
        return seen, events

    def refer(self, reference: Reference) -> None:
        """The test section has been read in the pool, and is its own thermometer from now on."""
        self._gauges.refer(reference)
        self._reference = {"reference": reference}

    def point(self, context: PointContext, distrusted: Collection[str]) -> Point:
        """The point as of the latest sample. `distrusted` failed the isothermal check."""
        setup, judge = self._setup, self.judge
        checks = judge.checks(context.p_set_kpa, context.q_set_kw_m2)
        # The pool's probes need no such doubt: the saturation check tests them at every point.
        in_use = set(setup.section.sensors) - set(self.guard.dropped)
        suspects = {*self.guard.suspects(), *distrusted} & in_use
        raised = {*context.flags, *(check.flag for check in checks if not check.ok)}
        applies = {
            "not-steady": not judge.steady,
            "axial-gradient": self._uneven_ends(),
            "manual": self._typed,
        }
        raised |= {flag for flag in applies if applies[flag]}
        evidence = judge.evidence(checks) | self._reference | {"suspect_channels": sorted(suspects)}
        context = self._flagged(context, raised, suspects, evidence)
        self._trim_window()
        window = list(self._window.values) if judge.steady else []
        return make_point(setup.rig, setup.specimen, list(judge.averaged), context, window)

    def critical_point(
        self, crisis: Crisis, context: PointContext, distrusted: Collection[str]
    ) -> Point:
        """The point at the peak before a crisis."""
        context = self.unsteady(dataclasses.replace(context, flags=("critical",)), distrusted)
        samples = self.crisis.samples_at_peak(crisis)
        return make_point(self._setup.rig, self._setup.specimen, samples, context)

    def unsteady(self, context: PointContext, distrusted: Collection[str]) -> PointContext:
        """With the flags and evidence of a point to which only the pool's criteria apply."""
        setup, checks = self._setup, self.judge.checks(context.p_set_kpa, None)
        raised = {*context.flags, *(check.flag for check in checks if not check.ok)}
        suspects = set(distrusted) & set(setup.section.sensors) - set(self.guard.dropped)
        return self._flagged(context, raised, suspects, context.evidence | self._reference)

    def remedy(self, checks: list[Check], seen: Readings | None) -> str:
        """For a time-out. It names the cause, unless the judge's `waiting_for` does."""
        found = self.judge.finding or self.judge.diagnosis(checks)
        if found.cause is Cause.SETTLING and self.judge.told:
            *_, found = self.judge.told.values()
            return f"Earlier in this step, {found.text}. {found.remedy}"
        named = found is self.judge.finding or found.cause in (Cause.GATE, Cause.SETTLING)
        return found.remedy if named else f"The cause: {found.text}. {found.remedy}"

    def isothermal(self) -> Event:
        rig = self._setup.rig
        found = isothermal_check(rig, channel_means(rig, self.judge.kept()))
        if found.ok and (offsets := measure_offsets(rig, self.judge.kept())):
            found = found.model_copy(update={"offsets": offsets})
        # Nothing is amiss on a rig that was built with too few thermometers to compare.
        comparable = len(self._setup.section.thermometers + self._setup.pool.probes) >= 3
        fine = found.ok or not comparable
        return found.event(f"Isothermal check: {found.text}", "info" if fine else "warning")

    def level_check(self, bath_c: float) -> Check:
        """Whether the bath has reached a level of a calibration."""
        (place,) = self._setup.rig.places([str(self._setup.reference_channel)])
        value = self.judge.averaged[-1].values[place]
        ok = value is not None and abs(value - bath_c) <= _LEVEL_TOLERANCE_K
        text = "the reference has no reading" if value is None else f"the bath is at {value:.2f} °C"
        return Check("level", ok, text, "")

    def level(self, run: int, step: int, direction: str) -> Event:
        """One row of a calibration table. Its readings have no earlier calibration in them."""
        setup, samples = self._setup, self.judge.kept()
        bare = Converter(setup.rig.without_calibration(setup.calibrated_channels))
        rows = [
            bare.convert(0, 0, [Bad("") if raw is None else raw for raw in sample.raw])
            for sample in samples
        ]
        means = channel_means(setup.rig, rows)
        readings = {name: means.get(name) for name in setup.calibrated_channels}
        reference_c = means[str(setup.reference_channel)]
        errors = [value - reference_c for value in readings.values() if value is not None]
        text = (
            f"Cycle {run}, step {step}: reference {reference_c:.3f} °C; the "
            f"thermocouples read {statistics.fmean(errors or [0]):+.3f} K from it on average"
        )
        return CalibrationLevel(
            run=run, step=step, direction=direction, reference_c=reference_c, readings=readings
        ).event(text)

    def _flagged(
        self, context: PointContext, raised: set[str], suspects: set[str], evidence: dict[str, Any]
    ) -> PointContext:
        of_sensors = {"dropped-thermocouple": self.guard.dropped, "suspect-thermocouple": suspects}
        return dataclasses.replace(
            context,
            flags=tuple(flag for flag in FLAGS if flag in raised or of_sensors.get(flag)),
            ignored=tuple(self.guard.dropped),
            evidence=evidence | self._offsets,
        )

    def _trim_window(self) -> None:
        start_s = self.judge.window_start_s
        self._window.forget_before(math.inf if start_s is None else start_s)

    def _uneven_ends(self) -> dict[str, float]:
        """The thermometers along the test section that disagree with those that a point uses."""
        setup, section = self._setup, self._setup.section
        stations = [name for name in section.thermometers if name not in section.sensors]
        if not (stations and section.reads_alike and setup.kind.takes_points):
            return {}
        means = channel_means(setup.rig, self.judge.averaged)
        centre = [means[n] for n in section.sensors if n in means and n not in self.guard.dropped]
        pool = [means[name] for name in setup.pool.probes if name in means]
        if not (centre and pool):
            return {}
        return uneven_ends(
            {name: means[name] for name in stations if name in means},
            statistics.median(centre),
            statistics.fmean(pool),
            max(agreement_k(setup.rig, name) for name in stations),
        )

    def _survey(self, sample: Sample) -> list[Event]:
        """Troubles that keep points from being taken. Each is reported once, until it clears."""
        t, rig = sample.elapsed_s, self._setup.rig
        excess_kpa = self.judge.excess_pressure_kpa() if self._setup.kind.takes_points else None
        troubles = {}
        if self._lasting.lasted("air", excess_kpa is not None, t, _AIR_S):
            troubles["air"] = (
                f"The pressure is {excess_kpa:.1f} kPa above the pool's saturation pressure, so "
                "there is probably air in the boiler. Vent or evacuate it"
            )
        for name in self._setup.pool.probes:
            cause = (sample.faults or {}).get(name)
            if self._lasting.lasted(name, cause is not None, t, _SURVEY_S):
                troubles[f"suspect {name}"] = f"No reading of {rig.label(name)}: {cause}"
        ends = self._uneven_ends()
        if self._lasting.lasted("axial", bool(ends), t, _SURVEY_S):
            gaps = ", ".join(f"{rig.label(name)} by {gap:+.1f} K" for name, gap in ends.items())
            troubles["suspect axial"] = (
                f"The tube's ends differ from its centre: {gaps}. The tube may be losing heat "
                "through its ends, or a thermocouple is loose. Points are flagged"
            )
        noise = None if "noise" in self._warned else self.judge.noise()
        if self._lasting.lasted("noise", noise is not None, t, _SURVEY_S):
            troubles["noise"] = f"The rig cannot reach steady state: {noise}"
        new = [key for key in troubles if key not in self._warned]
        self._warned = set(troubles) | (self._warned & {"noise"})
        return [Event(key.split()[0], troubles[key], "warning") for key in new]

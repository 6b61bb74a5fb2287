"""Tries every instrument alone, then all together, and compares the thermometers.

It drives no output.
"""

import contextlib
import dataclasses
import math
from typing import NamedTuple

from control.campaign.setup import Setup
from control.events import IsothermalCheck
from control.prepare.rehearsal import Rehearsal, rehearse
from control.quality.thermocouples import isothermal_check
from daq.acquire.read_only_rig import looking_at
from daq.acquire.survey import InstrumentReport, survey, survey_simulation
from daq.points import channel_means
from daq.sim.read_only_rig import simulated_at_rest
from daq.sim.simulation import build_simulator


class Findings(NamedTuple):
    reports: list[InstrumentReport]
    isothermal: IsothermalCheck
    rehearsal: Rehearsal | None
    """None if an instrument failed even alone."""


def check_instruments(setup: Setup, rehearse_s: float | None = None) -> Findings:
    rig = setup.rig
    if setup.simulate:
        reports = survey_simulation(rig, build_simulator(rig, setup.charge).read)
    else:
        reports = survey(rig)
    if not all(report.ok for report in reports):
        readings = {
            r.channel: r.value for each in reports for r in each.readings if r.value is not None
        }
        return Findings(reports, isothermal_check(rig, readings), None)
    with (
        contextlib.nullcontext(simulated_at_rest(rig, setup.charge, math.inf))
        if setup.simulate
        else looking_at(rig, rehearse_outputs=setup.kind.drives_outputs)
    ) as read_only:
        rehearsal, samples = rehearse(setup, read_only, rehearse_s)
    reports = [
        dataclasses.replace(report, ok=False, problem=problem)
        if (problem := rehearsal.failures.get(report.name))
        else report
        for report in reports
    ]
    return Findings(reports, isothermal_check(rig, channel_means(rig, samples)), rehearsal)

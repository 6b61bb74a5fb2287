"""What to expect of a campaign: its curves, its margin to burn-out and its duration. No Qt."""

import contextlib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from boiling.arrays import Floats
from boiling.constants import ZERO_C
from boiling.convection import estimated_convection
from boiling.errors import InputError
from boiling.surface import USUAL_RA_UM, ageing_factor
from control.campaign.checks import make_setup
from control.campaign.setup import Setup
from control.campaign.starting import starting_tables
from control.procedures.contract import procedure_of
from control.procedures.plan import Plan, plan
from daq.config_file import ConfigError, Problem
from daq.rig.loading import load_rig, locate_rig, relative_path
from daq.rig.model import Rig
from daq.specimen import MountedSpecimen, mount
from drivers.settings import plain_key
from gui.speeds import SPEEDS

MOST_CURVES = 8
_SECONDS_A_CURVE = 90
_BY_HAND_SPEED = 60


class ExpectedCurve(NamedTuple):
    """`line` and `points` are each a superheat in K and a flux in kW/m²."""

    p_kpa: float
    t_sat_c: float
    line: tuple[Floats, Floats]
    points: tuple[Floats, Floats]


@dataclass(frozen=True)
class Forecast:
    """`peak_kw_m2` is the highest flux planned, and `critical_kw_m2` the lowest critical one."""

    setup: Setup
    plan: Plan
    curves: list[ExpectedCurve]
    peak_kw_m2: float | None
    critical_kw_m2: float | None

    @property
    def watchable_speed(self) -> int:
        """A speed of simulation that shows a whole curve in a minute or two."""
        if self.plan.duration_s is None:
            return _BY_HAND_SPEED
        curves = len({slot.curve for step, _ in self.plan.steps for slot in step.serves}) or 1
        wanted = self.plan.duration_s / curves / _SECONDS_A_CURVE
        return next((speed for speed in SPEEDS if speed >= wanted), SPEEDS[-1])


class Verdict(NamedTuple):
    """The rig and the specimen are given even if the campaign has faults."""

    found: Forecast | list[Problem]
    rig: Rig | None = None
    specimen: MountedSpecimen | None = None
    suited: dict[str, Any] | None = None
    """Other values for a new campaign whose own do not suit its rig."""


def judge(data: Mapping[str, Any], path: Path, *, simulate: bool, untouched: bool) -> Verdict:
    found = forecast(data, path, simulate=simulate)
    sound = found.setup if isinstance(found, Forecast) else None
    rig, specimen = sound.rig if sound else named_rig(_value(data, "rig"), path.parent), None
    if (name := _value(_value(data, "surface"), "specimen")) and isinstance(name, str):
        with contextlib.suppress(InputError):
            simulated = simulate or bool(rig and rig.emulation)
            specimen = mount(relative_path(name, path.parent), simulated=simulated)
    suited = starting_tables(rig) if untouched and rig and not sound else None
    return Verdict(found, rig, specimen, suited)


def _value(table: object, key: str) -> object:
    items = table.items() if isinstance(table, Mapping) else ()
    return next((value for name, value in items if plain_key(name) == key), None)


def forecast(data: Mapping[str, Any], path: Path, *, simulate: bool) -> Forecast | list[Problem]:
    """For a campaign file that would be at `path`; or else everything that is wrong with it."""
    try:
        setup = make_setup(data, path, simulate=simulate)
    except ConfigError as error:
        if error.source == str(path):
            return error.problems
        return [Problem("rig", line) for line in str(error).splitlines()]
    fluxes = [*setup.fluxes_kw_m2, *setup.loads.unrecorded.values()]
    has_a_peak = setup.kind.heats and setup.flux_foreseen and not setup.loads.seeks_crisis
    return Forecast(
        setup,
        plan(setup),
        [_curve(setup, p) for p in list(dict.fromkeys(setup.pressures_kpa))[:MOST_CURVES]],
        max(fluxes) if fluxes and has_a_peak else None,
        min(map(setup.critical_flux_kw_m2, setup.pressures_kpa), default=None),
    )


def named_rig(name: object, folder: Path) -> Rig | None:
    """For a campaign that may have faults of its own."""
    try:
        return load_rig(locate_rig(name, folder)) if name and isinstance(name, str) else None
    except InputError:
        return None


def _curve(setup: Setup, p_kpa: float) -> ExpectedCurve:
    steps = procedure_of(setup).expected_fluxes(p_kpa)
    planned = np.array(steps if setup.flux_foreseen else (), dtype=float)
    critical = setup.critical_flux_kw_m2(p_kpa)
    limit = min(setup.rig.max_flux_kw_m2(setup.material), critical)
    low, high = (planned.min(), planned.max()) if planned.size > 1 else (limit / 100, limit)
    line = np.geomspace(low, high, 50)
    superheats = _superheats(setup, p_kpa, 1e3 * np.concatenate([line, planned]))
    return ExpectedCurve(
        p_kpa,
        setup.t_sat_c(p_kpa),
        (superheats[: line.size], line),
        (superheats[line.size :], planned),
    )


def _superheats(setup: Setup, p_kpa: float, q: Floats) -> Floats:
    """Of a fully active surface, which natural convection cools where it does so better."""
    grid = np.geomspace(0.01, 150, 40)
    pool_k, diameter_m = setup.t_sat_c(p_kpa) + ZERO_C, setup.section.convection_length_m
    carried = np.maximum.accumulate(
        grid * estimated_convection(setup.fluid, pool_k, grid, diameter_m)
    )
    convection = np.exp(np.interp(np.log(q), np.log(carried), np.log(grid)))
    if not procedure_of(setup).expects_boiling:
        return np.asarray(convection)
    material = setup.rig.material(setup.material)
    ra_um = setup.ra_um or USUAL_RA_UM
    h = setup.surface_model.h(setup.fluid, p_kpa * 1e3, q, ra_um, material)
    aged = ageing_factor(material, ra_um, setup.campaign.surface.age_h)
    return np.asarray(np.minimum(q / (h * aged), convection))

"""Loads a campaign and checks it in full, against its rig and its fluid, before anything heats."""

import dataclasses
import datetime
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import configs
from boiling.constants import ZERO_C
from boiling.errors import InputError, suggest
from control.campaign.fitting import fitting_problems, unstated_pressure
from control.campaign.model import PRESSURE_KEYS, Campaign, ProtocolSettings, Surface
from control.campaign.procedure import Rules, other_defaults, procedure_named, read_settings
from control.campaign.setup import Setup
from control.campaign.specimen import surface_with
from control.notifications import check_urls
from daq.acquire.hand_work import HandWork
from daq.config_file import ConfigError, Problem, read_toml, validate
from daq.rig.loading import load_rig, locate_rig, relative_path
from daq.rig.model import Rig
from daq.sample import GAP_INTERVALS
from daq.specimen import mount
from daq.tables.fluids import load_fluid
from drivers.settings import plain_key

if TYPE_CHECKING:
    from daq.acquire.recorded_log import RecordedLog
    from daq.tables.grid import Layout

_SLOW_SAMPLING_S = 2.0
_ATMOSPHERE_KPA = 101.325
_OVERSIZE_TIMES = 6.0  # the critical flux; the best structured surfaces reach about 4
_SPECIMEN = "surface.specimen"

Found = TypeVar("Found")


def load_setup(
    path: Path | str,
    *,
    simulate: bool,
    log: bool = False,
    replay: Path | str | None = None,
    replay_time: str | None = None,
    replay_layout: "Layout | None" = None,
    transient: bool = False,
) -> Setup:
    """A campaign file or a shipped campaign's name. With `log`, its `[protocol]` is not used.

    With `replay`, which implies `log`, that file stands in for the instruments. `replay_time`
    names its time column, where that is not recognised, and `replay_layout` states the rest.
    A log is `transient`, and takes its points while the flux changes, also if the kind is ramp.
    """
    if replay and simulate:
        raise InputError("give --replay or --simulate, not both")
    path, replay = Path(path), Path(replay) if replay else None
    shipped = configs.shipped("campaigns")
    if str(path).lower() in shipped and not path.is_file():
        path = shipped[str(path).lower()]
    data = read_toml(path)
    if log or replay:
        own = next((table for key, table in data.items() if plain_key(key) == "protocol"), None)
        transient |= isinstance(own, dict) and plain_key(str(own.get("kind"))) == "ramp"
        data = {key: value for key, value in data.items() if plain_key(key) != "protocol"}
        data["protocol"] = {"kind": "log", "transient": transient}
    return make_setup(
        data,
        path,
        simulate=simulate,
        replay=replay,
        replay_time=replay_time,
        replay_layout=replay_layout,
    )


def make_setup(
    data: Mapping[str, Any],
    path: Path,
    *,
    simulate: bool,
    rig: Rig | None = None,
    rig_path: Path | None = None,
    replay: Path | None = None,
    replay_time: str | None = None,
    replay_layout: "Layout | None" = None,
) -> Setup:
    """The tables of a campaign file that is, or will be, at `path`. `rig` replaces the one named.

    Raises a `ConfigError` that lists every fault by its key.
    """
    campaign = validate(Campaign, data, path)
    settings, problems = read_settings(campaign.protocol)
    problems += _steady_state_problems(campaign)
    problems += [Problem("notifications.urls", c) for c in check_urls(campaign.notifications.urls)]

    def attempt(key: str, find: Callable[[], Found]) -> Found | None:
        try:
            return find()
        except InputError as error:
            problems.append(Problem(key, str(error)))
            return None

    if rig is None:
        rig_path = attempt("rig", lambda: locate_rig(campaign.rig, path.parent))
    known = rig or (load_rig(rig_path) if rig_path else None)
    fluid = attempt("fluid", lambda: load_fluid(campaign.fluid, path.parent))
    log = _recorded_log(replay, known, replay_time, replay_layout) if replay and known else None
    specimen = None
    if named := campaign.surface.specimen:
        file = relative_path(named, path.parent).absolute()
        simulated = simulate or bool((known and known.emulation) or (log and log.simulated))
        if not (specimen := attempt(_SPECIMEN, lambda: mount(file, simulated=simulated))):
            raise ConfigError(path, problems)
        surface = surface_with(campaign.surface, specimen, path.parent, problems)
        campaign = campaign.model_copy(update={"surface": surface})
    ra_um = attempt(
        _SPECIMEN if named else "surface.ra_traces",
        lambda: _roughness(campaign.surface, path.parent),
    )
    material = known and attempt(
        _SPECIMEN if named else "surface.material",
        lambda: known.material(campaign.surface.material),
    )
    unmeasured = campaign.surface.ra_traces and ra_um is None
    if not (known and fluid and material) or unmeasured or settings is None:
        raise ConfigError(path, problems)

    stored = campaign.protocol.model_dump(include={*ProtocolSettings.model_fields})
    stored |= other_defaults(campaign.protocol.kind) | settings.model_dump(mode="json")
    campaign = campaign.model_copy(update={"protocol": ProtocolSettings.model_construct(**stored)})
    setup = Setup(campaign, known, fluid, material.name, ra_um, path, rig_path, simulate, settings)
    setup = dataclasses.replace(setup, replay=log, replay_layout=replay_layout)
    if specimen:
        setup = dataclasses.replace(
            setup, specimen_path=specimen.path, lab=specimen.record(), warnings=specimen.warnings
        )
    problems += _rig_problems(setup)
    if simulate:
        attempt("surface.model", lambda: setup.surface_model)
    procedure = attempt("protocol.kind", lambda: _with_procedure(setup, problems))
    if problems or procedure is None:
        raise ConfigError(path, problems)
    setup = procedure.setup
    return dataclasses.replace(setup, warnings=(*_warnings(setup), *procedure.rig_warnings()))


def _with_procedure(setup: Setup, problems: list[Problem]) -> Rules:
    """On the setup with its pressures and loads. What does not suit the rig joins `problems`."""
    rules = procedure_named(setup.campaign.protocol.kind)
    if setup.kind.regulates:
        pressures = _pressures(rules.of(setup), problems)
        setup = dataclasses.replace(setup, pressures_kpa=tuple(pressures))
    procedure = rules.of(dataclasses.replace(setup, loads=rules.of(setup).planned_loads()))
    problems += procedure.rig_faults()
    if setup.kind.regulates:
        problems += fitting_problems(procedure.setup)
    return procedure


def _recorded_log(
    path: Path, rig: Rig, time_column: str | None, layout: "Layout | None"
) -> "RecordedLog":
    from daq.acquire.recorded_log import read_recorded_log

    log = read_recorded_log(Path(path), rig, time_column, **(layout or {}))
    if log.interval_s > GAP_INTERVALS * rig.sample_interval_s:
        raise InputError(
            f"{path}: its rows are {log.interval_s:g} s apart, but the rig's sample_interval_s is "
            f"{rig.sample_interval_s:g}. Each would count as a gap, and no window would be steady: "
            f"set sample_interval_s = {log.interval_s:.3g} in the rig file"
        )
    return log


def _roughness(surface: Surface, folder: Path) -> float | None:
    if not surface.ra_traces:
        return surface.ra_um
    from daq.tables.profiles import mean_ra_um

    traces = [relative_path(name, folder) for name in surface.ra_traces]
    if not 0.001 <= (ra_um := mean_ra_um(traces, surface.cutoff_mm)) <= 100:
        raise InputError(f"the traces give Ra = {ra_um:.3g} µm; are their heights in µm?")
    return float(f"{ra_um:.4g}")


def _steady_state_problems(campaign: Campaign) -> Iterator[Problem]:
    rule = campaign.steady_state
    if rule.average_s > rule.window_s:
        cause = f"{rule.average_s:g} s is longer than window_s, {rule.window_s:g} s"
        yield Problem("steady_state.average_s", cause)
    if rule.smoothing_s > rule.window_s / 2:
        yield Problem("steady_state.smoothing_s", "must be at most half of window_s")
    if rule.patience_s <= rule.window_s:
        yield Problem("steady_state.timeout_s", "must be longer than window_s")


def _rig_problems(setup: Setup) -> Iterator[Problem]:
    rig, protocol, rule = setup.rig, setup.campaign.protocol, setup.campaign.steady_state
    kind = setup.kind
    needs: dict[str, object] = {"a temperature channel": setup.watched_channels}
    if kind.drives_outputs:
        needs |= setup.pool.needs(heats=kind.heats) | {"[limits]": rig.limits}
    if kind.heats:
        needs |= {"[heater]": rig.heater} | setup.section.needs_to_heat()
    if not kind.takes_points:
        needs |= {
            "a reference or bath channel": setup.reference_channel,
            "a thermocouple": setup.calibrated_channels,
        }
    if lacking := [what for what, found in needs.items() if not found]:
        hint = "; `boilrig log` can still record it" if setup.kind.drives_outputs else ""
        yield Problem("rig", f"kind {protocol.kind} needs {', '.join(lacking)} in the rig{hint}")
    if setup.kind.heats and not setup.simulate and (typed := ", ".join(_typed_protection(setup))):
        cause = f"the interlocks need {typed} on every sample, so it cannot be read by hand"
        yield Problem("rig", f"{cause}; `boilrig log` can still record this rig")
    for occasion, names in setup.campaign.triggers:
        for name in (name for name in names if name not in rig.triggers):
            hint = suggest(name, rig.triggers) if rig.triggers else "it has no [triggers]"
            yield Problem(f"triggers.{occasion}", f"the rig has no trigger {name[:60]!r}; {hint}")
    temperatures = [name for name, c in rig.channels.items() if c.quantity == "temperature"]
    for name in rule.channels:
        if name not in temperatures:
            cause = f"{name!r} is not a temperature channel; {suggest(name, temperatures)}"
            yield Problem("steady_state.channels", cause)
    for key, samples in (("window_s", 3), ("average_s", 1)):
        if getattr(rule, key) < samples * rig.sample_interval_s:
            cause = f"must be at least {samples * rig.sample_interval_s:g} s on this rig"
            yield Problem(f"steady_state.{key}", f"{cause}; give it in seconds")
    if not setup.simulated and any(calibration.simulated for calibration in rig.calibrations):
        yield Problem("rig", "its calibration was made on the simulated rig, not on this one")


def _typed_protection(setup: Setup) -> Iterator[str]:
    """Channels that the interlocks need on every sample, but that a person would have to type."""
    hands = HandWork.on_real_instruments(setup.rig)
    for names in (setup.section.sensors, setup.pool.probes, setup.rig.named("pressure")):
        if all(hands.types_any([name]) for name in names):
            yield from names


def _pressures(procedure: Rules, problems: list[Problem]) -> list[float]:
    """The usable pressures in kPa, however they were given."""
    setup = procedure.setup
    fluid, pressures = setup.fluid, []
    if not any(getattr(setup.campaign.protocol, key) for key in PRESSURE_KEYS):
        return procedure.own_pressures_kpa() or unstated_pressure(setup, problems)
    for key in PRESSURE_KEYS:
        for place, given in enumerate(getattr(setup.campaign.protocol, key), 1):
            try:
                if key == "saturation_temperatures_c":
                    p_kpa = round(fluid.p_sat(given + ZERO_C) / 1e3, 3)
                elif key == "reduced_pressures":
                    p_kpa = round(given * fluid.p_crit / 1e3, 3)
                else:
                    p_kpa = given
                cause = setup.pressure_fault(p_kpa)
            except InputError as error:
                cause = str(error)
            if cause is None:
                pressures.append(p_kpa)
            else:
                hint = _unit_hint(setup, key, given)
                problems.append(Problem(f"protocol.{key}[{place}]", cause + hint))
    return pressures


def _unit_hint(setup: Setup, key: str, given: float) -> str:
    if key == "saturation_temperatures_c":
        return "; give it in °C, not in kelvin" if given > setup.fluid.t_min > 100 else ""
    if key == "reduced_pressures":
        return " (a reduced pressure is p/p_crit, below 1)" if given >= 1 else ""
    for unit, kpa in (("Pa", 1e-3), ("bar", 100), ("MPa", 1000)):
        if setup.pressure_fault(given * kpa) is None:
            return f" (is it in {unit}?)"
    return ""


def _estimate_warnings(setup: Setup, pressures: Sequence[float]) -> list[str]:
    """No poor property or estimate is used in silence."""
    usual = (
        [] if pressures or not setup.fluid.boils_at(_ATMOSPHERE_KPA * 1e3) else [_ATMOSPHERE_KPA]
    )
    found = [text for p_kpa in (*pressures, *usual) for text in setup.fluid.cautions(p_kpa * 1e3)]
    found += [text for p_kpa in pressures for text in setup.critical_flux(p_kpa).warnings]
    return list(dict.fromkeys(found))


def _size_doubt(setup: Setup, p_kpa: float) -> str | None:
    """No reading shows a wrong area, but the heater's resistance or its rating can."""
    section, heater = setup.section, setup.rig.heater
    if doubt := section.size_doubt(setup.material, setup.fluid.t_sat(p_kpa * 1e3) - ZERO_C):
        return doubt
    if heater is None or not section.flux_is_power:
        return None
    times = heater.rated_w / setup.watts_per_flux / setup.critical_flux_kw_m2(p_kpa)
    if times < _OVERSIZE_TIMES:
        return None
    return (
        f"at its rating, the heater gives {times:.0f} times the critical heat flux of this "
        f"{section.word}. Check its size, which must be in mm. If the size is right, lower "
        "heater.max_power_w"
    )


def _warnings(setup: Setup) -> Iterator[str]:
    pressures = setup.pressures_kpa
    logged_s = setup.replay.start_utc_s if setup.replay else None
    today = datetime.datetime.fromtimestamp(logged_s or time.time()).astimezone().date()
    for calibration in setup.rig.calibrations:
        if days := calibration.days_overdue(today):
            names = ", ".join(calibration.channels)
            yield f"the calibration of {names}, dated {calibration.date}, is overdue by {days} days"
        elif (calibration.date - today).days > 1:
            yield f"a calibration is dated {calibration.date}, in the future; is the clock right?"
    yield from setup.warnings
    yield from setup.pool.warnings()
    if pressures and setup.kind.takes_points:
        yield from setup.pool.head_warnings(min(pressures))
    yield from setup.section.warnings(heats=setup.kind.heats)
    yield from _estimate_warnings(setup, pressures)
    if setup.kind.heats and pressures and (doubt := _size_doubt(setup, pressures[0])):
        yield doubt
    if setup.replay:
        yield from setup.replay.conversions
        if setup.specimen_path:
            yield "the replay uses the specimen's present age; `boilrig mend --age-h` changes it"
    rule = setup.campaign.steady_state
    if rule.band_k > 0.2 or rule.window_s < 600:
        yield (
            f"steady within {rule.band_k:g} K for {rule.window_s:g} s is weaker than the published "
            "0.2 K for 600 s"
        )
    sensors = set(setup.section.sensors)
    if setup.kind.heats and sensors and not sensors & set(setup.watched_channels):
        yield "steady_state.channels names no wall thermocouple, so the wall need not be steady"
    if setup.kind.heats and setup.rig.sample_interval_s > _SLOW_SAMPLING_S:
        yield f"the interlocks act only every {setup.rig.sample_interval_s:g} s (sample_interval_s)"
    for p_kpa in pressures:
        if setup.pool.transducer and (tolerance := setup.saturation_tolerance_k(p_kpa)) > 2:
            yield (
                f"at {p_kpa:g} kPa the transducer can confirm saturation only within "
                f"{tolerance:.1f} K (its accuracy there, plus saturation_k), so a little air "
                "would not be detected"
            )

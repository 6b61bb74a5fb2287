"""Loads a rig file, checks that its parts fit together, and builds its drivers unopened."""

import math
import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

from pydantic import ValidationError

import configs
from boiling.errors import InputError, suggest
from daq.config_file import ConfigError, Problem, describe, read_toml, validate
from daq.rig.calibration import Calibration, load_calibration, polynomial_fault
from daq.rig.channels import SECTION_ROLES, Role
from daq.rig.model import Rig
from daq.rig.pools import POOLS
from daq.sample import RESERVED_NAMES
from drivers.questions import Questions
from drivers.registry import find_driver
from drivers.roles import Bath, DigitalOutput, Heater, Instrument, Sensor, Trigger, Wiring
from drivers.settings import plain_key

_ONE_ONLY: tuple[Role, ...] = ("vapour", "bath", "pressure", "voltage", "current", "power")


def locate_rig(name: str, folder: Path) -> Path:
    """A shipped rig by its name, or else a path relative to `folder`."""
    rigs = configs.shipped("rigs")
    if shipped := rigs.get(name.strip().lower()):
        return shipped
    path = relative_path(name, folder)
    try:
        if path.exists():
            return path
    except (OSError, ValueError):
        pass
    raise InputError(
        f"{name!r} is neither a file ({path}) nor a shipped rig; {suggest(name, rigs)}"
    )


def relative_path(name: str, folder: Path) -> Path:
    """A path written in a file, with either kind of slash, relative to that file's folder."""
    if re.search(r"[\b\t\n\f\r]", name):  # What TOML makes of "rigs\new.toml".
        raise InputError(f"{name!r}: write a path with / or in 'single quotes'")
    return folder / name.replace("\\", "/")


def load_rig(path: Path) -> Rig:
    """A rig file with its calibration files, validated in full."""
    return make_rig(read_toml(path), path)


def make_rig(data: Mapping[str, Any], path: Path) -> Rig:
    """The tables of a rig file that is, or will be, at `path`."""
    rig = validate(Rig, data, path)
    files = [
        calibration_for(rig, relative_path(name, path.parent)) for name in rig.calibration_files
    ]
    rig = rig.model_copy(update={"calibrations": (*rig.calibrations, *files)})
    if problems := [*measurement_problems(rig), *_output_problems(rig)]:
        raise ConfigError(path, problems)
    build_instruments(rig, source=path)
    return rig


def measurement_problems(rig: Rig) -> list[Problem]:
    """Whatever would keep the rig's readings from making a point."""
    return [
        *_channel_problems(rig),
        *_calibration_problems(rig),
        *rig.section.problems(),
        *POOLS[rig.pool.kind].problems(rig),
    ]


def calibration_for(rig: Rig, path: Path) -> Calibration:
    """A calibration file, with its channels in the letter case that the rig uses."""
    calibration = load_calibration(path)
    spelt = {name.lower(): name for name in rig.channels}
    channels = {spelt.get(n.lower(), n): entry for n, entry in calibration.channels.items()}
    if len(channels) < len(calibration.channels):
        raise ConfigError(path, [Problem("channels", "two names differ only in letter case")])
    return calibration.model_copy(update={"channels": channels})


def wiring_of(rig: Rig, name: str, questions: Questions) -> Wiring:
    """What the rig asks of one instrument."""
    inputs = tuple(c.as_input(key) for key, c in rig.channels.items() if c.instrument == name)
    heater = next((h for h in (rig.heater, rig.aux_heater) if h and h.instrument == name), None)
    drives_bath = rig.bath is not None and rig.bath.instrument == name
    period_s = rig.sample_interval_s / rig.speed
    triggers = tuple(
        Trigger(key, each.line, each.active, each.width_s)
        for key, each in rig.triggers.items()
        if each.instrument == name
    )
    limits = heater.limits if heater else None
    return Wiring(name, inputs, limits, drives_bath, questions, period_s, triggers)


def build_instruments(
    rig: Rig, questions: Questions | None = None, source: object = ""
) -> dict[str, Instrument]:
    """Every instrument's driver, not yet opened."""
    questions = questions or Questions()
    built: dict[str, Instrument] = {}
    problems: list[Problem] = []
    for name, table in rig.instruments.items():
        try:
            built[name] = _build(table, wiring_of(rig, name, questions))
        except ConfigError as error:
            problems += error.problems
        except InputError as error:
            problems.append(Problem(f"instruments.{name}", str(error)))
    if problems:
        raise ConfigError(source or f"rig {rig.name}", problems)
    return built


def _build(table: Mapping[str, Any], wiring: Wiring) -> Instrument:
    name = next((value for key, value in table.items() if plain_key(key) == "driver"), None)
    if not isinstance(name, str):
        raise InputError('needs a driver, such as driver = "none"')
    driver = find_driver(name)
    for wanted, role, what in (
        (wiring.inputs, Sensor, "deliver readings"),
        (wiring.heater, Heater, "drive a heater"),
        (wiring.drives_bath, Bath, "control a bath"),
        (wiring.triggers, DigitalOutput, "pulse a trigger"),
    ):
        if wanted and not issubclass(driver, role):
            raise InputError(f"driver {name!r} cannot {what}")
    if issubclass(driver, Sensor) and not driver.reads_ohms:
        for entry in (entry for entry in wiring.inputs if entry.kind == "ohms"):
            raise InputError(f"driver {name!r} cannot read the resistance of {entry.name}")
    if wiring.heater and issubclass(driver, Heater) and wiring.heater.drive not in driver.drives:
        able = " or ".join(f'"{drive}"' for drive in driver.drives)
        raise InputError(f"driver {name!r} needs its heater to have drive = {able}")
    keys = {key: value for key, value in table.items() if plain_key(key) != "driver"}
    try:
        settings = driver.Settings.model_validate(keys)
    except ValidationError as error:
        problems = describe(driver.Settings, error, f"instruments.{wiring.name}")
        raise ConfigError("", problems) from None
    return driver(settings, wiring)


def _unknown_instrument(rig: Rig, key: str, name: str) -> Iterator[Problem]:
    if name not in rig.instruments:
        yield Problem(f"{key}.instrument", f"{name!r} is unknown; {suggest(name, rig.instruments)}")


def _channel_problems(rig: Rig) -> Iterator[Problem]:
    taken: dict[object, str] = {}
    section, in_a_point = rig.section, set(rig.point_channels)
    for name, channel in rig.channels.items():
        key = f"channels.{name}"
        if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]{0,59}", name):
            yield Problem(key, "a channel's name is a column: use letters, digits and _")
        elif name.lower() in RESERVED_NAMES or name.lower().startswith("raw_"):
            yield Problem(key, "that name is one of the run's own columns; choose another")
        elif (twin := taken.setdefault(name.lower(), name)) != name:
            yield Problem(key, f"differs from {twin} only in letter case")
        yield from _unknown_instrument(rig, key, channel.instrument)
        terminal = (channel.instrument, str(channel.input).lower())
        if terminal[1] and (twin := taken.setdefault(terminal, name)) != name:
            yield Problem(f"{key}.input", f"{channel.input!r} is already the input of {twin}")
        if channel.cold_junction is not None:
            junctions = [n for n in rig.named("cold-junction") if rig.channels[n].signal != "emf"]
            if channel.cold_junction not in junctions:
                hint = suggest(channel.cold_junction, junctions)
                yield Problem(f"{key}.cold_junction", f"must name a cold-junction channel; {hint}")
        own = channel.calibration if channel.role != "other" else None
        if own and (fault := polynomial_fault(own, *channel.span)):
            yield Problem(f"{key}.calibration", fault)
        if channel.role in SECTION_ROLES and channel.role not in section.roles:
            cause = f"a [{section.noun}] has no {channel.role} channels; use {section.roles[0]!r}"
            yield Problem(f"{key}.role", cause)
        if name in in_a_point and not (channel.states_accuracy or rig.calibration_of(name)):
            wanted = "accuracy_k" if channel.quantity == "temperature" else "accuracy_pct"
            yield Problem(key, f"needs an accuracy, such as {wanted}, for the points' uncertainty")
    for role in _ONE_ONLY:
        if len(names := rig.named(role)) > 1:
            yield Problem(f"channels.{names[1]}.role", f"{names[0]} is already the {role} channel")


def _calibration_problems(rig: Rig) -> Iterator[Problem]:
    seen: set[str] = set()
    for calibration in rig.calibrations:
        for name, entry in calibration.channels.items():
            channel = rig.channels.get(name)
            if channel is None:
                cause = (
                    f"calibrates {name!r}, which is not a channel; {suggest(name, rig.channels)}"
                )
            elif name in seen or channel.calibration:
                cause = f"{name} is calibrated twice"
            elif entry.unit != channel.unit:
                cause = f"{name} is calibrated in {entry.unit} but measures {channel.quantity}"
            elif entry.coefficients[1] <= 0:
                cause = f"the slope of {name} must be positive"
            elif fault := polynomial_fault(entry.coefficients, *channel.span):
                cause = f"the calibration of {name} {fault}"
            elif entry.u95 > 5 and entry.unit == "°C":
                cause = f"the u95 of {name} is {entry.u95:g}; is that in K?"
            else:
                seen.add(name)
                continue
            yield Problem("calibration_files", cause)


def _output_problems(rig: Rig) -> Iterator[Problem]:
    for key, output in (("heater", rig.heater), ("aux_heater", rig.aux_heater), ("bath", rig.bath)):
        if output is not None:
            yield from _unknown_instrument(rig, key, output.instrument)
    lines: dict[tuple[str, str], str] = {}
    for name, trigger in rig.triggers.items():
        yield from _unknown_instrument(rig, f"triggers.{name}", trigger.instrument)
        if (twin := lines.setdefault((trigger.instrument, trigger.line.lower()), name)) != name:
            yield Problem(f"triggers.{name}.line", f"is already the line of {twin}")
    if rig.heater and rig.aux_heater and rig.heater.instrument == rig.aux_heater.instrument:
        yield Problem("aux_heater.instrument", "each heater needs an instrument of its own")
    if rig.heater and rig.heater.drive == "relay":
        yield Problem("heater.drive", "a relay cannot control a flux; it is for [aux_heater]")
    if (aux := rig.aux_heater) and aux.drive == "relay":
        full_w = aux.max_voltage_v**2 / aux.resistance_ohm
        if full_w > 1.05 * aux.max_power_w:
            yield Problem("aux_heater.max_power_w", f"a relay always gives the full {full_w:.0f} W")
    if heater := rig.heater:
        # Otherwise a meter's small input, or a flat reading, could hide the real load.
        volts = min(heater.max_voltage_v, math.sqrt(heater.max_power_w * heater.resistance_ohm))
        reach: dict[Role, float] = {
            "voltage": volts,
            "current": volts / heater.resistance_ohm,
            "power": heater.rated_w,
        }
        for role, most in reach.items():
            for name in rig.named(role):
                if (channel := rig.channels[name]).span[1] < most:
                    cause = (
                        f"its range must reach {most:.3g} {channel.unit}, which [heater] can reach"
                    )
                    yield Problem(f"channels.{name}", cause)
    if rig.limits is None:
        return
    if rig.limits.max_core_c is not None and "core" not in rig.section.roles:
        yield Problem(
            "limits.max_core_c", f"a [{rig.section.noun}] has no core; it is for a [block]"
        )
    # A sensor past its range reads flat, so a limit out there would never trip.
    for key, limit, names in (
        ("max_pressure_kpa", rig.limits.max_pressure_kpa, rig.named("pressure")),
        ("max_wall_c", rig.limits.max_wall_c, rig.named("wall")),
        ("max_core_c", rig.limits.max_core_c, rig.named("core", "rod")),
    ):
        if limit is None:
            continue
        for name in names:
            low, high = rig.channels[name].span
            if limit > (top := high - 0.02 * (high - low)):
                cause = f"must be at most {top:g}, which is 98 % of the range of {name}"
            elif limit <= low:
                cause = (
                    f"is below the range of {name}, {low:g} to {high:g}; check that range's unit"
                )
            else:
                continue
            yield Problem(f"limits.{key}", cause)
            break

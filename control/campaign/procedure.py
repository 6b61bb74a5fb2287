"""Finds the procedure that `[protocol] kind` names, and has it check its own settings."""

import functools
import importlib.metadata
import tomllib
from collections.abc import Iterator, Mapping
from importlib.metadata import EntryPoint
from pathlib import Path
from typing import Any, ClassVar, Literal, Self

from pydantic import ValidationError

from boiling.errors import InputError, suggest
from control.campaign.model import POOL_KEYS, PRESSURE_KEYS, ProtocolSettings
from control.campaign.setup import Loads, Setup
from daq.config_file import Problem, describe
from drivers.settings import Section, plain_key

ENTRY_POINT_GROUP = "boilrig.procedures"


class Rules:
    """What a procedure tells `check` and the window. `control.procedures.Procedure` adds steps."""

    Settings: ClassVar[type[Section]] = Section
    """Its own keys of `[protocol]`. The window makes its form from them."""
    title: ClassVar[str] = ""
    """For the window's list. By default, the first line of the docstring."""
    pool_keys: ClassVar[tuple[str, ...]] = POOL_KEYS
    one_pressure: ClassVar[bool] = False
    flux_order: ClassVar[Literal["down", "up", "either"]] = "down"
    expects_boiling: ClassVar[bool] = True

    setup: Setup
    settings: Any
    pressures_kpa: tuple[float, ...]

    @classmethod
    def of(cls, setup: Setup) -> Self:
        """With a copy of the settings, so that one playing cannot change them for the next."""
        rules = cls.__new__(cls)
        rules.setup, rules.settings = setup, setup.settings.model_copy(deep=True)
        rules.pressures_kpa = setup.pressures_kpa
        try:
            cls.__init__(rules)
        except Exception as error:
            raise InputError(f"{cls.__name__}.__init__ raised {error!r}") from None
        return rules

    @classmethod
    def table_keys(cls) -> tuple[str, ...]:
        return (*cls.pool_keys, *cls.Settings.model_fields)

    @classmethod
    def table_faults(cls, settings: Any) -> Iterator[Problem]:
        """What is wrong with its settings, whatever the rig. Keys are those within `[protocol]`."""
        yield from ()

    def own_pressures_kpa(self) -> list[float]:
        """Those that it chooses itself, for a campaign that gives none."""
        return []

    def planned_loads(self) -> Loads:
        return Loads()

    def rig_faults(self) -> Iterator[Problem]:
        """What keeps it from running on this rig and fluid."""
        yield from ()

    def rig_warnings(self) -> Iterator[str]:
        yield from ()


def procedure_names() -> list[str]:
    """The built-in ones, and then those of other installed packages."""
    return [*_announced()]


def procedure_named(name: str) -> type[Rules]:
    """Imports it. Another package cannot replace a built-in one."""
    if (entry := _built_in().get(name) or _announced().get(name)) is None:
        raise InputError(
            f"{name[:60]!r} is unknown; {suggest(name, procedure_names())}. A procedure of your "
            "own must be installed in the same environment as boilrig"
        )
    try:
        found = entry.load()
    except (Exception, SystemExit) as error:
        raise InputError(f"procedure {name} ({entry.value}) fails to load: {error!r}") from None
    if not (isinstance(found, type) and issubclass(found, Rules)):
        raise InputError(f"procedure {name} ({entry.value}) is not a subclass of Procedure")
    if not (isinstance(found.Settings, type) and issubclass(found.Settings, Section)):
        raise InputError(f"procedure {name}: its Settings is not a drivers.settings.Section")
    if taken := found.Settings.model_fields.keys() & ProtocolSettings.model_fields:
        raise InputError(f"procedure {name}: its Settings cannot have the key {min(taken)}")
    return found


def title_of(name: str) -> str:
    found = procedure_named(name)
    return found.title or (found.__doc__ or name).strip().partition("\n")[0].removesuffix(".")


def other_defaults(name: str) -> dict[str, Any]:
    """Every built-in key, with its default. Runs of a built-in kind have always stored them all."""
    if name not in _built_in():
        return {}
    return dict(_built_in_keys())


def read_settings(protocol: ProtocolSettings) -> tuple[Section | None, list[Problem]]:
    """The procedure's settings, if they can be read, and all that is wrong with the table."""
    try:
        rules = procedure_named(protocol.kind)
    except InputError as error:
        return None, [Problem("protocol.kind", str(error))]
    own, problems = _own_keys(protocol, rules)
    problems += _pressure_faults(protocol, rules)
    try:
        settings = rules.Settings.model_validate(own)
        problems += rules.table_faults(settings)
    except ValidationError as error:
        settings = None
        problems += describe(rules.Settings, error)
    except Exception as error:
        settings = None
        problems.append(Problem("kind", f"procedure {protocol.kind} raised {error!r}"))
    return settings, [Problem(f"protocol.{key}".rstrip("."), cause) for key, cause in problems]


def _own_keys(
    protocol: ProtocolSettings, rules: type[Rules]
) -> tuple[dict[str, Any], list[Problem]]:
    """A key of another built-in kind is passed over while it has its default."""
    own, problems, usual = {}, [], ProtocolSettings().model_dump(mode="json")
    for typed, value in protocol.model_dump(mode="json").items():
        key = typed if typed in rules.Settings.model_fields else plain_key(typed)
        if key in rules.Settings.model_fields:
            own[typed] = value
        elif key == "kind" or key in rules.pool_keys:
            continue
        elif key not in _built_in_keys() and key not in POOL_KEYS:
            problems.append(Problem(typed, f"unknown key; {suggest(key, rules.table_keys())}"))
        elif value != (usual[key] if key in POOL_KEYS else _built_in_keys()[key]):
            users = [name for name in _built_in() if key in procedure_named(name).table_keys()]
            cause = f"has no effect in kind {protocol.kind}; it is for {' or '.join(users)}"
            problems.append(Problem(key, cause))
    return own, problems


def _pressure_faults(protocol: ProtocolSettings, rules: type[Rules]) -> Iterator[Problem]:
    given = [key for key in PRESSURE_KEYS if getattr(protocol, key)]
    if len(given) > 1:
        yield Problem(given[1], f"the pressures are already given as {given[0]}")
    elif given and rules.one_pressure and len(getattr(protocol, given[0])) > 1:
        yield Problem(given[0], f"kind {protocol.kind} takes one pressure")


@functools.cache
def _built_in_keys() -> Mapping[str, Any]:
    """Each with its default, as JSON."""
    found: dict[str, Any] = {}
    for name in _built_in():
        found |= procedure_named(name).Settings.model_construct().model_dump(mode="json")
    return found


@functools.cache
def _built_in() -> Mapping[str, EntryPoint]:
    """boilrig's own entry points. A checkout's pyproject.toml is newer than what was installed."""
    try:
        text = (Path(__file__).parents[2] / "pyproject.toml").read_text(encoding="utf-8")
        listed = tomllib.loads(text)["project"]["entry-points"][ENTRY_POINT_GROUP]
    except (OSError, ValueError, KeyError):
        installed = importlib.metadata.distribution("boilrig").entry_points
        listed = {entry.name: entry.value for entry in installed.select(group=ENTRY_POINT_GROUP)}
    return {name: EntryPoint(name, value, ENTRY_POINT_GROUP) for name, value in listed.items()}


def _announced() -> dict[str, EntryPoint]:
    installed = importlib.metadata.entry_points(group=ENTRY_POINT_GROUP)
    others = {plain_key(entry.name).replace("_", "-"): entry for entry in installed}
    return {**_built_in(), **dict(sorted(others.items())), **_built_in()}

"""A plan's file: the cells that it stands for, and the campaign of each."""

import contextlib
import datetime
import itertools
import os
import re
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any, Literal, NamedTuple, Self

import tomli_w
from pydantic import Field, field_validator, model_validator

import configs
from boiling.errors import InputError
from control.campaign.model import PRESSURE_KEYS, PRIVATE_TABLES
from control.campaign.paths import path_keys
from control.campaign.watch import WatchSettings
from control.notifications import NotificationSettings, check_urls
from control.steering.plan_record import PLAN_RECORD
from daq.config_edit import TomlDraft, editable_text
from daq.config_file import ConfigError, Problem, read_toml, validate
from daq.files import saving
from daq.rig.loading import relative_path
from drivers.settings import Section, plain_key

MAX_CELLS = 200
_ONE_PRESSURE = ("pressure_kpa", "reduced_pressure", "saturation_temperature_c")
_LIST_KEYS = dict(zip(_ONE_PRESSURE, PRESSURE_KEYS, strict=True))
_GRID_KEYS = ("specimens", "fluids", *PRESSURE_KEYS)
_OVERRIDES = {"rig", "description", "surface", "protocol", "steady_state"}

Table = dict[str, Any]


class Place(NamedTuple):
    """Where a cell lies in its plan. None leaves that to the campaign."""

    campaign: str | None
    """None for a cell of the grid."""
    specimen: str | None
    fluid: str | None
    pressure: tuple[str, float] | None

    def plain(self) -> Self:
        """The same for every spelling."""
        files = (name and os.path.normpath(name.strip().replace("\\", "/")) for name in self[:2])
        campaign, specimen = files
        return type(self)(campaign, specimen, self.fluid and plain_name(self.fluid), self.pressure)

    def covers(self, other: "Place") -> bool:
        mine, theirs = self.plain(), other.plain()
        same = all(a in (None, b) for a, b in zip(mine, theirs, strict=True))
        return same and mine.campaign == theirs.campaign

    def as_table(self) -> Table:
        table = {key: v for key, v in self._asdict().items() if isinstance(v, str)}
        return table | dict([self.pressure] if self.pressure else [])


class CellTable(Section):
    """Changes every cell that has the given campaign, specimen, fluid and pressure."""

    campaign: str | None = Field(None, min_length=1, title="Selects this whole campaign")
    specimen: str | None = Field(None, min_length=1, title="Selects the cells with this specimen")
    fluid: str | None = Field(None, min_length=1, title="Selects the cells with this fluid")
    pressure_kpa: float | None = Field(None, title="Selects the cells with this pressure")
    reduced_pressure: float | None = Field(None, title="In place of `pressure_kpa`")
    saturation_temperature_c: float | None = Field(None, title="In place of `pressure_kpa`")
    drop: bool = Field(False, title="Do not run these cells")
    priority: int = Field(0, title="A cell with a higher priority runs earlier")
    rig: str = Field("", title="Replaces the campaign's rig; a plan is for one rig")
    description: str = Field("", title="Replaces the campaign's description")
    surface: Table = Field(default_factory=dict, title="Replaces keys of `[surface]`")
    protocol: Table = Field(default_factory=dict, title="Replaces keys of `[protocol]`")
    steady_state: Table = Field(default_factory=dict, title="Replaces keys of `[steady_state]`")

    @model_validator(mode="after")
    def _one_pressure(self) -> Self:
        if len(self.model_fields_set.intersection(_ONE_PRESSURE)) > 1:
            raise ValueError(f"give only one of {', '.join(_ONE_PRESSURE)}")
        return self

    @property
    def place(self) -> Place:
        given = ((key, value) for key, value in self if key in _ONE_PRESSURE and value is not None)
        return Place(self.campaign, self.specimen, self.fluid, next(given, None))


class PlanFile(Section):
    format: Literal[1] = Field(1, title="The version of this file's layout")
    description: str = Field("", max_length=2000, title="Free text")
    campaign: str = Field("", title="The campaign file, which gives all that the plan does not")
    runs: str = Field("runs", title="NAME.toml writes its runs in RUNS/NAME or RUNS/NAME-simulated")
    specimens: tuple[str, ...] = Field((), title="The paths of the specimens' files")
    fluids: tuple[str, ...] = Field((), title="The fluids, named as in a campaign")
    pressures_kpa: tuple[float, ...] = Field((), title="Each pressure is a separate run")
    reduced_pressures: tuple[float, ...] = Field((), title="Further pressures, as reduced ones")
    saturation_temperatures_c: tuple[float, ...] = Field((), title="Further pressures, as T_sat")
    campaigns: tuple[str, ...] = ()
    """Whole campaigns, each of which is one cell. Only runs of that same file count for it."""
    cell: tuple[CellTable, ...] = Field((), max_length=10 * MAX_CELLS)
    """Each table changes the cells that it selects, and adds those that the lists do not give.
    Where two tables set the same key, the later one applies."""
    notifications: NotificationSettings = Field(default_factory=NotificationSettings)
    watch: WatchSettings = Field(default_factory=WatchSettings)

    @field_validator(*_GRID_KEYS)
    @classmethod
    def _not_empty(cls, given: tuple[object, ...]) -> tuple[object, ...]:
        if not given or "" in given:
            what = "has an empty item" if given else "is empty"
            raise ValueError(f"{what}; fill it in, or remove the key to use the campaign's value")
        return given

    def spanned_by(self, place: Place) -> Iterator[Place]:
        """The grid gives whatever `place` leaves open. A whole campaign is one cell."""
        pressures = [(one, p) for one, key in _LIST_KEYS.items() for p in getattr(self, key)]
        grid: list[Any] = [(), self.specimens, self.fluids, pressures]
        axes = [
            [given] if given or place.campaign or not axis else axis
            for given, axis in zip(place, grid, strict=True)
        ]
        return itertools.starmap(Place, itertools.islice(itertools.product(*axes), MAX_CELLS + 1))


class Listed(NamedTuple):
    """A cell as the file gives it. `tables` are those of a campaign file at `campaign`."""

    place: Place
    campaign: Path
    tables: Table
    drop: bool
    priority: int
    own: Table
    """Those of the `tables` that the plan gives, and not the campaign."""

    def gives(self, dotted_key: str) -> bool:
        """Whether the value of this key comes from the plan's file."""
        table, _, key = re.sub(r"\[.*", "", dotted_key).partition(".")
        given = self.own.get(table)
        return plain_key(key) in map(plain_key, given) if isinstance(given, dict) else bool(given)


def load_plan(path: Path) -> PlanFile:
    tables = read_toml(path)
    if "protocol" in tables and "campaign" not in tables:
        raise InputError(f"{path}: is a campaign, not a plan; start it with `boilrig run`")
    return validate(PlanFile, tables, path)


def plan_folder(path: Path, *, simulate: bool, runs: Path | None = None) -> Path:
    """Where the plan keeps its own runs and its state."""
    runs = runs or relative_path(load_plan(path).runs, path.parent)
    return runs.resolve() / (path.stem + "-simulated" * simulate)


def started_folder(path: Path) -> Path:
    """The folder of a plan that has run. A real one comes before a simulated one."""
    with contextlib.suppress(InputError):
        for simulate in (False, True):
            if ((folder := plan_folder(path, simulate=simulate)) / PLAN_RECORD).exists():
                return folder
    raise InputError(
        f"{path}: is not a plan that has been started. Give the folder of a run, or the folder of "
        "a plan that was started with --out"
    )


def listed_cells(path: Path) -> list[Listed]:
    plan = load_plan(path)
    sources = [Place(None, None, None, None)] if plan.campaign else []
    sources += [Place(name, None, None, None) for name in plan.campaigns]
    sources += [table.place for table in plan.cell if not table.drop]
    places = {each.plain(): each for source in sources for each in plan.spanned_by(source)}
    problems = [
        Problem(f"cell[{number}]", "drops no cell; its values must match the plan's lists")
        for number, table in enumerate(plan.cell, 1)
        if table.drop and not any(map(table.place.covers, places.values()))
    ]
    problems += [Problem("notifications.urls", c) for c in check_urls(plan.notifications.urls)]
    gridded = not places or not all(place.campaign for place in places)
    if not plan.campaign and (gridded or plan.model_fields_set.intersection(_GRID_KEYS)):
        problems = [Problem("campaign", "is missing")]
    if len(places) > MAX_CELLS:
        problems = [Problem("", f"has more than {MAX_CELLS} cells; split it")]
    if problems:
        raise ConfigError(path, problems)
    return [_listed(path, plan, place) for place in places.values()]


def _listed(path: Path, plan: PlanFile, place: Place) -> Listed:
    name = place.campaign or plan.campaign
    campaign = relative_path(name, path.parent)
    if not campaign.is_file():
        campaign = configs.shipped("campaigns").get(name.lower(), campaign)
    own: Table = {
        heading: {key: value for key, value in table if key in table.model_fields_set}
        for heading, table in plan
        if heading in PRIVATE_TABLES and table.model_fields_set
    }
    own |= {"surface": {"specimen": place.specimen}} if place.specimen else {}
    own |= {"fluid": place.fluid} if place.fluid else {}
    if place.pressure:
        own["protocol"] = {_LIST_KEYS[place.pressure[0]]: [place.pressure[1]]}
    for table in plan.cell:
        if table.place.covers(place):
            keys = {"drop", "priority", *_OVERRIDES}
            own = merged(own, table.model_dump(include=keys, exclude_unset=True))
    drop, priority = own.pop("drop", False), own.pop("priority", 0)
    draft = TomlDraft(tomli_w.dumps(own), path.parent)
    draft.lead_home(path_keys(draft), campaign.parent)
    return Listed(place, campaign, merged(read_toml(campaign), draft.data()), drop, priority, own)


def merged(tables: Mapping[str, Any], changes: Mapping[str, Any]) -> Table:
    """A pressure replaces the earlier ones, under whichever key they stand."""
    changed = {plain_key(key): value for key, value in changes.items()}
    gone = PRESSURE_KEYS if changed.keys() & PRESSURE_KEYS else ()
    result = {plain_key(k): value for k, value in tables.items() if plain_key(k) not in gone}
    for key, new in changed.items():
        both = isinstance(new, dict) and isinstance(result.get(key), dict)
        result[key] = merged(result[key], new) if both else new
    return result


def edit_cell(path: Path, place: Place, check: Callable[[Path], object], **keys: object) -> None:
    """Give these keys to a cell, in the file's last `[[cell]]`, which outranks the others.

    The file stays as it was if `check` refuses the new one.
    """
    tables, draft = load_plan(path).cell, TomlDraft(editable_text(path), path.parent)
    if tables and tables[-1].place == place:
        for key, value in keys.items():
            draft.set(("cell", len(tables) - 1, key), value)
    else:
        draft.set(("cell", len(tables)), place.as_table() | keys)
    with saving(path) as scratch:
        scratch.write_text(draft.text, encoding="utf-8")
        try:
            check(scratch)
        except InputError as error:
            raise InputError(str(error).replace(str(scratch), str(path))) from None


def start_time(text: str) -> float:
    """Seconds since 1970, from a local date and time, or from the next such time of day."""
    now = datetime.datetime.now()  # noqa: DTZ005 - local, so that tomorrow has its own offset
    typed = re.sub(
        r"(^|[ T])(\d{1,2})[:.](\d\d)$", lambda m: f"{m[1]}{m[2]:0>2}:{m[3]}", text.strip()
    )
    try:
        if re.fullmatch(r"\d\d:\d\d", typed):
            start = datetime.datetime.combine(now, datetime.time.fromisoformat(typed))
            return (start + datetime.timedelta(days=start < now)).timestamp()
        if (
            ":" in typed
            and (start_s := datetime.datetime.fromisoformat(typed).timestamp()) > now.timestamp()
        ):
            return start_s
    except (ValueError, OverflowError, OSError):
        pass
    raise InputError(
        f"the start {text!r} must be a future time, like 22:00 or {now:%Y-%m-%d} 22:00"
    )


def plain_name(name: str) -> str:
    return re.sub(r"[\s_-]", "", name).casefold()

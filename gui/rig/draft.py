"""A rig file being edited, and what is wrong with it. No Qt."""

import re
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple, Self

from pydantic import ValidationError

import configs
from boiling.errors import InputError
from daq.config_edit import RIG_PATH_KEYS, Place, TomlDraft, editable_text
from daq.config_file import ConfigError, Problem, describe, read_toml
from daq.files import saving
from daq.rig.loading import make_rig
from daq.rig.model import Rig
from daq.rig.section_tables import SectionTable
from drivers.registry import find_driver
from drivers.settings import plain_key
from gui.forms.keys import keys_of

SECTIONS = [
    name
    for name, key in keys_of(Rig).items()
    if key.shape == "table" and issubclass(key.inner, SectionTable)
]
"""The kinds of test section."""

_MAX_BYTES = 300_000
"""Room for the most channels that a rig may have."""
_BLANK = "# Every key is explained in `boilrig manual rig-keys`. Accuracies are 95 %.\nformat = 1\n"
_REFERRING_KEYS = {"instruments": ("instrument",), "channels": ("cold_junction", "reading")}
_LACKING = {
    "materials": "add the material of the surface",
    "instruments": "add an instrument",
    "channels": "add a channel",
}


class RigDraft(TomlDraft):
    @classmethod
    def blank(cls) -> Self:
        return cls(_BLANK, Path.cwd())

    @classmethod
    def open(cls, path: Path) -> Self:
        """A shipped rig opens as a new one, never to be saved over."""
        path = path.absolute()
        tables = {plain_key(key) for key in read_toml(path)}
        if tables & {"rig", "protocol", "campaign", "date"}:
            raise InputError(f"{path}: is not a rig file")
        text = editable_text(path, _MAX_BYTES)
        return cls(text, path.parent, None if path.is_relative_to(configs.FOLDER) else path)

    def names(self, table: str | Place) -> list[str]:
        """Those of its instruments, channels or materials."""
        return list(found) if isinstance(found := self.get(table), dict) else []

    def fresh_name(self, table: str, like: str) -> str:
        """`like`, or the first one that counting on from it gives."""
        taken = {plain_key(name) for name in self.names(table)}
        while plain_key(like) in taken:
            like = counted_on(like) or f"{like}_2"
        return like

    def rename_entry(self, table: str, old: str, new: str) -> None:
        """Whatever refers to it follows."""
        if any(plain_key(new) == plain_key(name) for name in self.names(table) if name != old):
            raise InputError(f"the name {new!r} is already in use")
        self.rename((table, old), new)
        for place in list(_places(self.data())):
            refers = plain_key(str(place[-1])) in _REFERRING_KEYS.get(table, ())
            if refers and self.get(place) == old:
                self.set(place, new)

    def saved_as(self, path: Path) -> "RigDraft":
        """Write the file, with its paths still leading home, and return the draft of it."""
        path = path.absolute()
        moved = RigDraft(self.text, self.folder)
        moved.lead_home(RIG_PATH_KEYS, path.parent)
        with saving(path) as scratch:
            scratch.write_text(moved.text, encoding="utf-8")
        return RigDraft(moved.text, path.parent, path)


class Verdict(NamedTuple):
    """`rig` is None unless there are no `problems`."""

    rig: Rig | None
    problems: list[Problem]


def judge(data: Mapping[str, Any], folder: Path) -> Verdict:
    """It imports the drivers, so call it in the background."""
    try:
        return Verdict(make_rig(data, folder / "rig.toml"), [])
    except ConfigError as error:
        own = error.source == str(folder / "rig.toml")
        problems = error.problems if own else [Problem("calibration_files", str(error))]
    except InputError as error:  # the only other files that it reads
        problems = [Problem("calibration_files", str(error))]
    problems = [
        Problem(key, _LACKING[key] if key in _LACKING and not data.get(key) else cause)
        for key, cause in problems
    ]
    # A rig is checked in stages, but these two need not wait for their turn.
    if not any(plain_key(key) in SECTIONS for key in data):
        problems = [Problem("", "choose the kind of test section"), *(p for p in problems if p.key)]
    if not any(key.startswith("instruments.") for key, _ in problems):
        problems += _settings_problems(data.get("instruments"))
    return Verdict(None, problems)


def counted_on(text: str) -> str | None:
    """
    >>> counted_on("t_wall_9_c"), counted_on("Dev1/ai0"), counted_on("liquid")
    ('t_wall_10_c', 'Dev1/ai1', None)
    """
    if found := re.fullmatch(r"(.*?)(\d{1,9})(\D*)", text):
        return f"{found[1]}{int(found[2]) + 1:0{len(found[2])}}{found[3]}"
    return None


def _settings_problems(instruments: object) -> Iterator[Problem]:
    for name, table in instruments.items() if isinstance(instruments, dict) else ():
        keys = {plain_key(k): v for k, v in table.items()} if isinstance(table, dict) else {}
        try:
            if not isinstance(driver := keys.pop("driver", None), str):
                raise InputError("choose one")
            settings = find_driver(driver).Settings
            settings.model_validate(keys)
        except ValidationError as error:
            yield from describe(settings, error, f"instruments.{name}")
        except InputError as error:
            yield Problem(f"instruments.{name}.driver", str(error))


def _places(table: Mapping[str, Any], above: Place = ()) -> Iterator[Place]:
    for key, value in table.items():
        if isinstance(value, dict):
            yield from _places(value, (*above, key))
        else:
            yield (*above, key)

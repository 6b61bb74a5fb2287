"""A campaign file being edited."""

import copy
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Self

import configs
from boiling.errors import InputError
from control.campaign.model import POOL_KEYS, Surface
from control.campaign.paths import path_keys
from control.campaign.procedure import Rules, other_defaults, procedure_named
from control.campaign.scale import STEP_UNITS
from daq.config_edit import TomlDraft, editable_text
from daq.config_file import read_toml
from daq.files import saving
from drivers.settings import plain_key
from gui.words import shown

_MAX_BYTES = 100_000
"""Ten times the longest campaign; keeping the comments of a larger file would be slow."""
_USUAL = "descending"


class Draft(TomlDraft):
    def __init__(self, text: str, folder: Path, path: Path | None = None) -> None:
        super().__init__(text, folder, path)
        self._set_aside: dict[str, Any] = {}

    @classmethod
    def open(cls, path: Path) -> Self:
        """A shipped campaign opens as a new one in the working folder, never to be saved over."""
        path = path.absolute()
        tables = {plain_key(key): value for key, value in read_toml(path).items()}
        known = tables.keys() & {"rig", "fluid", "surface", "protocol"}
        if not known or tables.keys() & {"instruments", "campaign"}:
            raise InputError(f"{path}: is not a campaign file")
        text = editable_text(path, _MAX_BYTES)
        if path.is_relative_to(configs.FOLDER):
            return cls(text, Path.cwd())
        return cls(text, path.parent, path)

    @property
    def kind(self) -> str:
        return plain_key(shown(self.get("protocol.kind")) or _USUAL).replace("_", "-")

    @property
    def rules(self) -> type[Rules] | None:
        """None if its kind is unknown, or fails to load."""
        try:
            return procedure_named(self.kind)
        except InputError:
            return None

    def set_kind(self, kind: str) -> None:
        """Keys that the kind does not take are set aside until a kind that does."""
        before = self.rules
        self.set("protocol.kind", kind)
        if (chosen := self.rules) is None:
            return
        taken = chosen.table_keys()
        for name in {*POOL_KEYS, *other_defaults(_USUAL), *(before.table_keys() if before else ())}:
            if name not in taken and (value := self.get(key := f"protocol.{name}")) is not None:
                self._set_aside[key] = value
                self.set(key, None)
        for key in (f"protocol.{name}" for name in taken):
            if key in self._set_aside:
                self.set(key, self._set_aside.pop(key))
        for key in (f"protocol.{name}" for name in STEP_UNITS):
            steps = self.get(key)
            if isinstance(steps, list) and all(isinstance(step, int | float) for step in steps):
                self.set(key, sorted(steps, reverse=chosen.flux_order == "down"))
        for name, field in chosen.Settings.model_fields.items():
            if field.examples and not self.get(f"protocol.{name}"):
                self.set(f"protocol.{name}", field.examples[0])

    def set_specimen(self, name: str) -> None:
        """What was typed is about another surface. It is set aside until no specimen is named."""
        had_one = self.get("surface.specimen") is not None
        self.set("surface.specimen", name)
        for key in (f"surface.{k}" for k in Surface.model_fields if k not in ("specimen", "model")):
            if not had_one:
                self._set_aside[key] = self.get(key)
            self.set(key, None if name else self._set_aside.pop(key, None))

    def withdraw(self, key: str) -> None:
        """Take it out, so that no change of kind brings it back."""
        self.set(key, None)
        self._set_aside.pop(key, None)

    def copy_for(self, folder: Path, without: Sequence[str] = ()) -> "Draft":
        """The same campaign for a file in another folder, with its paths still leading home."""
        moved = copy.deepcopy(self)
        for key in without:
            moved.set(key, None)
        moved.lead_home(path_keys(moved), folder)
        return moved

    def saved_as(self, path: Path, without: Sequence[str] = ()) -> "Draft":
        """Write the file, and return the draft of it."""
        path = path.absolute()
        text = self.copy_for(path.parent, without).text
        with saving(path) as scratch:
            scratch.write_text(text, encoding="utf-8")
        return Draft(text, path.parent, path)

    def as_new(self) -> "Draft":
        """The same campaign with no file, and no changes to lose."""
        return Draft(self.text, self.folder)

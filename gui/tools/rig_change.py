"""Changes a few keys of a rig file for its user, and keeps the rest as it was. No Qt."""

import os
import shutil
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count
from pathlib import Path
from typing import Self

import configs
from boiling.errors import InputError
from control.steering.snapshot import Snapshot
from daq.config_file import ConfigError
from daq.files import saving
from daq.rig.loading import load_rig, locate_rig, relative_path
from daq.rig.model import Rig
from gui.rig.draft import RigDraft
from gui.rig.in_use import require_writable
from gui.words import today


@dataclass(frozen=True)
class RigFile:
    """A rig file as it stands now."""

    path: Path
    rig: Rig

    @classmethod
    def named(cls, name: str, folder: Path) -> Self:
        """As a campaign in `folder` would name it."""
        if not name.strip():
            raise InputError("The campaign on the Set-up page names no rig")
        path = locate_rig(name, folder).resolve()
        return cls(path, load_rig(path))

    @classmethod
    def of_run(cls, folder: Path, snapshot: Snapshot) -> Self:
        return cls.named(snapshot.rig_file or snapshot.campaign.rig, folder)

    def why_a_copy(self, *, simulated: bool) -> str:
        """Why findings, `simulated` or not, must go into a copy of it. Empty if they need not."""
        if self.path.is_relative_to(configs.FOLDER.resolve()):
            return f"Rig {self.rig.name} comes with boilrig, and is never changed."
        if simulated and not self.rig.emulation:
            return (
                f"These results are simulated, so the real rig's file {self.path.name} is not "
                "changed."
            )
        return ""

    def draft(self) -> RigDraft:
        return RigDraft.open(self.path)

    def rewrite(self, draft: RigDraft, target: Path) -> Path | None:
        """Write `draft`, if it is a sound rig. Returns where the file that it replaced is kept."""
        target = target.resolve()
        _require_changeable(target)
        with saving(target) as scratch:
            draft.saved_as(scratch)
            try:
                load_rig(scratch)
            except ConfigError as error:
                raise ConfigError(f"{target.name} would be faulty", error.problems) from None
            if not target.exists():
                return None
            kept = unused_path(target, f"before-{today()}")
            shutil.copy2(target, kept)
            shutil.copymode(target, scratch)
        return kept

    def calibration_paths(self) -> Iterator[tuple[str, Path]]:
        for name in self.rig.calibration_files:
            yield name, relative_path(name, self.path.parent)


def unused_path(beside: Path, words: str) -> Path:
    """Such as `ours-WORDS.toml`, or `ours-WORDS-2.toml`, beside `ours.toml`."""
    endings = ("" if number == 1 else f"-{number}" for number in count(1))
    paths = (beside.with_name(f"{beside.stem}-{words}{ending}.toml") for ending in endings)
    return next(path for path in paths if not os.path.lexists(path))


def _require_changeable(path: Path) -> None:
    require_writable(path)
    try:
        if path.exists():
            load_rig(path)
    except InputError:
        raise InputError(f"{path}: exists, and is not a valid rig file; choose another") from None

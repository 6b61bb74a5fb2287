"""Whether a rig file may be written now. No Qt."""

import contextlib
import os
from pathlib import Path

import configs
from boiling.errors import InputError
from control import register
from control.register import LiveRig
from control.steering.snapshot import Snapshot
from daq.rig.loading import load_rig, relative_path
from daq.rig.model import Rig
from daq.store.reader import Run


def refuse_if_live(path: Path) -> None:
    """A live run was started from this file, or has the rig that the file describes."""
    entries = [entry for entry in register.live_rigs() if _started_from(entry, path)]
    with contextlib.suppress(InputError):
        entries += register.entries_of_rig(load_rig(path))
    _refuse_any_alive(entries)


def refuse_if_busy(rig: Rig) -> None:
    _refuse_any_alive(register.entries_of_rig(rig))


def _refuse_any_alive(entries: list[LiveRig]) -> None:
    for entry in entries:
        if entry.alive:
            raise InputError(
                f"Rig {entry.name} is in use by {entry.folder.name}. Stop that run, or wait until "
                "it ends"
            )


def require_writable(path: Path) -> None:
    if path.resolve().is_relative_to(configs.FOLDER.resolve()):
        raise InputError(f"{path}: comes with boilrig; choose a folder of your own")
    if path.exists():
        if not os.access(path, os.W_OK):
            raise InputError(f"{path}: is read-only")
        refuse_if_live(path)


def _started_from(entry: LiveRig, path: Path) -> bool:
    with contextlib.suppress(InputError, OSError), Run(entry.folder) as run:
        name = Snapshot.of(run).rig_file
        return name is not None and relative_path(name, entry.folder).samefile(path)
    return False

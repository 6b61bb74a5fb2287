"""The specimens in a lab's folder, and new ones."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import tomli_w

from analysis.lab.calibrations import toml_files
from boiling.errors import InputError
from daq.config_file import validate
from daq.files import saving
from daq.specimen import FOLDER, MountedSpecimen, SpecimenFile, mount
from daq.store.correcting import portable_name
from daq.store.library import same_name


class Ages(NamedTuple):
    """One specimen as a real run finds it, and as a simulated one does."""

    real: MountedSpecimen
    simulated: MountedSpecimen


def lab_specimens(lab: Path, notes: list[str]) -> list[Ages]:
    """One that cannot be read is named in `notes`."""
    paths = {path for path, tables in toml_files(lab) if {"name", "material"} <= tables.keys()}
    found = []
    for path in sorted(paths | set(lab.glob(f"{FOLDER}/[!.]*.toml"))):
        try:
            found.append(Ages(mount(path, simulated=False), mount(path, simulated=True)))
        except InputError as error:
            notes.append(str(error))
    return found


def create_specimen(lab: Path, keys: Mapping[str, Any]) -> Path:
    """Write its file. A name that is taken is refused, since the two would share their hours."""
    file = validate(SpecimenFile, keys, "The new specimen")
    path = lab / FOLDER / portable_name(f"{file.name.lower().replace('/', '_')}.toml")
    others = [each.real for each in lab_specimens(lab, [])]
    taken = next((each.path for each in others if same_name(each.file.name, file.name)), path)
    if taken.exists():
        raise InputError(f"{taken}: exists already; give the specimen another name")
    tables = file.model_dump(include={"name", "material"}) | file.model_dump(exclude_defaults=True)
    with saving(path) as scratch:
        scratch.write_text(tomli_w.dumps(tables), encoding="utf-8", errors="replace")
    return path

"""Describes a folder as an RO-Crate 1.1, in the form that the ELN file format asks for."""

import mimetypes
import time
from collections.abc import Mapping
from pathlib import Path
from typing import Any
from urllib.parse import quote

from analysis.lab.unpacking import METADATA, checksum
from daq.records import iso_time
from daq.store.corrections import Corrections
from daq.store.library import RunEntry
from daq.version import __version__

Entity = dict[str, Any]
_SPECIFICATION = "https://w3id.org/ro/crate/1.1"
_TYPES = {".sqlite": "application/vnd.sqlite3", ".toml": "application/toml", ".csv": "text/csv"}


def describe(root: Path, runs: Mapping[str, RunEntry], about: Mapping[str, str]) -> Entity:
    """`runs` is by folder, as seen from `root`. `about` has the name, description and license."""
    files = {
        name: _file(root, name)
        for path in sorted(root.rglob("*"))
        if path.is_file() and (name := path.relative_to(root).as_posix())
    }
    people = sorted({run.operator for run in runs.values()} - {""})
    persons = {name: f"#person-{number}" for number, name in enumerate(people, 1)}
    parts: dict[str, list[Entity]] = {folder: [] for folder in ("", *runs)}
    for name, file in files.items():
        folder = "/".join(name.split("/")[:2])
        parts[folder if folder in runs else ""].append({"@id": file["@id"]})
    datasets = []
    for folder, run in runs.items():
        datasets.append(_run(folder, run) | {"hasPart": parts[folder]})
        if run.operator:
            datasets[-1]["author"] = {"@id": persons[run.operator]}
        for each in Corrections.of(root / folder).attachments:
            point = f"Point {each.point}. " if each.point else ""
            files.get(f"{folder}/attachments/{each.file}", {})["description"] = point + each.reason
    # A lab notebook imports Datasets, and would pass over files that belong to none.
    summary = {"@id": "#results", "@type": "Dataset", "genre": "experiment", "hasPart": parts[""]}
    datasets.insert(0, summary | {"name": about["name"], "text": about["description"]})
    now = iso_time(time.time())
    graph = [
        {
            "@id": METADATA, "@type": "CreativeWork", "about": {"@id": "./"}, "version": "1.0",
            "conformsTo": {"@id": _SPECIFICATION}, "sdPublisher": {"@id": "#boilrig"},
            "dateCreated": now,
        },
        {
            "@id": "./", "@type": "Dataset", **about, "license": {"@id": "#license"},
            "datePublished": now, "author": [{"@id": each} for each in persons.values()],
            "hasPart": [*({"@id": each["@id"]} for each in datasets), *parts[""]],
        },
        {"@id": "#boilrig", "@type": "Organization", "name": f"boilrig {__version__}"},
        {"@id": "#license", "@type": "CreativeWork", "name": about["license"]},
        *({"@id": key, "@type": "Person", "name": name} for name, key in persons.items()),
        *datasets,
        *files.values(),
    ]  # fmt: skip
    # The context of version 1.1 lacks the checksum's term.
    context = [f"{_SPECIFICATION}/context", {"sha256": "http://schema.org/sha256"}]
    return {"@context": context, "@graph": graph}


def _run(folder: str, run: RunEntry) -> Entity:
    words = ["SIMULATED" * run.simulated, run.specimen, run.material, run.fluid, run.state]
    facts = ", ".join(filter(None, words))
    return {
        "@id": f"./{quote(folder)}/",
        "@type": "Dataset",
        "genre": "experiment",
        "name": f"{Path(folder).name}: {facts}",
        "identifier": run.identity,
        "dateCreated": run.started,
        "keywords": facts,
    }


def _file(root: Path, name: str) -> Entity:
    path = root / name
    kind = _TYPES.get(path.suffix.lower()) or mimetypes.guess_type(path.name)[0]
    return {
        "@id": f"./{quote(name)}",
        "@type": "File",
        "name": path.name,
        "encodingFormat": kind or "application/octet-stream",
        "contentSize": str(path.stat().st_size),
        "sha256": checksum(path),
    }

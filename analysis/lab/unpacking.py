"""Opens an `.eln` archive. It may come from anywhere, so nothing in it is trusted."""

import atexit
import functools
import hashlib
import json
import re
import shutil
import tempfile
import zipfile
import zlib
from pathlib import Path
from urllib.parse import unquote

from analysis.lab.archive_names import remember
from boiling.errors import InputError
from daq.files import os_cause, remove_folder

SUFFIX, METADATA, TABLES = ".eln", "ro-crate-metadata.json", "tables"
_MAX_METADATA_BYTES = 200_000_000
_MOST_INFLATION, _ALWAYS_ALLOWED_BYTES = 200, 100_000_000
_UNSAFE_PART = re.compile(r"|.*[. ]|.*[\\:\x00-\x1f].*|(?i:con|prn|aux|nul|com\d|lpt\d)(\..*)?")
_BROKEN_ZIP = (zipfile.BadZipFile, zlib.error, EOFError, NotImplementedError, RuntimeError)


def is_archive(path: Path) -> bool:
    return path.suffix.lower() == SUFFIX and not path.is_dir()


def unpack(archive: Path, out: Path) -> None:
    """Write the files that its metadata lists into a new folder, whole or not at all."""
    if out.exists() and (not out.is_dir() or any(out.iterdir())):
        raise InputError(f"{out}: exists already; give the archive a new folder")
    try:
        with zipfile.ZipFile(archive) as zipped:
            members = _members(archive, zipped)
            out.parent.mkdir(parents=True, exist_ok=True)
            size = sum(info.file_size for info, _ in members.values())
            if size > _ALWAYS_ALLOWED_BYTES + _MOST_INFLATION * archive.stat().st_size:
                raise InputError(
                    f"{archive}: would unpack to {size / 1e6:,.0f} MB, too much for its size"
                )
            if size > shutil.disk_usage(out.parent).free:
                raise InputError(f"{out}: the disk lacks the {size / 1e6:,.0f} MB that are needed")
            with tempfile.TemporaryDirectory(prefix=".", dir=out.parent) as scratch:
                for name, (info, sha256) in members.items():
                    (path := Path(scratch, "lab", name)).parent.mkdir(parents=True, exist_ok=True)
                    with zipped.open(info) as packed, path.open("xb") as file:
                        shutil.copyfileobj(packed, file)
                    if name != METADATA and checksum(path) != sha256.lower():
                        raise InputError(f"{archive}: {name} does not match its checksum")
                if out.exists():
                    out.rmdir()
                Path(scratch, "lab").rename(out)
    except _BROKEN_ZIP as error:
        raise InputError(f"{archive}: is damaged, or is not an .eln archive: {error}") from None
    except OSError as error:
        raise InputError(f"{archive}: cannot be unpacked: {os_cause(error)}") from None


def opened(path: Path) -> Path:
    """An archive as a lab's folder, which lasts until the program ends. Other paths stay."""
    if not is_archive(path):
        return path
    if not path.is_file():
        raise InputError(f"{path}: no such file")
    remember(folder := _unpacked(path.resolve(), path.stat().st_mtime_ns), path)
    return folder


def checksum(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


@functools.cache
def _unpacked(archive: Path, _changed_ns: int) -> Path:
    scratch = Path(tempfile.mkdtemp(prefix="boilrig-")).resolve()
    atexit.register(remove_folder, scratch)
    unpack(archive, scratch / archive.name)
    return scratch / archive.name


def _members(archive: Path, zipped: zipfile.ZipFile) -> dict[str, tuple[zipfile.ZipInfo, str]]:
    """By its path below the top folder, each listed file and its SHA-256."""
    found = [i for i in zipped.infolist() if i.filename.partition("/")[2] == METADATA]
    if len(found) != 1 or found[0].file_size > _MAX_METADATA_BYTES:
        raise InputError(f"{archive}: is not an .eln archive: it needs a folder with {METADATA}")
    top, members = found[0].filename.removesuffix(METADATA), {METADATA: (found[0], "")}
    try:
        listed = {
            unquote(entity["@id"]).removeprefix("./"): str(entity.get("sha256"))
            for entity in json.loads(zipped.read(found[0]))["@graph"]
            if entity.get("@type") == "File"
        }
    except (ValueError, TypeError, KeyError, AttributeError):
        raise InputError(f"{archive}: its {METADATA} is damaged") from None
    for name, sha256 in listed.items():
        if any(map(_UNSAFE_PART.fullmatch, name.replace("\n", "\0").split("/"))):
            raise InputError(f"{archive}: is refused: {name!r} is not a safe name for a file")
        try:
            members[name] = zipped.getinfo(top + name), sha256
        except KeyError:
            raise InputError(f"{archive}: lacks {name}, which its metadata lists") from None
    return members

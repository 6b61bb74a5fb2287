"""An archive is read from a temporary folder, but the user is shown the archive's own name."""

from pathlib import Path

_ARCHIVES: dict[Path, Path] = {}


def remember(folder: Path, archive: Path) -> None:
    _ARCHIVES[folder] = archive


def as_named(text: str) -> str:
    for folder, archive in tuple(_ARCHIVES.items()):  # the window opens archives in threads
        text = text.replace(str(folder), str(archive))
    return text

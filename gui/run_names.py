"""Folders for new runs."""

import datetime
import itertools
import os
import re
import unicodedata
from pathlib import Path

_MAX_BYTES = 120


def fresh_folder(parent: Path, *words: str) -> Path:
    """A dated name in `parent` that is not taken, by a folder or by a campaign file."""
    now = datetime.datetime.now().astimezone().strftime("%Y-%m-%d-%H%M")
    text = unicodedata.normalize("NFC", " ".join([now, *words]))
    stem = "-".join(re.findall(r"[^\W_]+", text)).encode()[:_MAX_BYTES].decode(errors="ignore")
    names = (stem if count == 1 else f"{stem}-{count}" for count in itertools.count(1))
    return next(
        parent.absolute() / name
        for name in names
        if not any(os.path.lexists(parent / f"{name}{ending}") for ending in ("", ".toml"))
    )

"""The release number, recorded with every run, and the commit where it is known."""

import subprocess
from functools import cache
from pathlib import Path

__version__ = "0.3.0"

RECORDED_COMMIT = Path(__file__).with_name("commit.txt")
"""scripts/build_hook.py writes it into a wheel or a source archive."""


@cache
def commit() -> str | None:
    """Its first twelve digits. A clone with uncommitted changes adds "-modified"."""
    root = Path(__file__).resolve().parent.parent
    asked = ("describe", "--always", "--abbrev=12", "--exclude=*", "--dirty=-modified")
    try:
        # Git would also answer for another project's repository, if this lies inside one.
        if not (root / ".git").exists():
            return RECORDED_COMMIT.read_text(encoding="ascii").strip()
        return subprocess.run(
            ["git", "-C", str(root), *asked],
            stdin=subprocess.DEVNULL,
            capture_output=True,
            check=True,
            text=True,
            timeout=5,
            creationflags=getattr(subprocess, "CREATE_NO_WINDOW", 0),
        ).stdout.strip()
    except (OSError, subprocess.SubprocessError):
        return None


def full_version() -> str:
    """Such as "0.3.0 (commit 48079fd1c2ab)"."""
    return f"{__version__} (commit {commit()})" if commit() else __version__

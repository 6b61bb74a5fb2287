"""What the window remembers between launches."""

import os
from pathlib import Path

from PyQt6.QtCore import QSettings

MAX_RECENT = 12
LABS_RIG = "setup/rig"


def settings() -> QSettings:
    """The user's own settings file, or the one that BOILRIG_SETTINGS names."""
    if path := os.environ.get("BOILRIG_SETTINGS"):
        return QSettings(path, QSettings.Format.IniFormat)
    return QSettings(QSettings.Format.IniFormat, QSettings.Scope.UserScope, "boilrig", "window")


def recall(key: str, default: str = "") -> str:
    """A remembered text. Anything else that a damaged file holds counts as absent."""
    value = settings().value(key)
    return value if isinstance(value, str) else default


def remember(key: str, value: str) -> None:
    settings().setValue(key, value)


def runs_folder() -> Path:
    """Where new runs go unless the user picks another place. It may not exist yet."""
    return Path(recall("runs_folder") or Path.home() / "boilrig-runs")


def lab_folder() -> Path:
    """The lab that new runs go into. It may not exist yet."""
    lab, runs = recall("lab_folder"), runs_folder()
    return (Path(lab) if lab and runs.is_relative_to(lab) else runs).absolute()


def remember_lab(folder: Path) -> None:
    remember("lab_folder", str(folder))
    remember("runs_folder", str(folder / "runs"))


def recent_runs() -> list[Path]:
    return [Path(line) for line in recall("recent").split("\n") if line]


def remember_run(folder: Path) -> None:
    folders = [folder, *(other for other in recent_runs() if other != folder)]
    remember("recent", "\n".join(map(str, folders[:MAX_RECENT])))

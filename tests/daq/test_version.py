import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from daq import version

ASK = [sys.executable, "-S", "-B", "-c", "from daq.version import *; print(full_version())"]


@pytest.mark.skipif(not shutil.which("git"), reason="git is not installed")
def test_the_commit_is_a_clones_own_or_the_recorded_one(tmp_path):
    def said(*command, folder=tmp_path):
        return subprocess.check_output(command, cwd=folder, text=True).strip()

    for root in (tmp_path, tmp_path / "site"):
        (root / "daq").mkdir(parents=True)
        (root / "daq" / "__init__.py").touch()
        shutil.copy(Path(version.__file__), root / "daq")
    said("git", "init", "-q")
    said("git", "add", "daq")
    said("git", "-c", "user.name=a", "-c", "user.email=a@example.org", "commit", "-qm", "a")
    head = said("git", "rev-parse", "HEAD")[:12]
    assert said(*ASK) == f"{version.__version__} (commit {head})"
    (tmp_path / "daq" / "__init__.py").write_text("\n")
    assert said(*ASK).endswith(f"{head}-modified)")
    assert said(*ASK, folder=tmp_path / "site") == version.__version__
    (tmp_path / "site" / "daq" / "commit.txt").write_text("0123456789ab")
    assert said(*ASK, folder=tmp_path / "site").endswith("(commit 0123456789ab)")

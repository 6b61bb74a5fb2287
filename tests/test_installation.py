"""boilrig as a user gets it: installed elsewhere, and quick to start."""

import os
import shutil
import subprocess
import sys

import pytest

import boilrig
from tests.support import ROOT, simulate

HEAVY = ("CoolProp", "scipy", "PyQt6", "pyqtgraph", "matplotlib", "numpy")
# Runs a command, then says where it came from and what it imported.
PROBE = """
import sys, configs, boilrig.cli
status = boilrig.cli.run(sys.argv[1:])
print("FROM", configs.FOLDER, "IMPORTED", *{name.split(".")[0] for name in sys.modules})
sys.exit(status)
"""


def probe(*arguments, folder, path=""):
    done = subprocess.run(
        [sys.executable, "-c", PROBE, *map(str, arguments)],
        cwd=folder,
        env=os.environ | {"PYTHONPATH": str(path), "PYTHONUTF8": "1"},
        capture_output=True,
        encoding="utf-8",
    )
    assert done.returncode == 0, done.stderr
    origin, _, imported = done.stdout.rpartition("FROM ")[2].partition(" IMPORTED ")
    return origin, set(imported.split())


def install(source, target):
    options = ["--no-deps", "--no-index", "--no-build-isolation", "--target", str(target)]
    subprocess.run([sys.executable, "-m", "pip", "install", "-q", *options, source], check=True)


def test_it_installs_from_git_with_its_shipped_files(tmp_path):
    if not ((ROOT / ".git").exists() and shutil.which("git")):
        pytest.skip("this is not a git checkout")
    install(f"git+{ROOT.resolve().as_uri()}", tmp_path / "site")
    origin, _ = probe("init", "lab", folder=tmp_path, path=tmp_path / "site")
    assert origin.startswith(str(tmp_path))
    assert (tmp_path / "lab" / "rig.toml").exists()
    head = subprocess.check_output(["git", "rev-parse", "HEAD"], cwd=ROOT, text=True)
    assert (tmp_path / "site" / "daq" / "commit.txt").read_text() == head[:12]


def test_the_demo_works_installed_outside_the_checkout_and_imports_no_qt(tmp_path):
    build = ["-m", "build", "--wheel", "--no-isolation", "--outdir", str(tmp_path), str(ROOT)]
    subprocess.run([sys.executable, *build], check=True, capture_output=True)
    install(str(next(tmp_path.glob("*.whl"))), tmp_path / "site")
    origin, imported = probe("demo", folder=tmp_path, path=tmp_path / "site")
    assert origin.startswith(str(tmp_path))
    assert len((tmp_path / "boilrig-demo" / "points.csv").read_text().splitlines()) == 19
    assert (tmp_path / "boilrig-demo" / "report.html").exists()
    assert not imported & {"PyQt6", "pyqtgraph"}
    for arguments in (["manual", "safety"], ["examples"]):
        assert not probe(*arguments, folder=tmp_path, path=tmp_path / "site")[1] & set(HEAVY)
    assert (tmp_path / "examples" / "rod" / "log.csv").exists()
    assert (tmp_path / "site" / "configs" / "manual" / "images" / "rig-tube.svg").exists()


def test_help_and_status_import_nothing_heavy(tmp_path):
    simulate(tmp_path, heat_fluxes_kw_m2=[5])
    for arguments in (["--help"], ["status", "run"], ["status", "run", "--json"]):
        assert not probe(*arguments, folder=tmp_path)[1] & set(HEAVY)


def test_every_public_name_exists_and_is_documented():
    page = (ROOT / "docs" / "python.md").read_text(encoding="utf-8")
    for name in boilrig.__all__:
        assert getattr(boilrig, name) is not None
        assert f"`{name}" in page

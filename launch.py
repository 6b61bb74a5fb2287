"""Sets up a private environment in .venv, then runs boilrig or its tests. Needs only Python 3.11+.

python launch.py demo      any boilrig command works in place of demo
python launch.py test      further arguments go to pytest
"""

import hashlib
import os
import signal
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / ".venv"
PYTHON = ENVIRONMENT / ("Scripts/python.exe" if os.name == "nt" else "bin/python")


def say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def succeeds(*command: object) -> bool:
    return subprocess.run(list(map(str, command)), capture_output=True).returncode == 0


def create_environment() -> None:
    if PYTHON.exists() and succeeds(PYTHON, "-m", "pip", "--version"):
        return
    say(f"Creating a private environment in {ENVIRONMENT}")
    if not succeeds(sys.executable, "-m", "venv", ENVIRONMENT):
        sys.exit(
            f"error: cannot create {ENVIRONMENT}. Is this folder writable? On Debian or Ubuntu, "
            "install the python3-venv package"
        )


def install(extra: str) -> None:
    """Install boilrig and one optional group, unless these very requirements already are."""
    requirements = b"".join((ROOT / n).read_bytes() for n in ("pyproject.toml", "constraints.txt"))
    digest = hashlib.sha256(requirements + bytes(ROOT)).hexdigest()[:16]
    stamp = ENVIRONMENT / f"installed-{extra or 'core'}-{digest}"
    if PYTHON.exists() and stamp.exists():
        return
    create_environment()
    say("Installing boilrig and its libraries; the first time, this takes a minute or two")
    pip = [str(PYTHON), "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
    wanted = ["--no-compile", "-c", "constraints.txt", "-e", f".[{extra}]" if extra else "."]
    if subprocess.run([*pip, *wanted], cwd=ROOT, stdout=sys.stderr).returncode:
        sys.exit("error: the installation failed; pip's message above says why")
    stamp.touch()
    (ENVIRONMENT / f"installed-core-{digest}").touch()


def test_command(arguments: list[str]) -> list[str]:
    command = ["-m", "pytest", "-n", "auto", "--maxprocesses", "4", "--dist", "loadgroup"]
    if not succeeds(PYTHON, "-c", "import PyQt6.QtWidgets"):
        say(
            "Qt's system libraries are missing (see docs/window.md): leaving out the window's tests"
        )
        command += ["-p", "no:pytest-qt", "-o", "filterwarnings=ignore:Unknown config option"]
        command += ["--ignore", "tests/gui"]
    return [*command, *arguments]


def main(arguments: list[str]) -> int:
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("error: boilrig needs Python 3.11 or later")
    if not arguments:
        sys.exit(__doc__)
    testing = arguments[0] == "test"
    install("test" if testing else "")
    if testing:
        os.chdir(ROOT)
    command = test_command(arguments[1:]) if testing else ["-P", "-m", "boilrig", *arguments]
    if os.name != "nt":
        os.execv(PYTHON, [str(PYTHON), *command])  # so that signals go straight to boilrig
    # Ctrl-C reaches boilrig too, which must be left to switch the heaters off.
    signal.signal(signal.SIGINT, lambda *_: None)
    return subprocess.run([str(PYTHON), *command]).returncode


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))

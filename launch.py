"""Sets up a private environment in .venv, then runs boilrig or its tests. Needs only Python 3.11+.

python launch.py demo      any boilrig command works in place of demo
python launch.py test      further arguments go to pytest
python launch.py window    opens the window apart from this terminal
python launch.py shortcut  puts a shortcut to the window on the Windows desktop
"""

import hashlib
import os
import signal
import subprocess
import sys
import tempfile
from pathlib import Path

ROOT = Path(__file__).resolve().parent
ENVIRONMENT = ROOT / ".venv"
PYTHON = ENVIRONMENT / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
STARTER = ROOT / "boilrig-window.bat"
MAKE_SHORTCUT = """
var shell = new ActiveXObject("WScript.Shell");
var link = shell.CreateShortcut(shell.SpecialFolders.Item("Desktop") + "\\\\boilrig.lnk");
link.TargetPath = WScript.Arguments.Item(0);
link.WorkingDirectory = WScript.Arguments.Item(1);
link.Save();
"""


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


def install(*extras: str) -> None:
    """Install boilrig and its optional groups, unless these very requirements already are."""
    requirements = b"".join((ROOT / n).read_bytes() for n in ("pyproject.toml", "constraints.txt"))
    digest = hashlib.sha256(requirements + bytes(ROOT)).hexdigest()[:16]
    stamps = [ENVIRONMENT / f"installed-{group}-{digest}" for group in ("core", *extras)]
    if PYTHON.exists() and all(stamp.exists() for stamp in stamps):
        return
    create_environment()
    say("Installing boilrig and its libraries; the first time, this takes a minute or two")
    pip = [str(PYTHON), "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
    groups = f"[{','.join(extras)}]" if extras else ""
    wanted = ["--no-compile", "-c", "constraints.txt", "-e", f".{groups}"]
    if subprocess.run([*pip, *wanted], cwd=ROOT, stdout=sys.stderr).returncode:
        sys.exit("error: the installation failed; pip's message above says why")
    for stamp in stamps:
        stamp.touch()


def test_command(arguments: list[str]) -> list[str]:
    workers = min((os.cpu_count() or 1) + 2, 4)  # more than the cores, since many tests wait
    command = ["-m", "pytest", "-n", str(workers), "--dist", "loadgroup"]
    if not succeeds(PYTHON, "-c", "import PyQt6.QtWidgets"):
        say(
            "Qt's system libraries are missing (see docs/window.md): leaving out the window's tests"
        )
        command += ["-p", "no:pytest-qt", "-o", "filterwarnings=ignore:Unknown config option"]
        command += ["--ignore", "tests/gui"]
    return [*command, *arguments]


def make_shortcut() -> int:
    if os.name != "nt":
        sys.exit("error: the shortcut is for Windows")
    with tempfile.TemporaryDirectory() as folder:
        script = Path(folder) / "shortcut.js"
        script.write_text(MAKE_SHORTCUT, encoding="ascii")
        # The engine must be named where an editor has claimed .js files. Wine refuses the option.
        engines: list[list[str]] = [["//E:JScript"], []]
        if not any(succeeds("cscript", "//nologo", *e, script, STARTER, ROOT) for e in engines):
            say(f'Windows did not allow it. Right-click "{STARTER.name}" and choose Send to.')
            return 1
    say("There is now a shortcut named boilrig on the desktop")
    return 0


def open_window(*, first_time: bool) -> int:
    """Once it is apart from the terminal nobody would see an error, so Qt is tried first."""
    if subprocess.run([str(PYTHON), "-c", "import PyQt6.QtWidgets"]).returncode:
        sys.exit("error: Qt does not load, so the window cannot open; see docs/window.md")
    windows = os.name == "nt"
    subprocess.Popen(
        [str(PYTHON.with_name("pythonw.exe") if windows else PYTHON), "-P", "-m", "boilrig", "gui"],
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        start_new_session=True,
    )
    offer = windows and first_time and sys.stdin.isatty()
    if offer and input("Put a shortcut on the desktop? (y/n) ").strip().lower().startswith("y"):
        return make_shortcut()
    return 0


def main(arguments: list[str]) -> int:
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("error: boilrig needs Python 3.11 or later")
    if not arguments:
        sys.exit(__doc__)
    if arguments == ["shortcut"]:
        return make_shortcut()
    testing, first_time = arguments[0] == "test", not PYTHON.exists()
    install(*["test"] if testing else [])
    if arguments == ["window"]:
        return open_window(first_time=first_time)
    if testing:
        os.chdir(ROOT)
        # The tests start hundreds of processes, and each would compile every library again.
        os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    command = test_command(arguments[1:]) if testing else ["-P", "-m", "boilrig", *arguments]
    if os.name != "nt":
        os.execv(PYTHON, [str(PYTHON), *command])  # so that signals go straight to boilrig
    # Ctrl-C reaches boilrig too, which must be left to switch the heaters off.
    signal.signal(signal.SIGINT, lambda *_: None)
    return subprocess.run([str(PYTHON), *command]).returncode


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))

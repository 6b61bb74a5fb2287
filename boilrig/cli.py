"""The `boilrig` command: gathers the commands, and turns errors into messages and exit codes."""

import contextlib
import importlib
import io
import os
import pkgutil
import signal
import sys
from typing import Annotated

import typer
from typer.core import TyperCommand

from boiling.errors import InputError
from boilrig import commands
from boilrig.text import usage
from boilrig.text.printing import say
from daq.version import full_version
from drivers.errors import InstrumentError

BAD_INPUT, INTERRUPTED, UNAVAILABLE = 2, 4, 5
_FIRST = ("campaign", "steer", "window", "manual")
"""The modules whose commands come first in `--help`. The others follow by name."""


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"boilrig {full_version()}")
        raise typer.Exit


def _root(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version and exit.")
    ] = False,
) -> None:
    """Run a nucleate pool-boiling rig. To begin, try `boilrig demo` or `boilrig manual`.

    Exit status: 0 done, 2 bad input, 3 safety trip, 4 stopped early, 5 instrument unavailable.
    """


def build_app() -> typer.Typer:
    """Every module in `boilrig.commands` adds the commands of its own `app`."""
    app = typer.Typer(
        name="boilrig",
        cls=usage.Group,
        callback=_root,
        no_args_is_help=True,
        add_completion=False,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"]},
    )
    modules = (module.name for module in pkgutil.iter_modules(commands.__path__))
    for name in dict.fromkeys([*_FIRST, *modules]):
        own = importlib.import_module(f"{commands.__name__}.{name}").app
        for command in own.registered_commands:
            if command.cls in (None, TyperCommand):
                command.cls = usage.Command
        app.add_typer(own)
    return app


def run(arguments: list[str]) -> int:
    """Run one command line and return its exit status."""
    try:
        build_app()(arguments, prog_name="boilrig")
    except SystemExit as done:
        code = done.code if isinstance(done.code, int) else int(done.code is not None)
        return INTERRUPTED if code == 130 else code
    except KeyboardInterrupt:
        return INTERRUPTED
    except (InputError, InstrumentError) as error:
        _complain(str(error))
        return BAD_INPUT if isinstance(error, InputError) else UNAVAILABLE
    except OSError as error:
        cause = (error.strerror or str(error)).lower()
        _complain(f"{error.filename or 'output'}: {cause}")
        return BAD_INPUT
    return 0


def _complain(message: str) -> None:
    with contextlib.suppress(OSError):  # the exit status still tells
        for line in message.splitlines():
            say(f"error: {line}")


def main() -> None:
    # A service, or pythonw on Windows, has no streams at all.
    for name in ("stdout", "stderr"):
        if getattr(sys, name) is None:
            setattr(sys, name, io.TextIOWrapper(io.FileIO(os.devnull, "w")))
    # On Windows a pipe gets the ANSI code page, which lacks some of the symbols we print.
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors="replace")
    status = run(sys.argv[1:])
    try:
        sys.stdout.flush()
    except OSError as error:
        if not isinstance(error, BrokenPipeError) and status == 0:
            _complain(f"output: {(error.strerror or '').lower()}")
            status = BAD_INPUT
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    # Unloading the libraries takes a moment, in which one more Ctrl-C would hide the status.
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.SIG_IGN)
    sys.exit(status)

"""Shows and runs a plan for the command line."""

import contextlib
from collections.abc import Sequence
from pathlib import Path

from boiling.errors import InputError
from boilrig.terminal.progress import attend
from boilrig.terminal.prompting import TerminalPrompts
from boilrig.text.printing import print_json, print_line, print_table, say, warn
from control.plan.cells import present
from control.plan.file import start_time
from control.plan.runner import Options, run_plan
from control.run.instructor import Simulation
from control.safety.signals import StopSignals
from control.steering.wording import sentence
from daq.records import Event


def show(path: Path, folder: Path, *, simulate: bool, as_json: bool) -> None:
    found = present(path, folder, simulate=simulate)
    record = found.record
    for warning in dict.fromkeys(text for cell in found.queue for text in cell.setup.warnings):
        warn(warning)
    if as_json:
        print_json(record.model_dump() | {"folder": str(folder)})
        return
    rows = [(cell.name, cell.state, f"{cell.hours:.1f}", cell.remark) for cell in record.cells]
    title = path.name + " (SIMULATED)" * record.simulated
    print_table(["cell", "state", "hours", "note"], rows, title=title, wrap=["note"])
    print_line(sentence(record.summary()))
    if record.state != "idle":
        print_line(sentence(record.headline()))
    elif not simulate and folder.with_name(f"{folder.name}-simulated").exists():
        print_line("Simulated runs do not count here; --simulate shows them.")


def options(
    simulation: Simulation | None,
    at: str | None,
    ask: bool,
    operator: str,
    opening: Sequence[Event],
) -> Options:
    start_s = start_time(at) if at else 0.0
    return Options(simulation, start_s, ask, operator, opening, say, attend, TerminalPrompts)


def run(path: Path, folder: Path, chosen: Options, *, as_json: bool) -> int:
    """Returns the exit status."""
    outcome = run_plan(path, folder, chosen)
    # The terminal may be gone, or the file half edited, and the status must still be the plan's.
    with StopSignals(), contextlib.suppress(OSError, InputError, SystemExit):
        show(path, folder, simulate=chosen.simulation is not None, as_json=as_json)
    return outcome.exit_status

"""What a plan says of itself, for a page or a message.

A plan keeps its runs in a folder of its own, `RUNS/NAME/CELL`, and writes `RUNS/NAME/plan.json`
whenever its state changes. So `plan_of(folder)` finds it from a run's folder, or from the plan's.
The plan's folder also has a `status.json` and takes commands, as a run's does: `load_status` gives
the running cell's status, or what the plan is waiting for.
"""

import contextlib
from pathlib import Path
from typing import Literal

from boiling.errors import InputError
from control.durations import rough
from control.events import EndState, Shared
from daq.files import read_bytes

PLAN_RECORD = "plan.json"
_MAX_BYTES = 5_000_000

CellState = Literal["done", "running", "next", "to do", "failed", "dropped"]


class CellRecord(Shared):
    name: str
    specimen: str
    fluid: str
    pressures_kpa: tuple[float, ...]
    state: CellState
    detail: str = ""
    folder: str = ""
    hours: float = 0.0
    """The rig time that it still needs."""
    stop: str = ""

    @property
    def remark(self) -> str:
        return "; ".join(filter(None, [self.stop and f"first {self.stop}", self.detail]))


class PlanRecord(Shared):
    file: str
    """The plan's file."""
    simulated: bool
    """Whether the rig is simulated."""
    cells: tuple[CellRecord, ...]
    """A cell's `state` is `done`, `running`, `next`, `to do`, `failed` or `dropped`. `folder` is
    its latest run, and `stop` is what a person must change before it."""
    hours_left: float
    """The rig time that remains, if each cell starts at room temperature."""
    next_stop: str = ""
    """The next change of specimen or fluid."""
    hours_to_stop: float | None = None
    """The rig time until that change."""
    state: Literal[EndState, "idle", "waiting", "running"] = "idle"
    """The state of the plan."""
    detail: str = ""
    """What the plan is waiting for, or how it ended."""
    held: str = ""
    """Why the plan needs an answer before it heats again."""
    asked_for: tuple[str, str] | None = None
    """The specimen and fluid that a person was asked for, until a run has begun on them."""
    updated_utc_s: float = 0.0
    """When the plan last wrote this, in seconds since 1970."""

    def headline(self) -> str:
        return f"Plan {self.state}{' for ' if self.state == 'waiting' else ': '}{self.detail}"

    def summary(self, remaining_s: float | None = None) -> str:
        """One line. `remaining_s`, from the running cell's status, brings the hours up to date."""
        running = next((cell for cell in self.cells if cell.state == "running"), None)
        passed_s = running.hours * 3600 - remaining_s if running and remaining_s is not None else 0
        states = [cell.state for cell in self.cells if cell.state != "dropped"]
        text = f"{states.count('done')} of {len(states)} cells done"
        if failed := states.count("failed"):
            text += f", {failed} failed"
        if self.hours_left:
            text += f"; about {rough(self.hours_left * 3600 - passed_s)} of rig time left"
        if self.hours_to_stop is not None:
            seconds = self.hours_to_stop * 3600 - passed_s
            when = f"in about {rough(seconds)}" if seconds > 0 else "now"
            text += f". Next change, {when}: {self.next_stop}"
        return text


def plan_of(folder: Path) -> PlanRecord | None:
    """For a plan's folder, or the folder of one of its runs."""
    for place in (folder, folder.absolute().parent):
        with contextlib.suppress(InputError, ValueError):
            return PlanRecord.model_validate_json(read_bytes(place / PLAN_RECORD, _MAX_BYTES))
    return None

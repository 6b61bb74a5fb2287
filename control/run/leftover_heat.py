"""Says so when a rig is found heating, or was left in doubt, with no run driving it."""

import contextlib
from collections.abc import Mapping

from boiling.errors import InputError
from control.register import LiveRig, entries_of_rig
from control.safety.off import Meters, Power, as_recorded, judge
from daq.rig.model import Rig
from daq.store.reader import Run


def leftover_heat(rig: Rig, readings: Mapping[str, float | None]) -> list[str]:
    """Warnings about a real rig, given readings that were taken before any output was written."""
    entries = entries_of_rig(rig)
    warnings = [
        f"the heaters were NOT CONFIRMED OFF when the run {entry.folder} ended"
        for entry in entries
        if not (entry.alive or _ended_off(entry))
    ]
    driven = any(entry.alive and entry.heats for entry in entries)
    if not driven and (heat := judge(rig, Meters.among(rig, readings)).heat):
        warnings.append(f"THE HEATER IS ON: {heat}, and no run is driving it")
    return warnings


def _ended_off(entry: LiveRig) -> bool:
    """An engine that is killed while it cools leaves its entry, though the heaters are off."""
    with contextlib.suppress(InputError), Run(entry.folder) as run:
        # The folder may hold another run by now: a simulated one, or the one that is starting.
        if run.simulated == entry.emulated and run.last_event(("started",)):
            return as_recorded(run) is Power.OFF
    return False

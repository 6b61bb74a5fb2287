"""The questions that stand between a cold heater and a hot one. Each names the power."""

from collections.abc import Callable

from PyQt6.QtWidgets import QWidget

from control.steering.snapshot import Snapshot
from gui import dialogs
from gui.most_power import most_power


def campaign_power(snapshot: Snapshot) -> str:
    return most_power(snapshot.rig, snapshot.highest_kw_m2, snapshot.campaign.protocol.step_key)


def ask_to_heat(
    parent: QWidget, snapshot: Snapshot, why: str, power: str, heat: Callable[[], object]
) -> None:
    """`power` is such as "up to 300 W"."""
    rig = f"{'The simulated rig' if snapshot.simulated else 'Rig'} {snapshot.rig.name}"
    text = f"{why}\n\n{rig} will be heated with {power}."
    if aux := snapshot.rig.aux_heater:
        text += f" Its auxiliary heater may add up to {aux.rated_w:.0f} W."
    dialogs.ask(parent, "Switch the heater on?", text, {f"Heat with {power}": heat})

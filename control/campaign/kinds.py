"""How a run uses its rig, by the name of its procedure.

The interlocks and a run's readers need this much even where the procedure is not installed.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class Kind:
    """By default it heats the surface and takes planned points, as every plug-in does."""

    heats: bool = True
    drives_outputs: bool = True
    planned: bool = True
    """Its steps are known beforehand, so they can be skipped or taken again, and it has an end."""
    takes_points: bool = True
    """Otherwise the thermocouples are in the bath, and it records calibration levels."""
    tunes: bool = False
    """It measures the rig and not the surface. `tune` derives it from another campaign."""
    tests_outputs: bool = False
    """The operator drives each output directly, and nothing is measured."""

    @property
    def regulates(self) -> bool:
        """Its loops hold a flux and a pool."""
        return self.heats and not self.tests_outputs

    @property
    def set_by_hand(self) -> bool:
        """The operator chooses each flux."""
        return self.regulates and not self.planned

    @property
    def record_noun(self) -> str:
        return "point" if self.takes_points else "calibration step"


WAITING = "waiting-plan"
"""The kind in the status of a plan that is between two runs."""

_MEASURING = Kind()
_OTHER_USES = {
    "tuning": Kind(tunes=True),
    "manual": Kind(planned=False),
    "calibration": Kind(heats=False, takes_points=False),
    "output-test": Kind(planned=False, tests_outputs=True),
    "log": Kind(heats=False, drives_outputs=False, planned=False),
    WAITING: Kind(heats=False, drives_outputs=False, planned=False),
}


def kind_named(name: str | None) -> Kind:
    return _OTHER_USES.get(name or "", _MEASURING)

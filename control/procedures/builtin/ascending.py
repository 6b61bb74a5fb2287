"""From a rested surface, a point at each step up."""

from control.procedures.contract import Items
from control.procedures.curves import CurveProcedure, FromRest, upward_curve
from control.procedures.progress import Progress


class Ascending(CurveProcedure):
    title = "Ascending curve"
    flux_order = "up"
    Settings = FromRest

    def missing_steps(self, progress: Progress) -> Items:
        for curve, p_kpa in enumerate(self.pressures_kpa, 1):
            yield from upward_curve(self.setup, self.settings, progress, curve, p_kpa)

"""Steps up at fluxes too low to boil."""

from typing import Literal

from pydantic import Field

from control.procedures.contract import Items
from control.procedures.curves import CurveProcedure, FromRest, upward_curve
from control.procedures.progress import Progress


class NaturalConvection(CurveProcedure):
    title = "Natural convection"
    flux_order = "up"
    expects_boiling = False

    class Settings(FromRest):
        on_boiling: Literal["end", "flag"] = Field(
            "end",
            title="When it boils",
            description="End the curve, or continue and flag the points",
        )

    settings: Settings

    def missing_steps(self, progress: Progress) -> Items:
        settings = self.settings
        for curve, p_kpa in enumerate(self.pressures_kpa, 1):
            yield from upward_curve(
                self.setup, settings, progress, curve, p_kpa, settings.on_boiling
            )

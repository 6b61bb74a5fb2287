"""Two curves at each pressure: up, then down from just below the top."""

from control.procedures.contract import Items
from control.procedures.curves import CurveProcedure, FromRest, records, slots, upward_curve
from control.procedures.progress import Progress, Slot
from control.procedures.steps.approach import Condition, Ramp


class Hysteresis(CurveProcedure):
    title = "Hysteresis: up, then down"
    flux_order = "either"
    least_steps = 2
    Settings = FromRest

    def missing_steps(self, progress: Progress) -> Items:
        top, *below = sorted(self.setup.fluxes_kw_m2, reverse=True)
        for index, p_kpa in enumerate(self.pressures_kpa):
            up, down = 2 * index + 1, 2 * index + 2
            climbing = any(progress.missing(Slot(up, step)) for step in range(1, len(below) + 2))
            yield from upward_curve(self.setup, self.settings, progress, up, p_kpa)
            if missing := records(progress, down, p_kpa, below, "down"):
                # A skipped top step leaves the flux short of its maximum, so ramp in any case.
                if not climbing:
                    yield Condition(p_kpa=p_kpa, next_flux=top, serves=slots(missing))
                yield Ramp(p_kpa=p_kpa, flux=top, serves=slots(missing))
                yield from missing

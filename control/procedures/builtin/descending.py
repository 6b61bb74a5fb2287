"""The usual test: up to the highest flux without recording, then a point at each step down."""

from collections.abc import Iterator

from pydantic import Field

from boiling.repeatability import repeatability
from control.campaign.model import MAX_PRESSURES
from control.events import Repeated
from control.procedures.contract import Items
from control.procedures.curves import (
    CurveProcedure,
    FromTheTop,
    OtherSteps,
    downward_curve,
    records,
)
from control.procedures.progress import Progress
from daq.records import Event


class Descending(CurveProcedure):
    title = "Descending curve (the usual test)"

    class Settings(FromTheTop, OtherSteps):
        repeat_first: bool = Field(
            False,
            title="Repeat the first pressure",
            description="Shows whether the surface has aged",
        )
        """Measure the first pressure again at the end, to show whether the surface has aged."""
        max_repeats: int = Field(
            3,
            ge=1,
            le=MAX_PRESSURES,
            title="Repeat at most",
            description="Further pressures are repeated until one agrees",
        )
        """Pressures are repeated until one agrees with its first curve, but no more than this
        many."""

    settings: Settings

    def missing_steps(self, progress: Progress) -> Items:
        for curve, p_kpa in enumerate(self.pressures_kpa, 1):
            yield from self._curve(progress, curve, p_kpa)
        if not self.settings.repeat_first:
            return
        for original, p_kpa in enumerate(self.pressures_kpa[: self.settings.max_repeats], 1):
            repeat = len(self.pressures_kpa) + original
            yield from self._curve(progress, repeat, p_kpa)
            if repeat not in progress.verdicts:
                yield _verdict(progress, original, repeat, p_kpa)
            if progress.verdicts.get(repeat, True):
                return

    def plan_remarks(self) -> Iterator[str]:
        further = min(self.settings.max_repeats, len(self.pressures_kpa)) - 1
        if self.settings.repeat_first and further:
            yield f"If the repeat disagrees, repeat further pressures: at most {further}"

    def _curve(self, progress: Progress, curve: int, p_kpa: float) -> Items:
        missing = records(progress, curve, p_kpa, self.setup.fluxes_kw_m2, "down")
        return downward_curve(self.setup, self.settings, missing)


def _verdict(progress: Progress, original: int, repeat: int, p_kpa: float) -> Event:
    found = repeatability(progress.curve(original), progress.curve(repeat))
    if found is None:
        text = f"Curves {original} and {repeat} have no points in common to compare"
        return Repeated(curve=repeat, original=original, agrees=False).event(text, "warning")
    details = Repeated(
        curve=repeat,
        original=original,
        agrees=found.agrees,
        compared=len(found.points),
        within=found.within,
        shift_pct=found.shift_pct,
    )
    text = (
        f"Curve {repeat} {'repeats' if found.agrees else 'does not repeat'} curve {original} at "
        f"{p_kpa:g} kPa: {found.within} of {len(found.points)} points agree, and h moved by "
        f"{found.shift_pct:+.1f} % (± {found.allowed_shift_pct:.1f} % allowed)"
    )
    if found.agrees:
        return details.event(text)
    return details.event(f"{text}. The surface has aged", "warning")

"""What a procedure is. `boilrig manual procedure` explains how to write one."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import ClassVar

from control.campaign.procedure import Rules, procedure_named
from control.campaign.setup import Loads, Setup
from control.procedures.context import Context
from control.procedures.player import Items, Player
from control.procedures.progress import Progress
from control.procedures.script import ProcedureError, Requests
from control.procedures.steps.base import Step
from daq.acquire.station import Outputs
from daq.config_file import Problem

__all__ = ["Items", "Procedure", "procedure_of"]


class Procedure(Rules):
    """A subclass gives its `Settings` and `steps`. It can read `settings` and `pressures_kpa`.

    Keep all state on `self`, or in local variables of `steps`. Each call of `steps` gets a new
    object, but a variable of the class or the module is shared by every dry run, every resume and
    every run of a plan in the same process, and is lost when that process ends.

    The other methods are for the built-in procedures, and may change.
    """

    most_steps: ClassVar[int] = 1000
    """One that yields more is taken never to end."""

    def steps(self) -> Requests:
        """Yields `Curve`, `Hold`, `Measure`, `Ask` and `Trigger`.

        It is run again from its start for a plan and for a resume. So it must yield the same steps
        whenever it is given the same points and answers.
        """
        raise NotImplementedError(f"{type(self).__name__} has no method steps()")

    def missing_steps(self, progress: Progress) -> Items:
        """The steps and events that the run still lacks. A dry run only lists them."""
        # Each playing has a new object, so that what one has kept cannot sway the next.
        player = Player(self.setup, progress, self.most_steps)
        return player.items(lambda: type(self).of(self.setup).steps())

    def own_pressures_kpa(self) -> list[float]:
        return [*dict.fromkeys(step.p_kpa for step in self._dry_run[0] if step.p_kpa)]

    def planned_loads(self) -> Loads:
        steps = self._dry_run[0]
        held = [step.flux for step in steps if step.flux and not step.counts]
        recorded = tuple(step.flux for step in steps if step.flux and step.counts)
        return Loads(steps=recorded, unrecorded={"kind": max(held)} if held else {})

    def rig_faults(self) -> Iterator[Problem]:
        if (fault := self._dry_run[1]) and (self.pressures_kpa or not self.setup.kind.regulates):
            yield Problem("protocol", f"procedure {self.setup.campaign.protocol.kind}: {fault}")

    def rig_warnings(self) -> Iterator[str]:
        if self._plays_a_script and not any(step.counts for step in self._dry_run[0]):
            yield "the procedure takes no point in a dry run; is `yield` missing before Measure?"

    def expected_fluxes(self, p_kpa: float) -> Sequence[float]:
        """Where its points will probably lie, for a preview."""
        return self.setup.fluxes_kw_m2

    def plan_remarks(self) -> Iterator[str]:
        yield from ()

    def see_outputs(self, run: Context, outputs: Outputs) -> None:
        """Called for each sample, with what the gate has written."""

    def closing_words(self, progress: Progress) -> str:
        """What the run has achieved."""
        noun = self.setup.kind.record_noun + "s" * (progress.done != 1)
        skipped = f", {len(progress.skipped)} skipped" if progress.skipped else ""
        return f"{progress.done} {noun} recorded{skipped}"

    @staticmethod
    def retake_fault(progress: Progress, curve: int, age_h: float) -> str | None:
        """Why no point of this curve can be taken again, now that the surface has this age."""
        return None

    @property
    def _plays_a_script(self) -> bool:
        return type(self).missing_steps is Procedure.missing_steps

    @cached_property
    def _dry_run(self) -> tuple[list[Step], str | None]:
        """The steps that `steps` asks for when it is given no points, and what is wrong with it."""
        found: list[Step] = []
        if not self._plays_a_script:
            return found, None
        try:
            for item in self.missing_steps(Progress()):
                found += [item] if isinstance(item, Step) else []
        except ProcedureError as error:
            return found, str(error)
        return found, None


def procedure_of(setup: Setup) -> Procedure:
    found = procedure_named(setup.campaign.protocol.kind).of(setup)
    assert isinstance(found, Procedure)
    return found

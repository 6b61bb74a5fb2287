"""What the procedures share that record a list of fluxes: their keys, checks and curves."""

import itertools
from collections.abc import Iterator, Sequence
from typing import ClassVar

from pydantic import Field

from control.campaign.model import MAX_FLUXES, Positive
from control.campaign.scale import FLUXES, STEP_UNITS
from control.campaign.setup import Loads, Setup
from control.procedures.contract import Items, Procedure
from control.procedures.progress import Progress, Slot
from control.procedures.steps.approach import Condition, Ramp, Rest, Soak
from control.procedures.steps.record import Record
from daq.config_file import Problem
from drivers.settings import Section


class FluxSteps(Section):
    heat_fluxes_kw_m2: tuple[Positive, ...] = Field(
        (), max_length=MAX_FLUXES, title="Heat fluxes (kW/m²)"
    )
    """The flux of each point, strictly in the order of recording."""

    @property
    def step_key(self) -> str:
        return next((key for key in STEP_UNITS if getattr(self, key, ())), FLUXES)


class OtherSteps(FluxSteps):
    powers_w: tuple[Positive, ...] = Field((), max_length=MAX_FLUXES, title="Powers (W)")
    """The heater's power at each point, in place of fluxes. See `boilrig manual block`."""
    voltages_v: tuple[Positive, ...] = Field((), max_length=MAX_FLUXES, title="Voltages (V)")
    """The heater's voltage at each point, in place of fluxes."""


class FromTheTop(FluxSteps):
    max_flux_kw_m2: Positive | None = Field(
        None, title="Ramp to (kW/m²)", description="If that is above the first recorded flux"
    )
    """The flux at which the ramp ends, before recording. By default, the first recorded flux."""
    soak_s: float = Field(
        0.0, ge=0, le=360_000, title="Soak (s)", description="At the highest flux, before recording"
    )


class Rested(Section):
    rest_s: float = Field(
        600.0,
        ge=0,
        le=360_000,
        title="Rest first (s)",
        description="Unheated time, in which the cavities fill with liquid",
    )


class FromRest(Rested, OtherSteps):
    pass


class CurveProcedure(Procedure):
    """Its `Settings` are `FluxSteps`."""

    least_steps: ClassVar[int] = 1

    @classmethod
    def table_faults(cls, settings: FluxSteps) -> Iterator[Problem]:
        key, top = settings.step_key, getattr(settings, "max_flux_kw_m2", None)
        for other in STEP_UNITS:
            if other != key and getattr(settings, other, None):
                yield Problem(other, f"the steps are already given as {key}")
        if len(steps := getattr(settings, key)) < cls.least_steps:
            yield Problem(key, "needs at least two fluxes" if steps else "is missing or empty")
        elif steps:
            order = cls.flux_order
            falling = steps[0] > steps[1] if order == "either" else order == "down"
            yield from out_of_order(key, steps, falling=falling)
            if top is not None and key != FLUXES:
                cause = f"cannot be used with {key}; make the first step the highest"
                yield Problem("max_flux_kw_m2", cause)
            elif top is not None and top < max(steps):
                cause = f"is below the highest flux, {max(steps):g} kW/m²"
                yield Problem("max_flux_kw_m2", cause)

    def planned_loads(self) -> Loads:
        key, top = self.settings.step_key, getattr(self.settings, "max_flux_kw_m2", None)
        unrecorded = {"max_flux_kw_m2": top} if top else {}
        return Loads(key, getattr(self.settings, key), unrecorded, complete=True)

    def rig_faults(self) -> Iterator[Problem]:
        return flux_faults(self.setup)


def flux_faults(setup: Setup) -> Iterator[Problem]:
    """Of the highest and the lowest step, and of each flux that is not recorded."""
    fluxes, key = setup.fluxes_kw_m2, setup.loads.key
    ends = (max(fluxes), min(fluxes)) if fluxes else ()
    extremes = {f"{key}[{fluxes.index(q) + 1}]": q for q in ends} | dict(setup.loads.unrecorded)
    for place, flux in extremes.items():
        causes = (setup.flux_fault(flux, p_kpa) for p_kpa in (None, *setup.pressures_kpa))
        if cause := next(filter(None, causes), None):
            yield Problem(f"protocol.{place}", cause)


def out_of_order(key: str, values: Sequence[float], *, falling: bool) -> Iterator[Problem]:
    for place, (before, value) in enumerate(itertools.pairwise(values), 2):
        if value >= before if falling else value <= before:
            order = "descending" if falling else "ascending"
            cause = f"must be in strictly {order} order, but {value:g} follows {before:g}"
            yield Problem(f"{key}[{place}]", cause)
            return


def records(
    progress: Progress,
    curve: int,
    p_kpa: float,
    fluxes: Sequence[float],
    direction: str,
    on_boiling: str = "",
) -> list[Record]:
    """The steps for the points of a curve that are missing."""
    return [
        Record(
            p_kpa=p_kpa,
            flux=flux,
            slot=slot,
            serves=(slot,),
            direction=direction,
            on_boiling=on_boiling,
        )
        for step, flux in enumerate(fluxes, 1)
        if progress.missing(slot := Slot(curve, step))
    ]


def slots(missing: Sequence[Record]) -> tuple[Slot, ...]:
    return tuple(record.slot for record in missing)


def downward_curve(
    setup: Setup, settings: FromTheTop, missing: Sequence[Record], *, cold: bool = True
) -> Items:
    """However few points are missing, they are reached from the highest flux."""
    if not missing:
        return
    p_kpa, top = missing[0].p_kpa, settings.max_flux_kw_m2 or setup.fluxes_kw_m2[0]
    if cold and p_kpa:
        yield Condition(p_kpa=p_kpa, next_flux=top, serves=slots(missing))
    yield Ramp(p_kpa=p_kpa, flux=top, serves=slots(missing))
    if settings.soak_s:
        yield Soak(p_kpa=p_kpa, flux=top, seconds=settings.soak_s)
    yield from missing


def upward_curve(
    setup: Setup,
    settings: Rested,
    progress: Progress,
    curve: int,
    p_kpa: float,
    on_boiling: str = "",
) -> Items:
    def wanted(record: Record) -> bool:
        return on_boiling != "end" or record.slot.step < progress.onsets.get(curve, len(fluxes) + 1)

    fluxes = sorted(setup.fluxes_kw_m2)
    if missing := [*filter(wanted, records(progress, curve, p_kpa, fluxes, "up", on_boiling))]:
        yield Condition(p_kpa=p_kpa, next_flux=missing[0].flux, serves=slots(missing))
        yield Rest(p_kpa=p_kpa, seconds=settings.rest_s)
        yield from filter(wanted, missing)

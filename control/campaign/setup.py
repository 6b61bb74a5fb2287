"""A campaign together with its rig and fluid, and the limits that follow from the three."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from boiling.critical_flux import Estimate
from boiling.errors import InputError
from boiling.fluids import Fluid
from boiling.reduction import Measured, split
from boiling.surface import SurfaceModel
from control.campaign.kinds import Kind, kind_named
from control.campaign.model import Campaign
from control.campaign.scale import FLUXES, Scale
from daq.points import Specimen
from daq.rig.loading import relative_path
from daq.rig.model import Rig
from daq.rig.pools.seam import Pool
from daq.rig.sections.seam import TestSection
from daq.store.corrections import LabRecord
from drivers.settings import Section

if TYPE_CHECKING:
    from daq.acquire.recorded_log import RecordedLog
    from daq.sim.simulation import Charge
    from daq.tables.grid import Layout

CRITICAL_SHARE = 0.9
PRESSURE_LIMIT_SHARE = 0.95
"""A set-point stays this far inside the pressure interlock, to leave the loop some room."""

_LEAST_POWER_SHARE = 0.001
_USUAL_C = 100.0


class Loads(NamedTuple):
    """What a procedure will ask of the test heater, as far as it knows beforehand."""

    key: str = FLUXES
    steps: tuple[float, ...] = ()
    """Those that it records, in the unit of `key`."""
    unrecorded: Mapping[str, float] = {}
    """The fluxes that it only applies, by key."""
    complete: bool = False
    """It never asks for more than these."""
    seeks_crisis: bool = False
    """It climbs until the boiling crisis, with the operator's consent, and cools afterwards."""
    may_burn_out: bool = False
    """A trainee may pass the critical flux, and the run then trips."""


_UNKNOWN_LOADS = Loads()


@dataclass(frozen=True)
class Setup:
    """Made by `checks.load_setup`. `path` is the campaign file, which other paths start from."""

    campaign: Campaign
    rig: Rig
    fluid: Fluid
    material: str
    ra_um: float | None
    path: Path
    rig_path: Path | None
    simulate: bool
    """The rig is to be simulated in this process."""
    settings: Section
    """The procedure's own."""
    loads: Loads = _UNKNOWN_LOADS
    pressures_kpa: tuple[float, ...] = ()
    warnings: tuple[str, ...] = ()
    replay: "RecordedLog | None" = None
    """The log that stands in for the instruments."""
    replay_layout: "Layout | None" = None
    specimen_path: Path | None = None
    lab: LabRecord = field(default_factory=LabRecord)

    @property
    def simulated(self) -> bool:
        """The run's numbers come from a simulation: here, behind `boilrig emulate`, or logged."""
        replays_one = self.replay is not None and self.replay.simulated
        return self.simulate or self.rig.emulation is not None or replays_one

    @cached_property
    def kind(self) -> Kind:
        return kind_named(self.campaign.protocol.kind)

    @cached_property
    def section(self) -> TestSection:
        return self.rig.section

    @cached_property
    def pool(self) -> Pool:
        return self.rig.pool_of(self.fluid, self.campaign.protocol.subcooling_k)

    @property
    def specimen(self) -> Specimen:
        finish = self.campaign.surface.finish
        return Specimen(self.fluid.name, self.material, finish, self.ra_um, self.simulated)

    @property
    def charge(self) -> "Charge":
        """What the simulated boiler holds at the start."""
        from daq.sim.simulation import Charge

        return Charge(
            self.fluid,
            self.material,
            self.ra_um,
            self.campaign.surface.age_h,
            self.surface_model,
            p_kpa=next(iter(self.pressures_kpa), None),
            subcooling_k=self.campaign.protocol.subcooling_k,
        )

    @cached_property
    def watts_per_flux(self) -> float:
        """Heater power for 1 kW/m²."""
        return self.section.watts_per_flux

    @cached_property
    def flux_zero_error_kw_m2(self) -> float:
        """The flux that a rod's thermocouples may show where there is none."""
        rig, section = self.rig, self.section
        if section.flux_is_power:
            return 0.0
        alike = {
            name: Measured(_USUAL_C, rig.u95(name, _USUAL_C), name) for name in section.sensors
        }
        return (split(section.measure(self.material, alike, None).flux)[1] or 0.0) / 1e3

    @cached_property
    def scale(self) -> Scale:
        ohm = self.rig.heater.resistance_ohm if self.rig.heater else 1.0
        return Scale(self.loads.key, self.watts_per_flux, ohm)

    @cached_property
    def fluxes_kw_m2(self) -> tuple[float, ...]:
        """The campaign's steps, on its `scale`."""
        return tuple(map(self.scale.flux, self.loads.steps))

    @property
    def highest_kw_m2(self) -> float | None:
        """Of those and the fluxes that are not recorded; None if the run may ask for more."""
        fluxes = [*self.fluxes_kw_m2, *self.loads.unrecorded.values()]
        return max(fluxes) if fluxes and self.loads.complete else None

    @cached_property
    def flux_foreseen(self) -> bool:
        """Those are the fluxes that the surface will have, and not merely the heater's settings."""
        return self.scale.sets_flux or self.section.flux_is_power

    @cached_property
    def surface_model(self) -> SurfaceModel:
        """What the simulated surface boils like."""
        if self.campaign.surface.model is None:
            return self.section.usual_surface
        from daq.surface_file import load_surface

        return load_surface(relative_path(self.campaign.surface.model, self.path.parent))

    @property
    def calibrated_channels(self) -> list[str]:
        """The thermocouples that a guided calibration puts in the bath."""
        return self.rig.named(
            *self.section.roles, "liquid", "vapour", "condenser-in", "condenser-out", "temperature"
        )

    @property
    def reference_channel(self) -> str | None:
        """What a guided calibration compares them with."""
        return next(iter(self.rig.named("reference") + self.rig.named("bath")), None)

    @property
    def watched_channels(self) -> list[str]:
        """The channels that must be steady."""
        if chosen := self.campaign.steady_state.channels:
            return list(chosen)
        if not self.kind.takes_points and self.reference_channel:
            return [self.reference_channel, *self.calibrated_channels]
        return self.rig.named(self.section.roles[0], "liquid", "vapour") or [
            name for name, channel in self.rig.channels.items() if channel.quantity == "temperature"
        ]

    def t_sat_c(self, p_kpa: float) -> float:
        return self.pool.t_sat_c(p_kpa)

    @property
    def subcooling_k(self) -> float:
        """How far below T_sat the pool is held."""
        return self.pool.subcooling_k

    def critical_flux(self, p_kpa: float) -> Estimate:
        """What the campaign states, or else the test section's estimate."""
        if (found := self._estimates.get(p_kpa)) is None:
            if stated := self.campaign.surface.critical_flux_kw_m2:
                found = Estimate(stated * 1e3, "this surface, as the campaign states it", ())
            else:
                state = self.fluid.saturation(p_kpa * 1e3)
                found = self.section.critical_flux(state, self.subcooling_k)
            self._estimates[p_kpa] = found
        return found

    @cached_property
    def _estimates(self) -> dict[float, Estimate]:
        return {}

    def critical_flux_kw_m2(self, p_kpa: float) -> float:
        return self.critical_flux(p_kpa).flux / 1e3

    def critical_flux_near(self, measured_kpa: float | None) -> Estimate | None:
        """At a pressure that was read; without one, at the campaign's first."""
        p_kpa = measured_kpa or next(iter(self.pressures_kpa), None)
        return None if p_kpa is None else self.critical_flux(self.pool.nearby_kpa(p_kpa))

    @property
    def may_pass_critical_flux(self) -> bool:
        return self.loads.seeks_crisis or self.loads.may_burn_out

    def flux_ceiling_kw_m2(self, measured_kpa: float) -> float:
        """No ramp passes this. It is a little above what a campaign may ask for on target."""
        if self.may_pass_critical_flux:
            return math.inf
        critical = self.critical_flux_kw_m2(self.pool.nearby_kpa(measured_kpa))
        return (CRITICAL_SHARE + 0.02) * critical

    def saturation_tolerance_k(self, p_kpa: float) -> float:
        """How far the pool may be from T_sat(p)."""
        return self.pool.tolerance_k(p_kpa, self.campaign.steady_state.saturation_k)

    def pressure_fault(self, p_kpa: float) -> str | None:
        """Why the rig cannot hold this pressure, if it cannot."""
        rig = self.rig
        try:
            t_sat_c = self.t_sat_c(p_kpa)
        except InputError as error:
            return str(error)
        for name in rig.named("pressure"):
            low, high = rig.channels[name].span
            if not low < p_kpa < high:
                return f"{p_kpa:g} kPa is beyond the transducer's range, {low:g} to {high:g} kPa"
        if p_kpa > (top := PRESSURE_LIMIT_SHARE * rig.max_pressure_kpa):
            return (
                f"{p_kpa:g} kPa is above {top:g} kPa, which is {PRESSURE_LIMIT_SHARE:.0%} of the "
                "rig's max_pressure_kpa"
            )
        boils = f"{self.fluid.name} boils at {t_sat_c:.1f} °C at {p_kpa:g} kPa"
        if cause := self.pool.pressure_fault(p_kpa):
            return f"{boils}; {cause}"
        if rig.limits and t_sat_c >= rig.limits.max_wall_c:
            return f"{boils}, which is above the rig's max_wall_c, {rig.limits.max_wall_c:g} °C"
        return None

    def flux_fault(self, flux: float, p_kpa: float | None) -> str | None:
        """Why this flux, in kW/m², must not be applied at this pressure, if it must not."""
        rig, watts = self.rig, flux * self.watts_per_flux
        if self.flux_foreseen and flux > (limit := rig.max_flux_kw_m2(self.material)):
            hint = " (is it in W/m²?)" if flux > 4 * limit and flux >= 500 else ""
            return f"{flux:g} kW/m² is above the limit for {self.material}, {limit:g} kW/m²{hint}"
        step = self.scale.words(flux)
        if rig.heater and watts > rig.heater.rated_w * (1 + 1e-9):
            return f"{step} takes {watts:.0f} W; the heater's rating is {rig.heater.rated_w:.0f} W"
        if rig.heater and watts < _LEAST_POWER_SHARE * rig.heater.rated_w:
            return (
                f"{step} is only {watts:.2g} W, too little to control (is it in {self.scale.unit}?)"
            )
        if p_kpa is None or not self.flux_foreseen:
            return None
        critical = self.critical_flux_kw_m2(p_kpa)
        if flux > CRITICAL_SHARE * critical and not self.may_pass_critical_flux:
            return (
                f"{flux:g} kW/m² is above {CRITICAL_SHARE:.0%} of the critical heat flux, which is "
                f"estimated at {critical:.0f} kW/m² for {self.fluid.name} at {p_kpa:g} kPa. If "
                "this surface has a higher value, give it as surface.critical_flux_kw_m2"
            )
        drop_k = self.section.core_drop_k(self.material, flux)
        if drop_k and rig.limits and (core_c := self.t_sat_c(p_kpa) + drop_k) > rig.limits.core_c:
            return (
                f"{flux:g} kW/m² needs the core above {core_c:.0f} °C; the rig's max_core_c is "
                f"{rig.limits.core_c:g} °C"
            )
        if cause := self.pool.pressure_fault(p_kpa, watts):
            return f"{flux:g} kW/m² at {p_kpa:g} kPa {cause}"
        return None

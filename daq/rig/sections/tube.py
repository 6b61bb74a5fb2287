"""A horizontal tube with a cartridge heater inside and thermocouples in its wall."""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING

from boiling.errors import suggest
from boiling.materials import material_name
from boiling.reduction import (
    Measured,
    Uncertain,
    axial_loss_bound,
    radial_wall_coefficient,
    spread_u95,
    tube_surface,
)
from boiling.surface import EESC_SURFACE, SurfaceModel
from daq.config_file import Problem
from daq.rig.power import PowerMeter
from daq.rig.schema import RigSchema
from daq.rig.section_tables import Tube
from daq.rig.sections.seam import (
    LiveSurface,
    MeasuredSurface,
    SurfaceReader,
    TestSection,
)

if TYPE_CHECKING:
    from drivers.sim.tube import TubeBuild

_READINGS = {"lowest": "the lowest wall thermocouple", "mean": "the mean of the wall thermocouples"}
_USUAL_U_CORRECTION_PCT = 50.0
"""A groove shades the surface above it: on stainless steel, A to the mean surface is 40 % less."""


class TubeSection(TestSection):
    """The flux is the heater's power over the heated area."""

    noun = "tube"
    roles = ("wall", "wall-axial")
    reads_alike = True
    usual_surface = EESC_SURFACE

    def __init__(self, rig: RigSchema, power: PowerMeter, tube: Tube) -> None:
        super().__init__(rig, power)
        self._tube, self._wall = tube, rig.wall

    @property
    def area_m2(self) -> float:
        return math.pi * self._tube.outer_diameter_mm * self._tube.heated_length_mm * 1e-6

    @property
    def cylinder_mm(self) -> float:
        return self._tube.outer_diameter_mm

    def heat_capacity_j_k(self, material: str) -> float | None:
        tube, metal = self._tube, self.rig.material(material)
        ring_mm2 = math.pi * (tube.outer_diameter_mm - tube.wall_mm) * tube.wall_mm
        j_k = 1e-9 * ring_mm2 * tube.heated_length_mm * metal.density * metal.specific_heat
        return None if math.isnan(j_k) else j_k

    def wall_coefficient(self, material: str) -> float:
        """A in T_wall = reading − A·q, in K per W/m²."""
        if self._wall.correction == "coefficient":
            return (self.rig.materials[material_name(material)].a_k_per_kw_m2 or 0.0) / 1e3
        return self._radial_coefficient(material) if self._wall.correction == "radial" else 0.0

    def u_wall_coefficient(self, material: str) -> float:
        """Its U95. A correction that is known but not made counts in full."""
        wall, entry = self._wall, self.rig.materials[material_name(material)]
        if wall.correction == "none":
            stated = entry.a_k_per_kw_m2
            return stated / 1e3 if stated else self._radial_coefficient(material)
        modelled = entry.u_a_k_per_kw_m2
        if wall.correction == "coefficient" and modelled is not None and not wall.u_correction_pct:
            return modelled / 1e3
        share = (wall.u_correction_pct or _USUAL_U_CORRECTION_PCT) / 100
        return share * self.wall_coefficient(material)

    def flux_errors(self, material: str, h: float) -> list[Measured]:
        tube = self._tube
        if tube.u_axial_loss_pct is not None:
            return [Measured(1.0, tube.u_axial_loss_pct / 100, "axial loss")]
        loss = axial_loss_bound(
            h,
            diameter=tube.outer_diameter_mm / 1e3,
            wall=tube.wall_mm / 1e3,
            length=tube.heated_length_mm / 1e3,
            conductivity=self.rig.material(material).conductivity,
        )
        return [Measured(1.0, loss, "axial loss")]

    def reader(self, material: str, distrusted: Collection[str] = ()) -> SurfaceReader:
        names = [name for name in self.sensors if name not in distrusted]
        trusted, rule = self.rig.places(names), self._wall.reading
        named = trusted[names.index(rule)] if rule in names else None
        every = self.rig.places(self.thermometers)
        watts_per_flux, k_per_flux = self.watts_per_flux, 1e3 * self.wall_coefficient(material)

        def read(values: Sequence[float | None], power_w: float | None) -> LiveSurface:
            flux = None if power_w is None else power_w / watts_per_flux
            drop_k = k_per_flux * (flux or 0.0)
            walls_c = [values[place] for place in every]
            good = [value for place in trusted if (value := values[place]) is not None]
            if not (count := len(good)):
                return LiveSurface(flux, None, walls_c, None, drop_k)
            good.sort()
            median_c = (good[count // 2] + good[(count - 1) // 2]) / 2
            if named is None or (reading_c := values[named]) is None:  # as `_chosen`, but quicker
                reading_c = sum(good) / count if rule == "mean" else good[0]
            return LiveSurface(flux, reading_c - drop_k, walls_c, median_c, drop_k)

        return read

    def measure(
        self, material: str, readings: Mapping[str, Measured], power_w: Uncertain | None
    ) -> MeasuredSurface:
        tube, coefficient = self._tube, self.wall_coefficient(material)
        good = {name: readings[name].value for name in self.sensors if name in readings}
        chosen = self._chosen(good) if good else []
        flux, surface_c = tube_surface(
            power=power_w,
            diameter=Measured(
                tube.outer_diameter_mm / 1e3, tube.u_outer_diameter_mm / 1e3, "diameter"
            ),
            length=Measured(tube.heated_length_mm / 1e3, tube.u_heated_length_mm / 1e3, "length"),
            walls=[readings[name] for name in chosen],
            wall_coefficient=Measured(
                coefficient, self.u_wall_coefficient(material), "wall correction"
            ),
        )
        if surface_c is not None:
            reading_c = math.fsum(good[name] for name in chosen) / len(chosen)
            u_sensor_k = math.hypot(*(readings[name].u95 for name in good)) / math.sqrt(len(good))
            u_spread_k = spread_u95(list(good.values()), reading_c, u_sensor_k)
            surface_c += Measured(0.0, u_spread_k, "spread round the tube").variable()
        return MeasuredSurface(
            flux,
            surface_c,
            chosen,
            spread_k=max(good.values()) - min(good.values()) if len(good) > 1 else None,
            min_u_superheat_k=self._wall.min_u_superheat_k,
        )

    def problems(self) -> Iterator[Problem]:
        wall, choices = self._wall, [*_READINGS, *self.sensors]
        if wall.reading not in choices:
            hint = suggest(wall.reading, choices)
            yield Problem("wall.reading", f"{wall.reading!r} is unknown; {hint}")
        if wall.correction == "radial" and self._tube.groove_radius_mm is None:
            yield Problem("tube.groove_radius_mm", 'is missing; correction "radial" needs it')
        for name, entry in self.rig.materials.items():
            material = self.rig.material(name)
            if math.isnan(material.density + material.specific_heat + material.conductivity):
                cause = "needs density_kg_m3, specific_heat_j_kg_k and conductivity_w_m_k"
                yield Problem(f"materials.{name}", f"is not built in, so it {cause}")
            if entry.max_flux_kw_m2 is None:
                yield Problem(f"materials.{name}.max_flux_kw_m2", "is missing")
            if wall.correction == "coefficient" and entry.a_k_per_kw_m2 is None:
                cause = 'is missing; give it, or set correction to "radial" or "none" under [wall]'
                yield Problem(f"materials.{name}.a_k_per_kw_m2", cause)

    def needs_to_heat(self) -> dict[str, object]:
        return {
            "a wall channel": self.sensors,
            "voltage and current channels, or a power channel": self._power,
        }

    def facts(self, material: str) -> list[tuple[str, str]]:
        tube, wall = self._tube, self._wall
        correction = f"less {1000 * self.wall_coefficient(material):.3g} K per kW/m²"
        how = {
            "coefficient": correction,
            "radial": f"{correction} (radial conduction)",
            "none": "uncorrected",
        }[wall.correction]
        size = (
            f"Diameter {tube.outer_diameter_mm:.2f} ± {tube.u_outer_diameter_mm:.2f} mm, "
            f"heated length {tube.heated_length_mm:.2f} ± {tube.u_heated_length_mm:.2f} mm"
        )
        reading = _READINGS.get(wall.reading, wall.reading)
        power = "P" if len(self._power.factors) == 1 else "V·I"
        return [
            ("Tube", size),
            ("Heat flux", f"q = {power}/(π·D·L), with D the diameter and L the heated length"),
            ("Wall temperature", f"T_wall = reading − A·q. It is {reading}, {how}"),
        ]

    def simulated(
        self, material: str, ra_um: float, surface: SurfaceModel, age_h: float
    ) -> "TubeBuild":
        from drivers.sim.tube import TubeBuild

        tube = self._tube
        return TubeBuild(
            tube.outer_diameter_mm / 1e3,
            tube.heated_length_mm / 1e3,
            tube.wall_mm / 1e3,
            self.rig.material(material),
            ra_um,
            surface,
            age_h,
            self.wall_coefficient(material),
            u_wall_coefficient=self.u_wall_coefficient(material),
        )

    def _radial_coefficient(self, material: str) -> float:
        if (groove_mm := self._tube.groove_radius_mm) is None:
            return 0.0
        conductivity = self.rig.material(material).conductivity
        return radial_wall_coefficient(
            self._tube.outer_diameter_mm / 2e3, groove_mm / 1e3, conductivity
        )

    def _chosen(self, good: Mapping[str, float]) -> list[str]:
        """The thermocouples whose mean is the wall's reading."""
        rule = self._wall.reading
        if rule == "mean":
            return list(good)
        return [rule if rule in good else min(good, key=good.__getitem__)]

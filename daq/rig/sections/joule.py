"""A wire, ribbon or chip that the current heats directly."""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING

from boiling.constants import ROOM_C, ZERO_C
from boiling.materials import COPPER, Material
from boiling.reduction import Measured, Uncertain, mean_of, value_of
from boiling.resistance import cold_resistance, mean_temperature
from boiling.surface import SurfaceModel
from daq.config_file import Problem
from daq.rig.power import PowerMeter
from daq.rig.schema import RigSchema
from daq.rig.section_tables import RESISTANCE_KEYS, SIZES, Joule, WallSettings
from daq.rig.sections.layers import layers_in_words, uncertain_resistance
from daq.rig.sections.seam import (
    LiveSurface,
    MeasuredSurface,
    Reference,
    SurfaceReader,
    TestSection,
)

if TYPE_CHECKING:
    from drivers.sim.plant import SectionBuild

_SENSING_SHARES = (0.002, 0.008)  # of the heater's rating: far too little to boil
_TELLING_SHARE = 0.03  # of the full current: with less, V/I is mostly the meters' error
_U_INNER_DROP = 0.2
_CONVECTION_EXPONENT = Measured(0.87, 0.1, "self-heating")
_MOUNT_J_M2_K = 2500.0  # what a chip's glue and substrate add, over a second or so
_BREAKS_AT_C = {"wire": 1400.0, "ribbon": 1400.0, "chip": 450.0}
_ALLOY_ALPHA = 5e-5
_LORENZ_W_OHM_K2 = 2.44e-8
# Resistivity over L·T/k: 0.9 to 1.3 for copper, platinum, nickel and tungsten. In an alloy the
# lattice carries heat too, which gives 1.5 for stainless steel and over 2 for FeCrAl.
_LEAST_TIMES, _PURE_METAL_TIMES, _ALLOY_TIMES, _PURE_METAL_W_M_K = 0.75, 1.6, 2.6, 40.0


class JouleSection(TestSection):
    """The flux is V·I over the wetted area. The temperature is a sensor's, V/I's, or unknown."""

    noun = "joule"
    roles = ("wall",)
    reads_alike = True

    def __init__(
        self, rig: RigSchema, power: PowerMeter, joule: Joule, reference: Reference | None = None
    ) -> None:
        super().__init__(rig, power)
        self._joule, self._reference = joule, reference
        self.burns_out = joule.shape != "chip"
        self._meters = [*rig.named("voltage"), *rig.named("current")]

    @property
    def word(self) -> str:
        return self._joule.shape

    @property
    def area_m2(self) -> float:
        return self._joule.area_m2

    @property
    def cylinder_mm(self) -> float | None:
        return self._joule.diameter_mm

    @property
    def convection_length_m(self) -> float:
        joule = self._joule
        return min(joule.length_mm, joule.diameter_mm or joule.width_mm or 0.0) / 1e3

    @property
    def watts_per_flux(self) -> float:
        return 1e3 * self.area_m2 / (1 - self._joule.loss_pct / 100)

    @property
    def sensing_w(self) -> Sequence[float]:
        joule, heater = self._joule, self.rig.heater
        if joule.alpha_per_k is None or joule.reference_ohm or heater is None:
            return ()
        return [share * heater.rated_w for share in _SENSING_SHARES]

    def referred(self, reference: Reference | None) -> "JouleSection":
        return JouleSection(self.rig, self._power, self._joule, reference)

    def reader(self, material: str, distrusted: Collection[str] = ()) -> SurfaceReader:
        if self.sensors:
            return self._sensor_reader(distrusted)
        watts_per_flux, joule = self.watts_per_flux, self._joule
        if joule.alpha_per_k is None or (cold := self._cold_ohm(1.0, joule.alpha_per_k)) is None:
            walls_c = [None] * bool(joule.alpha_per_k)
            return lambda _, power_w: LiveSurface(
                None if power_w is None else power_w / watts_per_flux, None, walls_c, None, 0.0
            )
        alpha, cold_ohm, k_per_flux = joule.alpha_per_k, value_of(cold), 1e3 * self._inner(material)
        volts_at, amps_at = self.rig.places(self._meters)
        heater = self.rig.heater
        full_a = heater.limits.max_amps if heater else self.rig.channels[self._meters[1]].span[1]

        def read(values: Sequence[float | None], power_w: float | None) -> LiveSurface:
            volts, amps = values[volts_at], values[amps_at]
            flux = None if power_w is None else power_w / watts_per_flux
            if flux is None or volts is None or amps is None or amps < _TELLING_SHARE * full_a:
                return LiveSurface(flux, None, [None], None, 0.0)
            mean_c = mean_temperature(volts / amps, cold_ohm, alpha, joule.reference_c)
            return LiveSurface(
                flux, mean_c - k_per_flux * flux, [mean_c], mean_c, k_per_flux * flux
            )

        return read

    def measure(
        self, material: str, readings: Mapping[str, Measured], power_w: Uncertain | None
    ) -> MeasuredSurface:
        flux = None if power_w is None else self._flux(power_w)
        if used := [name for name in self.sensors if name in readings]:
            celsius = [readings[name].value for name in used]
            drop_k = 0.0 if flux is None else flux * uncertain_resistance(self._joule.layers)
            surface_c = mean_of([readings[name] for name in used]) - drop_k
            spread_k = max(celsius) - min(celsius) if len(used) > 1 else None
            return MeasuredSurface(flux, surface_c, used, spread_k=spread_k)
        if flux is None or (mean_c := self._mean_c(readings)) is None:
            return MeasuredSurface(flux, None, [])
        inner = self._inner(material)
        drop_k = flux * Measured(inner, _U_INNER_DROP * inner, "conductivity").variable()
        volts, amps = (readings[name].value for name in self._meters)
        evidence = {"resistance_ohm": volts / amps, "inner_drop_k": value_of(drop_k)}
        return MeasuredSurface(flux, mean_c - drop_k, self._meters, evidence=evidence)

    def problems(self) -> Iterator[Problem]:
        rig, joule = self.rig, self._joule
        if rig.wall != WallSettings():
            yield Problem("wall", "is for a [tube]; a [joule] takes [[joule.layers]]")
        for key in ("diameter_mm", "width_mm", "thickness_mm"):
            if (given := getattr(joule, key) is not None) != (key in SIZES[joule.shape]):
                cause = "is not for" if given else "is missing; it is needed for"
                yield Problem(f"joule.{key}", f"{cause} a {joule.shape}")
        if joule.wetted_faces and joule.shape != "ribbon":
            yield Problem("joule.wetted_faces", f"is not for a {joule.shape}")
        if not self._power:
            cause = "its flux needs voltage and current channels, or a power channel"
            yield Problem("joule", cause)
        yield from self._thermometer_problems()
        for name, entry in rig.materials.items():
            if entry.a_k_per_kw_m2 is not None:
                cause = "is for a [tube]; a [joule] takes [[joule.layers]]"
                yield Problem(f"materials.{name}.a_k_per_kw_m2", cause)
            if joule.alpha_per_k and math.isnan(rig.material(name).conductivity):
                cause = "is missing; the resistance gives the mean, and the surface is cooler"
                yield Problem(f"materials.{name}.conductivity_w_m_k", cause)

    def _thermometer_problems(self) -> Iterator[Problem]:
        rig, joule = self.rig, self._joule
        walls = rig.named("wall")
        if joule.layers and not walls:
            yield Problem(
                "joule.layers", 'need a sensor below them, but no channel has the role "wall"'
            )
        if joule.alpha_per_k is None:
            for key in RESISTANCE_KEYS:
                if getattr(joule, key) != Joule.model_fields[key].default:
                    yield Problem(f"joule.{key}", "has no effect without alpha_per_k")
        elif walls:
            cause = f"the temperature comes from the resistance or from {walls[0]}, not from both"
            yield Problem("joule.alpha_per_k", cause)
        elif len(self._power.factors) < 2:
            yield Problem("joule.alpha_per_k", "a resistance needs a voltage and a current channel")
        elif joule.reference_ohm and not joule.u_reference_pct:
            yield Problem(
                "joule.u_reference_pct", "is missing; 0.1 % of the resistance is about 0.3 K"
            )

    def needs_to_heat(self) -> dict[str, object]:
        if not self.sensing_w:
            return {}
        return {"a liquid channel, to calibrate the resistance against,": self.rig.named("liquid")}

    def warnings(self, *, heats: bool) -> Iterator[str]:
        joule = self._joule
        if not self.sensors and joule.alpha_per_k is None:
            yield (
                f"the {self.word} has no wall channel and no alpha_per_k, so its points have a "
                "flux and no h, and no interlock can limit its temperature"
            )
        elif joule.alpha_per_k and not joule.reference_ohm and not heats:
            yield "a log cannot calibrate the resistance, so it needs joule.reference_ohm to give h"

    def size_doubt(self, material: str, pool_c: float) -> str | None:
        """A metal's resistivity is near L·T/k (Wiedemann and Franz), so its resistance tells."""
        joule, heater, k = self._joule, self.rig.heater, self.rig.material(material).conductivity
        if heater is None or joule.shape == "chip" or math.isnan(k):
            return None
        ohm = joule.reference_ohm or heater.resistance_ohm
        ohm_per_k = _LORENZ_W_OHM_K2 / k * (joule.length_mm / 1e3) ** 2 / joule.volume_m3
        low, high = sorted(ohm_per_k * (celsius + ZERO_C) for celsius in (ROOM_C, pool_c))
        most_times = _PURE_METAL_TIMES if k > _PURE_METAL_W_M_K else _ALLOY_TIMES
        if _LEAST_TIMES * low <= ohm <= most_times * high:
            return None
        return (
            f"a {material} {self.word} of this size has about {(low + high) / 2:.2g} Ω, but the "
            f"rig file gives {ohm:g} Ω. Check its size: a wrong size gives a wrong flux and h"
        )

    def facts(self, material: str) -> list[tuple[str, str]]:
        joule = self._joule
        across = (joule.diameter_mm, joule.width_mm, joule.thickness_mm)
        size = " × ".join(f"{mm:g}" for mm in (joule.length_mm, *across) if mm)
        lost = f", less {joule.loss_pct:g} ± {joule.u_loss_pct:g} % that is lost,"
        if self.sensors:
            wall = f"The mean of its sensors{layers_in_words(joule.layers)}"
        elif joule.alpha_per_k:
            cold = (
                f"{joule.reference_ohm} Ω there"
                if joule.reference_ohm
                else "calibrated in the pool"
            )
            wall = (
                f"From its resistance: α = {joule.alpha_per_k:g}/K ± {joule.u_alpha_pct:g} % at "
                f"{joule.reference_c:g} °C, {cold}; less {1e3 * self._inner(material):.3g} K per "
                "kW/m² from its mean to its surface"
            )
        else:
            wall = "Not measured, so the points have no h"
        return [
            (
                self.word.capitalize(),
                f"{size} mm, with a wetted area of {1e6 * self.area_m2:.4g} mm² "
                f"± {joule.u_area_pct:g} %",
            ),
            (
                "Heat flux",
                f"The power{lost * bool(joule.loss_pct or joule.u_loss_pct)} over that area",
            ),
            ("Wall temperature", wall),
        ]

    def simulated(
        self, material: str, ra_um: float, surface: SurfaceModel, age_h: float
    ) -> "SectionBuild":
        from drivers.sim.joule import JouleBuild
        from drivers.sim.surface import Finish

        joule, metal = self._joule, self.rig.material(material).completed_by(COPPER)
        stored = metal.density * metal.specific_heat * joule.volume_m3 / self.area_m2
        alpha, ohm = joule.alpha_per_k, joule.reference_ohm
        return JouleBuild(
            Finish(self.convection_length_m, joule.shape == "wire", metal, ra_um, surface),
            area=(self.area_m2, self.area_m2 * joule.u_area_pct / 100),
            heat_capacity=stored + (_MOUNT_J_M2_K if joule.shape == "chip" else 0.0),
            lost_share=(joule.loss_pct / 100, joule.u_loss_pct / 100),
            inner_drop=joule.inner_depth_m / metal.conductivity,
            layers=[(layer.resistance, layer.u_resistance) for layer in joule.layers],
            alpha=(alpha, alpha * joule.u_alpha_pct / 100) if alpha else (_ALLOY_ALPHA, 0.0),
            reference_c=joule.reference_c,
            reference_ohm=(ohm, ohm * joule.u_reference_pct / 100) if ohm else None,
            breaks_at_c=_BREAKS_AT_C[joule.shape],
            age_h=age_h,
        )

    def _sensor_reader(self, distrusted: Collection[str]) -> SurfaceReader:
        every = self.rig.places(self.sensors)
        trusted = self.rig.places(name for name in self.sensors if name not in distrusted)
        watts_per_flux = self.watts_per_flux
        k_per_flux = 1e3 * sum(layer.resistance for layer in self._joule.layers)

        def read(values: Sequence[float | None], power_w: float | None) -> LiveSurface:
            flux = None if power_w is None else power_w / watts_per_flux
            drop_k, walls_c = k_per_flux * (flux or 0.0), [values[place] for place in every]
            if not (good := sorted(c for place in trusted if (c := values[place]) is not None)):
                return LiveSurface(flux, None, walls_c, None, drop_k)
            median_c = (good[len(good) // 2] + good[(len(good) - 1) // 2]) / 2
            return LiveSurface(flux, sum(good) / len(good) - drop_k, walls_c, median_c, drop_k)

        return read

    def _flux(self, power_w: Uncertain) -> Uncertain:
        """In W/m²."""
        joule = self._joule
        kept = Measured(1 - joule.loss_pct / 100, joule.u_loss_pct / 100, "heat loss")
        area = Measured(joule.area_m2, joule.area_m2 * joule.u_area_pct / 100, "area")
        return power_w * kept.variable() / area.variable()

    def _inner(self, material: str) -> float:
        """From its mean temperature to its surface's, in K per W/m²."""
        metal: Material = self.rig.material(material)
        return self._joule.inner_depth_m / metal.conductivity

    def _mean_c(self, readings: Mapping[str, Measured]) -> Uncertain | None:
        joule = self._joule
        if joule.alpha_per_k is None or any(name not in readings for name in self._meters):
            return None
        volts, amps = (readings[name] for name in self._meters)
        if amps.value <= amps.u95:
            return None
        u_alpha = joule.alpha_per_k * joule.u_alpha_pct / 100
        alpha = Measured(joule.alpha_per_k, u_alpha, "alpha").variable()
        if joule.reference_ohm:
            stated = Measured(1.0, joule.u_reference_pct / 100, "reference resistance")
            ohm, cold = volts.variable() / amps.variable(), self._cold_ohm(stated.variable(), alpha)
        else:
            ohm, cold = self._ohm(volts.value, amps.value), self._cold_ohm(1.0, alpha)
        return None if cold is None else mean_temperature(ohm, cold, alpha, joule.reference_c)

    def _cold_ohm(self, scale: Uncertain, alpha: Uncertain) -> Uncertain | None:
        """At `reference_c`: as stated, or from the run's two readings in the pool."""
        joule, rig = self._joule, self.rig
        if joule.reference_ohm:
            return scale * joule.reference_ohm
        if not self._reference:
            return None
        names = [name for name in rig.named("liquid") if all(name in m for m in self._reference)]
        if not names:
            return None
        first = self._reference[0]
        error_k = mean_of([Measured(0.0, rig.u95(n, first[n]), rig.label(n)) for n in names])
        levels = []
        for means in self._reference:
            volts, amps = (means[name] for name in self._meters)
            pool_c = math.fsum(means[name] for name in names) / len(names) + error_k
            ohm = self._ohm(volts, amps) / (1 + alpha * (pool_c - joule.reference_c))
            levels.append((volts * amps, ohm))
        return cold_resistance(levels[0], levels[1], _CONVECTION_EXPONENT.variable())

    def _ohm(self, volts: float, amps: float) -> Uncertain:
        """For a ratio of two resistances, in which the meters' errors of scale cancel."""
        rig = self.rig
        u, i = (
            Measured(value, rig.u95(name, 0.0), rig.label(name)).variable()
            for name, value in zip(self._meters, (volts, amps), strict=True)
        )
        return u / i

"""A flat surface on top of a conduction rod, with thermocouples at known depths in the rod."""

import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from boiling.constants import ZERO_C
from boiling.errors import suggest
from boiling.materials import CONDUCTIVITY_BY_KELVIN, COPPER, conductivity_at, material_name
from boiling.reduction import Measured, Uncertain, propagate, value_of
from boiling.rod import Profile, fin_fit, line_fit, three_point_fit
from boiling.surface import SurfaceModel
from daq.config_file import Problem
from daq.rig.power import PowerMeter
from daq.rig.schema import RigSchema
from daq.rig.section_tables import FIN_KEYS, Block, WallSettings
from daq.rig.sections.layers import layers_in_words, uncertain_resistance
from daq.rig.sections.seam import LiveSurface, MeasuredSurface, SurfaceReader, TestSection

if TYPE_CHECKING:
    from drivers.sim.plant import SectionBuild

_LEAST_DEPTHS = {"line": 2, "three-point": 3, "fin": 3}
_LEAST_SPAN_MM = 0.2  # thinner than a thermocouple's hole
_FITS = {
    "line": "Their least-squares line is T = T_0 + g·x",
    "three-point": (
        "The gradient g is that of the parabola through the top three, at the topmost, and "
        "T_0 = T_1 − g·x_1"
    ),
    "fin": (
        "Down to x_w = {insulated_mm:g} mm, T = T_0 + g·x. Below that the rod is a fin in air at "
        "T_a = {air_c:g} °C: T = T_a + (T_0 + g·x_w − T_a)·cosh m(x − x_w) + "
        "(g/m)·sinh m(x − x_w). T_0, g and m are fitted by weighted least squares"
    ),
}
_OFF_THE_FIT = 1.5
"""A residual of this many times a thermocouple's U95 is three standard deviations."""
_LEAST_U_K = 1e-3  # so that a thermocouple stated to be exact has a finite weight
_MISFIT_SHARE = 0.05  # of the rod's range of temperature, for the curve that a transient gives
_WARM_ROD_C = 200.0


class BlockSection(TestSection):
    """The flux follows from the rod's gradient, so it needs no power meter."""

    noun = "block"
    roles = ("rod", "core")
    reads_alike = False
    flux_is_power = False

    def __init__(self, rig: RigSchema, power: PowerMeter, block: Block) -> None:
        super().__init__(rig, power)
        self._block = block
        depths = {name: (rig.channels[name].depth_mm or 0.0) / 1e3 for name in self.sensors}
        self._depths = dict(sorted(depths.items(), key=lambda item: item[1]))
        self._narrowing = block.rod_area_mm2 / (block.boiling_area_mm2 or block.rod_area_mm2)
        self._deepest = max(depths.values(), default=0.0)
        self._core_depth = (block.core_depth_mm or 0.0) / 1e3 or self._deepest

    @property
    def area_m2(self) -> float:
        return (self._block.boiling_area_mm2 or self._block.rod_area_mm2) * 1e-6

    def core_drop_k(self, material: str, flux_kw_m2: float) -> float:
        conductivity = self._conductivity(self._rod_material(material), [_WARM_ROD_C])
        rod = self._core_depth / conductivity / self._narrowing
        return 1e3 * flux_kw_m2 * (rod + sum(layer.resistance for layer in self._block.layers))

    def reader(self, material: str, distrusted: Collection[str] = ()) -> SurfaceReader:
        names = [name for name in self._depths if name not in distrusted]
        places = dict(zip(names, self.rig.places(names), strict=True))
        resistance = sum(layer.resistance for layer in self._block.layers)
        rod = self._rod_material(material)
        usual, cores = self._used(names), self.rig.places(self.rig.named("core"))

        def read(values: Sequence[float | None], _: float | None) -> LiveSurface:
            good = {n: value for n, place in places.items() if (value := values[place]) is not None}
            cores_c = [value for place in cores if (value := values[place]) is not None]
            if not (used := usual if len(good) == len(names) else self._used(good)):
                hottest_c = max([*cores_c, *good.values()], default=None)
                return LiveSurface(None, None, [None], None, 0.0, hottest_c)
            readings = [good[name] for name in used]
            fit = self._fit(used, [self._depths[name] for name in used], readings)
            flux = self._conductivity(rod, readings) * fit.gradient * self._narrowing
            surface_c = fit.top - flux * resistance
            deepest = next(reversed(good))
            below_k = fit.gradient * (self._core_depth - self._depths[deepest])
            core_c = max([good[deepest] + below_k, *cores_c])
            return LiveSurface(flux / 1e3, surface_c, [surface_c], surface_c, 0.0, core_c)

        return read

    def measure(
        self, material: str, readings: Mapping[str, Measured], power_w: Uncertain | None
    ) -> MeasuredSurface:
        block, rod = self._block, self._rod_material(material)
        if not (used := self._used(readings)):
            return MeasuredSurface(None, None, [])

        def solve(numbers: Sequence[float]) -> tuple[float, float]:
            depths, celsius = numbers[: len(used)], numbers[len(used) :]
            fit = self._fit(used, depths, celsius)
            return fit.top, self._conductivity(rod, celsius) * fit.gradient

        depths = [Measured(self._depths[name], block.u_depth_mm / 1e3, "depths") for name in used]
        surface_c, flux = propagate(solve, [*depths, *(readings[name] for name in used)])
        u_conductivity = self.rig.materials[rod].u_conductivity_pct / 100
        flux *= Measured(1.0, u_conductivity, "conductivity").variable()
        flux *= self._narrowing * Measured(1.0, block.u_area_pct / 100, "area").variable()
        surface_c -= flux * uncertain_resistance(block.layers)
        share_pct = None
        if power_w is not None and value_of(power_w) > self._power.off_w:
            share_pct = 100 * value_of(flux) * self.area_m2 / value_of(power_w)
        suspects, evidence = self._judge_fit(rod, {name: readings[name] for name in used})
        return MeasuredSurface(
            flux, surface_c, used, share_pct=share_pct, suspects=suspects, evidence=evidence
        )

    def misfit(self, values: Sequence[float | None]) -> str | None:
        rig, block = self.rig, self._block
        places = zip(self._depths, rig.places(self._depths), strict=True)
        good = {name: value for name, place in places if (value := values[place]) is not None}
        if len(good) < 3 or not self._used(good):
            return None
        (gradient, residuals), celsius = self._residuals(good), good.values()
        miss_k, name = max((abs(residual), name) for name, residual in residuals.items())
        errors_k = rig.u95(name, good[name]) + abs(gradient) * block.u_depth_mm / 1e3
        if miss_k <= 2 * errors_k + _MISFIT_SHARE * (max(celsius) - min(celsius)):
            return None
        return (
            f"the rod's thermocouples disagree: {rig.label(name)} is {miss_k:.1f} K from their fit"
        )

    def problems(self) -> Iterator[Problem]:
        rig, block = self.rig, self._block
        if rig.wall != WallSettings():
            yield Problem("wall", "is for a [tube]; a [block] finds its surface by its fit")
        at_depth: dict[float, str] = {}
        for name in rig.named("rod"):
            twin = at_depth.setdefault(rig.channels[name].depth_mm or 0.0, name)
            if twin != name and block.fit == "three-point":
                cause = f'is also that of {twin}; fit "three-point" takes one at each depth'
                yield Problem(f"channels.{name}.depth_mm", cause)
        if len(at_depth) < (least := _LEAST_DEPTHS[block.fit]):
            cause = f'needs channels of role "rod" at {least} depths; the rig has {len(at_depth)}'
            yield Problem("block.fit", f"{block.fit!r} {cause}")
        elif (span_mm := max(at_depth) - min(at_depth)) < _LEAST_SPAN_MM:
            cause = f"is only {span_mm:.2g} mm below the top thermocouple (is it in mm?)"
            yield Problem(f"channels.{at_depth[max(at_depth)]}.depth_mm", cause)
        elif block.insulated_mm is not None and block.insulated_mm >= max(at_depth):
            cause = 'is below every thermocouple, so no loss can be fitted; use fit = "line"'
            yield Problem("block.insulated_mm", cause)
        elif block.core_depth_mm is not None and block.core_depth_mm < max(at_depth):
            yield Problem("block.core_depth_mm", f"is above {at_depth[max(at_depth)]}")
        for key in FIN_KEYS:
            if (getattr(block, key) is None) == (block.fit == "fin"):
                missing = 'is missing; fit "fin" needs it'
                yield Problem(f"block.{key}", missing if block.fit == "fin" else 'is for fit "fin"')
        yield from self._material_problems()

    def _material_problems(self) -> Iterator[Problem]:
        materials, own = self.rig.materials, self._block.material
        if own and material_name(own) not in materials:
            hint = suggest(own, materials)
            yield Problem("block.material", f"{own!r} is not under [materials]; {hint}")
        for name, entry in materials.items():
            is_rod = own is None or material_name(own) == name
            if is_rod and not (entry.conductivity_w_m_k or name in CONDUCTIVITY_BY_KELVIN):
                known = " and ".join(CONDUCTIVITY_BY_KELVIN)
                cause = f"is missing; boilrig knows how it varies only for {known}"
                yield Problem(f"materials.{name}.conductivity_w_m_k", cause)
            if entry.a_k_per_kw_m2 is not None:
                cause = "is for a [tube]; a [block] takes [[block.layers]]"
                yield Problem(f"materials.{name}.a_k_per_kw_m2", cause)

    @property
    def rod_share(self) -> float:
        return 1 - self._block.side_loss_pct / 100

    def needs_to_heat(self) -> dict[str, object]:
        return {}

    def warnings(self, *, heats: bool) -> Iterator[str]:
        if heats and self._block.core_depth_mm is None and not self.rig.named("core"):
            yield (
                "the block has no core channel and no core_depth_mm, so its core's limit is "
                "applied to the deepest thermocouple; the heaters are hotter than that"
            )
        if heats and not self._power:
            yield "no meter reads the heater, so only the block's heat can show a stuck supply"

    def facts(self, material: str) -> list[tuple[str, str]]:
        block, rod = self._block, self._rod_material(material)
        entry = self.rig.materials[rod]
        depths = ", ".join(
            f"{self.rig.label(name)} at {1e3 * x:.4g} mm" for name, x in self._depths.items()
        )
        narrowed = "" if self._narrowing == 1 else "·A_rod/A_surface"
        k = f"k of {rod} at the rod's mean temperature"
        if entry.conductivity_w_m_k:
            k = f"k = {entry.conductivity_w_m_k:g} W/(m K)"
        k += f" ± {u_pct:g} %" if (u_pct := entry.u_conductivity_pct) else ", taken as exact"
        layers, u_mm = layers_in_words(block.layers), block.u_depth_mm
        return [
            (
                "Block",
                f"A flat surface of {1e6 * self.area_m2:.4g} mm² on a {rod} rod of "
                f"{block.rod_area_mm2:.4g} mm², with thermocouples at these depths x: {depths}, "
                + (f"each ± {u_mm:g} mm" if u_mm else "which are taken as exact"),
            ),
            ("Fit", _FITS[block.fit].format(insulated_mm=block.insulated_mm, air_c=block.air_c)),
            ("Heat flux", f"q = k·g{narrowed}, with {k}"),
            ("Wall temperature", f"T_wall = T_0{layers}"),
        ]

    def simulated(
        self, material: str, ra_um: float, surface: SurfaceModel, age_h: float
    ) -> "SectionBuild":
        from drivers.sim.block import BlockBuild
        from drivers.sim.surface import Finish

        block, rod = self._block, self._rod_material(material)
        top, metal = (self.rig.material(name).completed_by(COPPER) for name in (material, rod))
        # With no depth stated for it, the body begins a little below the deepest thermocouple.
        length = self._core_depth if block.core_depth_mm else 1.1 * self._deepest + 0.003
        return BlockBuild(
            Finish(self.convection_length_m, False, top, ra_um, surface),
            rod_area=block.rod_area_mm2 * 1e-6,
            boiling_area=self.area_m2,
            u_area_share=block.u_area_pct / 100,
            length=length,
            bare_below=math.inf if block.insulated_mm is None else block.insulated_mm / 1e3,
            depths=self._depths,
            u_depth=block.u_depth_mm / 1e3,
            conductivity=lambda celsius: self._conductivity(rod, [celsius]),
            u_conductivity_share=self.rig.materials[rod].u_conductivity_pct / 100,
            heat_capacity=metal.density * metal.specific_heat,
            specific_heat=metal.specific_heat,
            layers=[(layer.resistance, layer.u_resistance) for layer in block.layers],
            age_h=age_h,
        )

    def _used(self, good: Collection[str]) -> list[str]:
        """The thermocouples that the fit takes, from the top down; none if they are too few."""
        block, names = self._block, [name for name in self._depths if name in good]
        depths = {self._depths[name] for name in names}
        if len(depths) < _LEAST_DEPTHS[block.fit] or 1e3 * max(depths) <= (block.insulated_mm or 0):
            return []
        return names[:3] if block.fit == "three-point" else names

    def _fit(
        self, names: Sequence[str], depths: Sequence[float], celsius: Sequence[float]
    ) -> Profile:
        block = self._block
        if block.fit == "line":
            return line_fit(depths, celsius)
        if block.fit == "three-point":
            return three_point_fit(depths, celsius)
        assert block.insulated_mm is not None and block.air_c is not None
        u95 = [max(_LEAST_U_K, self.rig.u95(n, c)) for n, c in zip(names, celsius, strict=True)]
        return fin_fit(depths, celsius, u95, insulated=block.insulated_mm / 1e3, air=block.air_c)

    def _residuals(self, celsius: Mapping[str, float]) -> tuple[float, dict[str, float]]:
        """With the gradient. A three-point fit passes through its readings, so a line judges."""
        depths, readings = [self._depths[name] for name in celsius], list(celsius.values())
        if self._block.fit == "fin":
            fit = self._fit(list(celsius), depths, readings)
        else:
            fit = line_fit(depths, readings)
        return fit.gradient, dict(zip(celsius, fit.residuals, strict=True))

    def _judge_fit(
        self, rod: str, readings: Mapping[str, Measured]
    ) -> tuple[list[str], dict[str, Any]]:
        """The thermocouples that lie too far from the fit, and the fit as a point's evidence."""
        block, celsius = self._block, [reading.value for reading in readings.values()]
        fit = self._fit(list(readings), [self._depths[name] for name in readings], celsius)
        residuals = self._residuals(dict(zip(readings, celsius, strict=True)))[1]
        misplaced_k = fit.gradient * block.u_depth_mm / 1e3
        suspects = [
            name
            for name, residual in residuals.items()
            if abs(residual)
            > _OFF_THE_FIT
            * math.hypot(self.rig.u95(name, readings[name].value), misplaced_k, _LEAST_U_K)
        ]
        conductivity = self._conductivity(rod, celsius)
        evidence = {
            "gradient_k_m": fit.gradient,
            "conductivity_w_m_k": conductivity,
            "residuals_k": residuals,
        }
        if block.fit == "fin":
            radius = math.sqrt(block.rod_area_mm2 / math.pi) / 1e3
            evidence["side_h_w_m2k"] = fit.loss * conductivity * radius / 2
        return suspects, evidence

    def _rod_material(self, material: str) -> str:
        return material_name(self._block.material or material)

    def _conductivity(self, rod: str, celsius: Sequence[float]) -> float:
        stated = self.rig.materials[rod].conductivity_w_m_k
        return stated or conductivity_at(rod, sum(celsius) / len(celsius) + ZERO_C)

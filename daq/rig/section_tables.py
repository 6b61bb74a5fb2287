"""The tables of a rig file that describe its test section. Data only."""

import math
from typing import Literal, Self

from pydantic import Field, field_validator, model_validator

from drivers.settings import Section

# The keys that only one fit of a block, or one shape or thermometer of a heater, takes.
FIN_KEYS = ("insulated_mm", "air_c")
SIZES = {
    "wire": ("diameter_mm",),
    "ribbon": ("width_mm", "thickness_mm"),
    "chip": ("width_mm", "thickness_mm"),
}
RESISTANCE_KEYS = ("u_alpha_pct", "reference_c", "reference_ohm", "u_reference_pct")


class SectionTable(Section):
    """The table of a rig file that describes a test section. A rig has exactly one."""

    @property
    def ramp_area_m2(self) -> float | None:
        """The boiling area, if the default ramps are to follow the heater's rating."""
        return None


class Tube(SectionTable):
    """`[tube]`: the test tube's geometry, with 95 % uncertainties."""

    outer_diameter_mm: float = Field(ge=0.5, le=300)
    """The tube's outer diameter."""
    heated_length_mm: float = Field(ge=5, le=5000)
    """The length of the heated part."""
    wall_mm: float = Field(ge=0.05, le=50)
    """The thickness of the tube's wall."""
    groove_radius_mm: float | None = Field(None, ge=0.1)
    """The radius at which the thermocouples lie. The radial correction needs it."""
    u_outer_diameter_mm: float = Field(0.0, ge=0, le=5)
    """The uncertainty of the diameter."""
    u_heated_length_mm: float = Field(0.0, ge=0, le=50)
    """The uncertainty of the heated length."""
    u_axial_loss_pct: float | None = Field(None, ge=0, le=50)
    """The largest part of the flux that the ends take from where the thermocouples are. By default
    it is estimated for each point, at mid-length."""

    @model_validator(mode="after")
    def _fits(self) -> Self:
        radius = self.outer_diameter_mm / 2
        if self.wall_mm >= radius:
            raise ValueError("wall_mm must be less than the tube's radius")
        if self.groove_radius_mm and not radius - self.wall_mm <= self.groove_radius_mm < radius:
            raise ValueError("groove_radius_mm must lie inside the wall")
        return self


class WallSettings(Section):
    """`[wall]`: how the surface temperature follows from the wall thermocouples."""

    reading: str = "lowest"
    """Which wall temperature is used: `lowest`, `mean`, or the name of one wall channel."""
    correction: Literal["coefficient", "radial", "none"] = "coefficient"
    """How the temperature drop from the thermocouples to the surface is found."""
    u_correction_pct: float = Field(0.0, ge=0, le=100)
    """The uncertainty of that correction. 0 means the material's `u_a_k_per_kw_m2`, or else
    50 %, since no correction is exact. See `boilrig manual uncertainty`."""
    min_u_superheat_k: float = Field(0.0, ge=0, le=5)
    """The smallest uncertainty that is given to the superheat."""

    max_deviation_pct: float = Field(25.0, ge=1, le=1000)
    """A thermocouple is left out if it differs from the median of the wall thermocouples by this
    percentage of the superheat. One that reads too low is left out earlier: see
    `boilrig manual uncertainty`."""

    @field_validator("reading")
    @classmethod
    def _any_case(cls, reading: str) -> str:
        return reading.lower() if reading.lower() in ("lowest", "mean") else reading


class Layer(Section):
    """`[[block.layers]]` and `[[joule.layers]]`."""

    name: str = Field("", max_length=60)
    """The layer's name, such as "solder"."""
    thickness_mm: float | None = Field(None, gt=0, le=100)
    """Its thickness. Give this and `conductivity_w_m_k`, or give `resistance_m2_k_w`."""
    conductivity_w_m_k: float | None = Field(None, ge=0.01, le=3000)
    """Its thermal conductivity."""
    resistance_m2_k_w: float | None = Field(None, gt=0, le=0.01)
    """Its thermal resistance."""
    u_resistance_pct: float = Field(0.0, ge=0, le=100)
    """The uncertainty of its thermal resistance."""

    @model_validator(mode="after")
    def _one_way(self) -> Self:
        slab = (self.thickness_mm is not None) + (self.conductivity_w_m_k is not None)
        if slab != (2 if self.resistance_m2_k_w is None else 0):
            raise ValueError("give thickness_mm and conductivity_w_m_k, or else resistance_m2_k_w")
        return self

    @property
    def resistance(self) -> float:
        """In m² K/W."""
        if self.thickness_mm and self.conductivity_w_m_k:
            return self.thickness_mm / 1e3 / self.conductivity_w_m_k
        return self.resistance_m2_k_w or 0.0

    @property
    def u_resistance(self) -> float:
        return self.resistance * self.u_resistance_pct / 100


class Block(SectionTable):
    """The rod and what is on it, with 95 % uncertainties."""

    rod_area_mm2: float = Field(ge=0.5, le=1e6)
    """The rod's cross-section: π·d²/4 for a round rod."""
    boiling_area_mm2: float | None = Field(None, ge=0.5, le=1e6)
    """The wetted area. By default, the rod's cross-section."""
    u_area_pct: float = Field(0.0, ge=0, le=25)
    """The uncertainty of the ratio of those two areas."""
    u_depth_mm: float = Field(0.0, ge=0, le=5)
    """The uncertainty of each thermocouple's depth."""
    core_depth_mm: float | None = Field(None, gt=0, le=2000)
    """The depth of the heaters, or of the place where the rod widens into the body that holds them.
    By default, the depth of the deepest thermocouple."""
    material: str | None = Field(None, min_length=1, max_length=60)
    """The rod's material, if it differs from the campaign's surface."""
    side_loss_pct: float = Field(0.0, ge=0, le=90)
    """The part of the heat that enters the pool beside the rod, for example through a metal holder.
    It changes no result. State it only if the proof stops a rig whose file is right."""
    fit: Literal["line", "three-point", "fin"] = "line"
    """How the rod's temperatures are fitted. See `boilrig manual block`."""
    insulated_mm: float | None = Field(None, ge=0, le=2000)
    """For the fit `fin`: the depth below which the rod has no insulation."""
    air_c: float | None = Field(None, ge=-100, le=200)
    """For the fit `fin`: the temperature of the air around the rod."""
    layers: tuple[Layer, ...] = Field((), max_length=20)
    """One table for each layer on the rod."""

    @property
    def ramp_area_m2(self) -> float:
        return (self.boiling_area_mm2 or self.rod_area_mm2) * 1e-6


class Joule(SectionTable):
    """A heater that is its own boiling surface, with 95 % uncertainties."""

    shape: Literal["wire", "ribbon", "chip"]
    """The kind of heater. See `boilrig manual joule`."""
    length_mm: float = Field(ge=0.1, le=5000)
    """The length between the voltage taps."""
    diameter_mm: float | None = Field(None, ge=0.005, le=50)
    """The diameter of a wire."""
    width_mm: float | None = Field(None, ge=0.05, le=1000)
    """The width of a ribbon or a chip."""
    thickness_mm: float | None = Field(None, ge=0.0001, le=50)
    """The thickness of a ribbon or a chip."""
    wetted_faces: Literal[1, 2] | None = None
    """For a ribbon: 2 by default, or 1 if it lies on an insulator."""
    u_area_pct: float = Field(0.0, ge=0, le=25)
    """The uncertainty of the wetted area."""
    loss_pct: float = Field(0.0, ge=0, le=50)
    """The part of the power that leaves through the leads and the mount."""
    u_loss_pct: float = Field(0.0, ge=0, le=50)
    """The uncertainty of that loss, also as a percentage of the power."""
    layers: tuple[Layer, ...] = Field((), max_length=20)
    """One table for each layer between a `wall` sensor and the surface."""
    alpha_per_k: float | None = Field(None, ge=0.0001, le=0.01)
    """The relative rise of the resistance for each kelvin, at `reference_c`. With it, the
    resistance gives the temperature; the material then needs `conductivity_w_m_k`."""
    u_alpha_pct: float = Field(3.0, ge=0, le=50)
    """The uncertainty of `alpha_per_k`."""
    reference_c: float = Field(20.0, ge=-270, le=400)
    """The temperature at which `alpha_per_k` and `reference_ohm` apply."""
    reference_ohm: float | None = Field(None, gt=0, le=100_000)
    """The resistance at `reference_c`. By default, each run measures it in the pool."""
    u_reference_pct: float = Field(0.0, ge=0, le=10)
    """The uncertainty of `reference_ohm`."""

    @property
    def area_m2(self) -> float:
        width, thickness = self.width_mm or 0.0, self.thickness_mm or 0.0
        if self.shape == "wire":
            girth = math.pi * (self.diameter_mm or 0.0)
        else:
            girth = 2 * (width + thickness) if self._faces == 2 else width
        return girth * self.length_mm * 1e-6

    @property
    def ramp_area_m2(self) -> float:
        return self.area_m2

    @property
    def volume_m3(self) -> float:
        if self.shape == "wire":
            return math.pi / 4 * (self.diameter_mm or 0.0) ** 2 * self.length_mm * 1e-9
        return (self.width_mm or 0.0) * (self.thickness_mm or 0.0) * self.length_mm * 1e-9

    @property
    def inner_depth_m(self) -> float:
        """With heat made evenly inside, the mean is q·depth/k warmer than the surface.

        That is r/4 for a wire. For a strip it is a third of the thickness that each face cools.
        """
        if self.shape == "wire":
            return (self.diameter_mm or 0.0) / 8e3
        return (self.thickness_mm or 0.0) / 3e3 / self._faces

    @property
    def _faces(self) -> int:
        return (self.wetted_faces or 2) if self.shape == "ribbon" else 1

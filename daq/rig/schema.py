"""The tables of a rig file. Data only: `daq.rig.model` builds on them."""

import math
from collections.abc import Collection, Iterable
from typing import Any, Literal, Self

from pydantic import Field, ValidationInfo, field_validator, model_validator

from boiling.errors import InputError, suggest
from boiling.materials import MATERIALS, Material, material_name
from daq.rig.calibration import Calibration, ChannelCalibration
from daq.rig.channels import Channel, Role
from daq.rig.section_tables import Block, Joule, SectionTable, Tube, WallSettings
from drivers.roles import Drive, HeaterLimits
from drivers.settings import Section
from drivers.sim.parameters import SimulationSettings

MAX_CHANNELS = 500

_READING_LOSS_S = 15.0
_RAMPS = {"flux_rise_kw_m2_s": (500.0, 50.0), "flux_fall_kw_m2_s": (65.0, 200.0)}
"""The seconds for the heater's whole rating, as on the reference rig; and the most allowed."""


class MaterialSettings(Section):
    """`[materials.NAME]`: one material that this rig's test sections are made of."""

    max_flux_kw_m2: float | None = Field(None, gt=0, le=5000)
    """The highest flux that is allowed on this material."""
    a_k_per_kw_m2: float | None = Field(None, ge=0.00001, le=1)
    """The wall coefficient A, which `boilrig wall` computes."""
    u_a_k_per_kw_m2: float | None = Field(None, ge=0, le=1)
    """Its uncertainty, which `boilrig wall` also computes. `u_correction_pct` replaces it."""
    density_kg_m3: float | None = Field(None, ge=500, le=25000)
    """The density. This and the next two are built in for copper, brass and stainless."""
    specific_heat_j_kg_k: float | None = Field(None, ge=50, le=3000)
    """The specific heat capacity."""
    conductivity_w_m_k: float | None = Field(None, ge=0.1, le=3000)
    """The thermal conductivity. A block needs only this key, and no key for copper or stainless."""
    u_conductivity_pct: float = Field(0.0, ge=0, le=50)
    """For a block: the uncertainty of the conductivity."""


class PoolSettings(Section):
    """`[pool]`: how the pool's pressure is set. Each kind takes some of the keys."""

    kind: Literal["bath", "open", "sealed"] = "bath"
    """`bath` is a closed boiler with a cooled condenser. For the others, see `boilrig manual
    pools`."""
    atmosphere_kpa: float | None = Field(None, ge=50, le=110)
    """For an open pool with no transducer: the pressure of the room."""
    u_atmosphere_kpa: float = Field(2.0, ge=0, le=20)
    """Its uncertainty. The default allows for the weather, if no barometer is read on the day."""
    subcooling_k: float = Field(0.0, ge=0, le=200)
    """How far below T_sat an open pool is held."""
    immersion_mm: float | None = Field(None, ge=0, le=2000)
    """The depth of the boiling surface, or of a tube's axis, below the free surface. It gives the
    hydrostatic head. Without it, T_sat is taken at the free surface."""
    u_immersion_mm: float = Field(5.0, ge=0, le=500)
    """Its uncertainty."""


class HeaterSettings(Section):
    """`[heater]` and `[aux_heater]`."""

    instrument: str
    """The name of the instrument that drives this heater."""
    resistance_ohm: float = Field(ge=0.001, le=10_000)
    """The heater's resistance."""
    max_voltage_v: float = Field(ge=0.5, le=700)
    """The heater's rated voltage."""
    max_power_w: float = Field(ge=0.5, le=50_000)
    """The heater's rated power."""
    drive: Drive = "voltage"
    """`current` is for a supply that controls the current. `relay` is for an `[aux_heater]` that is
    only switched on and off."""
    response_s: float = Field(4.0, ge=0, le=60)
    """The longest time that the supply and the meters together take to show a new command."""
    min_on_s: float = Field(30.0, ge=0, le=3600)
    """The shortest time that its contactor or relay stays on. A trip or a stop never waits."""
    min_off_s: float = Field(30.0, ge=0, le=3600)
    """The shortest time that its contactor or relay stays off."""

    @property
    def rated_w(self) -> float:
        return min(self.max_power_w, self.max_voltage_v**2 / self.resistance_ohm)

    @property
    def limits(self) -> HeaterLimits:
        # A tenth to spare, for a heater whose resistance is lower when cold.
        amps = 1.1 * self.max_voltage_v / self.resistance_ohm
        return HeaterLimits(self.max_voltage_v, amps, self.resistance_ohm, self.drive)


class BathSettings(Section):
    """`[bath]`: the coolant's controller and the set-points it may be given."""

    instrument: str
    """The name of the instrument that controls the bath."""
    min_c: float = Field(ge=-200, le=250)
    """The lowest set-point that the bath may be given."""
    max_c: float = Field(ge=-200, le=250)
    """The highest set-point that the bath may be given."""

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.min_c >= self.max_c:
            raise ValueError("min_c must be below max_c")
        return self


class TriggerSettings(Section):
    """`[triggers.NAME]`: a digital output that is pulsed, as for a camera."""

    instrument: str
    """The name of the instrument that has the output. See `boilrig manual triggers`."""
    line: str = Field(min_length=1, max_length=100, coerce_numbers_to_str=True)
    """The output's address on that instrument."""
    active: Literal["high", "low"] = "high"
    """The level of the line during a pulse."""
    width_s: float = Field(0.01, ge=0.001, le=10)
    """The length of a pulse."""


class Limits(Section):
    """`[limits]`: the limits of the interlocks."""

    max_wall_c: float = Field(ge=-150, le=350)
    """The highest wall temperature. At most 98 % of the sensor's range, because the reading stops
    rising at the end of the range."""
    max_pressure_kpa: float | None = Field(None, ge=5, le=50_000)
    """The highest pressure; also at most 98 % of the sensor's range. Only an open pool does not
    need it."""
    max_core_c: float | None = Field(None, ge=-150, le=900)
    """The highest temperature of a block's core. By default, `max_wall_c`."""
    max_wall_rise_k_s: float = Field(2.0, gt=0, le=1000)
    """The fastest rise of the wall temperature."""
    max_superheat_k: float = Field(70.0, ge=5, le=300)
    """The most that the wall may be warmer than the pool."""
    min_h_w_m2k: float = Field(90.0, ge=0, le=5000)
    """A tube that is warming with h below this counts as dry. Lower it for a viscous liquid."""
    max_coolant_gap_k: float = Field(2.5, ge=0.2, le=100)
    """The largest difference between the condenser's inlet and the nearest reading of the bath in
    the last 5 minutes. Raise it for long pipes with no insulation."""
    reading_loss_s: float = Field(_READING_LOSS_S, ge=1, le=120)
    """How long a reading may be missing."""
    cooldown_s: float = Field(300.0, ge=0, le=86_400)
    """How long cooling and logging continue after a trip."""

    @property
    def core_c(self) -> float:
        """By default the wall's limit: in a crisis, the surface takes the core's temperature."""
        return self.max_wall_c if self.max_core_c is None else self.max_core_c


class Tuning(Section):
    """`[control]`: the settings of the control loops. Tuning a rig measures many of them."""

    flux_rise_kw_m2_s: float = Field(0.25, gt=0, le=50)
    """The fastest rise of the flux. For a `[block]` or a `[joule]`, the default is instead the
    heater's whole rating in 500 s."""
    flux_fall_kw_m2_s: float = Field(2.0, gt=0, le=200)
    """The fastest fall of the flux. For a `[block]` or a `[joule]`, the default is instead the
    heater's whole rating in 65 s."""
    condenser_w_k: float = Field(250.0, ge=1, le=100_000)
    """The heater's power divided by (pool − bath temperature), at steady state. An error of a
    factor of two is acceptable."""
    pressure_gain: float = Field(3.0, ge=0, le=50)
    """The gain of the pressure loop is the smaller of this and 0.5, so this key can only slow the
    loop. See `boilrig manual method`."""
    pressure_integral_s: float = Field(600.0, ge=10, le=100_000)
    """The integral time of the pressure loop is at least this divided by (1 + `pressure_gain`), so
    this key can only slow the loop."""
    bath_rate_k_h: float = Field(15.0, gt=0, le=1000)
    """How fast the bath's temperature can change."""
    coolant_delay_s: float = Field(30.0, ge=0, le=1800)
    """The time that the coolant takes from the bath's thermometer to the condenser."""
    pool_time_s: float = Field(220.0, ge=10, le=20_000)
    """The pool's time constant: its heat capacity divided by `condenser_w_k`."""
    meter_lag_s: float | None = Field(None, ge=0, le=60)
    """The time constant from a command to the measured power. If it is given, the flux loop
    corrects changes of the mains voltage sooner."""
    flux_lag_s: float = Field(60.0, ge=10, le=3600)
    """The time constant with which a block approaches a new flux. At least 3 × `response_s` is
    used. Raise it if the flux overshoots, as with loose cartridges or a long, heavy rod."""
    pool_band_k: float = Field(3.0, ge=0.1, le=100)
    """For the auxiliary heater's PID control: the error at which the proportional term alone gives
    full power. See `boilrig manual pools`."""
    pool_integral_s: float = Field(200.0, ge=5, le=100_000)
    """The integral time of that control."""
    pool_derivative_s: float = Field(0.0, ge=0, le=1000)
    """The derivative time of that control."""
    simmer_pct: float = Field(40.0, ge=0, le=100)
    """The auxiliary heater's lowest power while the pool boils, as a percentage of full power."""
    pool_rate_k_h: float = Field(60.0, gt=0, le=10_000)
    """How fast an open or sealed pool warms. It is used for estimates and time-outs."""


class Emulation(Section):
    """`[emulation]`: written by `boilrig emulate`. Marks every run on this rig as simulated."""

    speed: float = Field(1.0, gt=0, le=1000)
    """How many times faster than real time the emulator runs."""


class RigSchema(Section):
    """A rig file, with the contents of its calibration files in `calibrations`."""

    format: Literal[1] = 1
    """The version of this file's layout."""
    name: str = Field(min_length=1, max_length=100)
    """The rig's name, which is shown with every run."""
    description: str = ""
    """Free text."""
    sample_interval_s: float = Field(1.0, ge=0.01, le=60)
    """The time between two samples."""
    calibration_files: tuple[str, ...] = Field((), max_length=MAX_CHANNELS)
    """The paths of the calibration files. See `boilrig manual calibration`."""
    calibrations: tuple[Calibration, ...] = ()
    """The keys of a calibration file. A run stores each file's contents in this table."""
    tube: Tube | None = None
    block: Block | None = None
    joule: Joule | None = None
    wall: WallSettings = Field(default_factory=WallSettings)
    materials: dict[str, MaterialSettings] = Field(min_length=1)
    pool: PoolSettings = Field(default_factory=PoolSettings)
    heater: HeaterSettings | None = None
    aux_heater: HeaterSettings | None = None
    bath: BathSettings | None = None
    triggers: dict[str, TriggerSettings] = Field(default_factory=dict, max_length=32)
    limits: Limits | None = None
    control: Tuning = Field(default_factory=Tuning, validate_default=True)
    instruments: dict[str, dict[str, Any]] = Field(min_length=1, max_length=100)
    """One table `[instruments.NAME]` for each instrument, with `driver` and that driver's keys. See
    `boilrig manual driver-keys`. With `driver = "none"`, the rig can only be simulated."""
    channels: dict[str, Channel] = Field(min_length=1, max_length=MAX_CHANNELS)
    simulation: SimulationSettings = Field(default_factory=SimulationSettings)
    emulation: Emulation | None = None

    @field_validator("materials")
    @classmethod
    def _plain_names(cls, materials: dict[str, MaterialSettings]) -> dict[str, MaterialSettings]:
        plain = {material_name(name): entry for name, entry in materials.items()}
        if len(plain) < len(materials):
            raise ValueError("one material is given twice, in different spellings")
        return plain

    @field_validator("control")
    @classmethod
    def _ramps_to_suit(cls, control: Tuning, info: ValidationInfo) -> Tuning:
        """At a refrigerant's pace, one step of a curve in water would take over an hour."""
        tables = (table for table in info.data.values() if isinstance(table, SectionTable))
        area_m2, heater = next((t.ramp_area_m2 for t in tables), None), info.data.get("heater")
        if not (area_m2 and heater):
            return control
        rated_kw_m2 = heater.rated_w / area_m2 / 1e3
        unstated = {
            key: min(most, float(f"{rated_kw_m2 / seconds:.2g}"))
            for key, (seconds, most) in _RAMPS.items()
            if key not in control.model_fields_set
        }
        return control.model_copy(update=unstated)

    @model_validator(mode="after")
    def _one_section(self) -> Self:
        if len(given := [key for key, table in self if isinstance(table, SectionTable)]) > 1:
            raise ValueError(f"{' and '.join(f'[{key}]' for key in given)} cannot be used together")
        if not given:
            raise ValueError("needs a test section: a [tube], a [block] or a [joule]")
        return self

    @property
    def max_pressure_kpa(self) -> float:
        """Where the interlock trips; infinite if there is none."""
        return (self.limits and self.limits.max_pressure_kpa) or math.inf

    @property
    def reading_loss_s(self) -> float:
        """How long a reading may be missing, on a rig with or without `[limits]`."""
        return self.limits.reading_loss_s if self.limits else _READING_LOSS_S

    @property
    def speed(self) -> float:
        """The seconds of a run that pass in one real second. Only an emulated rig is faster."""
        return self.emulation.speed if self.emulation else 1.0

    def places(self, names: Iterable[str]) -> list[int]:
        """Where these channels stand in a sample."""
        order = {name: place for place, name in enumerate(self.channels)}
        return [order[name] for name in names]

    def max_flux_kw_m2(self, material: str) -> float:
        return self.materials[material_name(material)].max_flux_kw_m2 or math.inf

    def named(self, *roles: Role) -> list[str]:
        """The channels that have one of these roles, in the file's order."""
        return [name for name, channel in self.channels.items() if channel.role in roles]

    def label(self, name: str) -> str:
        return self.channels[name].label or name

    def calibration_of(self, name: str) -> tuple[Calibration, ChannelCalibration] | None:
        """The calibration file that covers a channel, and the channel's entry in it."""
        for calibration in self.calibrations:
            if name in calibration.channels:
                return calibration, calibration.channels[name]
        return None

    def coefficients(self, name: str) -> tuple[float, ...]:
        """A channel's calibration polynomial, lowest power first."""
        if found := self.calibration_of(name):
            return found[1].coefficients
        channel = self.channels[name]
        return channel.calibration or ((1.0, -1.0) if channel.closed_when == "low" else (0.0, 1.0))

    def u95(self, name: str, value: float) -> float:
        """A channel's uncertainty: its calibration's, or else its stated accuracy.

        Beyond its range, a calibration's grows with the distance from the middle of that range.
        """
        if not (found := self.calibration_of(name)):
            return self.channels[name].u95(value)
        u95, (low, high) = found[1].u95, sorted(found[1].range or (value, value))
        if not found[1].is_beyond(value):
            return u95
        stretched = u95 * abs(2 * value - low - high) / max(high - low, 1.0)
        return max(u95, stretched, self.channels[name].u95(value))

    def without_calibration(self, names: Collection[str]) -> Self:
        """This rig with these channels reading as they come."""
        channels = {
            name: channel.model_copy(update={"calibration": None}) if name in names else channel
            for name, channel in self.channels.items()
        }
        calibrations = tuple(
            old.model_copy(update={"channels": kept})
            for old in self.calibrations
            if (kept := {n: entry for n, entry in old.channels.items() if n not in names})
        )
        return self.model_copy(update={"channels": channels, "calibrations": calibrations})

    def material(self, name: str) -> Material:
        """A material that this rig takes; properties that the file omits are built in, or NaN."""
        key = material_name(name)
        if key not in self.materials:
            raise InputError(
                f"rig {self.name} has no material {name!r}; {suggest(name, self.materials)}"
            )
        entry, known = (
            self.materials[key],
            MATERIALS.get(key, Material(key, math.nan, math.nan, math.nan)),
        )
        return Material(
            key,
            entry.density_kg_m3 or known.density,
            entry.specific_heat_j_kg_k or known.specific_heat,
            entry.conductivity_w_m_k or known.conductivity,
        )

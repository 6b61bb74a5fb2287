"""The simulated rig's hardware: `[simulation]` in a rig file.

The tank's volume and range, the chiller's rating, the vessel's size and the 12-bit converters are
those of the rig in Stelute (2004). The other defaults are engineering estimates.
"""

from typing import Any

from pydantic import Field, model_validator

from drivers.settings import Section, plain_key


class SimulationSettings(Section):
    """Read only by the simulated rig, never by the engine."""

    ambient_c: float = Field(23.0, ge=-30, le=60)
    """The temperature of the room."""
    liquid_litres: float = Field(20.0, ge=0.5, le=1000)
    """The volume of the liquid. The published boiler holds 40 L, and is half full."""
    vessel_kg: float = Field(45.0, ge=1, le=5000)
    """The mass of the steel boiler."""
    vessel_loss_w_k: float = Field(1.2, ge=0, le=100)
    """The boiler's heat loss. The default is for an insulated vessel in a laboratory."""
    condenser_w_k: float = Field(250.0, ge=5, le=10_000)
    """The condenser's conductance. With the default, full power needs a bath 6 K below the pool."""
    tank_litres: float = Field(150.0, ge=5, le=5000)
    """The volume of the bath. The default is that of the published rig."""
    tank_heater_w: float = Field(5000.0, ge=100, le=100_000)
    """The power of the bath's heater. The default is enough to exceed the chiller's."""
    chiller_w: float = Field(1700.0, ge=50, le=100_000)
    """The chiller's capacity at −23 °C. The default is that of the published rig."""
    coolant_delay_s: float = Field(20.0, ge=0, le=1800)
    """The time from the bath to the condenser. The default is for 6 L of pipe and coil at 0.3
    L/s."""
    bath_cycle_k: float = Field(0.2, ge=0, le=5)
    """The bath's change from lowest to highest as its compressor stops and starts. Real baths have
    0.1 to 0.3 K."""
    bath_cycle_s: float = Field(180.0, ge=10, le=7200)
    """The period of that cycle."""
    surface_layer_share: float = Field(0.08, ge=0, le=0.5)
    """The part of a closed pool's heat capacity that is in its vapour and free surface. 0 gives a
    pool of one temperature."""
    bubble_mixing_w_k: float = Field(2500.0, ge=0, le=1e6)
    """The conductance between that layer and the rest, with 1 kW of heating. It is proportional to
    the square root of the power."""
    immersion_mm: float | None = Field(None, ge=0, le=2000)
    """The true depth of the boiling surface. By default it is that under `[pool]`, or else 0."""
    wall_fluctuation_k: float = Field(0.02, ge=0, le=5)
    """The standard deviation at each thermocouple of a heated wall. With the noise, the default
    covers about 0.15 K in 10 min. The published rig met its band of 0.2 K, so it cannot have had
    much more."""
    fluctuation_s: float = Field(20.0, gt=0, le=3600)
    """Its correlation time: about the time that the liquid takes to circulate in the boiler."""
    groove_error_k_per_mw_m2: float = Field(2.8, ge=0, le=100)
    """Each badly seated wall thermocouple reads high by a random amount, uniform from 0 to this.
    The default gives up to 0.28 K at 100 kW/m², so that the choice of thermocouple matters, as it
    did in the thesis."""
    accuracy_share: float = Field(1.0, ge=0, le=20)
    """Each hidden error is random, and uniform within this many times its stated accuracy. That
    includes the tube's wall correction."""
    thermocouple_offset_k: float | None = Field(None, ge=0, le=5)
    """If given, it replaces the stated accuracy of the thermocouples."""
    pressure_offset_pct_span: float | None = Field(None, ge=0, le=5)
    """If given, it replaces the stated accuracy of the pressure transducer."""
    thermocouple_slope_share: float = Field(1.0, ge=0, le=1)
    """Each thermocouple's slope error is random, and uniform among those that its accuracy allows.
    It is then multiplied by this."""
    cold_junction_drift_k: float = Field(0.03, ge=0, le=5)
    """The amplitude of an error that all thermocouples share, with a period of 4 h. It is limited
    to a quarter of the best thermocouple's accuracy."""
    thermocouple_noise_k: float = Field(0.015, ge=0, le=5)
    """The standard deviation. The default is a third of a converter's step on a range of 200 K."""
    pressure_noise_pct_span: float = Field(0.012, ge=0, le=5)
    """The standard deviation. The default is half of a converter's step."""
    converter_bits: int = Field(12, ge=8, le=32)
    """The resolution of the converters. The default is that of the published rig."""
    meter_lag_s: float = Field(1.0, ge=0, le=60)
    """The time constant of the voltmeter, ammeter and wattmeter, as of an AC meter's filter."""
    mains_drift_pct: float = Field(0.5, ge=0, le=10)
    """The standard deviation of the mains voltage, as other loads in the building change."""
    mains_drift_s: float = Field(900.0, ge=10, le=86_400)
    """Its correlation time."""
    critical_flux_kw_m2: float | None = Field(None, ge=1, le=100_000)
    """The heater's true critical flux. By default it is random, near the textbook value."""
    block_kg: float | None = Field(None, ge=0.005, le=200)
    """The mass of the body below a block's rod. By default it is random, and suits the rod."""
    block_loss_w_k: float | None = Field(None, ge=0, le=100)
    """The heat loss of that body. By default it is random too."""
    coil_w_k: float | None = Field(None, ge=0, le=10_000)
    """The conductance of a cooling coil in an open or sealed pool."""
    coil_water_c: float = Field(18.0, ge=-50, le=150)
    """The temperature of the water in that coil."""
    loose_share: float = Field(0.6, ge=0, le=1)
    """The part of the superheat that a loose thermocouple reads."""

    @model_validator(mode="before")
    @classmethod
    def _with_older_keys(cls, data: Any) -> Any:
        """1 % of a superheat of 10 K, at 100 kW/m², is 1 K per MW/m²: the number carries over."""
        if not isinstance(data, dict):
            return data
        return {
            "groove_error_k_per_mw_m2" if plain_key(key) == "wall_spread_pct" else key: value
            for key, value in data.items()
        }


FORMAT_1_PLANT = {
    "coolant_delay_s": 0.0,
    "wall_fluctuation_k": 0.0,
    "accuracy_share": 0.4,
    "thermocouple_offset_k": 0.06,
    "pressure_offset_pct_span": 0.04,
    "meter_lag_s": 0.0,
    "bath_cycle_k": 0.0,
    "surface_layer_share": 0.0,
    "immersion_mm": 0.0,
    "thermocouple_slope_share": 0.0,
    "cold_junction_drift_k": 0.0,
}
"""The values that held for a run which did not record these keys."""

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
    liquid_litres: float = Field(20.0, ge=0.5, le=1000)
    vessel_kg: float = Field(45.0, ge=1, le=5000)
    vessel_loss_w_k: float = Field(1.2, ge=0, le=100)
    condenser_w_k: float = Field(250.0, ge=5, le=10_000)
    tank_litres: float = Field(150.0, ge=5, le=5000)
    tank_heater_w: float = Field(5000.0, ge=100, le=100_000)
    chiller_w: float = Field(1700.0, ge=50, le=100_000)
    """Capacity at −23 °C."""
    coolant_delay_s: float = Field(20.0, ge=0, le=1800)
    """From the tank to the condenser."""
    bath_cycle_k: float = Field(0.2, ge=0, le=5)
    """From the lowest to the highest, as the compressor stops and starts."""
    bath_cycle_s: float = Field(180.0, ge=10, le=7200)
    surface_layer_share: float = Field(0.08, ge=0, le=0.5)
    """Of a closed pool's heat capacity, the part in its vapour and free surface. 0 is no layers."""
    bubble_mixing_w_k: float = Field(2500.0, ge=0, le=1e6)
    """Between that layer and the bulk, with 1 kW of heating."""
    immersion_mm: float = Field(0.0, ge=0, le=2000)
    """The true depth of the boiling surface below the free surface."""
    wall_fluctuation_k: float = Field(0.02, ge=0, le=5)
    """The standard deviation at each thermocouple of a heated wall."""
    fluctuation_s: float = Field(20.0, gt=0, le=3600)
    """Its correlation time."""
    groove_error_k_per_mw_m2: float = Field(2.8, ge=0, le=100)
    """The most that a badly seated wall thermocouple reads high."""
    accuracy_share: float = Field(1.0, ge=0, le=20)
    """Each sensor's hidden error lies within this many times its channel's stated accuracy."""
    thermocouple_offset_k: float | None = Field(None, ge=0, le=5)
    """If given, each thermocouple's hidden offset lies within ± this instead."""
    pressure_offset_pct_span: float | None = Field(None, ge=0, le=5)
    """The same for the transducer."""
    thermocouple_slope_share: float = Field(1.0, ge=0, le=1)
    """Of the steepest slope that keeps a thermocouple's error within its bound over its range."""
    cold_junction_drift_k: float = Field(0.03, ge=0, le=5)
    """The amplitude of an error that all thermocouples share."""
    thermocouple_noise_k: float = Field(0.015, ge=0, le=5)
    pressure_noise_pct_span: float = Field(0.012, ge=0, le=5)
    converter_bits: int = Field(12, ge=8, le=32)
    meter_lag_s: float = Field(1.0, ge=0, le=60)
    """The time constant of the voltmeter, ammeter and wattmeter."""
    mains_drift_pct: float = Field(0.5, ge=0, le=10)
    """The standard deviation of the mains voltage."""
    mains_drift_s: float = Field(900.0, ge=10, le=86_400)
    """Its correlation time."""
    critical_flux_kw_m2: float | None = Field(None, ge=1, le=100_000)
    """The heater's true one. By default it is drawn around the textbook's."""
    block_kg: float | None = Field(None, ge=0.005, le=200)
    """Of the body below a block's rod. By default it is drawn to suit the rod, as is its loss."""
    block_loss_w_k: float | None = Field(None, ge=0, le=100)
    coil_w_k: float | None = Field(None, ge=0, le=10_000)
    """Of a cooling coil in an open or sealed pool."""
    coil_water_c: float = Field(18.0, ge=-50, le=150)
    loose_share: float = Field(0.6, ge=0, le=1)
    """Of the superheat, what a loose thermocouple reads."""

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

"""The simulated rig's hardware: `[simulation]` in a rig file.

The tank's volume and range, the chiller's rating, the vessel's size and the 12-bit converters are
those of the rig in Stelute (2004). The other defaults are engineering estimates.
"""

from pydantic import Field

from drivers.settings import Section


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
    thermocouple_noise_k: float = Field(0.015, ge=0, le=5)
    thermocouple_offset_k: float = Field(0.06, ge=0, le=5)
    """Each thermocouple's hidden offset lies within ± this."""
    pressure_noise_pct_span: float = Field(0.012, ge=0, le=5)
    pressure_offset_pct_span: float = Field(0.04, ge=0, le=5)
    converter_bits: int = Field(12, ge=8, le=32)
    mains_drift_pct: float = Field(0.5, ge=0, le=10)

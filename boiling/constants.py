"""Physical constants."""

ZERO_C = 273.15  # K
GRAVITY = 9.80665  # m/s²
GAS_CONSTANT = 8314.462618  # J/(kmol K)
ROOM_C = 20.0  # assumed where no thermometer tells: the reference temperature of ISO 1

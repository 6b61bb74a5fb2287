"""The glycol tank: an on/off PID controller switches its heater against a cycling chiller."""

from boiling.clamping import clamp
from drivers.sim.parameters import SimulationSettings

_GLYCOL_J_PER_LITRE_K = 1.08 * 3150  # 60 % ethylene glycol
_LOSS_W_K = 2.5
_PUMP_W = 60.0
_CHILLER_RATED_AT_C = -23.0
_CHILLER_GAIN_PER_K = 0.04
_CHILLER_CEILING = 1.75  # its suction-pressure valve throttles it beyond this share of its rating
_SENSOR_LAG_S = 8.0
_CYCLE_S = 10.0
_BAND_K = 0.8
_INTEGRAL_S = 240.0
_DERIVATIVE_S = 6.0


class Tank:
    """`set_point_c` is its only input; `sensor_c` is what the controller's Pt100 reads."""

    def __init__(self, settings: SimulationSettings, start_c: float) -> None:
        self.temperature_c = self.sensor_c = self.set_point_c = start_c
        self._capacity = settings.tank_litres * _GLYCOL_J_PER_LITRE_K
        self._heater_w, self._chiller_w = settings.tank_heater_w, settings.chiller_w
        self._ambient_c = settings.ambient_c
        self.duty = self._integral = min(1.0, self.chiller_w() / self._heater_w)
        self._into_cycle_s = 0.0
        self._swing_k, self._compressor_s = settings.bath_cycle_k, settings.bath_cycle_s
        self._compressor_phase = 0.25  # half way down, so that it swings about `start_c`

    def chiller_w(self) -> float:
        share = 1 + _CHILLER_GAIN_PER_K * (self.temperature_c - _CHILLER_RATED_AT_C)
        return self._chiller_w * clamp(share, 0.0, _CHILLER_CEILING)

    def step(self, dt: float, condenser_w: float) -> None:
        on_s = clamp(self.duty * _CYCLE_S - self._into_cycle_s, 0.0, dt)
        gains_w = condenser_w + _PUMP_W + _LOSS_W_K * (self._ambient_c - self.temperature_c)
        self.temperature_c += (
            self._heater_w * on_s + (gains_w - self.chiller_w()) * dt
        ) / self._capacity
        # `chiller_w` is the mean. The tank falls while the compressor runs, and rises in between.
        before = self._compressor_phase
        after = self._compressor_phase = (before + dt / self._compressor_s) % 1
        self.temperature_c += 2 * self._swing_k * (abs(after - 0.5) - abs(before - 0.5))
        self.sensor_c += (self.temperature_c - self.sensor_c) * dt / (dt + _SENSOR_LAG_S)
        self._into_cycle_s += dt
        if self._into_cycle_s >= _CYCLE_S - 1e-9:
            self._into_cycle_s = 0.0
            self._choose_duty()

    def _choose_duty(self) -> None:
        error = self.set_point_c - self.sensor_c
        rate = (self.temperature_c - self.sensor_c) / _SENSOR_LAG_S
        wanted = self._integral + (error - _DERIVATIVE_S * rate) / _BAND_K
        self.duty = clamp(wanted, 0.0, 1.0)
        if self.duty == wanted:
            self._integral += error / _BAND_K * _CYCLE_S / _INTEGRAL_S

"""The simulated rig's sensors: what each feels, and its offset, noise, resolution and faults."""

import math
import random
from collections.abc import Callable
from dataclasses import dataclass
from math import floor, sin

from drivers.roles import Bad, Reading
from drivers.sim.noise import normal_stream
from drivers.sim.plant import Plant

_LOOSENING_S = 15.0
_TIMEOUT_S = 8.0
_SPIKE_SHARE = 0.05  # of the span
_COVERED = 0.9  # of the test section, below which a level switch opens
_METERS = ("voltage", "current", "power", "aux-current")
_METER_NOISE, _METER_COUNTS = 1e-5, 300_000  # of the span
_RESISTANCE_THERMOMETERS = ("bath", "reference", "cold-junction", "other")
_JUNCTION_RAD_S = 2 * math.pi / (4 * 3600)
_JUNCTION_SHARE = 0.25  # of the best thermocouple's bound: the most that the drift may take
_FULLY_FLUCTUATING_K = 1.0  # of superheat; an unheated wall is still


@dataclass(frozen=True)
class Probe:
    """One channel. `encode` gives its raw signal: an offset and a slope, or a function.

    Its stated accuracy has a fixed part, `accuracy`, and a share of the reading, `accuracy_pct`.
    """

    name: str
    role: str
    low: float
    high: float
    encode: Callable[[float], float] | tuple[float, float]
    accuracy: float = 0.0
    accuracy_pct: float = 0.0


class SimulatedSensor:
    """`offset` and `gain` are its hidden errors, drawn evenly from within its accuracy.

    A thermocouple's `offset` is its error at room temperature. With its `slope` and the cold
    junction's drift, it stays within `bound_k`, which is 0 for other sensors.
    """

    def __init__(
        self, probe: Probe, plant: Plant, truth: Callable[[], float], seed: int, session: int
    ) -> None:
        self.probe, self.truth, self._plant = probe, truth, plant
        settings, span = plant.build.settings, probe.high - probe.low
        self._low, self._high = float(probe.low), float(probe.high)
        self._encode = _as_function(probe.encode)
        identity = random.Random(f"{seed} {probe.name}")
        error = identity.uniform(-1, 1)
        self._noise = normal_stream(identity.getrandbits(32), session).__next__
        self._step = span / 2**settings.converter_bits
        self._lag_s = self._fluctuation_k = self.bound_k = self.slope = 0.0
        self._steepness, self._room_c = identity.random(), settings.ambient_c
        most: float | None = None
        if probe.role in _METERS:
            self._sigma, self._step = _METER_NOISE * span, span / _METER_COUNTS
            self._lag_s = settings.meter_lag_s
        elif probe.role == "pressure":
            self._sigma = settings.pressure_noise_pct_span / 100 * span
            if settings.pressure_offset_pct_span is not None:
                most = settings.pressure_offset_pct_span / 100 * span
        elif probe.role.endswith(("switch", "stop")):
            self._sigma, self._step = 0.0, 1.0
        elif probe.role in _RESISTANCE_THERMOMETERS:
            self._sigma, self._step = 0.004, 0.1 if probe.role == "bath" else 0.001
        else:
            self._sigma, most = settings.thermocouple_noise_k, settings.thermocouple_offset_k
            self.bound_k = settings.accuracy_share * probe.accuracy if most is None else most
        if probe.role.startswith("wall"):
            self._fluctuation_k = settings.wall_fluctuation_k
        if most is None:
            # The two parts of an accuracy add in quadrature, but these errors add outright.
            share = math.sqrt(0.5) if probe.accuracy and probe.accuracy_pct else 1.0
            error *= settings.accuracy_share * share
            self.bound_k *= share
            self.offset, self.gain = error * probe.accuracy, 1 + error * probe.accuracy_pct / 100
        else:
            self.offset, self.gain = error * most, 1.0
        self._memory_s = self._lag_s or (settings.fluctuation_s if self._fluctuation_k else 0.0)
        self._read_at_s, self._state = -math.inf, 0.0
        self._dt = self._kept = self._kick = 0.0
        self._fault, self._fault_at_s = "", 0.0
        self._frozen: Reading = 0.0
        self._size: float | None = None
        self._drift_k = self._drift_phase = 0.0

    def join_cold_junction(self, drift_k: float, phase: float) -> None:
        """Make room within `bound_k` for the common drift, and draw a slope from what is left."""
        self._drift_k, self._drift_phase = drift_k, phase
        own_k = self.bound_k - drift_k
        self.offset *= own_k / self.bound_k
        below, above = max(1.0, self._room_c - self._low), max(1.0, self._high - self._room_c)
        up, down = own_k - self.offset, own_k + self.offset
        least, most = -min(down / above, up / below), min(up / above, down / below)
        share = self._plant.build.settings.thermocouple_slope_share
        self.slope = share * (least + self._steepness * (most - least))

    def break_down(self, fault: str, now_s: float, size: float | None = None) -> None:
        self._fault, self._size = "", size
        self._frozen = self.read(now_s)
        self._fault, self._fault_at_s = fault, now_s

    def read(self, now_s: float) -> Reading:
        """The raw signal. It is the simulation's busiest function, so it calls few others."""
        value, noise = self.truth(), self._noise
        if self._memory_s:
            if (dt := now_s - self._read_at_s) != self._dt:
                self._dt, self._kept = dt, math.exp(-max(0.0, dt) / self._memory_s)
                self._kick = self._fluctuation_k * math.sqrt(1 - self._kept**2)
            self._read_at_s = now_s
            if self._lag_s:
                value = self._state = value + self._kept * (self._state - value)
            else:
                state = self._state = self._kept * self._state + self._kick * noise()
                heated = (value - self._plant.pool_c) / _FULLY_FLUCTUATING_K
                value += state if heated >= 1.0 else state * max(0.0, heated)
        if self._fault:
            if (failed := self._failed(now_s)) is not None:
                return failed
            if self._fault == "thermocouple-loose":
                value = self._loosened(value, now_s)
            elif self._fault == "switch-open":
                value = 0.0
            elif self._fault == "reading-spike":
                self._fault = ""
                value += self._sized(_SPIKE_SHARE * (self._high - self._low))
        if self.bound_k:
            drift_k = self._drift_k * sin(_JUNCTION_RAD_S * now_s + self._drift_phase)
            value += self.slope * (value - self._room_c) + drift_k
        step = self._step
        value = floor((value * self.gain + self.offset + self._sigma * noise()) / step + 0.5) * step
        # A converter past its range reads flat.
        if value < self._low:
            value = self._low
        elif value > self._high:
            value = self._high
        return self._encode(value) if self._encode else value

    def _failed(self, now_s: float) -> Reading | None:
        if self._fault == "thermocouple-open":
            return Bad("open thermocouple")
        if self._fault == "meter-timeout" and now_s - self._fault_at_s < self._sized(_TIMEOUT_S):
            return Bad("timeout")
        if self._fault == "transducer-unplugged":
            return 0.0
        return self._frozen if self._fault == "thermocouple-stuck" else None

    def _sized(self, usual: float) -> float:
        return usual if self._size is None else self._size

    def _loosened(self, value: float, now_s: float) -> float:
        settings = self._plant.build.settings
        around_c = self._plant.pool_c if "wall" in self.probe.role else settings.ambient_c
        held = math.exp(-(now_s - self._fault_at_s) / _LOOSENING_S)
        share = self._sized(100 * settings.loose_share) / 100
        contact = share + (1 - share) * held
        return around_c + contact * (value - around_c)


def _as_function(
    encode: Callable[[float], float] | tuple[float, float],
) -> Callable[[float], float] | None:
    """None where the signal is the value itself, as it is for most channels."""
    if not isinstance(encode, tuple):
        return encode
    offset, slope = encode
    return None if encode == (0, 1) else lambda value: offset + slope * value


def make_sensors(
    probes: list[Probe], plant: Plant, seed: int, session: int, *, in_bath: bool
) -> list[SimulatedSensor]:
    """With `in_bath`, every thermocouple has been taken out and put in the tank."""
    tank, ambient_c = plant.tank, plant.build.settings.ambient_c
    thermocouples: dict[str, Callable[[], float]] = {
        "liquid": lambda: plant.pool_c,
        # The dry probe feels a little of the room through its sheath.
        "vapour": lambda: plant.pool_c - plant.layering_k + 0.0006 * (ambient_c - plant.pool_c),
        "condenser-in": lambda: plant.condenser_in_c,
        "condenser-out": lambda: plant.condenser_out_c,
        "temperature": lambda: ambient_c,
    }
    others: dict[str, Callable[[], float]] = {
        "bath": lambda: tank.sensor_c,
        "reference": lambda: tank.temperature_c,
        "cold-junction": lambda: ambient_c,
        "pressure": lambda: plant.p_kpa,
        "voltage": lambda: plant.heater_v,
        "current": lambda: plant.heater_a,
        "aux-current": lambda: plant.aux_v / plant.build.aux_heater.resistance_ohm,
        "power": lambda: plant.heater_v * plant.heater_a,
        "other": lambda: 0.0,
        "flow-switch": lambda: float(plant.flowing),
        "level-switch": lambda: float(plant.section.wetted > _COVERED),
        **dict.fromkeys(("door-switch", "emergency-stop", "switch"), lambda: 1.0),
    }

    def truth_of(probe: Probe) -> Callable[[], float]:
        role = probe.role
        if role in others:
            return others[role]
        if in_bath:
            return others["reference"]
        if role in thermocouples:
            return thermocouples[role]
        return plant.section.thermometer(probe.name, role, plant)

    sensors = [SimulatedSensor(probe, plant, truth_of(probe), seed, session) for probe in probes]
    if joined := [sensor for sensor in sensors if sensor.bound_k]:
        most_k = _JUNCTION_SHARE * min(sensor.bound_k for sensor in joined)
        drift_k = min(plant.build.settings.cold_junction_drift_k, most_k)
        phase = random.Random(f"{seed} cold junction").uniform(0, 2 * math.pi)
        for sensor in joined:
            sensor.join_cold_junction(drift_k, phase)
    return sensors

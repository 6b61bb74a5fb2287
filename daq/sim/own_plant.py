"""A station on a plant that the user wrote, in place of the built-in simulated rig."""

from collections.abc import Callable, Mapping, Sequence
from typing import Protocol, TypeVar

from boiling.errors import InputError
from daq.acquire.conversion import encoder
from daq.acquire.station import LinklessStation, Outputs
from daq.rig.model import Rig
from drivers.roles import Bad, Reading

_UNCALIBRATED = (0.0, 1.0)
Answer = TypeVar("Answer")


class Plant(Protocol):
    """What `Simulation(plant=...)` needs."""

    def advance_to(self, seconds: float, /) -> None:
        """Move on to this time, counted from the start of the run."""

    def command(self, heater_v: float | None, aux_v: float | None, bath_c: float | None, /) -> None:
        """A heater's None is an open contactor. The bath's None leaves it as it was."""

    def read(self) -> Mapping[str, float | None]:
        """Every channel, in °C, kPa, V, A or W, before its calibration. None is a bad reading."""


def name_of(plant: Plant) -> str:
    return f"{type(plant).__module__}.{type(plant).__qualname__}"


class PlantStation(LinklessStation):
    """It raises no error of the plant's. `failure` describes the first, which ends the run."""

    def __init__(self, rig: Rig, plant: Plant) -> None:
        if isinstance(plant, type):
            raise InputError(f"give an object as the plant, not its class: {plant.__name__}()")
        for method in ("advance_to", "command", "read"):
            if not callable(getattr(plant, method, None)):
                raise InputError(f"the plant {name_of(plant)} has no method {method}()")
        self._rig, self._plant = rig, plant
        self.failure: str | None = None
        super().__init__(dict.fromkeys(rig.instruments, f"simulated by {name_of(plant)}"))
        self._encoders = {
            name: self._encoder(name, rig.simulation.ambient_c) for name in rig.channels
        }

    def advance_to(self, seconds: float) -> None:
        self._call("advance_to", self._plant.advance_to, seconds)

    def read(self) -> tuple[Sequence[Reading], None]:
        values = self._call("read", self._plant.read)
        if not isinstance(values, Mapping):
            self._fail(f"its read() must return a dictionary, not {type(values).__name__}")
            return [Bad("the plant failed")] * len(self._encoders), None
        return [self._raw(name, values) for name in self._encoders], None

    def apply(self, outputs: Outputs) -> None:
        self._call("command", self._plant.command, *outputs)

    def _raw(self, name: str, values: Mapping[str, float | None]) -> Reading:
        if name not in values:
            self._fail(f"its read() lacks the channel {name}")
        if (value := values.get(name)) is None:
            return Bad("no reading")
        encode, junction = self._encoders[name], self._rig.channels[name].cold_junction
        try:
            if junction and (junction_c := values.get(junction)) is not None:
                encode = self._encoder(name, junction_c)
            return encode(value + 0.0)
        except TypeError:
            self._fail(f"its read() gives {value!r} for {name}, which is not a number")
            return Bad("not a number")
        except ValueError:
            return Bad("outside the thermocouple's table")

    def _encoder(self, name: str, junction_c: float) -> Callable[[float], float]:
        encode = encoder(self._rig.channels[name], _UNCALIBRATED, junction_c)
        if callable(encode):
            return encode
        offset, slope = encode
        return lambda value: offset + slope * value

    def _call(self, name: str, method: Callable[..., Answer], *values: object) -> Answer | None:
        try:
            return method(*values)
        except Exception as error:
            self._fail(f"its {name}() raised {type(error).__name__}: {error}")
            return None

    def _fail(self, cause: str) -> None:
        self.failure = self.failure or f"the plant {name_of(self._plant)} failed: {cause}"

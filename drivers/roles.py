"""The roles an instrument can play. The engine knows nothing else about hardware.

A driver subclasses one or more of `Sensor`, `Heater`, `Bath` and `DigitalOutput`. Its methods may
block, with a timeout, and are never called from two threads at once. Importing or constructing a
driver touches no hardware, and only `Heater.set_voltage` or `set_current` may switch a heater on.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import ClassVar, Literal

from drivers.questions import Questions
from drivers.settings import Section


@dataclass(frozen=True, slots=True)
class Bad:
    """Stands in for a reading that is not a number, and says why."""

    cause: str
    link: str = field(default="", compare=False, repr=False)
    """If the link is to blame: what was sent, what came back, and what to try."""


Reading = float | Bad
Quantity = Literal["temperature", "pressure", "voltage", "current", "power", "other"]
InputKind = Literal["direct", "thermocouple", "dc-volts", "dc-amps", "ohms"]
Drive = Literal["voltage", "current", "relay"]


@dataclass(frozen=True)
class Input:
    """One value that a sensor must deliver.

    `kind` gives the unit of the reading and of its expected range, `low` to `high`: °C for
    "thermocouple", V for "dc-volts", A for "dc-amps", Ω for "ohms", and for "direct" the
    quantity's own unit (°C, kPa, V, A or W). `address` is the channel's `input` key, whose meaning
    is the driver's. `wires` says how a resistance is connected. A switch has `closed_when`; if its
    kind is "direct" it is on a digital line, which reads 1 while high and 0 while low.
    """

    name: str
    address: str
    kind: InputKind
    quantity: Quantity
    low: float
    high: float
    thermocouple_type: str = "T"
    wires: int = 4
    closed_when: Literal["high", "low"] | None = None


@dataclass(frozen=True)
class HeaterLimits:
    """What a heater's supply must never exceed, and the load that it feeds."""

    max_volts: float
    max_amps: float
    resistance_ohm: float
    drive: Drive = "voltage"
    """What is commanded. A "relay" is only ever given `max_volts`, or switched off."""


@dataclass(frozen=True)
class Trigger:
    """A digital output that is pulsed, such as a camera's. `address` has the driver's meaning."""

    name: str
    address: str
    active: Literal["high", "low"] = "high"
    width_s: float = 0.01
    """The least length of a pulse."""


@dataclass(frozen=True)
class Wiring:
    """What the rig file asks of one instrument."""

    name: str
    inputs: tuple[Input, ...] = ()
    heater: HeaterLimits | None = None
    """Set if the instrument drives a heater."""
    drives_bath: bool = False
    desk: Questions = field(default_factory=Questions, compare=False)
    """The questions for the operator, which a `manual` driver posts."""
    period_s: float = 0.0
    """The real time from one sample, and so one command, to the next."""
    triggers: tuple[Trigger, ...] = ()


class Instrument(ABC):
    """Anything named under `[instruments]` in a rig file."""

    Settings: ClassVar[type[Section]] = Section
    """The keys of its table, besides `driver`."""
    manual: ClassVar[bool] = False
    """A person does the work, through `wiring.desk`."""
    libraries: ClassVar[tuple[str, ...]] = ()
    """Slow modules that `open` imports. The guardian loads them before any heater is on."""
    exclusive: bool = False
    """As a heater, it shares its `resources` with no other heater and no trigger."""

    def __init__(self, settings: Section, wiring: Wiring) -> None:
        """Raise `boiling.errors.InputError` if the wiring is one this instrument cannot serve."""
        self.settings = settings
        self.wiring = wiring

    def resources(self) -> Sequence[str]:
        """The ports or devices it occupies, so that two engines never share them."""
        return ()

    @abstractmethod
    def open(self) -> str:
        """Connect, set up for reading and return the identity. Changes no output.

        Called again, after `close`, when the link is lost.
        """

    def verify_outputs(self) -> None:  # noqa: B027
        """After `open`: raise `InstrumentError` if it would not obey. Changes no output."""

    @abstractmethod
    def close(self) -> None:
        """Release the link. Safe to call at any time, and more than once."""


class Sensor(Instrument):
    """Delivers readings."""

    reads_ohms: ClassVar[bool] = False
    """It takes inputs of kind "ohms", such as an RTD."""

    @abstractmethod
    def read(self) -> Sequence[Reading]:
        """One fresh reading for each of `wiring.inputs`. `InstrumentError` means a lost link."""


class Heater(Instrument):
    """Supplies a heater."""

    drives: ClassVar[tuple[Drive, ...]] = ("voltage", "relay")
    """The values of `drive` that it can serve. With "current", it has `set_current`."""

    @abstractmethod
    def arm(self) -> None:
        """With the output off, set `wiring.heater`'s limits and start the device's watchdog."""

    @abstractmethod
    def set_voltage(self, volts: float) -> None:
        """Supply this RMS voltage. Called every sample while on, which feeds any watchdog.

        An output that is found off uncommanded stays off: raise `SwitchedOffError`.
        """

    def set_current(self, amps: float) -> None:
        """Optional: as `set_voltage`, but hold this current, up to `wiring.heater.max_volts`."""
        raise NotImplementedError

    @abstractmethod
    def off(self) -> None:
        """Cut the power by the fastest means. Works straight after `open`, without `arm`."""

    def send_off(self) -> None:
        """Optional. While closed: connect, send the off command, ask nothing, and disconnect.

        It reaches a supply that hears but cannot answer. `open` and `off` follow, to confirm it.
        """

    @property
    def watchdog_s(self) -> float | None:
        """Optional. How long it goes on heating without a command, if it has a watchdog."""
        return None


class Relay(Heater):
    """A heater's supply that is either on or off."""

    drives = ("relay",)

    @abstractmethod
    def switch(self, on: bool) -> None:
        """Called every sample while on. Switching off works straight after `open`."""

    def arm(self) -> None:
        self.switch(False)

    def set_voltage(self, volts: float) -> None:
        self.switch(volts > 0)

    def off(self) -> None:
        self.switch(False)


class Bath(Instrument):
    """Holds the coolant at a set-point."""

    @abstractmethod
    def set_temperature(self, celsius: float) -> None:
        """Called every sample; the driver decides how often the device is really written to."""


class DigitalOutput(Instrument):
    """Has lines that can be pulsed: `wiring.triggers`."""

    @abstractmethod
    def set_line(self, trigger: Trigger, high: bool) -> None:
        """Make one edge, and return as soon as it is made: the call's middle is its time."""

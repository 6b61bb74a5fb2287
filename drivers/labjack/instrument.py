"""A LabJack as a sensor and as a heater's supply. `t7` and `u6` give it a `Device`."""

import contextlib
import math
from abc import abstractmethod
from collections.abc import Iterator, Sequence
from typing import ClassVar, Literal, Self

import thermocouple_its90
from pydantic import Field, field_validator, model_validator

from boiling.errors import InputError
from drivers.errors import InstrumentError, SwitchedOffError
from drivers.heating import refusal_to_heat, require_time_to_feed
from drivers.identities import require_same
from drivers.labjack.device import (
    MOST_DAC_V,
    RANGES_V,
    Analog,
    Device,
    SafeState,
    analog_channels,
    line_number,
)
from drivers.labjack.tcp import Host
from drivers.labjack.unit import Unit, User
from drivers.links.addresses import device_key
from drivers.links.serial_port import Timeout
from drivers.links.traffic import Tap
from drivers.ni.stage import OptionalStage
from drivers.roles import Bad, DigitalOutput, Heater, Input, Reading, Sensor, Trigger, Wiring

_THERMOCOUPLE_V = 0.1
_SOURCE_A, _SOURCE_TOLERANCE = 200e-6, 0.1
_FLAT = 1.005  # of its range; the converter stops at 1.01
_BEST_WITHOUT_PRO = 8
_OWN_INPUTS = 4  # the others have terminals only on a board outside the case, such as a CB37
_BROKEN = {"thermocouple": "open thermocouple", "ohms": "open RTD"}


class LabJackSettings(OptionalStage):
    host: Host | None = None
    """A T7's name or IP address, with `:PORT` if that is not 502. By default, USB is used. For a
    U6, only `boilrig emulate` writes this key."""
    serial: int | None = Field(None, gt=0, lt=2**32)
    """The serial number. By default, the first LabJack on USB."""
    timeout_s: Timeout = 2.0
    """How long to wait for one reply on a network."""
    resolution: int = Field(0, ge=0, le=12)
    """LabJack's resolution index: up to 8, or 12 on a Pro. 0 lets the device choose. At 12, each
    input takes 0.16 s."""
    cold_junction_c: float | None = Field(None, ge=-20, le=80)
    """A fixed temperature of the cold junction. By default the board's sensor is used. That is
    accurate to about 2 K, and suits the LabJack's own terminals, AIN0 to AIN3. For the other
    inputs, a T7's value is lowered by 4.3 K, LabJack's figure for a CB37 outside the case; a U6's
    is not. For better accuracy, use `signal = "emf"` and a sensor at the junction."""
    contactor: str | None = None
    """The line of a heater's contactor or relay, such as "FIO0"."""
    contactor_closes_on: Literal["high", "low"] | None = None
    """The level of that line that closes the contactor."""
    pulled_down: tuple[str, ...] = Field((), max_length=23)
    """The lines that have a resistor to ground, such as `["FIO0"]`. Others are pulled to 3.3 V."""
    watchdog: bool = True
    """Whether the LabJack's watchdog is used. A U6's can switch only one line, on FIO or EIO, and
    does not change `output`."""
    watchdog_s: int = Field(5, ge=2, le=600)
    """The watchdog's time, in whole seconds."""

    @field_validator("output")
    @classmethod
    def _a_dac(cls, name: str | None) -> str | None:
        if name is not None and name.strip().upper() not in ("DAC0", "DAC1"):
            raise ValueError('name "DAC0" or "DAC1"')
        return name and name.strip().upper()

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if self.host and self.serial:
            raise ValueError("give host for a network, or serial for USB, but not both")
        if self.output and self.span[1] > MOST_DAC_V:
            raise ValueError("a LabJack's output ends at 5 V; give signal_range_v, such as [0, 5]")
        if (self.contactor is None) != (self.contactor_closes_on is None):
            raise ValueError(
                'contactor and contactor_closes_on ("low" or "high") must be given together'
            )
        return self


class LabJack(Sensor, Heater, DigitalOutput):
    Settings = LabJackSettings
    settings: LabJackSettings
    libraries = ("drivers.labjack.vendor",)
    reads_ohms = True

    model: ClassVar[str]
    lines: ClassVar[int]
    guardable_lines: ClassVar[int]
    most_guarded: ClassVar[int]
    """How many lines its watchdog can set."""
    outside_colder_k: ClassVar[float] = 0.0
    """By how much terminals outside its case are colder than its board, where that is known."""

    def __init__(self, settings: LabJackSettings, wiring: Wiring) -> None:
        super().__init__(settings, wiring)
        self.tap = Tap(wiring.name)
        self._terminals: dict[str, str] = {}
        self._pulled_down = {self._line(name, "pulled_down") for name in settings.pulled_down}
        self.places = [self._place(entry) for entry in wiring.inputs]
        """For each input, its analog channel or the number of its line."""
        self.safe = self._safe_state() if wiring.heater else None
        self.trigger_lines = {t: self._take_line(t.address, t.name) for t in wiring.triggers}
        self._identity: str | None = None
        self._stopped = False
        self._unit = Unit.named(self.resources()[0])
        self._user = User(wiring.name, self.tap, self.connect, self._terminals, self.safe)
        self._opened = self._armed = self._on = False

    @abstractmethod
    def connect(self) -> Device: ...

    def resources(self) -> Sequence[str]:
        settings = self.settings
        where = f"at {settings.host}" if settings.host else f"{settings.serial or ''} on USB"
        return [device_key(f"LabJack {self.model} {where.strip()}")]

    @property
    def watchdog_s(self) -> float | None:
        return self.safe.timeout_s if self.safe else None

    def open(self) -> str:
        self.close()
        self._unit.join(self._user)
        self._opened, self._identity = True, None
        try:
            with self._turn() as device:
                identity, is_pro = device.identity, device.is_pro
            if self.settings.resolution > _BEST_WITHOUT_PRO and not is_pro:
                raise InstrumentError(f"a resolution above 8 needs a {self.model}-Pro")
        except BaseException:
            self.close()
            raise
        self._identity = identity if self.safe else None
        return identity

    def close(self) -> None:
        self._opened = self._armed = False
        self._unit.leave(self._user)

    def read(self) -> Sequence[Reading]:
        junction_c = self._junction_c()
        readings: list[Reading] = []
        for entry, place in zip(self.wiring.inputs, self.places, strict=True):
            with self._turn() as device:  # one input a turn, so that an off can come between
                if isinstance(place, Analog):
                    readings.append(self._analog(device, entry, place, junction_c))
                else:
                    readings.append(float(device.read_line(place)))
        return readings

    def verify_outputs(self) -> None:
        if self.watchdog_s:
            require_time_to_feed(self.watchdog_s, self.wiring)
            if len(self._unit.guarded()) > self.most_guarded:
                raise InstrumentError(
                    f"the watchdog of a {self.model} can open only one contactor; give the other "
                    "heater's instrument watchdog = false"
                )

    def arm(self) -> None:
        self.off()
        self.verify_outputs()
        states = self._unit.guarded()
        with self._turn() as device:
            device.guard(states, min((s.timeout_s or 0 for s in states), default=0))
        self._armed = True

    def set_voltage(self, volts: float) -> None:
        safe = self._require_heater()
        refusal = refusal_to_heat(volts, self.wiring, armed=self._armed)
        if refusal or (safe.dac is None and volts == 0):
            self.off()
        else:
            refusal = self._supply(safe, volts)
            if refusal:
                self.off()
        if refusal:
            raise refusal

    def off(self) -> None:
        safe = self._require_heater()
        with self._turn(blind=True) as device:
            device.open_contactor(safe)
        with self._turn() as device:
            if safe.dac is not None:
                device.set_dac(safe.dac, 0.0)
            level = device.read_line(safe.line) if safe.released else device.driven(safe.line)
        if level != safe.released:
            raise self._stuck("open")
        self._unit.note(safe, heating=False)
        self._on = False

    def send_off(self) -> None:
        safe = self._require_heater()
        with self._unit.turn(self._user, blind=True) as device:
            device.open_contactor(safe)

    def set_line(self, trigger: Trigger, high: bool) -> None:
        with self._turn() as device:
            device.set_line(self.trigger_lines[trigger], high)

    def _supply(self, safe: SafeState, volts: float) -> InstrumentError | None:
        with self._turn() as device:
            if self._on and device.driven(safe.line) != (not safe.released):
                if not self._unit.expects_heat(safe):
                    return InstrumentError(
                        "its contactor opened without a command: its watchdog expired, or its "
                        "link was lost"
                    )
                self._stopped = True
            if self._stopped:
                return SwitchedOffError(
                    "it restarted, or another program opened its contactor; the contactor stays "
                    "open. Find the cause, then resume"
                )
            if safe.timeout_s:
                device.feed()
            if safe.dac is not None:
                device.set_dac(safe.dac, self.settings.signal_v(volts))
            self._unit.note(safe, heating=True)
            if not self._on:
                self._on = True
                device.set_line(safe.line, not safe.released)
                if device.driven(safe.line) != (not safe.released):
                    return self._stuck("close")
        return None

    def _junction_c(self) -> float:
        if self.settings.cold_junction_c is not None:
            return self.settings.cold_junction_c
        with self._turn() as device:
            return device.terminals_k() - 273.15

    def _stuck(self, action: str) -> InstrumentError:
        return InstrumentError(
            f"{self.settings.contactor} does not reach the level that would {action} the "
            "contactor; check it for a short, or for too heavy a load"
        )

    def _analog(self, device: Device, entry: Input, analog: Analog, junction_c: float) -> Reading:
        volts = device.volts(analog, self.settings.resolution)
        if not math.isfinite(volts):
            return Bad("not a number")
        if abs(volts) > _FLAT * analog.range_v:
            return Bad(_BROKEN.get(entry.kind, "overload"))
        if entry.kind == "ohms":
            amps = device.source_a()
            if not abs(amps / _SOURCE_A - 1) <= _SOURCE_TOLERANCE:
                return Bad("its current source has no calibration")
            return volts / amps
        if entry.kind != "thermocouple":
            return volts
        if analog.channel >= _OWN_INPUTS and self.settings.cold_junction_c is None:
            junction_c -= self.outside_colder_k
        table = thermocouple_its90.get(entry.thermocouple_type)
        try:
            return float(table.temperature(volts * 1e3, reference=junction_c))
        except ValueError:
            return Bad("EMF outside the thermocouple's table")

    @contextlib.contextmanager
    def _turn(self, *, blind: bool = False) -> Iterator[Device]:
        if not self._opened:
            raise InstrumentError("the link to the LabJack is closed")
        with self._unit.turn(self._user, blind=blind) as device:
            if not blind:  # another of its users may have made a new link
                require_same(self._identity, device.identity)
            yield device

    def _require_heater(self) -> SafeState:
        if self.safe is None:
            raise InstrumentError("the rig file gives this LabJack no heater")
        return self.safe

    def _place(self, entry: Input) -> Analog | int:
        if entry.kind == "direct" and entry.closed_when:
            line = self._take_line(entry.address, entry.name)
            if entry.closed_when == "high" and line not in self._pulled_down:
                raise InputError(
                    f"a LabJack pulls {entry.address} high, so a broken wire would read as closed; "
                    f'wire {entry.name} to ground, and set closed_when = "low"'
                )
            return line
        if entry.kind == "direct":
            raise InputError(f'{entry.name} needs a signal, such as "thermocouple" or "volts"')
        if entry.kind == "dc-amps":
            raise InputError(
                f"a LabJack reads volts; fit a resistor, and give {entry.name} shunt_ohm"
            )
        if entry.kind == "ohms" and entry.wires == 3:
            raise InputError(f"{entry.name}: a LabJack reads an RTD by 2 or 4 wires")
        if not (channels := analog_channels(entry.address)):
            raise InputError(
                f'{entry.name} has input {entry.address!r}; name one of "AIN0" to "AIN13", or an '
                'even one and the next, such as "AIN0-AIN1"'
            )
        for channel in channels:
            self._take(f"AIN{channel}", f"AIN{channel}")
        largest_v = {
            "thermocouple": _THERMOCOUPLE_V,
            "ohms": entry.high * _SOURCE_A * (1 + _SOURCE_TOLERANCE),
        }.get(entry.kind, max(abs(entry.low), abs(entry.high)))
        if largest_v > RANGES_V[0]:
            raise InputError(f"{entry.name} reaches {largest_v:g} V; a LabJack reads up to 10 V")
        return Analog(channels[0], len(channels) == 2, min(r for r in RANGES_V if r >= largest_v))

    def _safe_state(self) -> SafeState:
        settings = self.settings
        if settings.contactor is None:
            raise InputError('a heater needs a contactor on a line, such as contactor = "FIO0"')
        settings.require_fit_for(self.wiring.heater)
        line = self._take_line(settings.contactor, "contactor")
        if settings.contactor_closes_on == "high" and line not in self._pulled_down:
            raise InputError(
                f"a LabJack pulls {settings.contactor} high at power-up, which may close the "
                "contactor; wire it to close on low, or fit a resistor to ground and list the "
                "line in pulled_down"
            )
        if settings.contactor_closes_on == "low" and line in self._pulled_down:
            raise InputError(
                f"{settings.contactor} is pulled down, which closes a contactor that closes on "
                "low; remove the resistor, and remove the line from pulled_down"
            )
        if settings.watchdog and line >= self.guardable_lines:
            raise InputError(f"the watchdog of a {self.model} needs the contactor on FIO or EIO")
        if settings.output:
            self._take(settings.output, settings.output)
        return SafeState(
            line,
            settings.contactor_closes_on == "low",
            int(settings.output[-1]) if settings.output else None,
            settings.watchdog_s if settings.watchdog else None,
        )

    def _line(self, name: str, key: str) -> int:
        if (line := line_number(name)) is None or line >= self.lines:
            raise InputError(f'{key} names {name!r}; give a digital line, such as "FIO0"')
        return line

    def _take_line(self, name: str, key: str) -> int:
        line = self._line(name, key)
        self._take(f"DIO{line}", name)
        return line

    def _take(self, terminal: str, name: str) -> None:
        if terminal in self._terminals:
            raise InputError(f"{name} is used twice")
        self._terminals[terminal] = name

"""A LabJack T7 or T7-Pro, on USB or a network.

Alone:

    from drivers.standalone import connect, thermocouple, volts

    with connect("labjack-t7", thermocouple("AIN0-AIN1"), volts("AIN2")) as labjack:
        print(labjack.read())

Sources: the T-series datasheet, sections 13, 14 and 23; LabJack's register map.
"""

from collections.abc import Sequence

from drivers.errors import InstrumentError
from drivers.labjack.device import Analog, Device, SafeState
from drivers.labjack.instrument import LabJack
from drivers.labjack.t7_registers import LjmRegisters, ModbusRegisters, Registers
from drivers.links.traffic import Tap

_GROUND = 199
_ALL_LINES = 2**23 - 1
_ENABLE, _KEY_REGISTER = "WATCHDOG_ENABLE_DEFAULT", "WATCHDOG_STRICT_KEY_DEFAULT"
_KEY = 0xB011  # in strict mode only this feeds the watchdog, so readings and retries do not


class T7Device(Device):
    def __init__(self, registers: Registers, tap: Tap) -> None:
        self._registers, self.tap = registers, tap

    def identify(self) -> None:
        if (product := self._read("PRODUCT_ID")) != 7:
            raise InstrumentError(f"wrong model: its product number is {product:g}, not a T7's 7")
        self.is_pro = bool(int(self._read("HARDWARE_INSTALLED")) & 1)
        self.identity = (
            f"LabJack {'T7-Pro' if self.is_pro else 'T7'}, serial "
            f"{self._read('SERIAL_NUMBER'):.0f}, firmware {self._read('FIRMWARE_VERSION'):.4f}"
        )

    def volts(self, analog: Analog, resolution: int) -> float:
        """Set up every time: LJM reconnects in silence to a T7 that has restarted."""
        name = f"AIN{analog.channel}"
        self._write(f"{name}_RANGE", analog.range_v)
        self._write(f"{name}_NEGATIVE_CH", analog.channel + 1 if analog.differential else _GROUND)
        self._write(f"{name}_RESOLUTION_INDEX", resolution)
        return self._read(name)

    def terminals_k(self) -> float:
        return self._read("TEMPERATURE_DEVICE_K")

    def source_a(self) -> float:
        return self._read("CURRENT_SOURCE_200UA_CAL_VALUE")

    def read_line(self, line: int) -> bool:
        return self._read(f"DIO{line}") != 0

    def set_line(self, line: int, high: bool) -> None:
        self._write(f"DIO{line}", int(high))

    def driven(self, line: int) -> bool | None:
        """From the whole port, because reading one line by itself makes it an input."""
        if not int(self._read("DIO_DIRECTION")) >> line & 1:
            return None
        return bool(int(self._read("DIO_STATE")) >> line & 1)

    def set_dac(self, dac: int, volts: float) -> None:
        self._write(f"DAC{dac}", volts)

    def guard(self, states: Sequence[SafeState], timeout_s: int) -> None:
        enabled = self._read(_ENABLE)
        if not states:
            if enabled and self._read(_KEY_REGISTER) == _KEY:  # left by a rig that wanted one
                self._write(_ENABLE, 0)
            return
        lines = sum(1 << state.line for state in states)
        settings = {
            "ADVANCED": 0,
            "TIMEOUT_S": timeout_s,
            "STRICT_ENABLE": 1,
            "STRICT_KEY": _KEY,
            "RESET_ENABLE": 0,
            "DIO_ENABLE": 1,
            "DIO_STATE": 0,
            "DIO_DIRECTION": sum(1 << state.line for state in states if not state.released),
            "DIO_INHIBIT": _ALL_LINES & ~lines,
        }
        for dac in (0, 1):
            settings |= {f"DAC{dac}_ENABLE": any(s.dac == dac for s in states), f"DAC{dac}": 0}
        wanted = {f"WATCHDOG_{name}_DEFAULT": int(value) for name, value in settings.items()}
        changes = [(name, value) for name, value in wanted.items() if self._read(name) != value]
        if changes or not enabled:
            for name, value in ((_ENABLE, 0), *changes, (_ENABLE, 1)):
                self._write(name, value)
                if self._read(name) != value:
                    raise InstrumentError(f"does not keep {name}; update its firmware")

    def feed(self) -> None:
        self._write("WATCHDOG_STRICT_CLEAR", _KEY)

    def close(self) -> None:
        self._registers.close()

    def _read(self, name: str) -> float:
        self.tap.sent(f"{name}?")
        value = self._registers.read(name)
        self.tap.received(f"{value:.9g}")
        return value

    def _write(self, name: str, value: float) -> None:
        self.tap.sent(f"{name} = {value:.9g}")
        self._registers.write(name, value)


class LabJackT7(LabJack):
    """A LabJack T7: thermocouples, RTDs, volts, switches; a heater's stage or relay."""

    model, lines, guardable_lines, most_guarded = "T7", 23, 23, 23
    outside_colder_k = 4.3  # the register map, at TEMPERATURE_AIR_K

    def connect(self) -> Device:
        settings = self.settings
        if settings.host:
            return T7Device(ModbusRegisters(settings.host, settings.timeout_s), self.tap)
        return T7Device(LjmRegisters(settings.serial), self.tap)

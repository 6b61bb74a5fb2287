"""A LabJack U6 or U6-Pro, through LabJack's own package.

Alone:

    from drivers.standalone import connect, thermocouple, volts

    with connect("labjack-u6", thermocouple("AIN0-AIN1"), volts("AIN2")) as labjack:
        print(labjack.read())

Sources: the U6 datasheet, sections 2.8 and 5.2; LabJackPython.
"""

import contextlib
import sys
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, ClassVar

from drivers.errors import InstrumentError
from drivers.labjack.device import RANGES_V, Analog, Device, SafeState
from drivers.labjack.instrument import LabJack, LabJackSettings
from drivers.labjack.tcp import Connection
from drivers.links.traffic import Tap, last_command

_HEADER_BYTES = 6


class U6Device(Device):
    """The package makes the frames and applies the calibration. They pass through here."""

    _on_usb: ClassVar[set["U6Device"]] = set()

    def __init__(self, settings: LabJackSettings, tap: Tap) -> None:
        from drivers.labjack import vendor

        if vendor.u6 is None:
            raise vendor.missing("LabJackPython")
        self.tap, self._api, self._low_level = tap, vendor.u6, vendor.low_level
        self._u6 = self._api.U6(autoOpen=False)
        self._connection = Connection(settings.host, settings.timeout_s) if settings.host else None
        if self._connection is None:
            self._open_usb(settings.serial)
        self._usb_write, self._usb_read = self._u6.write, self._u6.read
        self._u6.write, self._u6.read = self._send, self._receive

    def identify(self) -> None:
        with self._explained():
            found = self._u6.configU6()
            if found["ProductID"] != 6:
                raise InstrumentError(f"wrong model: its product number is {found['ProductID']}")
            self._u6.getCalibrationData()
        self.is_pro = self._u6.isPro
        self.identity = (
            f"LabJack {found['DeviceName']}, serial {found['SerialNumber']}, "
            f"firmware {found['FirmwareVersion']}"
        )

    def volts(self, analog: Analog, resolution: int) -> float:
        gain = RANGES_V.index(analog.range_v)
        with self._explained():
            return float(self._u6.getAIN(analog.channel, resolution, gain, 0, analog.differential))

    def terminals_k(self) -> float:
        with self._explained():
            return float(self._u6.getTemperature())

    def source_a(self) -> float:
        return float(self._u6.calInfo.currentOutput1)

    def read_line(self, line: int) -> bool:
        return bool(self._ask(self._api.BitDirWrite(line, 0), self._api.BitStateRead(line))[1])

    def set_line(self, line: int, high: bool) -> None:
        self._ask(self._api.BitStateWrite(line, high))

    def driven(self, line: int) -> bool | None:
        output, high = self._ask(self._api.BitDirRead(line), self._api.BitStateRead(line))
        return bool(high) if output else None

    def set_dac(self, dac: int, volts: float) -> None:
        self._ask(self._api.DAC16(dac, self._u6.voltageToDACBits(volts, dac, is16Bits=True)))

    def guard(self, states: Sequence[SafeState], timeout_s: int) -> None:
        """It cannot make a line an input, except by restarting the U6."""
        wanted: dict[str, int] = {"ResetOnTimeout": False}
        for state in states:
            wanted = {
                "ResetOnTimeout": state.released,
                "SetDIOStateOnTimeout": not state.released,
                "TimeoutPeriod": timeout_s,
                "DIOState": 0,
                "DIONumber": state.line,
            }
        with self._explained():
            if not self._watchdog_has(wanted):
                self._u6.watchdog(Write=True, **wanted)
                if not self._watchdog_has(wanted):
                    raise InstrumentError("does not keep its watchdog's settings")

    def feed(self) -> None:
        """Any request feeds it."""

    def close(self) -> None:
        if self._connection:
            self._connection.close()
            return
        self._on_usb.discard(self)
        with contextlib.suppress(Exception):
            self._u6.close()
            if sys.platform == "win32" and not self._on_usb:
                self._low_level.Close()  # there a device is let go only together with all others

    def _open_usb(self, serial: int | None) -> None:
        if self._low_level.staticLib is None:
            raise InstrumentError(
                "LabJack's USB driver is not installed: UD on Windows, the Exodriver elsewhere"
            )
        try:
            self._u6.open(serial=serial, handleOnly=True, loadCalibration=False)
        except self._low_level.LabJackException as error:
            raise InstrumentError(
                f"no U6 can be opened ({error}); check its USB cable and serial, and close other "
                "programs that use it"
            ) from None
        self._on_usb.add(self)

    def _watchdog_has(self, wanted: Mapping[str, int]) -> bool:
        kept = self._u6.watchdog()
        # The package gives the period as a tuple of one.
        return all(kept[key] in (value, (value,)) for key, value in wanted.items())

    def _ask(self, *commands: Any) -> list[Any]:
        with self._explained():
            return list(self._u6.getFeedback(*commands))

    def _send(self, frame: list[int], modbus: bool = False, checksum: bool = True) -> None:
        self.tap.sent(bytes(self._low_level.setChecksum(frame)).hex(" "))
        if self._connection:
            self._connection.send(bytes(frame))
        else:
            self._usb_write(frame)

    def _receive(self, count: int, stream: bool = False, modbus: bool = False) -> list[int]:
        """The package checks neither a reply's length nor the checksum of its calibration."""
        if self._connection:
            header = self._connection.receive(_HEADER_BYTES)
            frame = [*header, *self._connection.receive(2 * header[2])]
        else:
            frame = [byte & 0xFF for byte in self._usb_read(count)]
        self.tap.received(shown := bytes(frame).hex(" "))
        whole = len(frame) > _HEADER_BYTES and self._low_level.verifyChecksum(list(frame))
        if whole and (code := frame[_HEADER_BYTES]):
            raise InstrumentError(f"refuses {last_command()} with LabJack's error code {code}")
        if not whole or len(frame) != count:
            raise InstrumentError(f"garbled reply {shown} to {last_command()}; check its cable")
        return frame

    @contextlib.contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except self._low_level.LabJackException as error:
            cause = " ".join(str(error).split())[:200]
            raise InstrumentError(f"fails at {last_command()} ({cause}); check its cable") from None


class LabJackU6(LabJack):
    """A LabJack U6: thermocouples, RTDs, volts, switches; a heater's stage or relay."""

    model, lines = "U6", 20
    guardable_lines = 16  # the package sends only four bits of the line's number
    most_guarded = 1

    def connect(self) -> Device:
        return U6Device(self.settings, self.tap)

    def close(self) -> None:
        """A watchdog that restarts it would go on doing so between runs."""
        if self._armed and not self._on and self.watchdog_s and self._require_heater().released:
            with contextlib.suppress(InstrumentError), self._turn() as device:
                device.guard([], 0)
        super().close()

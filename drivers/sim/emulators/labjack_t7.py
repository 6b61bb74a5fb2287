"""A LabJack T7 on Ethernet: a Modbus TCP server, by LabJack's register map."""

import struct
import time

from drivers.sim.emulators.labjack import SOURCE_A, LabJackEmulator
from drivers.sim.emulators.signals import TERMINALS_C

_ILLEGAL_FUNCTION, _ILLEGAL_ADDRESS, _ILLEGAL_VALUE, _FAILURE = 1, 2, 3, 4
_INPUTS, _LINES, _SINGLE_ENDED = 14, 23, 199
_ENABLE, _TIMEOUT, _STRICT, _KEY, _CLEAR, _RESET = 61600, 61604, 61610, 61612, 61614, 61620
_SETS_LINES, _STATE, _DIRECTION, _INHIBIT = 61630, 61632, 61634, 61636
_SETS_DAC = (61640, 61650)  # each is followed by its voltage
_FLOATS = (*range(28), 1000, 1002, 1902, *range(40000, 40028), 60000, 60004, 60052, 61642, 61652)


class _RefusedError(Exception):
    """Its argument is the Modbus exception code."""


class T7Emulator(LabJackEmulator):
    outside_c = TERMINALS_C - 4.3

    def __init__(self, *, pro: bool = True, speed: float = 1.0) -> None:
        kept = (_ENABLE, 61602, _TIMEOUT, 61606, _STRICT, _KEY, _RESET, *range(61630, 61638, 2))
        self.flash: dict[int, float] = dict.fromkeys((*kept, 61640, 61642, 61650, 61652), 0)
        super().__init__(pro=pro, speed=speed)

    def restart(self) -> None:
        self._settings: dict[int, float] = {}
        for channel in range(_INPUTS):
            self._settings |= {40000 + 2 * channel: 10, 41000 + channel: _SINGLE_ENDED}
            self._settings[41500 + channel] = 0
        super().restart()

    def _answer(self, pending: bytearray) -> bytes | None:
        if len(pending) < 6 or len(pending) < (end := 6 + int.from_bytes(pending[4:6])):
            return None
        frame = bytes(pending[:end])
        del pending[:end]
        if len(frame) < 12:
            return b""
        if not self.flash[_STRICT]:
            self._fed_at = time.monotonic()
        try:
            reply = self._serve(frame[7:])
        except _RefusedError as error:
            reply = bytes([frame[7] | 0x80, error.args[0]])
        return frame[:4] + (len(reply) + 1).to_bytes(2) + frame[6:7] + reply

    def _serve(self, request: bytes) -> bytes:
        function, address, count = struct.unpack_from(">BHH", request)
        if function not in (3, 4, 6, 16):
            raise _RefusedError(_ILLEGAL_FUNCTION)
        data = request[3:] if function == 6 else request[6:]
        read, end = b"", address + (1 if function == 6 else count)
        while address < end:
            layout = _layout(address)
            size = struct.calcsize(layout)
            if address + size // 2 > end or (function in (6, 16) and len(data) < size):
                raise _RefusedError(_ILLEGAL_ADDRESS)
            if function in (3, 4):
                value = self._read(address)
                read += struct.pack(layout, value if layout == ">f" else int(value))
            else:
                self._write(address, struct.unpack_from(layout, data)[0])
            address, data = address + size // 2, data[size:]
        return bytes([function, len(read)]) + read if function in (3, 4) else request[:5]

    def _read(self, address: int) -> float:
        if address < 2 * _INPUTS and address % 2 == 0:
            channel, settings = address // 2, self._settings
            return self._volts(
                channel,
                settings[40000 + address],
                int(settings[41500 + channel]),
                differential=settings[41000 + channel] != _SINGLE_ENDED,
            )
        if 2000 <= address < 2000 + _LINES:
            self.outputs.pop(address - 2000, None)  # reading one line makes it an input
            return self._is_high(address - 2000)
        if address == 2800:
            return sum(self._is_high(line) << line for line in range(_LINES))
        known = self._settings | self.flash
        known |= {1000: self.dacs[0], 1002: self.dacs[1], 1902: SOURCE_A}
        known |= {2850: sum(1 << line for line in list(self.outputs)), 55100: 0x00112233}
        known |= {60000: 7, 60004: 1.0, 60010: self.pro, 60028: 0, 60052: TERMINALS_C + 273.15}
        if address not in known:
            raise _RefusedError(_ILLEGAL_ADDRESS)
        return known[address]

    def _write(self, address: int, value: float) -> None:
        if address in (1000, 1002):
            self.dacs[(address - 1000) // 2] = max(0.0, min(5.0, value))
        elif 2000 <= address < 2000 + _LINES:
            self.outputs[address - 2000] = bool(value)
        elif address == _CLEAR:
            if value == self.flash[_KEY]:
                self._fed_at = time.monotonic()
        elif address in self.flash:
            if self.flash[_ENABLE] and address != _ENABLE:
                raise _RefusedError(_FAILURE)
            self._fed_at = time.monotonic()
            self.flash[address] = value
            self.flash_writes += 1
        elif address in self._settings:
            self._settings[address] = self._checked(address, value)
        else:
            raise _RefusedError(_ILLEGAL_ADDRESS)

    def _checked(self, address: int, value: float) -> float:
        allowed: tuple[float, ...] = tuple(range(13 if self.pro else 9))
        if address < 41000:
            allowed, value = (10, 1, 0.1, 0.01), round(value, 6) or 10
        elif address < 41500:
            channel = address - 41000
            allowed = (_SINGLE_ENDED,) if channel % 2 else (_SINGLE_ENDED, channel + 1)
        if value not in allowed:
            raise _RefusedError(_ILLEGAL_VALUE)
        return value

    def _timeout_s(self) -> float:
        return self.flash[_TIMEOUT] if self.flash[_ENABLE] else 0

    def _expire(self) -> None:
        flash = self.flash
        for line in range(_LINES if flash[_SETS_LINES] else 0):
            state, output, inhibited = (
                int(flash[mask]) >> line & 1 for mask in (_STATE, _DIRECTION, _INHIBIT)
            )
            if output and not inhibited:
                self.outputs[line] = bool(state)
            elif not inhibited:
                self.outputs.pop(line, None)
        for dac, address in enumerate(_SETS_DAC):
            if flash[address]:
                self.dacs[dac] = flash[address + 2]
        if flash[_RESET]:
            self.restart()


def _layout(address: int) -> str:
    if address in _FLOATS:
        return ">f"
    return ">H" if 2000 <= address < 2000 + _LINES or 41000 <= address < 42000 else ">I"

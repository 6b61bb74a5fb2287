"""An autoranging handheld meter that sends its display a few times a second."""

from drivers.roles import Bad
from drivers.sim.emulators.signals import Signal
from drivers.sim.emulators.transport import Emulator

_FRAME_S = 0.35
_SEGMENTS = bytes.fromhex("7D055B1F273E7E157F3F")


class HandheldEmulator(Emulator):
    """Set `held` as the HOLD key would."""

    def __init__(self, chip: str, signal: Signal, speed: float = 1.0) -> None:
        self._chip, self._signal = chip, signal
        self.poll_s = max(0.002, _FRAME_S / speed)
        self.held = False

    def take(self, pending: bytearray) -> bytes | None:
        pending.clear()  # it has no receiver
        return None

    def idle(self, pending: bytearray) -> bytes:
        value = self._signal.source()
        if isinstance(value, Bad):
            return b""
        counts = 4000 if self._chip == "FS9721" else 6000
        # Decimals shown, and whether in thousandths; the finest range that holds the value wins.
        for decimals, milli in ((1, True), (3, False), (2, False), (1, False), (0, False)):
            digits = round(abs(value) * 10**decimals * (1000 if milli else 1))
            if digits < counts:
                break
        text = f"{digits:04d}" if digits < counts else None
        frame = self._fs9721 if self._chip == "FS9721" else self._fs9922
        return frame(text, decimals, milli, value < 0)

    def _fs9721(self, text: str | None, decimals: int, milli: bool, negative: bool) -> bytes:
        digits = [_SEGMENTS[int(digit)] for digit in text] if text else [0x00, 0x7D, 0x68, 0x00]
        digits[0] |= 0x80 * negative
        if decimals:
            digits[4 - decimals] |= 0x80
        nibbles = [
            (8 if self._signal.ac else 4) | 3,
            *(nibble for digit in digits for nibble in divmod(digit, 16)),
            *(0, 8 * milli, self.held, 8 if self._signal.unit == "A" else 4, 8),
        ]
        return bytes(place << 4 | nibble for place, nibble in enumerate(nibbles, start=1))

    def _fs9922(self, text: str | None, decimals: int, milli: bool, negative: bool) -> bytes:
        mode = 0x20 | (0x08 if self._signal.ac else 0x10) | 0x02 * self.held
        flags = bytes([mode, 0, 0x40 * milli, 0x40 if self._signal.unit == "A" else 0x80, 0])
        shown = f"{'-' if negative else '+'}{text or '?0:?'} {'0421'[decimals]}"
        return shown.encode() + flags + b"\r\n"

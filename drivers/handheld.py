"""Handheld meters that send their display unprompted, such as the UNI-T UT60 and UT61B to D.

Alone:

    from drivers.standalone import connect, direct

    with connect("fs9721", direct("voltage", 0, 300), port="COM4") as meter:
        print(meter.read())
"""

import contextlib
import re
import time
from collections.abc import Sequence
from typing import Any, ClassVar

from pydantic import Field, field_validator

from drivers.errors import InstrumentError
from drivers.handheld_frames import FRAME_BYTES, FS9721, FS9922, GARBLED, Chip
from drivers.links.addresses import occupied
from drivers.links.forms import Layout
from drivers.links.serial_port import Baud, Port, SerialSettings, open_port
from drivers.links.text import ReplyError
from drivers.links.traffic import Tap
from drivers.metering import MeterSettings, plan_measurement
from drivers.roles import Bad, Reading, Sensor, Wiring

_HID = "UNI-T's USB cable (UT-D04) makes no serial port: use its RS-232 cable (UT-D02)"


class HandheldSettings(SerialSettings, MeterSettings):
    port: Port
    """The serial port."""
    baud: Baud = 2400
    current_limit_a: float = Field(10, gt=0, le=100)
    """The rating of the socket in use. Many meters allow 10 A for a few seconds only; then use a
    shunt."""

    @field_validator("port")
    @classmethod
    def _not_hid(cls, port: str) -> str:
        if re.search(r"\bhid(raw|dev)?\d*\b", port, re.IGNORECASE):
            raise ValueError(_HID)
        return port


class Handheld(Sensor):
    Settings = HandheldSettings
    settings: HandheldSettings
    libraries = ("serial",)
    chip: ClassVar[Chip]

    def __init__(self, settings: HandheldSettings, wiring: Wiring) -> None:
        super().__init__(settings, wiring)
        self.measurement = plan_measurement(
            settings, wiring, "this meter", max_volts=750, max_amps=settings.current_limit_a
        )
        self._port: Any = None
        self._tap, self._layout = Tap(wiring.name), Layout(self.chip.layout)

    def resources(self) -> Sequence[str]:
        return occupied(self.settings.port)

    def open(self) -> str:
        self.close()
        try:
            # The cable's receiver is powered by DTR high against RTS low.
            self._port = open_port(self.settings.port, self.settings, rts=False)
        except InstrumentError as error:
            missing = "there is no port" in str(error)
            raise InstrumentError(f"{error}. {_HID}" if missing else str(error)) from None
        try:
            self._next_frame()
        except InstrumentError:
            self.close()
            raise
        return f"{self.chip.name} handheld meter"

    def close(self) -> None:
        port, self._port = self._port, None
        if port is not None:
            with contextlib.suppress(OSError):
                port.close()

    def read(self) -> Sequence[Reading]:
        plan = self.measurement
        try:
            shown = self.chip.decode(self._layout.checked(self._next_frame))
        except ReplyError as error:
            return error.readings(1)
        if isinstance(shown, Bad):
            return [shown]
        if (shown.unit, shown.ac) != (plan.unit, plan.ac):
            return [Bad(f"wrong function: set the dial to {plan.unit} {'AC' if plan.ac else 'DC'}")]
        return [plan.scale(shown.value)]

    def _next_frame(self) -> bytes:
        """The first frame to begin from now on; those that were waiting are old."""
        if self._port is None:
            raise InstrumentError(f"port {self.settings.port} is closed")
        deadline, window = time.monotonic() + self.settings.timeout_s, b""
        try:
            self._port.reset_input_buffer()
            while time.monotonic() < deadline:
                window = (window + bytes(self._port.read(1)))[-FRAME_BYTES:]
                if self.chip.frame.fullmatch(window):
                    self._tap.received(window.hex(" "))
                    return window
        except Exception as error:  # termios has an error class of its own
            self.close()
            raise InstrumentError(f"lost port {self.settings.port}: {error}") from None
        port = self.settings.port
        if not window:
            self._tap.remark("no frame")
            raise ReplyError(
                "timeout",
                f"the meter on {port} sends nothing; switch it on, press its RS232 key, and check "
                "the cable and the battery",
            )
        self._tap.received(window.hex(" "))
        raise ReplyError(
            GARBLED.cause,
            f"wrong model: {port} sends {window.hex(' ')}, not {self.chip.name} frames at "
            f"{self.settings.baud} baud; check the driver and the port",
        )


class Fs9721(Handheld):
    """A handheld meter with an FS9721 chip, such as the UNI-T UT60A or E."""

    chip = FS9721


class Fs9922(Handheld):
    """A handheld meter with an FS9922 chip, such as the UNI-T UT61B, C or D."""

    chip = FS9922

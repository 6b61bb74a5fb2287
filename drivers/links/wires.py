"""The ways by which bytes reach an instrument: a serial port, or VISA."""

import contextlib
import re
import sys
import threading
import time
import warnings
from typing import Any, Protocol

from drivers.errors import InstrumentError
from drivers.links.serial_port import SerialSettings, open_port, send_at_once

LONGEST_REPLY = 8192
DEVICE_CLEAR = b"\x03"
"""What stands for a GPIB device clear on the RS-232 port of a 34401A or 34970A."""

_VISA_LOCK = threading.Lock()  # PyVISA's manager is shared, and not safe to make in two threads
_AFTER_HOLD_OFF = 10  # the characters that a 34401A still takes once it has dropped DTR
_ADAPTER_S = 0.05  # for a USB adapter to empty its own buffer


class Wire(Protocol):
    """Open when it is made. A time-out is any error that has "timeout" in its name or text."""

    def send(self, data: bytes) -> None: ...

    def receive(self) -> bytes:
        """One reply, or as much of it as came in time."""

    def close(self, *, failed: bool) -> None: ...


class HeldOffError(Exception):
    """The instrument's handshake line does not let a command through."""


class SerialWire:
    def __init__(self, port: str, settings: SerialSettings, reply_end: str = "\n") -> None:
        self._port, self._settings = open_port(port, settings), settings
        self._sent_by, self._reply_end = 0.0, reply_end.encode()
        # pyserial takes the setting everywhere, but only Windows acts on it.
        self._paced = settings.flow_control == "dtr-dsr" and sys.platform != "win32"
        self._paced &= "://" not in port

    def send(self, data: bytes) -> None:
        if self._paced and data != DEVICE_CLEAR:  # which is how a hold-off is ended
            self._send_paced(data)
        else:
            self._port.write(data)
        self._sent_by = max(self._sent_by, time.monotonic()) + 11 * len(data) / self._settings.baud

    def receive(self) -> bytes:
        return bytes(self._port.read_until(self._reply_end, LONGEST_REPLY))

    def skip_waiting(self) -> bool:
        """Discard what has come, and say whether that ended within a line."""
        data, deadline = self._reply_end, time.monotonic() + self._settings.timeout_s
        while count := self._port.in_waiting:
            if time.monotonic() > deadline:
                raise InstrumentError("sends lines faster than they can be read; slow it down")
            data = self._port.read(count)
        return not data.endswith(self._reply_end)

    def close(self, *, failed: bool) -> None:
        if failed:
            with contextlib.suppress(Exception):  # or closing waits for a stalled handshake
                self._port.reset_output_buffer()
        else:  # closing may discard a command that is still on its way
            time.sleep(max(0.0, self._sent_by + _ADAPTER_S - time.monotonic()))
        self._port.close()

    def _send_paced(self, data: bytes) -> None:
        deadline = time.monotonic() + self._settings.timeout_s
        for start in range(0, len(data), _AFTER_HOLD_OFF):
            while not self._may_send():
                if time.monotonic() > deadline:
                    raise HeldOffError
                time.sleep(0.002)
            self._port.write(data[start : start + _AFTER_HOLD_OFF])
            self._port.flush()

    def _may_send(self) -> bool:
        try:
            return bool(self._port.dsr)
        except OSError:  # a port that has no such line
            return True


class VisaWire:
    def __init__(self, address: str, visa: str, timeout_s: float, reply_end: str = "\n") -> None:
        self._resource = open_resource(address, visa, timeout_s, reply_end)

    def send(self, data: bytes) -> None:
        self._resource.write_raw(data)

    def receive(self) -> bytes:
        return bytes(self._resource.read_bytes(LONGEST_REPLY, break_on_termchar=True))

    def close(self, *, failed: bool) -> None:
        self._resource.close()


class VisaGpibDevice(VisaWire):
    def poll(self) -> int:
        return int(self._resource.read_stb())

    def clear(self) -> None:
        self._resource.clear()


def is_timeout(error: Exception) -> bool:
    """Each VISA back end has errors of its own."""
    return "timeout" in f"{type(error).__name__} {error}".lower()


def absent(address: str) -> str:
    return f"nothing answers at {address}; check its power, cable and address"


def open_resource(address: str, visa: str, timeout_s: float, reply_end: str = "\n") -> Any:
    import pyvisa

    milliseconds = round(timeout_s * 1e3)
    try:
        with _VISA_LOCK, warnings.catch_warnings(action="ignore"):
            manager = pyvisa.ResourceManager("@py" if visa == "pyvisa-py" else "")
        resource = manager.open_resource(
            address, open_timeout=milliseconds, timeout=milliseconds, read_termination=reply_end
        )
        if address.upper().endswith("::SOCKET"):
            session = getattr(manager.visalib, "sessions", {}).get(resource.session)
            send_at_once(getattr(session, "interface", None))
        return resource
    except Exception as error:
        raise InstrumentError(_visa_advice(address, error)) from None


def _visa_advice(address: str, error: Exception) -> str:
    text, bus = " ".join(str(error).split()), address.partition("::")[0].rstrip("0123456789")
    if "install" in text.lower():
        return (
            f"{address} needs a {bus.upper()} driver, and none is installed; install "
            "NI-VISA or the Keysight IO Libraries with the adapter's own driver"
        )
    if re.search("INV_RSRC_NAME|parse|not a valid attribute", text):
        return f"{address!r} is not a VISA name, such as GPIB0::22::INSTR"
    if "RSRC_BUSY" in text or "RSRC_LOCKED" in text:
        return f"{address} is busy; close the other program that has it open"
    return f"{absent(address)} ({text})"

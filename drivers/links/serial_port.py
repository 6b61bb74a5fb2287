"""Opens a serial port for one user only, or says why it cannot be opened."""

import errno
import re
import socket
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, Field

from drivers.errors import InstrumentError
from drivers.settings import Section

_BY_SERIAL = "usb:"
FlowControl = Literal["none", "xon-xoff", "rts-cts", "dtr-dsr"]


def _framing(text: str) -> str:
    if not re.fullmatch("[78][NEO][12]", text.strip().upper()):
        raise ValueError('write data bits, parity and stop bits, such as "8N1" or "7E1"')
    return text.strip().upper()


def tidy_port(text: str) -> str:
    """Also from VISA's spellings: ASRL3::INSTR is COM3."""
    text = text.strip()
    if found := re.fullmatch(r"ASRL(.+?)(?:::INSTR)?", text, re.IGNORECASE):
        text = f"COM{found[1]}" if found[1].isdigit() else found[1]
    if found := re.fullmatch(r"(?:\\\\\.\\)?COM ?(\d+):?", text, re.IGNORECASE):
        return f"COM{int(found[1])}"
    if found := re.fullmatch(r"usb ?: ?([^:]+)", text, re.IGNORECASE):
        text = _BY_SERIAL + found[1]
    if not text or not text.isprintable():
        raise ValueError('name a port, such as "COM3" or "/dev/ttyUSB0"')
    if "://" in text and not re.fullmatch(r"(socket|rfc2217)://[^/?]+:\d{1,5}", text):
        raise ValueError('a port on the network is "socket://HOST:PORT" or "rfc2217://HOST:PORT"')
    return text


Framing = Annotated[str, AfterValidator(_framing)]
Port = Annotated[str, AfterValidator(tidy_port)]
Baud = Annotated[int, Field(ge=300, le=1_000_000)]
Timeout = Annotated[float, Field(ge=0.05, le=10)]


class SerialSettings(Section):
    """Each driver gives these the instrument's own defaults."""

    baud: Baud = 9600
    """The speed of a serial port."""
    framing: Framing = "8N1"
    """The data bits, parity and stop bits of a serial port."""
    flow_control: FlowControl = "none"
    """The flow control of a serial port."""
    timeout_s: Timeout = 2.0
    """How long to wait for one reply."""

    def describe(self) -> str:
        return f"{self.baud} baud, {self.framing}, flow control {self.flow_control}"


def usb_ports() -> dict[str, list[str]]:
    """The ports that are plugged in, by the name that their USB serial number gives them."""
    from serial.tools.list_ports import comports

    ports: dict[str, list[str]] = {}
    for port in comports():
        if port.serial_number:
            ports.setdefault(_BY_SERIAL + port.serial_number.upper(), []).append(port.device)
    return ports


def find_port(port: str) -> str:
    """Where "usb:SERIAL" is plugged in now. Any other name is returned as it is."""
    if not port.startswith(_BY_SERIAL) or "::" in port:
        return port
    devices = usb_ports().get(_BY_SERIAL + port.removeprefix(_BY_SERIAL).upper())
    if not devices:
        raise InstrumentError(_advice(port, FileNotFoundError(errno.ENOENT, "")))
    if len(devices) > 1:
        raise InstrumentError(
            f"{port} matches each of {', '.join(devices)}; name one of those instead"
        )
    return devices[0]


def open_port(port: str, settings: SerialSettings, *, rts: bool = True) -> Any:
    """A pyserial port, set up before it opens so that no line changes level twice."""
    import serial

    device = find_port(port)
    bits, parity, stop_bits = settings.framing[0], settings.framing[1], settings.framing[2]
    try:
        link = serial.serial_for_url(
            device,
            do_not_open=True,
            baudrate=settings.baud,
            bytesize=int(bits),
            parity=parity,
            stopbits=int(stop_bits),
            xonxoff=settings.flow_control == "xon-xoff",
            rtscts=settings.flow_control == "rts-cts",
            dsrdtr=settings.flow_control == "dtr-dsr",
            timeout=settings.timeout_s,
            write_timeout=None if port.startswith("rfc2217") else settings.timeout_s,
            exclusive=True,
        )
        link.dtr, link.rts = True, rts
        link.open()
        link.reset_input_buffer()
        send_at_once(getattr(link, "_socket", None))
    except Exception as error:  # termios has an error class of its own
        raise InstrumentError(_advice(port, error)) from None
    return link


def send_at_once(connection: object) -> None:
    """TCP holds a command back until the last is acknowledged: up to 0.2 s, if that had no reply.

    A vendor's VISA turns this off. pyserial and pyvisa-py do not, and offer no way that works.
    """
    if isinstance(connection, socket.socket):
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)


def _advice(port: str, error: Exception) -> str:
    code, text = getattr(error, "errno", None), str(error)
    # On Windows pyserial gives the cause only as text, and a busy port is a PermissionError.
    if code in (errno.EBUSY, errno.EAGAIN) or "PermissionError" in text:
        return f"port {port} is busy; close the other program that has it open"
    if code == errno.ENOENT or "FileNotFoundError" in text:
        return f"there is no port {port}; plug it in, or see `boilrig instruments` for the ports"
    if code == errno.EACCES:
        return f"no permission to use {port}; add this user to its group, usually dialout"
    if "://" in port:
        return f"cannot connect to {port}; check the address, and that the device is on"
    return f"port {port} cannot be opened: {text}"

"""One key for a device, however its address is spelt. Nothing is contacted, not even DNS."""

import contextlib
import ipaddress
import os
import re
import socket
import sys
from collections.abc import Callable
from pathlib import Path

from drivers.errors import InstrumentError
from drivers.links.serial_port import find_port, tidy_port

_WINDOWS_HOSTS = Path(os.environ.get("SYSTEMROOT", "C:/Windows"), "System32/drivers/etc/hosts")
HOSTS_FILE = _WINDOWS_HOSTS if sys.platform == "win32" else Path("/etc/hosts")
_THIS_COMPUTER = "127.0.0.1"
_HOST = r"(\[[^]]+\]|[^:]+)"
_SCPI_PORTS = (5024, 5025)  # where a LAN instrument serves what it also serves as inst0


def device_key(address: str) -> str:
    """Compare keys without regard to letter case. A name of unknown form is its own key.

    >>> device_key("gpib::05"), device_key("ASRL3::INSTR"), device_key("TCPIP::localhost::inst0")
    ('GPIB0::5::INSTR', 'COM3', 'TCPIP0::127.0.0.1::INSTR')
    """
    for pattern, spell in _FORMS:
        if found := re.fullmatch(pattern, address.strip(), re.IGNORECASE | re.ASCII):
            return spell(*found.groups())
    with contextlib.suppress(ValueError):
        address = tidy_port(address)
    return os.path.realpath(address) if address.startswith("/") else address


def occupied(address: str) -> list[str]:
    """Its key. A port that is named by its USB serial number also has the key of its place now."""
    keys = [device_key(address)]
    with contextlib.suppress(InstrumentError):
        keys.append(device_key(find_port(address)))
    return list(dict.fromkeys(keys))


def _host_key(host: str) -> str:
    host = host.lower().strip("[]").rstrip(".")
    if host in ("localhost", socket.gethostname().lower()):
        return _THIS_COMPUTER
    host = _listed_address(host) or host
    if re.fullmatch(r"\d{1,3}(\.\d{1,3}){3}", host, re.ASCII):  # a panel shows 010.000.000.007
        return ".".join(str(int(part)) for part in host.split("."))
    with contextlib.suppress(ValueError):
        number = ipaddress.IPv6Address(host)
        return _THIS_COMPUTER if number.is_loopback else f"[{number}]"
    return host


def _listed_address(name: str) -> str | None:
    with contextlib.suppress(OSError):
        for line in HOSTS_FILE.read_text(encoding="utf-8-sig", errors="replace").splitlines():
            if name in (words := line.partition("#")[0].lower().split())[1:]:
                return words[0]
    return None


def _socket(host: str, port: str) -> str:
    if int(port) in _SCPI_PORTS:
        return _lan(host, None)
    return f"TCPIP0::{_host_key(host)}::{int(port)}::SOCKET"


def _lan(host: str, device: str | None) -> str:
    device = re.sub(r"^(inst0?|hislip0(,4880)?)$", "", (device or "").lower())
    device = re.sub(r"(?<=,)0+(?=\d)", "", re.sub(r"^gpib,", "gpib0,", device))
    return "::".join(filter(None, ["TCPIP0", _host_key(host), device, "INSTR"]))


def _gpib(board: str, primary: str, secondary: str | None) -> str:
    numbers = (str(int(number)) for number in (primary, secondary) if number)
    return "::".join([f"GPIB{int(board or 0)}", *numbers, "INSTR"])


def _usb(maker: str, model: str, serial: str) -> str:
    numbers = (f"0x{int(n, 16 if 'x' in n.lower() else 10):04X}" for n in (maker, model))
    return "::".join(["USB0", *numbers, serial, "INSTR"])


_USB_NUMBER = r"(0x[0-9a-f]{1,4}|\d{1,5})"
_FORMS: tuple[tuple[str, Callable[..., str]], ...] = (
    (r"(GPIB\S+) on (.+)", lambda name, adapter: _behind_adapter(name, adapter)),
    (r"(.+) at (\S+):(\d{1,5})", lambda what, host, n: f"{what} at {_host_key(host)}:{int(n)}"),
    (r"GPIB(\d{0,3})::(\d{1,3})(?:::(\d{1,3}))?(?:::INSTR)?", _gpib),
    (rf"TCPIP\d*::{_HOST}::(\d{{1,5}})::SOCKET", _socket),
    (rf"(?:socket|rfc2217)://{_HOST}:(\d{{1,5}})", _socket),
    (rf"TCPIP\d*::{_HOST}(?:::(?!INSTR$)([^:]+))?(?:::INSTR)?", _lan),
    (rf"USB\d*::{_USB_NUMBER}::{_USB_NUMBER}::([^:]+)(?:::\d+)?(?:::INSTR|::RAW)?", _usb),
)


def _behind_adapter(name: str, adapter: str) -> str:
    """There the board's number means nothing."""
    return f"{device_key(re.sub(r'^[A-Za-z]+[0-9]*', 'GPIB', name))} on {device_key(adapter)}"

"""A Prologix GPIB-USB or GPIB-Ethernet adapter, named as pyvisa-py names it.

It is spoken to directly. In pyvisa-py 0.8 a serial poll also makes the instrument talk, and a read
gives up after 50 ms, so a slow meter could be neither polled nor waited for.
"""

import contextlib
import re
import threading
import time
from typing import Any, ClassVar

from drivers.errors import InstrumentError
from drivers.links.addresses import device_key
from drivers.links.gpib import TRANSFER_S
from drivers.links.serial_port import SerialSettings, open_port, tidy_port
from drivers.links.wires import LONGEST_REPLY

_SETTINGS = SerialSettings(baud=115_200, timeout_s=TRANSFER_S)
_SET_UP = (
    b"\n++savecfg 0\n"  # or each change of address is written to its EEPROM
    b"++mode 1\n++auto 0\n++eoi 1\n++eos 2\n++eot_enable 0\n++read_tmo_ms 800\n"
)
_GAVE_UP_S = 0.75  # a write that took this long ran into the adapter's time-out
_VERSION = re.compile(rb"GPIB.*\bver", re.IGNORECASE)
_SPECIAL = re.compile(rb"[\r\n\x1b+]")


def adapter_port(name: str) -> str:
    """The port behind an adapter's name.

    >>> adapter_port("PRLGX-TCPIP0::127.0.0.1::INTFC"), adapter_port("PRLGX-ASRL::5::INTFC")
    ('socket://127.0.0.1:1234', 'COM5')
    """
    text = name.strip()
    if found := re.fullmatch(r"PRLGX-TCPIP\d*::([\w.-]+)(?:::(\d{1,5}))?::INTFC", text, re.I):
        return f"socket://{found[1]}:{found[2] or 1234}"
    if found := re.fullmatch(r"PRLGX-ASRL\d*::(.+)::INTFC", text, re.I):
        return tidy_port(f"ASRL{found[1]}")
    if "::" in text:
        raise ValueError('write "PRLGX-TCPIP0::HOST::1234::INTFC" or "PRLGX-ASRL0::COM5::INTFC"')
    return tidy_port(text)


class _Adapter:
    """One connection for all the instruments on its bus, used by one of them at a time."""

    _all: ClassVar[dict[str, "_Adapter"]] = {}

    def __init__(self, port: str) -> None:
        self._name = port
        self._lock = threading.RLock()
        self._port: Any = None
        self._users: set[object] = set()
        self._in_step = False

    @classmethod
    def at(cls, port: str) -> "_Adapter":
        return cls._all.setdefault(device_key(port), cls(port))

    def join(self, user: object) -> None:
        self._users.add(user)

    def leave(self, user: object) -> None:
        self._users.discard(user)
        if not self._users:
            with self._lock:
                self._drop()

    def tell(self, address: str, line: bytes) -> None:
        """It goes out before anything is awaited. The adapter's version marks the end."""
        with self._lock:
            self._write(b"++addr %b\n%b\n++ver\n" % (address.encode(), line))
            began = time.monotonic()
            self._await_version()
            if time.monotonic() - began > _GAVE_UP_S:
                raise TimeoutError

    def ask(self, address: str, command: bytes) -> bytes:
        with self._lock:
            if not self._in_step:  # a late reply may be another instrument's
                self._write(b"++ver\n")
                self._await_version()
            self._write(b"++addr %b\n%b\n" % (address.encode(), command))
            self._in_step = False
            if not (reply := self._line()).endswith(b"\n"):
                raise TimeoutError
            self._in_step = not _VERSION.search(reply)
            return reply

    def _await_version(self) -> None:
        self._in_step, deadline = False, time.monotonic() + TRANSFER_S
        while not _VERSION.search(self._line()):
            if time.monotonic() > deadline:
                self._drop()
                raise InstrumentError(
                    f"the adapter at {self._name} does not answer ++ver; check its power and "
                    "cable, and that it is a Prologix"
                )
        self._in_step = True

    def _write(self, data: bytes) -> None:
        if self._port is None:
            try:
                self._port, self._in_step = open_port(self._name, _SETTINGS), False
            except InstrumentError as error:
                raise InstrumentError(f"its Prologix adapter: {error}") from None
            data = _SET_UP + data
        try:
            self._port.write(data)
        except Exception:
            self._drop()
            raise

    def _line(self) -> bytes:
        try:
            return bytes(self._port.read_until(b"\n", LONGEST_REPLY))
        except Exception:
            self._drop()
            raise

    def _drop(self) -> None:
        port, self._port, self._in_step = self._port, None, False
        if port is not None:
            with contextlib.suppress(OSError):
                port.close()


class PrologixDevice:
    def __init__(self, port: str, resource: str) -> None:
        primary, *secondary = re.findall(r"::(\d+)", resource)
        self._address = " ".join([primary, *(str(96 + int(number)) for number in secondary)])
        self._adapter = _Adapter.at(port)
        self._adapter.join(self)

    def send(self, data: bytes) -> None:
        self._adapter.tell(self._address, _SPECIAL.sub(b"\x1b\\g<0>", data.strip(b"\n")))

    def receive(self) -> bytes:
        return self._adapter.ask(self._address, b"++read eoi")

    def poll(self) -> int:
        reply = self._adapter.ask(self._address, b"++spoll").strip()
        return int(reply) if reply.isdigit() and len(reply) <= 3 else 0

    def clear(self) -> None:
        self._adapter.tell(self._address, b"++clr")

    def close(self, *, failed: bool) -> None:
        self._adapter.leave(self)

"""Commands and replies as lines of text, over VISA or a serial port."""

import contextlib
import math
import re
import threading
import time
import warnings
from collections.abc import Callable, Iterator
from typing import Any, Literal

from pydantic import field_validator

from drivers.errors import InstrumentError
from drivers.links.serial_port import Port, SerialSettings, open_port

_LONGEST_REPLY = 8192
_NUMBER = re.compile(r"[+-]?(\d+(\.\d*)?|\.\d+)([eE][+-]?\d{1,3})?", re.ASCII)
_VISA_LOCK = threading.Lock()  # PyVISA's manager is shared, and not safe to make in two threads


class ReplyError(InstrumentError):
    """A reply is missing or makes no sense. `cause` names the bad reading that results."""

    def __init__(self, cause: str, message: str) -> None:
        super().__init__(message)
        self.cause = cause


def garbled(reply: str) -> ReplyError:
    return ReplyError(
        "garbled reply", f"garbled reply {reply[:60]!r}; check the cable and the link's settings"
    )


def is_number(reply: str) -> bool:
    """Stricter than `float`, which also takes "nan" and "1_0"."""
    return _NUMBER.fullmatch(reply.strip()) is not None and math.isfinite(float(reply))


def parse_number(reply: str) -> float:
    if not is_number(reply):
        raise garbled(reply)
    return float(reply)


class LinkSettings(SerialSettings):
    """`resource` is a VISA name or a serial port; only the latter uses the serial keys."""

    resource: Port
    visa: Literal["auto", "pyvisa-py"] = "auto"

    @field_validator("resource")
    @classmethod
    def _a_visa_name(cls, name: str) -> str:
        if found := re.fullmatch(r"(\d+(?:\.\d+){3})(?::(\d+))?", name):
            raise ValueError(f'write "TCPIP0::{found[1]}::{found[2] or 5025}::SOCKET"')
        if name.isdigit():
            raise ValueError(f'write "GPIB0::{name}::INSTR" or "COM{name}"')
        if not is_serial(name) and not re.match(r"(GPIB|TCPIP|USB)\d*::", name, re.IGNORECASE):
            raise ValueError('is not a VISA name, such as "GPIB0::22::INSTR"')
        return name


def is_serial(resource: str) -> bool:
    return "::" not in resource or "://" in resource


class TextLink:
    """Closes itself on any failure, so that a late reply can never answer the next question."""

    def __init__(self, address: str, settings: SerialSettings, ending: str, visa: str = "auto"):
        self.address, self.serial = address, is_serial(address)
        self._settings, self._ending, self._visa = settings, ending, visa
        self._port: Any = None

    @property
    def is_open(self) -> bool:
        return self._port is not None

    def open(self) -> None:
        self.close()
        self._port = open_port(self.address, self._settings) if self.serial else self._open_visa()

    def close(self) -> None:
        port, self._port = self._port, None
        if port is not None:
            with contextlib.suppress(Exception):
                port.close()

    def write(self, command: str) -> None:
        self.send((command + self._ending).encode("ascii"))

    def send(self, data: bytes) -> None:
        with self._transfer():
            if self.serial:
                self._port.write(data)
            else:
                self._port.write_raw(data)

    def ask(self, command: str) -> str:
        self.write(command)
        return self._reply(command)

    def ask_until(self, command: str, fits: Callable[[str], object]) -> str:
        """Ask, and pass over replies that an earlier question left on their way."""
        self.write(command)
        deadline, reply = time.monotonic() + self._settings.timeout_s, ""
        while time.monotonic() < deadline:
            try:
                reply = self._reply(command)
            except ReplyError:
                if not reply:
                    raise
                break
            if fits(reply):
                return reply
        raise self._failure("garbled reply", f"answers {command} with {reply[:60]!r}")

    def _reply(self, command: str) -> str:
        with self._transfer(command):
            if self.serial:
                data = self._port.read_until(b"\n", _LONGEST_REPLY)
            else:
                data = self._port.read_bytes(_LONGEST_REPLY, break_on_termchar=True)
        text: str = data.decode("ascii", "replace").translate({0x11: None, 0x13: None}).strip()
        if not data:
            raise self._timeout(command)
        # VISA ends a reply at a GPIB end-of-message as well as at a line feed.
        if len(data) >= _LONGEST_REPLY or (self.serial and not data.endswith(b"\n")):
            raise self._failure("garbled reply", f"answers {command} with {text[:60]!r}")
        return text

    @contextlib.contextmanager
    def _transfer(self, command: str = "") -> Iterator[None]:
        if self._port is None:
            raise InstrumentError(f"the link to {self.address} is closed")
        try:
            yield
        except Exception as error:  # each VISA back end has errors of its own
            if "timeout" in f"{type(error).__name__} {error}".lower():
                raise self._timeout(command) from None
            self.close()
            if isinstance(error, ConnectionRefusedError):
                raise InstrumentError(self._absent()) from None
            raise InstrumentError(f"lost the link to {self.address}: {error}") from None

    def _timeout(self, command: str) -> ReplyError:
        what = f"answer {command}" if command else "take a command"
        return self._failure("timeout", f"does not {what} within {self._settings.timeout_s:g} s")

    def _failure(self, cause: str, what: str) -> ReplyError:
        if self.serial and self._port is not None:
            with contextlib.suppress(Exception):  # or closing waits for a stalled handshake
                self._port.reset_output_buffer()
        self.close()
        setting = f"it is set to {self._settings.describe()}" if self.serial else "its address"
        return ReplyError(
            cause,
            f"{self.address} {what}; check its power and cable, that it is the model which this "
            f"driver is for, and {'that ' if self.serial else ''}{setting}",
        )

    def _absent(self) -> str:
        return f"nothing answers at {self.address}; check its power, cable and address"

    def _open_visa(self) -> Any:
        import pyvisa

        milliseconds, port = round(self._settings.timeout_s * 1e3), None
        try:
            with _VISA_LOCK, warnings.catch_warnings(action="ignore"):
                manager = pyvisa.ResourceManager("@py" if self._visa == "pyvisa-py" else "")
            port = manager.open_resource(
                self.address, open_timeout=milliseconds, timeout=milliseconds, read_termination="\n"
            )
            # A raw socket has no device clear, and pyvisa-py's stand-in can loop for ever.
            if self.address.upper().startswith("GPIB"):
                port.clear()
        except Exception as error:
            if port is not None:
                with contextlib.suppress(Exception):
                    port.close()
            raise InstrumentError(self._visa_advice(error)) from None
        return port

    def _visa_advice(self, error: Exception) -> str:
        text, bus = " ".join(str(error).split()), self.address.split("::")[0].rstrip("0123456789")
        if "install" in text.lower():
            return (
                f"{self.address} needs a {bus.upper()} driver, and none is installed; install "
                "NI-VISA or the Keysight IO Libraries with the adapter's own driver"
            )
        if re.search("INV_RSRC_NAME|parse|not a valid attribute", text):
            return f"{self.address!r} is not a VISA name, such as GPIB0::22::INSTR"
        if "RSRC_BUSY" in text or "RSRC_LOCKED" in text:
            return f"{self.address} is busy; close the other program that has it open"
        return f"{self._absent()} ({text})"

"""Commands and replies as lines of text, over a serial port, VISA or GPIB."""

import contextlib
import math
import re
import time
from collections.abc import Callable, Iterator
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, field_validator, model_validator

from drivers.errors import InstrumentError
from drivers.links.addresses import device_key, occupied
from drivers.links.gpib import TRANSFER_S, Bus, GpibWire, Urgency
from drivers.links.prologix import PrologixDevice, adapter_port
from drivers.links.serial_port import Port, SerialSettings
from drivers.links.traffic import Tap, last_command, shown
from drivers.links.wires import (
    LONGEST_REPLY,
    HeldOffError,
    SerialWire,
    VisaGpibDevice,
    VisaWire,
    Wire,
    absent,
    is_timeout,
)
from drivers.roles import Bad

_ECHO = "echo"
_LISTEN_S = 0.3
_ON_A_BOARD = re.compile(r"GPIB\d*(::\d{1,2}){1,2}(::INSTR)?", re.IGNORECASE)
_NUMBER = re.compile(r"[+-]?(\d+(\.\d*)?|\.\d+)([eE][+-]?\d{1,3})?", re.ASCII)


class ReplyError(InstrumentError):
    """A reply is missing or makes no sense. `cause` names the bad reading that results."""

    def __init__(self, cause: str, message: str) -> None:
        super().__init__(message)
        self.cause = cause

    def readings(self, count: int) -> list[Bad]:
        return [Bad(self.cause, link=str(self))] * count


def garbled(reply: str, flaw: str = "") -> ReplyError:
    asked = f" to {command}" if (command := last_command()) else ""
    asked += f", {flaw}" if flaw else ""
    return ReplyError(
        "garbled reply",
        f"garbled reply {reply[:200]!r}{asked}; check the cable and the link's settings",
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
    """A full VISA name, or a serial port."""
    visa: Literal["auto", "pyvisa-py"] = "auto"
    """`auto` uses a manufacturer's VISA if one is installed, and otherwise pyvisa-py."""
    adapter: Annotated[str, AfterValidator(adapter_port)] | None = None
    """A Prologix adapter, through which a GPIB `resource` is reached."""

    @field_validator("resource")
    @classmethod
    def _a_visa_name(cls, name: str) -> str:
        if found := re.fullmatch(r"(\d+(?:\.\d+){3})(?::(\d+))?", name):
            raise ValueError(f'write "TCPIP0::{found[1]}::{found[2] or 5025}::SOCKET"')
        if name.isdigit():
            raise ValueError(f'write "GPIB0::{name}::INSTR" or "COM{name}"')
        if name.upper().startswith("PRLGX"):
            raise ValueError(f'write adapter = "{name}", and a resource such as "GPIB0::22::INSTR"')
        if not is_serial(name) and not re.match(r"(GPIB|TCPIP|USB)\d*::", name, re.IGNORECASE):
            raise ValueError('is not a VISA name, such as "GPIB0::22::INSTR"')
        return name

    @model_validator(mode="after")
    def _an_address_on_the_adapter(self) -> Self:
        if self.adapter and not _ON_A_BOARD.fullmatch(self.resource):
            raise ValueError('with an adapter, resource is a GPIB name such as "GPIB0::22::INSTR"')
        return self


def is_serial(resource: str) -> bool:
    return "::" not in resource or "://" in resource


def bus_of(resource: str) -> str | None:
    """The GPIB bus that a resource is on: a board's, or a LAN gateway's.

    >>> bus_of("GPIB::22"), bus_of("TCPIP0::localhost::gpib0,22::INSTR"), bus_of("COM3")
    ('GPIB0', 'localhost::gpib0', None)
    """
    if found := re.match(r"GPIB(\d*)::", resource, re.IGNORECASE):
        return f"GPIB{found[1] or 0}"
    found = re.match(r"TCPIP\d*::(.+::gpib\d*),", resource, re.IGNORECASE)
    return found[1] if found else None


class TextLink:
    """Closes itself on any failure, so that a late reply can never answer the next question."""

    def __init__(
        self,
        address: str,
        settings: SerialSettings,
        ending: str,
        visa: str = "auto",
        name: str = "",
        *,
        reply_end: str = "\n",
        may_echo: bool = False,
    ) -> None:
        """`name` is the instrument's, for the traffic log."""
        self._reply_end, self._may_echo = reply_end, may_echo
        self.address, self.serial = address, is_serial(address)
        self.adapter = settings.adapter if isinstance(settings, LinkSettings) else None
        self.bus = device_key(self.adapter) if self.adapter else bus_of(device_key(address))
        self.urgency = Urgency.READING
        self.advice = ""
        """What to check after a missing or garbled reply, in place of the usual advice."""
        self._settings, self._ending, self._visa = settings, ending, visa
        self._tap = Tap(name or address)
        self._wire: Wire | None = None
        self._unanswered: list[str] = []

    @property
    def is_open(self) -> bool:
        return self._wire is not None

    def resources(self) -> list[str]:
        if self.adapter:
            return [device_key(f"{self.address} on {port}") for port in occupied(self.adapter)]
        return occupied(self.address)

    def open(self) -> None:
        self._connect(self._settings)
        if isinstance(wire := self._wire, GpibWire):
            with self._transfer("a device clear"):
                self._tap.sent("device clear")
                wire.clear()

    def close(self, *, failed: bool = False) -> None:
        wire, self._wire = self._wire, None
        if wire is not None:
            with contextlib.suppress(Exception):
                wire.close(failed=failed)

    def send_blind(self, *commands: str, listen: bool = False) -> list[str]:
        """On a link of its own, ahead of other users of the bus, with no reply or handshake.

        With `listen`, it then returns the lines that come within a moment.
        """
        changes: dict[str, object] = {"flow_control": "none"}
        if listen:
            changes["timeout_s"] = _LISTEN_S
        replies: list[str] = []
        with self.ahead_of_all():
            self._connect(self._settings.model_copy(update=changes))
            try:
                # On a port, the first line ending ends whatever the failure left half sent.
                for command in ("", *commands) if self.serial else commands:
                    self.write(command)
                deadline = time.monotonic() + _LISTEN_S
                with contextlib.suppress(InstrumentError):
                    while listen and time.monotonic() < deadline:
                        replies.append(self._reply(commands[-1]))
            finally:
                self.close()
        return replies

    def skip_waiting(self, *, whole_lines: bool) -> None:
        """On a port, pass over what has come so far, so that the next line is a fresh one."""
        if isinstance(wire := self._wire, SerialWire):
            with self._transfer("a line", answering=True):
                if wire.skip_waiting() and whole_lines:
                    wire.receive()

    def listen(self) -> str:
        """The next line from an instrument that prints unasked."""
        return self._reply("with a line")

    @contextlib.contextmanager
    def ahead_of_all(self) -> Iterator[None]:
        usual, self.urgency = self.urgency, Urgency.OFF
        try:
            yield
        finally:
            self.urgency = usual

    def write(self, command: str) -> None:
        self._unanswered = [*self._unanswered[-8:], command]
        self.send((command + self._ending).encode("ascii"))

    def send(self, data: bytes) -> None:
        with self._transfer(shown(data.strip())) as wire:
            self._tap.sent(data)
            wire.send(data)

    def ask(self, command: str) -> str:
        self.write(command)
        return self._reply(command)

    def ask_until(self, command: str, fits: Callable[[str], object]) -> str:
        """Ask, and pass over replies that an earlier question left on their way."""
        self.write(command)
        deadline, reply = time.monotonic() + self._settings.timeout_s, None
        while reply is None or time.monotonic() < deadline:
            try:
                reply = self._reply(command)
            except ReplyError as error:
                if not reply or error.cause == _ECHO:
                    raise
                break
            if fits(reply):
                return reply
        raise self._failure("garbled reply", f"answers {command} with {reply[:60]!r}")

    def _connect(self, settings: SerialSettings) -> None:
        self.close()
        self._unanswered = []
        self._tap.remark(f"opening {self.address}" + (f" on {self.bus}" if self.adapter else ""))
        try:
            self._wire = self._new_wire(settings)
        except InstrumentError as error:
            self._tap.remark(str(error))
            raise

    def _new_wire(self, settings: SerialSettings) -> Wire:
        if self.serial:
            return SerialWire(self.address, settings, self._reply_end)
        if self.bus is None:
            return VisaWire(self.address, self._visa, settings.timeout_s, self._reply_end)
        device = (
            PrologixDevice(self.adapter, self.address)
            if self.adapter
            else VisaGpibDevice(self.address, self._visa, TRANSFER_S)
        )
        return GpibWire(device, Bus.named(self.bus), self.address, settings.timeout_s)

    def _reply(self, command: str) -> str:
        with self._transfer(command, answering=True) as wire:
            data = wire.receive()
        if not data:
            raise self._timeout(f"answer {command}")
        self._tap.received(data)
        text = data.decode("ascii", "replace").translate({0x11: None, 0x13: None}).strip()
        sent, self._unanswered = [] if self._may_echo else self._unanswered, []
        if (first := text.lstrip("\x03").partition("\r")[0]) and first in sent:
            advice = "switch off the echo on its panel or in the adapter, and check for a short"
            raise self._failure(_ECHO, f"answers {command} with an echo, {text[:60]!r}", advice)
        # VISA ends a reply at a GPIB end-of-message as well as at a line feed.
        ended = data.endswith(self._reply_end.encode())
        if len(data) >= LONGEST_REPLY or (self.serial and not ended):
            raise self._failure("garbled reply", f"answers {command} with {text[:60]!r}")
        return text

    @contextlib.contextmanager
    def _transfer(self, command: str, *, answering: bool = False) -> Iterator[Wire]:
        if self._wire is None:
            raise InstrumentError(f"the link to {self.address} is closed")
        if isinstance(self._wire, GpibWire):
            self._wire.urgency = self.urgency
        try:
            yield self._wire
        except HeldOffError:
            advice = 'use a null-modem cable with DTR and DSR wired, or set flow_control = "none"'
            what = f"does not accept {command}: DSR stays low"
            raise self._failure("timeout", what, advice) from None
        except Exception as error:  # each VISA back end has errors of its own
            if is_timeout(error):
                raise self._timeout(f"{'answer' if answering else 'accept'} {command}") from None
            self.close(failed=True)
            if isinstance(error, InstrumentError):
                text = str(error)
            elif isinstance(error, ConnectionRefusedError) or "NLISTENERS" in str(error):
                text = absent(self.address)
            else:
                text = (
                    f"lost the link to {self.address} at {command} ({error}); check its power and "
                    "cable"
                )
            self._tap.remark(text)
            raise InstrumentError(text) from None

    def _timeout(self, what: str) -> ReplyError:
        return self._failure("timeout", f"does not {what} within {self._settings.timeout_s:g} s")

    def _failure(self, cause: str, what: str, advice: str = "") -> ReplyError:
        self.close(failed=True)
        self._tap.remark(what)
        setting = f"that it is set to {self._settings.describe()}" if self.serial else "its address"
        usual = f"check its power and cable, that it is this driver's model, and {setting}"
        return ReplyError(cause, f"{self.address} {what}; {advice or self.advice or usual}")

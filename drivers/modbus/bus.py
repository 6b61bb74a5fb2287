"""One Modbus station on a serial line, which it may share with others."""

import contextlib
import threading
from collections.abc import Callable
from typing import Any, ClassVar, Literal, TypeVar

from pydantic import Field

from drivers.errors import InstrumentError
from drivers.links.addresses import device_key
from drivers.links.serial_port import Port, SerialSettings, Timeout, open_port
from drivers.links.text import ReplyError
from drivers.links.traffic import Tap

Result = TypeVar("Result")
_HEADER = 4  # bytes in which a true reply may be like its request
_MARKER_WORDS = 3
"""No other request is for this many, so its reply can be told from any that is late."""


class StationSettings(SerialSettings):
    port: Port
    """The serial port."""
    address: int = Field(1, ge=1, le=247)
    """The controller's Modbus address."""
    mode: Literal["rtu", "ascii"] = "rtu"
    """The Modbus mode."""
    local_echo: bool = False
    """True for an RS-485 adapter that receives what it sends."""
    timeout_s: Timeout = 1.0  # a Eurotherm can take half a second


class _Line:
    _all: ClassVar[dict[str, "_Line"]] = {}

    def __init__(self) -> None:
        self.lock = threading.RLock()
        self.users: set[object] = set()
        self.port: Any = None

    @classmethod
    def of(cls, port: str) -> "_Line":
        return cls._all.setdefault(device_key(port), cls())

    def drop(self) -> None:
        port, self.port = self.port, None
        if port is not None:
            with contextlib.suppress(OSError):
                port.close()


class _TappedPort:
    """A port as the Modbus library sees it. It keeps the latest request, and what came back."""

    def __init__(self, port: Any, tap: Tap) -> None:
        self.real, self._tap = port, tap
        self.request = self.reply = b""

    def write(self, data: bytes) -> object:
        self.request, self.reply = bytes(data), b""
        self._tap.sent(self.request.hex(" "))
        return self.real.write(data)

    def read(self, size: int) -> bytes:
        data = bytes(self.real.read(size))
        self.reply += data
        if data:
            self._tap.received(data.hex(" "))
        return data

    def __getattr__(self, name: str) -> Any:
        return getattr(self.real, name)


class Station:
    """A reply does not say which register it is for, so after any failure it gets in step anew."""

    def __init__(self, settings: StationSettings, marker_at: int, name: str) -> None:
        self._settings, self._marker_at = settings, marker_at
        self._name = f"Modbus address {settings.address} on {settings.port}"
        self._line, self._tap = _Line(), Tap(name)
        self._client: Any = None
        self._in_step = False

    def open(self) -> None:
        import minimalmodbus

        self.close()
        settings = self._settings
        self._line = line = _Line.of(settings.port)
        with line.lock:
            self._tap.remark(f"opening {self._name}")
            try:
                line.port = line.port or open_port(settings.port, settings)
            except InstrumentError as error:
                self._tap.remark(str(error))
                raise
            line.users.add(self)
            self._client = minimalmodbus.Instrument(line.port, settings.address, settings.mode)
        self._client.serial = _TappedPort(line.port, self._tap)
        self._client.handle_local_echo = settings.local_echo
        self._in_step = False

    def close(self) -> None:
        with self._line.lock:
            self._client = None
            self._line.users.discard(self)
            if not self._line.users:
                self._line.drop()

    def read_word(self, register: int) -> int:
        return int(self._exchange(register, lambda client: client.read_register(register)))

    def read_bit(self, bit: int) -> int:
        return int(self._exchange(bit, lambda client: client.read_bit(bit, functioncode=2)))

    def read_float(self, register: int) -> float:
        return float(self._exchange(register, lambda client: client.read_float(register)))

    def write_word(self, register: int, word: int) -> None:
        # The library's default is function 16, which the Delta and the Novus N1100 lack.
        self._exchange(
            register, lambda client: client.write_register(register, word, functioncode=6)
        )

    def write_float(self, register: int, value: float) -> None:
        self._exchange(register, lambda client: client.write_float(register, value))

    def _exchange(self, register: int, request: Callable[[Any], Result]) -> Result:
        import minimalmodbus

        with self._line.lock:
            if self._client is None or self._client.serial.real is not self._line.port:
                raise InstrumentError(f"port {self._settings.port} is closed")
            try:
                if not self._in_step:
                    self._get_in_step()
                self._in_step = False
                result = request(self._client)
            except minimalmodbus.SlaveReportedException as error:
                raise InstrumentError(
                    f"{self._name} refuses register {register} ({str(error).lower()}); check the "
                    "model, and that the set-point is within the limits on its panel"
                ) from None
            except (minimalmodbus.MasterReportedException, ValueError):
                raise self._no_reply() from None
            except Exception as error:  # termios has an error class of its own
                self._line.drop()
                raise InstrumentError(
                    f"lost port {self._settings.port} ({error}); check its adapter"
                ) from None
            self._in_step = True
            return result

    def _get_in_step(self) -> None:
        import minimalmodbus

        try:
            self._client.read_registers(self._marker_at, _MARKER_WORDS)
        except minimalmodbus.InvalidResponseError:
            # The late reply came first. Let the line fall silent, and ask once more.
            self._client.serial.read(256)
            self._client.read_registers(self._marker_at, _MARKER_WORDS)

    def _no_reply(self) -> ReplyError:
        settings, port = self._settings, self._client.serial
        request, reply = port.request, port.reply
        # An echo may be cut short, where the library expected a shorter reply.
        echoed = len(reply) > _HEADER and request.startswith(reply[: len(request)])
        advice = (
            f"check its power, the A and B wires, and that its panel has this address, "
            f"{settings.mode.upper()}, {settings.baud} baud and {settings.framing}"
        )
        if echoed and not settings.local_echo:
            advice = "the RS-485 adapter receives what it sends: set local_echo = true"
        elif echoed:
            reply = reply[len(request) :]
        elif settings.local_echo:
            advice = f"no echo came: set local_echo = false, or {advice}"
        asked = request.hex(" ")
        what = (
            f"answers {asked} with {reply[:40].hex(' ')}" if reply else f"does not answer {asked}"
        )
        self._tap.remark(what)
        return ReplyError("garbled frame" if reply else "timeout", f"{self._name} {what}; {advice}")

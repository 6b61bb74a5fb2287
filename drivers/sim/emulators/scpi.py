"""The grammar of SCPI, and its error queue. An instrument adds its table of commands."""

import re
from collections.abc import Callable

from drivers.links.text import is_number
from drivers.sim.emulators.signals import Wires
from drivers.sim.emulators.transport import Emulator, take_line

Handler = Callable[[str], str | None]
"""Takes a command's parameters, and returns the reply to a query."""


class ScpiError(Exception):
    """Its arguments are the code and the text that are queued."""


OUT_OF_RANGE = (-222, "Data out of range")
ILLEGAL = (-224, "Illegal parameter value")
CONFLICT = (-221, "Settings conflict")
METER_FUNCTIONS = {
    "VOLT": "VOLTage[:DC]",
    "VOLT:AC": "VOLTage:AC",
    "CURR": "CURRent[:DC]",
    "CURR:AC": "CURRent:AC",
}


def number(text: str, low: float, high: float) -> float:
    if not text:
        raise ScpiError(-109, "Missing parameter")
    if not is_number(text):
        raise ScpiError(-104, "Data type error")
    if not low <= float(text) <= high:
        raise ScpiError(*OUT_OF_RANGE)
    return float(text)


def choice(text: str, *spellings: str) -> str:
    """The short form of the one that `text` spells."""
    for spelling in spellings:
        if _pattern(spelling).fullmatch(text.strip()):
            return re.sub(r"\[.*?\]|[a-z]", "", spelling)
    raise ScpiError(*ILLEGAL)


def switch(text: str) -> bool:
    return choice(text, "ON", "1", "OFF", "0") in ("ON", "1")


def scientific(value: float) -> str:
    return f"{max(-9.9e37, min(9.9e37, value)):+.8E}"


def _pattern(spelling: str) -> re.Pattern[str]:
    """From a manual's notation: capitals are the short form, and brackets are optional."""
    text = re.sub(r"[a-z]+", lambda long: f"({long[0]})?", re.sub(r"[*?]", r"\\\g<0>", spelling))
    return re.compile(text.replace("[", "(").replace("]", ")?"), re.IGNORECASE)


class ScpiEmulator(Emulator):
    """A command that it does not know gets no reply, only an entry in the error queue."""

    queue_depth = 20

    def __init__(self, identity: str, *, serial: bool) -> None:
        self.identity, self.serial = identity, serial
        self.errors: list[tuple[int, str]] = []
        self.queues_errors = True
        self.wires = Wires()
        self._commands: list[tuple[re.Pattern[str], Handler]] = []
        self.add("*IDN?", lambda _: self.identity)
        self.add("*CLS", lambda _: self.errors.clear())
        self.add("*RST", lambda _: self.reset())
        self.add("*OPC?", lambda _: "1")
        self.add("SYSTem:ERRor?", self._oldest_error)
        self.reset()

    def reset(self) -> None:
        """Take the state that it has at power-on."""

    def add(self, spelling: str, handler: Handler) -> None:
        self._commands.append((_pattern(spelling), handler))

    def add_ports(self, spelling: str, channels: str) -> None:
        """A card's digital ports of eight lines, whose channel numbers fit a pattern."""

        def port(text: str) -> int:
            if not (found := re.search(rf"\(@({channels})\)$", text)):
                raise ScpiError(*OUT_OF_RANGE)
            return int(found[1])

        def drive(text: str) -> None:
            self.wires.drive_port(port(text), int(number(text.partition(",")[0], 0, 255)))

        self.add(spelling, drive)
        self.add(f"{spelling}?", lambda text: f"{self.wires.port(port(text)):+d}")

    def take(self, pending: bytearray) -> bytes | None:
        if (line := take_line(pending, b"\n")) is None:
            return None
        if self.serial:
            line = line.rpartition("\x03")[2]
        replies = self._run(line)
        ending = "\r\n" if self.serial else "\n"
        return (";".join(replies) + ending).encode("ascii", "replace") if replies else b""

    def _run(self, line: str) -> list[str]:
        replies, path = [], ""
        for command in filter(None, map(str.strip, line.split(";"))):
            header, _, parameters = command.partition(" ")
            if not header.startswith("*"):  # after a semicolon, a header goes on from the last
                header = header[1:] if header.startswith(":") else path + header
                path = header[: header.rfind(":") + 1]
            handler = next((h for known, h in self._commands if known.fullmatch(header)), None)
            try:
                if handler is None:
                    raise ScpiError(-113, "Undefined header")
                if (reply := handler(parameters.strip())) is not None:
                    replies.append(reply)
            except ScpiError as error:
                if self.queues_errors:
                    self.errors.append(error.args)
                if len(self.errors) > self.queue_depth:
                    self.errors[self.queue_depth - 1 :] = [(-350, "Too many errors")]
                break
        return replies

    def _oldest_error(self, _: str) -> str:
        code, text = self.errors.pop(0) if self.errors else (0, "No error")
        return f'{code:+d},"{text}"'

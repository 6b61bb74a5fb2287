"""A Julabo circulator or chiller on RS-232.

Alone:

    from drivers.standalone import connect, direct

    with connect("julabo", direct("temperature", -50, 200), bath=True, port="COM3") as bath:
        bath.set_temperature(10.0)
        print(bath.read())
"""

import re
import time
from collections.abc import Sequence

from pydantic import Field

from drivers.baths import require_temperatures, set_point_refused
from drivers.errors import InstrumentError
from drivers.links.forms import Layout, layout_of
from drivers.links.serial_port import Baud, FlowControl, Framing, Port, SerialSettings
from drivers.links.text import ReplyError, TextLink, garbled, parse_number
from drivers.links.text_instrument import TextInstrument
from drivers.roles import Bad, Bath, Reading, Wiring

QUERIES = {"": "in_pv_00", "bath": "in_pv_00", "external": "in_pv_02", "set-point": "in_sp_00"}
_STATUS = re.compile(r"(-?\d{1,4}) +([A-Za-z].*)", re.ASCII)
_REMOTE_STOP, _REMOTE_START = 2, 3
_WARNINGS = (-3, -4)
"""Too warm and too cold. The unit runs on, and shows these in place of its state."""
_AFTER_REPLY_S = 0.01


class JulaboSettings(SerialSettings):
    port: Port
    """The serial port."""
    baud: Baud = 4800
    framing: Framing = "7E1"
    flow_control: FlowControl = "rts-cts"
    decimals: int = Field(1, ge=0, le=2)
    """The number of decimals of the set-point."""
    write_pause_s: float = Field(0.25, ge=0, le=2)
    """How long to wait after sending a setting."""


def parse_status(reply: str) -> tuple[int, str]:
    if not (found := _STATUS.fullmatch(reply)):
        raise garbled(reply)
    return int(found[1]), found[2]


def parse_temperature(reply: str) -> Reading:
    return Bad("sensor break") if re.fullmatch(r"-{2,}\.?-*", reply) else parse_number(reply)


class Julabo(TextInstrument, Bath):
    """A Julabo circulator or chiller.

    It acknowledges nothing, so every setting is read back. It is left running on `close`.
    """

    Settings = JulaboSettings
    settings: JulaboSettings

    def __init__(self, settings: JulaboSettings, wiring: Wiring) -> None:
        super().__init__(
            settings, wiring, TextLink(settings.port, settings, "\r", name=wiring.name)
        )
        require_temperatures(wiring, QUERIES)
        self._set_point: str | None = None
        self._ready_at = 0.0
        self._layouts = {query: Layout(layout_of) for query in QUERIES.values()}
        self._has_selector: bool | None = None

    def set_up(self) -> str:
        self._set_point = None
        self._wait()
        version = self.link.ask_until("version", lambda reply: reply[:1].isalpha())
        time.sleep(_AFTER_REPLY_S)
        self.link.ask_until("status", _STATUS.fullmatch)
        self._ready_at = time.monotonic() + _AFTER_REPLY_S
        return version

    def measure(self) -> Sequence[Reading]:
        queries = (QUERIES[entry.address.lower()] for entry in self.wiring.inputs)
        return [parse_temperature(self._number(query)) for query in queries]

    def verify_outputs(self) -> None:
        if self.wiring.drives_bath:
            self._is_running()
            self._require_t1()

    def set_temperature(self, celsius: float) -> None:
        self.restore_link()
        wanted = f"{round(celsius, self.settings.decimals) + 0.0:.{self.settings.decimals}f}"
        running = self._is_running()
        self._require_t1()
        if wanted != self._set_point or not running:  # a power cut stops it, and it forgets
            self._set_point = None
            self._tell(f"out_sp_00 {wanted}")
            if (kept := parse_number(self._number("in_sp_00"))) != float(wanted):
                raise set_point_refused(kept, f"{wanted} ({self._ask('status')})")
            self._set_point = wanted
        if not running:
            self._tell("out_mode_05 1")
            if not self._is_running():
                raise InstrumentError("does not start; look at its panel")

    def _is_running(self) -> bool:
        code, text = parse_status(self._ask("status"))
        if code not in (_REMOTE_STOP, _REMOTE_START, *_WARNINGS):
            # A refused command is reported once, and an alarm for as long as it lasts.
            code, text = parse_status(self._ask("status"))
        if code in _WARNINGS:
            return parse_number(self._ask("in_mode_05")) == 1
        if code < 0:
            raise InstrumentError(f"reports fault {code} {text}; look at its panel")
        if code not in (_REMOTE_STOP, _REMOTE_START):
            raise InstrumentError(f"is in {text}; switch it to remote control on its panel")
        return code == _REMOTE_START

    def _require_t1(self) -> None:
        """`out_sp_00` sets T1, and is read back as set even while the unit follows T2."""
        if self._has_selector is False:
            return
        try:
            selected = parse_number(self._ask("in_mode_01"))
        except ReplyError as error:
            if self._has_selector or error.cause != "timeout":
                raise
            # A unit with one set-point gives no reply, and then says that it was asked wrongly.
            self.link.open()
            if parse_status(self._ask("status"))[0] in (_REMOTE_STOP, _REMOTE_START):
                raise
            self._has_selector = False
            return
        self._has_selector = True
        if selected != 0:
            raise InstrumentError(
                f"follows set-point T{selected + 1:g} (in_mode_01 is {selected:g}), and boilrig "
                "sets T1; select T1 on its panel"
            )

    def _number(self, query: str) -> str:
        return self._layouts[query].checked(lambda: self._ask(query))

    def _ask(self, query: str) -> str:
        self._wait()
        reply = self.link.ask(query)
        self._ready_at = time.monotonic() + _AFTER_REPLY_S
        return reply

    def _tell(self, command: str) -> None:
        self._wait()
        self.link.write(command)
        # The pause counts from the command's last bit on the wire.
        sending_s = 10 * (len(command) + 1) / self.settings.baud
        self._ready_at = time.monotonic() + sending_s + self.settings.write_pause_s

    def _wait(self) -> None:
        time.sleep(max(0.0, self._ready_at - time.monotonic()))

"""What every heater's supply on a text link does: off needs no reply, and a stop stays."""

from abc import abstractmethod
from collections.abc import Sequence

from drivers.errors import InstrumentError, SwitchedOffError
from drivers.heating import refusal_to_heat
from drivers.links.text_instrument import TextInstrument
from drivers.roles import Heater, HeaterLimits

_SWITCHED_OFF = (
    "its output was switched off at its panel, by its own protection or by a power failure; it "
    "stays off. Find the cause, then resume"
)


class TextSupply(TextInstrument, Heater):
    """Once it finds its output off uncommanded, this object never switches it on again."""

    drives = ("voltage", "current", "relay")
    exclusive = True
    _armed = _on = _unreachable = False
    _should_be_on = False
    """It was read back as on, and no off has been sent since."""
    _stopped = ""
    """Why it stays off."""

    @abstractmethod
    def off_commands(self) -> tuple[Sequence[str], str, str]:
        """What it needs on a new link, the question whether it is on, and the off command."""

    @abstractmethod
    def means_off(self, reply: str) -> bool: ...

    @abstractmethod
    def write_off(self) -> None:
        """Send the off command, and read it back."""

    def off(self) -> None:
        with self.link.ahead_of_all():
            if self._opened and not self.link.is_open:
                self.send_off()
                super().restore_link()
            self._should_be_on = False
            self.write_off()
        self._on = False

    def send_off(self) -> None:
        """After a time with no link, this off would hide a person's. Then a question goes just
        ahead of it, and its reply is read afterwards."""
        first, question, off = self.off_commands()
        # On GPIB the next command discards a reply that has not been read.
        asks = self._should_be_on and self._unreachable and self.link.bus is None
        self._unreachable = True
        replies = self.link.send_blind(*first, *([question] if asks else []), off, listen=asks)
        self._should_be_on = self._unreachable = False
        if any(map(self.means_off, replies)):
            self._stopped = self._stopped or _SWITCHED_OFF

    def restore_link(self) -> None:
        """Asking who it is would feed its watchdog, so an output that is on goes off first."""
        if self._on and self._opened and not self.link.is_open:
            self.off()
        super().restore_link()

    def _require_allowed(self, volts: float, *, by_current: bool) -> None:
        refusal = refusal_to_heat(volts, self.wiring, armed=self._armed)
        if not refusal and by_current != (self._limits().drive == "current"):
            # It would raise the other's limit.
            refusal = InstrumentError(f'its limits are set for drive = "{self._limits().drive}"')
        if refusal:
            self.off()
            raise refusal
        self._require_not_stopped()

    def _require_not_stopped(self, *, found_off: bool = False) -> None:
        self._stopped = self._stopped or (_SWITCHED_OFF if found_off else "")
        if self._stopped:
            self.off()
            raise SwitchedOffError(self._stopped)

    def _limits(self) -> HeaterLimits:
        if self.wiring.heater is None:
            raise InstrumentError("the rig file gives this supply no heater")
        return self.wiring.heater

"""The life cycle of an instrument that is spoken to in lines of text."""

import contextlib
from abc import abstractmethod
from collections.abc import Sequence

from drivers.errors import InstrumentError
from drivers.identities import require_same
from drivers.links.serial_port import SerialSettings
from drivers.links.text import ReplyError, TextLink
from drivers.roles import Reading, Sensor, Wiring


class TextInstrument(Sensor):
    """After a missing or garbled reply it starts afresh: the instrument may have been reset."""

    libraries = ("serial", "pyvisa", "pyvisa_py")

    def __init__(self, settings: SerialSettings, wiring: Wiring, link: TextLink) -> None:
        super().__init__(settings, wiring)
        self.link = link
        self._identity = ""
        self._opened = False

    def resources(self) -> Sequence[str]:
        return self.link.resources()

    def open(self) -> str:
        self._identity = self._connect(None)
        return self._identity

    def _connect(self, known: str | None) -> str:
        self.link.open()
        try:
            require_same(known, identity := self.set_up())
        except BaseException:
            self.link.close()
            raise
        self._opened = True
        return identity

    def close(self) -> None:
        if self.link.is_open:
            with contextlib.suppress(InstrumentError):
                self.hand_back()
        self._opened = False
        self.link.close()

    def read(self) -> Sequence[Reading]:
        try:
            self.restore_link()
            return self.measure()
        except ReplyError as error:
            self.link.close(failed=True)
            if not self._opened:
                raise
            return error.readings(len(self.wiring.inputs))

    def restore_link(self) -> None:
        """One new start after a failed reading. If that fails too, the link counts as lost."""
        if self._opened and not self.link.is_open:
            self._opened = False
            self._connect(self._identity if self.wiring.heater else None)

    @abstractmethod
    def set_up(self) -> str:
        """Get in step with the instrument, check its model, configure it; return its identity."""

    @abstractmethod
    def measure(self) -> Sequence[Reading]:
        """One reading per input; `ReplyError` if the reply is not one."""

    def hand_back(self) -> None:
        """Leave the instrument usable from its own panel."""

"""Calling drivers, which may come from any package, without trusting what they raise or return."""

import contextlib
import numbers
from collections.abc import Sequence

from boiling.errors import InputError
from daq.acquire.clock import monotonic
from drivers.errors import InstrumentError
from drivers.identities import require_same
from drivers.roles import Bad, Bath, Heater, Instrument, Reading, Sensor

OPEN_S = 12.0
"""The longest wait for an instrument to open. Drivers' own timeouts are much shorter."""
NO_ANSWER = f"does not answer within {OPEN_S:g} s; check its power, cable and address"

_TRYING_S = 5.0
_LONGEST_SILENCE_S = 60.0


class Silence:
    """Trying to reach a supply feeds its watchdog, even with commands that arrive spoilt.

    So when some seconds of trying have failed, it is left alone until the watchdog has cut it.
    """

    def __init__(self, heater: Heater | None) -> None:
        needed_s = heater.watchdog_s if heater else None
        self._needed_s = needed_s + 1 if needed_s and needed_s <= _LONGEST_SILENCE_S else 0.0
        self._failing_since: float | None = None
        self._kept = False
        self._began: float | None = None

    def trying(self) -> None:
        if self._began is not None and monotonic() - self._began >= self._needed_s - 0.5:
            self._kept = True

    def failed(self) -> float:
        """How long to leave it alone now."""
        now = monotonic()
        self._failing_since = now if self._failing_since is None else self._failing_since
        if self._kept or now - self._failing_since < _TRYING_S:
            return 0.0
        self._began = now
        return self._needed_s

    def succeeded(self) -> None:
        self._failing_since, self._began, self._kept = None, None, False


def cause_of(error: BaseException) -> str:
    """A driver's exception as one line."""
    text = " ".join(str(error).split())
    if text and isinstance(error, InstrumentError | InputError):
        return text
    return f"its driver raised {type(error).__name__}" + (f": {text}" if text else "")


def read_checked(sensor: Sensor) -> Sequence[Reading]:
    """One `float` or `Bad` for each input, whatever the driver returned."""
    readings, wanted = list(sensor.read()), len(sensor.wiring.inputs)
    if len(readings) != wanted:
        return [Bad(f"its driver gave {len(readings)} readings for {wanted} inputs")] * wanted
    return [_checked(reading) for reading in readings]


def reopen_off(heater: Heater, identity: str | None = None) -> None:
    """Off first, needing no reply; then a new link, and off again, confirmed. It is left open.

    An instrument with another `identity` is switched off too, but that confirms nothing.
    """
    close_quietly(heater)
    with contextlib.suppress(Exception):  # `open` says better what is wrong
        heater.send_off()
    found = str(heater.open())
    try:
        heater.off()
    finally:
        require_same(identity, found)


def cut_heater(heater: Heater, identity: str | None = None) -> str | None:
    """One try at cutting any heater, which is left closed. None if it confirms, or else why not."""
    try:
        reopen_off(heater, identity)
    except BaseException as error:
        return cause_of(error)
    finally:
        close_quietly(heater)
    return None


def rest_bath(bath: Bath, celsius: float) -> str | None:
    """One try at setting any bath, which is left closed. None if it obeys, or else why not."""
    try:
        bath.open()
        bath.set_temperature(celsius)
    except BaseException as error:
        return cause_of(error)
    finally:
        close_quietly(bath)
    return None


def close_quietly(instrument: Instrument) -> None:
    """Nothing more can be done about a link that fails even to close."""
    with contextlib.suppress(BaseException):
        instrument.close()


def _checked(reading: object) -> Reading:
    if isinstance(reading, Bad):
        return reading
    if isinstance(reading, numbers.Real) and not isinstance(reading, bool):
        return float(reading)
    return Bad(f"its driver gave a {type(reading).__name__}, not a number")

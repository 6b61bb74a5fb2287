"""The operator as an instrument: a variac turned, a meter read and a bath set by hand.

Alone:

    from drivers.standalone import connect

    with connect("hand-bath", bath=True) as bath:
        bath.set_temperature(10.0)
        print(bath.wiring.desk.pending())

No method here waits. Each posts a question, and the answer arrives later.
"""

import math
import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

from pydantic import Field

from boiling.errors import InputError
from drivers.questions import Supply
from drivers.roles import Bad, Bath, Heater, Input, Instrument, Reading, Sensor, Wiring
from drivers.settings import Section

_DONE = ("", "ok", "done", "y", "yes")
_UNITS = {"temperature": "°C", "pressure": "kPa", "voltage": "V", "current": "A", "power": "W"}
_SIGNAL_UNITS = {"dc-volts": "V", "dc-amps": "A"}
_ELECTRICAL = ("voltage", "current", "power")
_NUMBER = re.compile(r"([+-]?(?:\d{1,9}(?:[.,]\d{0,9})?|[.,]\d{1,9}))\s*(\D*)", re.ASCII)
_NOT_TYPED = Bad("waiting for the operator to read it")


class HandSettings(Section):
    label: str = Field("", max_length=60)
    """What the questions call it; by default, the instrument's name."""


class _ByHand(Instrument):
    manual = True

    def __init__(self, settings: HandSettings, wiring: Wiring) -> None:
        super().__init__(settings, wiring)
        self._questions = wiring.desk
        self._label = settings.label or wiring.name.replace("_", " ")

    def open(self) -> str:
        return "manual: worked by the operator"

    def close(self) -> None:
        """There is no link to release, and a question about a heater must stay on show."""


class VariacSettings(HandSettings):
    resolution_v: float = Field(0.1, ge=0.001, le=10)
    """The smallest step of the voltage that the operator is asked for."""


class HandVariac(_ByHand, Heater):
    """A variac turned by hand.

    Asks for each new voltage. `off` is urgent, and only the word "off" answers it.
    """

    Settings = VariacSettings

    def __init__(self, settings: VariacSettings, wiring: Wiring) -> None:
        super().__init__(settings, wiring)
        self._resolution_v = settings.resolution_v
        self._asked_v: float | None = None
        self._cut_pending = self._known_off = False

    def arm(self) -> None:
        self.set_voltage(0.0)

    def set_voltage(self, volts: float) -> None:
        limit = self.wiring.heater.max_volts if self.wiring.heater else 0.0
        step = self._resolution_v
        volts = min(_rounded(volts, step), round(math.floor(limit / step + 1e-9) * step, 6))
        if volts == self._asked_v or self._cut_pending:
            return
        self._asked_v, self._known_off = volts, False

        def accept(text: str) -> None:
            _require_done(text, volts, "V", max(step, 0.02 * volts, 0.5))
            self._known_off = volts == 0

        wanted = f"to {volts:g} V" if volts else "down to zero"
        self._questions.ask(self.wiring.name, f"Turn the {self._label} {wanted}.", accept)

    def off(self) -> None:
        if self._cut_pending or self._known_off:
            return
        self._asked_v, self._cut_pending = 0.0, True

        def accept(text: str) -> None:
            if text.strip().strip("\"'").lower() != "off":
                raise InputError('type "off" once it is switched off')
            self._cut_pending, self._known_off = False, True

        text = f'SWITCH OFF THE {self._label.upper()} NOW, turn it to zero, then type "off".'
        self._questions.ask(self.wiring.name, text, accept, urgent=True)


class BathSettings(HandSettings):
    resolution_k: float = Field(0.1, ge=0.001, le=1)
    """The smallest step of the set-point that the operator is asked for."""


class HandBath(_ByHand, Bath):
    """A bath whose set-point is entered by hand."""

    Settings = BathSettings

    def __init__(self, settings: BathSettings, wiring: Wiring) -> None:
        super().__init__(settings, wiring)
        self._resolution_k = settings.resolution_k
        self._asked_c: float | None = None

    def set_temperature(self, celsius: float) -> None:
        celsius = _rounded(celsius, self._resolution_k)
        if celsius != self._asked_c:
            self._asked_c = celsius
            self._questions.ask(
                self.wiring.name,
                f"Set the {self._label} to {celsius:g} °C.",
                lambda text: _require_done(text, celsius, "°C", self._resolution_k),
            )


class MeterSettings(HandSettings):
    valid_s: float = Field(1800.0, ge=10, le=604_800)
    """How long a typed reading counts. It is asked for again when half of that has passed."""


class _Typed(NamedTuple):
    value: float
    at: float
    epoch: tuple[int, int]


class HandMeter(_ByHand, Sensor):
    """A meter read by eye and typed in.

    Repeats what was typed until it is too old, or the heater's setting outdates it.
    """

    Settings = MeterSettings

    def __init__(self, settings: MeterSettings, wiring: Wiring) -> None:
        super().__init__(settings, wiring)
        self._valid_s = settings.valid_s
        self._typed: dict[str, _Typed] = {}
        self._asked_at_change = 0

    def read(self) -> Sequence[Reading]:
        questions, name, inputs = self._questions, self.wiring.name, self.wiring.inputs
        if self._asked_at_change != questions.supply.changes:
            self._asked_at_change = questions.supply.changes
            if any(entry.quantity in _ELECTRICAL for entry in inputs):
                questions.withdraw(name)
        if not questions.waiting_on(name) and (entry := next(filter(self._due, inputs), None)):
            what = f"the {self._label}" + (f" ({entry.name})" if len(inputs) > 1 else "")
            unit = _unit(entry)
            text = f"Type the reading of {what}" + (f", in {unit}." if unit else ".")
            questions.ask(name, text, self._acceptor(entry), unit=unit)
        return [self._reading(entry) for entry in inputs]

    def age_s(self) -> float | None:
        """The age of its oldest reading."""
        times = [typed.at for entry in self.wiring.inputs if (typed := self._standing(entry))]
        return self._questions.clock() - min(times) if times else None

    def _standing(self, entry: Input) -> _Typed | None:
        typed = self._typed.get(entry.name)
        if typed and entry.quantity in _ELECTRICAL:
            supply = self._questions.supply
            return typed if typed.epoch == (supply.changes, supply.rereadings) else None
        return typed

    def _counts_from(self, entry: Input, typed: _Typed) -> float:
        """Nobody need watch a heater that is off, so its meters' readings stay fresh."""
        off = entry.quantity in _ELECTRICAL and self._questions.supply.set_v == 0
        return self._questions.clock() if off else typed.at

    def _due(self, entry: Input) -> bool:
        if entry.quantity in _ELECTRICAL and self._questions.supply.adjusting:
            return False
        if (typed := self._standing(entry)) is None:
            return True
        oldest = max(self._questions.fresh_after, self._questions.clock() - self._valid_s / 2)
        return self._counts_from(entry, typed) < oldest

    def _reading(self, entry: Input) -> Reading:
        if (typed := self._standing(entry)) is None:
            return _NOT_TYPED
        if self._questions.clock() - self._counts_from(entry, typed) > self._valid_s:
            return Bad(f"stale: typed over {self._valid_s:g} s ago")
        return typed.value

    def _acceptor(self, entry: Input) -> Callable[[str], None]:
        supply, unit = self._questions.supply, _unit(entry)
        changes, doubted = supply.changes, None

        def accept(text: str) -> None:
            nonlocal doubted
            value = _number(text, unit)
            if not entry.low <= value <= entry.high:
                span = f"{entry.low:g} to {entry.high:g} {unit}".rstrip()
                raise InputError(f"{value:g} is outside this meter's range, {span}")
            # A true fault must be able to get in, so a surprise is queried once, not refused.
            if value != doubted and (expected := self._surprise(entry, value)) is not None:
                doubted = value
                raise InputError(
                    f"about {expected:.4g} {unit} was expected. Look again; if it really "
                    f"shows {value:g}, type that again"
                )
            if entry.quantity in _ELECTRICAL and self._standing(entry):
                supply.rereadings += 1
            self._typed[entry.name] = _Typed(
                value, self._questions.clock(), (changes, supply.rereadings)
            )
            if entry.kind == "direct":
                _learn(supply, entry, value)

        return accept

    def _surprise(self, entry: Input, value: float) -> float | None:
        """What was expected, if `value` is far from it."""
        span = entry.high - entry.low
        if entry.kind == "direct" and (found := _expected(self._questions.supply, entry)):
            expected, share = found
            allowed = share * expected + 0.002 * span
        elif before := self._typed.get(entry.name):
            expected, allowed = before.value, 0.1 * span
        else:
            return None
        return expected if abs(value - expected) > allowed else None


def _expected(supply: Supply, entry: Input) -> tuple[float, float] | None:
    """What a heater's meter should show, and the share by which it may differ."""
    if entry.quantity == "voltage":
        return None if supply.set_v is None else (supply.set_v, 0.05)
    volts = supply.set_v if supply.typed_v is None else supply.typed_v
    ohm = supply.typed_ohm or supply.resistance_ohm
    if volts is None or ohm is None or entry.quantity not in _ELECTRICAL:
        return None
    if entry.quantity == "power":
        return volts**2 / ohm, 0.15
    return volts / ohm, 0.02 if supply.typed_ohm and supply.typed_v is not None else 0.1


def _learn(supply: Supply, entry: Input, value: float) -> None:
    if entry.quantity == "voltage":
        supply.typed_v = value
    elif entry.quantity == "current" and supply.typed_v and value > 0.1 * entry.high:
        supply.typed_ohm = supply.typed_v / value


def _unit(entry: Input) -> str:
    return _SIGNAL_UNITS.get(entry.kind) or _UNITS.get(entry.quantity, "")


def _rounded(value: float, step: float) -> float:
    return round(round(value / step) * step, 6) + 0.0  # adding zero turns -0.0 into 0.0


def _number(text: str, unit: str) -> float:
    """A number with a decimal point or comma, and perhaps its unit."""
    found = _NUMBER.fullmatch(text.strip().replace("−", "-"))
    if not found or found[2].lower().lstrip("°º ") not in ("", unit.lower().lstrip("°")):
        where = f" in {unit}" if unit else ""
        raise InputError(f"type a number{where}, such as 12.5 or 12,5")
    return float(found[1].replace(",", "."))


def _require_done(text: str, wanted: float, unit: str, allowed: float) -> None:
    """A setting is confirmed by a bare Enter, a yes, or the value that was set."""
    if text.strip().lower() in _DONE:
        return
    try:
        value = _number(text, unit)
    except InputError:
        raise InputError('answer with Enter alone, or "ok", once it is set') from None
    if abs(value - wanted) > allowed + 1e-9:
        raise InputError(f"{wanted:g} {unit} is needed, not {value:g} {unit}")

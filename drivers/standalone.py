"""Using one driver without a rig file, as from a script or a test.

No interlock and no guardian watches a heater that is driven in this way.
"""

import contextlib
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Literal

from pydantic import ValidationError

from boiling import platinum
from boiling.errors import InputError, suggest
from drivers.registry import find_driver
from drivers.roles import HeaterLimits, Input, Instrument, Quantity, Trigger, Wiring

__all__ = [
    "HeaterLimits",
    "Trigger",
    "build",
    "connect",
    "direct",
    "rtd",
    "switch",
    "thermocouple",
    "volts",
]


def thermocouple(address: str, letter: str = "T") -> Input:
    """Read in °C."""
    return Input(address, address, "thermocouple", "temperature", -50, 200, letter)


def rtd(address: str, ohm: float = 100.0, wires: int = 4) -> Input:
    """A platinum sensor of `ohm` at 0 °C. Read in Ω, which `boiling.platinum` converts."""
    low, high = (ohm * platinum.resistance_ratio(celsius) for celsius in (-50, 200))
    return Input(address, address, "ohms", "temperature", low, high, wires=wires)


def switch(address: str, closed_when: Literal["high", "low"] = "low") -> Input:
    """A contact on a digital line. Read as the line's level: 1 for high, 0 for low."""
    return Input(address, address, "direct", "other", 0, 1, closed_when=closed_when)


def volts(address: str, low: float = 0.0, high: float = 10.0) -> Input:
    """A DC signal, such as a transducer's."""
    return Input(address, address, "dc-volts", "other", low, high)


def direct(quantity: Quantity, low: float, high: float, address: str = "") -> Input:
    """What the instrument gives in the quantity's own unit: °C, kPa, V, A or W."""
    return Input(address or quantity, address, "direct", quantity, low, high)


def build(
    driver: str | type[Instrument],
    *inputs: Input,
    heater: HeaterLimits | None = None,
    bath: bool = False,
    triggers: Sequence[Trigger] = (),
    **keys: object,
) -> Any:
    """A driver, by its name or its class, not yet opened. `keys` are those of a rig file."""
    kind = find_driver(driver) if isinstance(driver, str) else driver
    name = driver if isinstance(driver, str) else driver.__name__
    try:
        settings = kind.Settings.model_validate(keys)
    except ValidationError as error:
        causes = (_cause(problem, kind) for problem in error.errors())
        raise InputError(f"{name}: {'; '.join(causes)}") from None
    return kind(settings, Wiring(name, inputs, heater, bath, triggers=tuple(triggers)))


def _cause(problem: Mapping[str, Any], kind: type[Instrument]) -> str:
    place, text = [*map(str, problem["loc"])], problem["msg"].removeprefix("Value error, ")
    if problem["type"] == "missing":
        text = "is missing"
    elif problem["type"] == "extra_forbidden" and len(place) == 1:
        text = f"unknown key; {suggest(place[0], kind.Settings.model_fields)}"
    return ": ".join([*place, text])


@contextlib.contextmanager
def connect(
    driver: str | type[Instrument],
    *inputs: Input,
    heater: HeaterLimits | None = None,
    bath: bool = False,
    **keys: Any,
) -> Iterator[Any]:
    """As `build`, but open. A heater is switched off when the block ends, however it ends."""
    built = build(driver, *inputs, heater=heater, bath=bath, **keys)
    with contextlib.closing(built):
        built.open()
        try:
            if heater or bath:
                built.verify_outputs()
            yield built
        finally:
            if heater:
                try:
                    built.off()
                except Exception:  # whatever ended the block may have broken the link
                    built.close()
                    built.open()
                    built.off()

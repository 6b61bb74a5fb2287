"""How a heater is commanded, and what every heater driver refuses."""

from drivers.errors import InstrumentError
from drivers.roles import Heater, Wiring

_ROUNDING_V = 1e-6
_COMMANDS_PER_TIMEOUT = 3


def supply(heater: Heater, volts: float) -> None:
    """Under current drive, the command means the current it gives in the nominal resistance."""
    limits = heater.wiring.heater
    if limits is not None and limits.drive == "current":
        heater.set_current(volts / limits.resistance_ohm)
    else:
        heater.set_voltage(volts)


def refusal_to_heat(volts: float, wiring: Wiring, *, armed: bool) -> InstrumentError | None:
    """NaN is refused too, which a library may pass straight to the hardware."""
    if not armed or wiring.heater is None:
        return InstrumentError("was told to heat before its limits were set")
    if not 0 <= volts <= wiring.heater.max_volts + _ROUNDING_V:
        return InstrumentError(f"refuses {volts:g} V: the limit is {wiring.heater.max_volts:g} V")
    return None


def require_time_to_feed(watchdog_s: float, wiring: Wiring) -> None:
    if watchdog_s < (least_s := _COMMANDS_PER_TIMEOUT * wiring.period_s):
        raise InstrumentError(
            f"its watchdog is reset once a sample, so watchdog_s must be at least {least_s:g}"
        )


def watchdog_cut(watchdog_s: float) -> InstrumentError:
    return InstrumentError(
        f"its watchdog switched the output off after {watchdog_s:g} s without a command"
    )

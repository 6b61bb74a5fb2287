"""Numbers in a log that are not measurements: loggers' codes, and impossible temperatures."""

import re

import numpy as np

from boiling.arrays import Floats, Mask
from boiling.constants import ZERO_C
from daq.tables import units
from daq.tables.names import Heading

OVERLOAD = 1e9
"""SCPI meters log an open input as 9.9E37, and Fluke's loggers as 9E9 or 1E9."""
HOTTEST_C = 2000.0

_NINES = (9999, 9999.9, 9999.99, 9999.999, 99999, 99999.9, 99999.99, 999999, 9999999, 99999999)
_EITHER_SIGN = (*_NINES, 6999, 7999, 8888, 88888, 32767, 32768)
_CODES = (*_EITHER_SIGN, *(-code for code in _EITHER_SIGN), 65535, -999, -999.9, -999.99)
_THERMOMETER_CODES = (
    999, 999.9, 999.99, -99, -99.9, -99.99, 888.8, 3276.7, -3276.7, -3276.8,
    1372, 1370, -270,  # the ends of type K's table
    -242.02, 988.79,  # MAX31865, with its Pt100 shorted and open
    1023.75, 2047.75,  # MAX6675 and MAX31855, with every bit set
    -127, -196.6,  # DS18B20, disconnected, in °C and °F
)  # fmt: skip
_NEAR = 0.01
_THERMOMETER = re.compile(
    r"t?[ _]?(?:t|tc|rtd|wall|surf|surface|sat|pool|bath|liq|liquid)[ _]?\d*$|.*temp(?!o)|t_",
    re.IGNORECASE,
)
_DIFFERENCE = re.compile(r"superheat|subcool|delta|diff|spread|δ|dt|err|offset", re.IGNORECASE)


def not_measured(values: Floats, heading: Heading) -> Mask:
    """Where a column holds a code for a failed sensor, or a temperature that cannot be."""
    kind = units.kind(heading.unit)
    thermometer = kind == "temperature" or not (kind and heading.certain)
    # A unit that is not listed, such as Hz, may well have large values.
    bad: Mask = np.abs(values) >= (1e30 if heading.unit and not kind else OVERLOAD)
    if is_temperature(heading):
        low, high = _possible(heading)
        bad |= (values <= low) | (values > high)
    low, high = np.fmin.reduce(values, initial=np.inf), np.fmax.reduce(values, initial=-np.inf)
    for code in (*_CODES, *(_THERMOMETER_CODES if thermometer else ())):
        if low <= code <= high and (exact := values == code).any():
            # A true reading has neighbours: a flux may pass through 9999 W/m².
            near = np.abs(values - code) < _NEAR * abs(code)
            bad |= exact & (near.sum() == exact.sum())
    return bad


def is_temperature(heading: Heading) -> bool:
    unit = heading.unit
    return units.kind(unit) == "temperature" if unit else bool(_THERMOMETER.match(heading.name))


def _possible(heading: Heading) -> tuple[float, float]:
    if units.is_same(heading.unit, "°C"):
        return -ZERO_C, HOTTEST_C
    if units.is_same(heading.unit, "K"):
        return -HOTTEST_C if _DIFFERENCE.search(heading.name) else 0.0, HOTTEST_C + ZERO_C
    if units.is_same(heading.unit, "°F"):
        return -459.67, 32 + 1.8 * HOTTEST_C
    return (-np.inf, np.inf) if heading.unit else (-ZERO_C, HOTTEST_C)

"""What differs between NI's products, by the name that each gives for itself.

Sources: the NI-DAQmx manual, "Open Thermocouple Detection" and "Push-Pull and Open Collector
Mode"; the cDAQ-9185 manual, "Watchdog Timer"; the NI 9219 manual.
"""

import re
from typing import Literal, NamedTuple


class Model(NamedTuple):
    open_detection: Literal["switched", "always", "never", "unknown"] = "unknown"
    sweep_s: float = 0.0
    """One conversion of every input, where that is slow and the timing is not high-speed."""
    wakes_high: bool | None = None
    """The level of its digital lines at power-up or after a reset, where that is fixed."""
    three_wires_as_ohms: bool = True
    """If not, it takes three wires only in its RTD mode."""


_MODELS = {
    "4353": Model("switched"),
    "9214": Model("switched"),
    "9212": Model("always"),
    "9213": Model("always", sweep_s=0.77),
    "9211": Model("never"),
    "9217": Model(sweep_s=0.8),
    "9219": Model(three_wires_as_ohms=False),
    "TC01": Model("never"),
    "6008": Model(wakes_high=True),
    "6009": Model(wakes_high=True),
    "9185": Model(wakes_high=False),
    "9189": Model(wakes_high=False),
}


def model_of(product: str) -> Model:
    """
    >>> model_of("NI 9213 (Spring Terminal)").open_detection, model_of("USB-6009").wakes_high
    ('always', True)
    """
    found = re.search("|".join(_MODELS), product.upper())
    return _MODELS[found[0]] if found else Model()

"""Units as people spell them, and conversion between them.

The usual spellings are listed here, because to Pint C is a coulomb and psia is nothing. Pint does
the arithmetic, and knows the rest. It is slow to load, so it is loaded only when it is needed.
"""

import functools
import re
import unicodedata
from typing import Any, NamedTuple

from boiling.arrays import Floats
from daq.tables.spelling import key


class _Unit(NamedTuple):
    kind: str
    expression: str
    gauge: bool | None = None


_POWERS = {"W": "w watt watts", "kW": "kw", "MW": "mw"}
_AREAS = {"m**2": "m2 sqm", "cm**2": "cm2", "mm**2": "mm2", "inch**2": "in2", "ft**2": "ft2"}
_FLUXES = {
    f"{power}/{area}": " ".join(p + a for p in powers.split() for a in areas.split())
    for power, powers in (_POWERS | {"Btu/hour": "btuh btuhr", "kcal_it/hour": "kcalh"}).items()
    for area, areas in _AREAS.items()
} | {"Btu/hour/ft**2": "btuhft2 btuhrft2 btuft2h btuft2hr", "kcal_it/hour/m**2": "kcalhm2 kcalm2h"}
_KINDS = {
    "temperature": {
        "degC": "c celsius centigrade oc", "degF": "f fahrenheit", "K": "k kelvin", "mK": "mk",
        "degR": "r degr rankine",
    },
    "pressure": {
        "Pa": "pa pascal", "hPa": "hpa", "kPa": "kpa", "MPa": "mpa", "bar": "bar bars",
        "mbar": "mbar", "psi": "psi", "atm": "atm", "torr": "torr", "mmHg": "mmhg",
        "inHg": "inhg", "kgf/cm**2": "kgfcm2 kgcm2",
    },
    "length": {
        "angstrom": "angstrom angstroms ang", "nm": "nm nanometer nanometers nanometre nanometres",
        "um": "um micron microns micrometer micrometers micrometre micrometres",
        "mm": "mm millimeter millimeters millimetre millimetres", "cm": "cm", "m": "m",
        "microinch": "uin uinch microin microinch microinches", "thou": "mil mils thou",
        "inch": "in inch inches",
    },
    "time": {
        "ns": "ns nanos nanoseconds", "us": "us usec usecs micros microsecond microseconds",
        "ms": "ms msec msecs millis millisec millisecs millisecond milliseconds",
        "s": "s sec secs seg sek second seconds segundos sekunden secondes secondi 秒 с сек",
        "minute": "min mins minute minutes minutos minuten minuti 分 мин",
        "hour": "h hr hrs hour hours horas stunden heures", "day": "d day days",
    },
    "voltage": {
        "V": "v vdc vac vrms volt volts voltdc voltac", "mV": "mv mvdc millivolts", "uV": "uv",
        "kV": "kv",
    },
    "current": {"A": "a adc aac arms amp amps ampdc ampac", "mA": "ma madc milliamps"},
    "resistance": {"ohm": "ohm ohms ω"},
    "power": _POWERS,
    "area": _AREAS,
    "heat flux": _FLUXES,
    "heat-transfer coefficient": {
        f"{flux}/{degree}": " ".join(s + d for s in spellings.split() for d in letters.split())
        for flux, spellings in _FLUXES.items()
        for degree, letters in (("K", "k c k1"), ("delta_degF", "f"))
    },
    "share": {"percent": "pct percent"},
}  # fmt: skip
_DATUMS = {"a": False, "abs": False, "absolute": False, "g": True, "gauge": True, "rel": True}
_SPELLINGS = {
    spelling + ending: _Unit(kind, expression, gauge)
    for kind, listed in _KINDS.items()
    for expression, spellings in listed.items()
    for spelling in spellings.split()
    for ending, gauge in {"": None, **(_DATUMS if kind == "pressure" else {})}.items()
    if spelling + ending != "pag"
}
_SECONDS = {"ns": 1e-9, "us": 1e-6, "ms": 1e-3, "s": 1, "minute": 60, "hour": 3600, "day": 86_400}


def kind(unit: str) -> str:
    """What a listed unit measures, such as "heat flux"; empty for any other."""
    return found.kind if (found := _listed(unit)) else ""


def is_known(unit: str) -> bool:
    return bool(kind(unit)) or _parsed(unit) is not None


def is_same(unit: str, other: str) -> bool:
    first, second = _listed(unit), _listed(other)
    return first.expression == second.expression if first and second else unit == other


def is_convertible(unit: str, wanted: str) -> bool:
    if kind(unit) and kind(wanted):
        return kind(unit) == kind(wanted)
    if unit == wanted:
        return True
    given, target = _parsed(unit), _parsed(wanted)
    return None not in (given, target) and bool(given.dimensionality == target.dimensionality)


def is_gauge(unit: str) -> bool | None:
    """Whether a pressure is counted from the atmosphere; None if its unit does not say."""
    return found.gauge if (found := _listed(unit)) else None


def seconds_in(unit: str) -> float | None:
    """None if it is not a unit of time. Every log needs this, so it does without Pint."""
    return _SECONDS.get(found.expression) if (found := _listed(unit)) else None


def convert(values: Floats, unit: str, wanted: str, *, difference: bool = False) -> Floats:
    """For units that are `is_convertible`. A gauge pressure stays one.

    A `difference` of temperature has no offset: 18 °F of superheat is 10 K.
    """
    if is_same(unit, wanted):
        return values
    zero, million = (
        _registry().Quantity(value, _parsed(unit)).m_as(_parsed(wanted)) for value in (0.0, 1e6)
    )
    # Rounded, so that 4 bar is 400 kPa and not 400.00000000000006.
    factor, offset = (float(f"{x:.14g}") for x in ((million - zero) / 1e6, zero))
    return values * factor + (0.0 if difference else offset)


@functools.lru_cache(maxsize=20_000)
def _listed(unit: str) -> _Unit | None:
    if unicodedata.normalize("NFKC", unit).strip() in ("Å", "å"):
        return _SPELLINGS["angstrom"]
    spelling = key(unit)
    found = _SPELLINGS.get(spelling) or _SPELLINGS.get(spelling.replace("per", "", 1))
    if found is None or ("/" in unit and "/" not in found.expression):  # m/s is not ms
        return None
    if "mPa" in unit:
        return found._replace(expression="mPa")
    # In lower case, mw_m2 can only be megawatts, and mw_cm2 milliwatts.
    mega = "MW" in unit or ("mW" not in unit and found.expression.startswith("MW/m**2"))
    return found if mega else found._replace(expression=found.expression.replace("MW", "mW"))


@functools.cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()


@functools.lru_cache(maxsize=1000)
def _parsed(unit: str) -> Any:
    if found := _listed(unit):
        return _registry().Unit(found.expression)
    text = unicodedata.normalize("NFKC", unit).replace("−", "-").replace("°C", "K")
    # Pint works out what it is given, so nothing but names and single digits may reach it.
    if not re.fullmatch(r"(?:\(?[^\W\d]{1,20}+(?:\^?-?\d)?\)?[ /·.*-]?){1,6}", text):
        return None
    # As people write it, all that follows the stroke divides: W/m K is W/(m K).
    above, *below = (
        "*".join(f"{name}**{power or 1}" for name, power in re.findall(r"([^\W\d]+)\^?(-?\d)?", p))
        for p in text.split("/")
    )
    try:
        return _registry().Unit("/".join([above, *(f"({part})" for part in below)]))
    except (AttributeError, ValueError, TypeError, AssertionError, SyntaxError):
        return None

"""Column headings: the name, the unit wherever it stands, and finding a column by either."""

import functools
import re
from collections.abc import Sequence
from typing import NamedTuple

from daq.tables import units
from daq.tables.spelling import LONGEST_NAME, key

__all__ = ["Heading", "Names", "key", "looks_like_unit", "read_heading", "split_unit"]

_BRACKETS = r"[(\[{]((?:[^()\[\]{}]|\([^()\[\]]*\))*)[)\]}]"
_BRACKETED = re.compile(f"(.*?){_BRACKETS}", re.DOTALL)
_NOT_A_UNIT = re.compile(r"[\d, ]+|time ?stamp", re.IGNORECASE)
"""T(1) is an element of a logger's array."""
_UNIT = re.compile(
    r"(?:(?:[numckh]?(?:m|s|v|a|w|pa|bar|g|j|hz|ohm|ω|k)|c|f|h|d|min|sec|psi[ag]?|atm|torr|pct"
    r"|volts?|amps?|watts?|celsius|kelvin|(?:second|minute|hour|day|micron|unit)s?|hh|ss|dd"
    r"|yy|utc|iso|text|none|in)[123]?){1,8}"
)
_WIDE = str.maketrans("（）［］", "()[]")
_BREAK = re.compile(r"[\s_/,.:-]+|(?<=[a-z\d])(?=[A-Z])|(?<=\w)(?=[°º℃℉µμ])")
_ALSO_WORDS = ("in", "min", "sec", "us", "atm", "oc", "mil", "ang", "mk", "seg", "arms", "adc")
"""T_in is an inlet's temperature, and T_min the lowest."""
_MOST_WORDS = 12
_LOST_MICRO = re.compile(r"(?<![^\W_])[?\ufffd]+(?=(?:m|in|s|V|A)\b)")
"""What a change of code page leaves of the only prefix that is not ASCII."""
_SCALE = re.compile(
    r"(?:[×*·]|\bx) ?10(?:0*\b|[mµu]?s\b)|(?<!\d)10(?:\^|\*\*|[⁻¹²³⁴-⁹])|\b1e[+-]?\d|/ ?1000+\b"
)
_GAUGE = re.compile(
    r"\brel(?:ativ[aeo]?)?\b|gauge|gage|manometri|(?:ub|ueb|ov)er ?(?:druck|press)"
    r"|relativdruck|изб|表压"
)
_LABELLED = re.compile(r"(.*?)\s*<(.+)>|(\d+)\s*-\s*(.+)|(.+) (?:Ave\.?|Last)", re.IGNORECASE)
"""A channel and its label, as BenchLink, BenchVue and PicoLog write them."""


class Heading(NamedTuple):
    name: str
    unit: str
    certain: bool = True
    """False for a unit that may be a mere label, as in wall_A. It counts only where it suits."""


def split_unit(name: str) -> tuple[str, str]:
    """The name, and the unit that follows it in brackets, if any."""
    match = len(name) <= LONGEST_NAME and _BRACKETED.fullmatch(name.translate(_WIDE))
    if match and not _NOT_A_UNIT.fullmatch(match[2]):
        return match[1].strip(), match[2].strip()
    return name, ""


def read_heading(text: str, below: str = "") -> Heading:
    """The unit may be in brackets, in a row `below`, after "in", a suffix, or in camel case."""
    text = _LOST_MICRO.sub("µ", text[:LONGEST_NAME].translate(_WIDE))
    name, unit = split_unit(text)
    if len(unit) == 1 and units.kind((last := _suffixed(name)).unit + unit) == "pressure":
        return Heading(last.name, f"{last.unit}({unit})")  # p, bar(g)
    if units.kind(unit):
        return Heading(name, unit)
    for match in re.finditer(_BRACKETS, text):
        if units.kind(match[1]):
            return Heading(f"{text[: match.start()].strip()} {text[match.end() :]}", match[1])
    if key(below):
        return Heading(text, below)
    own = _suffixed(name)
    if key(unit) and own.unit and own.certain:  # Temp, °C (logger 7)
        return Heading(f"{own.name} ({unit})", own.unit)
    return Heading(name, unit) if key(unit) else own


def fraction_of_second(name: str) -> float | None:
    """The seconds in one unit of a column that may hold the part of a second, by its name."""
    bare, unit = split_unit(name)
    if re.fullmatch(r"frac[a-z]*sec[a-z]*|subsec[a-z]*|sec[a-z]*frac[a-z]*", key(bare)):
        return units.seconds_in(unit) or 1.0
    scale = units.seconds_in(bare)
    return scale if scale and scale < 1 else None


def looks_like_unit(cell: str) -> bool:
    bare, unit = split_unit(cell)
    if (unit and not bare) or not key(cell):
        return True
    return bool(units.kind(cell) or _UNIT.fullmatch(key(cell)))


def doubt(heading: Heading) -> str:
    """Why the heading's unit cannot be taken at its word; empty if it can."""
    if _SCALE.search(heading.name):
        return "has a scale factor, which can mean × or ÷; scale the values, and give only the unit"
    own = _suffixed(split_unit(heading.name)[0])
    same_kind = own.unit and own.certain and units.kind(own.unit) == units.kind(heading.unit)
    if same_kind and not units.is_same(own.unit, heading.unit):
        return f"is marked as {heading.unit!r}, which is not the unit in its name"
    return ""


def names_gauge(name: str) -> bool:
    """Whether a pressure's name says that it is counted from the atmosphere."""
    words = " ".join(map(key, _BREAK.split(name)))
    return bool(_GAUGE.search(words)) and "abs" not in words


def _suffixed(text: str) -> Heading:
    if _is_bare_unit(text):
        return Heading(text, text, certain=False)
    breaks = [found for found in _BREAK.finditer(text) if found.start()][-_MOST_WORDS:]
    for gap in breaks:
        name, unit = text[: gap.start()], text[gap.end() :]
        if not units.kind(unit) or re.match(r"[mkunhc][\s_]", unit):  # T_m_K is not in mK
            continue
        if gap[0] == "/" and units.kind(unit) == "area":  # the end of a unit that is not listed
            break
        if not gap[0] and name[-1] in "kmu" and units.kind(name[-1] + unit) and len(unit) > 1:
            return Heading(name, f"{unit} or {name[-1]}{unit}")  # tankPa, and pressurekPa
        certain = len(unit) > 1 or unit in "Å℃℉%"
        return Heading(name.removesuffix(" in"), unit, certain and key(unit) not in _ALSO_WORDS)
    if stated := re.fullmatch(r"(.+?)(?: in|,| /|(?= \S+/\S+[2²])) (\S*/.+)", text):
        return Heading(stated[1], stated[2])
    for end in reversed(breaks):  # q_W_cm2_mean
        for gap in breaks:
            unit = text[gap.end() : end.start()]
            if gap[0] and len(unit) > 1 and key(unit) not in _ALSO_WORDS and units.kind(unit):
                return Heading(text, unit, certain=False)
    return Heading(text, "", certain=False)


def _is_bare_unit(text: str) -> bool:
    """Whether the whole heading is a unit. P_a and PA are more likely the pressure at A."""
    kind = units.kind(text) if len(text) > 1 else ""
    if kind == "time" or kind.startswith("heat"):
        return True
    return bool(kind) and key(text) not in (*_ALSO_WORDS, "pa") and not re.search("[ _.]", text)


class Names:
    """Finds columns by name: the exact spelling first, then ever looser ones."""

    def __init__(self, names: list[str], below: list[str]) -> None:
        self._names, self._below = names, below
        split = [split_unit(name) for name in names]
        self.units = [own or unit for (_, own), unit in zip(split, below, strict=True)]
        self._bare = [key(bare) for bare, _ in split]
        self._whole = [
            key(f"{bare} {unit}") for (bare, _), unit in zip(split, self.units, strict=True)
        ]

    @functools.cached_property
    def headings(self) -> list[Heading]:
        return list(map(read_heading, self._names, self._below))

    def matches(self, name: str) -> list[int]:
        wanted = key(name)
        for spelling, known in ((name, self._names), (wanted, self._whole), (wanted, self._bare)):
            if spelling and spelling in known:
                return [index for index, each in enumerate(known) if each == spelling]
        if found := self._aliases.get(wanted):
            return found
        # A unit in brackets may be typed for a column that does not state one.
        bare, unit = split_unit(name.strip())
        found = self.matches(bare) if bare and unit else []
        return [index for index in found if not self.states_unit(index)]

    def states_unit(self, index: int) -> bool:
        heading = self.headings[index]
        return heading.certain and bool(units.kind(heading.unit))

    @functools.cached_property
    def _aliases(self) -> dict[str, list[int]]:
        aliases: dict[str, list[int]] = {}
        for index, heading in enumerate(self.headings):
            labelled = _LABELLED.fullmatch(heading.name.strip())
            bare, remark = split_unit(heading.name)
            tagged = re.findall(r": *([^,;]+)", remark)  # (S/N: 12, LBL: wall)
            parts = filter(
                None, [heading.name, bare, *tagged, *(labelled.groups() if labelled else ())]
            )
            for alias in set(map(key, parts)) - {""}:
                aliases.setdefault(alias, []).append(index)
        return aliases


def by_label(name: str, names: Sequence[str], labels: Sequence[Sequence[str]]) -> list[int]:
    """The columns that the header block gives this name, or both its parts, as in "pool Max"."""
    first, _, last = name.rpartition(" ")
    known = [
        {key(each) for label in (own, *others) for each in (label, split_unit(label)[0])} - {""}
        for own, others in zip(names, labels, strict=False)
    ]
    whole = [index for index, keys in enumerate(known) if key(name) in keys]
    return whole or [index for index, keys in enumerate(known) if {key(first), key(last)} <= keys]

"""Column names and units, whatever their case, spacing and typography."""

import re
import unicodedata

_BRACKETED = re.compile(r"(.*?)[(\[]((?:[^()\[\]]|\([^()\[\]]*\))*)[)\]]", re.DOTALL)
_SPELLINGS = re.compile(r"deg(?:rees?)?[ ._]*(?=[cfk]\b)|[°º]")
_GAPS = re.compile(r"(?<!\d)[\W_]+|(?<![\W_])[\W_]++(?!\d)")
_UNIT = re.compile(
    r"(?:(?:[numckh]?(?:m|s|v|a|w|pa|bar|g|j|hz|ohm|ω|k)|c|f|h|d|min|sec|psi[ag]?|atm|torr|pct"
    r"|volts?|amps?|watts?|celsius|kelvin|(?:second|minute|hour|day|micron|unit)s?|hh|ss|dd"
    r"|yy|utc|iso|text|none|in)[123]?){1,8}"
)
_WIDE = str.maketrans("（）", "()")
_LONGEST_NAME = 200
_SAME_KIND = (
    ("nm", "um", "mm", "cm", "m", "in"),
    ("pa", "hpa", "kpa", "mpa", "mbar", "bar", "psi", "atm"),
    ("wm2", "kwm2", "wcm2"),
    ("wm2k", "kwm2k"),
    ("c", "f", "k"),
)


def key(text: str) -> str:
    """What two spellings of a name share: "q (kW/m²)" and "q_kw_m2" both give "qkwm2"."""
    text = _SPELLINGS.sub("", text[:_LONGEST_NAME].casefold())
    text = unicodedata.normalize("NFKD", text).casefold().replace("μ", "u").replace("%", "pct")
    text = "".join(letter for letter in text if not unicodedata.combining(letter))
    # A gap between digits stays, or T1.1 would be T11.
    return re.sub(r"[\W_]+", "_", _GAPS.sub("", text))


def split_unit(name: str) -> tuple[str, str]:
    """The name, and the unit that follows it in brackets, if any."""
    if len(name) <= _LONGEST_NAME and (match := _BRACKETED.fullmatch(name.translate(_WIDE))):
        return match[1].strip(), match[2].strip()
    return name, ""


def looks_like_unit(cell: str) -> bool:
    bare, unit = split_unit(cell)
    return bool(unit and not bare) or not key(cell) or bool(_UNIT.fullmatch(key(cell)))


def contradicts(name: str, unit: str) -> bool:
    """Whether `name` ends in a unit, as z_um does, and `unit` is another of its kind."""
    words = re.split(r"[\s_]+", name.casefold())
    endings = {key("".join(words[start:])) for start in range(1, len(words))}
    stated = key(unit)
    if "k" in endings and stated == "c":  # A difference of temperature is the same in both.
        return False
    return stated not in endings and any(
        stated in kind and endings.intersection(kind) for kind in _SAME_KIND
    )


class Names:
    """Finds columns by name: the exact spelling first, then ever looser ones."""

    def __init__(self, names: list[str], units: list[str]) -> None:
        self._names = names
        split = [split_unit(name) for name in names]
        self.units = [own or unit for (_, own), unit in zip(split, units, strict=True)]
        self._bare = [key(bare) for bare, _ in split]
        self._whole = [
            key(f"{bare} {unit}") for (bare, _), unit in zip(split, self.units, strict=True)
        ]
        self._unitless = [
            "" if unit else bare for bare, unit in zip(self._bare, self.units, strict=True)
        ]

    def matches(self, name: str) -> list[int]:
        for wanted, spellings in (
            (name, self._names),
            (key(name), self._whole),
            (key(name), self._bare),
            (key(split_unit(name.strip())[0]), self._unitless),
        ):
            if wanted and wanted in spellings:
                return [index for index, spelling in enumerate(spellings) if spelling == wanted]
        return []

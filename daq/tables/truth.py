"""Yes and no, as spreadsheets and people write them."""

import re

from daq.tables.numbers import MISSING

_TRUE = ("true", "yes", "y", "verdadeiro", "verdadero", "wahr", "vrai", "sim", "sí", "ja", "oui")
_FALSE = ("false", "no", "n", "falso", "falsch", "faux", "não", "nao", "nein", "non", *MISSING)
_DIGIT = re.compile(r"([01])(?:[.,]0*)?")


def truth(cell: str) -> bool | None:
    """What a cell says, or None if it is other text. A cell with no value says no."""
    word = cell.strip().lower()
    if digit := _DIGIT.fullmatch(word):
        return digit[1] == "1"
    return True if word in _TRUE else False if word in _FALSE else None

"""Writes CSV in which users' text stays text."""

import csv
from collections.abc import Iterable, Sequence
from typing import TextIO

_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def write_csv(
    file: TextIO,
    columns: Sequence[str],
    rows: Iterable[Iterable[object]],
    *,
    decimal_comma: bool = False,
) -> None:
    """Numbers keep every digit, and None is an empty cell.

    Text that a spreadsheet would run as a formula gets a leading apostrophe. `decimal_comma`
    writes 1,5 and separates with semicolons.
    """

    def cell(value: object) -> object:
        if isinstance(value, float):
            return repr(float(value)).replace(".", ",") if decimal_comma else value
        if isinstance(value, bool):
            return "true" if value else "false"
        if isinstance(value, str) and value.lstrip(" ").startswith(_FORMULA_STARTS):
            return "'" + value
        return value

    writer = csv.writer(file, delimiter=";" if decimal_comma else ",", lineterminator="\n")
    writer.writerow(map(cell, columns))
    writer.writerows(map(cell, row) for row in rows)

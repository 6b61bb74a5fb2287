"""LabVIEW measurement files (.lvm): a file header, then segments that may each have their own."""

from array import array
from pathlib import Path

from boiling.errors import InputError
from daq.tables.grid import Grid, check_size
from daq.tables.header import trimmed
from daq.tables.numbers import is_number, parse_number

SIGNATURE = "LabVIEW Measurement"
_TIME = "X_Value"


def read_labview(lines: list[str], path: Path) -> Grid:
    separator = next(
        (line[9] for line in lines[:50] if line.startswith("Separator") and line[9:]), "\t"
    )
    settings: dict[str, list[str]] = {}
    names: list[str] = []
    rows: list[str] = []
    numbers = array("i")
    in_header, special, segment_start = True, False, 0
    for number, line in enumerate(lines, 1):
        tag = line.partition(separator)[0].strip()
        if special or tag == "***Start_Special***":
            special = tag != "***End_Special***"
        elif tag == _TIME:
            found = trimmed(line.split(separator))
            if names and found != names:
                raise InputError(f"{path}: line {number}: this segment has other channels")
            names, in_header, segment_start = found, False, len(rows)
        elif in_header or tag == "Channels":
            in_header = True
            settings[tag] = trimmed(line.split(separator)[1:])
        elif line.replace(separator, "").strip():
            if not tag and settings.get("X_Columns") == ["No"]:
                line = _implied_time(settings, len(rows) - segment_start) + line
            if line.rstrip(separator).count(separator) >= len(names):
                raise InputError(f"{path}: line {number}: has more cells than there are channels")
            rows.append(line)
            numbers.append(number)
    if in_header:
        raise InputError(f"{path}: is a LabVIEW file, but its last header has no {_TIME} row")
    check_size(path, columns=len(names))
    units = ["s", *settings.get("Y_Unit_Label", []), *[""] * len(names)][: len(names)]
    # With a time column for each channel, the first keeps the plain name.
    names = [f"{name} {i + 1}" if i and name == _TIME else name for i, name in enumerate(names)]
    decimal = "," if settings.get("Decimal_Separator") == [","] else "."
    return Grid(names, units, rows, numbers, separator, decimal)


def _implied_time(settings: dict[str, list[str]], row: int) -> str:
    given = [*settings.get("X0", [])[:1], *settings.get("Delta_X", [])[:1]]
    if len(given) < 2 or not all(map(is_number, given)):
        return ""
    start, step = map(parse_number, given)
    return f"{start + row * step:.9f}"

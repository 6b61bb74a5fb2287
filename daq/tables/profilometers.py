"""Profilometers' own exports, which are not tables with named columns.

The text layouts follow published sample files and ISO 5436-2. Binary ones are read by surfalize.
"""

import io
import re
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from boiling.arrays import Floats
from boiling.errors import InputError
from daq.files import decode, read_bytes
from daq.tables import units
from daq.tables.grid import check_size
from daq.tables.numbers import is_number, parse_number, read_numbers

MAX_BYTES = 200_000_000
BINARY_SUFFIXES = (
    ".sur", ".pro", ".sdf", ".x3p", ".plu", ".plux", ".opd", ".vk4", ".vk6", ".vk7", ".al3d",
    ".gwy", ".zmg", ".tmd",
)  # fmt: skip
TEXT_SUFFIXES = (".tx1", ".tx2", ".prf", ".smd", ".sig")
_HEAD_LINES = 60
_NUMBER = r"([-+\d.,eE]+)"


class Export(NamedTuple):
    """Evenly spaced heights, NaN where a point was not measured; and how they were read."""

    z_um: Floats
    step_mm: float
    how: str
    filtered: bool = False
    """It is a roughness profile: the instrument has removed the waviness."""


def read_export(path: Path) -> Export | None:
    """None for any other file, which may yet be a table."""
    data = read_bytes(path, MAX_BYTES)
    if path.suffix.lower() in BINARY_SUFFIXES:
        return _binary(data, path)
    if data.startswith(b"PK\x03\x04"):
        return _mitutoyo(data, path)
    if data.startswith(b"ISO 5436"):
        data = data.replace(b"\0", b" ")
    try:
        text = decode(data, path)
    except InputError:
        return None
    check_size(path, rows=text.count("\n"))
    lines = [line for line in (each.strip(" \t,;\x1a") for each in text.split("\n")) if line]
    head = "\n".join(line[:200] for line in lines[:_HEAD_LINES])
    readers: Sequence[Callable[[list[str], str], Export | None]] = (
        _tencor, _surfcom, _iso_5436, _talysurf, _sigmasurf,
    )  # fmt: skip
    try:
        export = next(filter(None, (reader(lines, head) for reader in readers)), None)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return export._replace(filtered=True) if export and path.suffix.lower() == ".tx2" else export


def _tencor(lines: list[str], head: str) -> Export | None:
    step = re.search(rf"^X-Resolution[\s,;]+{_NUMBER}", head, re.MULTILINE)
    names = re.search(r"^Raw([\t,; ]).*", head, re.MULTILINE)
    if not (step and names):
        return None
    body = lines[head.count("\n", 0, names.start()) + 1 :]
    rows = [line.split(None if names[1].isspace() else names[1]) for line in body]
    # Each row has its number first, which has no heading.
    cells, how = [row[1] if len(row) > 2 else "" for row in rows], "KLA-Tencor: Raw in Å"
    stated = re.search(r"^Number of Traces[\s,;]+(\d{1,9})", head, re.MULTILINE)
    if stated and (traces := int(stated[1])) > 1:
        if len(rows) == traces:
            cells = rows[traces // 2][1:]
        elif {len(row) for row in rows} == {traces + 1}:
            cells = [row[1 + traces // 2] for row in rows]
        else:
            raise InputError(
                f"says that it is an area of {traces} traces, but has {len(rows)} rows"
            )
        how += f", the middle one of the area's {traces} lines"
    return Export(_numbers(cells) / 1e4, parse_number(step[1]) / 1e3, f"{how}, the step in µm")


def _surfcom(lines: list[str], head: str) -> Export | None:
    if len(lines) < 3 or not (is_number(lines[0]) and re.fullmatch(r"[1-9]\d{1,6}", lines[1])):
        return None
    length_mm, count = parse_number(lines[0]), int(lines[1])
    if not re.search("[.,]", lines[2]) and count != len(lines) - 2:
        return None
    z = _counted(lines[2:], count)
    return Export(z, length_mm / count, "Surfcom: the length in mm, the count, heights in µm")


def _iso_5436(lines: list[str], head: str) -> Export | None:
    if not head.startswith("ISO 5436"):
        return None
    x = re.search(rf"^CX +I +\d+ +(\S+) +{_NUMBER} +\w +{_NUMBER}", head, re.MULTILINE)
    z = re.search(rf"^CZ +A +(\d+) +(\S+) +{_NUMBER}", head, re.MULTILINE)
    records = "\n".join(lines).split("\x03")
    if not (x and z and len(records) > 2) or re.search("^CY ", head, re.MULTILINE):
        raise InputError("is an ISO 5436-2 file, but not of one profile with even steps")
    heights = _counted(records[2].split(), int(z[1])) * parse_number(z[3]) * _in(z[2], "µm")
    return Export(heights, parse_number(x[2]) * parse_number(x[3]) * _in(x[1], "mm"), "ISO 5436-2")


def _talysurf(lines: list[str], head: str) -> Export | None:
    x = re.search(r"^CX +M +\S+ +(\w+)", head, re.MULTILINE)
    z = re.search(rf"^CZ +M +{_NUMBER} +(\w+) +{_NUMBER}", head, re.MULTILINE)
    step = re.search(rf"^SPACING +CX +{_NUMBER}", head, re.MULTILINE)
    if not (x and z and step and lines.count("EOR") > 1):
        return None
    cells = " ".join(lines).split(" EOR")[2].split()
    heights = _counted(cells, int(parse_number(z[1]))) * parse_number(z[3]) * _in(z[2], "µm")
    return Export(heights, parse_number(step[1]) * _in(x[1], "mm"), "Taylor Hobson PRF")


def _sigmasurf(lines: list[str], head: str) -> Export | None:
    step = re.search(rf"^SPACING_UM: *{_NUMBER}", head, re.MULTILINE)
    if not (step and "PROFILE_UM:" in lines):
        return None
    heights = _numbers(lines[lines.index("PROFILE_UM:") + 1 :])
    return Export(heights, parse_number(step[1]) / 1e3, "SigmaSurf")


def _mitutoyo(data: bytes, path: Path) -> Export | None:
    """Sheet DATA has results such as "Ra 0.63 µm" in column A, and the profile in E and F."""
    from daq.tables.workbook import read_sheet

    rows = read_sheet(data, path, "DATA")
    result = re.fullmatch(r"[A-Za-z]\w* +[-\d.,]+ *(\S+)", rows[0][0]) if rows else None
    points = [row[4:6] for row in rows if len(row) > 5 and is_number(row[4])]
    if not result or units.kind(result[1]) != "length" or len(points) < 2:
        return None
    x, z = map(_numbers, zip(*points, strict=True))
    along = "in" if units.is_same(result[1], "µin") else "mm"
    step = float(x[-1] - x[0]) / (x.size - 1)
    if np.abs(np.diff(x) - step).max() > abs(step) / 2:
        raise InputError(f"{path}: the trace in sheet DATA, column E, is unevenly spaced")
    how = f"Mitutoyo Surftest: columns E in {along} and F in {result[1]}"
    return Export(
        z * _in(result[1], "µm"), step * _in(along, "mm"), how, filtered=result[0][0] == "R"
    )


def _binary(data: bytes, path: Path) -> Export:
    from surfalize.file import FileHandler, sur
    from surfalize.file.common import get_unit_conversion

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            if path.suffix.lower() == ".pro":  # Its own reader takes only the surfaces among them.
                found = sur.read_sur_object(io.BytesIO(data), encoding="auto")
                header, heights = found.header, found.data.astype(float)
                if header["non_measured_points"]:
                    heights[heights == header["min_point"] - 2] = np.nan
                heights *= header["spacing_z"] * get_unit_conversion(header["unit_step_z"], "um")
                step_um = header["spacing_x"] * get_unit_conversion(header["unit_step_x"], "um")
            else:
                raw = FileHandler(path).read(encoding="auto")
                heights, step_um = raw.data, raw.step_x
        lines = np.atleast_2d(np.asarray(heights, dtype=float))
        how = f"the middle one of its {len(lines)} lines" if len(lines) > 1 else "one profile"
        return Export(lines[len(lines) // 2].copy(), float(step_um) / 1e3, how)
    except Exception as error:  # Each of its readers fails in its own way.
        raise InputError(
            f"{path}: is damaged, or is not a {path.suffix} file that boilrig can read "
            f"({type(error).__name__}); export the profile as text"
        ) from None


def _numbers(cells: Sequence[str]) -> Floats:
    """These programs never group digits, so any mark is a decimal one."""
    pointed = [cell.strip().replace(",", ".") for cell in cells]
    values = np.array(read_numbers(pointed, lambda _: True) if pointed else [], dtype=float)
    return np.where(np.isfinite(values), values, np.nan)


def _counted(cells: Sequence[str], count: int) -> Floats:
    if not 0.9 * count <= len(cells) <= count + 1:
        raise InputError(f"says that it has {count:,} points, but has {len(cells):,}")
    return np.concatenate([_numbers(cells), np.full(max(count - len(cells), 0), np.nan)])


def _in(unit: str, wanted: str) -> float:
    if not units.is_convertible(unit, wanted):
        raise InputError(f"{unit!r} is not a unit of length")
    return float(units.convert(np.ones(1), unit, wanted)[0])

"""Text tables: cells separated by tabs, semicolons, bars, commas or spaces."""

import csv
import itertools
import re
from array import array
from collections.abc import Iterator, Sequence
from pathlib import Path

from boiling.errors import InputError
from daq.tables.grid import JOINT, MAX_LINE_CHARACTERS, Grid, check_size
from daq.tables.header import SAMPLE_ROWS, Header, checked, find_header, trimmed

SEPARATORS = ("\t", ";", "|", ",", " ")
"""In order of preference: a file with semicolons and commas has decimal commas."""
_MAX_CELL_LINES = 100


def split_lines(text: str, path: Path) -> list[str]:
    check_size(path, rows=text.count("\n") - SAMPLE_ROWS)
    lines = text.rstrip("\x1a").split("\n")  # Old loggers end a file with Ctrl-Z.
    longest = max(lines, key=len)
    if len(longest) > MAX_LINE_CHARACTERS:
        raise InputError(
            f"{path}: line {lines.index(longest) + 1} is longer than {MAX_LINE_CHARACTERS:,} "
            "characters, which is the limit"
        )
    return lines


def read_delimited(lines: list[str], path: Path, expect: Sequence[str]) -> Grid:
    separator, header, start = _layout(lines, path, expect)
    check_size(path, columns=len(header.names))
    width = len(header.names)
    quoted = separator == " " or any('"' in line for line in itertools.islice(lines, start, None))
    joint = JOINT if quoted else separator
    if quoted:
        records = (
            (number, JOINT.join(cells)) for number, cells in _records(lines, start, separator, path)
        )
    else:
        records = ((index + 1, lines[index]) for index in range(start, len(lines)))
    filler, first_name = joint + " \t\u00a0", header.names[0]
    rows, numbers = [], array("i")
    for number, row in records:
        row = row.rstrip(filler)
        if not row or (row[0] == "#" and width > 1 and joint not in row):
            continue
        if first_name in row and trimmed(row.split(joint)) == header.names:
            continue  # Logs that were joined end to end repeat their header.
        cells = row.count(joint) + 1
        # Spaces cannot show which cell of a short row is the empty one.
        if cells > width or (cells < width and separator == " "):
            hint = "; with decimal commas, separate by semicolons" if separator == "," else ""
            raise InputError(
                f"{path}: line {number}: has {cells} cells, but the header has {width} names{hint}"
            )
        rows.append(row)
        numbers.append(number)
    return Grid(header.names, header.units, rows, numbers, joint, separator=separator)


def _layout(lines: list[str], path: Path, expect: Sequence[str]) -> tuple[str, Header, int]:
    """The separator, the header, and the index of the first line below it."""
    head = "".join(itertools.islice(filter(None, lines), SAMPLE_ROWS))
    layouts = []
    # JOINT is in no line, so it stands for a table of one column.
    for separator in (*(s for s in SEPARATORS if s in head), JOINT):
        records = ((number, trimmed(cells)) for number, cells in _records(lines, 0, separator))
        sample = list(itertools.islice((r for r in records if r[1]), SAMPLE_ROWS))
        header = find_header([cells for _, cells in sample], expect)
        layouts.append((separator, header, [number for number, _ in sample]))
        if header and header.fits and header.matches >= len(expect):
            break
    separator, best, numbers = max(layouts, key=lambda layout: _merit(*layout[:2]))
    header = checked(best, numbers, path)
    return separator, header, numbers[header.body] - 1 if numbers[header.body :] else len(lines)


def _merit(separator: str, header: Header | None) -> tuple[int, ...]:
    """Of equals the first wins, which follows SEPARATORS."""
    if header is None:
        return (-1,)
    several = len(header.names) > 1 and separator != " "
    return header.matches, header.fits, several, separator == JOINT


def _records(
    lines: list[str], start: int, separator: str, path: Path | None = None
) -> Iterator[tuple[int, list[str]]]:
    """Each record's line number and cells. With `path`, an unclosed quotation is an error."""
    index = start
    while index < len(lines):
        line, used = lines[index], 1
        if '"' not in line:
            cells = _words(line) if separator == " " else line.split(separator)
        elif record := _quoted(lines, index, separator):
            cells, used = record
        elif path is None:
            cells = line.split(separator)
        else:
            raise InputError(f'{path}: line {index + 1}: a quotation mark (") is never closed')
        yield index + 1, cells
        index += used


def _words(line: str) -> list[str]:
    """Cells between spaces. "# x (mm) z (µm)" is two names, and "(mm) (µm)" two units."""
    words = line.removeprefix("#").split()
    if len(words) < 2 or words[0][0] in "([" or not ("(" in line or "[" in line):
        return words
    return re.split(r"\s++(?![(\[])", " ".join(words))


def _quoted(lines: list[str], index: int, separator: str) -> tuple[list[str], int] | None:
    """A record with quotation marks, and how many lines it takes."""
    following = (lines[i] + "\n" for i in range(index, min(index + _MAX_CELL_LINES, len(lines))))
    reader = csv.reader(
        following,
        # A single column still needs a delimiter, and Python before 3.13 mishandles NUL as one.
        delimiter="\x1f" if separator == JOINT else separator,
        skipinitialspace=True,
        # Within one line, forgive text after a closing mark; across lines it would swallow rows.
        strict=lines[index].count('"') % 2 == 1,
    )
    try:
        return next(reader), reader.line_num
    except csv.Error:
        return None

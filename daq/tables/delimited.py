"""Text tables: cells separated by tabs, semicolons, bars, commas or spaces."""

import csv
import itertools
import re
from array import array
from collections.abc import Iterator, Sequence
from pathlib import Path

from boiling.errors import InputError
from daq.tables.grid import (
    CUT_SHORT,
    JOINT,
    MAX_LINE_CHARACTERS,
    Grid,
    check_bad_lines,
    check_size,
)
from daq.tables.header import (
    SAMPLE_ROWS,
    Header,
    checked,
    choose_header,
    holds_values,
    numbered_header,
    trimmed,
)
from daq.tables.joined import LaterHeaders

SEPARATORS = ("\t", ";", "|", ",", " ")
"""In order of preference: a file with semicolons and commas has decimal commas."""
_MAX_CELL_LINES = 100
_LOOK_BACK = 20
_DECIMAL_COMMAS = re.compile(r"(?!.*(?<![\d.:])\d++\.\d++(?![.\d])).*\d[,\0]\d.*")
"""A row with a comma between digits, and no number with a decimal point."""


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


def read_delimited(
    lines: list[str], path: Path, expect: Sequence[str], header_row: int | None = None
) -> Grid:
    separator, header, first_lines = _layout(lines, path, expect, header_row)
    start = first_lines[header.body] - 1 if first_lines[header.body :] else len(lines)
    found = header.found(first_lines)
    check_size(path, columns=len(header.names))
    width = len(header.names)
    left_out: dict[int, str] = {}
    if cut := is_cut_short(lines[max(start, len(lines) - _LOOK_BACK - 1) :], separator):
        lines = lines[:-1]
    quoted = separator == " " or any('"' in line for line in itertools.islice(lines, start, None))
    joint = JOINT if quoted else separator
    records: Iterator[tuple[int, str]] = enumerate(itertools.islice(lines, start, None), start + 1)
    if quoted:
        records = (
            (number, JOINT.join(cells))
            for number, cells in _records(lines, start, separator, left_out)
        )
    filler, first_name = joint + " \t\u00a0", header.names[0] or "\n"
    later, later_number = LaterHeaders(header), re.compile(re.escape(joint) + r" *[-+]?\d").search
    rows, numbers = [], array("i")
    for number, row in records:
        row = row.rstrip(filler)
        if not row or (row[0] == "#" and width > 1 and joint not in row):
            continue
        wordy = first_name in row or not (row[0].isdecimal() or later_number(row))
        if wordy and later.is_header(trimmed(row.split(joint)), number):
            continue
        if later.changed:
            left_out[number] = later.changed
            continue
        cells = row.count(joint) + 1
        # Spaces cannot show which cell of a short row is the empty one.
        if cells > width or (cells < width and separator == " "):
            commas = separator == "," and cells <= 2 * width and _DECIMAL_COMMAS.fullmatch(row)
            hint = "; if it has decimal commas, separate by semicolons" if commas else ""
            left_out[number] = f"has {cells} cells, but the table has {width} columns{hint}"
            continue
        rows.append(row)
        numbers.append(number)
    if cut:
        left_out[len(lines) + 1] = CUT_SHORT
    check_bad_lines(path, left_out, len(rows), found)
    return Grid(
        header.names, header.units, rows, numbers, joint,
        separator=separator, above=header.above, left_out=left_out, labels=header.labels,
        found=found,
    )  # fmt: skip


def is_cut_short(lines: Sequence[str], separator: str) -> bool:
    """Whether the last line has no line break, and stops earlier than those above it all do."""
    above = [line for line in lines[-_LOOK_BACK - 1 : -1] if line.strip()]
    if not (above and lines[-1].strip()):
        return False

    def extent(line: str) -> tuple[int, int]:
        """The number of cells, and of characters from the last one's decimal mark on."""
        line = re.sub(r'"[^"]*"', lambda cell: cell[0].replace(separator, "."), line)
        cells = line.split(None if separator == " " else separator)
        decimals = re.search(r"[.,]\d[\dEe+-]*(?=\D*$)", cells[-1][-40:])
        whole = len(cells[-1].strip()) if len(above) == _LOOK_BACK else 0
        return len(cells), len(decimals[0]) + 100 if decimals else whole

    last, extents = extent(lines[-1]), set(map(extent, above))
    return last[0] < min(extents)[0] or (
        len(above) > 2 and len(extents) == 1 and last < min(extents)
    )


def _layout(
    lines: list[str], path: Path, expect: Sequence[str], header_row: int | None
) -> tuple[str, Header, list[int]]:
    """The separator, the header, and the line of each row that the header counts."""
    head = "".join(itertools.islice(filter(None, lines), SAMPLE_ROWS))
    layouts = []
    # JOINT is in no line, so it stands for a table of one column.
    for separator in (*(s for s in SEPARATORS if s in head), JOINT):
        records = ((number, trimmed(cells)) for number, cells in _records(lines, 0, separator))
        sample = list(itertools.islice((r for r in records if r[1]), SAMPLE_ROWS))
        rows, numbers = [cells for _, cells in sample], [number for number, _ in sample]
        header = choose_header(rows, numbers, expect, header_row)
        layouts.append((separator, header, numbers, rows))
        if (
            header
            and header.fits
            and header.matches >= len(expect)
            and (expect or header.values >= len(rows))
        ):
            break
    most = max((each.values for mark, each, *_ in layouts if each and mark != " "), default=0)
    separator, best, numbers, rows = max(layouts, key=lambda one: _merit(one[0], one[1], most))
    named = best and (best.matches or (holds_values(rows) and (best.fits or separator == JOINT)))
    for other, _, its_numbers, rows in layouts if header_row is None else ():
        if (best and best.matches) or (named and separator not in (other, " ")):
            continue
        if numbered := numbered_header(rows, 1 if other == JOINT else 2):
            separator, best, numbers = other, numbered, its_numbers
            break
    return separator, checked(best, numbers, path, header_row), numbers


def _merit(separator: str, header: Header | None, most_values: int) -> tuple[int, ...]:
    """Of equals the first wins, which follows SEPARATORS."""
    if header is None:
        return (-1,)
    several = len(header.names) > 1 and separator != " "
    # A mark that only occurs in remarks leaves the numbers of whole rows unsplit.
    splits_numbers = 2 * header.values > most_values
    return header.matches, header.fits, splits_numbers, several, separator == JOINT


def _records(
    lines: list[str], start: int, separator: str, left_out: dict[int, str] | None = None
) -> Iterator[tuple[int, list[str]]]:
    """Each record's line number and cells. Given `left_out`, unclosed quotations go there."""
    index = start
    while index < len(lines):
        line, used = lines[index], 1
        if '"' not in line:
            cells = _words(line) if separator == " " else line.split(separator)
        elif record := _quoted(lines, index, separator):
            cells, used = record
        elif left_out is None:
            cells = line.split(separator)
        else:
            cells, left_out[index + 1] = [], 'a quotation mark (") is never closed'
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

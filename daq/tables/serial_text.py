"""Text copied from a serial monitor: lines stamped "10:00:00.120 -> ", or "wall: 41.2 C"."""

import dataclasses
import re
from collections.abc import Iterator, Sequence
from pathlib import Path

from daq.tables import units
from daq.tables.delimited import is_cut_short, read_delimited
from daq.tables.gathered import Reading, scans
from daq.tables.grid import CUT_SHORT, Grid

_CLOCK = r"(?:\d{4}-\d\d-\d\d[ T])?\d\d?:\d\d:\d\d(?:[.,:]\d+)?"
_STAMP = re.compile(rf"\s*(?:({_CLOCK}) -?>|\[({_CLOCK})\]) ?")
_PAIR = re.compile(
    r"[\s,;|]*+([^\W\d][\w ()\[\]°/%]{0,40}?) *[:=]\s*+"
    r"([-+]?\d++(?:[.,]\d++)?(?:[eE][-+]?\d+)?|nan|inf|ovf)(?!:)"
    r"(?: ?([^\s\d,;|:=][^\s,;|:=]{0,9}+)(?=[,;|\t]|\s*$| +[^\s:=]))?"
)
_TIME = "timestamp"
_SAMPLE = 20


def read_serial_text(
    lines: list[str], path: Path, expect: Sequence[str], header_row: int | None
) -> Grid | None:
    """None if the lines are not of this kind."""
    sample = [line for line in lines[-5 * _SAMPLE :] if line.strip()][-_SAMPLE:]
    stamped = 2 * sum(bool(_STAMP.match(line)) for line in sample) > len(sample)
    labelled = 2 * sum(bool(_pairs(_split(line)[1])) for line in sample) > len(sample)
    if not (stamped or labelled):
        return None
    stamps, texts = map(list, zip(*map(_split, lines), strict=True))
    if labelled:
        return _read_labelled(stamps if stamped else None, texts, path)
    grid = read_delimited(texts, path, [name for name in expect if name != _TIME], header_row)
    rows = [stamps[n - 1] + grid.joint + row for n, row in zip(grid.lines, grid.rows, strict=True)]
    names, stated, labels = [_TIME, *grid.names], ["", *grid.units], [[], *grid.labels]
    return dataclasses.replace(grid, names=names, units=stated, rows=rows, labels=labels)


def _read_labelled(stamps: list[str] | None, texts: list[str], path: Path) -> Grid:
    left_out = {}
    if is_cut_short(
        [*filter(_pairs, texts[-_SAMPLE:-1]), texts[-1]], ":" if ":" in texts[-1] else "="
    ):
        left_out[len(texts)] = CUT_SHORT
        texts = texts[:-1]

    def readings() -> Iterator[Reading]:
        for line, text in enumerate(texts, 1):
            if not (pairs := _pairs(text)) and text.strip():
                left_out[line] = "holds no readings"
            for name, value, unit in pairs:
                yield Reading(line, [stamps[line - 1]] if stamps else [], name, value, unit)

    grid = scans(readings(), [_TIME] if stamps else [], path)
    return dataclasses.replace(grid, left_out=dict(sorted(left_out.items())))


def _split(line: str) -> tuple[str, str]:
    if stamp := _STAMP.match(line):
        return (stamp[1] or stamp[2]).replace(",", "."), line[stamp.end() :]
    return "", line


def _pairs(text: str) -> list[tuple[str, str, str]]:
    """Each name, value and unit, if the line holds nothing else."""
    pairs, at = [], 0
    while pair := _PAIR.match(text, at):
        unit = (pair[3] or "").replace("*", "°")  # Many sketches print *C.
        is_unit = units.kind(unit) or not text[pair.end() :].strip()[:1].isalnum()
        pairs.append((pair[1].strip(), pair[2], unit if is_unit else ""))
        at = pair.end() if is_unit else pair.end(2)
    return [] if text[at:].strip(" \t,;|") else pairs

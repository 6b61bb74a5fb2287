"""How commands print: results on stdout, messages on stderr, and users' text never as markup."""

import json
import math
import sys
from collections.abc import Collection, Iterable, Sequence
from typing import Any

from analysis.lab.archive_names import as_named

MISSING = "–"
_MIN_WRAPPED_WIDTH = 24


def number(value: float | None, spec: str = ".4g") -> str:
    """A number in the format `spec`, or a dash where there is none."""
    return MISSING if value is None or not math.isfinite(value) else format(value, spec)


def printable(text: str) -> str:
    """`text` without the control characters that would steer a terminal."""
    return "".join(c if c.isprintable() or c == "\n" else " " for c in as_named(text))


def print_table(
    columns: Sequence[str],
    rows: Iterable[Sequence[object]],
    *,
    title: str = "",
    wrap: Collection[str] = (),
) -> None:
    """Print a table on stdout. Columns of numbers are aligned right.

    Cells are text, numbers or None; format numbers with `number`. A heading may hold a line
    break. Nothing is ever cut short: on a narrow terminal the columns named in `wrap` fold, and
    if that is not enough the lines run long.
    """
    # Imported here, so that `status` and `--json` do not wait for it.
    from rich import box
    from rich.cells import cell_len
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    cells = [[_cell(value) for value in row] for row in rows]
    headings = [printable(name) for name in columns]
    widths = [
        max(cell_len(line) for text in column for line in text.split("\n"))
        for column in zip(headings, *cells, strict=True)
    ]
    console = Console(markup=False, emoji=False, highlight=False)
    gaps = 2 * (len(widths) - 1)
    for index, name in enumerate(columns):
        if name in wrap and console.is_terminal:
            room = console.width - gaps - sum(widths) + widths[index]
            widths[index] = min(widths[index], max(room, _MIN_WRAPPED_WIDTH))
    console.width = sum(widths) + gaps + 1
    table = Table(
        box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, padding=(0, 1, 0, 0), highlight=False
    )
    for index, heading in enumerate(headings):
        numeric = all(_is_number(row[index]) for row in cells)
        table.add_column(Text(heading), justify="right" if numeric else "left", overflow="fold")
        table.columns[index].max_width = max(widths[index], 1)
    for row in cells:
        table.add_row(*map(Text, row))
    if title:
        console.print(Text(printable(title), style="bold"), soft_wrap=True)
    console.print(table, crop=False)


def print_line(text: str = "") -> None:
    """Print a line of a result on stdout."""
    print(printable(text))


def print_json(result: object) -> None:
    """Print strict JSON on stdout: a number that is not finite becomes null."""
    print(json.dumps(_strict(result), indent=2, allow_nan=False))


def say(message: str) -> None:
    """Print a message on stderr."""
    print(printable(message), file=sys.stderr)


def warn(message: str) -> None:
    """Print a warning on stderr."""
    say(f"warning: {message}")


def _cell(value: object) -> str:
    if value is None or isinstance(value, float):
        return number(value)
    return printable(str(value))


def _is_number(text: str) -> bool:
    first = text.lstrip("±+−<>≤≥ ").split(" ")[0].rstrip("%")
    try:
        float(first)
    except ValueError:
        return text in ("", MISSING)
    return not any(map(str.isalpha, text.replace("e", "")))


def _strict(value: Any) -> Any:
    if hasattr(value, "tolist"):  # NumPy's arrays and scalars
        value = value.tolist()
    if isinstance(value, str):
        return as_named(value)
    if isinstance(value, dict):
        return {key: _strict(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_strict(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value

"""A sheet as a LaTeX table that fits the text of an A4 `article`."""

import re
import string
from collections.abc import Iterator, Sequence

from analysis.report.sheets import Sheet

_MARKS = {
    "\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}",
    "<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "[": "{[}", "]": "{]}",
    "*": "{*}", "°": r"\textdegree{}", "²": "$^2$", "±": r"$\pm$", "Δ": r"$\Delta$", "µ": r"$\mu$",
    "−": "$-$", "–": "--", "μ": r"$\mu$", "\n": " ", **{mark: f"\\{mark}" for mark in "&%$#_{}"},
}  # fmt: skip
_POINTS_ACROSS = 7
_LONG_WORD = re.compile(r"(\S{10})(?=\S{5})")
_LONG_IN_PROSE = re.compile(r"(\S{15})(?=\S{5})")


def latex(sheet: Sheet) -> str:
    """Without the columns that have no title. Flags become letters, which the caption explains."""
    columns = [column for column in sheet.columns if column.title]
    rows, caption = sheet.printed(), ("SIMULATED DATA. " if sheet.simulated else "") + sheet.caption
    if columns[-1].key == "flags":
        flags = dict.fromkeys(flag for row in rows for flag in row[-1].split())
        letters = {flag: string.ascii_letters[n % 52] for n, flag in enumerate(flags)}
        rows = [[*row[:-1], "".join(map(letters.__getitem__, row[-1].split()))] for row in rows]
        if letters:
            caption += f" Flags: {'; '.join(f'{a}, {flag}' for flag, a in letters.items())}."
    if sheet.sideways:
        layout = f"p{{0.36\\textwidth}}{'r' * min(len(rows), _POINTS_ACROSS)}"
        head = [r"\toprule"]
        body = [*_sideways([f"{c.title}, {c.unit}".rstrip(", ") for c in columns], rows)]
    elif columns[-1].key == "boiled":
        layout = r"rp{0.85\textwidth}"
        head = [r"\toprule", _line([column.title for column in columns]), r"\midrule"]
        body = [
            rf"{curve} & \raggedright {_breakable(text)} \tabularnewline" for curve, text in rows
        ]
    else:
        layout = "r" * len(columns)
        titles = (r"\\".join(map(_escaped, column.title.rsplit(" ", 2))) for column in columns)
        head = [r"\toprule", _line([rf"\shortstack[r]{{{title}}}" for title in titles])]
        head += [_line([_escaped(column.unit) for column in columns]), r"\midrule"]
        body = [_line([*map(_escaped, row)]) for row in rows]
    lines = [
        r"% Needs \usepackage{booktabs,longtable}",
        r"\begingroup\footnotesize\setlength{\tabcolsep}{1.5pt}",
        r"\setlength{\LTleft}{0pt}\setlength{\LTright}{0pt}\setlength{\LTcapwidth}{\textwidth}",
        rf"\begin{{longtable}}{{@{{\extracolsep{{\fill}}}}{layout}@{{}}}}",
        rf"\caption{{\raggedright {_breakable(caption)}}} \\",
        *(*head, r"\endfirsthead", *head, r"\endhead", *body),
        r"\bottomrule",
        r"\end{longtable}",
        r"\endgroup",
    ]
    return "\n".join(lines) + "\n"


def _sideways(titles: Sequence[str], rows: Sequence[Sequence[str]]) -> Iterator[str]:
    """A line for each column, in blocks of a few rows. No page ends inside a block."""
    for start in range(0, len(rows), _POINTS_ACROSS):
        if start:
            yield r"\midrule"
        for place, title in enumerate(titles):
            label = _breakable(title, _LONG_WORD)
            cells = [_escaped(row[place]) for row in rows[start : start + _POINTS_ACROSS]]
            line = _line([rf"\raggedright {label}", *cells])
            yield line if place == len(titles) - 1 else f"{line}*"


def _line(cells: Sequence[str]) -> str:
    return " & ".join(cells) + r" \\"


def _breakable(text: str, long_word: re.Pattern[str] = _LONG_IN_PROSE) -> str:
    return r"\allowbreak{}".join(map(_escaped, filter(None, long_word.split(text))))


def _escaped(text: str) -> str:
    return "".join(_MARKS.get(mark, mark) for mark in text)

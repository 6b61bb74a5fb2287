"""Dates and clock times in other spellings, rewritten to those that `times` reads."""

import functools
import itertools
import re
from collections.abc import Callable

_SAMPLE = 25
_JUDGED_ROWS = 1000
_HALVES = {"오전": "am", "오후": "pm", "上午": "am", "下午": "pm", "午前": "am", "午後": "pm"}
_DATE = r"((?:19|20)\d\d)(0[1-9]|1[0-2])([0-3]\d)"
_CLOCK = r"([01]\d|2[0-3])([0-5]\d)([0-5]\d)"
_RULES: list[tuple[str, str | Callable[[re.Match[str]], str]]] = [
    (r"^'(\d\d)(?=[-/.]\d\d[-/.]\d\d\b)", r"20\1"),  # '24-03-14
    (r"^(\d{4})[年년] ?(\d\d?)[月월] ?(\d\d?)[日일] ?", r"\1-\2-\3 "),
    (r"(?<!\d)(\d\d?)[时時시] ?(\d\d?)[分분] ?(\d\d?)[秒초]$", r"\1:\2:\3"),
    (rf"({'|'.join(_HALVES)}) ?([\d:.]+)$", lambda m: f"{m[2]} {_HALVES[m[1]]}"),
    (r"(?<=\d)[ _T](\d\d?)([.-])(\d\d)\2(\d\d(?:[.,]\d+)?)$", r" \1:\3:\4"),  # 14.30.05
    (rf"^{_DATE}[ _T-]?{_CLOCK}(?=$|[.,]\d)", r"\1-\2-\3 \4:\5:\6"),
    (r"^(\d{1,4}) days?,? (\d\d?)(?=:)", lambda m: str(24 * int(m[1]) + int(m[2]))),
]


def respelt(cells: list[str]) -> list[str]:
    """The cells themselves, unless the first of them are spelt in one of these ways."""
    for pattern, replacement in _RULES:
        found = re.compile(pattern)
        if any(found.search(cell[:80]) for cell in cells[:_SAMPLE]):
            cells = list(map(functools.partial(found.sub, replacement), cells))
    if _is_packed_clock(cells[:_JUDGED_ROWS]):
        return [re.sub(f"^{_CLOCK}$", r"\1:\2:\3", cell.zfill(6)) if cell else "" for cell in cells]
    return cells


def _is_packed_clock(cells: list[str]) -> bool:
    """143005 for 14:30:05. Unlike a counter, it never ends in 60 to 99, and so it jumps by 40."""
    if not all(len(cell) > 4 and re.fullmatch(_CLOCK, cell.zfill(6)) for cell in cells):
        return False
    steps = [int(b) - int(a) for a, b in itertools.pairwise(cells)]
    usual = max(steps, key=steps.count, default=0)
    return 0 < usual <= 30 and usual + 40 in steps

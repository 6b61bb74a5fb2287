"""Commands and replies as a rig file writes them: plain text, with {value} and {any} in it.

They are cut at those two marks and compared as text. Nothing in them is ever evaluated.
"""

import re
from typing import Annotated

from pydantic import AfterValidator

VALUE, ANY = "{value}", "{any}"
_MARKS = re.compile(r"(\{value\}|\{any\})")
_LONGEST = 200


def fit(pattern: str, reply: str) -> str | None:
    """The text at {value}, which is "" if there is no such mark; None if the reply does not fit.

    A mark ends where the text after it first comes. Letter case and runs of spaces do not count.

    >>> fit("{any},T2={value},{any}", "T1=20.5,t2= 21.0,P=3"), fit("OK", "ok"), fit("OK", "NOT OK")
    ('21.0', '', None)
    """
    first, *parts = _MARKS.split(_plain(pattern))
    if not (rest := _plain(reply)).startswith(first):
        return None
    rest, value = rest.removeprefix(first), ""
    while parts:
        mark, text, *parts = parts
        if (end := rest.find(text) if parts else rest.rfind(text)) < 0:
            return None
        value = rest[:end].strip() if mark == VALUE else value
        rest = rest[end + len(text) :]
    return None if rest else value


def filled(pattern: str, value: str = "") -> str:
    return pattern.replace(ANY, "0").replace(VALUE, value)


def _plain(text: str) -> str:
    # A link gives the same character for every byte outside ASCII, as in "°C".
    return re.sub(r"[^\x00-\x7f]+", "?", " ".join(text.lower().split()))


def _written(*, values: int, reply: bool) -> AfterValidator:
    def check(text: str) -> str:
        if not 0 < len(text.strip()) <= _LONGEST:
            raise ValueError(f"write 1 to {_LONGEST} characters")
        if re.search(r"[\r\n]|\\[rn]", text):
            raise ValueError("write one line, with no line ending; line_ending adds it")
        if not (reply or text.isascii()):
            raise ValueError("a command has only ASCII characters")
        for mark in re.findall(r"\{[\w.:!\[\] ]*\}", text):
            if mark != VALUE and not (reply and mark == ANY):
                raise ValueError(f"{mark} is unknown; write {VALUE}, or in a reply also {ANY}")
        if text.count(VALUE) != values:
            raise ValueError(f"write {VALUE} once" if values else f"{VALUE} has no use here")
        if "" in _MARKS.split(text)[2:-2:2]:
            raise ValueError("write the text between two placeholders, such as a comma")
        return text.strip()

    return AfterValidator(check)


Command = Annotated[str, _written(values=0, reply=False)]
ValueCommand = Annotated[str, _written(values=1, reply=False)]
Reply = Annotated[str, _written(values=0, reply=True)]
ValueReply = Annotated[str, _written(values=1, reply=True)]

"""The words of a repeatable NAME=VALUE option."""

from collections.abc import Iterable

from boiling.errors import InputError


def parse_pairs(option: str, words: Iterable[str]) -> dict[str, str | None]:
    """Each name as typed, with its value; None for a word with no equals sign."""
    pairs: dict[str, str | None] = {}
    for word in words:
        name, equals, value = (part.strip() for part in word.partition("="))
        if not name:
            raise InputError(f"{option} {word!r}: write it as NAME=VALUE")
        if name in pairs:
            raise InputError(f"{option}: {name!r} is given twice")
        pairs[name] = value if equals else None
    return pairs

"""The error for input that a person can correct, shared by every layer."""

import difflib
from collections.abc import Iterable


class InputError(ValueError):
    """Bad input. The message names the file, the place and the cause; commands exit 2."""


def closest(word: str, choices: Iterable[str]) -> str | None:
    """The choice that `word` is most likely a misspelling of."""
    by_lower = {choice.lower(): choice for choice in choices}
    typed = word.lower()[:100]

    def likeness(match: str) -> tuple[float, list[bool]]:
        """Between equally close choices, slips are likelier towards the end of a word."""
        ratio = difflib.SequenceMatcher(None, match, typed).ratio()
        return ratio, [a == b for a, b in zip(match, typed, strict=False)]

    matches = difflib.get_close_matches(typed, by_lower, n=8, cutoff=0.6)
    return by_lower[max(matches, key=likeness)] if matches else None


def suggest(word: str, choices: Iterable[str]) -> str:
    """The end of a message about an unknown name: the likely one, or else the choices."""
    names = list(choices)
    if match := closest(word, names):
        return f"did you mean {match!r}?"
    if not names:
        return "there are none to choose from"
    return "choose from " + ", ".join(names[:20]) + (", ..." if len(names) > 20 else "")

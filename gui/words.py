"""The engine's words, and a file's values, as the window shows them. No Qt."""

import datetime

from control.steering import wording

BY_HAND = "Use the switch on the rig."


def with_buttons(text: str, *, cut: bool = False) -> str:
    """Buttons in place of commands. While the heaters are `cut`, another button continues."""
    go_on = "you press Heat again" if cut else "Continue"
    return text.replace("`boilrig resume`", "Resume").replace("`continue`", go_on)


def phrase(text: str, *, cut: bool = False) -> str:
    return wording.phrase(with_buttons(text, cut=cut))


def sentence(text: str) -> str:
    return wording.sentence(with_buttons(text))


def today() -> datetime.date:
    return datetime.datetime.now().astimezone().date()


def shown(value: object) -> str:
    """A value from a file, as a field shows it."""
    if isinstance(value, list | tuple):
        return ", ".join(map(shown, value))
    return "" if value is None else f"{value:.12g}" if isinstance(value, float) else str(value)

"""Finds and searches the manual's pages. No Qt, so the `manual` command uses it too."""

import re
from collections.abc import Iterator
from pathlib import Path, PureWindowsPath
from typing import NamedTuple

import configs
from boiling.errors import InputError, suggest

_INSTALLED = configs.FOLDER / "manual"
FOLDER = _INSTALLED if _INSTALLED.is_dir() else configs.FOLDER.parent / "docs"
"""A wheel has its own copy of `docs/`."""
GROUPS = {
    "tutorial": "Tutorials",
    "how-to": "Instructions",
    "reference": "Reference",
    ".": "Topics",
    "reasons": "Reasons",
}
LINK = re.compile(r"(!?)\[((?:[^\[\]]|\[+[^\[\]]*\]+)*)\]\(([^)\s]+)\)")
"""Its groups: "!" for a picture, the words, and the target."""


class Page(NamedTuple):
    path: Path
    group: str

    @property
    def name(self) -> str:
        return self.path.stem

    @property
    def text(self) -> str:
        return self.path.read_text(encoding="utf-8")

    @property
    def title(self) -> str:
        return self.text.partition("\n")[0].removeprefix("# ").replace("`", "")

    def sections(self) -> Iterator[tuple[str, list[str]]]:
        """Each heading with the lines under it, without their markup."""
        heading, lines, in_code = self.title, list[str](), False
        for line in self.text.splitlines()[1:]:
            in_code ^= line.lstrip().startswith("```")
            plain = re.sub(r"`|\*\*", "", LINK.sub(r"\2", line)).strip("| ")
            if line.startswith("#") and not in_code:
                yield heading, lines
                heading, lines = plain.lstrip("# "), []
            else:
                lines.append(plain)
        yield heading, lines


class Match(NamedTuple):
    page: Page
    heading: str
    line: str


def pages() -> dict[str, Page]:
    return {
        path.stem: Page(path, group)
        for folder, group in GROUPS.items()
        for path in sorted((FOLDER / folder).glob("*.md"))
    }


def find_page(name: str) -> Page:
    """By its name in any letter case, or by its path in the sources."""
    known, stem = pages(), PureWindowsPath(name.strip().lower()).stem.replace(" ", "-")
    if stem not in known:
        raise InputError(
            f"the manual has no page {name[:60]!r}; {suggest(stem, known)}\n"
            "to search its text, use: boilrig manual --search WORDS"
        )
    return known[stem]


def anchor(heading: str) -> str:
    """What follows the # in a link to this heading."""
    return re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-")


def search(query: str, within: Page | None = None) -> list[Match]:
    """The sections that hold every word. Those with the words in a heading or a line are first."""
    words = query.casefold().split()
    if not words:
        raise InputError("give at least one word to search for")

    def score(text: str) -> int:
        text = text.casefold()
        return sum(word in text for word in words) + len(words) * (" ".join(words) in text)

    found = []
    for page in [within] if within else pages().values():
        for heading, lines in page.sections():
            whole = "\n".join([heading, *lines]).casefold()
            if all(word in whole for word in words):
                line = max(filter(None, lines), key=score, default="")
                rank = (max(score(heading) + 0.5, score(line)), sum(map(whole.count, words)))
                found.append((rank, Match(page, heading, line)))
    return [match for _, match in sorted(found, key=lambda each: each[0], reverse=True)]

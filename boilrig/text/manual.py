"""The manual in a terminal."""

import re
from collections.abc import Iterator
from pathlib import Path
from textwrap import indent

from rich.console import Console, ConsoleOptions
from rich.markdown import Markdown, TableElement
from rich.table import Table

from boilrig.text.printing import print_line, print_table, say
from gui.help.manual import LINK, Page, pages, search

_MOST_MATCHES = 20


class _WholeTable(TableElement):
    """Rich would cut a long key short."""

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> Iterator[Table]:
        for table in super().__rich_console__(console, options):
            assert isinstance(table, Table)
            for column in table.columns:
                column.overflow = "fold"
            yield table


class _Markdown(Markdown):
    elements = Markdown.elements | {"table_open": _WholeTable}


def print_contents() -> None:
    rows = [(page.group, name, page.title) for name, page in pages().items()]
    print_table(["group", "page", "title"], rows, wrap=["title"])
    say("Show a page with: boilrig manual PAGE. Search with: boilrig manual --search WORDS")


def print_page(page: Page) -> None:
    def in_words(link: re.Match[str]) -> str:
        """A terminal cannot follow a link, so say where it leads."""
        picture, words, target = link.groups()
        path = Path(target.partition("#")[0])
        if picture:
            return f"Picture: {words} (`{(page.path.parent / path).resolve()}`)"
        if not path.name:
            return words
        where = f"boilrig manual {path.stem}" if path.suffix == ".md" else target.lstrip("./")
        return f"{words} (`{where}`)"

    def print_prose(lines: list[str]) -> None:
        Console().print(_Markdown(LINK.sub(in_words, "\n".join(lines))))

    # Rich would wrap a long line of code, and a person would copy only its first part.
    lines, done = page.text.splitlines(), 0
    for token in Markdown(page.text).parsed:
        if token.type in ("fence", "code_block") and token.map:
            print_prose(lines[done : token.map[0]])
            print_line("\n" + indent(token.content, "    "))
            done = token.map[1]
    print_prose(lines[done:])


def print_matches(words: str, within: Page | None) -> None:
    matches = search(words, within)
    for page, heading, line in matches[:_MOST_MATCHES]:
        print_line(f"{page.name}: {heading}\n    {line}")
    if not matches:
        say("No section of the manual contains all these words. Try fewer words.")
    elif len(matches) > _MOST_MATCHES:
        say(f"These are the best {_MOST_MATCHES} of {len(matches)} sections.")

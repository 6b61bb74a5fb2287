"""`manual` and `examples`."""

from itertools import takewhile
from pathlib import Path
from typing import Annotated, Any

import typer

from boilrig.text.printing import print_line, warn
from boilrig.text.usage import Command

app = typer.Typer()
PANEL = "Help"


class _Searching(Command):
    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        """All the words after `--search` are its value, so they need no quotes."""
        if "--search" in args[:-1]:
            first = args.index("--search") + 1
            end = first + 1 + len([*takewhile(lambda word: word[:1] != "-", args[first + 1 :])])
            args = [*args[:first], " ".join(args[first:end]), *args[end:]]
        return super().parse_args(ctx, args)


@app.command(cls=_Searching, rich_help_panel=PANEL)
def manual(
    page: Annotated[
        str | None, typer.Argument(metavar="[PAGE]", help="A page's name, such as safety.")
    ] = None,
    search: Annotated[
        str | None,
        typer.Option(metavar="WORDS", help="List the sections that contain all these words."),
    ] = None,
) -> None:
    """List the pages of the manual, show one page, or search them."""
    from boilrig.text.manual import print_contents, print_matches, print_page
    from gui.help.manual import find_page

    found = None if page is None else find_page(page)
    if search is not None:
        print_matches(search, found)
    elif found:
        print_page(found)
    else:
        print_contents()


@app.command(rich_help_panel=PANEL)
def examples(
    folder: Annotated[Path, typer.Argument(metavar="[DIR]", help="Where to write them.")] = Path(
        "examples"
    ),
) -> None:
    """Write the example files that the manual uses. A file that already exists is kept."""
    import configs
    from daq.files import saving
    from gui.help.manual import FOLDER

    shipped = FOLDER / "examples"
    sources = {path.relative_to(shipped): path for path in shipped.rglob("*") if path.is_file()}
    sources |= {Path("scenarios", p.name): p for p in configs.shipped("scenarios").values()}
    for name, source in sorted(sources.items()):
        if not (target := folder / name).exists():
            with saving(target) as scratch:
                scratch.write_bytes(source.read_bytes())
            print_line(str(target))
        elif target.read_bytes() != source.read_bytes():
            warn(f"{target}: is different from the example, and was kept as it is")

"""`manual` and `examples`."""

from pathlib import Path
from typing import Annotated

import typer

from boilrig.text.printing import print_line, warn

app = typer.Typer()
PANEL = "Help"


@app.command(rich_help_panel=PANEL)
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

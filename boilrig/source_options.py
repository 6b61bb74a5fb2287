"""The arguments of every command that takes runs and tables of points."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from boiling.errors import InputError
from boilrig.text.printing import warn

if TYPE_CHECKING:
    from analysis.sources import PointSet

PUBLISHED = "stelute-2004"

Sources = Annotated[
    list[Path],
    typer.Argument(
        metavar="SOURCE...",
        help=f"Runs, labs, archives, tables of points, or {PUBLISHED} for the published curves.",
        show_default=False,
    ),
]
Columns = Annotated[
    list[str] | None,
    typer.Option(
        "--column",
        metavar="NAME=HEADING",
        help="A table's heading for a boilrig column, such as q_w_m2=Flux. Repeatable.",
    ),
]
Constants = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="NAME=VALUE",
        help="One value for every row of the tables, such as fluid=R11. Repeatable.",
    ),
]
Version = Annotated[
    str | None,
    typer.Option(
        "--version",
        metavar="N|latest",
        help="Use a run's reprocessed points; version 1 is as recorded.",
    ),
]


def load_sources(
    paths: Sequence[Path],
    columns: Sequence[str] | None,
    constants: Sequence[str] | None,
    version: str | None,
    *,
    allow_empty: bool = False,
) -> "PointSet":
    """The points that these arguments name. What was left out is said on stderr."""
    from analysis import sources

    points = sources.load_points(
        located(paths),
        mapping=sources.TableMapping.parse(columns or (), constants or ()),
        version=None if version is None else parse_version(version),
    )
    for source in points.sources:
        for note in source.notes:
            warn(note)
        if version and source.version is None and source.path != sources.PUBLISHED_CURVES:
            warn(f"{source.path}: a table has no versions, so --version does not apply to it")
    if not (len(points) or allow_empty):
        raise InputError(f"{', '.join(map(str, paths))}: there are no points to use")
    return points


def located(paths: Sequence[Path]) -> list[Path]:
    from analysis.sources import PUBLISHED_CURVES

    return [PUBLISHED_CURVES if str(p) == PUBLISHED and not p.exists() else p for p in paths]


def parse_version(text: str) -> int | Literal["latest"]:
    if text.lower() == "latest":
        return "latest"
    if not (text.isdecimal() and len(text) < 100):
        raise InputError(f"--version: {text!r} is neither a version's number nor 'latest'")
    return int(text)

"""Options that several commands share."""

from pathlib import Path
from typing import Annotated, Any

import typer

ANALYSIS_PANEL, TUBE_PANEL = "Data and analysis", "Sensors and tube"

JsonFlag = Annotated[bool, typer.Option("--json", help="Print the result as JSON.")]
TraceFile = Annotated[
    Path | None,
    typer.Option("--trace", metavar="FILE", help="Log every exchange with every instrument here."),
]
PlotFile = Annotated[
    Path | None, typer.Option("--plot", help="Draw the result in this .png, .svg or .pdf file.")
]
TimeColumn = Annotated[
    str | None, typer.Option("--time", metavar="COLUMN", help="The time column, if not recognised.")
]
HeaderRow = Annotated[
    int | None,
    typer.Option("--header-row", metavar="N", help="The line of the column names; 0 for none."),
]
DateOrder = Annotated[
    str | None,
    typer.Option("--date-order", metavar="dmy|mdy|ymd", help="The order of day, month and year."),
]
IntervalS = Annotated[
    float | None,
    typer.Option("--interval-s", help="The time between rows, in place of a time column."),
]


def bounded(low: float, high: float, text: str, **settings: Any) -> Any:
    """A numeric option from `low` to `high`. Typer's own `min` and `max` let NaN through."""

    def check(given: float | list[float] | None) -> float | list[float] | None:
        for value in given if isinstance(given, list) else [given]:
            if value is not None and not low <= value <= high:
                raise typer.BadParameter(f"must be from {low:g} to {high:g}; got {value:g}")
        return given

    return typer.Option(help=text, callback=check, **settings)

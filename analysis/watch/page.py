"""One HTML file for a phone, which needs no other file and shows its own age."""

import base64
import contextlib
import datetime
import time
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import jinja2

from analysis.watch.view import Every, View
from boiling.errors import InputError
from daq.files import replacing
from daq.records import Point
from daq.store import schema
from daq.store.reader import Run

WRITE_S, STALE_S = 10.0, 120
_RECENT_S, _TREND_SAMPLES = 1800.0, 60


class Trend(NamedTuple):
    """`path` is for an SVG that is 100 wide and 20 high."""

    unit: str
    low: float | None
    high: float | None
    path: str


class Page:
    def __init__(self, path: Path) -> None:
        self._path, self._every = path, Every(WRITE_S)
        self._drawn: Sequence[Point] | None = None
        self._curve = ""
        self._template = jinja2.Environment(
            loader=jinja2.FileSystemLoader(Path(__file__).parent),
            autoescape=True,
            undefined=jinja2.StrictUndefined,
            trim_blocks=True,
            lstrip_blocks=True,
        ).get_template("page.html")

    def __call__(self, view: View) -> None:
        if not self._every.due(view.news):
            return
        if (points := view.points[view.run] if view.run else None) != self._drawn:
            self._curve, self._drawn = base64.b64encode(view.curve() or b"").decode(), points
        trends: dict[str, Trend] = {}
        if view.run and not view.between_runs:
            with contextlib.suppress(InputError), Run(view.run) as run:
                trends = _trends(run)
        # The age is that of what is shown, however lately the file was written.
        ended = view.last and not view.status.running
        utc_s = time.time() if ended else view.status.updated_utc_s or time.time()
        text = self._template.render(
            view=view,
            curve=self._curve,
            trends=trends,
            ended=ended,
            utc_s=utc_s,
            moment=datetime.datetime.fromtimestamp(utc_s).astimezone(),
            stale_s=STALE_S,
            recent_min=round(_RECENT_S / 60),
        )
        self._path.parent.mkdir(parents=True, exist_ok=True)
        with replacing(self._path) as scratch:
            scratch.write_text(text, encoding="utf-8", errors="replace")


def _trends(run: Run) -> dict[str, Trend]:
    last, channels = run.sample_count(), run.rig().channels
    first = run.count_before((run.last_sample() or {}).get("elapsed_s", 0) - _RECENT_S) + 1
    chosen = {first + (last - first) * n // _TREND_SAMPLES for n in range(_TREND_SAMPLES + 1)}
    columns, among = ", ".join(map(schema.quoted, channels)), ", ".join(map(str, chosen))
    rows = run.query(f"SELECT {columns} FROM samples WHERE n IN ({among}) ORDER BY n")
    return {
        name: _trend(channel.unit, [row[place] for row in rows])
        for place, (name, channel) in enumerate(channels.items())
    }


def _trend(unit: str, values: Sequence[float | None]) -> Trend:
    """A lost reading leaves a gap."""
    if not (known := [value for value in values if value is not None]):
        return Trend(unit, None, None, "")
    low, high, path, pen = min(known), max(known), "", "M"
    for place, value in enumerate(values):
        if value is not None:
            share = (value - low) / (high - low) if high > low else 0.5
            path += f"{pen}{100 * place / max(1, len(values) - 1):.0f},{19 - 18 * share:.1f}"
        pen = "M" if value is None else "L"
    return Trend(unit, low, high, path)

"""A figure of chosen curves, as a plain file. It names its data, and holds none."""

from pathlib import Path
from typing import Annotated, Any, Literal, Self

import tomli_w
from pydantic import Field, model_validator

from analysis.sources import PUBLISHED
from daq.config_edit import seen_from
from daq.config_file import read_toml, validate
from daq.files import saving
from daq.rig.loading import relative_path
from drivers.settings import Section

Variable = Literal[
    "specimen", "material", "fluid", "pressure", "roughness", "finish", "direction", "origin",
    "age", "calibration", "operator",
]  # fmt: skip
Positive = Annotated[float, Field(gt=0)]


class Pick(Section):
    """`[[pick]]`: a filter. A curve must meet all of its conditions."""

    source: str | None = None
    """One of the figure's `sources`."""
    specimen: str | None = None
    operator: str | None = None
    fluid: str | None = None
    material: str | None = None
    finish: str | None = None
    direction: Literal["down", "up"] | None = None
    ra_um: Positive | None = None
    """The roughness Ra, within 25 %."""
    p_kpa: Positive | None = None
    """The pressure, within 6 %."""
    reduced_pressure: Positive | None = None
    """The reduced pressure, within 6 %."""
    curves: tuple[str, ...] = ()
    """The keys of curves, as `boilrig plot` lists them. A key stays when its run is moved."""


class Axis(Section):
    label: str | None = Field(None, max_length=200)
    log: bool = False
    """Whether the axis is logarithmic."""
    limits: tuple[float, float] | None = None
    """The lowest and the highest value."""

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.limits and not (0 if self.log else -1e300) < self.limits[0] < self.limits[1]:
            raise ValueError("limits are [lowest, highest], and above zero on a log axis")
        return self


class FigureSpec(Section):
    """A curve is drawn if it matches any `pick`. With no `pick`, all curves are drawn."""

    format: Literal[1] = 1
    sources: tuple[str, ...] = Field(min_length=1, max_length=10_000)
    """Runs, labs, archives, tables of points, or `stelute-2004`."""
    version: Annotated[int, Field(ge=1)] | Literal["latest"] | None = None
    """The version of the points: a number, or `latest`."""
    kind: Literal["q-superheat", "h-q"] = "q-superheat"
    """The axes: heat flux against superheat, or h against heat flux."""
    title: str = Field("", max_length=200)
    colour_by: Variable | None = None
    """The condition that chooses the colour. By default, the first that differs."""
    marker_by: Variable | None = None
    """The condition that chooses the marker."""
    error_bars: bool = True
    overlays: tuple[str, ...] = Field((), max_length=12)
    """The names of correlations, or the paths of saved fits."""
    hidden: tuple[str, ...] = ()
    """The keys of curves to leave out."""
    x: Axis = Field(default_factory=Axis)
    y: Axis = Field(default_factory=Axis)
    pick: tuple[Pick, ...] = Field((), max_length=1000)
    labels: dict[str, str] = Field(default_factory=dict)
    """Your own text for the legend, by the key of a curve or the name of an overlay."""


def load_figure(path: Path) -> FigureSpec:
    """Its paths are relative to `path.parent`."""
    return validate(FigureSpec, read_toml(path), path)


def save_figure_file(spec: FigureSpec, folder: Path, path: Path) -> None:
    """`folder` is where the paths in `spec` start from."""

    def moved(name: str) -> str:
        return name if name == PUBLISHED else seen_from(path.parent, relative_path(name, folder))

    tables: dict[str, Any] = {"format": 1} | spec.model_dump(mode="json", exclude_defaults=True)
    tables["sources"] = [moved(name) for name in spec.sources]
    if spec.overlays:
        tables["overlays"] = [moved(n) if Path(n).suffix else n for n in spec.overlays]
    for pick in tables.get("pick", ()):
        pick |= {"source": moved(pick["source"])} if "source" in pick else {}
    with saving(path) as scratch:
        scratch.write_text(tomli_w.dumps(tables), encoding="utf-8", errors="replace")

"""Writes docs/reference/ from the descriptions in the code. Run it after changing one.

A key, column or trip is described by the text under it in its class; a command by its help.
"""

import inspect
import json
import re
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import typer
from pydantic import BaseModel

from analysis.lab.figure_file import FigureSpec
from analysis.quench import QuenchPoint
from analysis.quench_body import QuenchBody
from analysis.studies import repeats, trends
from boiling.roughness import Roughness
from boilrig.cli import build_app
from boilrig.text.usage import spelt_argument
from control.campaign.model import POOL_KEYS, PRIVATE_TABLES, Campaign
from control.campaign.procedure import _built_in, procedure_named, title_of
from control.plan.file import MAX_CELLS, PlanFile
from control.quality.flags import FLAGS
from control.safety import Code, Trip
from control.steering.plan_record import PlanRecord
from control.steering.status import Status
from daq.records import POINT_COLUMNS, READERS_FLAGS, Event, Point
from daq.rig import Rig
from daq.sample import Drive, Sample
from daq.specimen import SpecimenFile
from daq.store.library import RunEntry
from daq.store.schema import sample_columns
from drivers.registry import BUILT_IN, find_driver
from gui.forms.keys import Key, keys_of, notes_of, summary_of
from gui.help.manual import find_page

FOLDER = Path(__file__).resolve().parent.parent / "docs" / "reference"
FOOTER = "This page is written from the code by `scripts/write_reference.py`."
BOUNDS = {"gt": "above {}", "ge": "at least {}", "lt": "below {}", "le": "at most {}"}


def table(headings: Iterable[str], rows: Iterable[Iterable[str]]) -> str:
    """The last cell of a row is its meaning, which nothing may lack."""
    lines = [headings := list(headings), ["---"] * len(headings), *map(list, rows)]
    if undescribed := [line[0] for line in lines if not line[-1]]:
        raise ValueError(f"Describe these in the code: {', '.join(undescribed)}")
    return "\n".join(f"| {' | '.join(c.replace('|', '/') for c in line)} |" for line in lines)


def linked(text: str) -> str:
    def link(named: re.Match[str]) -> str:
        page = find_page(named[1])
        path = page.path.relative_to(page.path.parents[page.group != "Topics"]).as_posix()
        return f"[{page.title}](../{path})"

    return re.sub(r"`boilrig manual ([a-z][\w-]*)`", link, text)


def allowed(model: type[BaseModel], key: Key) -> str:
    if key.shape == "choice":
        return ", ".join(f"`{choice}`" for choice in key.inner)
    rules = model.model_fields[key.name].metadata
    found = {
        name: getattr(r, name)
        for r in rules
        for name in (*BOUNDS, "max_length")
        if hasattr(r, name)
    }
    if "max_length" in found and key.shape != "text":
        return f"up to {found['max_length']} items"
    ends = {name: f"{found[name]:.10f}".rstrip("0").rstrip(".") for name in BOUNDS if name in found}
    if ends.keys() == {"ge", "le"}:
        return f"{ends['ge']} to {ends['le']}"
    return ", ".join(BOUNDS[name].format(end) for name, end in ends.items())


def default(key: Key) -> str:
    if key.required:
        return "required"
    written = json.dumps(key.default, ensure_ascii=False)
    return "" if key.default in (None, "", ()) else f"`{written}`".replace(".0`", "`")


def is_table(key: Key) -> bool:
    return key.shape in ("table", "list", "named")


def key_tables(
    model: type[BaseModel],
    path: str = "",
    level: str = "##",
    omit: Iterable[str] = (),
    *,
    titles: bool = False,
) -> Iterator[str]:
    """The model's own keys, and then each table within it. With `titles`, a name may suffice."""
    notes, fields = notes_of(model), model.model_fields
    keys = [key for key in keys_of(model).values() if key.name not in omit]

    def meaning(name: str) -> str:
        return notes.get(name) or ": ".join(
            filter(None, [fields[name].title, fields[name].description])
        )

    if rows := [
        (
            f"`{key.name}`",
            default(key),
            allowed(model, key),
            meaning(key.name) or key.title * titles,
        )
        for key in keys
        if not is_table(key)
    ]:
        yield table(["Key", "Default", "Allowed", "Meaning"], rows)
    for key in filter(is_table, keys):
        inner = f"{path}{key.name}" + ".NAME" * (key.shape == "named")
        yield f"{level} `[[{inner}]]`" if key.shape == "list" else f"{level} `[{inner}]`"
        if not (about := notes.get(key.name) or summary_of(key.inner)).startswith("["):
            yield about
        if not issubclass(model, key.inner):  # its keys are then in the table above
            yield from key_tables(key.inner, f"{inner}.", level, titles=titles)


def command_line() -> Iterator[str]:
    yield "# Commands and their options"
    yield "`boilrig COMMAND --help` shows the same text. See also `boilrig manual commands`."
    panels: dict[str, list[Any]] = {}
    for command in typer.main.get_command(build_app()).commands.values():
        panels.setdefault(command.rich_help_panel, []).append(command)
    for panel, commands in panels.items():
        yield f"## {panel}"
        for command in commands:
            given = [each for each in command.params if not each.hidden]
            needed = [spelt(p) for p in given if p.required or p.param_type_name == "argument"]
            yield f"### `{command.name}`"
            yield f"`{' '.join(['boilrig', command.name, *needed])}`"
            yield inspect.cleandoc(command.help)
            if given:
                yield table(["Argument or option", "Meaning"], map(parameter_row, given))


def spelt(parameter: Any) -> str:
    if parameter.param_type_name == "argument":
        return spelt_argument(parameter).replace("|", "/")
    names = ", ".join([*parameter.opts, *parameter.secondary_opts])
    return names if parameter.is_flag else f"{names} {parameter.metavar or 'VALUE'}"


def parameter_row(parameter: Any) -> tuple[str, str]:
    usual = parameter.default
    shown = parameter.help and usual and parameter.show_default
    return f"`{spelt(parameter)}`", (parameter.help or "") + f" Default: `{usual}`." * bool(shown)


def campaign_keys() -> Iterator[str]:
    yield "# Keys of a campaign file"
    yield "The end of a key's name is its unit. See also `boilrig manual configuration`."
    yield from key_tables(Campaign)
    yield "## The keys of each procedure"
    yield "These keys also belong in `[protocol]`. For the steps, see `boilrig manual method`."
    for name in _built_in():
        procedure = procedure_named(name)
        yield f'### `kind = "{name}"`'
        refused = ", ".join(f"`{key}`" for key in POOL_KEYS if key not in procedure.pool_keys)
        yield (
            f"{title_of(name)}."
            + " It takes one pressure." * procedure.one_pressure
            + f" It does not take {refused}." * bool(refused)
        )
        yield from key_tables(procedure.Settings, "protocol.", "####")
    yield "## Keys of a plan file"
    yield (
        f"A plan has up to {MAX_CELLS} cells. Paths are relative to its file. If you omit a list, "
        "the campaign's value applies. `[notifications]` and `[watch]` are as in a campaign. "
        "See `boilrig manual plan`."
    )
    yield from key_tables(PlanFile, level="###", omit=PRIVATE_TABLES)


def rig_keys() -> Iterator[str]:
    yield "# Keys of a rig file"
    yield (
        "The end of a key's name is its unit. Accuracies and uncertainties are at 95 % "
        "confidence. See also `boilrig manual configuration`."
    )
    yield from key_tables(Rig)


def driver_keys() -> Iterator[str]:
    yield "# Keys of the drivers"
    yield (
        "These keys belong in `[instruments.NAME]` of a rig file, with `driver`. For the "
        "forms of `port`, "
        "`resource` and `adapter`, and for the wiring and limits, see `boilrig manual drivers`."
    )
    for name in BUILT_IN:
        yield f"## `{name}`"
        yield summary_of(driver := find_driver(name))
        yield from key_tables(driver.Settings, "instruments.NAME.", "###")


def file_keys() -> Iterator[str]:
    yield "# Keys of specimen, figure and body files"
    yield "The end of a key's name is its unit. A path is relative to the file that holds it."
    for title, model in (
        ("A specimen file", SpecimenFile),
        ("A figure file", FigureSpec),
        ("The body file of a quench", QuenchBody),
    ):
        yield f"## {title}"
        yield summary_of(model)
        yield from key_tables(model, level="###", titles=True)


def result_keys() -> Iterator[str]:
    def keys(lead: str, record: type) -> str:
        notes = notes_of(record)
        names = getattr(record, "model_fields", record.__annotations__)
        plain = ", ".join(f"`{name}`" for name in names if name not in notes)
        rows = [(f"`{name}`", notes[name]) for name in names if name in notes]
        listed = " ".join(filter(None, [lead, plain, "and" * bool(plain and rows)]))
        return (
            f"{listed} these keys:\n\n{table(['Key', 'Meaning'], rows)}" if rows else f"{listed}."
        )

    yield "# Keys of JSON results"
    yield "These commands print the following keys with `--json`. An unknown value is null."
    yield "## `runs`"
    yield keys("Each item of `runs` has", RunEntry)
    yield "## `study`"
    yield keys("Every study except `repeatability` has", trends.Trends)
    yield keys("Each item of `series` has", trends.Series)
    yield keys("Each item of `rows` has", trends.Row)
    yield keys("Each item of `maxima` has", trends.Maximum)
    yield keys("The study `repeatability` has", repeats.Repeats)
    yield keys("Each item of `pairs` has", repeats.Pair)
    yield keys("Each item of `points` has", repeats.RepeatedPoint)
    yield "## `roughness`"
    yield keys("The mean of the traces has", Roughness)
    yield (
        "`sd` holds the standard deviations, and `traces` holds the values of each file. With "
        "`--after`, `after` has the same keys, and `change` has a `value` and a `u95` for each key."
    )
    yield "## `quench`"
    yield "The result has `curve`, `peak`, `minimum`, `smoothing` and `warnings`."
    yield keys("Each point, and each row of `--out`, has", QuenchPoint)
    yield "## `steady`"
    yield (
        "`first_steady_s` is the time of the first point. Each item of `points` has `elapsed_s`, "
        "and `means` by column. Any `--band-k` above `best_spread_k` gives at least one point."
    )


def status_keys() -> Iterator[str]:
    yield "# Keys of the status"
    yield (
        "`boilrig status DIR --json` prints these keys. A value that does not apply is null. "
        "Later releases may add keys and phases."
    )
    yield printed_keys(Status)
    yield "## A plan"
    yield "`boilrig plan FILE --json` prints these, and the `folder` that has them in `plan.json`."
    yield printed_keys(PlanRecord)


def printed_keys(model: type[BaseModel]) -> str:
    notes = notes_of(model)

    def parts(key: Key) -> str:
        names = (
            key.inner.model_fields if is_table(key) else key.inner if key.shape == "choice" else ()
        )
        return ", ".join(f"`{name}`" for name in names)

    rows = [(f"`{k.name}`", parts(k), notes.get(k.name, "")) for k in keys_of(model).values()]
    return table(["Key", "Its values or keys", "Meaning"], rows)


def columns() -> Iterator[str]:
    def described(names: Iterable[str], notes: dict[str, str]) -> str:
        return table(["Column", "Meaning"], [(f"`{n}`", notes.get(n, "")) for n in names])

    yield "# Columns of a run"
    yield "Every export also has the column `simulated`. See also `boilrig manual data-format`."
    yield "## Points"
    yield "Uncertainties are at 95 % confidence. A quantity that the rig does not measure is empty."
    yield described(POINT_COLUMNS, notes_of(Point))
    yield "## Samples"
    yield (
        "There is one row for each sample interval. NAME is the name of a channel. "
        "A bad reading is empty, never a number. `faults` and `ages_s` are JSON."
    )
    notes = notes_of(Point) | notes_of(Drive) | notes_of(Sample)
    notes |= {"NAME": notes["values"], "raw_NAME": notes["raw"]}
    yield described(sample_columns(["NAME"]), notes)
    yield "## Events"
    yield described(Event.__annotations__, notes_of(Event))


def flags() -> Iterator[str]:
    yield "# Flags of a point"
    yield "A point with no flag met every criterion."
    yield table(["Flag", "Meaning"], [(f"`{flag}`", words) for flag, words in FLAGS.items()])
    yield (
        "The following flags are added when a run is read, so the database may lack them. "
        "See `boilrig manual lab`."
    )
    yield table(
        ["Flag", "Meaning"], [(f"`{flag}`", words) for flag, words in READERS_FLAGS.items()]
    )


def trips() -> Iterator[str]:
    yield "# Trips"
    yield (
        "A trip switches the heaters off. Remove its cause before you use `boilrig resume`. "
        "An alarm can have the same name and condition, but does not switch the heaters off. "
        "See also `boilrig manual safety`, and the limits in `boilrig manual rig-keys`."
    )
    notes = notes_of(Code)
    for name in sorted({Trip(code, "").name for code in Code}):
        yield f"## `{name}`"
        codes = [code for code in Code if Trip(code, "").name == name]
        if undescribed := [code.name for code in codes if code.name not in notes]:
            raise ValueError(f"Describe these in the code: {', '.join(undescribed)}")
        for code in codes:
            yield f"**Condition:** {notes[code.name]}"
            yield f"**What to do:** {code.advice}."


def pages() -> dict[Path, str]:
    writers = (
        command_line,
        campaign_keys,
        rig_keys,
        driver_keys,
        file_keys,
        result_keys,
        status_keys,
        columns,
        flags,
        trips,
    )
    return {
        FOLDER / f"{writer.__name__.replace('_', '-')}.md": linked(
            "\n\n".join([*filter(None, writer()), FOOTER])
        )
        + "\n"
        for writer in writers
    }


if __name__ == "__main__":
    for path, text in pages().items():
        if not path.exists() or path.read_text(encoding="utf-8") != text:
            path.write_text(text, encoding="utf-8", newline="\n")
            print(f"wrote {path}", file=sys.stderr)

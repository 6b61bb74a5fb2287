"""What is done to the rig before a run, and the record of it that `run --preparation` stores."""

import datetime
import json
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from boiling.errors import InputError
from control.campaign.kinds import kind_named
from control.campaign.setup import Setup
from daq.files import decode, read_bytes, saving

ITEMS = {
    "tube": "The tube is finished and cleaned",
    "roughness": "Ra is measured at ten places",
    "leak": "Leak test with nitrogen",
    "vacuum": "Evacuated to under 3 kPa",
    "charge": "Charged, with the liquid well above the tube",
    "bath": "The thermocouples are in the bath, and the condenser's valves are closed",
    "instruments": "Every instrument answers",
    "isothermal": "The thermocouples agree with no heating",
}
TICKED = ("tube", "roughness", "charge", "bath")
"""The items that rest on the operator's word. The others are measured."""

_TUBE = ("specimen", "material", "finish")
_VOUCHED_FOR = {
    "tube": _TUBE,
    "roughness": (*_TUBE, "ra_um", "ra_traces"),
    # The vessel is opened to change the tube.
    "leak": _TUBE,
    "vacuum": ("fluid", *_TUBE),
    "charge": ("fluid", *_TUBE),
    "isothermal": _TUBE,
}
_SIMULATED, _UNDONE = "Simulated", "Not done"
_MAX_BYTES = 1_000_000


class Outcome(NamedTuple):
    """`ok` is None for an item that was tried and left undecided."""

    ok: bool | None
    detail: str
    about: str = ""
    """The fluid and surface that it vouches for, as `subjects` words them. Empty if not known."""
    simulated: bool = False

    def stands_for(self, about: str) -> bool:
        plain = (re.sub(r"[\s_-]", "", text).casefold() for text in (self.about, about))
        return not self.about or len(set(plain)) == 1

    @property
    def word(self) -> str:
        return {True: "passed", False: "FAILED", None: "not confirmed"}[self.ok]


def items_for(kind: str, setup: Setup | None = None) -> dict[str, str]:
    """The items that a kind of protocol calls for, in words. With no `setup`, for a tube's rig."""
    if not kind_named(kind).takes_points:
        return {key: ITEMS[key] for key in ("bath", "instruments")}
    needless, word = {"bath"}, setup.section.word if setup else "tube"
    if setup and setup.pool.can_degas:  # it is open to the air
        needless |= {"leak", "vacuum"}
    if setup and setup.ra_um is None:
        needless.add("roughness")
    return {key: text.replace("tube", word) for key, text in ITEMS.items() if key not in needless}


def subjects(fluid: object, surface: Mapping[str, Any]) -> dict[str, str]:
    """For each item, what it would vouch for in a campaign with this fluid and `[surface]`."""
    ra_um, traces = surface.get("ra_um"), surface.get("ra_traces") or ()
    names = [traces] if isinstance(traces, str) or not isinstance(traces, Sequence) else traces
    words = {
        **surface,
        "fluid": fluid,
        "ra_um": f"Ra {ra_um:g} µm" if isinstance(ra_um, int | float) and not traces else "",
        "ra_traces": " ".join(Path(str(name)).name for name in names),
    }
    return {
        key: ", ".join(str(words[part]) for part in _VOUCHED_FOR.get(key, ()) if words.get(part))
        for key in ITEMS
    }


def standing(outcomes: Mapping[str, Outcome], about: Mapping[str, str]) -> dict[str, Outcome]:
    """Without those that vouched for another fluid or surface."""
    return {key: found for key, found in outcomes.items() if found.stands_for(about[key])}


def outcome(ok: bool | None, text: str, *, simulated: bool) -> Outcome:
    """A result, marked with the present time."""
    now = datetime.datetime.now().astimezone().strftime("%Y-%m-%d %H:%M")
    return Outcome(ok, f"{_SIMULATED + ', ' if simulated else ''}{now}: {text}", "", simulated)


def ticked(*, simulated: bool) -> Outcome:
    return outcome(True, "confirmed by the operator", simulated=simulated)


def surveyed(
    reports: Sequence[Mapping[str, Any]], isothermal: Mapping[str, Any], *, simulated: bool
) -> dict[str, Outcome]:
    """The two items that rest on reading every instrument, from what `check --json` gives."""
    faults = [f"{report['name']}: {report['problem']}" for report in reports if not report["ok"]]
    text = "; ".join(faults) or f"all {len(reports)} answered"
    return {
        "instruments": outcome(not faults, text, simulated=simulated),
        "isothermal": outcome(isothermal["ok"], isothermal["text"], simulated=simulated),
    }


def record(items: Mapping[str, str], outcomes: Mapping[str, Outcome]) -> dict[str, Any]:
    """Of what `items_for` gave. An item without an outcome stands as not done."""
    keys = list(items)
    results = [outcomes[key].ok for key in keys if key in outcomes]
    counts = {
        "passed": results.count(True),
        "FAILED": results.count(False),
        "not confirmed": results.count(None),
        "not done": len(keys) - len(results),
    }
    summary = ", ".join(f"{count} {word}" for word, count in counts.items() if count)
    undone = Outcome(None, _UNDONE)
    return {
        "text": f"Preparation: {summary}",
        "items": [
            {"key": key, "done": key in outcomes, "text": items[key]}
            | outcomes.get(key, undone)._asdict()
            for key in keys
        ],
    }


def save_record(path: Path, items: Mapping[str, str], outcomes: Mapping[str, Outcome]) -> None:
    text = json.dumps(record(items, outcomes), indent=2, ensure_ascii=False)
    with saving(path) as scratch:
        scratch.write_text(text + "\n", encoding="utf-8")


def load_record(path: Path, *, simulated: bool) -> dict[str, Outcome]:
    """The outcomes in a saved record, which must be of the same rig: real, or simulated."""
    text = decode(read_bytes(path, _MAX_BYTES), path)
    try:
        items = [item if "key" in item else _upgraded(item) for item in json.loads(text)["items"]]
        done = {
            item["key"]: Outcome(
                item["ok"], item["detail"], str(item.get("about", "")), item["simulated"]
            )
            for item in items
            if item["done"]
        }
        sound = all(
            key in ITEMS and isinstance(each.ok, bool | None) and isinstance(each.detail, str)
            for key, each in done.items()
        )
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
        sound = False
    if not sound:
        raise InputError(f"{path}: is not a preparation record that boilrig wrote")
    if any(result.simulated != simulated for result in done.values()):
        rigs = ("the real", "the simulated") if simulated else ("the simulated", "the real")
        raise InputError(
            f"{path}: was made on {rigs[0]} rig, so it does not apply to {rigs[1]} one"
        )
    return done


def _upgraded(item: dict[str, Any]) -> dict[str, Any]:
    """A record of an earlier release holds only words, which may name any test section."""
    detail = item["detail"]
    for key, words in ITEMS.items():
        if re.fullmatch(re.escape(words).replace("tube", r"[\w ]+"), item["text"]):
            simulated = detail.startswith(_SIMULATED)
            return item | {"key": key, "done": detail != _UNDONE, "simulated": simulated}
    raise KeyError(item["text"])

"""The lab's own rig, which the window remembers, and the new campaign that starts from it."""

from typing import Any

import tomli_w

import configs
from daq.rig.loading import locate_rig
from gui.settings import LABS_RIG, recall, remember
from gui.setup.draft import Draft
from gui.setup.forecast import named_rig
from gui.words import shown


def remember_rig(draft: Draft, *, even_if_shipped: bool = False) -> None:
    """A shipped rig is the lab's only once it has made a real run."""
    name = shown(draft.get("rig")).strip().lower()
    if name not in configs.shipped("rigs"):
        remember(LABS_RIG, locate_rig(shown(draft.get("rig")), draft.folder).resolve().as_posix())
    elif even_if_shipped:
        remember(LABS_RIG, name)


def on_labs_rig(example: Draft) -> Draft:
    """A shipped campaign for the rig that the lab's file describes takes that file."""
    if (rig := named_rig(recall(LABS_RIG), example.folder)) and rig.name == example.get("rig"):
        example.set("rig", recall(LABS_RIG))
    return example.as_new()


def first_draft() -> Draft:
    """A rig file that has gone shows as a fault. No uncalibrated rig takes its place."""
    example = Draft.open(configs.shipped("campaigns")["example"])
    example.set("description", None)  # which the first edit would make untrue
    example.set("rig", recall(LABS_RIG) or example.get("rig"))
    return example.as_new()


def with_values(draft: Draft, tables: dict[str, Any]) -> Draft:
    return Draft(tomli_w.dumps(tables | {"rig": draft.get("rig")}), draft.folder)


def values_of(draft: Draft) -> dict[str, Any]:
    return draft.data() | {"rig": None}

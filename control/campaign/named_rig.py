"""The rig that a rig file, a campaign, a plan or a shipped name stands for."""

from pathlib import Path

import configs
from boiling.errors import InputError
from control.register import entry_of_plan
from daq.config_file import read_toml
from daq.rig.loading import load_rig, locate_rig, relative_path
from daq.rig.model import Rig
from drivers.settings import plain_key


def rig_named_by(path: Path) -> Rig:
    """Only a campaign's `rig` is read: no other fault in that file may stand in the way."""
    path = _located(path)
    named = _rig_key(path)
    if named is None and (campaign := _campaign_of(path)):
        path = _located(campaign)
        named = _rig_key(path)
    return load_rig(path if named is None else locate_rig(named, path.parent))


def is_campaign(path: Path) -> bool:
    return _rig_key(_located(path)) is not None


def is_plan(path: Path) -> bool:
    if path.suffix.lower() != ".toml":
        return False
    try:
        return _campaign_of(path) is not None
    except InputError:
        return entry_of_plan(path) is not None


def _campaign_of(plan: Path) -> Path | None:
    tables = {plain_key(key): value for key, value in read_toml(plan).items()}
    listed = tables.get("campaigns")
    name = tables.get("campaign") or (listed[0] if listed and isinstance(listed, list) else None)
    if not isinstance(name, str):
        return None
    return path if (path := relative_path(name, plan.parent)).exists() else Path(name)


def _located(path: Path) -> Path:
    if path.exists():
        return path
    name = str(path).lower()
    shipped = configs.shipped("rigs").get(name) or configs.shipped("campaigns").get(name)
    if shipped is None:
        raise InputError(
            f"{path}: does not exist, and is not the name of a shipped rig or campaign"
        )
    return shipped


def _rig_key(path: Path) -> str | None:
    named = {plain_key(key): value for key, value in read_toml(path).items()}.get("rig")
    return named if isinstance(named, str) else None

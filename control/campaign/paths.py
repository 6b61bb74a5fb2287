"""Which keys of a campaign file name other files, and so change when it is copied elsewhere."""

import configs
from daq.config_edit import TomlDraft
from daq.tables.fluids import SUFFIXES


def path_keys(campaign: TomlDraft) -> list[str]:
    rig, fluid = (str(campaign.get(key)).strip().lower() for key in ("rig", "fluid"))
    keys = ["surface.specimen", "surface.ra_traces", "surface.model", "watch.page", "watch.mqtt_ca"]
    if rig not in configs.shipped("rigs"):
        keys.append("rig")
    if fluid.endswith(SUFFIXES):
        keys.append("fluid")
    return keys

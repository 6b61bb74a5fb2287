"""The campaign file: its tables, and its checks against the rig and the fluid."""

from typing import TYPE_CHECKING

from daq.late_names import late_names

if TYPE_CHECKING:
    from control.campaign.checks import load_setup, make_setup
    from control.campaign.experiment import experiment_for
    from control.campaign.model import Campaign
    from control.campaign.procedure import other_defaults, procedure_names
    from control.campaign.setup import Loads
    from control.campaign.watch import WatchSettings, broker_at

__all__ = [
    "Campaign", "Loads", "WatchSettings", "broker_at", "experiment_for", "load_setup", "make_setup",
    "other_defaults", "procedure_names",
]  # fmt: skip
__getattr__ = late_names(__name__)

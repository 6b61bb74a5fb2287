"""The earlier name of `drivers.questions`, which plug-ins may import."""

from drivers.questions import Desk, Prompt, Supply

__all__ = ["Desk", "Prompt", "Supply"]

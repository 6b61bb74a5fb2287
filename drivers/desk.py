"""The earlier name of `drivers.questions`, which plug-ins may import."""

from drivers.questions import Prompt, Supply
from drivers.questions import Questions as Desk

__all__ = ["Desk", "Prompt", "Supply"]

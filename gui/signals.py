"""Declaring a Qt signal in a way that can be type-checked."""

from PyQt6.QtCore import pyqtSignal


def signal(*types: type) -> pyqtSignal:
    """`pyqtSignal`, whose type stubs wrongly demand names for the arguments."""
    return pyqtSignal(*types)  # type: ignore[call-arg, unused-ignore]

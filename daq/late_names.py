"""Lets a package offer its public names without importing their modules until one is used."""

import ast
import importlib
import inspect
import sys
from collections.abc import Callable
from typing import Any


def late_names(package: str) -> Callable[[str], Any]:
    """Its `__getattr__`. Each name in `__all__` comes from its import under TYPE_CHECKING."""
    face = sys.modules[package]

    def find(name: str) -> Any:
        for node in ast.walk(ast.parse(inspect.getsource(face))) if name in face.__all__ else ():
            if isinstance(node, ast.ImportFrom) and any(each.name == name for each in node.names):
                found = getattr(importlib.import_module(str(node.module)), name)
                return vars(face).setdefault(name, found)
        raise AttributeError(f"module {package!r} has no attribute {name!r}")

    return find

"""Shipped rigs, campaigns and training scenarios."""

from pathlib import Path

FOLDER = Path(__file__).parent


def shipped(kind: str) -> dict[str, Path]:
    """The shipped files of one kind ("rigs", "campaigns" or "scenarios"), by name."""
    return {path.stem: path for path in sorted((FOLDER / kind).glob("*.toml"))}

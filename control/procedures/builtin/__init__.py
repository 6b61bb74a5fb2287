"""The procedures that come with boilrig. pyproject.toml announces them, as any package would."""

"""Seeded noise, drawn in blocks because single draws are slow."""

from collections.abc import Iterator

import numpy as np


def normal_stream(*seed: int) -> Iterator[float]:
    """Endless standard normal draws."""
    generator = np.random.default_rng(seed)
    while True:
        yield from generator.standard_normal(4096).tolist()

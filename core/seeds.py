"""One random generator per noise source, so that adding a source never changes another."""

import hashlib

import numpy as np


def generator(seed: int, *source: str | int) -> np.random.Generator:
    """For example `generator(seed, "adc noise", lead)`."""
    digest = hashlib.sha256(repr((seed, *source)).encode()).digest()
    return np.random.default_rng(int.from_bytes(digest))

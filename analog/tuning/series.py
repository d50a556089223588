"""The preferred numbers of IEC 60063, in which resistors and capacitors are sold."""

import math
from functools import cache

import numpy as np

from biohil.core.signals import Floats

_E24 = (10, 11, 12, 13, 15, 16, 18, 20, 22, 24, 27, 30,
        33, 36, 39, 43, 47, 51, 56, 62, 68, 75, 82, 91)  # fmt: skip
_E96 = tuple(round(100 * 10 ** (step / 96)) for step in range(96))
SERIES = {  # a decade of each, in three figures
    **{f"E{24 // every}": tuple(10 * n for n in _E24[::every]) for every in (4, 2, 1)},
    "E48": _E96[::2],
    "E96": _E96,
}
USUAL = "E24"


@cache
def values_of(*names: str) -> Floats:
    """Those of all these series together, rising from 1p to 1G."""
    figures = sorted({n for name in names for n in SERIES[name]})
    return np.array([float(f"{n}e{power}") for power in range(-14, 8) for n in figures])


def is_in(name: str, value: float) -> bool:
    return round(value / 10 ** math.floor(math.log10(value) - 2 + 1e-9), 3) in SERIES[name]

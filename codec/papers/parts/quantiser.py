"""The dead-zone quantiser, and the papers' thresholds that may come before it."""

import math

import numpy as np

from biohil.codec.format.bits import Integers
from biohil.core.signals import Floats

STEP_UNIT = 1 / 256  # of a code, as in `hybrid`
ROUNDING = 3 / 8
DEAD_ZONE = 1 - ROUNDING  # in steps: a smaller magnitude becomes zero

_NOISE = 1 / 12 + (1 / 2 - ROUNDING) ** 2  # the mean square error of a kept value, in steps²
_UNNOTICED = 0.002  # of an error's energy, which is 0.1 % of its PRD


def quantise(values: Floats, step: float) -> Integers:
    return (values / step + np.copysign(ROUNDING, values)).astype(np.int64)


def unnoticed_step(values: Floats, kept: Floats) -> float:
    """A step that zeroes nothing more, and adds next to nothing to the thresholds' own error."""
    dropped = np.abs(values - kept)
    budget = _UNNOTICED * np.square(dropped).sum() / max(np.count_nonzero(kept), 1)
    return min(math.sqrt(budget / _NOISE), float(dropped.max()))


def threshold_for_zeros(magnitudes: Floats, zeros_percent: float) -> float:
    """The threshold below which that share of the magnitudes lies."""
    zeroed = round(len(magnitudes) * zeros_percent / 100)
    return float(np.partition(magnitudes, zeroed)[zeroed]) if zeroed < len(magnitudes) else math.inf


def threshold_for_energy(magnitudes: Floats, share_percent: float) -> float:
    """The highest threshold that keeps that share of the energy."""
    ascending = np.sort(magnitudes)
    energy = np.cumsum(np.square(ascending))
    zeroed = np.searchsorted(energy, energy[-1] * (1 - share_percent / 100), side="right")
    return float(ascending[zeroed]) if zeroed < len(ascending) else math.inf

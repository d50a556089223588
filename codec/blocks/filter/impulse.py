"""Impulse responses, whose absolute sum is the most that any input can be amplified by."""

import math
from collections.abc import Sequence

import numpy as np

from biohil.codec.blocks.filter.design import Biquad
from biohil.core.jit import jit
from biohil.core.signals import Floats

_TIME_CONSTANTS = 40  # by then a response is below a double's last digit
_MOST_SAMPLES = 1 << 22


def decay_samples(sections: Sequence[Biquad]) -> int | None:
    """None if a response never dies away, or too slowly to be followed."""
    if not all(section.is_stable for section in sections):
        return None
    slowest = 1 - max(section.pole_radius for section in sections)
    samples = math.ceil(_TIME_CONSTANTS / slowest) + 2 * len(sections)
    return samples if samples <= _MOST_SAMPLES else None


def impulse_response(sections: Sequence[Biquad], samples: int) -> Floats:
    values = np.zeros(samples)
    values[0] = 1
    for section in sections:
        _filter_in_place(values, np.array(section, np.float64))
    return values


def worst_gain(sections: Sequence[Biquad], samples: int) -> float:
    return float(np.abs(impulse_response(sections, samples)).sum())


@jit
def _filter_in_place(values: Floats, section: Floats) -> None:
    b0, b1, b2, a1, a2 = section[0], section[1], section[2], section[3], section[4]
    x1 = x2 = y1 = y2 = 0.0
    for n in range(len(values)):
        x = values[n]
        y = b0 * x + b1 * x1 + b2 * x2 - a1 * y1 - a2 * y2
        x1, x2, y1, y2 = x, x1, y if abs(y) > 1e-200 else 0.0, y1  # subnormals are slow
        values[n] = y

"""The inputs that drive each stage of `hybrid` furthest.

Before rounding, every bin and every wavelet value is a weighted sum of the samples. No input takes
it further than the one that is at full scale wherever a weight is, with that weight's sign.
"""

import numpy as np

from biohil.codec.hybrid.constants import BLOCKS, FRAME_SAMPLES, HOP, LEVELS, MDCT_TABLE, WINDOW
from biohil.core.signals import Format

FULL_SCALE = Format(bits=16, zero=0, rate_hz=360)
TABLE = np.array(MDCT_TABLE)


def lowest_bin_weights(by_block):
    weights = np.zeros(FRAME_SAMPLES + HOP)
    for block, weight in enumerate(by_block):
        weights[block * HOP : block * HOP + WINDOW] += weight * TABLE[0]
    return weights


def wavelet_weights():
    """On a frame's samples: of the approximation, then of the first detail of levels 1 to 5."""
    halves = [1 << level for level in range(LEVELS)]
    details = [np.repeat([-1 / half, 1 / half], half) for half in halves]
    return [lowest_bin_weights(blocks) for blocks in (np.full(BLOCKS, 1 / BLOCKS), *details)]


def extreme_inputs():
    """Two frames each, of which the second is the extreme one; both signs of every extreme."""
    bins = [np.resize(TABLE[first::2], FRAME_SAMPLES + HOP) for first in (0, 1)]
    lead_in = np.zeros(FRAME_SAMPLES - HOP)
    return [
        np.where(sign * np.r_[lead_in, weights] > 0, 32767, -32768).astype(np.int32)[:, None]
        for weights in (*bins, *wavelet_weights())
        for sign in (1, -1)
    ]

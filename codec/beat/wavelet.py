"""The 9/7 wavelet by lifting, in place and mirrored at a block's ends.

A band's coefficients stay where lifting leaves them: from `band_start`, every `band_stride`.
"""

import numpy as np

from biohil.codec.beat.constants import (
    BANDS,
    BLOCK,
    FACTOR_BITS,
    INVERSE_SCALES,
    LEVELS,
    LIFTS,
    SCALES,
)
from biohil.core.jit import jit
from biohil.core.signals import Codes

_LIFTS, _SCALES, _INVERSE_SCALES = map(np.array, (LIFTS, SCALES, INVERSE_SCALES))


@jit
def band_stride(band: int) -> int:
    return 2 << (LEVELS - max(band, 1))


@jit
def band_start(band: int) -> int:
    return band_stride(band) >> 1 if band else 0


@jit
def wavelet(values: Codes) -> None:
    for level in range(LEVELS):
        for lift in range(len(_LIFTS)):
            _lift(values, 1 << level, lift, 1)
    for band in range(BANDS):
        _scale(values, band, _SCALES[band])


@jit
def inverse_wavelet(values: Codes) -> None:
    for band in range(BANDS):
        _scale(values, band, _INVERSE_SCALES[band])
    for level in range(LEVELS - 1, -1, -1):
        for lift in range(len(_LIFTS) - 1, -1, -1):
            _lift(values, 1 << level, lift, -1)


@jit
def _lift(values: Codes, spacing: int, lift: int, sign: int) -> None:
    """Even lifts change the odd samples of a level, and odd lifts the even ones."""
    factor = _LIFTS[lift]
    for at in range(0 if lift & 1 else spacing, BLOCK, 2 * spacing):
        right = at + spacing if at + spacing < BLOCK else at - spacing
        values[at] += sign * _times(values[abs(at - spacing)] + values[right], factor)


@jit
def _scale(values: Codes, band: int, factor: int) -> None:
    for at in range(band_start(band), BLOCK, band_stride(band)):
        values[at] = _times(values[at], factor)


@jit
def _times(value: int, factor: int) -> int:
    return (value * factor + (1 << FACTOR_BITS >> 1)) >> FACTOR_BITS

"""Small steps that several stages share."""

import numpy as np

from biohil.codec.beat.constants import NUMBER_CELLS, STEPS
from biohil.codec.format.bits import Bytes, Integers, floor_log2
from biohil.codec.format.range_coder import POSITION, READING, code_number, code_raw
from biohil.core.jit import jit

_STEPS = np.array(STEPS)


@jit
def step_of(index: int) -> int:
    return int(_STEPS[index])


@jit
def clamp(value: int, lowest: int, highest: int) -> int:
    return min(max(value, lowest), highest)


@jit
def ratio_of(above: int, below: int) -> int:
    """Rounded, from the top 30 bits of the two. `below` is not negative."""
    shift = max(floor_log2(abs(above) | below) - 29, 0)
    divisor = max(below >> shift, 1)
    ratio = ((abs(above) >> shift) + divisor // 2) // divisor
    return -ratio if above < 0 else ratio


@jit
def half_octaves(value: int) -> int:
    """0, 1, 2, 3, 4, 4, 5, 5, 6, 6, 6, 6, 7, ..."""
    octave = floor_log2(value)
    return 2 * octave + ((value >> (octave - 1)) & 1) if octave else value


@jit
def bytes_used(coder: Integers) -> int:
    """The same on both sides: a reader runs four bytes ahead."""
    return int(coder[POSITION] - 4 * coder[READING])


@jit
def code_signed(coder: Integers, data: Bytes, cells: int, low_bits: int, value: int) -> int:
    high = min(code_number(coder, data, cells, NUMBER_CELLS, abs(value) >> low_bits), 1 << 24)
    magnitude = (high << low_bits) + code_raw(coder, data, low_bits, abs(value))
    return -magnitude if magnitude and code_raw(coder, data, 1, int(value < 0)) else magnitude

# SPDX-License-Identifier: MIT
"""An adaptive binary range coder in 32-bit arithmetic.

Each function both writes and reads: it takes the value to write, which a reader ignores, and
returns the value written or read. A format is so described once, and its two sides cannot disagree.

`coder` holds the registers, then a cell for each context: the probability of a 1 (22 bits) above a
count of its uses (10 bits). A reader sees zeros past the end, so a writer leaves those out.
"""

import numpy as np

from biohil.codec.format.bits import Bytes, Integers, floor_log2
from biohil.core.jit import jit

PROBABILITY_BITS = 15
COUNT_BITS = 10
FRESH_CELL = 1 << 31
# A cell moves 1 / (uses + 1.5) of the way to each bit: it averages at first, and later forgets.
RATES = tuple(round(65536 / (uses + 1.5)) for uses in range(256))
MAX_NUMBER_BITS = 56

LOW, RANGE, POSITION, READING, FIRST_CELL = range(5)  # a reader's LOW is its offset in the range

_RATES = np.array(RATES)
_WORD = 0xFFFFFFFF


def new_coder(cells: int) -> Integers:
    return np.full(FIRST_CELL + cells, FRESH_CELL, np.int64)


def start_writing(coder: Integers, capacity: int) -> Bytes:
    coder[:FIRST_CELL] = 0, _WORD, 0, False
    return np.zeros(capacity, np.uint8)


def finish_writing(coder: Integers, data: Bytes) -> bytes:
    """End on the next multiple of 2^24, which the range always holds."""
    _raise_low(coder, data, -coder[LOW] & 0xFFFFFF)
    data[coder[POSITION]] = coder[LOW] >> 24  # an IndexError if the capacity was too small
    return data[: coder[POSITION] + 1].tobytes().rstrip(b"\0")


def start_reading(coder: Integers, payload: bytes) -> Bytes:
    coder[:FIRST_CELL] = int.from_bytes(payload[:4].ljust(4, b"\0")), _WORD, 4, True
    return np.frombuffer(payload, np.uint8).copy()


@jit
def code_bit(coder: Integers, data: Bytes, context: int, bit: int) -> int:
    cell = coder[FIRST_CELL + context]
    bit = code_at_odds(coder, data, (cell >> (32 - PROBABILITY_BITS)) | 1, bit)
    probability, uses = cell >> COUNT_BITS, cell & ((1 << COUNT_BITS) - 1)
    if bit:
        probability += (((0x3FFFFF - probability) >> 6) * _RATES[uses]) >> 10
    else:
        probability -= ((probability >> 6) * _RATES[uses]) >> 10
    coder[FIRST_CELL + context] = (probability << COUNT_BITS) | min(uses + 1, len(_RATES) - 1)
    return bit


@jit
def code_raw(coder: Integers, data: Bytes, width: int, value: int) -> int:
    """The low `width` bits of `value`, at one bit each."""
    coded = 0
    for place in range(width - 1, -1, -1):
        coded = 2 * coded + code_at_odds(
            coder, data, 1 << (PROBABILITY_BITS - 1), (value >> place) & 1
        )
    return coded


@jit
def code_number(coder: Integers, data: Bytes, context: int, contexts: int, value: int) -> int:
    """Any value from 0: the width of value + 1 in unary, over `contexts` cells, then its bits."""
    wanted, width = floor_log2(value + 1), 0
    while width < MAX_NUMBER_BITS and code_bit(
        coder, data, context + min(width, contexts - 1), int(width < wanted)
    ):
        width += 1
    return (1 << width) + code_raw(coder, data, width, value + 1) - 1


@jit
def code_at_odds(coder: Integers, data: Bytes, probability: int, bit: int) -> int:
    """`probability` is that of a 1, which takes the lower part of the range."""
    bound = (coder[RANGE] >> PROBABILITY_BITS) * probability
    if coder[READING]:
        bit = int(coder[LOW] < bound)
        coder[LOW] -= 0 if bit else bound
    elif not bit:
        _raise_low(coder, data, bound)
    coder[RANGE] = bound if bit else coder[RANGE] - bound
    while coder[RANGE] < 1 << 24:
        position, low = coder[POSITION], coder[LOW] << 8
        if position < len(data):
            if coder[READING]:
                low |= data[position]
            else:
                data[position] = low >> 32
        coder[LOW], coder[POSITION] = low & _WORD, position + 1
        coder[RANGE] <<= 8
    return bit


@jit
def _raise_low(coder: Integers, data: Bytes, amount: int) -> None:
    low = coder[LOW] + amount
    coder[LOW] = low & _WORD
    if low > _WORD:
        position = min(coder[POSITION], len(data)) - 1
        while position > 0 and data[position] == 0xFF:
            data[position] = 0
            position -= 1
        data[position] += 1

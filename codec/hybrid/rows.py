"""The significance map and the values, packed into a frame's payload.

    payload = a row per block, the wavelet's row, the approximation, zeros up to a whole byte
    row     = the index of its last non-zero value (5 bits; 0 if none), then values down to index 1
    value   = the magnitude as a Rice code, then a sign (1 is minus) unless it is zero
    approximation = the magnitude (22 bits), then a sign

A row's first magnitude cannot be zero, so it is sent less 1. At k = 0 the first bit of a Rice code
is the significance flag. No state crosses a row.
"""

import numpy as np

from biohil.codec.format.bits import (
    Bytes,
    Integers,
    floor_log2,
    get_bits,
    get_rice,
    put_bits,
    put_rice,
)
from biohil.codec.hybrid.constants import HOP, INDEX_BITS, MAGNITUDE_BITS, MAX_PAYLOAD_BYTES
from biohil.core.jit import jit


@jit
def _rice_parameter(latest: int, second: int, third: int) -> int:
    return floor_log2((2 * latest + second + third + 2) >> 2)


@jit
def pack_rows(rows: Integers) -> Bytes:
    payload = np.zeros(MAX_PAYLOAD_BYTES, np.uint8)
    position = 0
    for row in rows:
        last = HOP - 1
        while last > 0 and row[last] == 0:
            last -= 1
        position = put_bits(payload, position, last, INDEX_BITS)
        latest = second = third = 0
        for index in range(last, 0, -1):
            magnitude = abs(row[index])
            k = _rice_parameter(latest, second, third)
            position = put_rice(payload, position, magnitude - (index == last), k, MAGNITUDE_BITS)
            if magnitude:
                position = put_bits(payload, position, int(row[index] < 0), 1)
            latest, second, third = magnitude, latest, second
    approximation = rows[-1, 0]
    position = put_bits(payload, position, abs(approximation), MAGNITUDE_BITS)
    position = put_bits(payload, position, int(approximation < 0), 1)
    return payload[: (position + 7) >> 3]


@jit
def unpack_rows(payload: Bytes, blocks: int) -> tuple[Integers, int]:
    """The rows, and how many bits they took."""
    rows = np.zeros((blocks + 1, HOP), np.int64)
    position = 0
    for row in rows:
        last, position = get_bits(payload, position, INDEX_BITS)
        latest = second = third = 0
        for index in range(last, 0, -1):
            k = _rice_parameter(latest, second, third)
            magnitude, position = get_rice(payload, position, k, MAGNITUDE_BITS)
            magnitude = min(magnitude + (index == last), 1 << MAGNITUDE_BITS)  # if damaged
            if magnitude:
                negative, position = get_bits(payload, position, 1)
                row[index] = -magnitude if negative else magnitude
            latest, second, third = magnitude, latest, second
    magnitude, position = get_bits(payload, position, MAGNITUDE_BITS)
    negative, position = get_bits(payload, position, 1)
    rows[-1, 0] = -magnitude if negative else magnitude
    return rows, position

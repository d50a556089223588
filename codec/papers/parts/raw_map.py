"""A binary significance map with no entropy coding.

payload = a flag per value, then each band that has a flag set, zeros up to a whole byte
band    = a width (5 bits), then its flagged values at that width, in two's complement
"""

import numpy as np

from biohil.codec.format.bits import Bytes, Integers, check_spent, get_bits, put_bits, whole_bytes
from biohil.core.jit import jit

_WIDTH_BITS = 5


def pack(levels: Integers, bands: list[Integers]) -> bytes:
    payload = np.zeros(5 * len(levels), np.uint8)
    position = _put_all(payload, 0, (levels != 0).astype(np.int64), 1)
    for band in (levels[places] for places in bands):
        if len(values := band[band != 0]):
            width = int(np.abs(values).max()).bit_length() + 1
            position = put_bits(payload, position, width, _WIDTH_BITS)
            position = _put_all(payload, position, values, width)
    return payload[: whole_bytes(position)].tobytes()


def unpack(payload: bytes, bands: list[Integers]) -> Integers:
    data = np.frombuffer(payload, np.uint8)
    levels, position = _get_all(data, 0, sum(map(len, bands)), 1)
    for places in bands:
        if len(flagged := places[levels[places] != 0]):
            width, position = get_bits(data, position, _WIDTH_BITS)
            levels[flagged], position = _get_all(data, position, len(flagged), width)
    check_spent(payload, position)
    return levels


@jit
def _put_all(payload: Bytes, position: int, values: Integers, width: int) -> int:
    for value in values:
        position = put_bits(payload, position, value, width)
    return position


@jit
def _get_all(payload: Bytes, position: int, count: int, width: int) -> tuple[Integers, int]:
    values = np.zeros(count, np.int64)
    for n in range(count):
        value, position = get_bits(payload, position, width)
        values[n] = value - ((2 * value) & (1 << width))
    return values, position

"""Bit fields and Rice codes, most significant bit first.

Positions count bits. Writers need a zeroed buffer that is large enough. Readers see zeros past the
end, so that a damaged payload cannot send them astray; `check_spent` then finds it out.
"""

import numpy as np
from numpy.typing import NDArray

from biohil.codec.format.constants import ESCAPE_QUOTIENT
from biohil.codec.protocol import DamagedError
from biohil.core.jit import jit

Bytes = NDArray[np.uint8]
Integers = NDArray[np.int64]


@jit
def put_bits(buffer: Bytes, position: int, value: int, width: int) -> int:
    while width:
        room = 8 - (position & 7)
        taken = min(room, width)
        width -= taken
        buffer[position >> 3] |= ((value >> width) & ((1 << taken) - 1)) << (room - taken)
        position += taken
    return position


@jit
def get_bits(buffer: Bytes, position: int, width: int) -> tuple[int, int]:
    value = 0
    while width:
        room = 8 - (position & 7)
        taken = min(room, width)
        width -= taken
        byte = int(buffer[position >> 3]) if position >> 3 < len(buffer) else 0
        value = (value << taken) | ((byte >> (room - taken)) & ((1 << taken) - 1))
        position += taken
    return value, position


@jit
def put_rice(buffer: Bytes, position: int, value: int, k: int, escape_bits: int) -> int:
    quotient = value >> k
    if quotient >= ESCAPE_QUOTIENT:
        position = put_bits(buffer, position, -1, ESCAPE_QUOTIENT)
        return put_bits(buffer, position, value, escape_bits)
    position = put_bits(buffer, position, -2, quotient + 1)  # ones, then a zero
    return put_bits(buffer, position, value, k)


@jit
def get_rice(buffer: Bytes, position: int, k: int, escape_bits: int) -> tuple[int, int]:
    for quotient in range(ESCAPE_QUOTIENT):
        bit, position = get_bits(buffer, position, 1)
        if not bit:
            remainder, position = get_bits(buffer, position, k)
            return (quotient << k) | remainder, position
    return get_bits(buffer, position, escape_bits)


@jit
def floor_log2(value: int) -> int:
    """0 for 0 too."""
    k = 0
    while value >> (k + 1) > 0:
        k += 1
    return k


def whole_bytes(bits: int) -> int:
    return (bits + 7) // 8


def check_spent(payload: bytes, position: int) -> None:
    if whole_bytes(position) != len(payload):
        raise DamagedError(f"its codes take {whole_bytes(position)} bytes, not {len(payload)}")

"""A frame's samples as Rice-coded differences.

    payload = the first sample (`bits` wide, two's complement), a Rice code for each later one,
              zeros up to a whole byte

Differences are folded to 0, -1, 1, -2, ... = 0, 1, 2, 3, ..., and escape to `bits` + 1 bits. The
Rice parameter follows a running sum of them that starts at 0 in every frame.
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
from biohil.codec.rice.constants import MAX_PAYLOAD_BYTES, MEAN_SHIFT
from biohil.core.jit import jit
from biohil.core.signals import Codes


@jit
def pack_differences(samples: Codes, bits: int) -> Bytes:
    payload = np.zeros(MAX_PAYLOAD_BYTES, np.uint8)
    position = put_bits(payload, 0, int(samples[0]), bits)
    running_sum = 0
    for n in range(1, len(samples)):
        difference = int(samples[n]) - int(samples[n - 1])
        folded = 2 * difference if difference >= 0 else -2 * difference - 1
        k = floor_log2(running_sum >> MEAN_SHIFT)
        position = put_rice(payload, position, folded, k, bits + 1)
        running_sum += folded - (running_sum >> MEAN_SHIFT)
    return payload[: (position + 7) >> 3]


@jit
def unpack_differences(payload: Bytes, count: int, bits: int) -> tuple[Integers, int]:
    """The samples, and how many bits they took."""
    samples = np.empty(count, np.int64)
    raw, position = get_bits(payload, 0, bits)
    samples[0] = raw - ((raw >> (bits - 1)) << bits)
    running_sum = 0
    for n in range(1, count):
        k = floor_log2(running_sum >> MEAN_SHIFT)
        folded, position = get_rice(payload, position, k, bits + 1)
        folded = min(folded, 2 << bits)  # if damaged: enough to leave the range, not to overflow
        samples[n] = samples[n - 1] + (-((folded + 1) >> 1) if folded & 1 else folded >> 1)
        running_sum += folded - (running_sum >> MEAN_SHIFT)
    return samples, position

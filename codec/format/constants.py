# SPDX-License-Identifier: MIT
"""The figures of a frame and a Rice code, shared by the reference, the RTL and the firmware.

A frame holds one channel's share of a stretch of samples. Numbers are big-endian:

    +------+---------+-------+-------+--------+------------------+--------+
    | SYNC | channel | first | count | length |     payload      | CRC-24 |
    |  1   |    1    |   3   |   2   |   2    |  `length` bytes  |   3    |
    +------+---------+-------+-------+--------+------------------+--------+

The frame completes samples `first` to `first + count - 1`, with `first` taken modulo 2^24. The CRC
covers all that comes before it. Each stretch is sent for every channel in turn. A codec may put
several channels into a frame, which then names the first of them.

A frame that carries on from the one before it, with the same channel and count, may be short. Its
header is then only the last byte of `length`, which must be the whole of it, and differ from SYNC.
Its CRC is the same as if it were not short, so it fails if a frame before it is lost or repeated.
"""

SYNC = 0xB5
HEADER_FIELDS = {"sync": 1, "channel": 1, "first": 3, "count": 2, "length": 2}
HEADER_BYTES = sum(HEADER_FIELDS.values())
MAX_FRAME_CHANNELS = 16

# OpenPGP's CRC-24: most significant bit first, no final inversion.
CRC_BYTES = 3
CRC_POLYNOMIAL = 0x864CFB
CRC_START = 0xB704CE

# A Rice code is `value >> k` ones, a zero, and the low k bits. This many ones are followed by no
# zero but by the value itself, at a fixed width.
ESCAPE_QUOTIENT = 12

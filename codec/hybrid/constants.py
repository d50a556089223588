# SPDX-License-Identifier: MIT
"""The tables and bit widths of `hybrid`, shared by the reference, the RTL and the firmware."""

import math

from biohil.codec.format.constants import ESCAPE_QUOTIENT

MAX_SAMPLE_BITS = 16

# mdct: block b covers samples 32 (b - 1) to 32 (b + 1) - 1, and gives 32 bins.
HOP = 32
WINDOW = 2 * HOP
BLOCKS = 32  # in a whole frame
FRAME_SAMPLES = BLOCKS * HOP
TABLE_FRACTION_BITS = 17  # no entry reaches 1/4, so each fits 16 signed bits
COEFFICIENT_FRACTION_BITS = 4
MDCT_SHIFT = TABLE_FRACTION_BITS - COEFFICIENT_FRACTION_BITS


def _table_entry(bin_index: int, n: int) -> int:
    window = math.sin(math.pi * (n + 0.5) / WINDOW)
    cosine = math.cos(math.pi / HOP * (n + 0.5 + HOP / 2) * (bin_index + 0.5))
    return round(math.sqrt(2 / HOP) * window * cosine * (1 << TABLE_FRACTION_BITS))


MDCT_TABLE = tuple(tuple(_table_entry(k, n) for n in range(WINDOW)) for k in range(HOP))

# Signed widths that no input can overflow: they follow from the largest gain of any bin.
_LARGEST_SUM = max(sum(map(abs, row)) for row in MDCT_TABLE) << (MAX_SAMPLE_BITS - 1)
ACCUMULATOR_BITS = (_LARGEST_SUM + (1 << MDCT_SHIFT)).bit_length() + 1
COEFFICIENT_BITS = ACCUMULATOR_BITS - MDCT_SHIFT
DETAIL_BITS = COEFFICIENT_BITS + 1  # the difference of two coefficients

# wavelet: its output is the approximation, then the details from coarse (level 5) to fine.
LEVELS = 5

# thresholds: each band has its own step. Band 0 is the MDCT's bins 1 to 31, bands 1 to 5 are the
# wavelet's levels, and band 6 is its approximation. The scales make the lifting orthonormal.
STEP_FRACTION_BITS = 8
STEP_BITS = 24
MIN_STEP = 1 << (STEP_FRACTION_BITS - 1)  # half a code, at which magnitudes still fit their field
MAX_STEP = (1 << STEP_BITS) - 1
BAND_SCALE_BITS = 14
_BAND_EXPONENTS = (0, *(1 - level / 2 for level in range(1, LEVELS + 1)), -LEVELS / 2)
BAND_SCALES = tuple(round(2 ** (BAND_SCALE_BITS + exponent)) for exponent in _BAND_EXPONENTS)
WAVELET_BANDS = (LEVELS + 1, *(LEVELS + 1 - index.bit_length() for index in range(1, BLOCKS)))
RECIPROCAL_BITS = 32
RECIPROCAL_ONE = (1 << RECIPROCAL_BITS) - 1  # so that a 32-bit division is enough
RATIO_FRACTION_BITS = RECIPROCAL_BITS + COEFFICIENT_FRACTION_BITS - STEP_FRACTION_BITS
ROUNDING = 3 << (RATIO_FRACTION_BITS - 3)  # 3/8 of a step
TAIL_THRESHOLD = 3 << (RATIO_FRACTION_BITS - 2)  # 3/4 of a step

# rows
INDEX_BITS = 5
MAGNITUDE_BITS = 22
_LONGEST_ROW = INDEX_BITS + (HOP - 1) * (ESCAPE_QUOTIENT + MAGNITUDE_BITS + 1)
MAX_PAYLOAD_BYTES = math.ceil(((BLOCKS + 1) * _LONGEST_ROW + MAGNITUDE_BITS + 1) / 8)

# SPDX-License-Identifier: MIT
"""The figures of `rice`, shared by the reference, the RTL and the firmware."""

import math

from biohil.codec.format.constants import ESCAPE_QUOTIENT

MAX_SAMPLE_BITS = 24
FRAME_SAMPLES = 1024
MEAN_SHIFT = 2  # the running sum holds about four folded differences
MAX_PAYLOAD_BYTES = math.ceil(FRAME_SAMPLES * (ESCAPE_QUOTIENT + MAX_SAMPLE_BITS + 1) / 8)

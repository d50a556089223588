/* SPDX-License-Identifier: MIT */
/* The significance map and the values, packed into a frame's payload.
 *
 *   payload = a row per block, the wavelet's row, the approximation, zeros up to a whole byte
 *   row     = the index of its last non-zero value (0 if none), then values down to index 1
 *   value   = the magnitude as a Rice code, then a sign (1 is minus) unless it is zero
 *
 * A row's first magnitude cannot be zero, so it is sent less 1. No state crosses a row.
 */
#include "codec/hybrid/steps.h"

static int rice_parameter(uint32_t latest, uint32_t second, uint32_t third)
{
    return floor_log2((2 * latest + second + third + 2) >> 2);
}

void pack_row(struct bits *out, const int32_t row[HYBRID_HOP])
{
    int last = HYBRID_HOP - 1;
    while (last > 0 && row[last] == 0)
        last--;
    put_bits(out, (uint32_t)last, HYBRID_INDEX_BITS);

    uint32_t latest = 0, second = 0, third = 0;
    for (int index = last; index > 0; index--) {
        uint32_t magnitude = magnitude_of(row[index]);
        int k = rice_parameter(latest, second, third);
        put_rice(out, magnitude - (index == last), k, HYBRID_MAGNITUDE_BITS);
        if (magnitude)
            put_bits(out, row[index] < 0, 1);
        third = second;
        second = latest;
        latest = magnitude;
    }
}

void pack_approximation(struct bits *out, int32_t approximation)
{
    put_bits(out, magnitude_of(approximation), HYBRID_MAGNITUDE_BITS);
    put_bits(out, approximation < 0, 1);
}

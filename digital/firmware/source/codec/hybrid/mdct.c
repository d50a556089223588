/* SPDX-License-Identifier: MIT */
/* The MDCT as a direct sum over a 16-bit table. */
#include "codec/hybrid/steps.h"

static const int16_t table[HYBRID_HOP][HYBRID_WINDOW] = HYBRID_MDCT_TABLE;

void mdct(const int16_t window[HYBRID_WINDOW], int32_t bins[HYBRID_HOP])
{
    for (int k = 0; k < HYBRID_HOP; k++) {
        int64_t total = 1 << (HYBRID_MDCT_SHIFT - 1); /* HYBRID_ACCUMULATOR_BITS are over 32 */
        for (int n = 0; n < HYBRID_WINDOW; n++)
            total += (int32_t)window[n] * table[k][n];
        bins[k] = (int32_t)(total >> HYBRID_MDCT_SHIFT);
    }
}

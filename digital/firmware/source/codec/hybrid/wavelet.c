/* SPDX-License-Identifier: MIT */
/* Integer Haar lifting of bin 0 across a frame's blocks. */
#include "codec/hybrid/steps.h"

void wavelet(int32_t means[HYBRID_BLOCKS], int blocks, int32_t lifted[HYBRID_BLOCKS])
{
    for (int block = blocks; block < HYBRID_BLOCKS; block++)
        means[block] = means[blocks - 1];
    for (int level = 1; level <= HYBRID_LEVELS; level++) {
        int pairs = HYBRID_BLOCKS >> level;
        for (int pair = 0; pair < pairs; pair++) {
            int32_t detail = means[2 * pair + 1] - means[2 * pair];
            means[pair] = means[2 * pair] + (detail >> 1);
            lifted[pairs + pair] = detail;
        }
    }
    lifted[0] = means[0];
}

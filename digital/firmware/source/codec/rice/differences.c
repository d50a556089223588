/* SPDX-License-Identifier: MIT */
/* A frame's samples as Rice-coded differences.
 *
 *   payload = the first sample (`bits` wide, two's complement), a Rice code for each later one,
 *             zeros up to a whole byte
 *
 * Differences are folded to 0, -1, 1, -2, ... = 0, 1, 2, 3, ..., and escape to `bits` + 1 bits.
 */
#include "codec/rice/steps.h"

void pack_difference(struct bits *out, struct differences *state, int32_t sample, int bits)
{
    if (state->started) {
        int32_t difference = sample - state->previous;
        uint32_t folded = 2 * magnitude_of(difference) - (difference < 0);
        uint32_t mean = state->running_sum >> RICE_MEAN_SHIFT;
        put_rice(out, folded, floor_log2(mean), bits + 1);
        state->running_sum += folded - mean;
    } else {
        put_bits(out, (uint32_t)sample, bits);
    }
    state->started = 1;
    state->previous = sample;
}

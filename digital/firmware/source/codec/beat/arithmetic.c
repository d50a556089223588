/* SPDX-License-Identifier: MIT */
/* Small steps that several stages share. */
#include "codec/beat/steps.h"

static const int32_t steps[BEAT_STEP_COUNT] = BEAT_STEPS;

int32_t step_of(int index)
{
    return steps[index];
}

void clear(void *start, uint32_t bytes)
{
    while (bytes)
        ((char *)start)[--bytes] = 0;
}

#ifndef __ARM_FEATURE_CLZ
/* By halving: an ARM7 has no instruction for it. */
int octave_of_word(uint32_t value)
{
    int octave = 0;
    for (int half = 16; half; half >>= 1) {
        if (value >> half) {
            value >>= half;
            octave += half;
        }
    }
    return octave;
}
#endif

/* Rounded, from the top 30 bits of the two. `below` is not negative. */
int32_t ratio_of(int64_t above, int64_t below)
{
    int64_t size = above < 0 ? -above : above;
    int shift = most(octave_of((uint64_t)(size | below)) - 29, 0);
    int32_t divisor = most((int32_t)(below >> shift), 1);
    int32_t ratio = quotient((int32_t)(size >> shift) + divisor / 2, divisor);
    return above < 0 ? -ratio : ratio;
}

void code_signed(struct coder *coder, int cells, int low_bits, int32_t value)
{
    uint32_t magnitude = (uint32_t)size_of(value);
    code_number(coder, cells, magnitude >> low_bits);
    code_raw(coder, low_bits, magnitude);
    code_raw(coder, magnitude > 0, value < 0);
}

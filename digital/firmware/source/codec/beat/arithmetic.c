/* SPDX-License-Identifier: MIT */
/* Small steps that several stages share. */
#include "codec/beat/steps.h"

/* By halving: an ARM7 has no instruction for it. */
int octave_of(uint64_t value)
{
    int octave = value >> 32 ? 32 : 0;
    uint32_t word = (uint32_t)(octave ? value >> 32 : value);
    for (int half = 16; half; half >>= 1) {
        if (word >> half) {
            word >>= half;
            octave += half;
        }
    }
    return octave;
}

/* 0, 1, 2, 3, 4, 4, 5, 5, 6, 6, 6, 6, 7, ... */
int half_octaves(int32_t value)
{
    if (value < 4)
        return value;
    int octave = octave_of((uint32_t)value);
    return 2 * octave + ((value >> (octave - 1)) & 1);
}

void code_signed(struct coder *coder, int cells, int low_bits, int32_t value)
{
    uint32_t magnitude = (uint32_t)size_of(value);
    code_number(coder, cells, magnitude >> low_bits);
    code_raw(coder, low_bits, magnitude);
    code_raw(coder, magnitude > 0, value < 0);
}

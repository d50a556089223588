/* SPDX-License-Identifier: MIT */
/* The 9/7 wavelet by lifting, in place and mirrored at a block's ends. */
#include "codec/beat/steps.h"

static const int32_t lifts[] = BEAT_LIFTS;
static const int32_t scales[] = BEAT_SCALES, inverse_scales[] = BEAT_INVERSE_SCALES;

#define LIFTS (int)(sizeof lifts / sizeof *lifts)

int32_t band_stride(int band)
{
    return 2 << (BEAT_LEVELS - most(band, 1));
}

int32_t band_start(int band)
{
    return band ? band_stride(band) >> 1 : 0;
}

static int32_t times(int32_t value, int32_t factor)
{
    return (int32_t)(((int64_t)value * factor + (1 << BEAT_FACTOR_BITS >> 1)) >> BEAT_FACTOR_BITS);
}

/* Even lifts change the odd samples of a level, and odd lifts the even ones. */
static inline void lift(int32_t *values, int32_t spacing, int number, int sign)
{
    int32_t factor = lifts[number], at = number & 1 ? 0 : spacing;
    int32_t left = values[size_of(at - spacing)];
    for (; at + spacing < BEAT_BLOCK; at += 2 * spacing) {
        int32_t right = values[at + spacing];
        values[at] += sign * times(left + right, factor);
        left = right;
    }
    if (at < BEAT_BLOCK)
        values[at] += sign * times(2 * left, factor);
}

static void scale(int32_t *values, const int32_t *factors)
{
    for (int band = 0; band < BEAT_BANDS; band++) {
        int32_t factor = factors[band], stride = band_stride(band);
        if (factor == 1 << BEAT_FACTOR_BITS)
            continue;
        for (int32_t at = band_start(band); at < BEAT_BLOCK; at += stride)
            values[at] = times(values[at], factor);
    }
}

void block_wavelet(int32_t *values)
{
    for (int level = 0; level < BEAT_LEVELS; level++) {
        for (int number = 0; number < LIFTS; number++)
            lift(values, 1 << level, number, 1);
    }
    scale(values, scales);
}

void inverse_block_wavelet(int32_t *values)
{
    scale(values, inverse_scales);
    for (int level = BEAT_LEVELS - 1; level >= 0; level--) {
        for (int number = LIFTS - 1; number >= 0; number--)
            lift(values, 1 << level, number, -1);
    }
}

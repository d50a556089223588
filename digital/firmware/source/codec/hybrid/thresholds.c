/* SPDX-License-Identifier: MIT */
/* The dead-zone quantiser, which divides by multiplying with a reciprocal. */
#include "codec/hybrid/steps.h"

static const uint16_t band_scales[HYBRID_BANDS] = HYBRID_BAND_SCALES;
static const uint8_t wavelet_bands[HYBRID_BLOCKS] = HYBRID_WAVELET_BANDS;

void band_reciprocals(uint32_t step, uint32_t reciprocals[HYBRID_BANDS])
{
    for (int band = 0; band < HYBRID_BANDS; band++) {
        uint64_t scaled = (uint64_t)step * band_scales[band];
        reciprocals[band] = HYBRID_RECIPROCAL_ONE / (uint32_t)(scaled >> HYBRID_BAND_SCALE_BITS);
    }
}

static uint64_t ratio(int32_t value, uint32_t reciprocal)
{
    return (uint64_t)magnitude_of(value) * reciprocal;
}

static int32_t quantise(int32_t value, uint32_t reciprocal)
{
    uint64_t rounded = ratio(value, reciprocal) + HYBRID_ROUNDING;
    int32_t magnitude = (int32_t)(rounded >> HYBRID_RATIO_FRACTION_BITS);
    return value < 0 ? -magnitude : magnitude;
}

void threshold_block(int32_t bins[HYBRID_HOP], const uint32_t reciprocals[HYBRID_BANDS])
{
    /* A lone small value far up a row costs more bits than the error that it saves. */
    int last = HYBRID_HOP - 1;
    while (last > 0 && ratio(bins[last], reciprocals[0]) < HYBRID_TAIL_THRESHOLD)
        bins[last--] = 0;
    for (int k = 1; k <= last; k++)
        bins[k] = quantise(bins[k], reciprocals[0]);
    bins[0] = 0; /* the wavelet has taken it */
}

void threshold_wavelet(int32_t lifted[HYBRID_BLOCKS], const uint32_t reciprocals[HYBRID_BANDS])
{
    for (int index = 0; index < HYBRID_BLOCKS; index++)
        lifted[index] = quantise(lifted[index], reciprocals[wavelet_bands[index]]);
}

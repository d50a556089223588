/* SPDX-License-Identifier: MIT */
/* The steps of `hybrid`, in the order in which a frame passes through them. */
#ifndef CODEC_HYBRID_STEPS_H
#define CODEC_HYBRID_STEPS_H

#include "codec/format/bits.h"
#include "codec/hybrid/constants.h"

#define HYBRID_BANDS (HYBRID_LEVELS + 2)

/* mdct.c: one block's bins, rounded half up. */
void mdct(const int16_t window[HYBRID_WINDOW], int32_t bins[HYBRID_HOP]);

/* wavelet.c: the approximation, then the details from coarse to fine. `means` holds bin 0 of the
 * frame's blocks, and is overwritten. A short frame repeats its last. */
void wavelet(int32_t means[HYBRID_BLOCKS], int blocks, int32_t lifted[HYBRID_BLOCKS]);

/* thresholds.c: both quantise in place. */
void band_reciprocals(uint32_t step, uint32_t reciprocals[HYBRID_BANDS]);
void threshold_block(int32_t bins[HYBRID_HOP], const uint32_t reciprocals[HYBRID_BANDS]);
void threshold_wavelet(int32_t lifted[HYBRID_BLOCKS], const uint32_t reciprocals[HYBRID_BANDS]);

/* rows.c: a row leaves out its column 0. */
void pack_row(struct bits *out, const int32_t row[HYBRID_HOP]);
void pack_approximation(struct bits *out, int32_t approximation);

#endif

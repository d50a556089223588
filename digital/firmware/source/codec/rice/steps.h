/* SPDX-License-Identifier: MIT */
/* The one step of `rice`. */
#ifndef CODEC_RICE_STEPS_H
#define CODEC_RICE_STEPS_H

#include "codec/format/bits.h"
#include "codec/rice/constants.h"

/* Start one as {0, 0, 0} in every frame. */
struct differences {
    int started;
    int32_t previous;
    uint32_t running_sum;
};

void pack_difference(struct bits *out, struct differences *state, int32_t sample, int bits);

#endif

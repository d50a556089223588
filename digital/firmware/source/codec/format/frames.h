/* SPDX-License-Identifier: MIT */
/* Frames: the envelope that constants.h draws. */
#ifndef CODEC_FORMAT_FRAMES_H
#define CODEC_FORMAT_FRAMES_H

#include "biohil.h"

struct frame {
    int32_t channel;
    uint32_t first;
    int32_t count;
    const uint8_t *payload;
    uint32_t length;
};

void emit_frame(const struct biohil_setup *setup, const struct frame *frame);

/* For one that carries on from the frame before it, with as many samples: short, if it can be. */
void emit_following_frame(const struct biohil_setup *setup, const struct frame *frame);

#endif

/* SPDX-License-Identifier: MIT */
/* The params of `beat`. */
#ifndef CODEC_BEAT_SETTINGS_H
#define CODEC_BEAT_SETTINGS_H

#include "biohil.h"

#define ABSENT INT32_MIN

struct settings {
    int32_t rms_error, step, block_prdn, max_error; /* exactly one is not ABSENT */
    int32_t version, frame_blocks, restart_blocks;
};

struct settings beat_settings(const struct biohil_setup *setup);
int beat_settings_hold(const struct biohil_setup *setup);
int32_t rms_error_of(const struct biohil_setup *setup, int32_t channel);

#endif

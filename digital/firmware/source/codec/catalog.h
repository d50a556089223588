/* SPDX-License-Identifier: MIT */
/* The built-in codecs. Each keeps all of its state in the workspace, so they share their RAM. */
#ifndef CODEC_CATALOG_H
#define CODEC_CATALOG_H

#include "biohil.h"

/* C99 leaves this to the compiler, and the codecs depend on it. */
typedef char right_shifts_keep_the_sign[(-3 >> 1) == -2 ? 1 : -1];

struct codec {
    const char *name;
    int32_t (*needs)(const struct biohil_setup *setup); /* bytes of workspace, or BIOHIL_REFUSED */
    void (*start)(const struct biohil_setup *setup);
    void (*push)(const struct biohil_setup *setup, const int32_t *codes);
    void (*finish)(const struct biohil_setup *setup);
};

extern const struct codec hybrid_codec, rice_codec, beat_codec;

#endif

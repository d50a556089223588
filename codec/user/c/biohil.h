/* SPDX-License-Identifier: MIT */
/* What biohil asks of an encoder in C: three functions. The built-in codecs offer no more. */
#ifndef BIOHIL_H
#define BIOHIL_H

#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#define BIOHIL_REFUSED (-1)

struct biohil_param {
    const char *name;
    int32_t value;
};

/* It stays valid, with all that it points to, until biohil_finish returns. */
struct biohil_setup {
    const char *codec;                 /* its name, for an image that holds several */
    const struct biohil_param *params; /* the last has a null name */
    int32_t bits;                      /* a code, less `zero`, is a signed number of this width */
    int32_t zero;
    int32_t channels;
    uint32_t rate_millihertz;
    void (*emit)(const uint8_t *bytes, uint32_t count); /* call it with the output, at any time */
    void *workspace;                                    /* aligned to 8 bytes, and not cleared */
    uint32_t workspace_bytes;
};

/* Begin a stream. Returns the bytes of workspace that it needs, which is 0 for an encoder with
 * static memory, or BIOHIL_REFUSED. If it needs more than there are, it must not touch them. */
int32_t biohil_start(const struct biohil_setup *setup);

/* Take one sample: a code for each channel. The next sample may take their place. */
void biohil_push(const int32_t *codes);

/* Emit all that is still held back. */
void biohil_finish(void);

/* The rest is optional, and only read where the file is named as the codec. It never runs on ARM. */

typedef uint32_t biohil_take(uint8_t *bytes, uint32_t count); /* gets fewer only at the end */
typedef void biohil_give(const int32_t *codes);               /* one sample */

/* Decode a whole stream, with no emit or workspace. Returns 0, or BIOHIL_REFUSED if damaged. */
int32_t biohil_decode(const struct biohil_setup *setup, biohil_take *take, biohil_give *give);

/* The parameter that is searched to meet a quality. Both ends are above 0. */
extern const struct biohil_knob {
    const char *name;
    int32_t finest, coarsest;
} biohil_knob;

/* Define it as 1, and every run checks that the decoder gives back each code. */
extern const int biohil_lossless;

/* A block, such as a filter or a detector, has the same three functions and defines this too. */
extern const struct biohil_block {
    int32_t bits;      /* of its words; 0: as its codes, sign and all, or 32 for events */
    int32_t is_signed;
    int32_t events;    /* 1: each word is the index of a sample, such as a beat's */
} biohil_block;

/* How a block gives a word. One of more than 32 bits takes two calls, its low half first. */
static inline void biohil_emit_word(const struct biohil_setup *setup, int32_t word)
{
    setup->emit((const uint8_t *)&word, sizeof word);
}

static inline int biohil_same_name(const char *a, const char *b)
{
    while (*a && *a == *b) {
        a++;
        b++;
    }
    return *a == *b;
}

static inline int32_t biohil_param_or(const struct biohil_setup *setup, const char *name,
                                      int32_t fallback)
{
    for (const struct biohil_param *param = setup->params; param->name; param++) {
        if (biohil_same_name(param->name, name))
            return param->value;
    }
    return fallback;
}

#ifdef __cplusplus
}
#endif

#endif

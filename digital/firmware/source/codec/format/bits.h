/* SPDX-License-Identifier: MIT */
/* Bit fields and Rice codes, most significant bit first. */
#ifndef CODEC_FORMAT_BITS_H
#define CODEC_FORMAT_BITS_H

#include <stdint.h>

/* Start one as {buffer, 0, 0, 0}. The buffer must hold the codec's longest payload. */
struct bits {
    uint8_t *buffer;
    uint32_t length;  /* whole bytes written */
    uint32_t pending; /* its lowest `held` bits are not written yet */
    int held;         /* 0 to 7 */
};

/* The lowest `width` bits of `value`: at most 25. */
void put_bits(struct bits *out, uint32_t value, int width);

void put_rice(struct bits *out, uint32_t value, int k, int escape_bits);

/* Fill the last byte with zeros, and return the length. */
uint32_t whole_bytes(struct bits *out);

/* 0 for 0 too. */
int floor_log2(uint32_t value);

static inline uint32_t magnitude_of(int32_t value)
{
    return (uint32_t)(value < 0 ? -value : value);
}

#endif

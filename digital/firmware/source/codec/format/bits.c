/* SPDX-License-Identifier: MIT */
#include "codec/format/bits.h"

#include "codec/format/constants.h"

#define ONES UINT32_MAX

void put_bits(struct bits *out, uint32_t value, int width)
{
    uint32_t pending = (out->pending << width) | (value & ~(ONES << width));
    int held = out->held + width;
    while (held >= 8) {
        held -= 8;
        out->buffer[out->length++] = (uint8_t)(pending >> held);
    }
    out->pending = pending;
    out->held = held;
}

void put_rice(struct bits *out, uint32_t value, int k, int escape_bits)
{
    uint32_t quotient = value >> k;
    if (quotient >= FORMAT_ESCAPE_QUOTIENT) {
        put_bits(out, ONES, FORMAT_ESCAPE_QUOTIENT);
        put_bits(out, value, escape_bits);
    } else {
        put_bits(out, ONES << 1, (int)quotient + 1); /* ones, then a zero */
        put_bits(out, value, k);
    }
}

uint32_t whole_bytes(struct bits *out)
{
    if (out->held)
        put_bits(out, 0, 8 - out->held);
    return out->length;
}

int floor_log2(uint32_t value)
{
    int k = 0;
    while (value >>= 1) /* ARMv4T has no CLZ */
        k++;
    return k;
}

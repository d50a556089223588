/* SPDX-License-Identifier: MIT */
#include "codec/format/frames.h"

#include "codec/format/bits.h"
#include "codec/format/constants.h"

/* Bits above the lowest 24 mean nothing, and never reach those. */
static uint32_t crc24(uint32_t crc, const uint8_t *bytes, uint32_t count)
{
    while (count--) {
        crc ^= (uint32_t)*bytes++ << 16;
        for (int bit = 0; bit < 8; bit++)
            crc = (crc << 1) ^ (FORMAT_CRC_POLYNOMIAL * ((crc >> 23) & 1));
    }
    return crc;
}

/* Emit the header from byte `from` on. The CRC covers all of it. */
static void emit_from(const struct biohil_setup *setup, const struct frame *frame, uint32_t from)
{
    uint8_t envelope[FORMAT_HEADER_BYTES + FORMAT_CRC_BYTES];
    struct bits out = {envelope, 0, 0, 0};
    put_bits(&out, FORMAT_SYNC, 8 * FORMAT_HEADER_FIELDS_SYNC);
    put_bits(&out, (uint32_t)frame->channel, 8 * FORMAT_HEADER_FIELDS_CHANNEL);
    put_bits(&out, frame->first, 8 * FORMAT_HEADER_FIELDS_FIRST);
    put_bits(&out, (uint32_t)frame->count, 8 * FORMAT_HEADER_FIELDS_COUNT);
    put_bits(&out, frame->length, 8 * FORMAT_HEADER_FIELDS_LENGTH);

    uint32_t crc = crc24(FORMAT_CRC_START, envelope, FORMAT_HEADER_BYTES);
    put_bits(&out, crc24(crc, frame->payload, frame->length), 8 * FORMAT_CRC_BYTES);

    setup->emit(envelope + from, FORMAT_HEADER_BYTES - from);
    setup->emit(frame->payload, frame->length);
    setup->emit(envelope + FORMAT_HEADER_BYTES, FORMAT_CRC_BYTES);
}

void emit_frame(const struct biohil_setup *setup, const struct frame *frame)
{
    emit_from(setup, frame, 0);
}

void emit_following_frame(const struct biohil_setup *setup, const struct frame *frame)
{
    int is_short = frame->length <= UINT8_MAX && frame->length != FORMAT_SYNC;
    emit_from(setup, frame, is_short ? FORMAT_HEADER_BYTES - 1 : 0);
}

/* SPDX-License-Identifier: MIT */
/* The writing side of the adaptive binary range coder. */
#include "codec/beat/steps.h"

static const uint16_t rates[] = BEAT_RATES;

#define MOST_USES (sizeof rates / sizeof *rates - 1)

static void raise_low(struct coder *coder, uint32_t amount)
{
    coder->low += amount;
    if (coder->low < amount) {
        for (int32_t position = coder->position - 1; ++coder->data[position] == 0;)
            position--;
    }
}

void start_writing(struct coder *coder)
{
    coder->low = 0;
    coder->range = UINT32_MAX;
    coder->position = 0;
}

/* End on the next multiple of 2^24. A reader sees zeros past the end, so those are left out. */
uint32_t finish_writing(struct coder *coder)
{
    raise_low(coder, -coder->low & 0xFFFFFF);
    coder->data[coder->position] = (uint8_t)(coder->low >> 24);
    uint32_t length = (uint32_t)coder->position + 1;
    while (length && !coder->data[length - 1])
        length--;
    return length;
}

/* `probability` is that of a 1, which takes the lower part of the range. */
void code_at_odds(struct coder *coder, uint32_t probability, int bit)
{
    uint32_t bound = (coder->range >> BEAT_PROBABILITY_BITS) * probability;
    if (!bit)
        raise_low(coder, bound);
    coder->range = bit ? bound : coder->range - bound;
    while (coder->range < 1u << 24) {
        coder->data[coder->position++] = (uint8_t)(coder->low >> 24);
        coder->low <<= 8;
        coder->range <<= 8;
    }
}

void code_bit(struct coder *coder, int context, int bit)
{
    uint32_t cell = coder->cells[context];
    code_at_odds(coder, (cell >> (32 - BEAT_PROBABILITY_BITS)) | 1, bit);
    uint32_t probability = cell >> BEAT_COUNT_BITS, uses = cell & ((1 << BEAT_COUNT_BITS) - 1);
    if (bit)
        probability += (((0x3FFFFF - probability) >> 6) * rates[uses]) >> 10;
    else
        probability -= ((probability >> 6) * rates[uses]) >> 10;
    coder->cells[context] = (probability << BEAT_COUNT_BITS) | (uses + (uses < MOST_USES));
}

void code_raw(struct coder *coder, int width, uint32_t value)
{
    while (width--)
        code_at_odds(coder, 1 << (BEAT_PROBABILITY_BITS - 1), (value >> width) & 1);
}

/* The width of value + 1 in unary, then its bits. */
void code_number(struct coder *coder, int context, uint32_t value)
{
    int wanted = octave_of(value + 1);
    for (int width = 0; width <= wanted; width++)
        code_bit(coder, context + least(width, BEAT_NUMBER_CELLS - 1), width < wanted);
    code_raw(coder, wanted, value + 1);
}

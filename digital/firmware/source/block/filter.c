/* SPDX-License-Identifier: MIT */
/* The block `filter`: a cascade of biquads in direct form I, each rounded once and saturated.
 *
 * Its params are coefficient_bits, fraction_bits, headroom_bits, sections, and then the
 * coefficients c0, c1 and so on: b0, b1, b2, a1, a2 of each section, with two bits before the point.
 */
#include "biohil.h"

#define INTEGER_BITS 2
#define TAPS 5

struct past {
    int32_t last, before;
};

/* In the workspace, followed by a `past` for each channel's input and for each of its sections. */
struct filter {
    int32_t sections, shift, fraction_bits, highest;
    int32_t coefficients[];
};

const struct biohil_block biohil_block = {0, 0, 0};

static const struct biohil_setup *stream;

static struct past *pasts(struct filter *filter)
{
    return (struct past *)&filter->coefficients[TAPS * filter->sections];
}

/* Those of c0, c1 and so on that it finds, in their order. Returns how many. */
static int32_t read_coefficients(const struct biohil_param *param, int32_t *into, int32_t most)
{
    int32_t count = 0;
    for (; param->name && count < most; param++) {
        if (param->name[0] == 'c' && param->name[1] >= '0' && param->name[1] <= '9')
            into[count++] = param->value;
    }
    return count;
}

int32_t biohil_start(const struct biohil_setup *setup)
{
    int32_t sections = biohil_param_or(setup, "sections", 0);
    int32_t shift = biohil_param_or(setup, "coefficient_bits", 0) - INTEGER_BITS;
    int32_t fraction_bits = biohil_param_or(setup, "fraction_bits", 0);
    int32_t state_bits = biohil_param_or(setup, "headroom_bits", 0) + setup->bits + fraction_bits;
    if (sections < 1 || shift < 1 || shift > 28 || state_bits > 32)
        return BIOHIL_REFUSED;

    int32_t taps = TAPS * sections, kept = setup->channels * (sections + 1);
    uint32_t needed = sizeof(struct filter) + taps * sizeof(int32_t) + kept * sizeof(struct past);
    if (needed > setup->workspace_bytes)
        return (int32_t)needed;

    struct filter *filter = setup->workspace;
    filter->sections = sections;
    filter->shift = shift;
    filter->fraction_bits = fraction_bits;
    filter->highest = (int32_t)((1u << (state_bits - 1)) - 1);
    if (read_coefficients(setup->params, filter->coefficients, taps) < taps)
        return BIOHIL_REFUSED;
    for (int32_t n = 0; n < kept; n++)
        pasts(filter)[n] = (struct past){0, 0};
    stream = setup;
    return (int32_t)needed;
}

static int32_t rounded(int64_t value, int32_t shift, int32_t highest)
{
    value = (value + ((1 << shift) >> 1)) >> shift;
    return value > highest ? highest : value < ~highest ? ~highest : (int32_t)value;
}

static int32_t through_sections(const struct filter *filter, struct past *past, int32_t x)
{
    const int32_t *c = filter->coefficients;
    for (int32_t s = 0; s < filter->sections; s++, past++, c += TAPS) {
        int64_t total = (int64_t)c[0] * x + (int64_t)c[1] * past[0].last +
                        (int64_t)c[2] * past[0].before - (int64_t)c[3] * past[1].last -
                        (int64_t)c[4] * past[1].before;
        *past = (struct past){x, past->last};
        x = rounded(total, filter->shift, filter->highest);
    }
    *past = (struct past){x, past->last};
    return x;
}

void biohil_push(const int32_t *codes)
{
    struct filter *filter = stream->workspace;
    int32_t highest_level = (1 << (stream->bits - 1)) - 1;
    for (int32_t channel = 0; channel < stream->channels; channel++) {
        int32_t x = (codes[channel] - stream->zero) * (1 << filter->fraction_bits);
        int32_t y = through_sections(filter, &pasts(filter)[channel * (filter->sections + 1)], x);
        biohil_emit_word(stream, stream->zero + rounded(y, filter->fraction_bits, highest_level));
    }
}

void biohil_finish(void) {}

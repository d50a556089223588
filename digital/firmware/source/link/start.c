/* SPDX-License-Identifier: MIT */
#include "link/start.h"

#include <stddef.h>

enum { BITS, ZERO, CHANNELS, RATE, PERIOD, SAMPLES, PARAM_COUNT, PARAM_VALUES };

static uint32_t word(const struct packet *request, uint32_t index)
{
    return get_number(request->body + 4 * index, 4);
}

/* The codec's name, then each parameter's, each with a zero after it. */
static int parse_names(struct start *start, const uint8_t *text, uint32_t length, uint32_t count)
{
    uint32_t ended = 0;
    if (length > sizeof start->names)
        return 0;
    for (uint32_t at = 0; at < length && ended <= count; at++) {
        start->names[at] = (char)text[at];
        if (text[at] == 0) {
            start->params[ended].name = ended < count ? &start->names[at + 1] : NULL;
            ended++;
        }
    }
    return ended == count + 1;
}

int parse_start(struct start *start, const struct packet *request)
{
    if (request->length < 4 * PARAM_VALUES)
        return 0;
    uint32_t count = word(request, PARAM_COUNT);
    uint32_t text_at = 4 * (PARAM_VALUES + count);
    if (count > LINK_MAX_PARAMS || request->length < text_at ||
        !parse_names(start, request->body + text_at, request->length - text_at, count))
        return 0;
    for (uint32_t index = 0; index < count; index++)
        start->params[index].value = (int32_t)word(request, PARAM_VALUES + index);

    struct biohil_setup *setup = &start->setup;
    setup->codec = start->names;
    setup->params = start->params;
    setup->bits = (int32_t)word(request, BITS);
    setup->zero = (int32_t)word(request, ZERO);
    setup->channels = (int32_t)word(request, CHANNELS);
    setup->rate_millihertz = word(request, RATE);
    start->period = word(request, PERIOD);
    start->samples = word(request, SAMPLES);
    return setup->bits >= 1 && setup->bits <= 32 && setup->channels >= 1 &&
           setup->channels <= LINK_MAX_CHANNELS;
}

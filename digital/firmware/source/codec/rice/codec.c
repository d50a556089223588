/* SPDX-License-Identifier: MIT */
/* The encoder of `rice`. Every frame stands alone. */
#include "codec/catalog.h"
#include "codec/format/frames.h"
#include "codec/rice/steps.h"

#define HALF_BITS 16

struct rice {
    uint32_t first; /* the sample that the next frame starts with */
    int32_t filled; /* samples pending */
    uint8_t payload[RICE_MAX_PAYLOAD_BYTES];
    int16_t pending[]; /* interleaved; a wide sample takes two, so that narrow ones save RAM */
};

static int32_t halves(const struct biohil_setup *setup)
{
    return setup->bits > HALF_BITS ? 2 : 1;
}

static int16_t *place(const struct biohil_setup *setup, int32_t n, int32_t channel)
{
    struct rice *state = setup->workspace;
    return &state->pending[(n * setup->channels + channel) * halves(setup)];
}

static void store(const struct biohil_setup *setup, int16_t *at, int32_t sample)
{
    if (halves(setup) == 2) {
        at[1] = (int16_t)(sample & 0xFF);
        sample >>= 8;
    }
    at[0] = (int16_t)sample;
}

static int32_t load(const struct biohil_setup *setup, const int16_t *at)
{
    return halves(setup) == 2 ? at[0] * 256 + at[1] : at[0];
}

static void drain(const struct biohil_setup *setup)
{
    struct rice *state = setup->workspace;
    for (int32_t channel = 0; channel < setup->channels; channel++) {
        struct bits out = {state->payload, 0, 0, 0};
        struct differences history = {0, 0, 0};
        for (int32_t n = 0; n < state->filled; n++)
            pack_difference(&out, &history, load(setup, place(setup, n, channel)), setup->bits);
        struct frame frame = {channel, state->first, state->filled, out.buffer, whole_bytes(&out)};
        emit_frame(setup, &frame);
    }
    state->first += (uint32_t)state->filled;
    state->filled = 0;
}

static int32_t needs(const struct biohil_setup *setup)
{
    if (setup->bits > RICE_MAX_SAMPLE_BITS)
        return BIOHIL_REFUSED;
    int32_t pending = RICE_FRAME_SAMPLES * setup->channels * halves(setup);
    return (int32_t)sizeof(struct rice) + pending * (int32_t)sizeof(int16_t);
}

static void start(const struct biohil_setup *setup)
{
    struct rice *state = setup->workspace;
    state->first = 0;
    state->filled = 0;
}

static void push(const struct biohil_setup *setup, const int32_t *codes)
{
    struct rice *state = setup->workspace;
    for (int32_t channel = 0; channel < setup->channels; channel++)
        store(setup, place(setup, state->filled, channel), codes[channel] - setup->zero);
    if (++state->filled == RICE_FRAME_SAMPLES)
        drain(setup);
}

static void finish(const struct biohil_setup *setup)
{
    const struct rice *state = setup->workspace;
    if (state->filled)
        drain(setup);
}

const struct codec rice_codec = {"rice", needs, start, push, finish};

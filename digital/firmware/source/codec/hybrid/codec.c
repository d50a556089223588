/* SPDX-License-Identifier: MIT */
/* The encoder of `hybrid`.
 *
 * A sample is complete only once both blocks that overlap it have been sent, so frames lag the
 * blocks by one hop. The first and the last sample are repeated to fill the windows at the ends.
 * A whole frame is coded at once: its samples take under half the RAM of its longest payload, so
 * the channels keep those and share one payload.
 */
#include "codec/catalog.h"
#include "codec/format/frames.h"
#include "codec/hybrid/steps.h"

#define SPAN (HYBRID_FRAME_SAMPLES + HYBRID_HOP)

struct hybrid {
    uint32_t reciprocals[HYBRID_BANDS];
    uint32_t first;  /* the sample that the next frame starts with */
    int32_t filled;  /* of each channel's `pending` */
    int32_t lead_in; /* how many of those repeat the first sample */
    int32_t filler;  /* and how many the last */
    uint8_t payload[HYBRID_MAX_PAYLOAD_BYTES];
    int16_t pending[][SPAN];
};

static uint32_t pack_payload(struct hybrid *state, const int16_t *samples, int blocks)
{
    struct bits out = {state->payload, 0, 0, 0};
    int32_t row[HYBRID_HOP], lowest_bins[HYBRID_BLOCKS];
    for (int block = 0; block < blocks; block++) {
        mdct(samples + block * HYBRID_HOP, row);
        lowest_bins[block] = row[0];
        threshold_block(row, state->reciprocals);
        pack_row(&out, row);
    }
    wavelet(lowest_bins, blocks, row);
    threshold_wavelet(row, state->reciprocals);
    pack_row(&out, row);
    pack_approximation(&out, row[0]);
    return whole_bytes(&out);
}

static void drain(const struct biohil_setup *setup)
{
    struct hybrid *state = setup->workspace;
    int32_t advance = state->filled - HYBRID_HOP;
    int32_t real = state->filled - state->filler;
    int32_t count = (real < advance ? real : advance) - state->lead_in;
    for (int32_t channel = 0; channel < setup->channels; channel++) {
        int16_t *samples = state->pending[channel];
        uint32_t length = pack_payload(state, samples, advance / HYBRID_HOP);
        struct frame frame = {channel, state->first, count, state->payload, length};
        emit_frame(setup, &frame);
        for (int n = 0; n < HYBRID_HOP; n++)
            samples[n] = samples[advance + n];
    }
    state->first += (uint32_t)count;
    state->filled = HYBRID_HOP;
    state->lead_in = 0;
}

static void repeat_latest(const struct biohil_setup *setup)
{
    struct hybrid *state = setup->workspace;
    for (int32_t channel = 0; channel < setup->channels; channel++)
        state->pending[channel][state->filled] = state->pending[channel][state->filled - 1];
    state->filled++;
}

static int32_t needs(const struct biohil_setup *setup)
{
    int32_t step = biohil_param_or(setup, "step", 0);
    if (setup->bits > HYBRID_MAX_SAMPLE_BITS || step < HYBRID_MIN_STEP || step > HYBRID_MAX_STEP)
        return BIOHIL_REFUSED;
    return (int32_t)sizeof(struct hybrid) + setup->channels * (int32_t)sizeof(int16_t[SPAN]);
}

static void start(const struct biohil_setup *setup)
{
    struct hybrid *state = setup->workspace;
    band_reciprocals((uint32_t)biohil_param_or(setup, "step", 0), state->reciprocals);
    state->first = 0;
    state->filled = 0;
    state->lead_in = 0;
    state->filler = 0;
}

static void push(const struct biohil_setup *setup, const int32_t *codes)
{
    struct hybrid *state = setup->workspace;
    for (int32_t channel = 0; channel < setup->channels; channel++)
        state->pending[channel][state->filled] = (int16_t)(codes[channel] - setup->zero);
    if (state->filled++ == 0) {
        for (; state->lead_in < HYBRID_HOP; state->lead_in++)
            repeat_latest(setup);
    }
    if (state->filled == SPAN)
        drain(setup);
}

static void finish(const struct biohil_setup *setup)
{
    struct hybrid *state = setup->workspace;
    if (state->filled == 0)
        return;
    while (state->filler < HYBRID_HOP || state->filled % HYBRID_HOP) {
        repeat_latest(setup);
        state->filler++;
        if (state->filled == SPAN)
            drain(setup);
    }
    if (state->filled > HYBRID_HOP)
        drain(setup);
}

const struct codec hybrid_codec = {"hybrid", needs, start, push, finish};

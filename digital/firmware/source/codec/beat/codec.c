/* SPDX-License-Identifier: MIT */
/* The encoder of `beat`.
 *
 *   payload = whether all state restarts here (1 bit), then the frame's blocks, all range-coded
 */
#include <stddef.h>

#include "codec/beat/steps.h"
#include "codec/catalog.h"
#include "codec/format/frames.h"

#define ABSENT INT32_MIN

struct settings {
    int32_t rms_error, step, max_error; /* exactly one is not ABSENT */
    int32_t frame_blocks, restart_blocks;
};

struct by_blocks {
    struct blocks state;
    uint32_t cells[BEAT_CELL_ALL];
    uint8_t payload[BEAT_PAYLOAD_BYTES];
};

struct by_samples {
    struct samples state;
    uint32_t cells[BEAT_SAMPLE_CELL_ALL];
    uint8_t payload[BEAT_SAMPLE_PAYLOAD_BYTES];
};

/* In the workspace, one of the two structs above follows each of these. */
struct channel {
    struct coder coder;
    int16_t pending[BEAT_BLOCK + BEAT_MAX_LOOKAHEAD];
};

struct stream {
    struct settings settings;
    struct timing timing;
    uint32_t first; /* the open frame's first sample */
    int32_t count;  /* and how many it holds */
    int32_t age;    /* in blocks since the restart */
    int32_t filled; /* of each channel's `pending` */
    struct channel channels[];
};

static struct settings settings_of(const struct biohil_setup *setup)
{
    return (struct settings){
        biohil_param_or(setup, "rms_error", ABSENT),
        biohil_param_or(setup, "step", ABSENT),
        biohil_param_or(setup, "max_error", ABSENT),
        biohil_param_or(setup, "frame_blocks", BEAT_FRAME_BLOCKS),
        biohil_param_or(setup, "restart_blocks", BEAT_RESTART_BLOCKS),
    };
}

static int lossy(const struct settings *settings)
{
    return settings->max_error == ABSENT;
}

static int32_t channel_bytes(const struct settings *settings)
{
    size_t own = lossy(settings) ? sizeof(struct by_blocks) : sizeof(struct by_samples);
    return (int32_t)((sizeof(struct channel) + own + 7) & ~(size_t)7);
}

static struct channel *channel_at(struct stream *stream, int32_t index)
{
    return (void *)((char *)stream->channels + index * channel_bytes(&stream->settings));
}

static void fresh_cells(struct coder *coder, uint32_t *cells, int count, uint8_t *payload)
{
    for (int cell = 0; cell < count; cell++)
        cells[cell] = BEAT_FRESH_CELL;
    coder->cells = cells;
    coder->data = payload;
}

static void open_frame(const struct biohil_setup *setup, struct channel *channel)
{
    const struct stream *stream = setup->workspace;
    if (stream->age == 0 && lossy(&stream->settings)) {
        struct by_blocks *own = (void *)(channel + 1);
        fresh_cells(&channel->coder, own->cells, BEAT_CELL_ALL, own->payload);
        fresh_blocks(&own->state, &stream->timing);
    } else if (stream->age == 0) {
        struct by_samples *own = (void *)(channel + 1);
        fresh_cells(&channel->coder, own->cells, BEAT_SAMPLE_CELL_ALL, own->payload);
        fresh_samples(&own->state, setup->bits);
    }
    start_writing(&channel->coder);
    code_raw(&channel->coder, 1, stream->age == 0);
}

static void close_frame(const struct biohil_setup *setup)
{
    struct stream *stream = setup->workspace;
    for (int32_t index = 0; stream->count && index < setup->channels; index++) {
        struct coder *coder = &channel_at(stream, index)->coder;
        uint32_t length = finish_writing(coder);
        struct frame frame = {index, stream->first, stream->count, coder->data, length};
        emit_frame(setup, &frame);
    }
    stream->first += (uint32_t)stream->count;
    stream->count = 0;
}

static void encode(struct stream *stream, int32_t index)
{
    const struct settings *settings = &stream->settings;
    struct channel *channel = channel_at(stream, index);
    if (lossy(settings)) {
        struct by_blocks *own = (void *)(channel + 1);
        encode_block(&own->state, &channel->coder, (struct span){channel->pending, stream->filled},
                     most(settings->rms_error, 0), most(settings->step, 0));
        return;
    }
    struct by_samples *own = (void *)(channel + 1);
    const int16_t *leads[BEAT_LEADS];
    int lead_count = least(index, BEAT_LEADS);
    for (int lead = 0; lead < lead_count; lead++)
        leads[lead] = channel_at(stream, index - 1 - lead)->pending;
    code_samples(&own->state, &channel->coder, channel->pending, stream->filled, leads, lead_count,
                 settings->max_error);
}

static void drain(const struct biohil_setup *setup)
{
    struct stream *stream = setup->workspace;
    int32_t advance = least(stream->filled, BEAT_BLOCK), used = 0;
    for (int32_t index = 0; index < setup->channels; index++) {
        struct channel *channel = channel_at(stream, index);
        if (!stream->count)
            open_frame(setup, channel);
        encode(stream, index);
        used = most(used, channel->coder.position);
        for (int32_t n = advance; n < stream->filled; n++)
            channel->pending[n - advance] = channel->pending[n];
    }
    stream->filled -= advance;
    stream->count += advance;
    if (++stream->age == stream->settings.restart_blocks)
        stream->age = 0;
    int32_t capacity = lossy(&stream->settings) ? BEAT_PAYLOAD_BYTES : BEAT_SAMPLE_PAYLOAD_BYTES;
    if (stream->age == 0 || stream->count == stream->settings.frame_blocks * BEAT_BLOCK ||
        capacity - used < (setup->bits + BEAT_SPARE_BITS) * BEAT_BLOCK / 8)
        close_frame(setup);
}

static int between(int32_t value, int32_t lowest, int32_t highest)
{
    return lowest <= value && value <= highest;
}

static int32_t needs(const struct biohil_setup *setup)
{
    struct settings given = settings_of(setup);
    int qualities = (given.rms_error != ABSENT) + (given.step != ABSENT) + !lossy(&given);
    int valid = between(given.rms_error, 1, BEAT_MAX_SETTING) ||
                between(given.step, 1, BEAT_MAX_SETTING) ||
                between(given.max_error, 0, BEAT_MAX_ERROR);
    if (setup->bits > BEAT_MAX_SAMPLE_BITS || qualities != 1 || !valid ||
        !between(given.frame_blocks, 1, BEAT_MAX_FRAME_BLOCKS) ||
        !between(given.restart_blocks, 1, BEAT_MAX_RESTART_BLOCKS))
        return BIOHIL_REFUSED;
    return (int32_t)sizeof(struct stream) + setup->channels * channel_bytes(&given);
}

static void start(const struct biohil_setup *setup)
{
    struct stream *stream = setup->workspace;
    stream->settings = settings_of(setup);
    stream->timing = timing_of(setup->bits, lossy(&stream->settings) ? setup->rate_millihertz : 0);
    stream->first = 0;
    stream->count = stream->age = stream->filled = 0;
}

static void push(const struct biohil_setup *setup, const int32_t *codes)
{
    struct stream *stream = setup->workspace;
    for (int32_t index = 0; index < setup->channels; index++)
        channel_at(stream, index)->pending[stream->filled] = (int16_t)(codes[index] - setup->zero);
    if (++stream->filled == BEAT_BLOCK + stream->timing.lookahead)
        drain(setup);
}

static void finish(const struct biohil_setup *setup)
{
    const struct stream *stream = setup->workspace;
    while (stream->filled)
        drain(setup);
    close_frame(setup);
}

const struct codec beat_codec = {"beat", needs, start, push, finish};

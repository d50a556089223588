/* SPDX-License-Identifier: MIT */
/* The encoder of `beat`. A frame holds a group of channels.
 *
 *   payload = whether all state restarts here (1 bit), then the frame's blocks, all range-coded
 */
#include <stddef.h>

#include "codec/beat/settings.h"
#include "codec/beat/steps.h"
#include "codec/catalog.h"
#include "codec/format/frames.h"

#define SPAN (BEAT_BLOCK + BEAT_MAX_LOOKAHEAD)

struct group {
    int32_t channel, channels; /* its first, and how many */
    int32_t capacity;          /* of its payload */
    struct coder coder;
    struct blocks *blocks; /* one of these two is null */
    struct samples *samples;
};

struct stream {
    struct settings settings;
    struct timing timing;
    uint32_t first;  /* the open frame's first sample */
    int32_t count;   /* and how many it holds */
    int32_t earlier; /* as many as the frame before it held, or 0 after a restart */
    int32_t age;     /* in blocks since the restart */
    int32_t filled;  /* of each channel's `pending` */
    int32_t group_count;
    struct group *groups;
    int16_t (*pending)[SPAN];
};

/* Hands out the workspace. With no base it only counts, and returns null. */
struct arena {
    char *base;
    size_t used;
};

static void *take(struct arena *arena, int32_t count, size_t size)
{
    void *taken = arena->base ? arena->base + arena->used : NULL;
    arena->used += ((size_t)count * size + 7) & ~(size_t)7;
    return taken;
}

static int lossy(const struct settings *settings)
{
    return settings->max_error == ABSENT;
}

static int32_t cell_count(const struct settings *settings)
{
    return lossy(settings) ? BEAT_CELL_ALL : BEAT_SAMPLE_CELL_ALL;
}

static struct blocks *lay_out_blocks(const struct biohil_setup *setup, const struct stream *stream,
                                     const struct group *group, struct arena *arena)
{
    const struct settings *settings = &stream->settings;
    struct blocks *state = take(arena, 1, sizeof *state);
    struct lead *leads = take(arena, group->channels, sizeof *leads);
    size_t mixer_bytes = sizeof(struct mixer) + (size_t)group->channels * sizeof(struct mix);
    struct mixer *mixer = group->channels > 1 ? take(arena, 1, mixer_bytes) : NULL;
    if (!state)
        return NULL;
    state->timing = stream->timing;
    state->version = settings->version;
    state->byte_limit = group->capacity - group->channels * BEAT_MARGIN_BYTES;
    state->lead_count = group->channels;
    state->leads = leads;
    state->mixer = mixer;
    for (int32_t number = 0; number < group->channels; number++) {
        leads[number].pending = stream->pending[group->channel + number];
        leads[number].aim = (struct aim){
            .rms_error = most(rms_error_of(setup, group->channel + number), 0),
            .step = most(settings->step, 0),
            .block_prdn = most(settings->block_prdn, 0),
        };
    }
    return state;
}

/* Returns the bytes that the stream takes, from `base` on. */
static int32_t lay_out(const struct biohil_setup *setup, void *base)
{
    struct arena arena = {base, 0};
    struct stream stream = {.settings = beat_settings(setup)}, *placed;
    int by_blocks = lossy(&stream.settings);
    int32_t size = by_blocks && stream.settings.version > 1 ? BEAT_GROUP : 1;
    stream.timing = timing_of(setup->bits, by_blocks ? setup->rate_millihertz : 0);
    stream.group_count = quotient(setup->channels + size - 1, size);
    placed = take(&arena, 1, sizeof stream);
    stream.groups = take(&arena, stream.group_count, sizeof *stream.groups);
    stream.pending = take(&arena, setup->channels, sizeof *stream.pending);
    for (int32_t index = 0; index < stream.group_count; index++) {
        struct group group = {.channel = index * size};
        group.channels = least(size, setup->channels - group.channel);
        group.capacity =
            by_blocks ? group.channels * BEAT_PAYLOAD_BYTES : BEAT_SAMPLE_PAYLOAD_BYTES;
        group.coder.data = take(&arena, group.capacity, 1);
        group.coder.cells = take(&arena, cell_count(&stream.settings), sizeof(uint32_t));
        if (by_blocks)
            group.blocks = lay_out_blocks(setup, &stream, &group, &arena);
        else
            group.samples = take(&arena, 1, sizeof *group.samples);
        if (placed)
            stream.groups[index] = group;
    }
    if (placed)
        *placed = stream;
    return (int32_t)arena.used;
}

static void open_frame(const struct biohil_setup *setup, struct group *group)
{
    struct stream *stream = setup->workspace;
    if (stream->age == 0) {
        stream->earlier = 0;
        for (int cell = 0; cell < cell_count(&stream->settings); cell++)
            group->coder.cells[cell] = BEAT_FRESH_CELL;
        if (group->blocks)
            fresh_blocks(group->blocks);
        else
            fresh_samples(group->samples, setup->bits);
    }
    start_writing(&group->coder);
    code_raw(&group->coder, 1, stream->age == 0);
}

static void close_frame(const struct biohil_setup *setup)
{
    struct stream *stream = setup->workspace;
    int follows = stream->settings.version > 1 && stream->group_count == 1 &&
                  stream->count == stream->earlier;
    for (int32_t index = 0; stream->count && index < stream->group_count; index++) {
        struct group *group = &stream->groups[index];
        uint32_t length = finish_writing(&group->coder);
        struct frame frame = {group->channel, stream->first, stream->count, group->coder.data,
                              length};
        if (follows)
            emit_following_frame(setup, &frame);
        else
            emit_frame(setup, &frame);
    }
    stream->first += (uint32_t)stream->count;
    stream->earlier = stream->count;
    stream->count = 0;
}

static void encode(struct stream *stream, struct group *group)
{
    if (group->blocks) {
        encode_block(group->blocks, &group->coder, stream->filled);
        return;
    }
    const int16_t *leads[BEAT_LEADS];
    int lead_count = least(group->channel, BEAT_LEADS);
    for (int lead = 0; lead < lead_count; lead++)
        leads[lead] = stream->pending[group->channel - 1 - lead];
    code_samples(group->samples, &group->coder, stream->pending[group->channel], stream->filled,
                 leads, lead_count, stream->settings.max_error);
}

static void drain(const struct biohil_setup *setup)
{
    struct stream *stream = setup->workspace;
    int32_t advance = least(stream->filled, BEAT_BLOCK), full = 0;
    int32_t block_bytes = (setup->bits + BEAT_SPARE_BITS) * BEAT_BLOCK / 8;
    for (int32_t index = 0; index < stream->group_count; index++) {
        struct group *group = &stream->groups[index];
        if (!stream->count)
            open_frame(setup, group);
        encode(stream, group);
        full |= group->capacity - group->coder.position < group->channels * block_bytes;
    }
    for (int32_t channel = 0; channel < setup->channels; channel++) {
        for (int32_t n = advance; n < stream->filled; n++)
            stream->pending[channel][n - advance] = stream->pending[channel][n];
    }
    stream->filled -= advance;
    stream->count += advance;
    if (++stream->age == stream->settings.restart_blocks)
        stream->age = 0;
    if (stream->age == 0 || stream->count == stream->settings.frame_blocks * BEAT_BLOCK || full)
        close_frame(setup);
}

static int32_t needs(const struct biohil_setup *setup)
{
    if (setup->bits > BEAT_MAX_SAMPLE_BITS || !beat_settings_hold(setup))
        return BIOHIL_REFUSED;
    return lay_out(setup, NULL);
}

static void start(const struct biohil_setup *setup)
{
    lay_out(setup, setup->workspace);
}

static void push(const struct biohil_setup *setup, const int32_t *codes)
{
    struct stream *stream = setup->workspace;
    for (int32_t channel = 0; channel < setup->channels; channel++)
        stream->pending[channel][stream->filled] = (int16_t)(codes[channel] - setup->zero);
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

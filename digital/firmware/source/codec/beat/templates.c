/* SPDX-License-Identifier: MIT */
/* What the templates predict for a block, and what they learn from its decoded samples. */
#include "codec/beat/steps.h"

#define TICKS_BEFORE (BEAT_POINTS_BEFORE << BEAT_TICK_BITS)
#define WHOLE (1 << BEAT_WEIGHT_BITS)
#define NEVER (1 << 28) /* in ticks */
#define TO_SAMPLE (BEAT_WEIGHT_BITS + BEAT_TEMPLATE_FRACTION_BITS - BEAT_FRACTION_BITS)

/* The Catmull-Rom spline, `part` 32nds of the way from `left` to `right`. */
static int32_t spline(int32_t before, int32_t left, int32_t right, int32_t after, int32_t part)
{
    int64_t cubic = 3 * (left - right) + after - before;
    int64_t square = 2 * before - 5 * left + 4 * right - after;
    int64_t rise = part * (1024 * (int64_t)(right - before) + part * (32 * square + part * cubic));
    return left + (int32_t)((rise + 0x8000) >> 16);
}

/* `scale` times the same, for values of 16 bits. Only the last product needs more than 32. */
static inline int32_t short_spline(int32_t before, int32_t left, int32_t right, int32_t after,
                                   int32_t part, int32_t scale)
{
    int32_t cubic = 3 * (left - right) + after - before;
    int32_t square = 2 * before - 5 * left + 4 * right - after;
    int32_t slope = 1024 * (right - before) + part * (32 * square + part * cubic);
    return left * scale + (int32_t)(((int64_t)slope * (part * scale) + 0x8000) >> 16);
}

static int32_t held(int32_t at, int32_t count)
{
    return most(least(at, count - 1), 0);
}

int32_t interpolate(const int16_t *values, int32_t count, int32_t place, int32_t scale)
{
    int32_t at = place >> 5, part = place & 31;
    if (!part)
        return values[held(at, count)] * scale;
    if (at >= 1 && at + 2 < count) {
        const int16_t *here = values + at;
        return short_spline(here[-1], here[0], here[1], here[2], part, scale);
    }
    return short_spline(values[held(at - 1, count)], values[held(at, count)],
                        values[held(at + 1, count)], values[held(at + 2, count)], part, scale);
}

static int32_t interpolate_block(const int32_t *values, int32_t place)
{
    int32_t at = place >> 5;
    return spline(values[held(at - 1, BEAT_BLOCK)], values[held(at, BEAT_BLOCK)],
                  values[held(at + 1, BEAT_BLOCK)], values[held(at + 2, BEAT_BLOCK)], place & 31);
}

/* In samples, Q5. */
int32_t place_of(const struct blocks *state, int32_t ticks)
{
    return (int32_t)(((int64_t)ticks * state->timing.samples_per_tick) >> 16);
}

int32_t ticks_of(const struct blocks *state, int32_t sample)
{
    return (sample * state->timing.block_ticks) >> BEAT_BLOCK_BITS;
}

/* When a beat begins to fade in, and three times how long that takes, in ticks. */
struct fade {
    int32_t begins, span;
};

static struct fade fade_of(const struct blocks *state, int beat)
{
    if (beat == state->beats)
        return (struct fade){NEVER, 1};
    int32_t span = TICKS_BEFORE;
    if (beat)
        span = least(span, (state->times[beat] - state->times[beat - 1]) * 3 >> 3);
    return (struct fade){state->times[beat] - span, span};
}

static inline int32_t rise(struct fade fade, int32_t ticks)
{
    int32_t into = 3 * (ticks - fade.begins);
    return into <= 0 ? 0 : into >= fade.span ? WHOLE : quotient(into * WHOLE, fade.span);
}

static inline int32_t share_of(struct fade own, struct fade next, int32_t ticks)
{
    return most(rise(own, ticks) - rise(next, ticks), 0);
}

static void add_beat(struct blocks *state, const struct lead *lead, int beat)
{
    const int16_t *template = lead->templates[state->shapes[beat]];
    int32_t begins = state->times[beat] - TICKS_BEFORE, stop = BEAT_BLOCK;
    if (beat + 1 < state->beats)
        stop = least(place_of(state, state->times[beat + 1]) >> 5, stop);
    struct fade own = fade_of(state, beat), next = fade_of(state, beat + 1);
    int32_t scale = 1 << lead->template_shift;
    for (int32_t n = most(place_of(state, begins) >> 5, 0); n < stop; n++) {
        int32_t ticks = ticks_of(state, n), share = share_of(own, next, ticks);
        if (!share)
            continue;
        int32_t value = interpolate(template, BEAT_POINTS, ticks - begins, scale);
        state->in.block.predicted[n] += (value * share) >> TO_SAMPLE;
    }
}

void predict(struct blocks *state, const struct lead *lead)
{
    for (int32_t n = 0; n < BEAT_BLOCK; n++)
        state->in.block.predicted[n] = 0;
    for (int beat = 0; beat < state->beats; beat++)
        add_beat(state, lead, beat);
}

static void remove_baseline(struct blocks *state)
{
    int32_t *work = state->in.block.work, *forwards = state->in.block.predicted;
    int shift = least(octave_of((uint32_t)state->timing.rate_hz * 3 >> 1) - 2, BEAT_BLOCK_BITS);
    int64_t head_sum = 0, tail_sum = 0;
    for (int32_t n = 0; n < 1 << shift; n++) {
        head_sum += work[n];
        tail_sum += work[BEAT_BLOCK - 1 - n];
    }
    int32_t head = (int32_t)(16 * head_sum >> shift), tail = (int32_t)(16 * tail_sum >> shift);
    for (int32_t n = 0; n < BEAT_BLOCK; n++) {
        head += (16 * work[n] - head) >> shift;
        forwards[n] = head;
    }
    for (int32_t n = BEAT_BLOCK - 1; n >= 0; n--) {
        tail += (16 * work[n] - tail) >> shift;
        work[n] -= (forwards[n] + tail) >> 5;
    }
}

static void halve_templates(struct lead *lead)
{
    lead->template_shift++;
    for (int shape = 0; shape < BEAT_TEMPLATES; shape++) {
        for (int point = 0; point < BEAT_POINTS; point++)
            lead->templates[shape][point] >>= 1;
    }
}

static int in_block(const struct blocks *state, int32_t ticks)
{
    return 0 <= ticks && ticks < state->timing.block_ticks;
}

static void move_template(struct blocks *state, struct lead *lead, int beat)
{
    int shape = state->shapes[beat], alike = 0;
    for (int other = 0; other < state->beats; other++)
        alike += state->shapes[other] == shape && in_block(state, state->times[other]);
    int32_t gain = quotient(4096, most(most(state->uses[shape], alike), 1));
    struct fade own = fade_of(state, beat), next = fade_of(state, beat + 1);
    for (int point = 0; point < BEAT_POINTS; point++) {
        int32_t ticks = state->times[beat] - TICKS_BEFORE + (point << BEAT_TICK_BITS);
        int32_t share = share_of(own, next, ticks);
        if (!share || !in_block(state, ticks))
            continue;
        int64_t error = interpolate_block(state->in.block.work, place_of(state, ticks));
        int shift = 20 + lead->template_shift;
        int32_t value = lead->templates[shape][point] +
                        (int32_t)((error * (share * gain) + (1 << shift >> 1)) >> shift);
        while (size_of(value) > INT16_MAX && lead->template_shift < BEAT_MAX_TEMPLATE_SHIFT) {
            halve_templates(lead);
            value >>= 1;
        }
        lead->templates[shape][point] = (int16_t)clamp(value, -INT16_MAX, INT16_MAX);
    }
}

/* Keep the last two beats before it, and all later ones. */
void next_block(struct blocks *state)
{
    int spent = 0;
    while (spent + 2 < state->beats && state->times[spent + 2] <= state->timing.block_ticks)
        spent++;
    state->beats -= spent;
    for (int beat = 0; beat < state->beats; beat++) {
        int32_t earliest = BEAT_LONG_AGO + beat * BEAT_USUAL_INTERVAL;
        state->times[beat] = most(state->times[beat + spent] - state->timing.block_ticks, earliest);
        state->shapes[beat] = state->shapes[beat + spent];
    }
}

void learn(struct blocks *state, struct lead *lead)
{
    predict(state, lead);
    for (int32_t n = 0; n < BEAT_BLOCK; n++)
        state->in.block.work[n] -= state->in.block.predicted[n];
    remove_baseline(state);
    for (int beat = 0; beat < state->beats; beat++)
        move_template(state, lead, beat);
}

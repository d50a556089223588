/* SPDX-License-Identifier: MIT */
/* How the encoder finds beats and picks their templates. */
#include "codec/beat/steps.h"

#define NO_BEAT (-1)
#define POINT (1 << BEAT_TICK_BITS)

/* A template against the samples around a candidate. A `scale` of 0 leaves the template out. */
struct match {
    const int32_t *segment;
    const int16_t *template;
    int32_t scale, unit;
};

static int32_t slope(struct span samples, int32_t n, int32_t lag)
{
    int32_t later = least(most(n + lag, 0), samples.count - 1);
    int32_t earlier = least(most(n - lag, 0), samples.count - 1);
    return size_of(samples.values[later] - samples.values[earlier]);
}

/* Fill `slopes` with sums over 80 ms, and return their mean. */
static int32_t sum_slopes(struct span samples, int32_t rate_hz, int32_t *slopes, int32_t count)
{
    int32_t lag = most(rate_hz / 180, 1), reach = rate_hz / 25, running = 0;
    int64_t total = 0;
    for (int32_t n = -reach - 1; n < reach; n++)
        running += slope(samples, n, lag);
    for (int32_t n = 0; n < count; n++) {
        running += slope(samples, n + reach, lag) - slope(samples, n - reach - 1, lag);
        slopes[n] = running;
        total += running;
    }
    return (int32_t)((total * quotient(1 << 20, count)) >> 20);
}

static int is_highest(const int32_t *slopes, int32_t count, int32_t n, int32_t reach)
{
    for (int32_t distance = 1; distance <= reach; distance++) {
        if (n >= distance && slopes[n - distance] >= slopes[n])
            return 0;
        if (n + distance < count && slopes[n + distance] > slopes[n])
            return 0;
    }
    return 1;
}

/* Huber's loss on differences, which ignores drift. */
static int64_t misfit_of(const struct match *match, int32_t offset, int start, int stop)
{
    int64_t total = 0;
    int32_t knee = 3 * match->unit;
    for (int first = start - BEAT_MATCH_LAG; first < start; first++) {
        int32_t previous = 0;
        for (int point = first; point < stop; point += BEAT_MATCH_LAG) {
            int32_t place = (point - SEGMENT_CENTRE + BEAT_POINTS_BEFORE) * POINT - offset;
            int32_t error = match->segment[point] -
                            interpolate(match->template, BEAT_POINTS, place, match->scale);
            if (point > first) {
                int32_t change = size_of(error - previous), inner = least(change, knee);
                total += (int64_t)inner * (2 * change - inner);
            }
            previous = error;
        }
    }
    return total;
}

/* The offset at which the QRS complex fits best: in strides of two points, then by halves. */
static int32_t align(const struct match *match)
{
    int64_t lowest = INT64_MAX;
    int32_t best = 0;
    for (int32_t reach = BEAT_SEARCH_TICKS, stride = 2 * POINT; reach >= 4; reach = stride >> 1) {
        for (int32_t offset = best - reach, last = best + reach; offset <= last; offset += stride) {
            int64_t misfit = misfit_of(match, offset, SEGMENT_CENTRE - BEAT_QRS_POINTS,
                                       SEGMENT_CENTRE + BEAT_QRS_POINTS);
            if (misfit < lowest) {
                lowest = misfit;
                best = offset;
            }
        }
        stride = least(reach, stride);
    }
    return best;
}

static int kind_of(struct blocks *state, int64_t misfit, int64_t alone, int64_t bit, int prominent)
{
    int fits = 2 * misfit < alone;
    state->doubt += ((fits ? 0 : 256) - state->doubt) >> 4;
    if (fits)
        return BEAT_KIND_KNOWN;
    if (state->doubt > 128 && state->age & 15)
        return NO_BEAT;
    if (misfit >= alone)
        return prominent ? BEAT_KIND_BLANK : NO_BEAT;
    if (prominent)
        return misfit > 40 * bit ? BEAT_KIND_COPIED : BEAT_KIND_KNOWN;
    return 8 * misfit <= 7 * alone ? BEAT_KIND_KNOWN : NO_BEAT;
}

static struct beat judge(struct blocks *state, struct span samples, int32_t n, int32_t step,
                         int prominent)
{
    int32_t *segment = state->in.detector.segment, time = ticks_of(state, n);
    for (int point = 0; point < SEGMENT_POINTS; point++) {
        int32_t place = place_of(state, time + (point - SEGMENT_CENTRE) * POINT);
        segment[point] =
            interpolate(samples.values, samples.count, place, 1 << BEAT_TEMPLATE_FRACTION_BITS);
    }
    int32_t points_left = ticks_of(state, samples.count - n) >> BEAT_TICK_BITS;
    int stop = SEGMENT_CENTRE + least(BEAT_MATCH_AFTER, points_left);
    struct match match = {segment, state->templates[0], 0, (step >> 2) + 1};
    int64_t bit = (((int64_t)match.unit * match.unit * state->timing.block_ticks) >> 18) + 1;

    int64_t alone = misfit_of(&match, 0, BEAT_MATCH_LAG, stop), cost = alone, misfit = alone;
    struct beat beat = {NO_BEAT, 0, time};
    match.scale = 1 << state->template_shift;
    for (int rank = 0; rank < BEAT_TEMPLATES; rank++) {
        if (!state->uses[state->recent[rank]])
            continue;
        match.template = state->templates[state->recent[rank]];
        int32_t moved = align(&match);
        int64_t left = misfit_of(&match, moved, BEAT_MATCH_LAG, stop);
        int64_t naming = rank ? bit * (2 + octave_of((uint32_t)rank)) : 0;
        if (left < alone && (misfit == alone || left + naming < cost)) {
            cost = left + naming;
            misfit = left;
            beat.rank = rank;
            beat.time = time + moved;
        }
    }
    beat.kind = kind_of(state, misfit, alone, bit, prominent);
    return beat;
}

/* A candidate is the highest slope within 0.2 s, and is sent only if it should pay. */
void send_beats(struct blocks *state, struct coder *coder, struct span samples, int32_t step)
{
    const struct timing *timing = &state->timing;
    int32_t *slopes = state->in.detector.slopes, count = BEAT_BLOCK + timing->lookahead;
    int32_t mean = sum_slopes(samples, timing->rate_hz, slopes, count);
    int32_t full = coder->position + 2 * BEAT_MARGIN_BYTES;
    int32_t stop = least(BEAT_BLOCK + timing->horizon, samples.count);
    for (int32_t n = state->age ? timing->horizon : 0; n < stop; n++) {
        if (state->beats == BEAT_MAX_BEATS || coder->position > full)
            break;
        if (slopes[n] > mean && 16 * slopes[n] >= 5 * state->peak &&
            ticks_of(state, n) - latest_time(state) >= BEAT_REFRACTORY_TICKS &&
            is_highest(slopes, count, n, timing->rate_hz / 5)) {
            struct beat beat = judge(state, samples, n, step, slopes[n] > 2 * mean);
            if (beat.kind != NO_BEAT) {
                state->peak += (slopes[n] - state->peak) >> 2;
                code_more(state, coder, 1);
                code_beat(state, coder, step, beat);
            }
        }
    }
    code_more(state, coder, 0);
    state->peak -= state->peak >> 3;
}

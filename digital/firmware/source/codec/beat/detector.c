/* SPDX-License-Identifier: MIT */
/* How the encoder finds beats and picks their templates. */
#include "codec/beat/steps.h"

#define NO_BEAT (-1)
#define ALONE BEAT_TEMPLATES /* in place of a rank: with no template */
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

/* The sum over 80 ms. */
static int32_t slopes_around(struct span samples, int32_t rate_hz, int32_t centre)
{
    int32_t lag = most(rate_hz / 180, 1), reach = rate_hz / 25, total = 0;
    for (int32_t n = centre - reach; n <= centre + reach; n++)
        total += slope(samples, n, lag);
    return total;
}

/* Q16. Whatever their sizes, all leads then have the same mean slope. */
static int32_t slope_weight(struct span samples, int32_t lag, int32_t count)
{
    int32_t total = 1;
    for (int32_t n = 0; n < count; n++)
        total += slope(samples, n, lag);
    return quotient(1 << 30, total);
}

/* Fill `slopes` with sums over 80 ms and over all leads, and return their mean. */
static int32_t sum_slopes(struct blocks *state, int32_t filled, int32_t *slopes, int32_t count)
{
    int32_t rate_hz = state->timing.rate_hz, lag = most(rate_hz / 180, 1), reach = rate_hz / 25;
    int64_t total = 0;
    for (int32_t n = 0; n < count; n++)
        slopes[n] = 0;
    for (struct lead *lead = state->leads; lead < state->leads + state->lead_count; lead++) {
        struct span samples = {lead->pending, filled};
        int32_t weight = state->lead_count > 1 ? slope_weight(samples, lag, count) : 1 << 16;
        int32_t running = slopes_around(samples, rate_hz, -1);
        for (int32_t n = 0; n < count; n++) {
            running += slope(samples, n + reach, lag) - slope(samples, n - reach - 1, lag);
            int32_t weighed = (int32_t)((int64_t)running * weight >> 16);
            slopes[n] += weighed;
            total += weighed;
        }
        lead->slope_weight = weight;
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

static int32_t unit_of(int step_index)
{
    return (step_of(step_index) >> 2) + 1;
}

/* The misfit that one bit is worth. */
static int64_t bit_of(const struct blocks *state, int step_index)
{
    int64_t unit = unit_of(step_index);
    return ((unit * unit * state->timing.block_ticks) >> 18) + 1;
}

/* The lead in which a candidate stands out most. */
static const struct lead *clearest(const struct blocks *state, int32_t filled, int32_t n)
{
    const struct lead *best = state->leads;
    int64_t highest = 0;
    for (const struct lead *lead = best; lead < state->leads + state->lead_count; lead++) {
        struct span samples = {lead->pending, filled};
        int64_t height = slopes_around(samples, state->timing.rate_hz, n);
        if (height * lead->slope_weight > highest) {
            highest = height * lead->slope_weight;
            best = lead;
        }
    }
    return best;
}

/* Take a lead's samples around a candidate as the segment, with no template as yet. */
static struct match match_of(struct blocks *state, const struct lead *lead, int32_t filled,
                             int32_t n)
{
    int32_t *segment = state->in.detector.segment, time = ticks_of(state, n);
    for (int point = 0; point < SEGMENT_POINTS; point++) {
        int32_t place = place_of(state, time + (point - SEGMENT_CENTRE) * POINT);
        segment[point] =
            interpolate(lead->pending, filled, place, 1 << BEAT_TEMPLATE_FRACTION_BITS);
    }
    return (struct match){segment, lead->templates[0], 0, unit_of(lead->step_index)};
}

/* How well one lead fits with each template in use, by rank, and lastly with none. */
static void misfits_of(struct blocks *state, const struct lead *lead, int32_t filled, int32_t n,
                       const int32_t *offsets, int64_t *misfits)
{
    int32_t points_left = ticks_of(state, filled - n) >> BEAT_TICK_BITS;
    int stop = SEGMENT_CENTRE + least(BEAT_MATCH_AFTER, points_left);
    struct match match = match_of(state, lead, filled, n);
    misfits[ALONE] = misfit_of(&match, 0, BEAT_MATCH_LAG, stop);
    match.scale = 1 << lead->template_shift;
    for (int rank = 0; rank < BEAT_TEMPLATES; rank++) {
        match.template = lead->templates[state->recent[rank]];
        misfits[rank] = state->uses[state->recent[rank]]
                            ? misfit_of(&match, offsets[rank], BEAT_MATCH_LAG, stop)
                            : misfits[ALONE];
    }
}

/* That of the template which saves most, or ALONE if none saves anything. */
static int best_rank(const int64_t *misfits, int64_t bit)
{
    int best = ALONE;
    int64_t lowest = INT64_MAX;
    for (int rank = 0; rank < BEAT_TEMPLATES; rank++) {
        int64_t naming = rank ? bit * (2 + octave_of((uint32_t)rank)) : 0;
        if (misfits[rank] < misfits[ALONE] && misfits[rank] + naming < lowest) {
            lowest = misfits[rank] + naming;
            best = rank;
        }
    }
    return best;
}

/* The clearest lead decides a beat's time and its kind, and all leads its template. */
static struct beat judge(struct blocks *state, int32_t filled, int32_t n, int prominent)
{
    const struct lead *guide = clearest(state, filled, n), *end = state->leads + state->lead_count;
    int32_t offsets[ALONE + 1] = {0}, finest = guide->step_index;
    struct match match = match_of(state, guide, filled, n);
    match.scale = 1 << guide->template_shift;
    for (int rank = 0; rank < BEAT_TEMPLATES && state->uses[state->recent[rank]]; rank++) {
        match.template = guide->templates[state->recent[rank]];
        offsets[rank] = align(&match);
    }
    for (const struct lead *lead = state->leads; lead < end; lead++)
        finest = least(finest, lead->step_index);

    int64_t totals[ALONE + 1] = {0}, own[ALONE + 1], others[ALONE + 1];
    for (const struct lead *lead = state->leads; lead < end; lead++) {
        int64_t *misfits = lead == guide ? own : others;
        misfits_of(state, lead, filled, n, offsets, misfits);
        for (int rank = 0; rank <= ALONE; rank++)
            totals[rank] += misfits[rank] >> ((lead->step_index - finest + 2) >> 2);
    }
    int rank = best_rank(totals, bit_of(state, finest));
    int kind = kind_of(state, own[rank], own[ALONE], bit_of(state, guide->step_index), prominent);
    return (struct beat){kind, rank == ALONE ? 0 : rank, ticks_of(state, n) + offsets[rank]};
}

/* A candidate is the highest slope within 0.2 s, and is sent only if it should pay. */
void send_beats(struct blocks *state, struct coder *coder, int32_t filled)
{
    const struct timing *timing = &state->timing;
    int32_t *slopes = state->in.detector.slopes, count = BEAT_BLOCK + timing->lookahead;
    int32_t mean = sum_slopes(state, filled, slopes, count);
    int32_t full = coder->position + 2 * BEAT_MARGIN_BYTES;
    int32_t stop = least(BEAT_BLOCK + timing->horizon, filled);
    for (int32_t n = state->age ? timing->horizon : 0; n < stop; n++) {
        if (state->beats == BEAT_MAX_BEATS || coder->position > full)
            break;
        if (slopes[n] > mean && 16 * slopes[n] >= 5 * state->peak &&
            ticks_of(state, n) - latest_time(state) >= BEAT_REFRACTORY_TICKS &&
            is_highest(slopes, count, n, timing->rate_hz / 5)) {
            struct beat beat = judge(state, filled, n, slopes[n] > 2 * mean);
            if (beat.kind != NO_BEAT) {
                state->peak += (slopes[n] - state->peak) >> 2;
                code_more(state, coder, 1);
                code_beat(state, coder, beat);
            }
        }
    }
    code_more(state, coder, 0);
    state->peak -= state->peak >> 3;
}

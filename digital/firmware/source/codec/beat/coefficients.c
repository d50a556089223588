/* SPDX-License-Identifier: MIT */
/* The quantiser, in a loop with a small adaptive filter for each band. */
#include "codec/beat/steps.h"

#define OWN_TAPS 4

static int inside(int32_t at)
{
    return 0 <= at && at < BEAT_BLOCK;
}

static int32_t within(const int32_t *values, int32_t at)
{
    return inside(at) ? values[at] : 0;
}

static int32_t level_within(const uint8_t *levels, int32_t at)
{
    return inside(at) ? levels[at >> 1] : 0;
}

/* Set the filter's input from the templates, and return their size hereabouts. */
static int32_t take_template(const int32_t *predicted, int32_t *inputs, int32_t at, int32_t stride)
{
    inputs[OWN_TAPS] = predicted[at] >> 3;
    return 2 * size_of(predicted[at]) + size_of(within(predicted, at - stride)) +
           size_of(within(predicted, at + stride));
}

/* Likewise from the band above. `side` is the stride, signed to point away from the parent. */
static int32_t take_parents(const struct blocks *state, int32_t *inputs, int32_t at, int32_t side)
{
    const uint8_t *levels = state->in.block.levels;
    int32_t parent = at - (side >> 1), nearer = parent + 2 * side, further = parent - 2 * side;
    inputs[OWN_TAPS + 1] = state->in.block.work[parent];
    inputs[OWN_TAPS + 2] = within(state->in.block.work, nearer);
    inputs[OWN_TAPS + 3] = within(state->in.block.work, further);
    return 2 * level_within(levels, parent) + level_within(levels, nearer) +
           (level_within(levels, further) >> 1);
}

static int32_t forecast_of(const int16_t *weights, const int32_t *inputs)
{
    int64_t total = 0;
    for (int tap = 0; tap < BEAT_TAPS; tap++)
        total += (int64_t)weights[tap] * inputs[tap];
    return clamp(total >> BEAT_FILTER_FRACTION_BITS, -BEAT_MAX_FORECAST, BEAT_MAX_FORECAST);
}

/* Round `ratio` (Q8) up only where the error saved is worth the bits. */
static int32_t quantise(const struct blocks *state, int64_t ratio, const struct features *features,
                        int32_t thrift)
{
    if (ratio < 128)
        return 0;
    int32_t extra_bits = 256; /* Q8 */
    if (ratio < 256 && !features->low_bits)
        extra_bits = most(384 - (log_odds(state->in.block.settled, features) >> 12), 0);
    int up = (ratio & 255) >= 128 + (extra_bits * thrift >> 9);
    return clamp((ratio >> 8) + up, 0, BEAT_MAX_LEVEL);
}

static void adapt(int16_t *weights, const int32_t *inputs, int32_t change, int32_t step)
{
    int64_t energy = 2 * (int64_t)step * step + 4 * (int64_t)change * change;
    for (int tap = 0; tap < BEAT_TAPS; tap++)
        energy += (int64_t)inputs[tap] * inputs[tap];
    int shift = octave_of((uint64_t)energy) + BEAT_FILTER_RATE_SHIFT - BEAT_FILTER_FRACTION_BITS;
    int64_t half = (int64_t)1 << shift >> 1;
    for (int tap = 0; tap < BEAT_TAPS; tap++) {
        int64_t moved = weights[tap] + (((int64_t)change * inputs[tap] + half) >> shift);
        weights[tap] = (int16_t)clamp(moved, -INT16_MAX, INT16_MAX);
    }
}

static void copy_filters(int16_t to[2][BEAT_TAPS], int16_t from[2][BEAT_TAPS])
{
    for (int tap = 0; tap < BEAT_TAPS; tap++) {
        to[0][tap] = from[0][tap];
        to[1][tap] = from[1][tap];
    }
}

/* `work` holds the band's coefficients. It is left with the decoded ones, less `predicted`. */
void code_band(struct blocks *state, struct coder *coder, int band, int32_t step, int32_t thrift)
{
    int32_t *work = state->in.block.work;
    const int32_t *predicted = state->in.block.predicted;
    uint8_t *levels = state->in.block.levels;
    int16_t filters[2][BEAT_TAPS];
    copy_filters(filters, state->filters[band]);
    int32_t slow = state->slow[band], baseline = band == 0 ? state->baseline : 0;
    int32_t inputs[BEAT_TAPS] = {0}, latest = 0, second = 0, odd = 0;
    int32_t reciprocal = (int32_t)(UINT32_MAX / (uint32_t)step), stride = band_stride(band);

    for (int32_t at = band_start(band); at < BEAT_BLOCK; at += stride, odd = !odd) {
        int64_t around = band ? take_template(predicted, inputs, at, stride) : 0;
        int32_t template = (int32_t)((around * reciprocal) >> 31);
        int32_t family = band > 1 ? take_parents(state, inputs, at, odd ? stride : -stride) : 0;
        int16_t *weights = filters[band > 1 && odd];
        int32_t forecast = forecast_of(weights, inputs);
        int32_t error = work[at] - predicted[at] - baseline - forecast;

        struct features features = features_of(band, 2 * latest + second, family, template,
                                               (int32_t)(((int64_t)slow * reciprocal) >> 32));
        int64_t ratio = ((int64_t)size_of(error) * reciprocal) >> 24;
        int32_t level = quantise(state, ratio, &features, thrift);
        if (coder && coder->position > BEAT_PAYLOAD_BYTES - BEAT_MARGIN_BYTES) {
            level = 0;
        } else if (coder) {
            code_level(state, coder, &features, level);
            code_raw(coder, level > 0, error < 0);
        }
        int32_t size = clamp((int64_t)level * step, 0, BEAT_MAX_COEFFICIENT);
        int32_t change = error < 0 ? -size : size;
        if (level)
            adapt(weights, inputs, change, step);

        work[at] = clamp(baseline + forecast + change, -BEAT_MAX_COEFFICIENT, BEAT_MAX_COEFFICIENT);
        for (int tap = OWN_TAPS - 1; tap > 0; tap--)
            inputs[tap] = inputs[tap - 1];
        inputs[0] = forecast + change;
        if (band == 0)
            baseline = work[at];
        if (band < BEAT_LEVELS)
            levels[at >> 1] = (uint8_t)least(level, 255);
        slow += ((least(size, 1 << 22) << 8) - slow) >> (5 + (band > BEAT_LEVELS - 2));
        second = latest;
        latest = level;
    }
    if (coder) {
        copy_filters(state->filters[band], filters);
        state->slow[band] = slow;
        if (band == 0)
            state->baseline = baseline;
    }
}

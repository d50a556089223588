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

/* The size of the templates' coefficients hereabouts. */
static int32_t template_size(const int32_t *predicted, int32_t at, int32_t stride)
{
    return 2 * size_of(predicted[at]) + size_of(within(predicted, at - stride)) +
           size_of(within(predicted, at + stride));
}

/* That of the band above's levels. `side` is the stride, signed to point away from the parent. */
static int32_t family_size(const uint8_t *levels, int32_t at, int32_t side)
{
    int32_t parent = at - (side >> 1);
    return 2 * levels[parent >> 1] + level_within(levels, parent + 2 * side) +
           (level_within(levels, parent - 2 * side) >> 1);
}

static void take_parents(const int32_t *work, int32_t *inputs, int32_t at, int32_t side)
{
    int32_t parent = at - (side >> 1);
    inputs[OWN_TAPS + 1] = work[parent];
    inputs[OWN_TAPS + 2] = within(work, parent + 2 * side);
    inputs[OWN_TAPS + 3] = within(work, parent - 2 * side);
}

static int32_t forecast_of(const int16_t *weights, const int32_t *inputs)
{
    int64_t total = 0;
#pragma GCC unroll 8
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

struct quantiser {
    int32_t step, reciprocal;
};

static struct quantiser quantiser_of(int32_t step)
{
    return (struct quantiser){step, (int32_t)(UINT32_MAX / (uint32_t)step)};
}

/* `work` holds the band's coefficients. It is left with the decoded ones, less `predicted`. */
void code_band(struct blocks *state, struct lead *lead, struct coder *coder, int band, int32_t step,
               int32_t thrift)
{
    int32_t *work = state->in.block.work;
    const int32_t *predicted = state->in.block.predicted;
    uint8_t *levels = state->in.block.levels;
    const uint8_t *in_qrs = state->in.block.in_qrs;
    int16_t filters[2][BEAT_TAPS];
    copy_filters(filters, lead->filters[band]);
    int32_t slow = lead->slow[band], baseline = band == 0 ? lead->baseline : 0;
    int32_t inputs[BEAT_TAPS] = {0}, latest = 0, second = 0, odd = 0;
    int32_t stride = band_stride(band), rate = 8 + quotient(160, 4 + state->age);
    struct quantiser quantisers[] = {quantiser_of(step), quantiser_of(qrs_step(state, band, step))};

    for (int32_t at = band_start(band); at < BEAT_BLOCK; at += stride, odd = !odd) {
        const struct quantiser *here = &quantisers[in_qrs[at >> BEAT_QRS_CELL_BITS]];
        int32_t side = odd ? stride : -stride;
        if (band)
            inputs[OWN_TAPS] = predicted[at] >> 3;
        if (band > 1)
            take_parents(work, inputs, at, side);
        int16_t *weights = filters[band > 1 && odd];
        int32_t forecast = forecast_of(weights, inputs);
        int32_t error = work[at] - predicted[at] - baseline - forecast, level = 0;
        int64_t ratio = ((int64_t)size_of(error) * here->reciprocal) >> 24;

        /* Most of a trial's levels are plainly 0, and need no features. */
        if (coder || ratio >= 128) {
            int32_t around = band ? template_size(predicted, at, stride) : 0;
            int32_t family = band > 1 ? family_size(levels, at, side) : 0;
            struct features features =
                features_of(band, 2 * latest + second, family,
                            (int32_t)(((int64_t)around * here->reciprocal) >> 31),
                            (int32_t)(((int64_t)slow * here->reciprocal) >> 32));
            level = quantise(state, ratio, &features, thrift);
            if (coder && coder->position > state->byte_limit) {
                level = 0;
            } else if (coder) {
                code_level(lead, coder, &features, level, rate);
                if (level)
                    code_raw(coder, 1, error < 0);
            }
        }
        int32_t size = 0, change = 0;
        if (level) {
            size = clamp((int64_t)level * here->step, 0, BEAT_MAX_COEFFICIENT);
            change = error < 0 ? -size : size;
            adapt(weights, inputs, change, here->step);
        }

        work[at] = bounded(baseline + forecast + change, BEAT_MAX_COEFFICIENT);
#pragma GCC unroll 4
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
        copy_filters(lead->filters[band], filters);
        lead->slow[band] = slow;
        if (band == 0)
            lead->baseline = baseline;
    }
}

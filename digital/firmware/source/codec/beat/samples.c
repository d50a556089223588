/* SPDX-License-Identifier: MIT */
/* The lossless and bounded-error codec: sample by sample, through two LMS filters in series. */
#include "codec/beat/steps.h"

void fresh_samples(struct samples *state, int32_t bits)
{
    *state = (struct samples){.bits = bits, .fast = 1 << 8, .slow = 1 << 8};
}

static int32_t add_forecast(const int32_t *weights, const int32_t *inputs, int taps, int32_t base,
                            int32_t half)
{
    int64_t total = 0;
    for (int tap = 0; tap < taps; tap++)
        total += (int64_t)weights[tap] * inputs[tap];
    return clamp(base + (total >> BEAT_SAMPLE_FILTER_FRACTION_BITS), -16 * half, 16 * (half - 1));
}

static void shift_in(int32_t *inputs, int taps, int32_t value)
{
    for (int tap = taps - 1; tap > 0; tap--)
        inputs[tap] = inputs[tap - 1];
    inputs[0] = value;
}

static void adapt(int32_t *weights, const int32_t *inputs, int taps, int32_t miss, int rate_shift)
{
    int64_t energy = 1024 * taps + 4 * (int64_t)miss * miss;
    for (int tap = 0; tap < taps; tap++)
        energy += (int64_t)inputs[tap] * inputs[tap];
    int64_t scaled = miss * ((int64_t)1 << (20 + BEAT_SAMPLE_FILTER_FRACTION_BITS));
    int32_t gain = (int32_t)(scaled >> (octave_of((uint64_t)energy) + rate_shift));
    for (int tap = 0; tap < taps; tap++) {
        int64_t moved = weights[tap] + (((int64_t)gain * inputs[tap] + (1 << 19)) >> 20);
        weights[tap] = clamp(moved, -BEAT_MAX_SAMPLE_WEIGHT, BEAT_MAX_SAMPLE_WEIGHT);
    }
}

/* The high part in unary, the low bits, and whether the sign is against the forecast's lean. */
static void code_error(const struct samples *state, struct coder *coder, int32_t lean,
                       int32_t level)
{
    int32_t expected = (state->fast + state->slow) >> 1;
    int low_bits = most(octave_of((uint32_t)expected) - 10, 0);
    int size = half_octaves(expected >> (low_bits + 4));
    int trend = (4 * state->fast > 3 * state->slow) + (2 * state->fast > 3 * state->slow);
    int32_t wanted = size_of(level) >> low_bits;
    for (int high = 0; high <= wanted && high < BEAT_UNARY; high++)
        code_bit(coder, (size * BEAT_TRENDS + trend) * BEAT_UNARY + high, high < wanted);
    if (wanted >= BEAT_UNARY)
        code_number(coder, BEAT_SAMPLE_CELL_ESCAPE, (uint32_t)(wanted - BEAT_UNARY));
    code_raw(coder, low_bits, (uint32_t)size_of(level));
    if (level) {
        int cell = BEAT_SAMPLE_CELL_SIGN + 2 * size + (size_of(lean) > 4);
        code_bit(coder, cell, (level < 0) != (lean < 0));
    }
}

void code_samples(struct samples *state, struct coder *coder, int16_t *block, int32_t count,
                  const int16_t *const *leads, int lead_count, int32_t max_error)
{
    int32_t width = 2 * max_error + 1, half = 1 << state->bits >> 1, *inputs = state->inputs;
    int taps = BEAT_OWN_TAPS + BEAT_LEAD_TAPS * lead_count;
    for (int32_t n = 0; n < count; n++) {
        for (int lead = 0; lead < lead_count; lead++) {
            shift_in(inputs + BEAT_OWN_TAPS + BEAT_LEAD_TAPS * lead, BEAT_LEAD_TAPS,
                     16 * (leads[lead][n] - state->leads_previous[lead]));
            state->leads_previous[lead] = leads[lead][n];
        }
        int32_t rough = add_forecast(state->short_weights, state->short_inputs, BEAT_SHORT_TAPS,
                                     16 * state->previous, half);
        int32_t forecast = add_forecast(state->weights, inputs, taps, rough, half);
        int32_t rounded = (forecast + 8) >> 4, error = block[n] - rounded;

        int32_t level = quotient(size_of(error) + max_error, width) * (error < 0 ? -1 : 1);
        int32_t raw_bytes = ((count - n) * (state->bits + 1)) >> 3;
        if (coder->position + raw_bytes > BEAT_SAMPLE_PAYLOAD_BYTES - BEAT_MARGIN_BYTES)
            code_raw(coder, state->bits + 1, (uint32_t)(level + 2 * half));
        else
            code_error(state, coder, forecast - 16 * rounded, level);
        int32_t sample = clamp(rounded + level * width, -half, half - 1);
        block[n] = (int16_t)sample;

        int32_t size = quotient(16 * size_of(16 * sample - forecast), width);
        state->fast += (size - state->fast) >> 2;
        state->slow += (size - state->slow) >> 4;
        adapt(state->weights, inputs, taps, 16 * sample - forecast, BEAT_LONG_RATE_SHIFT);
        shift_in(inputs, BEAT_OWN_TAPS, 16 * sample - rough);
        if (!lead_count) {
            adapt(state->short_weights, state->short_inputs, BEAT_SHORT_TAPS, inputs[0],
                  BEAT_SHORT_RATE_SHIFT);
            shift_in(state->short_inputs, BEAT_SHORT_TAPS, 16 * (sample - state->previous));
        }
        state->previous = sample;
    }
}

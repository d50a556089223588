/* SPDX-License-Identifier: MIT */
/* One block of the lossy codec.
 *
 *   block = after a restart, a step's index (8 bits); its beats; the change in the step's index;
 *           each band's levels, coarse to fine, with a sign after each that is not zero
 */
#include <stddef.h>

#include "codec/beat/steps.h"

static const int32_t steps[] = BEAT_STEPS;
static const int32_t priors[BEAT_STAGES][BEAT_WEIGHT_ALL] = BEAT_PRIORS;

#define LAST_INDEX (int)(sizeof steps / sizeof *steps - 1)
#define ONE (1 << BEAT_FRACTION_BITS)

struct choice {
    int index, grade; /* of the step, and of the thrift */
};

struct timing timing_of(int32_t bits, uint32_t rate_millihertz)
{
    struct timing timing = {(1 << bits >> 1) - 1, 0, 0, 0, 0, 0};
    int32_t rate_hz = (int32_t)(rate_millihertz / 500 + 1) / 2;
    if (BEAT_MIN_RATE_HZ <= rate_hz && rate_hz <= BEAT_MAX_RATE_HZ) {
        timing.rate_hz = rate_hz;
        timing.block_ticks = quotient(BEAT_TICKS_PER_S * BEAT_BLOCK, rate_hz);
        timing.samples_per_tick = (int32_t)((1u << 31) / (uint32_t)timing.block_ticks);
        timing.lookahead = least(rate_hz * 7 / 10, BEAT_MAX_LOOKAHEAD);
        timing.horizon = least(rate_hz * 3 / 10, BEAT_MAX_LOOKAHEAD / 2);
    }
    return timing;
}

void fresh_blocks(struct blocks *state, const struct timing *timing)
{
    for (size_t at = 0; at < offsetof(struct blocks, weights); at++)
        ((char *)state)[at] = 0;
    state->timing = *timing;
    for (uint8_t shape = 0; shape < BEAT_TEMPLATES; shape++)
        state->recent[shape] = shape;
    state->mean_interval = BEAT_USUAL_INTERVAL;
    state->jitter = BEAT_USUAL_INTERVAL / 16;
    for (int stage = 0; stage < BEAT_STAGES; stage++) {
        for (int at = 0; at < BEAT_WEIGHT_ALL; at++)
            state->weights[stage][at] = priors[stage][at];
    }
}

/* Leave in `work` the samples that a decoder gets, with their fraction bits. The block is
 * transformed afresh each time, since there is no RAM to keep its coefficients in. */
static void decoded(struct blocks *state, struct coder *coder, struct span block,
                    struct choice choice)
{
    int32_t *work = state->in.block.work, highest = state->timing.highest * ONE;
    int32_t thrift = BEAT_LEAST_THRIFT + choice.grade * BEAT_THRIFT_STRIDE;
    for (int32_t n = 0; n < BEAT_BLOCK; n++)
        work[n] = block.values[least(n, block.count - 1)] * ONE;
    block_wavelet(work);
    for (int band = 0; band < BEAT_BANDS; band++)
        code_band(state, coder, band, steps[choice.index], thrift);
    for (int32_t n = 0; n < BEAT_BLOCK; n++)
        work[n] += state->in.block.predicted[n];
    inverse_block_wavelet(work);
    for (int32_t n = 0; n < BEAT_BLOCK; n++)
        work[n] = clamp(work[n], -highest - ONE, highest);
}

static int holds(struct blocks *state, struct span block, int64_t allowance, int index, int grade)
{
    decoded(state, NULL, block, (struct choice){index, grade});
    for (int32_t n = 0; n < block.count; n++) {
        int32_t sample = (state->in.block.work[n] + ONE / 2) >> BEAT_FRACTION_BITS;
        int64_t error = sample - block.values[n];
        allowance -= error * error;
    }
    return allowance >= 0;
}

/* A new step costs bits and a new thrift does not, so the step moves only where it must. */
static struct choice search(struct blocks *state, struct span block, int32_t rms_error)
{
    int64_t squares = (int64_t)rms_error * rms_error * block.count;
    int64_t allowed = squares >> 2 * BEAT_SETTING_FRACTION_BITS;
    int index = state->step_index, failed = index, grade = 0;
    if (holds(state, block, allowed, index, 0)) {
        int highest = least(index + BEAT_MAX_STEP_RISE, LAST_INDEX);
        while (index < highest && holds(state, block, allowed, index, BEAT_THRIFTS - 1) &&
               holds(state, block, allowed, index + 1, 0))
            index++;
    } else {
        for (int fall = 1; (index = most(failed - fall, 0)); fall *= 2) {
            if (holds(state, block, allowed, index, 0))
                break;
            failed = index;
        }
        while (failed - index > 1) {
            int middle = (index + failed) >> 1;
            if (holds(state, block, allowed, middle, 0))
                index = middle;
            else
                failed = middle;
        }
    }
    for (int more = BEAT_THRIFTS / 2; more; more >>= 1)
        grade += holds(state, block, allowed, index, grade + more) ? more : 0;
    return (struct choice){index, grade};
}

static void code_first_step(struct blocks *state, struct coder *coder, int32_t setting)
{
    int32_t wanted = setting >> (BEAT_SETTING_FRACTION_BITS - BEAT_FRACTION_BITS);
    while (state->step_index < LAST_INDEX && steps[state->step_index + 1] <= wanted)
        state->step_index++;
    code_raw(coder, BEAT_STEP_INDEX_BITS, (uint32_t)state->step_index);
}

/* `samples` holds the block and its lookahead. One of `rms_error` and `step` is 0. */
void encode_block(struct blocks *state, struct coder *coder, struct span samples,
                  int32_t rms_error, int32_t step)
{
    if (!state->age)
        code_first_step(state, coder, step ? step : 4 * rms_error);
    if (state->timing.rate_hz)
        send_beats(state, coder, samples, steps[state->step_index]);
    predict(state);
    block_wavelet(state->in.block.predicted);
    for (int at = 0; at < BEAT_WEIGHT_ALL; at++)
        state->in.block.settled[at] = state->weights[0][at];

    struct span block = {samples.values, least(samples.count, BEAT_BLOCK)};
    struct choice choice = {state->step_index, BEAT_THRIFTS / 2};
    if (rms_error)
        choice = search(state, block, rms_error);
    code_signed(coder, BEAT_CELL_STEP, 0, choice.index - state->step_index);
    state->step_index = choice.index;
    decoded(state, coder, block, choice);
    if (state->beats)
        learn(state);
    state->age++;
}

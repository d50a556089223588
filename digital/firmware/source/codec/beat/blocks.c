/* SPDX-License-Identifier: MIT */
/* One block of the lossy codec, for a group of leads.
 *
 *   block = after a restart, each lead's step's index (8 bits); the beats; then each lead
 *   lead  = whether it is emphasised; its gains; whether it is empty; unless so, the change in the
 *           step's index, and each band's levels, coarse to fine, with a sign after each but zero
 *
 * Version 1 has no emphasis, and a group's first lead has no gains and is never empty.
 */
#include <stddef.h>

#include "codec/beat/steps.h"

static const int32_t priors[BEAT_STAGES][BEAT_WEIGHT_ALL] = BEAT_PRIORS;

#define EMPTY (-1) /* in place of an index: the prediction alone */
#define ONE (1 << BEAT_FRACTION_BITS)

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

void fresh_blocks(struct blocks *state)
{
    clear(state, offsetof(struct blocks, timing));
    for (uint8_t shape = 0; shape < BEAT_TEMPLATES; shape++)
        state->recent[shape] = shape;
    state->mean_interval = BEAT_USUAL_INTERVAL;
    state->jitter = BEAT_USUAL_INTERVAL / 16;
    for (int number = 0; number < state->lead_count; number++) {
        clear(&state->leads[number], offsetof(struct lead, weights));
        if (state->mixer)
            clear(&state->mixer->mixes[number], sizeof(struct mix));
    }
}

/* A later lead's model starts from what the lead before it has just learnt. */
static void start_model(struct lead *lead, int number)
{
    for (int stage = 0; stage < BEAT_STAGES; stage++) {
        for (int at = 0; at < BEAT_WEIGHT_ALL; at++)
            lead->weights[stage][at] = number ? lead[-1].weights[stage][at] : priors[stage][at];
    }
}

static void transform(int32_t *values, struct span block)
{
    for (int32_t n = 0; n < BEAT_BLOCK; n++)
        values[n] = block.values[least(n, block.count - 1)] * ONE;
    block_wavelet(values);
}

/* Leave in `work` the coefficients that a decoder gets, less `predicted`. A lone lead is
 * transformed afresh each time, since its chip may have no RAM to keep the coefficients in. */
static void quantise(struct blocks *state, struct lead *lead, struct coder *coder,
                     struct span block, struct choice choice)
{
    int32_t *work = state->in.block.work;
    if (choice.index == EMPTY) {
        for (int32_t at = 0; at < BEAT_BLOCK; at++)
            work[at] = at % (1 << BEAT_LEVELS) ? 0 : lead->baseline;
        return;
    }
    if (state->mixer) {
        for (int32_t at = 0; at < BEAT_BLOCK; at++)
            work[at] = state->mixer->original[at];
    } else {
        transform(work, block);
    }
    int32_t thrift = BEAT_LEAST_THRIFT + choice.grade * BEAT_THRIFT_STRIDE;
    for (int band = 0; band < BEAT_BANDS; band++)
        code_band(state, lead, coder, band, step_of(choice.index), thrift);
}

/* Turn those into the samples that a decoder gets, with their fraction bits. */
static void restore(struct blocks *state)
{
    int32_t *work = state->in.block.work, highest = state->timing.highest * ONE;
    for (int32_t n = 0; n < BEAT_BLOCK; n++)
        work[n] += state->in.block.predicted[n];
    inverse_block_wavelet(work);
    for (int32_t n = 0; n < BEAT_BLOCK; n++)
        work[n] = least(most(work[n], -highest - ONE), highest);
}

int64_t squared_error(struct blocks *state, struct lead *lead, struct span block,
                      struct choice choice)
{
    int64_t total = 0;
    quantise(state, lead, NULL, block, choice);
    restore(state);
    for (int32_t n = 0; n < block.count; n++) {
        int32_t sample = (state->in.block.work[n] + ONE / 2) >> BEAT_FRACTION_BITS;
        int32_t error = sample - block.values[n];
        total += (int64_t)error * error;
    }
    return total;
}

static struct choice choose(struct blocks *state, struct lead *lead, struct span block)
{
    struct choice empty = {EMPTY, 0};
    if (lead->aim.step)
        return (struct choice){lead->step_index, BEAT_THRIFTS / 2};
    if (state->version == 1)
        return search_by_halves(state, lead, block);
    if (lead > state->leads && squared_error(state, lead, block, empty) <= lead->aim.allowance)
        return empty;
    if (!state->age)
        lead->aim.grade = BEAT_THRIFTS / 2;
    struct choice choice = search_by_errors(state, lead, block);
    lead->aim.grade = choice.grade;
    return choice;
}

static void code_step(struct lead *lead, struct coder *coder, int number, int index)
{
    if (number) {
        code_bit(coder, BEAT_CELL_EMPTY + lead->empty, index == EMPTY);
        lead->empty = index == EMPTY;
    }
    if (index != EMPTY) {
        code_signed(coder, BEAT_CELL_STEP, 0, index - lead->step_index);
        lead->step_index = index;
    }
}

static void encode_lead(struct blocks *state, struct coder *coder, int number, int32_t count)
{
    struct lead *lead = &state->leads[number];
    struct span block = {lead->pending, count};
    if (!state->age)
        start_model(lead, number);
    for (int at = 0; at < BEAT_WEIGHT_ALL; at++)
        state->in.block.settled[at] = lead->weights[0][at];
    code_emphasis(state, lead, coder, wants_emphasis(state, lead));
    predict(state, lead);
    block_wavelet(state->in.block.predicted);
    if (state->mixer) {
        transform(state->mixer->original, block);
        start_mix(state, number);
        if (number)
            send_gains(state, coder, number);
        add_mix(state, number);
    }

    struct choice choice = choose(state, lead, block);
    code_step(lead, coder, number, choice.index);
    quantise(state, lead, coder, block, choice);
    if (state->mixer)
        keep_residual(state, number);
    restore(state);
    if (state->beats)
        learn(state, lead);
}

void encode_block(struct blocks *state, struct coder *coder, int32_t filled)
{
    int32_t count = least(filled, BEAT_BLOCK);
    for (struct lead *lead = state->leads; lead < state->leads + state->lead_count; lead++) {
        allow(&lead->aim, (struct span){lead->pending, count});
        if (!state->age) {
            lead->step_index = first_index(&lead->aim);
            code_raw(coder, BEAT_STEP_INDEX_BITS, (uint32_t)lead->step_index);
        }
    }
    if (state->timing.rate_hz)
        send_beats(state, coder, filled);
    for (int number = 0; number < state->lead_count; number++)
        encode_lead(state, coder, number, count);
    next_block(state);
    state->age++;
}

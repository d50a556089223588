/* SPDX-License-Identifier: MIT */
/* How the encoder finds the gains of mixing.c, afresh in each block. */
#include "codec/beat/steps.h"

#define ONE (1 << BEAT_GAIN_BITS)

static int64_t product(const int16_t *one, const int16_t *other, int region)
{
    struct places places = places_of(region);
    int64_t total = 0;
#pragma GCC unroll 4
    for (int place = places.start; place < places.stop; place++)
        total += (int64_t)one[place] * other[place];
    return total;
}

static void multiply(struct blocks *state, int number, int region)
{
    for (int other = 0; other <= number; other++)
        state->mixer->mixes[number].products[region][other] =
            product(state->leads[number].pending, state->leads[other].pending, region);
}

static int64_t product_of(const struct part *part, int one, int other)
{
    return part->state->mixer->mixes[most(one, other)].products[part->region][least(one, other)];
}

/* Least squares, one gain at a time. To move a gain at all has a price. */
static void fit(const struct part *part, const int32_t *sent, int32_t *gains)
{
    int64_t slopes[BEAT_GROUP], square = (int64_t)part->step * part->step;
    for (int one = 0; one < part->number; one++) {
        const int16_t *residual = part->state->leads[one].pending;
        slopes[one] = ONE * product(part->state->mixer->wanted, residual, part->region);
        for (int other = 0; other < part->number; other++)
            slopes[one] -= product_of(part, one, other) * gains[other];
    }
    for (int round = 0; round < BEAT_FIT_ROUNDS; round++) {
        int64_t best = 0, price = BEAT_MOVE_PRICE * square * ONE * ONE;
        int32_t chosen = 0, move = 0;
        for (int one = 0; one < part->number; one++) {
            int64_t energy = product_of(part, one, one);
            int32_t moved = gains[one] + ratio_of(slopes[one], energy + (square >> 2));
            int32_t change = clamp(moved, -BEAT_MAX_GAIN, BEAT_MAX_GAIN) - gains[one];
            int64_t saving = change * (2 * slopes[one] - change * energy);
            saving -= gains[one] == sent[one] ? price : price >> BEAT_SECOND_MOVE_SHIFT;
            if (saving > best) {
                best = saving;
                chosen = one;
                move = change;
            }
        }
        if (!move)
            return;
        gains[chosen] += move;
        for (int one = 0; one < part->number; one++)
            slopes[one] -= move * product_of(part, one, chosen);
    }
}

/* About what these gains would leave to send, in 1/32 bit, give or take a constant. */
static int32_t cost_of(const struct part *part, const int32_t *gains)
{
    const int16_t *wanted = part->state->mixer->wanted;
    struct places places = places_of(part->region);
    int32_t unseen = part->step * ONE >> 2, cost = 0;
    weigh(part, gains);
    for (int place = places.start; place < places.stop; place++) {
        int32_t error = wanted[place] * ONE - part->state->in.block.work[place];
        uint64_t square = (uint64_t)((int64_t)error * error + (int64_t)unseen * unseen);
        int octave = octave_of(square);
        cost += 16 * octave + (int32_t)((square >> (octave - 4)) & 15);
    }
    return cost;
}

/* The fitted gains if they pay for themselves in this block, or else those already sent. */
static void choose(const struct part *part, const int32_t *sent, int32_t *gains)
{
    fit(part, sent, gains);
    int32_t price = 0;
    for (int other = 0; other < part->number; other++)
        price += gains[other] == sent[other] ? 0 : 32 * BEAT_MOVE_BITS;
    if (price && cost_of(part, gains) + price > cost_of(part, sent)) {
        for (int other = 0; other < part->number; other++)
            gains[other] = sent[other];
    }
}

void send_gains(struct blocks *state, struct coder *coder, int number)
{
    struct mixer *mixer = state->mixer;
    struct mix *mix = &mixer->mixes[number];
    int32_t step = clamp(step_of(state->leads[number].step_index) >> mix->shift, 1, INT16_MAX);
    gather(state, number, mixer->original, -1, state->in.block.predicted, mixer->wanted);
    for (int region = 0; region < BEAT_MIX_REGIONS; region++) {
        struct part part = {state, number, region, step};
        int32_t gains[BEAT_GROUP];
        multiply(state, number - 1, region);
        for (int other = 0; other < number; other++)
            gains[other] = mix->gains[region][other];
        if (coder->position + BEAT_GAINS_BYTES <= state->byte_limit)
            choose(&part, mix->gains[region], gains);
        code_gains(&part, coder, mix->gains[region], gains);
    }
}

/* SPDX-License-Identifier: MIT */
/* Finer steps for the QRS complexes, while some beats are much fainter than others. */
#include "codec/beat/steps.h"

#define CELLS (BEAT_BLOCK >> BEAT_QRS_CELL_BITS)

static int64_t steepness(const int16_t *template)
{
    const int16_t *centre = template + BEAT_POINTS_BEFORE;
    int64_t energy = 0;
    for (int point = -BEAT_STEEPNESS_POINTS; point < BEAT_STEEPNESS_POINTS; point++) {
        int32_t slope = centre[point + BEAT_STEEPNESS_LAG] - centre[point - BEAT_STEEPNESS_LAG];
        energy += (int64_t)slope * slope;
    }
    return energy;
}

static int has_faint_beats(const struct blocks *state, const struct lead *lead)
{
    int64_t lowest = 0, highest = 0;
    for (int beat = 0; beat < state->beats; beat++) {
        int shape = state->shapes[beat];
        if (state->uses[shape] < BEAT_AVERAGED_BEATS)
            continue;
        int64_t energy = steepness(lead->templates[shape]);
        if (energy && (!lowest || energy < lowest))
            lowest = energy;
        if (energy > highest)
            highest = energy;
    }
    return BEAT_FAINT * lowest < highest && highest < BEAT_TOO_FAINT * lowest;
}

int wants_emphasis(const struct blocks *state, struct lead *lead)
{
    struct aim *aim = &lead->aim;
    aim->alert += (256 * has_faint_beats(state, lead) - aim->alert) >> BEAT_ALERT_SHIFT;
    return aim->alert > BEAT_ALERT;
}

static int32_t cell_of(const struct blocks *state, int32_t ticks)
{
    return place_of(state, ticks) >> (5 + BEAT_QRS_CELL_BITS);
}

void code_emphasis(struct blocks *state, struct lead *lead, struct coder *coder, int wanted)
{
    if (state->version > 1 && state->timing.rate_hz) {
        code_bit(coder, BEAT_CELL_EMPHASISED + lead->emphasised, wanted);
        lead->emphasised = wanted;
    }
    clear(state->in.block.in_qrs, CELLS);
    for (int beat = 0; lead->emphasised && beat < state->beats; beat++) {
        int32_t first = cell_of(state, state->times[beat] - BEAT_QRS_TICKS_BEFORE);
        int32_t last = cell_of(state, state->times[beat] + BEAT_QRS_TICKS_AFTER);
        for (int32_t cell = most(first, 0); cell <= least(last, CELLS - 1); cell++)
            state->in.block.in_qrs[cell] = 1;
    }
}

int32_t qrs_step(const struct blocks *state, int band, int32_t step)
{
    int32_t spacing = ticks_of(state, band_stride(band));
    if (!band || spacing < BEAT_FINEST_QRS_TICKS || spacing >= BEAT_COARSEST_QRS_TICKS)
        return step;
    return most(step >> BEAT_EMPHASIS_SHIFT, step_of(0));
}

/* SPDX-License-Identifier: MIT */
/* A block's beats in the stream.
 *
 *   beats = for each: 1, its kind, its template's rank unless it is blank, its time; then 0
 */
#include "codec/beat/steps.h"

#define NO_GRID (BEAT_COARSEST_GRID + 1)

int32_t latest_time(const struct blocks *state)
{
    return state->beats ? state->times[state->beats - 1] : -BEAT_USUAL_INTERVAL;
}

void code_more(const struct blocks *state, struct coder *coder, int more)
{
    if (state->beats == BEAT_MAX_BEATS)
        return;
    int32_t horizon = ticks_of(state, BEAT_BLOCK + state->timing.horizon);
    int32_t left = most(horizon - latest_time(state), 0);
    int due = clamp(quotient(4 * left, state->mean_interval) - 2, 0, BEAT_DUE_CLASSES - 1);
    code_bit(coder, BEAT_CELL_MORE + due, more);
}

static void code_unary(struct coder *coder, int cells, int highest, int value)
{
    for (int coded = 0; coded <= value && coded < highest; coded++)
        code_bit(coder, cells + coded, coded < value);
}

static void start_template(struct blocks *state, int kind, int rank)
{
    int shape = state->recent[BEAT_TEMPLATES - 1];
    for (struct lead *lead = state->leads; lead < state->leads + state->lead_count; lead++) {
        const int16_t *source = lead->templates[state->recent[rank]];
        for (int point = 0; point < BEAT_POINTS; point++)
            lead->templates[shape][point] = kind == BEAT_KIND_COPIED ? source[point] : 0;
    }
    for (int other = 0; other < BEAT_TEMPLATES; other++)
        state->intervals[shape][other] = state->intervals[other][shape] = 0;
    state->uses[shape] = 0;
}

/* NO_GRID if the lead's template is blank. */
static int grid_of_lead(const struct blocks *state, const struct lead *lead, int shape)
{
    int32_t step = step_of(lead->step_index);
    const int16_t *centre = &lead->templates[shape][BEAT_POINTS_BEFORE];
    uint64_t energy = 0;
    for (int point = -BEAT_QRS_POINTS; point < BEAT_QRS_POINTS; point++) {
        int64_t slope = centre[point] - centre[point - 1];
        energy += (uint64_t)(slope * slope);
    }
    if (!energy)
        return NO_GRID;
    uint64_t square = (uint64_t)((int64_t)step * step >> 8);
    int octaves = octave_of(square * (uint32_t)state->timing.block_ticks) - octave_of(energy) - 1;
    return clamp((octaves >> 1) - lead->template_shift, BEAT_FINEST_GRID, BEAT_COARSEST_GRID);
}

static int grid_of(const struct blocks *state, int shape)
{
    int finest = NO_GRID;
    for (int number = 0; number < state->lead_count; number++)
        finest = least(finest, grid_of_lead(state, &state->leads[number], shape));
    return finest == NO_GRID ? BEAT_BLANK_GRID : finest;
}

static int32_t code_interval(struct blocks *state, struct coder *coder, int before, int grid,
                             int32_t interval)
{
    int16_t *usual = &state->intervals[before][state->recent[0]];
    int32_t expected = *usual ? *usual : state->mean_interval;
    int cells = BEAT_CELL_INTERVAL + (*usual ? 0 : BEAT_NUMBER_CELLS);
    int32_t late = (interval - expected + (1 << grid >> 1)) >> grid;
    code_signed(coder, cells, octave_of((uint32_t)state->jitter >> grid), late);
    late *= 1 << grid;
    interval = clamp(expected + late, BEAT_MIN_INTERVAL, BEAT_MAX_INTERVAL);

    int32_t surprise = least(least(size_of(late), 4 * state->jitter + 64), BEAT_LONG_INTERVAL);
    state->jitter += (surprise - state->jitter) >> 3;
    int32_t capped = least(interval, BEAT_LONG_INTERVAL);
    *usual = (int16_t)(*usual ? (*usual + capped) >> 1 : capped);
    state->mean_interval += (capped - state->mean_interval) >> 2;
    return interval;
}

void code_beat(struct blocks *state, struct coder *coder, struct beat beat)
{
    code_unary(coder, BEAT_CELL_KIND, BEAT_KIND_BLANK, beat.kind);
    if (beat.kind != BEAT_KIND_BLANK)
        code_unary(coder, BEAT_CELL_RANK, BEAT_TEMPLATES - 1, beat.rank);
    int before = state->recent[0];
    if (beat.kind != BEAT_KIND_KNOWN) {
        start_template(state, beat.kind, beat.rank);
        beat.rank = BEAT_TEMPLATES - 1;
    }
    uint8_t shape = state->recent[beat.rank];
    for (int place = beat.rank; place > 0; place--)
        state->recent[place] = state->recent[place - 1];
    state->recent[0] = shape;
    state->uses[shape] = (uint8_t)least(state->uses[shape] + 1, BEAT_AVERAGED_BEATS);

    int32_t latest = latest_time(state);
    int grid = grid_of(state, shape);
    int32_t interval = code_interval(state, coder, before, grid, beat.time - latest);
    state->times[state->beats] = latest + interval;
    state->shapes[state->beats++] = shape;
}

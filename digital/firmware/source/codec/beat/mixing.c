/* SPDX-License-Identifier: MIT */
/* What the templates missed in a lead, predicted from what they missed in the leads before it.
 *
 *   gains = for each region: whether any changes; if so, for each earlier lead, its change
 */
#include "codec/beat/steps.h"

static const int16_t region_starts[] = BEAT_REGION_STARTS;

struct places places_of(int region)
{
    return (struct places){region_starts[region], region_starts[region + 1]};
}

void start_mix(struct blocks *state, int number)
{
    struct mix *mix = &state->mixer->mixes[number];
    const struct lead *lead = &state->leads[number];
    if (!state->age)
        mix->shift = octave_of((uint32_t)step_of(lead->step_index)) - BEAT_RESIDUAL_STEP_BITS;
    mix->earlier_baseline = lead->baseline;
}

/* `values` plus `sign` times `other`, band after band. Band 0 goes as differences. */
void gather(const struct blocks *state, int number, const int32_t *values, int sign,
            const int32_t *other, int16_t *into)
{
    const struct mix *mix = &state->mixer->mixes[number];
    int32_t previous = state->age ? mix->earlier_baseline : values[0] + sign * other[0];
    int32_t half = 1 << mix->shift >> 1;
    for (int band = 0; band < BEAT_BANDS; band++) {
        int32_t stride = band_stride(band);
        for (int32_t at = band_start(band); at < BEAT_BLOCK; at += stride) {
            int32_t value = values[at] + sign * other[at];
            int32_t scaled = (value - (band ? 0 : previous) + half) >> mix->shift;
            *into++ = (int16_t)bounded(scaled, INT16_MAX);
            previous = value;
        }
    }
}

/* Leave in `work` the earlier leads' residuals, each times its gain. */
void weigh(const struct part *part, const int32_t *gains)
{
    int32_t *work = part->state->in.block.work;
    int start = region_starts[part->region], stop = region_starts[part->region + 1];
    for (int place = start; place < stop; place++)
        work[place] = 0;
    for (int other = 0; other < part->number; other++) {
        const int16_t *residual = part->state->leads[other].pending;
        int32_t gain = gains[other];
        for (int place = start; gain && place < stop; place++)
            work[place] += gain * residual[place];
    }
}

/* Bring one region's gains from `sent` to `gains`. */
void code_gains(const struct part *part, struct coder *coder, int32_t *sent, const int32_t *gains)
{
    int any = 0;
    for (int other = 0; other < part->number; other++)
        any |= gains[other] != sent[other];
    code_bit(coder, BEAT_CELL_REMIXED + (part->state->age > 0), any);
    for (int other = 0; any && other < part->number; other++) {
        int32_t move = gains[other] - sent[other];
        if (part->number > 1)
            code_bit(coder, BEAT_CELL_MOVED + (sent[other] != 0), move != 0);
        if (move) {
            code_number(coder, BEAT_CELL_MOVE, (uint32_t)size_of(move) - 1);
            code_raw(coder, 1, move < 0);
        }
        sent[other] = gains[other];
    }
}

void add_mix(struct blocks *state, int number)
{
    const struct mix *mix = &state->mixer->mixes[number];
    for (int region = 0; region < BEAT_MIX_REGIONS; region++)
        weigh(&(struct part){state, number, region, 0}, mix->gains[region]);
    const int32_t *weighed = state->in.block.work;
    int32_t value = 0, unit = 1 << mix->shift;
    for (int band = 0; band < BEAT_BANDS; band++) {
        int32_t stride = band_stride(band);
        for (int32_t at = band_start(band); at < BEAT_BLOCK; at += stride) {
            int64_t scaled = (int64_t)*weighed++ * unit >> BEAT_GAIN_BITS;
            value = (band ? 0 : value) + clamp(scaled, -BEAT_MAX_MIX, BEAT_MAX_MIX);
            state->mixer->mixed[at] = value;
            state->in.block.predicted[at] += value;
        }
    }
}

void keep_residual(struct blocks *state, int number)
{
    struct mixer *mixer = state->mixer;
    struct lead *lead = &state->leads[number];
    gather(state, number, state->in.block.work, 1, mixer->mixed, lead->pending);
    lead->baseline += mixer->mixed[BEAT_BLOCK - band_stride(0)];
}

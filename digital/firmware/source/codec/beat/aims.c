/* SPDX-License-Identifier: MIT */
/* The error that the encoder allows a lead in each block. */
#include "codec/beat/steps.h"

/* The sum of squares about the mean; a little less for a short block. */
static int64_t spread_of(struct span block)
{
    int64_t total = 0, squares = 0;
    for (int32_t n = 0; n < block.count; n++) {
        total += block.values[n];
        squares += block.values[n] * block.values[n];
    }
    return (block.count * squares - total * total) >> BEAT_BLOCK_BITS;
}

void allow(struct aim *aim, struct span block)
{
    if (!aim->block_prdn) {
        int64_t squares = (int64_t)aim->rms_error * aim->rms_error * block.count;
        aim->allowance = squares >> 2 * BEAT_SETTING_FRACTION_BITS;
        return;
    }
    int64_t spread = spread_of(block), highest = aim->spread + (aim->spread >> 1);
    int64_t trusted = aim->spread && spread > highest ? highest : spread;
    int32_t share = quotient(aim->block_prdn << 8, 100); /* Q16 */
    aim->allowance = ((trusted * share >> 16) * share) >> 16;
    aim->spread = spread;
}

/* That of the step which is four times the RMS error. */
int first_index(const struct aim *aim)
{
    int32_t setting = aim->step ? aim->step : 4 * aim->rms_error;
    int64_t wanted = setting >> (BEAT_SETTING_FRACTION_BITS - BEAT_FRACTION_BITS);
    int64_t square = aim->block_prdn ? 64 * aim->allowance : wanted * wanted;
    int index = BEAT_STEP_COUNT - 1;
    while (index && (int64_t)step_of(index) * step_of(index) > square)
        index--;
    return index;
}

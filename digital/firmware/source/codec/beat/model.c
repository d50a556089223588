/* SPDX-License-Identifier: MIT */
/* The odds of a coefficient's level, by logistic regression that learns as it goes. */
#include "codec/beat/steps.h"

#define FEATURES 5

static const uint16_t chances[] = BEAT_CHANCES;

struct features features_of(int band, int32_t near, int32_t family, int32_t template, int32_t slow)
{
    int low_bits = octave_of((uint32_t)(3 * near + family + (slow >> 5)) >> 5);
    int region = BEAT_SIZES * ((band > 0) + (band > BEAT_LEVELS - 3));
    int template_size = octave_of((uint32_t)least((template >> low_bits) + 1, 64));
    return (struct features){
        {
            band + (low_bits ? BEAT_BANDS : 0),
            BEAT_WEIGHT_NEAR + region + least(half_octaves(near >> low_bits), BEAT_SIZES - 1),
            BEAT_WEIGHT_FAMILY + region + least(half_octaves(family >> low_bits), BEAT_SIZES - 1),
            BEAT_WEIGHT_TEMPLATE + band * BEAT_TEMPLATE_SIZES + template_size,
            BEAT_WEIGHT_SLOW + least(half_octaves(slow >> low_bits), BEAT_SLOW_SIZES - 1),
        },
        low_bits,
    };
}

int32_t log_odds(const int32_t *weights, const struct features *features)
{
    int32_t total = 0;
    for (int feature = 0; feature < FEATURES; feature++)
        total += weights[features->picks[feature]];
    return total;
}

/* Its high part in unary, then its low bits. */
void code_level(struct lead *lead, struct coder *coder, const struct features *features,
                int32_t level, int32_t rate)
{
    int32_t wanted = level >> features->low_bits;
    for (int high = 0; high <= wanted && high < BEAT_UNARY; high++) {
        int32_t *weights = lead->weights[least(high, BEAT_STAGES - 1)];
        int32_t eighths = (log_odds(weights, features) + (1 << 16)) >> 17;
        int32_t chance = chances[clamp(eighths, -BEAT_MAX_ODDS, BEAT_MAX_ODDS) + BEAT_MAX_ODDS];
        int above = high < wanted;
        code_at_odds(coder, (uint32_t)chance, above);
        int32_t change = (((above << BEAT_PROBABILITY_BITS) - chance) * rate) >> 3;
        for (int feature = 0; feature < FEATURES; feature++) {
            int32_t *weight = &weights[features->picks[feature]];
            *weight = bounded(*weight + change, BEAT_MAX_WEIGHT);
        }
    }
    if (wanted >= BEAT_UNARY)
        code_number(coder, BEAT_CELL_ESCAPE, (uint32_t)(wanted - BEAT_UNARY));
    code_raw(coder, features->low_bits, (uint32_t)level);
}

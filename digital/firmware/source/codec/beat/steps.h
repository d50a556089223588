/* SPDX-License-Identifier: MIT */
/* The state and the steps of `beat`. The reference, under the same names, says why each is so. */
#ifndef CODEC_BEAT_STEPS_H
#define CODEC_BEAT_STEPS_H

#include <stdint.h>

#include "codec/beat/constants.h"

#define SEGMENT_CENTRE (BEAT_MATCH_BEFORE + BEAT_MATCH_LAG)
#define SEGMENT_POINTS (SEGMENT_CENTRE + BEAT_MATCH_AFTER)

struct coder {
    uint32_t low, range;
    int32_t position;
    uint8_t *data;
    uint32_t *cells; /* each the probability of a 1 (22 bits), above a count of its uses */
};

/* What the format fixes. */
struct timing {
    int32_t highest;
    int32_t rate_hz; /* 0 where no beat is sent */
    int32_t block_ticks;
    int32_t samples_per_tick; /* Q21 */
    int32_t lookahead;
    int32_t horizon;
};

/* A channel of the lossy codec. */
struct blocks {
    struct timing timing;
    int32_t age, step_index;

    int16_t templates[BEAT_TEMPLATES][BEAT_POINTS];
    int32_t template_shift;
    uint8_t uses[BEAT_TEMPLATES], recent[BEAT_TEMPLATES];

    int32_t beats;
    int32_t times[BEAT_MAX_BEATS];
    uint8_t shapes[BEAT_MAX_BEATS];
    int16_t intervals[BEAT_TEMPLATES][BEAT_TEMPLATES];
    int32_t mean_interval, jitter;
    int32_t peak, doubt;

    int16_t filters[BEAT_BANDS][2][BEAT_TAPS];
    int32_t slow[BEAT_BANDS], baseline;
    int32_t weights[BEAT_STAGES][BEAT_WEIGHT_ALL];

    /* The detector is done with its buffers before a block needs any. */
    union {
        struct {
            int32_t slopes[BEAT_BLOCK + BEAT_MAX_LOOKAHEAD];
            int32_t segment[SEGMENT_POINTS];
        } detector;
        struct {
            int32_t settled[BEAT_WEIGHT_ALL];
            int32_t predicted[BEAT_BLOCK];
            int32_t work[BEAT_BLOCK];
            uint8_t levels[BEAT_BLOCK / 2]; /* the finest band, at the odd places, is no parent */
        } block;
    } in;
};

/* A channel of the lossless and bounded-error codec. */
struct samples {
    int32_t bits;
    int32_t short_weights[BEAT_SHORT_TAPS], short_inputs[BEAT_SHORT_TAPS];
    int32_t weights[BEAT_SAMPLE_TAPS], inputs[BEAT_SAMPLE_TAPS];
    int32_t previous, leads_previous[BEAT_LEADS];
    int32_t fast, slow;
};

struct features {
    int32_t picks[5];
    int32_t low_bits;
};

/* Samples, with how many there are. */
struct span {
    const int16_t *values;
    int32_t count;
};

/* range_coder */
void start_writing(struct coder *coder);
uint32_t finish_writing(struct coder *coder); /* returns the bytes written */

void code_at_odds(struct coder *coder, uint32_t probability, int bit);
void code_bit(struct coder *coder, int context, int bit);
void code_raw(struct coder *coder, int width, uint32_t value);
void code_number(struct coder *coder, int context, uint32_t value);

/* arithmetic */
static inline int32_t least(int32_t a, int32_t b)
{
    return a < b ? a : b;
}

static inline int32_t most(int32_t a, int32_t b)
{
    return a > b ? a : b;
}

static inline int32_t size_of(int32_t value)
{
    return value < 0 ? -value : value;
}

/* Neither is negative, which spares the image a second routine for division. */
static inline int32_t quotient(int32_t a, int32_t b)
{
    return (int32_t)((uint32_t)a / (uint32_t)b);
}

static inline int32_t clamp(int64_t value, int32_t lowest, int32_t highest)
{
    return value < lowest ? lowest : value > highest ? highest : (int32_t)value;
}

int octave_of(uint64_t value); /* floor(log2), and 0 for 0 */
int half_octaves(int32_t value);
void code_signed(struct coder *coder, int cells, int low_bits, int32_t value);

/* wavelet */
int32_t band_stride(int band);
int32_t band_start(int band);
void block_wavelet(int32_t *values);
void inverse_block_wavelet(int32_t *values);

/* templates */
int32_t interpolate(const int16_t *values, int32_t count, int32_t place, int32_t scale);
int32_t place_of(const struct blocks *state, int32_t ticks);
int32_t ticks_of(const struct blocks *state, int32_t sample);
void predict(struct blocks *state);
void learn(struct blocks *state);

/* beats */
struct beat {
    int kind, rank;
    int32_t time;
};

int32_t latest_time(const struct blocks *state);
void code_more(const struct blocks *state, struct coder *coder, int more);
void code_beat(struct blocks *state, struct coder *coder, int32_t step, struct beat beat);

/* detector */
void send_beats(struct blocks *state, struct coder *coder, struct span samples, int32_t step);

/* model */
struct features features_of(int band, int32_t near, int32_t family, int32_t template, int32_t slow);
int32_t log_odds(const int32_t *weights, const struct features *features);
void code_level(struct blocks *state, struct coder *coder, const struct features *features,
                int32_t level);

/* coefficients: with no coder it is a trial, which sends and learns nothing. */
void code_band(struct blocks *state, struct coder *coder, int band, int32_t step, int32_t thrift);

/* blocks */
struct timing timing_of(int32_t bits, uint32_t rate_millihertz);
void fresh_blocks(struct blocks *state, const struct timing *timing);
void encode_block(struct blocks *state, struct coder *coder, struct span samples,
                  int32_t rms_error, int32_t step);

/* samples: `leads` are the decoded blocks of earlier channels, the nearest first. */
void fresh_samples(struct samples *state, int32_t bits);
void code_samples(struct samples *state, struct coder *coder, int16_t *block, int32_t count,
                  const int16_t *const *leads, int lead_count, int32_t max_error);

#endif

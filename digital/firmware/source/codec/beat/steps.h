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

/* How the encoder chooses a lead's steps. It outlasts a restart. */
struct aim {
    int32_t rms_error, step, block_prdn; /* all but one are 0 */
    int32_t alert, grade;
    int64_t spread, allowance;
};

/* One lead of the lossy codec. */
struct lead {
    int16_t templates[BEAT_TEMPLATES][BEAT_POINTS];
    int32_t template_shift, step_index;
    int16_t filters[BEAT_BANDS][2][BEAT_TAPS];
    int32_t slow[BEAT_BANDS], baseline;
    int32_t emphasised, empty, slope_weight;
    int32_t weights[BEAT_STAGES][BEAT_WEIGHT_ALL];

    struct aim aim;
    int16_t *pending; /* the block and its lookahead; once the block is coded, its residual */
};

/* How a lead is predicted from those before it, in each region of the bands. */
struct mix {
    int64_t products[BEAT_MIX_REGIONS][BEAT_GROUP];
    int32_t gains[BEAT_MIX_REGIONS][BEAT_GROUP];
    int32_t shift, earlier_baseline;
};

/* What only a group of several leads needs, and has the RAM for. */
struct mixer {
    int32_t original[BEAT_BLOCK], mixed[BEAT_BLOCK];
    int16_t wanted[BEAT_BLOCK];
    struct mix mixes[];
};

/* A group of leads that share their beats. */
struct blocks {
    int32_t beats;
    int32_t times[BEAT_MAX_BEATS];
    uint8_t shapes[BEAT_MAX_BEATS];
    uint8_t uses[BEAT_TEMPLATES], recent[BEAT_TEMPLATES];
    int16_t intervals[BEAT_TEMPLATES][BEAT_TEMPLATES];
    int32_t mean_interval, jitter;
    int32_t peak, doubt;
    int32_t age;

    /* These outlast a restart. */
    struct timing timing;
    int32_t version, byte_limit, lead_count;
    struct lead *leads;
    struct mixer *mixer; /* null for a lone lead */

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
            uint8_t in_qrs[BEAT_BLOCK >> BEAT_QRS_CELL_BITS];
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

static inline int32_t bounded(int32_t value, int32_t size)
{
    return least(most(value, -size), size);
}

/* floor(log2), and 0 for 0. */
#ifdef __ARM_FEATURE_CLZ
static inline int octave_of_word(uint32_t value)
{
    return 31 - __builtin_clz(value | 1);
}
#else
int octave_of_word(uint32_t value);
#endif

static inline int octave_of(uint64_t value)
{
    uint32_t high = (uint32_t)(value >> 32);
    return high ? 32 + octave_of_word(high) : octave_of_word((uint32_t)value);
}

/* 0, 1, 2, 3, 4, 4, 5, 5, 6, 6, 6, 6, 7, ... */
static inline int half_octaves(int32_t value)
{
    if (value < 4)
        return value;
    int octave = octave_of_word((uint32_t)value);
    return 2 * octave + ((value >> (octave - 1)) & 1);
}

int32_t ratio_of(int64_t above, int64_t below);
int32_t step_of(int index);
void clear(void *start, uint32_t bytes);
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
void predict(struct blocks *state, const struct lead *lead);
void learn(struct blocks *state, struct lead *lead);
void next_block(struct blocks *state);

/* beats */
struct beat {
    int kind, rank;
    int32_t time;
};

int32_t latest_time(const struct blocks *state);
void code_more(const struct blocks *state, struct coder *coder, int more);
void code_beat(struct blocks *state, struct coder *coder, struct beat beat);

/* detector: `filled` is how many samples are pending in each lead. */
void send_beats(struct blocks *state, struct coder *coder, int32_t filled);

/* emphasis */
int wants_emphasis(const struct blocks *state, struct lead *lead);
void code_emphasis(struct blocks *state, struct lead *lead, struct coder *coder, int wanted);
int32_t qrs_step(const struct blocks *state, int band, int32_t step);

/* aims */
void allow(struct aim *aim, struct span block);
int first_index(const struct aim *aim);

/* model */
struct features features_of(int band, int32_t near, int32_t family, int32_t template, int32_t slow);
int32_t log_odds(const int32_t *weights, const struct features *features);
void code_level(struct lead *lead, struct coder *coder, const struct features *features,
                int32_t level, int32_t rate);

/* coefficients: with no coder it is a trial, which sends and learns nothing. */
void code_band(struct blocks *state, struct lead *lead, struct coder *coder, int band, int32_t step,
               int32_t thrift);

/* mixing: one region of one lead, with the lead's step in the unit of its residual. */
struct part {
    struct blocks *state;
    int number, region;
    int32_t step;
};

struct places {
    int start, stop;
};

struct places places_of(int region);
void start_mix(struct blocks *state, int number);
void gather(const struct blocks *state, int number, const int32_t *values, int sign,
            const int32_t *other, int16_t *into);
void weigh(const struct part *part, const int32_t *gains);
void code_gains(const struct part *part, struct coder *coder, int32_t *sent, const int32_t *gains);
void add_mix(struct blocks *state, int number);
void keep_residual(struct blocks *state, int number);

/* fitting */
void send_gains(struct blocks *state, struct coder *coder, int number);

/* search */
struct choice {
    int index, grade; /* of the step, and of the thrift */
};

struct choice search_by_errors(struct blocks *state, struct lead *lead, struct span block);
struct choice search_by_halves(struct blocks *state, struct lead *lead, struct span block);

/* blocks */
int64_t squared_error(struct blocks *state, struct lead *lead, struct span block,
                      struct choice choice);
struct timing timing_of(int32_t bits, uint32_t rate_millihertz);
void fresh_blocks(struct blocks *state);
void encode_block(struct blocks *state, struct coder *coder, int32_t filled);

/* samples: `leads` are the decoded blocks of earlier channels, the nearest first. */
void fresh_samples(struct samples *state, int32_t bits);
void code_samples(struct samples *state, struct coder *coder, int16_t *block, int32_t count,
                  const int16_t *const *leads, int lead_count, int32_t max_error);

#endif

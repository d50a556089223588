/* SPDX-License-Identifier: MIT */
#include "codec/beat/settings.h"

#include "codec/beat/steps.h"

static int between(int32_t value, int32_t lowest, int32_t highest)
{
    return lowest <= value && value <= highest;
}

/* The channel that a name such as "rms11" is for, or 0 for any other name. */
static int32_t channel_named(const char *name)
{
    int32_t channel = 0;
    if (name[0] != 'r' || name[1] != 'm' || name[2] != 's')
        return 0;
    for (name += 3; between(*name, '0', '9') && channel < 1000; name++)
        channel = 10 * channel + *name - '0';
    return *name ? 0 : channel;
}

int32_t rms_error_of(const struct biohil_setup *setup, int32_t channel)
{
    for (const struct biohil_param *param = setup->params; channel && param->name; param++) {
        if (channel_named(param->name) == channel)
            return param->value;
    }
    return biohil_param_or(setup, "rms_error", ABSENT);
}

/* Params that the first version lacked imply the second. */
static int32_t implied_version(const struct biohil_setup *setup)
{
    for (const struct biohil_param *param = setup->params; param->name; param++) {
        if (channel_named(param->name) || biohil_same_name(param->name, "block_prdn") ||
            biohil_same_name(param->name, "latency_ms"))
            return 2;
    }
    return 1;
}

/* The most blocks that arrive, with the lookahead, within the latency. */
static int32_t blocks_within(int32_t latency_ms, uint32_t rate_millihertz, int32_t lookahead)
{
    int32_t blocks = BEAT_MAX_FRAME_BLOCKS;
    while (blocks && (int64_t)(blocks * BEAT_BLOCK + lookahead) * 1000000 >
                         (int64_t)latency_ms * rate_millihertz)
        blocks--;
    return blocks;
}

struct settings beat_settings(const struct biohil_setup *setup)
{
    struct settings settings = {
        biohil_param_or(setup, "rms_error", ABSENT),
        biohil_param_or(setup, "step", ABSENT),
        biohil_param_or(setup, "block_prdn", ABSENT),
        biohil_param_or(setup, "max_error", ABSENT),
        biohil_param_or(setup, "version", implied_version(setup)),
        biohil_param_or(setup, "frame_blocks", BEAT_FRAME_BLOCKS),
        biohil_param_or(setup, "restart_blocks", BEAT_RESTART_BLOCKS),
    };
    int32_t latency_ms = biohil_param_or(setup, "latency_ms", ABSENT);
    if (latency_ms != ABSENT) {
        uint32_t rate = setup->rate_millihertz;
        int32_t lookahead = settings.max_error == ABSENT ? timing_of(1, rate).lookahead : 0;
        settings.frame_blocks = blocks_within(latency_ms, rate, lookahead);
    }
    return settings;
}

int beat_settings_hold(const struct biohil_setup *setup)
{
    struct settings given = beat_settings(setup);
    int qualities = (given.rms_error != ABSENT) + (given.step != ABSENT) +
                    (given.block_prdn != ABSENT) + (given.max_error != ABSENT);
    int valid = between(given.rms_error, 1, BEAT_MAX_SETTING) ||
                between(given.step, 1, BEAT_MAX_SETTING) ||
                between(given.block_prdn, 1, BEAT_MAX_BLOCK_PRDN) ||
                between(given.max_error, 0, BEAT_MAX_ERROR);
    for (const struct biohil_param *param = setup->params; param->name; param++) {
        if (channel_named(param->name))
            valid &= given.rms_error != ABSENT && between(param->value, 1, BEAT_MAX_SETTING);
    }
    return qualities == 1 && valid && between(given.version, 1, BEAT_VERSION) &&
           between(given.frame_blocks, 1, BEAT_MAX_FRAME_BLOCKS) &&
           between(given.restart_blocks, 1, BEAT_MAX_RESTART_BLOCKS);
}

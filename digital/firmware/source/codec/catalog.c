/* SPDX-License-Identifier: MIT */
/* biohil.h for the built-in codecs: it picks one by name. */
#include "codec/catalog.h"

#include <stddef.h>

#include "codec/format/constants.h"

#define MAX_CHANNELS (1 << 8 * FORMAT_HEADER_FIELDS_CHANNEL)

const char biohil_codecs[] = "hybrid rice beat";
static const struct codec *const codecs[] = {&hybrid_codec, &rice_codec, &beat_codec, NULL};

static const struct biohil_setup *stream;
static const struct codec *chosen;

static const struct codec *find(const char *name)
{
    const struct codec *const *codec = codecs;
    while (*codec && !biohil_same_name((*codec)->name, name))
        codec++;
    return *codec;
}

int32_t biohil_start(const struct biohil_setup *setup)
{
    stream = setup;
    chosen = find(setup->codec);
    if (!chosen || setup->bits < 1 || setup->channels < 1 || setup->channels > MAX_CHANNELS)
        return BIOHIL_REFUSED;
    int32_t needed = chosen->needs(setup);
    if (needed >= 0 && (uint32_t)needed <= setup->workspace_bytes)
        chosen->start(setup);
    return needed;
}

void biohil_push(const int32_t *codes)
{
    chosen->push(stream, codes);
}

void biohil_finish(void)
{
    chosen->finish(stream);
}

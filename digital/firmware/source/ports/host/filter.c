/* SPDX-License-Identifier: MIT */
/* Any encoder behind biohil.h as an `encode_command`: codes on stdin, bytes on stdout.
 *
 * Its one argument, which is optional, is the codec's name.
 */
#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "biohil.h"

#define PARAM_PREFIX "BIOHIL_PARAM_"
#define MAX_PARAMS 320 /* one for each channel, and more */
#define MAX_CHANNELS 256

extern char **environ;

static void fail(const char *what, const char *why)
{
    fprintf(stderr, "%s %s\n", what, why);
    exit(EXIT_FAILURE);
}

static double told(const char *name)
{
    const char *text = getenv(name);
    if (!text)
        fail(name, "is not set");
    return atof(text);
}

/* The environment's own strings become the names, in lower case. */
static void read_params(struct biohil_param *params)
{
    const struct biohil_param *end = params + MAX_PARAMS;
    for (char **entry = environ; *entry && params < end; entry++) {
        if (strncmp(*entry, PARAM_PREFIX, strlen(PARAM_PREFIX)) != 0)
            continue;
        char *at = *entry + strlen(PARAM_PREFIX);
        for (params->name = at; *at != '='; at++)
            *at = (char)tolower((unsigned char)*at);
        *at = '\0';
        params->value = (int32_t)strtol(at + 1, &at, 10);
        if (*at)
            fail(params->name, "is not a whole number");
        params++;
    }
}

static void emit(const uint8_t *bytes, uint32_t count)
{
    fwrite(bytes, 1, count, stdout);
}

/* The workspace is no larger than was asked for, so that a sanitizer sees every overrun. */
static void start(struct biohil_setup *setup)
{
    int32_t needed = biohil_start(setup);
    if (needed > 0) {
        setup->workspace_bytes = (uint32_t)needed;
        setup->workspace = malloc(setup->workspace_bytes);
        needed = setup->workspace ? biohil_start(setup) : BIOHIL_REFUSED;
    }
    if (needed < 0)
        fail("biohil_start", "refused the codec, the format or the params");
}

static int read_sample(int32_t *codes, int32_t channels)
{
    for (int32_t channel = 0; channel < channels; channel++) {
        uint8_t b[4];
        if (fread(b, sizeof b, 1, stdin) != 1)
            return 0;
        codes[channel] = (int32_t)((uint32_t)(b[0] | b[1] << 8 | b[2] << 16) | (uint32_t)b[3] << 24);
    }
    return 1;
}

int main(int count, char **arguments)
{
    static struct biohil_param params[MAX_PARAMS + 1];
    static struct biohil_setup setup;
    setup.codec = count > 1 ? arguments[1] : "";
    setup.params = params;
    setup.bits = (int32_t)told("BIOHIL_BITS");
    setup.zero = (int32_t)told("BIOHIL_ZERO");
    setup.channels = (int32_t)told("BIOHIL_CHANNELS");
    setup.rate_millihertz = (uint32_t)(told("BIOHIL_RATE_HZ") * 1000 + 0.5);
    setup.emit = emit;
    if (setup.channels < 1 || setup.channels > MAX_CHANNELS)
        fail("BIOHIL_CHANNELS", "is out of range");
    read_params(params);
    start(&setup);

    int32_t codes[MAX_CHANNELS];
    while (read_sample(codes, setup.channels))
        biohil_push(codes);
    biohil_finish();
    return fflush(stdout) == 0 ? EXIT_SUCCESS : EXIT_FAILURE;
}

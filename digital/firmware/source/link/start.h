/* SPDX-License-Identifier: MIT */
/* The body of a START request. */
#ifndef LINK_START_H
#define LINK_START_H

#include "biohil.h"
#include "link/packets.h"

struct start {
    struct biohil_setup setup; /* but for emit and the workspace */
    uint32_t period;           /* of the sample timer; 0 to inject */
    uint32_t samples;          /* to acquire */
    struct biohil_param params[LINK_MAX_PARAMS + 1];
    char names[LINK_MAX_NAME_BYTES];
};

/* Returns 0 if the body is malformed. */
int parse_start(struct start *start, const struct packet *request);

#endif

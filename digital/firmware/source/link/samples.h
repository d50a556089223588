/* SPDX-License-Identifier: MIT */
/* The queue between the sampling interrupt and the encoder. */
#ifndef LINK_SAMPLES_H
#define LINK_SAMPLES_H

#include <stdint.h>

struct sampling {
    uint32_t wanted; /* samples in all */
    uint32_t period;
    int32_t channels;
    uint32_t spare_bits; /* by which the ADC is wider than the codes */
};

/* Returns how many samples the queue holds. With none, nothing has started. */
uint32_t samples_start(const struct sampling *sampling, uint8_t *ram, const uint8_t *ram_end);
void samples_stop(void);

/* Take the oldest sample. Returns 0 if none waits. */
int samples_take(int32_t *codes);

/* No sample waits and none will come: all were taken, or the queue has overflowed. */
int samples_ended(void);

/* The most that have waited at once. */
uint32_t samples_peak(void);

#endif
